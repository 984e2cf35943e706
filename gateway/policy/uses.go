package policy

import (
	"github.com/postern-sdk/postern/gateway/plan"
)

// A Use is a part of a grant whose effect depends on a column's type: a mask, or
// a comparison with a value that the policy states.
type Use struct {
	Line, Column int // where the column is named
	Table, Name  string
	Mask         Mask    // zero for a comparison
	Op           plan.Op // empty for a mask
	Value        any
}

// Uses lists them in the order of the text. This package knows no types, so it
// is for an engine to judge them.
func (p *Policy) Uses() []Use {
	var uses []Use
	use := func(table, column name) Use {
		return Use{Line: int(column.at.line), Column: int(column.at.column), Table: table.text, Name: column.text}
	}
	for _, g := range p.grants {
		for _, column := range g.columns {
			if u := use(g.table, column.name); column.mask != (Mask{}) {
				u.Mask = column.mask
				uses = append(uses, u)
			}
		}
		for _, t := range g.tests() {
			u := use(t.table, t.column)
			u.Op = plan.EQ
			if compare, ok := t.predicate.(plan.Compare); ok {
				u.Op = compare.Op
			}
			for _, u.Value = range valuesOf(t.predicate) {
				if _, fromToken := u.Value.(placeholder); !fromToken {
					uses = append(uses, u)
				}
			}
		}
	}
	return uses
}
