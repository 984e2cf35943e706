//go:build integration

package corpus

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/corpus/internal/cases"
	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/gateway/token"
)

// A resultCase is a plan, a lake and a policy, and the rows that the model
// gives. Noninterference is proved of those rows, so it says something of the
// gateway only as far as the gateway gives the same.
type resultCase struct {
	Principal  string                      `json:"principal"`
	Catalog    plan.Catalog                `json:"catalog"`
	Policy     cases.Policy                `json:"policy"`
	RowFilters map[string]*cases.Predicate `json:"row_filters"`
	Tables     map[string][][]cases.Value  `json:"tables"`
	Plan       *cases.Plan                 `json:"plan"`

	Refusal bool            `json:"expected_refusal"`
	Columns []string        `json:"expected_columns"`
	Rows    [][]cases.Value `json:"expected_rows"`

	access *gateway.Access
}

func (o oracle) testRandomResults(t *testing.T) {
	const plansPerLake = 100
	var lake resultCase
	made := 0
	agree(t, o, "results", 3000, func(d dice) resultCase {
		if d.runnable = true; made%plansPerLake == 0 {
			lake = d.lake()
			lake.open(t)
		}
		made++
		c := lake
		c.Plan = d.plan(1 + d.IntN(4))
		return c
	}, func(c resultCase) []string {
		if len(c.Rows) == 0 || len(c.Columns) == 0 {
			return nil
		}
		return append(operations(c.Plan), "rows")
	}, map[string]float64{"rows": 0.15, "filter": 0.03, "join": 0.03, "aggregate": 0.03, "limit": 0.01})
}

func (d dice) lake() resultCase {
	c := resultCase{Principal: "p", Catalog: plan.Catalog{}, RowFilters: map[string]*cases.Predicate{}, Tables: map[string][][]cases.Value{}}
	for _, relation := range relationNames {
		columns := d.some(columnNames, 5, 5)
		c.Catalog[relation], c.Tables[relation] = columns, d.rows(8, len(columns))
		c.Policy.Grants = append(c.Policy.Grants, cases.Grant{Principal: "p", Relation: relation, Columns: d.some(columns, 4, 4)})
		if d.oneIn(2) {
			c.RowFilters[relation] = d.predicate(1, 1, d.column)
		}
	}
	return c
}

type trust struct {
	policy *policy.Policy
	key    ed25519.PublicKey
}

func (t trust) Policy() *policy.Policy                   { return t.policy }
func (t trust) PublicKeys() ([]ed25519.PublicKey, error) { return []ed25519.PublicKey{t.key}, nil }
func (trust) Revoked([]string) (bool, error)             { return false, nil }
func (trust) HashSecret() ([]byte, error)                { return nil, errors.New("no mask is in use") }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// writeTable adds a CSV file to the lake. No value may be empty or need quotes.
func writeTable(t *testing.T, lake gateway.Lake, name string, columns []table.Column, rows [][]cases.Value) {
	t.Helper()
	var header []string
	types := map[string]string{}
	for _, column := range columns {
		header = append(header, column.Name)
		types[column.Name] = column.Type
	}
	lines := []string{strings.Join(header, ",")}
	for _, values := range rows {
		fields := make([]string, len(values))
		for i, value := range values {
			if value.V != nil {
				fields[i] = fmt.Sprint(value.V)
			}
		}
		lines = append(lines, strings.Join(fields, ","))
	}
	writeText(t, filepath.Join(lake.Location, name+".csv"), strings.Join(lines, "\n")+"\n")
	lake.Text[name] = gateway.TextFormat{Header: new(true), Delimiter: ",", Types: types}
}

// openGateway puts a gateway in front of a lake, and gives a token for principal
// p. The caller closes the gateway.
func openGateway(t *testing.T, lake gateway.Lake, policyText string, moreSinks ...string) (*gateway.Gateway, *token.Token) {
	t.Helper()
	parsed, err := policy.Parse("case", []byte(policyText))
	must(t, err)
	public, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	config := gateway.Config{Lake: lake, Trust: trust{parsed, public}, Sinks: slices.Concat(sealedSinks, moreSinks), CacheDir: t.TempDir()}
	config.Workers.InProcess = true // hundreds of cases each have a gateway, and processes would add nothing to check
	g, err := gateway.Open(t.Context(), config)
	must(t, err)
	text, err := token.Mint(private, token.Claims{Principal: "p"})
	must(t, err)
	verified, err := g.Verify(text)
	must(t, err)
	return g, verified
}

// open writes the lake as CSV files and puts a gateway in front of it.
func (c *resultCase) open(t *testing.T) {
	lake := gateway.Lake{Location: t.TempDir(), Text: map[string]gateway.TextFormat{}}
	var src strings.Builder
	for _, g := range c.Policy.Grants {
		var columns []table.Column
		for _, name := range c.Catalog[g.Relation] {
			columns = append(columns, table.Column{Name: name, Type: "BIGINT"})
		}
		writeTable(t, lake, g.Relation, columns, c.Tables[g.Relation])
		line, err := cellGrant{Clear: g.Columns, Where: c.RowFilters[g.Relation]}.source(g.Relation, nil)
		must(t, err)
		src.WriteString(line)
	}
	g, verified := openGateway(t, lake, src.String())
	t.Cleanup(func() { must(t, g.Close()) })
	var err error
	c.access, err = g.Admit(verified, nil)
	must(t, err)
}

// turnedAway reports whether the gateway would not take a query, as against failing at it.
func turnedAway(err error) bool {
	failure, ok := errors.AsType[*gateway.Error](err)
	return ok && (failure.Refused() || failure.Code == gateway.CodeInvalid)
}

// runQuery gives the names of a query's columns, and its rows.
func runQuery(query *gateway.Query) (columns []string, rows [][]cases.Value, err error) {
	var text bytes.Buffer
	write := func(s *table.Stream) error { return s.WriteJSON(&text) }
	if _, err := query.Run(context.Background(), write); err != nil {
		return nil, nil, err
	}
	var result struct {
		Columns []table.Column
		Rows    [][]cases.Value
	}
	if err := json.Unmarshal(text.Bytes(), &result); err != nil {
		return nil, nil, fmt.Errorf("%w, in %s", err, &text)
	}
	for _, column := range result.Columns {
		columns = append(columns, column.Name)
	}
	return columns, result.Rows, nil
}

// rowTexts spells out rows so that they can be compared, with 1 apart from "1".
// Unless their order matters, it sorts them.
func rowTexts(rows [][]cases.Value, ordered bool) []string {
	texts := make([]string, len(rows))
	for i, values := range rows {
		text, _ := json.Marshal(values) // which cannot fail on a Value
		texts[i] = string(text)
	}
	if !ordered {
		slices.Sort(texts)
	}
	return texts
}

// Check runs the plan through the gateway.
func (c resultCase) Check() error {
	q, err := c.Plan.Build()
	if err != nil {
		return err
	}
	query, err := c.access.Plan(context.Background(), q)
	switch {
	case turnedAway(err) && (c.Refusal || c.filtersOnAbsentColumn(c.Plan)):
		return nil
	case err != nil:
		return err
	case c.Refusal:
		return errors.New("the gateway took a plan that the model refuses")
	}
	columns, rows, err := runQuery(query)
	if err != nil {
		return err
	}
	// Only a plan that ends in a limit fixes the order of its rows.
	ordered := c.Plan.Op == "limit"
	got, want := rowTexts(rows, ordered), rowTexts(c.Rows, ordered)
	// A result with no columns has no rows in the gateway.
	if !slices.Equal(columns, c.Columns) || len(c.Columns) > 0 && !slices.Equal(got, want) {
		return fmt.Errorf("got the columns %q and the rows %s", columns, got)
	}
	return nil
}

// The paper's rewriter accepts a filter on a column that was projected away.
// The model reads NULL there, and the gateway may call it a mistake.
func (c resultCase) filtersOnAbsentColumn(p *cases.Plan) bool {
	if p == nil {
		return false
	}
	q, _ := p.Build() // Check has built the whole of which this is a part
	if filter, ok := q.(plan.Filter); ok {
		granted := plan.Catalog{}
		for _, g := range c.Policy.Grants {
			granted[g.Relation] = g.Columns
		}
		has := plan.Schema(granted, filter.Input)
		if slices.ContainsFunc(plan.Reads(filter.Where), func(column string) bool { return !slices.Contains(has, column) }) {
			return true
		}
	}
	return slices.ContainsFunc([]*cases.Plan{p.Sub, p.Left, p.Right}, c.filtersOnAbsentColumn)
}
