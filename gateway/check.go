package gateway

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/lower"
	"github.com/postern-sdk/postern/gateway/internal/personal"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/policy"
)

// Check holds the policy in force against the tables that [Gateway.Catalog] gave. It reads no row.
//
// To the findings of [policy.Policy.Check] it adds those that depend on a column's type or on
// a table's files, and the tables that are sorted to hide their order.
func (g *Gateway) Check(tables []TableInfo) []policy.Finding {
	return g.check(g.config.Trust.Policy(), tables, func(string, string) bool { return false })
}

// CheckRows is [Gateway.Check], but also counts the values of each column that is hashed for a model.
// It is for the operator, since its findings tell something of hidden cells.
func (g *Gateway) CheckRows(ctx context.Context, tables []TableInfo) ([]policy.Finding, error) {
	var failure error
	counted := map[[2]string]bool{}
	findings := g.check(g.config.Trust.Policy(), tables, func(table, column string) bool {
		key := [2]string{table, column}
		if _, done := counted[key]; !done && failure == nil {
			counted[key], failure = g.hasFewValues(ctx, table, column)
		}
		return counted[key]
	})
	return findings, failure
}

// hasFewValues reports whether a column's values could be told apart by how often each comes.
func (g *Gateway) hasFewValues(ctx context.Context, table, column string) (bool, error) {
	values, rows, err := g.countValues(ctx, table, column, personal.FewValues+1)
	if err != nil {
		return false, fmt.Errorf("the hashed column %q of %q was not checked: %w", column, table, err)
	}
	return personal.AreFew(table, column, values, rows), nil
}

func (g *Gateway) check(current *policy.Policy, tables []TableInfo, hasFewValues func(table, column string) bool) []policy.Finding {
	catalog, known := plan.Catalog{}, newTableIndex(tables)
	for _, t := range tables {
		catalog[t.Name] = mapped(t.Columns, func(c ColumnInfo) string { return c.Name })
	}
	findings := current.Check(catalog, g.config.Sinks)
	findings = append(findings, current.CheckColumns(func(table, name string, hashed bool) policy.ColumnFacts {
		t, column := known.find(table, name)
		facts := policy.ColumnFacts{Type: column.Type, Class: lower.Class(column.Type), Unreadable: t.Problem != ""}
		facts.Absent = slices.ContainsFunc(t.absent, func(absent string) bool { return ascii.Fold(absent) == ascii.Fold(name) })
		if hashed && column.Name != "" {
			facts.FewValues = column.Type == "BOOLEAN" || hasFewValues(t.Name, column.Name)
		}
		return facts
	})...)
	for _, use := range current.Uses() {
		if _, column := known.find(use.Table, use.Name); column.Name != "" {
			findings = append(findings, checkType(use, column.Type)...)
		}
	}
	flows := sync.OnceValue(current.Flows)
	for _, t := range tables {
		if len(t.partitions) > 0 || g.orders[ascii.Fold(t.Name)] != "" {
			findings = append(findings, g.checkOrder(t, flows())...)
		}
	}
	slices.SortStableFunc(findings, func(a, b policy.Finding) int {
		return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
	})
	return slices.DeleteFunc(slices.Compact(findings), current.Accepts)
}

// checkType finds a mask or a comparison that does not suit its column's type.
func checkType(use policy.Use, typ string) []policy.Finding {
	doubt, certain := lower.Judge(use, typ)
	if doubt == "" {
		return nil
	}
	name := policy.QuoteName(use.Name)
	message := fmt.Sprintf("%.80s is %.80s, so %s", name, typ, doubt)
	return []policy.Finding{{Line: use.Line, Column: use.Column, Message: message, Warning: !certain, Name: "type " + name}}
}

// A tableIndex finds tables and columns by their folded names.
type tableIndex struct {
	tables  map[string]TableInfo
	columns map[[2]string]ColumnInfo
}

func newTableIndex(tables []TableInfo) tableIndex {
	x := tableIndex{tables: map[string]TableInfo{}, columns: map[[2]string]ColumnInfo{}}
	for _, t := range tables {
		x.tables[ascii.Fold(t.Name)] = t
		for _, c := range t.Columns {
			x.columns[[2]string{ascii.Fold(t.Name), ascii.Fold(c.Name)}] = c
		}
	}
	return x
}

// find gives zero for what is not there.
func (x tableIndex) find(table, column string) (TableInfo, ColumnInfo) {
	return x.tables[ascii.Fold(table)], x.columns[[2]string{ascii.Fold(table), ascii.Fold(column)}]
}
