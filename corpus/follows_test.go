//go:build integration

package corpus

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/corpus/internal/cases"
	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/table"
)

// A followCase is a row filter that follows other tables, and the rows that the model says it covers.
type followCase struct {
	Columns []string                   `json:"columns"` // of every table; the first numbers the rows
	Tables  map[string][][]cases.Value `json:"tables"`
	Table   string                     `json:"table"`
	Where   *rowFilter                 `json:"where"`

	Covered []bool `json:"expected_covered"`

	access *gateway.Access
}

type rowFilter struct {
	Op    string       `json:"op"`
	Col   string       `json:"col,omitempty"`
	Value *cases.Value `json:"value,omitempty"`
	Table string       `json:"table,omitempty"`
	Key   string       `json:"key,omitempty"`
	Left  *rowFilter   `json:"left,omitempty"`
	Right *rowFilter   `json:"right,omitempty"`
}

func (f *rowFilter) String() string {
	switch f.Op {
	case "in_table":
		return fmt.Sprintf("%s in (%s.%s where %v)", f.Col, f.Table, f.Key, f.Left)
	case "and", "or":
		return fmt.Sprintf("(%v %s %v)", f.Left, f.Op, f.Right)
	case "not":
		return fmt.Sprintf("not %v", f.Left)
	case "is_null":
		return f.Col + " is null"
	}
	return fmt.Sprintf("%s %s %v", f.Col, f.Op, f.Value.V)
}

func (d dice) rowFilter(depth int) *rowFilter {
	column := func() string { return pick(d, "a", "b") }
	switch roll := d.IntN(7); {
	case depth == 0 && roll == 0:
		return &rowFilter{Op: "is_null", Col: column()}
	case depth == 0:
		return &rowFilter{Op: pick(d, "=", "!=", "<", ">="), Col: column(), Value: new(d.value())}
	case roll < 3:
		return &rowFilter{Op: "in_table", Col: column(), Table: pick(d, relationNames...), Key: column(), Left: d.rowFilter(depth - 1)}
	case roll < 5:
		return &rowFilter{Op: "not", Left: d.rowFilter(depth - d.IntN(2))}
	}
	return &rowFilter{Op: pick(d, "and", "or"), Left: d.rowFilter(depth - 1), Right: d.rowFilter(d.IntN(depth))}
}

func (o oracle) testRandomFollows(t *testing.T) {
	var waiting []followCase
	agree(t, o, "follows", 1000, func(d dice) followCase {
		if d.runnable = true; len(waiting) == 0 {
			waiting = d.followCases(t, 50)
		}
		c := waiting[0]
		waiting = waiting[1:]
		return c
	}, func(c followCase) (tags []string) {
		if slices.Contains(c.Covered, true) && slices.Contains(c.Covered, false) {
			tags = append(tags, fmt.Sprint("some rows, following ", min(strings.Count(c.Where.String(), " in ("), 2)))
		}
		return tags
	}, map[string]float64{"some rows, following 1": 0.1, "some rows, following 2": 0.1})
}

// followCases makes cases on one lake. Each has a sink, and so a grant, to itself.
func (d dice) followCases(t *testing.T, count int) []followCase {
	lake := gateway.Lake{Location: t.TempDir(), Text: map[string]gateway.TextFormat{}}
	columns := []table.Column{{Name: "n", Type: "BIGINT"}, {Name: "a", Type: "BIGINT"}, {Name: "b", Type: "BIGINT"}}
	tables := map[string][][]cases.Value{}
	for _, name := range relationNames {
		for n, row := range d.rows(6, 2) {
			tables[name] = append(tables[name], append([]cases.Value{{V: int64(n)}}, row...))
		}
		writeTable(t, lake, name, columns, tables[name])
	}
	all := make([]followCase, count)
	var grants strings.Builder
	for i := range all {
		all[i] = followCase{Columns: []string{"n", "a", "b"}, Tables: tables, Table: pick(d, relationNames...), Where: d.rowFilter(2 + d.IntN(2))}
		fmt.Fprintf(&grants, "grant p on %s { n } where %v to { sink%d }\n", all[i].Table, all[i].Where, i)
	}
	sinks := make([]string, count)
	for i := range sinks {
		sinks[i] = fmt.Sprint("sink", i)
	}
	g, verified := openGateway(t, lake, grants.String(), sinks...)
	t.Cleanup(func() { must(t, g.Close()) })
	for i := range all {
		var err error
		all[i].access, err = g.Admit(verified, sinks[i:i+1])
		must(t, err)
	}
	return all
}

// Check asks the gateway which rows it shows.
func (c followCase) Check() error {
	query, err := c.access.SQL(context.Background(), "SELECT n FROM "+c.Table)
	if err != nil {
		return err
	}
	_, rows, err := runQuery(query)
	if err != nil {
		return err
	}
	shown := make([]bool, len(c.Covered))
	for _, row := range rows {
		shown[row[0].V.(int64)] = true
	}
	if !slices.Equal(shown, c.Covered) {
		return fmt.Errorf("where %v: got %v", c.Where, shown)
	}
	return nil
}
