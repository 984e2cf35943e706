package text

import (
	"strconv"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
)

// A number is held as digits, so that nothing is rounded on the way.
type number struct {
	negative    bool
	whole, frac string
	exponent    bool   // was written with one
	special     string // "nan" or "inf"
}

// parseNumber reads a number whose decimal mark is mark. It declines what may
// be a code and not a quantity: 007, +4930123, 12E3. A column declared to be
// a number is read leniently, which takes those and a currency sign too.
func parseNumber(s string, mark byte, lenient bool) (n number, ok bool) {
	if lenient {
		s = strings.TrimSpace(strings.Map(dropCurrency, s))
	}
	s, sign := cutSign(s)
	n.negative = sign == minus || sign == ledger
	if s == "" {
		return n, false
	}
	if s[0] > '9' {
		switch s {
		case "NaN", "nan":
			n.special = "nan"
		case "Infinity", "Inf", "inf":
			n.special = "inf"
		}
		return n, n.special != "" && sign != ledger
	}
	n.whole, s = cutDigits(s)
	spaced := strings.HasPrefix(s, " ")
	if n.whole, s, ok = joinGroups(n.whole, s, mark); !ok {
		return n, false
	}
	if s != "" && s[0] == mark {
		if n.frac, s = cutDigits(s[1:]); n.frac == "" {
			return n, false
		}
	}
	if n.whole == "" && n.frac == "" {
		return n, false
	}
	if !lenient && (len(n.whole) > 1 && n.whole[0] == '0' || n.frac == "" && (sign == plus || sign == ledger || spaced)) {
		return n, false
	}
	if s != "" {
		power, err := strconv.Atoi(s[1:])
		if s[0]|0x20 != 'e' || err != nil || power < -400 || power > 400 || !lenient && n.frac == "" && s[1] >= '0' {
			return n, false
		}
		n.shift(power)
	}
	n.whole = strings.TrimLeft(n.whole, "0")
	return n, true
}

// isAmount knows what a reader would take for a number, and [parseNumber] does
// not: 007, $-77.00, 12 kg.
func isAmount(s string) bool {
	if digits, unit, ok := strings.Cut(s, " "); ok && len(unit) <= 3 && !strings.ContainsAny(unit, "0123456789") {
		s = digits
	}
	s = strings.TrimSuffix(s, "%")
	_, point := parseNumber(s, '.', true)
	_, comma := parseNumber(s, ',', true)
	return point || comma
}

func dropCurrency(c rune) rune {
	if isCurrencySign(c) {
		return -1
	}
	return c
}

type sign int

const (
	unsigned sign = iota
	plus
	minus
	ledger // (77.00) or 77.00-
)

func cutSign(s string) (string, sign) {
	switch last := len(s) - 1; {
	case last < 1:
	case s[0] == '-':
		return s[1:], minus
	case s[0] == '+':
		return s[1:], plus
	case s[0] == '(' && s[last] == ')':
		return s[1:last], ledger
	case s[last] == '-':
		return s[:last], ledger
	case strings.HasPrefix(s, "−"):
		return s[len("−"):], minus
	}
	return s, unsigned
}

func cutDigits(s string) (digits, rest string) {
	i := 0
	for i < len(s) && '0' <= s[i] && s[i] <= '9' {
		i++
	}
	return s[:i], s[i:]
}

var groupMarks = []string{",", ".", "\u00a0", "\u202f", " ", "'", "’"}

// joinGroups reads the thousands that follow the first digits of a number.
func joinGroups(first, s string, mark byte) (whole, rest string, ok bool) {
	if s == "" || s[0] == mark {
		return first, s, true
	}
	for _, separator := range groupMarks {
		if !strings.HasPrefix(s, separator) {
			continue
		}
		if first == "" || len(first) > 3 || first[0] == '0' {
			break
		}
		var joined strings.Builder
		joined.WriteString(first)
		for strings.HasPrefix(s, separator) {
			var group string
			if group, s = cutDigits(s[len(separator):]); len(group) != 3 {
				return "", "", false
			}
			joined.WriteString(group)
		}
		return joined.String(), s, true
	}
	return first, s, true
}

// shift multiplies by a power of ten.
func (n *number) shift(power int) {
	digits, point := n.whole+n.frac, len(n.whole)+power
	digits = strings.Repeat("0", max(0, -point)) + digits + strings.Repeat("0", max(0, point-len(digits)))
	point = max(0, point)
	n.whole, n.frac, n.exponent = digits[:point], strings.TrimRight(digits[point:], "0"), true
}

// fitsDouble reports whether the nearest double gives the same digits back.
func (n number) fitsDouble() bool {
	if len(n.whole)+len(n.frac) <= 15 {
		return true
	}
	digits := strings.Trim(n.whole+n.frac, "0")
	f, err := strconv.ParseFloat("0"+n.whole+"."+n.frac, 64)
	if err != nil || digits == "" {
		return err == nil
	}
	back, _, _ := strings.Cut(strconv.FormatFloat(f, 'e', len(digits)-1, 64), "e")
	return strings.Replace(back, ".", "", 1) == digits
}

func (n number) appendTo(out []byte) []byte {
	if n.negative {
		out = append(out, '-')
	}
	if n.special != "" {
		return append(out, n.special...)
	}
	if out = append(out, n.whole...); n.whole == "" {
		out = append(out, '0')
	}
	if n.frac != "" {
		out = append(append(out, '.'), n.frac...)
	}
	return out
}

func isBool(s string) bool {
	switch s {
	case "true", "True", "TRUE", "false", "False", "FALSE":
		return true
	}
	return false
}

// parseBool also takes the spellings that only a declared type makes Boolean.
func parseBool(s string) (value, ok bool) {
	switch ascii.Fold(s) {
	case "true", "t", "yes", "y", "1":
		return true, true
	case "false", "f", "no", "n", "0":
		return false, true
	}
	return false, false
}
