// Package extract writes, keeps and checks extracts.
//
// An extract is a Parquet file with the visible part of one table. A caller's SQL
// runs on it in place of the table, and so never meets a hidden row or cell.
//
//	recipe.go  the plan passes plan.Rewrite, and the source takes what it can of it
//	choose.go  whether the extract has the view's every row, or only the plan's
//	whole.go   whole extracts, which many queries share
//	pieces.go  a table that is read a piece at a time
//	store.go   writing one, and keeping it in the cache
package extract

import (
	"github.com/postern-sdk/postern/gateway/internal/pushdown"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/table"
)

// A Need is what one query needs of one table.
type Need struct {
	source.Request
	Table *source.Table
	// Plan reads this table alone, and keeps every row that the query needs.
	Plan plan.Plan
	// OnlyTable says that the query reads no other table, and Form what it does with this one.
	OnlyTable bool
	Form      pushdown.Form
	// Once says that no later query could use the extract, so it is not kept.
	Once bool
}

// A Recipe says how to write an extract. Making one reads no row.
type Recipe struct {
	Need
	source.Taken
	source.Rows

	manyRows bool // the extract is known to be large
}

// NewRecipe is the only way to a statement on a source: through the rewriter.
func NewRecipe(need Need) (*Recipe, error) {
	name := need.Table.Name
	catalog, grant := plan.Catalog{}, plan.Grant{Relation: name}
	for _, column := range need.Table.Columns {
		catalog[name] = append(catalog[name], column.Name)
	}
	for _, column := range need.View.Columns {
		grant.Columns = append(grant.Columns, column.Name)
	}
	rewritten, err := plan.Rewrite(catalog, plan.NewPolicy(grant), "", need.Plan)
	if err != nil { // SQL can hold more conditions than a plan may
		need.Plan, need.Form = plan.Scan{Relation: name}, pushdown.Other
		if rewritten, err = plan.Rewrite(catalog, plan.NewPolicy(grant), "", need.Plan); err != nil {
			return nil, err
		}
	}
	release, err := need.Table.Release(need.Request)
	if err != nil {
		return nil, err
	}
	taken := source.Offer(rewritten, release)
	return &Recipe{Need: need, Taken: taken, Rows: release.Finish()}, nil
}

// Columns returns the columns that the query finds in the extract.
// If it only counts the rows, there is one that stands in for the view's first.
func (r *Recipe) Columns() []table.Column {
	if columns := r.Selection.Columns(); len(columns) > 0 {
		return columns
	}
	return []table.Column{{Name: r.View.Columns[0].Name, Type: "BOOLEAN"}}
}

// fleeting reports whether the extract is written for one query. Another machine's rows have no version.
func (r *Recipe) fleeting() bool { return r.Once || r.Fetch != nil }

func (r *Recipe) stored() (names []string) {
	for _, column := range r.Selection.Columns() {
		names = append(names, column.Name)
	}
	return names
}
