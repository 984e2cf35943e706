package prune

import (
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/lower"
	"github.com/postern-sdk/postern/gateway/plan"
)

// A Range is what is known of one column in some rows. The zero Range knows nothing.
type Range struct {
	Min, Max           *Value // no value lies outside them; nil if not known
	NoNulls, OnlyNulls bool
	// Excludes may know of a value between the bounds that no row has it. It may be nil.
	Excludes func(*Value) bool
}

// Only is the range of rows that all have one value, or NULL if isNull is set.
func Only(v *Value, isNull bool) Range {
	return Range{Min: v, Max: v, NoNulls: !isNull, OnlyNulls: isNull}
}

// A Test reports whether some rows may hold one that passes a condition.
type Test func(rangeOf func(column string) Range) bool

// Compile makes the test for a condition. typeOf gives a column's type.
func Compile(p plan.Predicate, typeOf func(column string) string) Test {
	return compiler{typeOf}.mayBe(p, true)
}

type compiler struct{ typeOf func(string) string }

func unsure(func(string) Range) bool { return true }

// mayBe tests whether p may have the given truth value for some row. NULL is neither.
func (c compiler) mayBe(p plan.Predicate, truth bool) Test {
	switch p := p.(type) {
	case plan.And:
		return c.connect(p, truth, truth)
	case plan.Or:
		return c.connect(p, truth, !truth)
	case plan.Not:
		return c.mayBe(p.Term, !truth)
	case plan.IsNull:
		return func(rangeOf func(string) Range) bool {
			r := rangeOf(p.Column)
			return truth && !r.NoNulls || !truth && !r.OnlyNulls
		}
	case plan.IsTrue:
		return c.mayBe(plan.Compare{Column: p.Column, Op: plan.EQ, Value: true}, truth)
	case plan.In:
		var terms plan.Or
		for _, value := range p.Values {
			terms = append(terms, plan.Compare{Column: p.Column, Op: plan.EQ, Value: value})
		}
		return c.mayBe(terms, truth)
	case plan.Compare:
		if !truth {
			p.Op = lower.Opposite[p.Op]
		}
		typ := c.typeOf(p.Column)
		if text, fits := lower.Operand(typ, p.Value); fits {
			value := Parse(typ, text)
			return func(rangeOf func(string) Range) bool { return rangeOf(p.Column).mayCompare(p.Op, value) }
		}
	}
	return unsure
}

// connect tests that every term may have the truth value, or else that some may.
func (c compiler) connect(terms []plan.Predicate, truth, every bool) Test {
	tests := make([]Test, len(terms))
	for i, term := range terms {
		tests[i] = c.mayBe(term, truth)
	}
	return func(rangeOf func(string) Range) bool {
		differs := slices.ContainsFunc(tests, func(test Test) bool { return test(rangeOf) != every })
		return differs != every
	}
}

func (r Range) mayCompare(op plan.Op, value *Value) bool {
	if r.OnlyNulls {
		return false
	}
	low, knowsLow := compare(r.Min, value)
	high, knowsHigh := compare(r.Max, value)
	switch op {
	case plan.EQ:
		excluded := value != nil && r.Excludes != nil && r.Excludes(value)
		return !excluded && (!knowsLow || low <= 0) && (!knowsHigh || high >= 0)
	case plan.NE:
		return !knowsLow || !knowsHigh || low != 0 || high != 0
	case plan.LT:
		return !knowsLow || low < 0
	case plan.LE:
		return !knowsLow || low <= 0
	case plan.GT:
		return !knowsHigh || high > 0
	case plan.GE:
		return !knowsHigh || high >= 0
	}
	return true
}
