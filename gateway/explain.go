package gateway

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/fair"
	"github.com/postern-sdk/postern/gateway/internal/lower"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/policy"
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
	Follows []string // what is known of each other table that the grants on it follow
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
		basis.Follows = a.explainFollows(ctx, name)
		if !slices.ContainsFunc(bases, func(b Basis) bool { return b.Table == basis.Table }) {
			bases = append(bases, basis)
		}
	}
	return bases
}

// explainFollows says which tables the grants on a table follow, and which of them give nothing.
func (a *Access) explainFollows(ctx context.Context, name string) (follows []string) {
	stored, _ := a.table(ctx, name)
	if stored == nil {
		return nil
	}
	granted := a.rights.Following(func(name string) []string {
		followed, err := a.gateway.lake.Table(ctx, name)
		switch name := policy.QuoteName(name); {
		case errors.Is(err, source.ErrNotFound):
			follows = append(follows, name+", which is not in the lake, so a grant that follows it gives nothing")
		case err != nil:
			follows = append(follows, name+", which cannot be read, so a grant that follows it gives nothing")
		default:
			follows = append(follows, name+", which the caller is not shown")
			return names(followed.Columns)
		}
		return nil
	}).View(stored.Name, names(stored.Columns), a.sinks, nil)
	return append(follows, a.misfitKeys(ctx, stored, followsOf(granted))...)
}

// misfitKeys describes each condition whose column cannot be compared with the key that it follows.
func (a *Access) misfitKeys(ctx context.Context, stored *source.Table, conditions []plan.InTable) (notes []string) {
	for _, in := range conditions {
		followed, err := a.gateway.lake.Table(ctx, in.Table)
		if err != nil {
			continue
		}
		if own, key := typeOf(stored, in.Column), typeOf(followed, in.Key); !lower.CanMatch(own, key) {
			notes = append(notes, fmt.Sprintf("%s in vain: its %s is %s, and %s is %s",
				policy.QuoteName(in.Table), policy.QuoteName(in.Key), key, policy.QuoteName(in.Column), own))
		}
		notes = append(notes, a.misfitKeys(ctx, followed, appendFollows(nil, in.Where))...)
	}
	return sortedSet(notes)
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
