package gateway

import (
	"flag"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/table"
)

var pushdownSeeds = flag.Uint64("pushdown-seeds", 1, "how many tables TestExtractsAnswerAsTheTableDoes makes")

// A filter that keeps every row must change no answer, whatever is pushed into the extract.
func TestExtractsAnswerAsTheTableDoes(t *testing.T) {
	t.Parallel()
	pushed := map[string]int{}
	for seed := range *pushdownSeeds {
		s := newSample(t, seed, true)
		grants := s.grant(0)
		trust := &world{TB: t, trust: new(fixedTrust)}
		trust.setPolicy(strings.TrimSpace(grants) + " where id >= 0")
		filtered := func(c *Config) { c.Trust = trust.trust }
		kinds := map[string]*world{
			"usual":  s.local.reopen(filtered),
			"narrow": s.local.reopen(filtered),
			"sorted": s.local.reopen(func(c *Config) { c.Lake.Order = map[string]Order{"t": OrderHidden} }),
		}
		kinds["narrow"].open.extracts.WholeRows = 0
		for i := range 400 {
			sql, q := s.sql(), s.plan()
			ask := func(w *world) string { return roundMeans(w.ask(p, sql)) }
			if i%4 == 0 {
				sql, ask = plan.Format(q), func(w *world) string { return roundMeans(w.askPlan(q)) }
			}
			want := ask(s.local)
			for kind, w := range kinds {
				// A row that was left out of the extract cannot make the query throw.
				if got := ask(w); got != want && !strings.HasPrefix(want, "data:") {
					t.Errorf("seed %d, %s: %s\n got %.1000s\nwant %.1000s", seed, kind, sql, got, want)
				}
			}
			if prepared, err := must(kinds["usual"].admit(p)).SQL(t.Context(), sql); err == nil {
				recipe := prepared.recipes["t"]
				for step, taken := range map[string]bool{"condition": len(recipe.Where) > 0, "grouping": recipe.Grouped, "limit": recipe.Limited} {
					if taken {
						pushed[step]++
					}
				}
			}
		}
	}
	if pushed["condition"] < 30 || pushed["grouping"] < 30 || pushed["limit"] < 20 {
		t.Errorf("too little was pushed down: %v", pushed)
	}
}

func TestAnExtractKeepsEveryType(t *testing.T) {
	w := newSweep(t).twins[1]
	w.exec(`CREATE TABLE u AS SELECT 1 AS id, NULL AS nothing, [NULL] AS nothings, '01:02:03+04'::TIMETZ AS zoned, '01:02:03.123456789'::TIME_NS AS fine,
		'2024-01-01 00:00:01.5'::TIMESTAMP_MS AS ms, {'order': 1, 'x y': [2], HUGEINT: MAP {'k': [1.5]}} AS odd, 'a' AS filename, 2 AS stored0,
		{'a': 1}::VARIANT AS variant, 'POINT(1 2)'::GEOMETRY AS point, [1, 2]::INT[2] AS pair, 'a'::ENUM('a', 'b') AS choice, -0.0::DOUBLE AS zero,
		18446744073709551615::UBIGINT AS wide, span, {'INTERVAL': [span], 'a INTERVAL, b': span} AS spans
		FROM (SELECT if(range % 2 = 0, INTERVAL 1 MONTH, INTERVAL 30 DAY) AS span FROM range(50))`)
	w.exec("COPY u TO '" + w.dir + "/u.parquet' (" + everyValue + ")")
	w.lake.Invalidate("u")
	for _, name := range []string{"t", "u"} {
		columns := strings.Join(w.texts("SELECT column_name FROM (DESCRIBE "+name+")"), ", ")
		w.setPolicy("grant p on " + name + " { " + columns + " }")
		want := w.ask(p, "FROM "+name)
		w.setPolicy("grant p on " + name + " { " + columns + " } where id >= 0")
		if got := w.ask(p, "FROM "+name); got != want || !strings.HasPrefix(got, "{") {
			t.Errorf(" got %.2000s\nwant %.2000s", got, want)
		}
	}
	w.setPolicy("grant p on u { wide as bucket(10) }")
	w.wantRows(p, "FROM u LIMIT 1", `"18446744073709551610"`+"\n")
}

// extractedRows is how many rows a query has written to the cache.
func (w *world) extractedRows(query func()) string {
	w.dropExtracts()
	query()
	return w.texts("SELECT count(*)::VARCHAR FROM '" + w.extractFiles("open")[0] + "'")[0]
}

func TestALookUpOrATotalWritesAlmostNothing(t *testing.T) {
	w := newWorld(t, "CREATE TABLE t AS SELECT id, id % 3 AS kind, id / 7 AS price, 'n' || id AS name, DATE '2024-01-01' + (id % 50)::INT AS day FROM range(10000) r(id)",
		"grant p on t { id, kind, price, name, day } where id >= 1000")
	for sql, want := range map[string]string{
		"SELECT upper(name) FROM t WHERE id = 5000":                         "1",
		"SELECT name FROM t WHERE id IN (1, 5000, 5001) AND name LIKE 'n%'": "2",
		"SELECT kind, count(*), sum(id) FROM t GROUP BY 1":                  "3",
		"SELECT round(avg(price), 2) FROM t WHERE day >= DATE '2024-01-05'": "1",
		"SELECT month(day), sum(price) FROM t GROUP BY 1":                   "50",
		"SELECT name FROM t ORDER BY price DESC LIMIT 3 OFFSET 2":           "5",
		"DESCRIBE t": "0",
		"SELECT upper(name) FROM t WHERE id > 9000":                              "9000",
		"SELECT count(DISTINCT name) FROM t":                                     "9000",
		"SELECT count(*) FROM t WHERE id = 1" + strings.Repeat(" OR id = 2", 40): "9000",
	} {
		if got := w.extractedRows(func() { must(w.query(t.Context(), p, sql)) }); got != want {
			t.Errorf("%s wrote %s rows, not %s", sql, got, want)
		}
	}

	w.open.extracts.WholeRows = 8999
	if got := w.extractedRows(func() { must(w.query(t.Context(), p, "SELECT upper(name) FROM t WHERE id > 9000")) }); got != "999" {
		t.Errorf("a condition on a large view wrote %s rows", got)
	}
}

// In a plan each of these would keep other rows than it does in SQL.
func TestAConstantThatDuckDBRoundsIsNotPushedDown(t *testing.T) {
	w := newWorld(t, "CREATE TABLE t AS SELECT 3 AS n, 0.1::FLOAT AS f, DATE '2024-03-10' AS day, TIMESTAMP '2024-03-10 09:00' AS moment",
		"grant p on t { n, f, day, moment } where n > 0")
	for _, condition := range []string{"n = '2.5'", "day = '2024-03-10 07:00:00'", "moment = '2024-03-10 09:00:00+02'", "f > 0.1", "day < TIMESTAMP '2024-03-10 00:00:01'"} {
		sql := "SELECT count(*) FROM t WHERE " + condition
		w.wantRows(p, sql, rows(w.plain.Query(t.Context(), sql)))
	}
}

// It is the caller's query that throws, and not the statement that reads the lake.
func TestAWideSumIsNotPushedDown(t *testing.T) {
	w := newWorld(t, "CREATE TABLE t AS SELECT id, repeat('9', 38)::DECIMAL(38, 0) AS wide FROM range(4) r(id)", "grant p on t { wide } where id > 0")
	w.wantCode(p, "SELECT sum(wide) FROM t", CodeData)
}

func TestHeadExtractsOnlyWhatItGives(t *testing.T) {
	w := newWorld(t, "CREATE TABLE t AS FROM range(5000) r(id)", "grant p on t { id } where id >= 10")
	for sql, want := range map[string][2]string{
		"SELECT id + 1 FROM t":               {"11\n12\n", "3"},
		"FROM t WHERE id % 1000 = 0":         {"1000\n2000\n", "4990"},
		"FROM t ORDER BY id DESC":            {"4999\n4998\n", "4990"},
		"FROM t OFFSET 5":                    {"15\n16\n", "4990"},
		"FROM (FROM t) WHERE id % 1000 = 1":  {"1001\n2001\n", "4990"},
		"SELECT max(id) OVER () - id FROM t": {"4989\n4988\n", "4990"},
	} {
		var head *table.Table
		written := w.extractedRows(func() { head = must(must(must(w.admit(p)).SQL(t.Context(), sql)).Head(t.Context(), 2, 1000)) })
		if got := [2]string{rows(head, nil), written}; got != want || !head.Truncated() {
			t.Errorf("%s: got %q, want %q; truncated: %t", sql, got, want, head.Truncated())
		}
	}
}
