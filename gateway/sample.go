package gateway

import (
	"context"
	"errors"
	"fmt"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/extract"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/table"
)

// These functions read rows under no grant, to draft or check a policy for the operator.
// No request leads here, and no cell that they read leaves the package.

const (
	sampleRows       = 1000
	sampleCharacters = 500 // of each cell
	columnsAtOnce    = 100
)

// errOwnRead stands in for the engine's words, which may quote a cell.
var errOwnRead = errors.New("its rows could not be read")

// sample gives the first values of some columns, as text, without those that are NULL or empty.
func (g *Gateway) sample(ctx context.Context, name string, columns []string) ([][]string, error) {
	recipe, err := g.ownRecipe(ctx, name, columns, plan.Limit{Input: plan.Scan{Relation: name}, Rows: sampleRows})
	if err != nil {
		return nil, err
	}
	var cells string
	for _, column := range columns {
		cells += fmt.Sprintf("left(TRY(%s::VARCHAR), %d), ", duck.Ident(column), sampleCharacters)
	}
	rows, err := g.readOwn(ctx, recipe, cells, "")
	if err != nil {
		return nil, err
	}
	values := make([][]string, len(columns))
	for i, vector := range rows.Vectors() {
		for row, text := range vector.Texts {
			if !vector.IsNull(row) && text != "" {
				values[i] = append(values[i], text)
			}
		}
	}
	return values, nil
}

// countValues counts a column's distinct values up to a limit, and the rows that have one of those.
// It finds none in a type that a source cannot group by, such as a list.
func (g *Gateway) countValues(ctx context.Context, name, column string, most int) (values int, rows int64, _ error) {
	count := plan.Measure{Func: plan.Count, As: column + " count"}
	groups := plan.Aggregate{Input: plan.Scan{Relation: name}, GroupBy: []string{column}, Measures: []plan.Measure{count}}
	recipe, err := g.ownRecipe(ctx, name, []string{column}, plan.Limit{Input: groups, Rows: most + 1}) // one may be NULL
	if err != nil || !recipe.Grouped {
		return 0, 0, err
	}
	found, err := g.readOwn(ctx, recipe, duck.Ident(count.As), "WHERE "+duck.Ident(column)+" IS NOT NULL")
	if err != nil {
		return 0, 0, err
	}
	for _, n := range found.Vectors()[0].Ints {
		rows += n
	}
	return found.Len(), rows, nil
}

func (g *Gateway) ownRecipe(ctx context.Context, name string, columns []string, p plan.Plan) (*extract.Recipe, error) {
	stored, err := g.lake.Table(ctx, name)
	if err != nil {
		return nil, errOwnRead
	}
	need := ownNeed(stored, columns, nil, p)
	need.Once = true
	recipe, err := extract.NewRecipe(need)
	if err != nil {
		return nil, errOwnRead
	}
	return recipe, nil
}

// readOwn writes a recipe's extract, and selects from that.
func (g *Gateway) readOwn(ctx context.Context, recipe *extract.Recipe, selects, where string) (*table.Table, error) {
	opened, err := g.open.extracts.Open(ctx, recipe, g.newBudget())
	if err != nil {
		return nil, errOwnRead
	}
	defer opened.Close()
	rows, err := g.open.engine.Query(ctx, g.open.extracts.Timeout, "SELECT "+selects+" FROM ("+opened.Select+") "+where)
	if err != nil {
		return nil, errOwnRead
	}
	return rows, nil
}
