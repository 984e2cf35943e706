package lower

import (
	"cmp"
	"regexp"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/policy"
)

// Operand gives the text of a predicate's value, and reports whether a column
// of the given type can be compared with it. Another engine asks here, so that
// both give NULL for the same comparisons.
func Operand(typ string, value any) (text string, fits bool) {
	c := conditions{fields: []field{{typ: typ}}}
	c.compare("", plan.EQ, value)
	text, _ = literal(inUTC(typ, value))
	return text, len(c.misfits) == 0
}

// MeansTheSameInSQL reports whether a comparison in the caller's SQL keeps the rows
// that it would in a plan. That is so where DuckDB brings both sides to a type that
// holds them exactly. Otherwise it rounds, or throws.
func MeansTheSameInSQL(typ string, value any) bool {
	operand, fits := Operand(typ, value)
	_, isText := value.(string)
	before, after, _ := strings.Cut(strings.TrimLeft(operand, "+-"), ".")
	t, isExact := exactType(typ)
	switch {
	case !fits:
		return false
	case isExact:
		return !isText && len(before) <= 18 && max(t.scale, len(after)) <= 18 && len(after) <= max(t.scale, 38-t.wholeDigits())
	case typ == "DOUBLE":
		return !isText && len(before)+len(after) <= 15
	case typ == "UUID":
		return CanonicalUUID.MatchString(operand)
	case isInstant(typ):
		at, isISO := Instant(operand)
		// In SQL, a text loses its offset to a type with no zone, and its time of day to a DATE.
		losesOffset := isText && operand != value && typ != "TIMESTAMP WITH TIME ZONE"
		losesTime := isText && typ == "DATE" && len(operand) > len(time.DateOnly)
		outOfRange := typ == "TIMESTAMP_NS" && (at.Year() < 1678 || at.Year() > 2261)
		return wellKnownInstants[typ] && isISO && !losesOffset && !losesTime && !outOfRange
	}
	return typ == "VARCHAR" || typ == "BOOLEAN"
}

var wellKnownInstants = map[string]bool{"DATE": true, "TIMESTAMP": true, "TIMESTAMP_NS": true, "TIMESTAMP WITH TIME ZONE": true}

// CanonicalUUID matches a UUID with its hyphens.
var CanonicalUUID = regexp.MustCompile(`^[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$`)

var isoTime = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d)(:\d\d(?:\.\d{1,9})?)?)?$`)

// Instant reads a date or a time in ISO 8601, as [Operand] leaves it: in UTC.
// It does not know DuckDB's many other forms.
func Instant(operand string) (_ time.Time, ok bool) {
	match := isoTime.FindStringSubmatch(operand)
	if match == nil {
		return time.Time{}, false
	}
	at, err := time.Parse(time.RFC3339Nano, match[1]+"T"+cmp.Or(match[2], "00:00")+cmp.Or(match[3], ":00")+"Z")
	return at, err == nil
}

// These regular expressions are for ClickHouse too. ISODate matches a text that starts with a date in ISO 8601.
// LikeADate matches one that could be a date in any form: it has two numbers, or a long one.
const (
	ISODate   = `^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])($|[ T])`
	LikeADate = `[0-9][^0-9]+[0-9]|[0-9]{5}`
)

var startsWithISODate = regexp.MustCompile(ISODate)

// ComparesTextWithDate reports whether a column is text and a value is a date. In a grant,
// such a comparison is NULL for a cell that is no ISO date: as text, "3/14/19" is above "2024-01-01".
// Only a cell that is not [LikeADate] at all, such as "none", is known to differ from it.
func ComparesTextWithDate(typ string, value any) bool {
	text, isText := value.(string)
	return typ == "VARCHAR" && isText && startsWithISODate.MatchString(text)
}

var isoDate = regexp.MustCompile(`^\d{4}-\d\d?-\d\d?($|[ T]\d)|^-?infinity$`)

// Judge says what is wrong with a mask or a comparison on a column of the given
// type, if anything, and whether it is surely a mistake.
func Judge(use policy.Use, typ string) (doubt string, certain bool) {
	if use.Op == "" {
		switch t, isExact := exactType(typ); {
		case typ == "BOOLEAN" && (use.Mask.Kind == policy.First || use.Mask.Kind == policy.Last):
			return "a part of its text tells the whole; seal it with `to`, or leave it out", false
		case use.Mask.Kind != policy.Bucket:
		case !isExact && !isFloat(typ):
			return "bucket gives NULL for every value; it is for numbers", false
		case isExact && t.scale == 0 && use.Mask.N == 1:
			return "bucket(1) hides nothing; use a wider one, such as bucket(10)", false
		}
		return "", false
	}
	const retype = "if the column should be a number, set its type in postern.toml"
	switch text, fits := Operand(typ, use.Value); {
	case !fits && typ == "VARCHAR" && isPlainNumber(text):
		return "this comparison never holds; " + retype, true
	case !fits:
		return "this comparison never holds; give a value of that type", true
	case isInstant(typ) && !isoDate.MatchString(text):
		return `the value must be in ISO 8601, as "2024-01-31" is; any other may never match`, false
	case typ != "VARCHAR" || use.Op == plan.EQ || use.Op == plan.NE:
	case ComparesTextWithDate(typ, use.Value):
		return "only cells written as 2024-01-31 can pass this comparison; " +
			"to read the column as dates, set its type or date_format in postern.toml", false
	case isPlainNumber(text):
		return `it is ordered as text, in which "9" is above "18"; ` + retype, false
	case strings.ContainsAny(text, "0123456789"):
		return "it is ordered as text, and not by date or amount; set its type or date_format in postern.toml, " +
			"and write a date as 2024-01-31", false
	}
	return "", false
}
