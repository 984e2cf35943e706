package policy

import (
	"slices"

	"github.com/postern-sdk/postern/gateway/plan"
)

// A substitution copies a predicate with other columns or other values.
type substitution struct {
	// column respells a column of a table that is followed, or with "" of the grant's own.
	// Nil changes nothing.
	column func(table, column string) string
	table  string
	values []term // for placeholders
}

func (s substitution) apply(p plan.Predicate) plan.Predicate {
	switch p := p.(type) {
	case plan.Compare:
		return plan.Compare{Column: s.rename(p.Column), Op: p.Op, Value: s.fill(p.Value)}
	case plan.In:
		return plan.In{Column: s.rename(p.Column), Values: mapSlice(p.Values, s.fill)}
	case plan.InTable:
		p.Column = s.rename(p.Column)
		s.table = p.Table
		p.Key = s.rename(p.Key)
		if p.Where != nil {
			p.Where = s.apply(p.Where)
		}
		return p
	case plan.IsNull:
		return plan.IsNull{Column: s.rename(p.Column)}
	case plan.IsTrue:
		return plan.IsTrue{Column: s.rename(p.Column)}
	case plan.Not:
		return plan.Not{Term: s.apply(p.Term)}
	case plan.And:
		return plan.And(mapSlice(p, s.apply))
	case plan.Or:
		return plan.Or(mapSlice(p, s.apply))
	}
	panic("policy: the parser made an unknown predicate")
}

func (s substitution) rename(column string) string {
	if s.column == nil {
		return column
	}
	return s.column(s.table, column)
}

func (s substitution) fill(value any) any {
	if i, ok := value.(placeholder); ok {
		return valueOf(s.values[i])
	}
	return value
}

// forAnyBinding gives a predicate that is true where p is true under some binding.
//
// It copies as little of p as it can. For a token with many regions, a table that
// p follows is then read once for all of them, and not once for each.
func forAnyBinding(p plan.Predicate, bindings [][]term) plan.Predicate {
	if !hasPlaceholder(p) {
		return p
	}
	within := func(part plan.Predicate) plan.Predicate { return forAnyBinding(part, bindings) }
	switch p := p.(type) {
	case plan.InTable:
		p.Where = within(p.Where)
		return p
	case plan.Or:
		return plan.Or(mapSlice(p, within))
	case plan.And:
		// Two terms with variables must both hold under the same binding.
		if first := slices.IndexFunc(p, hasPlaceholder); !slices.ContainsFunc(p[first+1:], hasPlaceholder) {
			return plan.And(mapSlice(p, within))
		}
	}
	copies := mapSlice(bindings, func(values []term) plan.Predicate { return substitution{values: values}.apply(p) })
	if len(copies) == 1 {
		return copies[0]
	}
	return plan.Or(copies)
}

func hasPlaceholder(p plan.Predicate) bool {
	return countTests(p, func(p plan.Predicate) bool {
		return slices.ContainsFunc(valuesOf(p), func(value any) bool {
			_, isPlaceholder := value.(placeholder)
			return isPlaceholder
		})
	}) > 0
}

// valuesOf lists the values that one test compares its column with.
func valuesOf(p plan.Predicate) []any {
	switch p := p.(type) {
	case plan.Compare:
		return []any{p.Value}
	case plan.In:
		return p.Values
	case plan.IsTrue:
		return []any{true}
	}
	return nil
}

func followsTable(p plan.Predicate) bool {
	_, follows := p.(plan.InTable)
	return follows
}

// countTests counts the tests in p that match, those on the tables that it follows included.
func countTests(p plan.Predicate, matches func(plan.Predicate) bool) (count int) {
	var parts []plan.Predicate
	switch p := p.(type) {
	case plan.And:
		parts = p
	case plan.Or:
		parts = p
	case plan.Not:
		parts = []plan.Predicate{p.Term}
	case plan.InTable:
		parts = []plan.Predicate{p.Where}
	}
	if matches(p) {
		count++
	}
	for _, part := range parts {
		count += countTests(part, matches)
	}
	return count
}

func mapSlice[T, U any](in []T, f func(T) U) []U {
	out := make([]U, len(in))
	for i, v := range in {
		out[i] = f(v)
	}
	return out
}
