package clickhouse

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/lower"
	"github.com/postern-sdk/postern/gateway/plan"
)

// Version 18.16 mishandles a condition that it can see is constant.
const never, always = "materialize(0)", "materialize(1)"

// all and some join conditions. They skip an empty one.
func all(terms ...string) string  { return connect(terms, " AND ", always) }
func some(terms ...string) string { return connect(terms, " OR ", never) }

func connect(terms []string, operator, neutral string) string {
	terms = slices.DeleteFunc(slices.Clone(terms), func(term string) bool { return term == "" || term == neutral })
	switch len(terms) {
	case 0:
		return neutral
	case 1:
		return terms[0]
	}
	return "(" + strings.Join(terms, operator) + ")"
}

// not never doubles: a shard of version 18.16 cancels the pair, and then gives a
// column whose name the first server does not know.
func not(condition string) string {
	if inner, negated := strings.CutPrefix(condition, "not("); negated {
		return strings.TrimSuffix(inner, ")")
	}
	return "not(" + condition + ")"
}

func present(null string) string {
	if null == "" {
		return always
	}
	return not(null)
}

// A conditions writes predicates over fields. Nothing that it writes can throw:
// each compares a value with a constant of that value's own type.
type conditions struct {
	fields map[string]field
	// fromSQL says that a predicate means what it would in the caller's SQL, where
	// DuckDB picks the casts, rather than what it means in a plan.
	fromSQL bool
	// ofGrants says that the predicates are a policy's, and not a caller's.
	ofGrants bool
	// unsure is set once something is written that DuckDB might judge otherwise.
	unsure bool
	depth  int // the deepest nesting so far
}

func (c *conditions) giveUp() string {
	c.unsure = true
	return never
}

// is returns a condition that is 1 where p has the given truth value, and 0
// where it has the other or is NULL.
func (c *conditions) is(p plan.Predicate, truth bool, depth int) string {
	c.depth = max(c.depth, depth)
	terms := func(ps []plan.Predicate, conjunction bool) string {
		sql := make([]string, len(ps))
		for i, p := range ps {
			sql[i] = c.is(p, truth, depth+1)
		}
		if conjunction {
			return all(sql...)
		}
		return some(sql...)
	}
	switch p := p.(type) {
	case plan.And:
		return terms(p, truth)
	case plan.Or:
		return terms(p, !truth)
	case plan.Not:
		return c.is(p.Term, !truth, depth)
	case plan.IsNull:
		if f, found := c.fields[p.Column]; found && truth {
			return some(f.null)
		} else if found {
			return present(f.null)
		}
	case plan.IsTrue:
		return c.is(plan.Compare{Column: p.Column, Op: plan.EQ, Value: true}, truth, depth)
	case plan.Compare:
		if !truth {
			p.Op = lower.Opposite[p.Op]
		}
		if f, found := c.fields[p.Column]; found && p.Op != "" {
			return all(present(f.null), c.datesOnly(f, p.Op, p.Value), c.compare(f, p.Op, p.Value))
		}
	case plan.In:
		if f, found := c.fields[p.Column]; found && truth {
			return c.in(f, p.Values, truth)
		} else if found {
			return all(c.datesOnly(f, plan.NE, p.Values...), c.in(f, p.Values, truth))
		}
	case lower.NotFalse:
		if truth {
			return not(c.is(p.Predicate, false, depth))
		}
		return c.is(p.Predicate, false, depth)
	case plan.InTable:
		// Its keys are filled in when the query runs. Until then this is for an operator to read, and is not SQL.
		return ident(p.Column) + " ? the keys of " + ident(p.Table)
	}
	return c.giveUp()
}

// datesOnly is the further condition of [lower.ComparesTextWithDate], or empty if there is none.
func (c *conditions) datesOnly(f field, op plan.Op, values ...any) string {
	if !c.ofGrants || !slices.ContainsFunc(values, func(value any) bool { return lower.ComparesTextWithDate(f.duck, value) }) {
		return ""
	}
	matches := func(pattern string) string { return "match(" + f.value + ", " + text(pattern) + ")" }
	if op == plan.EQ || op == plan.NE {
		return some(matches(lower.ISODate), not(matches(lower.LikeADate)))
	}
	return matches(lower.ISODate)
}

// hasExactSets has the types for which ClickHouse's sets are exact in every version.
var hasExactSets = map[family]bool{integer: true, str: true, uuid: true}

// fewValues is how many comparisons are worth writing one by one, so that an index can serve them.
const fewValues = 100

func (c *conditions) in(f field, values []any, truth bool) string {
	op, set, join := plan.EQ, " IN (", some
	if !truth {
		op, set, join = plan.NE, " NOT IN (", all
	}
	if len(values) == 0 { // false even for NULL
		return join()
	}
	if len(values) > fewValues {
		f.uuid = "" // a long list of UUIDs is looked up by their text
	}
	var literals, terms []string
	for _, value := range values {
		term := c.compare(f, op, value)
		if literal, plain := strings.CutPrefix(term, "("+f.value+" "+string(op)+" "); plain && hasExactSets[f.family] {
			literals = append(literals, strings.TrimSuffix(literal, ")"))
		} else {
			terms = append(terms, term)
		}
	}
	if len(literals) > 0 {
		terms = append(terms, "("+f.value+set+strings.Join(literals, ", ")+"))")
	}
	return all(present(f.null), join(terms...))
}

func comparison(left string, op plan.Op, right string) string {
	return "(" + left + " " + string(op) + " " + right + ")"
}

// compare holds for a value that is there.
func (c *conditions) compare(f field, op plan.Op, value any) string {
	operand, fits := lower.Operand(f.duck, value)
	switch {
	case c.fromSQL && !lower.MeansTheSameInSQL(f.duck, value):
	case !fits:
		return never // NULL, as on DuckDB
	case f.family == str:
		return comparison(f.value, op, text(operand))
	case f.family == uuid && lower.CanonicalUUID.MatchString(operand):
		if op == plan.EQ && f.uuid != "" {
			return comparison(f.uuid, op, "toUUID("+text(operand)+")")
		}
		return comparison(f.value, op, text(strings.ToLower(operand)))
	case f.family == boolean:
		return compareExact(f, op, big.NewRat(map[string]int64{"true": 1}[operand], 1))
	case f.family == integer || f.family == number:
		units, _ := new(big.Rat).SetString(operand)
		return compareExact(f, op, units.Mul(units, new(big.Rat).SetInt(pow10(f.scale))))
	case f.family == float:
		if x, err := strconv.ParseFloat(operand, map[string]int{"FLOAT": 32, "DOUBLE": 64}[f.duck]); err == nil {
			return compareFloat(f.value, op, x)
		}
	case f.family == instant:
		if units := f.unitsAt(operand); units != nil {
			return compareExact(f, op, units)
		}
	}
	return c.giveUp()
}

// compareExact moves a constant that the type cannot hold to one that it can:
// age >= 18.5 becomes age > 18.
func compareExact(f field, op plan.Op, units *big.Rat) string {
	floor := new(big.Int).Div(units.Num(), units.Denom())
	below, above := op == plan.LT || op == plan.LE, op == plan.GT || op == plan.GE
	var holds bool
	switch {
	case floor.Cmp(f.high) > 0:
		holds = below || op == plan.NE
	case floor.Cmp(f.low) < 0:
		holds = above || op == plan.NE
	case !units.IsInt() && !below && !above:
		holds = op == plan.NE
	default:
		if !units.IsInt() {
			op = map[bool]plan.Op{true: plan.LE, false: plan.GT}[below]
		}
		digits := floor.String()
		if f.family == number {
			digits = new(big.Rat).SetFrac(floor, pow10(f.scale)).FloatString(f.scale)
		}
		return comparison(f.value, op, fill(f.literal, digits))
	}
	return map[bool]string{true: always, false: never}[holds]
}

// compareFloat puts NaN above every number, as DuckDB does. It avoids =, which
// ClickHouse may turn into a set, where -0 is not 0.
func compareFloat(value string, op plan.Op, x float64) string {
	constant := strconv.FormatFloat(x, 'g', -1, 64)
	if size := math.Abs(x); size >= 1<<53 || size > 0 && size < 1e-300 {
		// These do not survive being printed for a shard and parsed again.
		constant = fmt.Sprintf("reinterpretAsFloat64(unhex('%X'))", binary.LittleEndian.AppendUint64(nil, math.Float64bits(x)))
	}
	isNaN := "isNaN(" + value + ")"
	switch op {
	case plan.EQ:
		return all(comparison(value, plan.GE, constant), comparison(value, plan.LE, constant))
	case plan.NE:
		return some(comparison(value, plan.LT, constant), comparison(value, plan.GT, constant), isNaN)
	case plan.GT, plan.GE:
		return some(comparison(value, op, constant), isNaN)
	}
	return comparison(value, op, constant)
}

// unitsAt reads a date or a time in ISO 8601. It gives nil for any other form.
func (t dataType) unitsAt(operand string) *big.Rat {
	at, isISO := lower.Instant(operand)
	nanoseconds := t.scale > 6
	if !isISO || nanoseconds && (at.Year() < 1678 || at.Year() > 2261) {
		return nil
	}
	if !nanoseconds {
		at = at.Truncate(time.Microsecond)
	}
	seconds := new(big.Rat).Add(big.NewRat(at.Unix(), 1), big.NewRat(int64(at.Nanosecond()), 1e9))
	if t.day {
		return seconds.Quo(seconds, big.NewRat(24*60*60, 1))
	}
	return seconds.Mul(seconds, new(big.Rat).SetInt(pow10(t.scale)))
}
