// Package lower writes DuckDB's SQL for views, extracts and rewritten plans.
//
// Names and values only ever enter that SQL quoted. Filters and masks cannot
// throw, since an error would tell of the row that raised it.
package lower

import (
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/plan"
)

// A field is a column as SQL reads it.
type field struct{ name, sql, typ string }

func find(fields []field, name string) (field, bool) {
	for _, f := range fields {
		if f.name == name {
			return f, true
		}
	}
	return field{}, false
}

// unknown is the outcome of a comparison that cannot be made. A row is kept
// only where its filter is true, so this fails closed, under NOT too.
const unknown = "NULL::BOOLEAN"

// A conditions writes predicates over fields.
type conditions struct {
	fields []field
	// ofGrants says that the predicates are a policy's, and not a caller's.
	ofGrants bool
	// misfits describes each comparison that could not be made.
	misfits []string
}

func (c *conditions) sql(p plan.Predicate) string {
	switch p := p.(type) {
	case plan.And:
		return c.join(p, " AND ", "true")
	case plan.Or:
		return c.join(p, " OR ", "false")
	case plan.Not:
		return "(NOT " + c.sql(p.Term) + ")"
	case plan.IsNull:
		if f, ok := find(c.fields, p.Column); ok {
			return "(" + f.sql + " IS NULL)"
		}
		return c.misfit(p.Column)
	case plan.IsTrue:
		return c.compare(p.Column, plan.EQ, true)
	case plan.Compare:
		return c.compare(p.Column, p.Op, p.Value)
	case plan.In:
		return c.in(p)
	case InKeys:
		if f, ok := find(c.fields, p.Column); ok {
			return fmt.Sprintf("(TRY_CAST(%s AS %s) IN (%s))", f.sql, p.Type, p.Keys)
		}
		return c.misfit(p.Column)
	case NotFalse:
		return "coalesce(" + c.sql(p.Predicate) + ", true)"
	}
	return unknown
}

func (c *conditions) join(terms []plan.Predicate, operator, empty string) string {
	if len(terms) == 0 {
		return empty
	}
	parts := make([]string, len(terms))
	for i, term := range terms {
		parts[i] = c.sql(term)
	}
	return "(" + strings.Join(parts, operator) + ")"
}

// in gathers the plain equalities into one IN, which DuckDB can look up.
func (c *conditions) in(p plan.In) string {
	f, _ := find(c.fields, p.Column)
	literals, terms := c.equalities(p)
	if len(literals) > 0 {
		terms = append(terms, f.sql+" IN ("+strings.Join(literals, ", ")+")")
	}
	return "(" + strings.Join(append(terms, "false"), " OR ") + ")"
}

// equalities gives a literal for each value that the column can equal, and a condition for each other.
func (c *conditions) equalities(p plan.In) (literals, terms []string) {
	f, _ := find(c.fields, p.Column)
	for _, value := range p.Values {
		term := c.compare(p.Column, plan.EQ, value)
		if literal, plain := strings.CutPrefix(term, "("+f.sql+" = "); plain {
			literals = append(literals, strings.TrimSuffix(literal, ")"))
		} else {
			terms = append(terms, term)
		}
	}
	return literals, terms
}

func (c *conditions) misfit(column string) string {
	note := fmt.Sprintf("the column %q is not there to be compared", column)
	if f, ok := find(c.fields, column); ok {
		note = fmt.Sprintf("the column %q is %s, and is compared with a value of another type", column, f.typ)
	}
	c.misfits = append(c.misfits, note)
	return unknown
}

var operators = map[plan.Op]string{plan.EQ: "=", plan.NE: "<>", plan.LT: "<", plan.LE: "<=", plan.GT: ">", plan.GE: ">="}

// Opposite gives the comparison that is true just where another is false.
var Opposite = map[plan.Op]plan.Op{
	plan.EQ: plan.NE, plan.NE: plan.EQ, plan.LT: plan.GE, plan.GE: plan.LT, plan.GT: plan.LE, plan.LE: plan.GT,
}

// compare casts the value to the column's type, never the column to the
// value's: DuckDB's own choice of a common type can overflow on some rows.
func (c *conditions) compare(column string, op plan.Op, value any) string {
	f, found := find(c.fields, column)
	text, kind := literal(inUTC(f.typ, value))
	if !found || operators[op] == "" || !utf8.ValidString(text) {
		return c.misfit(column)
	}
	numeric := (kind == "number" || kind == "text") && isPlainNumber(text)
	right := "TRY_CAST(" + duck.String(text) + " AS " + f.typ + ")"
	switch exact, isExact := exactType(f.typ); {
	case isExact && numeric:
		return exact.compare(f, op, text)
	case c.ofGrants && ComparesTextWithDate(f.typ, value):
		canCompare := fmt.Sprintf("regexp_matches(%s, '%s')", f.sql, ISODate)
		if op == plan.EQ || op == plan.NE {
			canCompare += fmt.Sprintf(" OR NOT regexp_matches(%s, '%s')", f.sql, LikeADate)
		}
		return fmt.Sprintf("(CASE WHEN %s THEN %s %s %s END)", canCompare, f.sql, operators[op], duck.String(text))
	case f.typ == "VARCHAR" && kind == "text":
		right = duck.String(text)
	case isFloat(f.typ) && numeric:
	case f.typ == "BOOLEAN" && (text == "true" || text == "false"):
	case f.typ == "DATE" && kind == "time":
		day, timeOfDay, _ := strings.Cut(text, " ")
		return compareWithFloor(f, op, "TRY_CAST("+duck.String(day)+" AS DATE)", timeOfDay == "00:00:00")
	case f.typ == "DATE" && kind == "text" && len(text) > len(time.DateOnly):
		// A cast to DATE would drop the time of day.
		f.sql, right = "TRY_CAST("+f.sql+" AS TIMESTAMP)", "TRY_CAST("+duck.String(text)+" AS TIMESTAMP)"
	case isInstant(f.typ) && kind == "time":
	case spelledAsText.MatchString(f.typ) && kind == "text":
	default:
		return c.misfit(column)
	}
	return "(" + f.sql + " " + operators[op] + " " + right + ")"
}

// inUTC reads a time that has an offset. A cast to a type with no zone would drop it.
func inUTC(typ string, value any) any {
	if text, isText := value.(string); isText && isInstant(typ) {
		for _, layout := range []string{"15:04:05Z07:00", "15:04:05Z0700", "15:04:05Z07", "15:04Z07:00"} {
			if t, err := time.Parse("2006-01-02T"+layout, strings.Replace(text, " ", "T", 1)); err == nil {
				return t
			}
		}
	}
	return value
}

func isInstant(typ string) bool {
	return typ == "DATE" || strings.HasPrefix(typ, "TIMESTAMP") && !isNested(typ)
}

var (
	plainNumber   = regexp.MustCompile(`^[-+]?\d+(\.\d+)?$`)
	spelledAsText = regexp.MustCompile(`^(DATE|UUID|INTERVAL|BLOB|TIME[A-Z_ ]*)$`)
	decimalType   = regexp.MustCompile(`^DECIMAL\((\d+),(\d+)\)$`)
)

// isPlainNumber leaves room for every digit of any float64.
func isPlainNumber(text string) bool { return len(text) <= 400 && plainNumber.MatchString(text) }

func isFloat(typ string) bool { return typ == "FLOAT" || typ == "DOUBLE" }

// isNested reports whether a type is a list, an array, a struct, a map or a union.
func isNested(typ string) bool {
	return strings.ContainsAny(typ, "([") && !decimalType.MatchString(typ)
}

// literal gives a value's text and its kind. The kind is "" for a Go type that
// a predicate may not hold.
func literal(value any) (text, kind string) {
	switch v := value.(type) {
	case string:
		return v, "text"
	case bool:
		return strconv.FormatBool(v), "bool"
	case int:
		return strconv.Itoa(v), "number"
	case int64:
		return strconv.FormatInt(v, 10), "number"
	case float64:
		if !math.IsNaN(v) && !math.IsInf(v, 0) {
			return strconv.FormatFloat(v, 'f', -1, 64), "number"
		}
	case plan.Decimal:
		if isPlainNumber(string(v)) {
			return string(v), "number"
		}
	case time.Time:
		return v.UTC().Format("2006-01-02 15:04:05.999999999"), "time"
	}
	return "", ""
}

// An exact is an integer or decimal type: the multiples of 10^-scale from low
// to high, which count in those units.
type exact struct {
	low, high *big.Int
	scale     int
}

var integerBits = map[string]uint{"TINYINT": 8, "SMALLINT": 16, "INTEGER": 32, "BIGINT": 64, "HUGEINT": 128}

func power(base, exponent int) *big.Int {
	return new(big.Int).Exp(big.NewInt(int64(base)), big.NewInt(int64(exponent)), nil)
}

func exactType(typ string) (exact, bool) {
	one := big.NewInt(1)
	signed, unsigned := strings.CutPrefix(typ, "U")
	if bits, ok := integerBits[signed]; ok && unsigned {
		return exact{low: new(big.Int), high: new(big.Int).Sub(new(big.Int).Lsh(one, bits), one)}, true
	} else if ok {
		half := new(big.Int).Lsh(one, bits-1)
		return exact{low: new(big.Int).Neg(half), high: new(big.Int).Sub(half, one)}, true
	}
	match := decimalType.FindStringSubmatch(typ)
	if match == nil {
		return exact{}, false
	}
	width, _ := strconv.Atoi(match[1])
	scale, _ := strconv.Atoi(match[2])
	high := new(big.Int).Sub(power(10, width), one)
	return exact{low: new(big.Int).Neg(high), high: high, scale: scale}, true
}

func (t exact) wholeDigits() int { return len(t.high.String()) - t.scale }

// compare is exact where a cast would round or overflow: age >= 18.5 on whole
// numbers becomes age > 18.
func (t exact) compare(f field, op plan.Op, number string) string {
	unit := power(10, t.scale)
	value, _ := new(big.Rat).SetString(number)
	value.Mul(value, new(big.Rat).SetInt(unit))
	floor := new(big.Int).Div(value.Num(), value.Denom())

	switch {
	case floor.Cmp(t.high) > 0:
		return constant(f, op == plan.LT || op == plan.LE || op == plan.NE)
	case floor.Cmp(t.low) < 0:
		return constant(f, op == plan.GT || op == plan.GE || op == plan.NE)
	}
	digits := new(big.Rat).SetFrac(floor, unit).FloatString(t.scale)
	return compareWithFloor(f, op, "'"+digits+"'::"+f.typ, value.IsInt())
}

// compareWithFloor compares a column with a value, given the greatest value of
// the column's type that is not above it, and whether the two are equal.
func compareWithFloor(f field, op plan.Op, floor string, equal bool) string {
	switch {
	case equal:
	case op == plan.LT || op == plan.LE:
		op = plan.LE
	case op == plan.GT || op == plan.GE:
		op = plan.GT
	default:
		return constant(f, op == plan.NE)
	}
	return "(" + f.sql + " " + operators[op] + " " + floor + ")"
}

// constant is a comparison that has one outcome for every value, and is NULL for NULL.
func constant(f field, holds bool) string {
	return fmt.Sprintf("(CASE WHEN %s IS NOT NULL THEN %t END)", f.sql, holds)
}
