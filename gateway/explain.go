package gateway

import (
	"context"
	"fmt"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/fair"
	"github.com/postern-sdk/postern/gateway/plan"
)

// A Basis is why a request sees what it does of one table. It is for the
// operator, since a row filter may name columns and values that are hidden.
type Basis struct {
	Table   string
	Columns []string // each with its mask and conditions, if any
	Rows    string   // the row filter; empty means every row
	Lines   []int    // the policy lines that grant this
	Notes   []string // comparisons that never hold, because of their types
	Remote  string   // the SQL that its server would get, for a table on one
}

// Explain gives the basis for each table that a statement names, whether or not
// [Access.SQL] would accept it. A table that gives nothing has no Columns.
func (a *Access) Explain(ctx context.Context, sql string) []Basis {
	if a.gateway.screen(sql) != nil {
		return nil
	}
	gated, err := a.gateway.gate(fair.WithCaller(ctx, a.caller()), sql)
	if err != nil {
		return nil
	}
	q, _ := a.SQL(ctx, sql) // nil if it is refused
	var bases []Basis
	for _, name := range gated.Tables {
		basis := Basis{Table: name}
		if v, err := a.view(ctx, name); err == nil {
			basis = v.basis()
			if q != nil && q.recipes[v.stored.Name] != nil {
				basis.Remote = q.recipes[v.stored.Name].Remote
			}
		}
		if !slices.ContainsFunc(bases, func(b Basis) bool { return b.Table == basis.Table }) {
			bases = append(bases, basis)
		}
	}
	return bases
}

func (v *view) basis() Basis {
	basis := Basis{Table: v.stored.Name, Lines: v.granted.Lines, Notes: sortedSet(v.sql.Misfits)}
	if v.granted.Rows != nil {
		basis.Rows = plan.FormatPredicate(v.granted.Rows)
	}
	where := func(p plan.Predicate) string {
		if len(plan.Reads(p)) == 0 {
			return ""
		}
		return " where " + plan.FormatPredicate(p)
	}
	for _, c := range v.granted.Columns {
		text := list([]string{c.Name})
		switch {
		case c.Masked == nil:
			text += where(c.Clear)
		case c.Clear == nil:
			text += fmt.Sprintf(" as %v%s", c.Mask, where(c.Masked))
		default:
			text += fmt.Sprintf("%s, else as %v%s", where(c.Clear), c.Mask, where(c.Masked))
		}
		basis.Columns = append(basis.Columns, text)
	}
	return basis
}
