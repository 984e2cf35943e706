package lake

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestFilesMayDifferInTheirColumns(t *testing.T) {
	f := newFixture(t)
	f.write("t/1.parquet", f.parquet("1 AS id, 'x' AS gone, 1.5::DECIMAL(4,1) AS d"))
	f.write("t/2.parquet", f.parquet("{'k': [2]} AS added, 0.125::DECIMAL(4,3) AS d, 5000000000 AS ID"))
	f.want("t", "id BIGINT; gone VARCHAR; d DECIMAL(6,3); added STRUCT(k INTEGER[])", `1|x|1.500|∅; 5000000000|∅|0.125|{"k":[2]}`)

	// Left to itself, DuckDB would round this to the first file's type.
	f.write("t/3.parquet", f.parquet("'1.5' AS id"))
	if detail := f.wantBroken("t", "t", "disagree on a column's type"); !strings.Contains(detail, `"id" is BIGINT in "t/2.parquet" and VARCHAR in "t/3.parquet"`) {
		t.Errorf("detail: %s", detail)
	}
}

func TestAColumnOfNoTypeTakesAnother(t *testing.T) {
	f := newFixture(t)
	f.write("t/1.parquet", f.parquet("NULL AS a, NULL AS b"))
	f.write("t/2.parquet", f.parquet("['x'] AS a"))
	f.want("t", `a VARCHAR[]; b "NULL"`, `["x"]|∅; ∅|∅`)
}

// Each type's extremes must come back from whatever it is widened to.
func TestWideningLosesNothing(t *testing.T) {
	extremes := map[string]string{
		"TINYINT": "-128, 127", "SMALLINT": "-32768, 32767", "INTEGER": "-2147483648, 2147483647", "BIGINT": "-9223372036854775807, 9223372036854775807",
		"UTINYINT": "255", "USMALLINT": "65535", "UINTEGER": "4294967295", "UBIGINT": "18446744073709551615",
		"FLOAT": "0.1, 3e38", "DOUBLE": "0.1, 1e308", "DECIMAL(9,4)": "99999.9999", "DECIMAL(38,0)": "'" + strings.Repeat("9", 38) + "'",
		"DECIMAL(38,37)": "'0." + strings.Repeat("9", 37) + "'", "VARCHAR": "'x'", "DATE": "'5000000-01-01'", "TIMESTAMP": "'2026-01-01 00:00:01'",
	}
	conn, widened := connect(t, "SELECT 1"), 0
	for a, values := range extremes {
		for b := range extremes {
			wide, ok := widen(a, b)
			if other, otherOK := widen(b, a); ok != otherOK || ok && wide != other {
				t.Errorf("%s and %s: the order matters", a, b)
			}
			if !ok || a == b {
				continue
			}
			widened++
			result, err := conn.Query(t.Context(), fmt.Sprintf("SELECT bool_and(v::%[2]s::%[3]s::%[2]s = v::%[2]s) AS same FROM unnest([%[1]s]) AS u(v)", values, a, wide))
			if err != nil || !result.Row(0).Bool("same") {
				t.Errorf("%s does not survive %s: %v", a, wide, err)
			}
		}
	}
	if widened < 100 {
		t.Errorf("only %d pairs were widened", widened)
	}
}

func TestPartitionsAreColumnsThatPrune(t *testing.T) {
	for _, above := range []string{"plain", "env=prod", "year=1", "n=7", "bad=%ff"} {
		t.Run(above, func(t *testing.T) {
			f := newFixture(t, func(c *Config) {
				c.Location = filepath.Join(c.Location, above)
				if err := os.Mkdir(c.Location, 0o700); err != nil {
					t.Fatal(err)
				}
			})
			const last = "t/year=2026/day=2026-01-02/code=008/a.parquet"
			f.write("t/year=2025/day=2025-01-02/code=007/a.parquet", f.parquet("1 AS n"))
			f.write("t/year=2025/day="+hiveNull+"/code=a%2Fb%20c+/a.parquet", f.parquet("2 AS n"))
			f.write(last, f.parquet("3 AS n"))
			f.want("t", "n INTEGER; year BIGINT; day DATE; code VARCHAR", "1|2025|2025-01-02|007; 2|2025|∅|a/b c+; 3|2026|2026-01-02|008")

			// A file that cannot be read shows whether it was opened.
			second := strings.Replace(last, "a.parquet", "b.parquet", 1)
			f.write(second, f.parquet("4 AS n"))
			table := f.table("t")
			f.write(second, "broken")
			if scans := strings.Count(table.From, "read_parquet"); scans > 1 && (above == "plain" || above == "env=prod") {
				t.Errorf("%d scans, where one would do", scans)
			}
			f.wantRows(table, "year < 2026 AND day IS NOT NULL", "1|2025|2025-01-02|007")
			f.wantRows(table, "code IN ('007', 'x')", "1|2025|2025-01-02|007")
			if _, err := f.scan(table, "true"); err == nil {
				t.Error("the broken file was not missed")
			}
		})
	}
}

func TestOddPartitions(t *testing.T) {
	f := newFixture(t, func(c *Config) {
		c.Tables = map[string]TextOptions{"months": {Types: map[string]string{"m": "BIGINT"}}}
	})
	one := f.parquet("1 AS n")
	for _, dir := range []string{"k=a=b", `k=c\d`, "k=e?f", "k=", "k=100%", "k=it's", "K=upper", "a%20b=1/sub", "_p=1", "filename=x", "."} {
		f.write("t/"+dir+"/x=1.parquet", one)
	}
	f.want("t", "n INTEGER; K VARCHAR; _p BIGINT; a b BIGINT; filename VARCHAR",
		`1|100%|∅|∅|∅; 1|a=b|∅|∅|∅; 1|c\d|∅|∅|∅; 1|e?f|∅|∅|∅; 1|it's|∅|∅|∅; 1|upper|∅|∅|∅; 1|∅|1|∅|∅; 1|∅|∅|1|∅; 1|∅|∅|∅|x; 1|∅|∅|∅|∅; 1|∅|∅|∅|∅`)

	f.write("own/region=EU/y=1/a.parquet", f.parquet("'US' AS region"))
	f.want("own", "region VARCHAR; y BIGINT", "US|1")
	f.write("months/m=01/a.parquet", one)
	f.want("months", "n INTEGER; m BIGINT", "1|1")
	f.write("months/m=secret/a.parquet", one)
	f.wantBroken("months", "months", "do not fit the type")
	f.write("twice/k=1/K=2/a.parquet", one)
	f.wantBroken("twice", "twice/", "two partition folders")
	f.write("text/y=1/a.csv", "n\n1\n")
	f.write("text/y=2/a.csv.gz", gzipped("n,s\n2.5,x\n"))
	f.want("text", "n DECIMAL(18,1); s VARCHAR; y BIGINT", "1.0|∅|1; 2.5|x|2")
}

func TestVirtualColumnsStayOut(t *testing.T) {
	f := newFixture(t)
	f.write("t.parquet", f.parquet("'mine' AS FileName, 7 AS file_row_number, 8 AS file_index"))
	f.write("u.parquet", f.parquet("1 AS n"))
	f.write("c.csv", "filename,n\nmine,1\n")
	f.want("t", "FileName VARCHAR; file_row_number INTEGER; file_index INTEGER", "mine|7|8")
	f.want("c", "filename VARCHAR; n BIGINT", "mine|1")
	if _, err := f.confined().Query(t.Context(), "SELECT filename FROM "+f.table("u").From); err == nil {
		t.Error("a table has a column that it does not list")
	}
	before := f.table("t")
	f.write("t.parquet", f.parquet("7 AS file_row_number, 8 AS file_index"))
	if rows, err := f.scan(before, "true"); err == nil {
		t.Errorf("a dropped column was answered with %q", rows)
	}
}

func TestColumnsThatSomeFileLacksAreListed(t *testing.T) {
	f := newFixture(t)
	f.write("p/y=1/a.parquet", f.parquet("1 AS n, 2 AS old"))
	f.write("p/y=2/k=x/a.parquet", f.parquet("1 AS N"))
	f.write("c/y=1/a.csv", "n,old\n1,2\n")
	f.write("c/y=2/k=x/a.csv", "N,y\n1,2\n")
	f.write("c/y=3/empty.csv", "")
	f.write("j/a.jsonl", `{"n":1,"old":2}`+"\n"+`{"N":1,"k":3}`)
	f.write("j/b.jsonl", `{"n":1}`)
	for range 2 { // the second time from the cache
		for _, name := range []string{"p", "c", "j"} {
			if got := strings.Join(f.table(name).Absent, " "); got != "old k" {
				t.Errorf("%s: got %q, want old and k", name, got)
			}
		}
		f.reopen()
	}
}
