package lake

import (
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/lake/text"
)

// integers gives each type's range as bits below and above zero, and its digits.
var integers = map[string]struct{ below, above, digits int }{
	"TINYINT": {7, 7, 3}, "SMALLINT": {15, 15, 5}, "INTEGER": {31, 31, 10}, "BIGINT": {63, 63, 19},
	"UTINYINT": {0, 8, 3}, "USMALLINT": {0, 16, 5}, "UINTEGER": {0, 32, 10}, "UBIGINT": {0, 64, 20},
}

// nullType is a column that its writer knew only to be empty.
const nullType = `"NULL"`

// widen returns a type that holds every value of a and of b exactly. So BIGINT
// and DOUBLE have none, and neither have a number and text, which compare
// differently in a row filter.
func widen(a, b string) (string, bool) {
	switch {
	case a == b || b == nullType:
		return a, true
	case a == nullType:
		return b, true
	case fitsDouble(a) && fitsDouble(b) && (integers[a].digits == 0 || integers[b].digits == 0):
		return "DOUBLE", true
	}
	if x, y := integers[a], integers[b]; x.digits > 0 && y.digits > 0 {
		for _, name := range []string{a, b, "SMALLINT", "INTEGER", "BIGINT"} {
			if z := integers[name]; z.below >= max(x.below, y.below) && z.above >= max(x.above, y.above) {
				return name, true
			}
		}
	}
	wholeA, scaleA, okA := digitsOf(a)
	wholeB, scaleB, okB := digitsOf(b)
	whole, scale := max(wholeA, wholeB), max(scaleA, scaleB)
	return string(text.Decimal(whole, scale)), okA && okB && whole+scale <= text.MaxDigits
}

func fitsDouble(kind string) bool {
	n, integer := integers[kind]
	return kind == "FLOAT" || kind == "DOUBLE" || integer && n.above <= 53
}

func digitsOf(kind string) (whole, scale int, ok bool) {
	if n, ok := integers[kind]; ok {
		return n.digits, 0, true
	}
	return text.Type(kind).Digits()
}

// A preference chooses between two types of which neither holds all the other's values.
type preference bool

const (
	finer   preference = true  // DOUBLE before BIGINT, and nanoseconds before microseconds
	coarser preference = false // the other way round, for values too large for those
)

// instants are the types of a moment with no zone, from coarse to fine.
var instants = []string{"DATE", "TIMESTAMP_S", "TIMESTAMP_MS", "TIMESTAMP", "TIMESTAMP_NS"}

// merge returns a type that may hold the values of a and of b. Only the values can show that it does.
func (p preference) merge(a, b string) (string, bool) {
	if wide, ok := widen(a, b); ok {
		return wide, true
	}
	if x, y := slices.Index(instants, a), slices.Index(instants, b); x >= 0 && y >= 0 {
		if p == coarser {
			return "TIMESTAMP", true
		}
		return instants[max(x, y)], true
	}
	_, scaleA, exactA := digitsOf(a)
	if _, scaleB, exactB := digitsOf(b); exactA && exactB {
		scale := max(scaleA, scaleB)
		return string(text.Decimal(text.MaxDigits-scale, scale)), true
	}
	for _, pair := range [][2]string{{a, b}, {b, a}} {
		if _, _, exact := digitsOf(pair[0]); exact && (pair[1] == "DOUBLE" || pair[1] == "FLOAT") {
			if p == coarser {
				return pair[0], true
			}
			return "DOUBLE", true
		}
	}
	return p.mergeNested(a, b)
}

func (p preference) mergeNested(a, b string) (string, bool) {
	if strings.HasSuffix(a, "[]") && strings.HasSuffix(b, "[]") {
		item, ok := p.merge(strings.TrimSuffix(a, "[]"), strings.TrimSuffix(b, "[]"))
		return item + "[]", ok
	}
	if x, y := typeArguments(a, "MAP"), typeArguments(b, "MAP"); len(x) == 2 && len(y) == 2 {
		key, keyOK := widen(x[0], y[0])
		value, valueOK := p.merge(x[1], y[1])
		return "MAP(" + key + ", " + value + ")", keyOK && valueOK
	}
	fields, others := typeArguments(a, "STRUCT"), typeArguments(b, "STRUCT")
	if fields == nil || others == nil {
		return "", false
	}
	// A struct's fields are matched by name, as a table's columns are.
	for _, other := range others {
		name, otherType := cutOutside(other, " ")
		i := slices.IndexFunc(fields, func(field string) bool {
			own, _ := cutOutside(field, " ")
			return ascii.Fold(own) == ascii.Fold(name)
		})
		if i < 0 {
			fields = append(fields, other)
			continue
		}
		name, ownType := cutOutside(fields[i], " ")
		merged, ok := p.merge(ownType, otherType)
		if !ok {
			return "", false
		}
		fields[i] = name + " " + merged
	}
	return "STRUCT(" + strings.Join(fields, ", ") + ")", true
}

// typeArguments returns what is between the brackets of a type such as STRUCT(a INTEGER, "b, c" DATE).
// It returns nil for a type of another name.
func typeArguments(kind, name string) (arguments []string) {
	rest, named := strings.CutPrefix(kind, name+"(")
	rest, closed := strings.CutSuffix(rest, ")")
	for named && closed && rest != "" {
		var argument string
		argument, rest = cutOutside(rest, ", ")
		arguments = append(arguments, argument)
	}
	return arguments
}

// cutOutside cuts s at the first separator that is outside quotes and brackets.
func cutOutside(s, separator string) (before, after string) {
	var quote byte
	for i, depth := 0, 0; i < len(s); i++ {
		switch c := s[i]; {
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '"' || c == '\'':
			quote = c
		case c == '(':
			depth++
		case c == ')':
			depth--
		case depth == 0 && strings.HasPrefix(s[i:], separator):
			return s[:i], s[i+len(separator):]
		}
	}
	return s, ""
}
