package gateway

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway/table"
)

// Each query must give plain DuckDB's answer: names, types and rows.
func TestEverydaySQL(t *testing.T) {
	w := newWorld(t, people, "")
	for name, where := range map[string]string{"in place": "", "on extracts": "where $key > -1"} {
		t.Run(name, func(t *testing.T) { everydaySQL(t, w, where) })
	}
}

func everydaySQL(t *testing.T, w *world, where string) {
	byID, byName := strings.ReplaceAll(where, "$key", "id"), strings.ReplaceAll(where, "$key", `"a b"`)
	w.setPolicy(`grant p on users { id, name, email, ssn, region, age, joined, profile, tags } ` + byID + `
		grant p on orders { id, user_id, total, placed } ` + byID + `
		grant p on "Odd \"Name\"" { "a b", "select", s } ` + byName)
	for sql := range strings.Lines(everyday) {
		sql = strings.ReplaceAll(sql, `\n`, "\n")
		want, err := w.plain.Query(t.Context(), sql)
		if err != nil {
			t.Errorf("plain DuckDB: %s: %v", sql, err)
		} else if got := w.ask(p, sql); got != show(want, nil) {
			t.Errorf("%s got %s\nwant %s", sql, got, show(want, nil))
		}
	}
}

const everyday = `WITH a AS (FROM users), b AS MATERIALIZED (SELECT id FROM a) SELECT count(*) FROM b
WITH users AS (SELECT id + 1 AS id FROM users) SELECT * FROM users ORDER BY id
WITH users AS (SELECT 7 AS id) SELECT users.id, m.id FROM users, main.users m ORDER BY 2
WITH duckdb_views AS (SELECT 1 AS a), "x.csv" AS (SELECT 2) FROM duckdb_views, "x.csv"
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5) SELECT sum(i) FROM n
WITH RECURSIVE users AS (SELECT min(id) AS id FROM users UNION ALL SELECT id + 1 FROM users WHERE id < 3) FROM users
WITH RECURSIVE c(k, v) USING KEY (k) AS (SELECT 1, 1 UNION ALL SELECT c.k, c.v + 1 FROM c JOIN recurring.c r USING (k) WHERE c.v < 3) FROM c
SELECT (WITH x AS (SELECT 2 AS a) SELECT a FROM x), (SELECT max(id) FROM users)
SELECT id, row_number() OVER w, lag(total, 1, 0) OVER w, sum(total) OVER (w ROWS BETWEEN 1 PRECEDING AND CURRENT ROW EXCLUDE TIES) FROM orders WINDOW w AS (PARTITION BY user_id ORDER BY id) ORDER BY id
SELECT first_value(age IGNORE NULLS) OVER (ORDER BY id), ntile(2) OVER (ORDER BY id), count(DISTINCT region) FILTER (age > 1) OVER () FROM users ORDER BY id
SELECT * FROM orders QUALIFY rank() OVER (PARTITION BY user_id ORDER BY total DESC) = 1 ORDER BY ALL
(SELECT id FROM users UNION SELECT id FROM orders EXCEPT ALL SELECT 1) INTERSECT SELECT range FROM range(5) ORDER BY 1 LIMIT 3 OFFSET 1
SELECT id, name FROM users UNION ALL BY NAME SELECT total, id FROM orders ORDER BY ALL
SELECT u.id, o.m FROM users u, LATERAL (SELECT max(total) m FROM orders WHERE user_id = u.id) o ORDER BY 1
SELECT id FROM users u WHERE EXISTS (FROM orders WHERE user_id = u.id) AND age > ALL (SELECT 17) AND id NOT IN (SELECT 9) AND (id, 1) <> (0, 0) ORDER BY 1
SELECT id, unnest(tags) FROM users ORDER BY ALL
SELECT id, t.* FROM users, UNNEST(tags) WITH ORDINALITY AS t(tag, n) ORDER BY ALL
SELECT unnest(s, recursive := true) FROM "Odd ""Name"""
VALUES (1, 'a'), (2, NULL)
SELECT * FROM (VALUES (1), (2)) v(id) JOIN users USING (id) ORDER BY id
SELECT region, count(*), avg(age) FROM users GROUP BY ALL HAVING count(*) > 0 ORDER BY ALL NULLS FIRST
SELECT region, grouping(region), count(*) FROM users GROUP BY CUBE (region) ORDER BY ALL
SELECT * EXCLUDE (ssn, u.email) REPLACE (upper(name) AS name) RENAME (age AS years) FROM users u ORDER BY id
SELECT max(COLUMNS('i.*|age')), min(COLUMNS(c -> c LIKE 'n%' OR c LIKE 'a%' OR c = 'id' OR c = 'x') IS NULL) FROM (SELECT id, age FROM users)
SELECT coalesce(*COLUMNS(['age', 'id'])) AS c, * LIKE 'na%' FROM users ORDER BY id
SELECT list_transform(tags, x -> upper(x)), list_filter([1, 2], lambda x: x > id), [t || '!' FOR t IN tags IF t > 'a'], list_reduce([1, 2, 3], (a, b) -> a + b) FROM users ORDER BY id
SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY total), percentile_disc(0.9) WITHIN GROUP (ORDER BY total DESC), mode() WITHIN GROUP (ORDER BY 1 + id * 0), string_agg(id, ',' ORDER BY id) FROM orders
SELECT profile->>'tier', profile->'$.tier', json_extract_string(profile, '$.tier'), (profile::JSON)['tier'], json_object('a', id), to_json(tags) FROM users ORDER BY id
SELECT key, value FROM users, json_each(profile) ORDER BY ALL
SELECT date_trunc('month', joined), extract(year FROM joined), joined + INTERVAL 1 DAY, strftime(joined, '%Y'), date_diff('day', joined, DATE '2022-01-01'), date(joined), joined::TIMESTAMP AT TIME ZONE 'Asia/Tokyo' FROM users ORDER BY id
SELECT current_date > DATE '2020-01-01', now() > TIMESTAMPTZ '2020-01-01', current_timestamp IS NULL, localtimestamp IS NULL, random() < 2
SELECT regexp_matches(name, '^A'), regexp_replace(name, '[aeiou]', '_', 'g'), regexp_extract(email, '(.*)@', 1), name ILIKE 'a%', name SIMILAR TO 'B.', name ~ 'C.', name GLOB 'A*', name NOT LIKE 'x!%' ESCAPE '!' FROM users ORDER BY id
SELECT * FROM range(3), generate_series(1, 5, 2) ORDER BY ALL
SELECT * FROM generate_series(DATE '2024-01-01', DATE '2024-01-03', INTERVAL 1 DAY)
SELECT range(3), range(1, 3), range(5, 0, -2), generate_series(id, 4), generate_series(1, id, 2) FROM users ORDER BY id
SELECT generate_series(joined, joined + 2, INTERVAL 1 DAY), range(joined::TIMESTAMPTZ, joined::TIMESTAMPTZ + INTERVAL 2 HOUR, INTERVAL '1 hour'), range(TIMESTAMP '2024-01-01', '2024-01-03', INTERVAL 1 DAY) FROM users ORDER BY id
SELECT sum(n) FROM (SELECT unnest(generate_series(1, 1000000)) AS n)
SELECT length(repeat('ab', 2000000))
SELECT repeat('-', id), repeat(tags, 2), lpad(id::VARCHAR, 4, '0') AS z, z || '!', name.rpad(5, '.'), TRY(lpad(name, id, '')), list_resize(tags, 3), list_resize(tags, 3, 'x'), bitstring('01', 4) FROM users WHERE z > '' ORDER BY id
SELECT lpad(region, 3, ' '), count(*) FROM users GROUP BY lpad(region, 3, ' ') ORDER BY ALL
SELECT levenshtein(name, 'Ad'), damerau_levenshtein(name, 'Aad'), jaro_winkler_similarity(name, 'Ad'), equi_width_bins(0, 10, 2, false), repeat(NULL::VARCHAR, 2) FROM users ORDER BY id
SELECT replace(name, 'A', region), replace(name, '', region), regexp_replace(name, 'a', region, 'gi') FROM users ORDER BY id
SELECT replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(name, 'a', '1'), 'b', '2'), 'c', '3'), 'd', '4'), 'e', '5'), 'f', '6'), 'g', '7'), 'h', '8'), 'i', '9'), 'j', '0'), 'k', ''), 'l', '') FROM users ORDER BY id
SELECT printf('%5.2f%% in 2024', 1.5), format('{:>8} of {:,} in 2024', name, 1000), list_aggregate([1, 2], 'sum'), list_sum([id]) FROM users ORDER BY id
SELECT printf('**%.1f%%** (2024)', 1.5), format('{}% 2024, **{:*>9.1f}%**, {{"qty": {}}}', 1, 2.5, 3)
SELECT unnest(generate_series(DATE '2023-01-01', DATE '2023-03-01', '1 month')), (SELECT count(*) FROM users, unnest(range(100000)))
SELECT from_json(profile, '"MAP(VARCHAR, VARCHAR)"'), json_transform(profile, '{"tier": "CHARACTER VARYING", "n": "STRUCT(a DOUBLE PRECISION)"}'::JSON) FROM users ORDER BY id
SELECT replace(max(name), (SELECT 'C'), 'x' || count(*)), replace(NULL, 'a', min(name)), regexp_replace(first('a'::ENUM('a')), 'a', lag(min(name), 0) OVER (), 'g') FROM users
SELECT replace(name, 'A', region), count(*), list_transform(['a'], s -> replace(s, 'a', s || s)) FROM users GROUP BY replace(name, 'A', region) ORDER BY ALL
FROM users SELECT name ORDER BY 1
FROM users ORDER BY id LIMIT 50%
/* a comment; with (((( */ SELECT 1 -- another; ((((\n;
sElEcT NAME, Users.Id FrOm USERS oRdEr By ID;;
SELECT "a b", "select", s."x y"[1], o.s.order FROM "odd ""name""" AS o
SELECT main.users.id, users.name FROM main.users ORDER BY 1
SELECT #1, u FROM users u ORDER BY 1
SELECT DISTINCT ON (region) region, name COLLATE nocase FROM users ORDER BY region, id
SELECT CASE region WHEN 'EU' THEN 1 WHEN 'US' THEN 2 END, CASE WHEN age BETWEEN 1 AND 20 THEN 'young' ELSE 'old' END, nullif(id, 1), ifnull(age, 0), if(id > 1, 1, 0), TRY_CAST(name AS INT), age IS DISTINCT FROM 17 FROM users ORDER BY id
SELECT x'ff', b'01', 1e3, 0x10, 1_000, $$a;'b$$, e'a\'b', 'é' || chr(39), [1, 2]::INT[2], MAP {'a': 1}, {'a': 1}.a, 'a'::ENUM('a', 'b'), 5 % 2, 2 ** 3, 7 // 2, -(1), 3!
SELECT substring(name FROM 1 FOR 2), trim(BOTH 'A' FROM name), position('d' IN name), name[1:2], split_part(email, '@', 2), ARRAY(SELECT 1), 'a' IN tags, name.upper().lower() FROM users ORDER BY id
SELECT * FROM users NATURAL LEFT JOIN orders ORDER BY ALL
SELECT u.id FROM users u SEMI JOIN orders o ON o.user_id = u.id ORDER BY 1
SELECT u.id, o.id FROM users u ASOF JOIN orders o ON u.age >= o.total ORDER BY 1
SELECT count(*) FROM users POSITIONAL JOIN orders
PIVOT users ON region IN ('EU', 'US' AS states) USING count(*) GROUP BY id ORDER BY id
SELECT * FROM (SELECT id, name, region FROM users) UNPIVOT (v FOR k IN (name, region)) ORDER BY ALL
SELECT count(*) FROM orders USING SAMPLE 5 ROWS
SELECT count(*) FROM orders TABLESAMPLE 100%
SELECT id, id, 1 AS id FROM users ORDER BY 1
SELECT * FROM users WHERE false
DESCRIBE users
DESCRIBE SELECT id + 1 AS n FROM orders
SELECT column_name FROM (DESCRIBE main.orders)
SELECT column_name, min, max FROM (SUMMARIZE orders)
SHOW TABLES
(SELECT id FROM orders LIMIT 5) ORDER BY id DESC
(SELECT id FROM orders ORDER BY id DESC) ORDER BY id LIMIT 2
(SELECT user_id, count(*) FROM orders GROUP BY 1 ORDER BY 1 DESC) ORDER BY 1 LIMIT 1
SELECT -id AS id FROM orders alias ORDER BY alias.id LIMIT 2
`

func TestTPC(t *testing.T) {
	for _, suite := range []struct {
		name, setup string
		queries     int
	}{{"tpch", "CALL dbgen(sf = 0.01)", 22}, {"tpcds", "CALL dsdgen(sf = 0.01)", 99}} {
		t.Run(suite.name, func(t *testing.T) {
			w := newWorld(t, suite.setup, "", Limits{Timeout: time.Minute})
			queries := w.texts("SELECT query FROM " + suite.name + "_queries() ORDER BY query_nr")
			if len(queries) != suite.queries {
				t.Fatalf("%d queries", len(queries))
			}
			compare := func(under string) {
				for i, sql := range queries {
					got, err := w.query(t.Context(), p, sql)
					if err != nil {
						t.Errorf("query %d under %s: %v", i+1, under, err)
					} else if got, want := rounded(got), rounded(must(w.plain.Query(t.Context(), sql))); got != want {
						t.Errorf("query %d under %s:\n got %.600s\nwant %.600s", i+1, under, got, want)
					}
				}
			}
			w.grantAll()
			compare("column grants")

			// Each table's first column is a key. The lake keeps the rows that plain DuckDB loses.
			var grants string
			for _, name := range w.tables() {
				columns := w.texts("SELECT column_name FROM (DESCRIBE " + name + ")")
				grants += fmt.Sprintf("grant p on %s { %s } where %s != 3\n", name, strings.Join(columns, ", "), columns[0])
				w.exec(fmt.Sprintf("DELETE FROM %s WHERE (%s != 3) IS NOT TRUE", name, columns[0]))
			}
			w.setPolicy(grants)
			compare("row filters")
		})
	}
}

// rounded shows a result with floats cut to ten digits: the order in which
// threads add them up decides the rest.
func rounded(result *table.Table) string {
	vectors := result.Vectors()
	for c, v := range vectors {
		if v.Kind == table.Float {
			vectors[c].Kind = table.Text
			for _, f := range v.Floats {
				vectors[c].Texts = append(vectors[c].Texts, fmt.Sprintf("%.10g", f))
			}
		}
	}
	return show(table.New(vectors...))
}
