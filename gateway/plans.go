package gateway

import (
	"context"
	"errors"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/lower"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/table"
)

// Plan rewrites a plan and prepares it. Names match as they do in SQL.
//
// The rewritten plan becomes SQL over the same views, and passes the same gate.
// A Project that names a column which is not granted just leaves it out.
func (a *Access) Plan(ctx context.Context, p plan.Plan) (q *Query, err error) {
	err = a.inForeground(ctx, func(ctx context.Context) (err error) {
		q, err = a.preparePlan(ctx, p)
		return err
	})
	return q, err
}

func (a *Access) preparePlan(ctx context.Context, p plan.Plan) (*Query, error) {
	// Rewrite judges a plan's form before its names, and nothing else should
	// walk a plan that may be malformed.
	var refusal *plan.Refusal
	if _, err := plan.Rewrite(nil, allowSet{}, a.principal, p); errors.As(err, &refusal) && refusal.Reason == plan.MalformedPlan {
		return nil, &Error{Code: CodeInvalid, Message: err.Error(), Err: err}
	}
	q := &Query{access: a}
	catalog, allowed, visible := plan.Catalog{}, allowSet{}, map[string][]table.Column{}
	r := resolver{views: map[string]*view{}}
	for _, name := range plan.Relations(p) {
		v, err := a.view(ctx, name)
		if err != nil {
			return nil, err
		}
		r.views[name], q.views = v, append(q.views, v)
		catalog[v.stored.Name], allowed[v.stored.Name], visible[v.stored.Name] = names(v.stored.Columns), v.granted, v.sql.Columns
	}

	resolved, _ := r.plan(p)
	rewritten, err := plan.Rewrite(catalog, allowed, a.principal, resolved)
	if errors.As(err, &refusal) && refusal.Reason == plan.ForbiddenColumn {
		return nil, q.unknownColumn(ctx, "", refusal.Column)
	}
	var sql string
	if err == nil {
		sql, err = lower.Plan(rewritten, visible)
	}
	if err != nil {
		return nil, &Error{Code: CodeInvalid, Message: err.Error()}
	}
	if sql != "" {
		if q, err = a.prepare(ctx, sql); err != nil {
			return nil, err
		}
	}
	read := append(r.read, names(q.columns)...)
	q.reads = func(_, column string) bool { return slices.Contains(read, column) }
	if err := q.releasePlan(rewritten); err != nil {
		return nil, err
	}
	return q, nil
}

// A resolver respells a plan's names as the caller's views spell them, since
// plan.Rewrite compares exactly. It leaves a name that it cannot find as it is.
type resolver struct {
	views map[string]*view
	read  []string
}

func (r *resolver) name(columns []string, name string) string {
	if !slices.Contains(columns, name) {
		if i := slices.IndexFunc(columns, func(c string) bool { return ascii.Fold(c) == ascii.Fold(name) }); i >= 0 {
			name = columns[i]
		}
	}
	r.read = append(r.read, name)
	return name
}

func (r *resolver) names(columns, names []string) []string {
	return mapped(names, func(name string) string { return r.name(columns, name) })
}

// plan returns p respelled, and the names that the steps above it can use.
func (r *resolver) plan(p plan.Plan) (_ plan.Plan, columns []string) {
	switch p := p.(type) {
	case plan.Scan:
		v := r.views[p.Relation]
		return plan.Scan{Relation: v.stored.Name}, names(v.sql.Columns)
	case plan.Project:
		p.Input, columns = r.plan(p.Input)
		p.Columns = r.names(columns, p.Columns)
		return p, columns
	case plan.Filter:
		p.Input, columns = r.plan(p.Input)
		p.Where = r.predicate(columns, p.Where)
		return p, columns
	case plan.Join:
		var right []string
		p.Left, columns = r.plan(p.Left)
		p.Right, right = r.plan(p.Right)
		p.LeftKey, p.RightKey = r.name(columns, p.LeftKey), r.name(right, p.RightKey)
		return p, slices.Concat(columns, right)
	case plan.Aggregate:
		p.Input, columns = r.plan(p.Input)
		p.GroupBy, p.Measures = r.names(columns, p.GroupBy), slices.Clone(p.Measures)
		out := slices.Clone(p.GroupBy)
		for i, m := range p.Measures {
			p.Measures[i].Column, out = r.name(columns, m.Column), append(out, m.As)
		}
		return p, out
	case plan.Sort:
		p.Input, columns = r.plan(p.Input)
		p.Keys = mapped(p.Keys, func(key plan.SortKey) plan.SortKey {
			key.Column = r.name(columns, key.Column)
			return key
		})
		return p, columns
	case plan.Limit:
		p.Input, columns = r.plan(p.Input)
		return p, columns
	}
	return p, nil
}

func (r *resolver) predicate(columns []string, p plan.Predicate) plan.Predicate {
	term := func(p plan.Predicate) plan.Predicate { return r.predicate(columns, p) }
	switch p := p.(type) {
	case plan.Compare:
		p.Column = r.name(columns, p.Column)
		return p
	case plan.In:
		p.Column = r.name(columns, p.Column)
		return p
	case plan.IsNull:
		return plan.IsNull{Column: r.name(columns, p.Column)}
	case plan.IsTrue:
		return plan.IsTrue{Column: r.name(columns, p.Column)}
	case plan.Not:
		return plan.Not{Term: term(p.Term)}
	case plan.And:
		return plan.And(mapped(p, term))
	case plan.Or:
		return plan.Or(mapped(p, term))
	}
	return p
}

func mapped[T, U any](items []T, f func(T) U) []U {
	out := make([]U, len(items))
	for i, item := range items {
		out[i] = f(item)
	}
	return out
}
