package gateway

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// everyValue keeps DuckDB from writing equal intervals as one.
const everyValue = "DICTIONARY_SIZE_LIMIT 0"

// In each twin hiv splits the same rows another way. Equal values that can be told apart lie on both sides.
func partitionedTwins(t *testing.T, format string) (twins [2]*world) {
	for twin := range twins {
		w := newWorld(t, "", "")
		w.exec(fmt.Sprintf(`COPY (SELECT id, id %% 3 AS ward, if(id %% 4 = 1, '-0', '0')::DOUBLE AS zero, 10.0 ** (id %% 20) / 3 AS cost,
			if(id %% 4 = 1, INTERVAL 1 MONTH, INTERVAL 30 DAY) AS stay, (id %% 2 = %d)::INT AS hiv FROM range(60) r(id))
			TO '%s/t' (FORMAT %s, PARTITION_BY hiv%s)`, twin, w.dir, format, map[string]string{"parquet": ", " + everyValue}[format]))
		twins[twin] = w
	}
	return twins
}

var orderQueries = []string{
	"SELECT id, row_number() OVER () FROM t", "SELECT id FROM t LIMIT 3", "SELECT id FROM t WHERE ward = 1", "SELECT id FROM t ORDER BY ward LIMIT 3",
	"SELECT list(zero::VARCHAR) FROM t", "SELECT list(stay) FROM t", "SELECT min(zero)::VARCHAR, sum(cost) FROM t", "SELECT zero::VARCHAR, count(*) FROM t GROUP BY zero",
	"SELECT ward, first(id) FROM t GROUP BY 1", "FROM t a POSITIONAL JOIN t b",
}

// differences counts the queries that tell the twins apart.
func differences(twins [2]*world, grants string, order Order) (count int) {
	for i, w := range twins {
		w.setPolicy(grants)
		twins[i] = w.reopen(func(c *Config) { c.Lake.Order = map[string]Order{"T": order} })
	}
	for _, sql := range orderQueries {
		one, other := twins[0].ask(p, sql), twins[1].ask(p, sql)
		if !strings.HasPrefix(one, "{") {
			twins[0].Errorf("%s: %s", sql, one)
		}
		if one != other {
			count++
		}
	}
	return count
}

func TestAHiddenPartitionColumnDoesNotShowInTheOrder(t *testing.T) {
	const shown = "grant p on t { id, ward, zero, cost, stay"
	for _, format := range []string{"parquet", "csv"} {
		twins := partitionedTwins(t, format)
		for _, grants := range []string{
			shown + " }", shown + " } where id > 2", shown + ", hiv as bucket(10) }", shown + " }\ngrant p on t { id, hiv } to { file }",
			shown + " }\ngrant p on t { hiv } where id < 0",
		} {
			if n := differences(twins, grants, ""); n > 0 {
				t.Errorf("%s, %s: %d queries differ", format, grants, n)
			}
		}
		if n := differences(twins, shown+" }", OrderStored); n < 5 {
			t.Errorf("%s: with the order waived, only %d queries differ", format, n)
		}
	}
}

func TestTheOrderOfAnyTableCanBeHidden(t *testing.T) {
	twins := partitionedTwins(t, "parquet")
	for _, w := range twins {
		w.exec(fmt.Sprintf("COPY (FROM '%s/t/*/*.parquet' ORDER BY hiv) TO '%[1]s/t.parquet' (%s)", w.dir, everyValue))
		must(0, os.RemoveAll(filepath.Join(w.dir, "t")))
	}
	const grants = "grant p on t { id, ward, zero, cost, stay }"
	if stored, hidden := differences(twins, grants, ""), differences(twins, grants, OrderHidden); stored < 5 || hidden > 0 {
		t.Errorf("%d queries differ by default, and %d with the order hidden", stored, hidden)
	}
	config := twins[0].config
	config.Lake.Order = map[string]Order{"t": "Hidden"}
	if _, err := Open(t.Context(), config); err == nil || !strings.Contains(err.Error(), `"hidden" or "stored"`) {
		t.Errorf("a misspelled order gave %v", err)
	}
}

func TestAPartitionColumnInTheClearCostsNothing(t *testing.T) {
	w := partitionedTwins(t, "parquet")[0]
	w.setPolicy("grant p on t { id, HIV }")
	if w.wantRows(p, "SELECT id FROM t LIMIT 2", "1\n3\n"); len(w.extractFiles("open")) > 0 {
		t.Error("the table was extracted")
	}
}

func TestAHiddenFileDoesNotMoveTheRowsOfOthers(t *testing.T) {
	w := newWorld(t, "", "grant p on t { id } where id > 0")
	must(0, os.Mkdir(filepath.Join(w.dir, "t"), 0o700))
	w.exec(fmt.Sprintf("COPY (SELECT 1 AS id) TO '%s/t/b.parquet'; COPY (SELECT 2 AS id, 0 AS more) TO '%[1]s/t/c.parquet'", w.dir))
	w.wantRows(p, "FROM t", "1\n2\n")
	w.exec(fmt.Sprintf("COPY (SELECT 0 AS id, 0 AS more) TO '%s/t/a.parquet'", w.dir))
	w.reopen().wantRows(p, "FROM t", "1\n2\n")
}

func TestCheckSaysWhichTablesAreSorted(t *testing.T) {
	w := partitionedTwins(t, "parquet")[0]
	w.setPolicy(`grant whole on t { id, hiv }
		grant without on t { id }
		grant without on t { ward }
		grant masked on t { id, hiv as bucket(2) }
		grant sealed on t { id, hiv } to { file }
		grant sealed on t { id, ward }
		grant apart on t { hiv }
		grant apart on t { id } where id > 1`)
	for order, want := range map[Order][]int{"": {2, 4, 6}, OrderStored: nil, OrderHidden: {1, 2, 4, 5, 7}} {
		g := w.reopen(func(c *Config) { c.Lake.Order = map[string]Order{"t": order} })
		tables, _, _ := g.Catalog(t.Context())
		var lines []int
		for _, f := range g.Check(tables) {
			if f.Warning && strings.Contains(f.Message, "sorted") && strings.Contains(f.Message, "[tables.t]") {
				lines = append(lines, f.Line)
			}
		}
		if !slices.Equal(lines, want) {
			t.Errorf("with the order %q, the lines are %v, not %v", order, lines, want)
		}
	}
}
