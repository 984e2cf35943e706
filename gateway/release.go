package gateway

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/engine"
	"github.com/postern-sdk/postern/gateway/internal/extract"
	"github.com/postern-sdk/postern/gateway/internal/lower"
	"github.com/postern-sdk/postern/gateway/internal/pushdown"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/internal/sqlgate"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/table"
)

// extracted lists the views that are served from extracts.
func (q *Query) extracted() []*view { return slices.DeleteFunc(slices.Clone(q.views), (*view).inPlace) }

// choosesFiles reports whether a view is read in place, from just the files that the query needs.
func (v *view) choosesFiles() bool { return v.inPlace() && v.stored.Read != nil }

// findWanted works out by what each such view's files can be chosen.
func (q *Query) findWanted(rowsOf func(*view) plan.Plan, fromSQL bool) {
	q.wanted = map[string]plan.And{}
	for _, v := range q.views {
		if !v.choosesFiles() {
			continue
		}
		// With no recipe, every file is read.
		if recipe, err := extract.NewRecipe(q.need(v, rowsOf(v), fromSQL)); err == nil {
			_, q.wanted[v.stored.Name] = recipe.Selection.Needs()
		}
	}
}

func (q *Query) need(v *view, p plan.Plan, fromSQL bool) extract.Need {
	reads := func(column string) bool { return q.reads(v.stored.Name, column) }
	return extract.Need{
		Request: source.Request{View: v.granted, HashKey: v.hashKey, Reads: reads, FromSQL: fromSQL, HiddenOrder: v.hiddenOrder},
		Table:   v.stored, Plan: p, OnlyTable: len(q.views) == 1,
	}
}

// setRecipe decides what goes into a table's extract.
func (q *Query) setRecipe(need extract.Need) (*extract.Recipe, error) {
	recipe, err := extract.NewRecipe(need)
	if err != nil {
		return nil, q.access.sourceFailure(need.Table.Name, err)
	}
	recipes := map[string]*extract.Recipe{} // a new one, since a copy of q may share the old
	maps.Copy(recipes, q.recipes)
	recipes[need.Table.Name], q.recipes = recipe, recipes
	return recipe, nil
}

// columnsOf returns the columns that the compute statement finds under a view's name.
func (q *Query) columnsOf(v *view) []table.Column {
	if recipe := q.recipes[v.stored.Name]; recipe != nil {
		return recipe.Columns()
	}
	return v.sql.Columns
}

// releasePlan finds the recipes for a rewritten plan.
func (q *Query) releasePlan(p plan.Plan) error {
	if q.sql == "" {
		return nil
	}
	q.findWanted(func(v *view) plan.Plan { return pushdown.Branch(p, v.stored.Name) }, false)
	for _, v := range q.extracted() {
		recipe, err := q.setRecipe(q.need(v, pushdown.Branch(p, v.stored.Name), false))
		if err != nil {
			return err
		}
		if recipe.Grouped {
			p = pushdown.WithoutGrouping(p, v.stored.Name)
		}
	}
	columns := map[string][]table.Column{}
	for _, v := range q.views {
		columns[v.stored.Name] = q.columnsOf(v)
	}
	var err error
	if q.compute, err = lower.Plan(p, columns); err != nil {
		return &Error{Code: CodeInvalid, Message: err.Error()}
	}
	return nil
}

// releaseSQL finds the recipes for a statement.
func (q *Query) releaseSQL(ctx context.Context) (err error) {
	if len(q.extracted()) == 0 && !slices.ContainsFunc(q.views, (*view).choosesFiles) {
		return nil
	}
	tree := q.gated.tree
	if tree == "" {
		if tree, err = q.access.gateway.stubs.Parse(ctx, q.sql); err != nil {
			return q.access.engineFailure(ctx, err)
		}
	}
	if err = q.split(ctx, tree, true); errors.Is(err, errRegroup) {
		q.compute = q.sql
		return q.split(ctx, tree, false)
	}
	return err
}

// errRegroup means that a statement cannot be turned on its tables' groups.
var errRegroup = errors.New("the edited statement is not the caller's")

// split gives each table its part of the statement: its groups if group is set
// and the source takes them, and otherwise its rows.
func (q *Query) split(ctx context.Context, tree string, group bool) error {
	statement, err := pushdown.Read(tree)
	if err != nil {
		return q.access.engineFailure(ctx, err)
	}
	q.findWanted(func(v *view) plan.Plan { return statement.Rows(v.stored.Name, names(v.sql.Columns)) }, true)
	edited := false
	for _, v := range q.extracted() {
		if group && q.takeGroups(statement, v) {
			edited = true
			continue
		}
		name, columns := v.stored.Name, names(v.sql.Columns)
		need := q.need(v, statement.Rows(name, columns), true)
		need.Form = statement.Form(name, columns)
		if _, err := q.setRecipe(need); err != nil {
			return err
		}
	}
	if edited {
		return q.regroup(ctx, statement)
	}
	return nil
}

// takeGroups has a table's source group it, if it can, and edits the statement to suit.
func (q *Query) takeGroups(statement *pushdown.Statement, v *view) bool {
	trial, err := v.stored.Release(q.need(v, nil, true).Request)
	if err != nil {
		return false // the recipe for its rows reports this
	}
	// Finer groups spare a network. On this machine they can cost more than the rows would.
	splits := func(column string) bool {
		return v.stored.OnServer() || slices.ContainsFunc(v.sql.Columns, func(c table.Column) bool {
			return c.Name == column && lower.HasFewValues(c.Type)
		})
	}
	groups, edit := statement.Groups(v.stored.Name, names(v.sql.Columns), trial.Filter, splits)
	if groups == nil {
		return false
	}
	if recipe, err := q.setRecipe(q.need(v, groups, true)); err != nil || !recipe.Grouped {
		return false
	}
	edit()
	return true
}

// regroup computes with an edited statement, if it passes the gate, names what
// the caller's does, and gives the same types.
func (q *Query) regroup(ctx context.Context, statement *pushdown.Statement) error {
	g := q.access.gateway
	tree, err := statement.Tree()
	if err != nil {
		return errRegroup
	}
	sql, err := g.stubs.Unparse(ctx, tree)
	if err != nil {
		return q.regroupFailure(ctx, err)
	}
	selects := make([]string, len(q.columns))
	for i, column := range q.columns {
		selects[i] = fmt.Sprintf("#%d AS %s", i+1, duck.Ident(column.Name))
	}
	q.compute = "SELECT " + strings.Join(selects, ", ") + " FROM (" + sql + ")"
	gated, err := g.gate(ctx, q.compute)
	if err != nil {
		return q.regroupFailure(ctx, err)
	}
	same := func(a, b []string) bool { return slices.Equal(sortedSet(slices.Clone(a)), sortedSet(slices.Clone(b))) }
	if !same(gated.Tables, q.gated.Tables) || !same(gated.CTEs, q.gated.CTEs) {
		return errRegroup
	}
	stmt := q.statement("stubs ", sql, func(v *view) engine.Object { return stub(v.stored.Name, q.columnsOf(v)) })
	columns, err := g.bind(ctx, engine.Unoptimized(stmt))
	if err == nil && !slices.EqualFunc(columns, q.columns, func(a, b table.Column) bool { return a.Type == b.Type }) {
		return errRegroup
	}
	return q.regroupFailure(ctx, err)
}

// regroupFailure tells a statement that will not do from an engine that is busy.
func (q *Query) regroupFailure(ctx context.Context, err error) error {
	_, refused := errors.AsType[*sqlgate.Refusal](err)
	_, failed := errors.AsType[*duck.Error](err)
	switch {
	case refused || failed:
		return errRegroup
	case err != nil:
		return q.access.engineFailure(ctx, err)
	}
	return nil
}
