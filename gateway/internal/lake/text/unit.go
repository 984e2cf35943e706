package text

import (
	"strings"
	"unicode"
)

// A unitKind says how a unit is written, and what it tells of the number beside it.
type unitKind int

const (
	measure       unitKind = iota + 1 // follows its number
	currency                          // stands on either side
	pointCurrency                     // a currency whose users write 1,234.50
)

// units is an allow-list. Agents are told a column's unit, so it must never be
// text of a cell's own choosing.
var units = func() map[string]unitKind {
	all := map[string]unitKind{}
	for kind, names := range map[unitKind]string{
		measure: "% ‰ °C °F mg g kg lb lbs oz mm cm m km ft mi m² ml ms min kW kWh KB MB GB TB km/h mph",
		currency: "€ ₽ ₺ ₫ ₴ R$ kr zł Kč EUR CHF SEK NOK DKK PLN CZK HUF BRL TRY ZAR " +
			"USD GBP JPY CNY INR CAD AUD NZD SGD HKD MXN KRW",
		pointCurrency: "$ US$ A$ C$ HK$ NZ$ £ ¥ ₹ ₩ ₪ ₱ ฿ ₦",
	} {
		for name := range strings.FieldsSeq(names) {
			all[name] = kind
		}
	}
	return all
}()

// asUnit keeps a sheet's label if it is a unit, or some currency that is not on the list.
func asUnit(label string) string {
	isCode := len(label) == 3 && !strings.ContainsFunc(label, func(c rune) bool { return c < 'A' || c > 'Z' })
	if units[label] != 0 || isCode || len(label) <= 8 && strings.ContainsFunc(label, isCurrencySign) {
		return label
	}
	return ""
}

// mixedUnits stands for the unit of a column whose cells have several.
const mixedUnits = "mixed"

func mergeUnits(a, b string) string {
	switch {
	case a == "":
		return strings.Clone(b) // b may be part of a large block of text
	case b == "" || a == b:
		return a
	}
	return mixedUnits
}

const spaces = " \u00a0\u202f"

// isSignOrSpace holds for what may stand beside a unit and its digits.
func isSignOrSpace(c rune) bool {
	switch c {
	case ' ', '\u00a0', '\u202f', '+', '-', '−', '(', ')', '.', ',':
		return true
	}
	return false
}

func isDigit(c rune) bool { return '0' <= c && c <= '9' }

func isCurrencySign(c rune) bool { return unicode.Is(unicode.Sc, c) }

// cutUnit takes the unit off a cell such as -$5, ($5.00), 5 € or 12.5%.
// If there is none, it returns the cell as it is. The rest may be no number.
func cutUnit(cell string) (rest, unit string) {
	const longest = 64
	if len(cell) > longest || isDigit(rune(cell[0])) && isDigit(rune(cell[len(cell)-1])) {
		return cell, ""
	}
	if startsWithWord(cell) {
		return cell, ""
	}
	first, last := strings.IndexFunc(cell, isDigit), strings.LastIndexFunc(cell, isDigit)
	if first < 0 {
		return cutAccountingZero(cell)
	}
	lead, digits, trail := cell[:first], cell[first:last+1], cell[last+1:]
	before, after := strings.TrimFunc(lead, isSignOrSpace), strings.TrimFunc(trail, isSignOrSpace)
	affix, unit := lead, before
	if before == "" {
		affix, unit = trail, after
	}
	switch kind := units[unit]; {
	case kind == 0, before != "" && (after != "" || kind == measure), strings.ContainsFunc(digits, isCurrencySign):
		return cell, ""
	case !strings.ContainsFunc(unit, isNotLetter) && (!strings.ContainsAny(affix, spaces) || strings.Contains(affix, ".")):
		// USD100 and 5g may be codes, and the point of "kr. 100" is no decimal point.
		return cell, ""
	}
	return signsOf(lead, unit) + digits + signsOf(trail, unit), unit
}

// startsWithWord turns most text away cheaply. No currency starts with four letters.
func startsWithWord(cell string) bool {
	word, _ := cutWord(cell[:min(len(cell), 4)])
	return len(word) == 4 && !isDigit(rune(word[0]))
}

func isNotLetter(c rune) bool { return !unicode.IsLetter(c) }

// signsOf returns what stands on one side of a number, without the unit and spaces.
func signsOf(affix, unit string) string {
	left, right, _ := strings.Cut(affix, unit)
	return strings.Trim(left, spaces) + strings.Trim(right, spaces)
}

// cutAccountingZero knows "$ -", which is how a spreadsheet's accounting format shows zero.
func cutAccountingZero(cell string) (rest, unit string) {
	unit = strings.Trim(cell, spaces+"-")
	if units[unit] >= currency && signsOf(cell, unit) == "-" {
		return "0", unit
	}
	return cell, ""
}
