package gateway

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// twinColumns gives each column's type, some tame values and some that make
// functions throw. Visible cells are tame, or nearly; hidden ones are anything.
var twinColumns = []struct {
	name, typ  string
	tame, wild []string
}{
	{"n", "BIGINT", []string{"1", "2", "3", "40"}, []string{"0", "-1", "9223372036854775807", "-9223372036854775808", "NULL"}},
	{"i", "INTEGER", []string{"1", "2", "3"}, []string{"0", "-7", "2147483647", "-2147483648", "NULL"}},
	{"f", "DOUBLE", []string{"0.5", "0.25", "1"}, []string{"'NaN'", "'inf'", "-1e308", "1e308", "0", "NULL"}},
	{"m", "DECIMAL(18,2)", []string{"1.50", "12.25"}, []string{"9999999999999999.99", "-9999999999999999.99", "0", "NULL"}},
	{"s", "VARCHAR", []string{"'1'", "'2'", "'31415'"}, []string{"'secret'", "''", "'('", "'{'", "'é%'", "'99999999999999999999'", "NULL"}},
	{"d", "DATE", []string{"'2024-01-01'", "'2024-03-05'"}, []string{"'infinity'", "'5000000-01-01'", "'0001-01-01 (BC)'", "NULL"}},
	{"l", "INTEGER[]", []string{"[1, 2]", "[3, 4]"}, []string{"[]", "[NULL]", "[2147483647, 2147483647, 0]", "NULL"}},
	{"r", "STRUCT(a INTEGER, b VARCHAR)", []string{"{'a': 1, 'b': '2'}"}, []string{"{'a': 0, 'b': 'secret'}", "{'a': 2147483647, 'b': NULL}", "NULL"}},
}

func pick[T any](r *rand.Rand, items []T) T { return items[r.IntN(len(items))] }

// A twinGrant is a grant whose meaning the test works out for itself.
type twinGrant struct {
	zones   []int // the rows that it covers; nil for all
	columns map[string]string
	toFile  bool
}

// twins returns a random policy, and the set-up of two lakes that differ in
// every way that the policy hides from the model: in rows, and in cells.
// With follow, its row filters reach the same rows through other tables.
func twins(r *rand.Rand, follow bool) (grants string, setups [2]string) {
	var all []twinGrant
	for range 1 + r.IntN(3) {
		g := twinGrant{columns: map[string]string{"id": ""}, toFile: len(all) > 0 && r.IntN(4) == 0}
		where := ""
		if r.IntN(8) > 0 {
			z := r.IntN(3)
			g.zones = [][]int{{z}, {z, z + 1}, {0, 1}}[z]
			where = []string{"where zone = 0", "where zone in (1, 2)", "where not (zone >= 1.5)"}[z]
			if follow {
				where = []string{
					"where zone in (zones.z where owner = 100)",
					"where zone in (zones.z where owner in (owners.id where home in (1, 2)))",
					"where zone not in (zones.z where owner not in (owners.id where home < 2))",
				}[z]
			}
			if r.IntN(3) > 0 { // over two columns, a filter does not go into the scan
				where += " or id < 0"
			}
		}
		list := "id"
		for _, c := range twinColumns {
			if r.IntN(5) > 0 {
				g.columns[c.name] = ""
				if mask := map[string]string{"s": " as last(2)", "n": " as bucket(10)"}[c.name]; r.IntN(3) == 0 {
					g.columns[c.name] = mask
				}
				list += ", " + c.name + g.columns[c.name]
			}
		}
		grants += fmt.Sprintf("grant p on t { %s } %s %s\n", list, where, map[bool]string{true: "to { file }"}[g.toFile])
		all = append(all, g)
	}
	// sight is 2 for a clear cell, 1 for a masked one and 0 for a hidden one.
	sight := func(zone int, column string) (most int) {
		for _, g := range all {
			if mask, has := g.columns[column]; has && !g.toFile && (g.zones == nil || slices.Contains(g.zones, zone)) {
				most = max(most, 2-min(len(mask), 1))
			}
		}
		return most
	}

	var rows [2][]string
	for id := range 40 {
		zone := r.IntN(5)
		visible := make([]string, len(twinColumns))
		for c, column := range twinColumns {
			if visible[c] = pick(r, column.tame); r.IntN(60) == 0 {
				visible[c] = pick(r, column.wild)
			}
		}
		for twin := range rows {
			copies := 1
			if sight(zone, "id") == 0 { // the second lake has far more hidden rows, and the first often none
				copies = r.IntN(2 + 8*twin)
			}
			for range copies {
				row := fmt.Sprintf("(%d, %d", id, zone)
				for c, column := range twinColumns {
					value := visible[c]
					switch seen := sight(zone, column.name); {
					case seen == 0:
						value = pick(r, [][]string{column.tame, column.wild}[twin])
					case seen == 1 && column.name == "s":
						value = []string{"'12345'", "'secret45'"}[twin]
					case seen == 1:
						value = []string{"11", "19"}[twin]
					}
					row += fmt.Sprintf(", (%s)::%s", value, column.typ)
				}
				rows[twin] = append(rows[twin], row+")")
			}
		}
	}
	for twin := range rows {
		setups[twin] = "CREATE TABLE t AS FROM (VALUES " + strings.Join(rows[twin], ", ") + ") AS v(id, zone, n, i, f, m, s, d, l, r)"
		if follow {
			setups[twin] += followedZones(r, twin)
		}
	}
	return grants, setups
}

// throwing are expressions that fail on some values.
var throwing = []string{
	"s::INT", "n + 1", "n * i", "100 // i", "i::TINYINT", "m::INT", "m * m", "f::INT", "ln(f)", "sqrt(i)", "abs(n)", "year(d::TIMESTAMP)",
	"epoch_ns(make_date(2200 + i, 1, 1))", "len(chr(i))", "len(s::JSON)", "regexp_matches('a', s)::INT", "l[1] + l[2]", "(l::INT[2])[1]", "r.b::INT", "10 // r.a",
	"CASE WHEN s = 'secret' THEN error(s) ELSE 1 END", "list_sum([x + 1 FOR x IN l])", "len(repeat('x', n))", "zone", "length(s)", "n",
	"r.a::TINYINT", "(r::STRUCT(a TINYINT, b INT)).b", "l[1]::TINYINT", "n::UTINYINT", "(s->>'a')::INT", "strlen(s::BLOB::VARCHAR)", "date_diff('microsecond', d, DATE '2020-01-01')",
	"(s LIKE 'sec!' ESCAPE '!')::INT",
}

var twinShapes = []string{
	"SELECT id, $e FROM t ORDER BY id", "SELECT * FROM t WHERE $e > 1 ORDER BY id", "SELECT id FROM t WHERE id < 20 AND $e > 0 ORDER BY id",
	"SELECT id FROM t WHERE $e = 2 OR id = 3 ORDER BY id", "SELECT count(*), min($e), max($e) FROM t", "SELECT $e AS k, count(*) FROM t GROUP BY ALL ORDER BY ALL",
	"SELECT id FROM t ORDER BY $e DESC, id LIMIT 3", "SELECT id, max($e) OVER (ORDER BY id) FROM t ORDER BY id", "SELECT DISTINCT $e FROM t ORDER BY 1",
	"SELECT id FROM t JOIN range(3) ON $e = range ORDER BY ALL", "SELECT range FROM range(4) WHERE range IN (SELECT $e FROM t) ORDER BY 1",
	"SELECT range, (SELECT count(*) FROM t WHERE $e > range) FROM range(3) ORDER BY 1", "WITH c AS (FROM t) SELECT count(*) FROM c WHERE $e > 1",
	"SELECT x FROM (SELECT $e AS x FROM t UNION ALL SELECT 1) WHERE x > 0 ORDER BY 1", "SELECT id FROM t QUALIFY row_number() OVER (ORDER BY $e, id) = 1",
	"SELECT a.id FROM t a JOIN (SELECT $e AS x FROM t) b ON a.id = b.x ORDER BY 1", "SELECT count(*) FROM range(30) JOIN t ON id = range WHERE $e > 0",
	"SELECT column_name, min, max, count FROM (SUMMARIZE SELECT $e AS x, id FROM t)", "SELECT count(*), $e FROM t WHERE id < 0 GROUP BY ALL", "DESCRIBE SELECT $e, * FROM t",
	"SELECT count(*) FROM t WHERE $e IN (1, 2, 3, 5, 7, 9, 11)", "SELECT count(*) FROM t WHERE $e NOT IN (1, 3, 5, 7, 9, 11, 13) AND id < 30",
	"SELECT $e FROM t ORDER BY 1", "SELECT sum(x), avg(x) FROM (SELECT $e AS x, id FROM t) JOIN range(40) ON id = range", "SELECT *, $e AS x FROM t ORDER BY id LIMIT 50",
	"SELECT id FROM range(40) LEFT JOIN t ON id = range AND $e > 1 ORDER BY ALL", "SELECT id, u FROM t, unnest([$e]) AS x(u) ORDER BY id", "SELECT arg_max(id, $e + id / 100), count(DISTINCT $e) FROM t",
	// These read the table twice.
	"SELECT id, $e FROM t JOIN (SELECT id FROM t) USING (id) ORDER BY id", "SELECT count(*) FROM t, (SELECT id AS k FROM t) WHERE $e = k",
	"SELECT k, sum($e) FROM t, (SELECT id % 3 AS k FROM t) WHERE id = k GROUP BY k ORDER BY k", "SELECT count(*) FROM t, (SELECT id AS k FROM t) WHERE $e + k > 3 AND id = k",
	"WITH c AS MATERIALIZED (FROM t) SELECT count(*) FROM c, (SELECT id AS k FROM c WHERE $e > 0) WHERE id = k AND $e > 1", "SELECT id FROM t WHERE id IN (SELECT $e FROM t) ORDER BY id",
	"WITH c AS (SELECT id, $e AS x FROM t) SELECT count(*) FROM c, (SELECT id AS k FROM t) WHERE x = k AND k IN (1, 2, 3, 5, 7, 9, 11)",
	// These are written with a cross product.
	"SELECT count(*), max($e) FROM t, (SELECT id AS j FROM t), (SELECT id AS k FROM t) WHERE id = k AND j = k + 1 AND $e > 1",
	"SELECT id, $e AS x FROM t, (SELECT id AS j FROM t WHERE $e IN (1, 2, 3, 5, 7, 9, 11)), (SELECT id AS k, id % 3 AS z FROM t) WHERE id = k AND j = z ORDER BY ALL",
	"SELECT count(*) FROM t, (SELECT id AS k FROM t) WHERE (id = k AND $e > 1) OR (id = k + 1 AND $e > 2)", "SELECT k, (SELECT max($e) FROM t WHERE id = k) FROM (SELECT id AS k FROM t) ORDER BY k",
}

// looseShapes leave the engine to choose the order of the rows, or which rows it meets at all.
var looseShapes = []string{
	"SELECT id, $e FROM t", "SELECT id, row_number() OVER () FROM t WHERE $e > 0", "SELECT $e, count(*) FROM t GROUP BY 1", "SELECT DISTINCT $e FROM t",
	"SELECT i, count(*), sum(f) FROM t GROUP BY 1", "SELECT id FROM t ORDER BY i LIMIT 4", "SELECT list($e) FROM t", "SELECT * FROM t WHERE i = 2",
	"SELECT id, k FROM t, (SELECT id % 5 AS k FROM t) WHERE $e = k LIMIT 9", "SELECT id FROM t USING SAMPLE 50% (bernoulli, 3)",
	"SELECT id FROM t WHERE $e > 0 LIMIT 1", "SELECT $e FROM t LIMIT 2", "SELECT $e FROM t WHERE id = 7", "SELECT id FROM t WHERE id > 30 AND $e > 0 LIMIT 1",
	"SELECT EXISTS (FROM t WHERE $e > 0)", "SELECT id FROM t WHERE if(id = 39, 'x', '1')::INT > $e LIMIT 1",
}

var twinSeeds = flag.Uint64("twins", 8, "how many pairs of lakes TestTwinLakes makes; half as many again follow other tables")

// The first promise: what is not granted has no effect on anything the agent gets.
func TestTwinLakes(t *testing.T) {
	outcomes := map[string]int{}
	for seed := range *twinSeeds + *twinSeeds/2 {
		r := rand.New(rand.NewPCG(seed, 1))
		grants, setups := twins(r, seed >= *twinSeeds)
		a, b := newWorld(t, setups[0], grants), newWorld(t, setups[1], grants)
		for range 80 {
			sql := strings.ReplaceAll(pick(r, pick(r, [][]string{twinShapes, looseShapes})), "$e", pick(r, throwing))
			// The first twin's cache is cold. The second's holds all that earlier queries left, and then this one's.
			a.dropExtracts()
			got, twin, again := a.ask(p, sql), b.ask(p, sql), b.ask(p, sql)
			if got != twin || got != again {
				t.Fatalf("seed %d\n%s%s\n one: %s\nother: %s\nagain: %s", seed, grants, sql, got, twin, again)
			}
			kind, _, _ := strings.Cut(got, ":")
			outcomes[kind]++
		}
		if one, other := must(a.Tables(t.Context(), must(a.Verify(p)), "")), must(b.Tables(t.Context(), must(b.Verify(p)), "")); fmt.Sprint(one) != fmt.Sprint(other) {
			t.Fatalf("seed %d: the listings differ:\n%v\n%v", seed, one, other)
		}
	}
	for _, kind := range []string{`{"columns"`, "data", "unknown_column"} {
		if outcomes[kind] < 15 {
			t.Errorf("too few outcomes of kind %s: %v", kind, outcomes)
		}
	}
}

// Partition values are tested while the query is planned, and the values of a
// dictionary or a row group's bounds before any row is read.
func TestHiddenPartitionsAndRowGroups(t *testing.T) {
	var worlds [2]*world
	for twin, hidden := range []string{"'7'", "'secret'"} {
		w := newWorld(t, "CREATE TABLE flat AS SELECT i AS id, i % 3 = 0 OR i // 5000 = 2 AS hide, if(hide, "+hidden+", (i % 2)::VARCHAR) AS s, s AS part, {'b': s} AS r FROM range(20000) t(i)", "")
		w.exec(fmt.Sprintf("COPY flat TO '%s/parts' (FORMAT parquet, PARTITION_BY part); COPY flat TO '%[1]s/flat.parquet' (ROW_GROUP_SIZE 2048)", w.dir))
		worlds[twin] = w
	}
	answered := 0
	for _, where := range []string{"hide = false", "hide = false or id < 0", `s in ("0", "1")`} {
		for _, name := range []string{"flat", "parts"} {
			for _, w := range worlds {
				w.setPolicy("grant p on " + name + " { id, s, part, r } where " + where)
			}
			for _, value := range []string{"s", "part", "r.b"} {
				for _, form := range []string{
					"SELECT count(*) FROM t WHERE ?::VARCHAR::INT = 1", "SELECT max(?::VARCHAR::INT) FROM t", "SELECT min(?)::VARCHAR, max(?)::VARCHAR, count(*) FROM t",
					"SELECT ?::VARCHAR::INT, count(*) FROM t GROUP BY ALL ORDER BY ALL", "SELECT id FROM t ORDER BY ?::VARCHAR::INT DESC, id LIMIT 2",
					"SELECT count(*) FROM t WHERE CASE WHEN ?::VARCHAR = 'secret' THEN error('seen') ELSE true END", "SELECT count(*) FROM t JOIN range(2) ON ?::VARCHAR::INT = range",
					"SELECT count(*) FROM t WHERE ?::VARCHAR::INT IN (1, 3, 5, 9, 11, 13, 15)", "SELECT count(*) FROM t JOIN (SELECT range::INT AS k FROM range(3)) ON ?::VARCHAR::INT = k WHERE k = 1",
				} {
					sql := strings.NewReplacer("?", value, "FROM t", "FROM "+name).Replace(form)
					got, twin := rows(worlds[0].query(t.Context(), p, sql)), rows(worlds[1].query(t.Context(), p, sql))
					if got != twin {
						t.Errorf("%s, where %s\n one: %s\nother: %s", sql, where, got, twin)
					}
					if !strings.Contains(got, ": ") {
						answered++
					}
				}
			}
		}
	}
	if answered != 3*2*3*9 {
		t.Errorf("only %d queries gave rows", answered)
	}
}
