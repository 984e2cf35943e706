//go:build integration

package corpus

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/corpus/internal/cases"
	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/gateway/token"
)

// A viewCase is one query on a table with masks and overlapping grants, and the
// rows that the model gives. The query is there twice, as a plan and as SQL.
type viewCase struct {
	Table       *grantedTable `json:"table"`
	Sinks       []string      `json:"sinks"`
	TextColumns []string      `json:"text_columns"` // clear in some rows and masked in others
	Plan        *cases.Plan   `json:"plan"`
	SQL         string        `json:"sql"`
	Ordered     bool          `json:"ordered"` // the query leaves no tie between rows that differ

	Refusal bool            `json:"expected_refusal"`
	Columns []string        `json:"expected_columns"`
	Rows    [][]cases.Value `json:"expected_rows"`

	server *tableServer
	tags   []string // what the case puts to the test
}

// A grantedTable is the table t, and the policy for it.
type grantedTable struct {
	Columns []string        `json:"columns"`
	Rows    [][]cases.Value `json:"rows"`
	Grants  []cellGrant     `json:"grants"`
	Masks   map[string]mask `json:"masks"` // by column, for the grants that mask it
}

func (g *grantedTable) policyText(t *testing.T) string {
	var text strings.Builder
	for _, grant := range g.Grants {
		line, err := grant.source("t", g.Masks)
		must(t, err)
		text.WriteString(line)
	}
	return text.String()
}

// Each table gets requests for several sets of sinks, which take turns on one
// gateway. So whatever the gateway keeps from one query must be right for the next.
func (o oracle) testRandomViews(t *testing.T) {
	const queriesPerTable, requestsPerTable = 20, 3
	server := &tableServer{t: t}
	defer server.close()
	var requests []request
	made := 0
	generate := func(d dice) viewCase {
		if made%queriesPerTable == 0 {
			granted := d.grantedTable()
			requests = several(d, requestsPerTable, requestsPerTable, func() request { return d.request(t, granted) })
		}
		made++
		c := d.viewCase(pick(d, requests...))
		c.server = server
		return c
	}
	tags := func(c viewCase) []string {
		switch {
		case c.Refusal:
			return []string{"refused"}
		case len(c.Rows) == 0:
			return nil
		}
		return slices.Concat(c.tags, operations(c.Plan))
	}
	agree(t, o, "views", 2000, generate, tags, map[string]float64{
		"open": 0.15, "sealed": 0.15, "refused": 0.01,
		"row filter": 0.2, "clear or NULL": 0.2, "masked or NULL": 0.1, "clear or masked": 0.2,
		"first": 0.1, "last": 0.1, "bucket": 0.1,
		"filter": 0.15, "aggregate": 0.1, "limit": 0.05, "join": 0.02,
	})
}

// A tableServer keeps a gateway open for as long as the cases are about one table.
type tableServer struct {
	t       *testing.T
	table   *grantedTable
	gateway *gateway.Gateway
	token   *token.Token
}

func (s *tableServer) admit(granted *grantedTable, sinks []string) (*gateway.Access, error) {
	if granted != s.table {
		s.close()
		var columns []table.Column
		for _, name := range granted.Columns {
			columns = append(columns, table.Column{Name: name, Type: storedTypes[name]})
		}
		lake := gateway.Lake{Location: s.t.TempDir(), Text: map[string]gateway.TextFormat{}}
		writeTable(s.t, lake, "t", columns, granted.Rows)
		s.gateway, s.token = openGateway(s.t, lake, granted.policyText(s.t))
		s.table = granted
	}
	return s.gateway.Admit(s.token, sinks)
}

func (s *tableServer) close() {
	if open := s.gateway; open != nil {
		s.gateway = nil
		must(s.t, open.Close())
	}
}

var errWrongAnswer = errors.New("the gateway's answer is not the model's")

// Check runs the query through the gateway, as SQL and as a plan.
func (c viewCase) Check() error {
	access, err := c.server.admit(c.Table, c.Sinks)
	if err != nil {
		return err
	}
	if err := c.compare(access.SQL(context.Background(), c.SQL)); err != nil {
		return fmt.Errorf("as SQL: %w", err)
	}
	q, err := c.Plan.Build()
	if err != nil {
		return err
	}
	if err := c.compare(access.Plan(context.Background(), q)); err != nil {
		return fmt.Errorf("as a plan: %w", err)
	}
	return nil
}

func (c viewCase) compare(query *gateway.Query, err error) error {
	// The model lets a table with no granted column through, and the gateway refuses it.
	wantRefusal := c.Refusal || len(c.Columns) == 0
	switch {
	case wantRefusal && turnedAway(err):
		return nil
	case err != nil:
		return err
	case wantRefusal:
		return fmt.Errorf("%w: it took a query that it should refuse", errWrongAnswer)
	}
	columns, rows, err := runQuery(query)
	if err != nil {
		return err
	}
	got, want := rowTexts(rows, c.Ordered), rowTexts(c.Rows, c.Ordered)
	if !slices.Equal(columns, c.Columns) || !slices.Equal(got, want) {
		return fmt.Errorf("%w: it has the columns %q and the rows %s", errWrongAnswer, columns, got)
	}
	return nil
}
