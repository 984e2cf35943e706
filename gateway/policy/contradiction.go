package policy

import (
	"math/big"
	"reflect"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/plan"
)

// maxPairedTests bounds the work of comparing tests two by two.
const maxPairedTests = 64

// contradicts reports whether p plainly holds for no row, as with
// region = "EU" and region = "US". It finds only tests that clash in pairs.
func contradicts(p plan.Predicate) bool {
	switch p := p.(type) {
	case plan.Or:
		return all(p, contradicts)
	case plan.And:
		tests := p[:min(len(p), maxPairedTests)]
		for _, a := range tests {
			if contradicts(a) || slices.ContainsFunc(tests, func(b plan.Predicate) bool { return clash(a, b) }) {
				return true
			}
		}
	}
	return false
}

func all[T any](items []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !holds(item) })
}

// clash reports whether a rules out b. Callers try both orders.
func clash(a, b plan.Predicate) bool {
	if not, ok := b.(plan.Not); ok && reflect.DeepEqual(a, not.Term) {
		return true
	}
	others := alternatives(b)
	if null, ok := a.(plan.IsNull); ok {
		return others != nil && ascii.Fold(others[0].Column) == ascii.Fold(null.Column)
	}
	own := alternatives(a)
	return own != nil && others != nil && all(own, func(c plan.Compare) bool {
		return all(others, func(d plan.Compare) bool { return exclusive(c, d) })
	})
}

// alternatives gives comparisons of which one must hold for p to, or nil.
func alternatives(p plan.Predicate) []plan.Compare {
	switch p := p.(type) {
	case plan.Compare:
		return []plan.Compare{p}
	case plan.IsTrue:
		return []plan.Compare{{Column: p.Column, Op: plan.EQ, Value: true}}
	case plan.In:
		if len(p.Values) <= maxPairedTests {
			return mapSlice(p.Values, func(v any) plan.Compare { return plan.Compare{Column: p.Column, Op: plan.EQ, Value: v} })
		}
	}
	return nil
}

func exclusive(c, d plan.Compare) bool {
	order, known := orderOf(c, d)
	if !known || ascii.Fold(c.Column) != ascii.Fold(d.Column) {
		return false
	}
	// With c's value at 0 and d's at -2, 0 or 2, these are all the places a cell
	// can take among them.
	for cell := -3; cell <= 3; cell++ {
		if satisfies(c.Op, cell) && satisfies(d.Op, cell+2*order) {
			return false
		}
	}
	return true
}

// orderOf compares the values of two comparisons, as far as their operators need.
func orderOf(c, d plan.Compare) (order int, known bool) {
	if x, y := rational(c.Value), rational(d.Value); x != nil && y != nil {
		return x.Cmp(y), true
	}
	if c.Value == d.Value {
		return 0, true
	}
	if _, isBool := c.Value.(bool); isBool {
		_, alsoBool := d.Value.(bool)
		return 1, alsoBool && c.Op == plan.EQ && d.Op == plan.EQ
	}
	// How texts are ordered depends on the column's type.
	_, isText := c.Value.(string)
	_, alsoText := d.Value.(string)
	return 1, isText && alsoText && c.Op == plan.EQ && d.Op == plan.EQ
}

func rational(value any) *big.Rat {
	switch value := value.(type) {
	case int64:
		return big.NewRat(value, 1)
	case plan.Decimal:
		r, _ := new(big.Rat).SetString(string(value))
		return r
	}
	return nil
}

// satisfies reports whether op holds for a cell that lies this far above the value.
func satisfies(op plan.Op, above int) bool {
	switch {
	case above < 0:
		return op == plan.LT || op == plan.LE || op == plan.NE
	case above > 0:
		return op == plan.GT || op == plan.GE || op == plan.NE
	}
	return op == plan.EQ || op == plan.LE || op == plan.GE
}
