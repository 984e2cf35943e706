package gateway

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// Each of these would tell the twins apart if the caller's SQL ran on a filtered view of the lake.
// HIDDEN stands for what differs between them.
func TestRoadsToHiddenValues(t *testing.T) {
	const shown, pays = "grant p on t { id, x, name } where shown = true", "SELECT id, id != 1 AS shown, if(shown, 500 + id, HIDDEN) AS x, 'Ada' AS name FROM range(3) r(id)"
	for name, tt := range map[string]struct {
		table, grants string
		hidden        [2]string
		sql, want     string
	}{
		"a dictionary behind clear cells": {
			"SELECT id, if(id < 5000, 'plain', HIDDEN) AS x FROM range(6000) r(id)", "grant p on t { id }\ngrant p on t { x } where id < 5000", [2]string{"'other'", "'secret'"},
			"SELECT DISTINCT x LIKE 'sec!' ESCAPE '!' FROM t ORDER BY 1", "false\nnull\n",
		},
		"a call that is believed not to throw": {
			"SELECT id, id != 1 AS shown, if(shown, 'plain', HIDDEN) AS x, '' AS name FROM range(3) r(id)", shown + " or id < 0", [2]string{"'other'", "'secret'"},
			"SELECT count(*) FROM t WHERE x LIKE 'sec!' ESCAPE '!'", "0\n",
		},
		"a batch that is all NULL": {
			"SELECT id, id < 2 AS shown, if(shown, NULL, HIDDEN)::TIMESTAMPTZ AS x, '' AS name FROM range(4) r(id)", shown, [2]string{"NULL", "'2024-01-01'"},
			"SELECT timezone('Mars/X', x) FROM t", "null\nnull\n",
		},
		"the storage of a list": {
			"SELECT id, id = 0 AS shown, if(shown, [3, 4], HIDDEN)::DOUBLE[] AS x, {'a': [x]} AS name FROM range(2) r(id)", shown, [2]string{"[1, 2]", "[1, NULL]"},
			"SELECT list_distance(x, [0, 0]), name.a[1] <-> [0, 0] FROM t", "5 5\n",
		},
		// In the rest a visible row throws if the hidden ones keep its row group from being skipped.
		"a join's filter, on the maximum": {
			pays, shown, [2]string{"50000", "90000"},
			"WITH v(a, b) AS (VALUES (0, 1), (90000, 1)) SELECT count(*) FROM t, v, v w WHERE x = v.a AND name::INT = v.b AND v.a = w.a", "0\n",
		},
		"a join's filter, on a Bloom filter": {
			"SELECT id, id % 2 = 0 AS shown, if(shown, '500', if(id = 1, '999', HIDDEN)) AS x, 'Ada' AS name FROM range(3000) r(id)", shown, [2]string{"'911'", "'977'"},
			"WITH v(a, b) AS (VALUES ('0', 1), ('977', 1)) SELECT count(*) FROM t, v, v w WHERE x = v.a AND name::INT = v.b AND v.a = w.a", "0\n",
		},
	} {
		for _, hidden := range tt.hidden {
			w := newWorld(t, "CREATE TABLE t AS "+strings.ReplaceAll(tt.table, "HIDDEN", hidden), tt.grants)
			if got := rows(w.query(t.Context(), p, tt.sql)); !strings.HasPrefix(got, tt.want) {
				t.Errorf("%s, with %s: got %q, want %q", name, hidden, got, tt.want)
			}
		}
	}
}

// The visible rows of the second row group throw, unless its hidden minimum lets it be skipped.
func TestALimitDoesNotSkipByHiddenValues(t *testing.T) {
	for _, hidden := range []int{100, 900} {
		w := newWorld(t, fmt.Sprintf(`CREATE TABLE u AS SELECT 1 AS a; CREATE TABLE t AS SELECT id %% 2 = 0 AS shown,
			if(shown, if(id < 4096, 500, 600), if(id < 4096, 700, %d)) AS x, if(id < 4096, '1', 'Ada') AS name FROM range(8192) r(id)`, hidden),
			"grant p on t { x, name } where shown = true\ngrant p on u { a }")
		w.exec("COPY t TO '" + w.dir + "/t.parquet' (ROW_GROUP_SIZE 4096)")
		w.wantCode(p, "SELECT x, name::INT AS z FROM t, u ORDER BY x, z LIMIT 1", CodeData)
	}
}

// largeTwins have the same visible rows, over several row groups. The second has twice
// as many hidden rows among them, whose ssn starts with a 7, and other cells under its masks.
func largeTwins(t *testing.T) (twins [2]*world) {
	for twin := range twins {
		twins[twin] = newWorld(t, fmt.Sprintf(`CREATE TABLE t AS
			SELECT id, copy = 0 AS shown, if(shown, '1', '%d') || (1000000 + id) AS ssn, id %% 7 AS kind, if(shown, 1 / (id + 3), %[1]d) AS price,
				'%[1]d' || (id %% 50 + 10) AS card, if(shown AND kind = 2, [id], [%[1]d, id]) AS items, {'a': items} AS box
			FROM (SELECT range // 5 AS id, range %% 5 AS copy FROM range(750000)) WHERE copy = 0 OR hash(id, copy) %% 8 < %d`, 6+twin, 1+twin),
			`grant p on t { id, ssn, kind, price, card as last(2) } where shown = true
			grant p on t { items, box } where shown = true and kind = 2`)
	}
	return twins
}

func TestLargeTwinsGiveTheSameExtractsAndAnswers(t *testing.T) {
	t.Parallel()
	twins := largeTwins(t)
	queries := []string{
		"SELECT sum(hash(t, n)) FROM (SELECT t, row_number() OVER () AS n FROM t)", "SELECT sum(hash(ssn)) FROM t WHERE id > 5",
		"SELECT hash(list(t)) FROM t WHERE kind = 2",
		"SELECT kind, count(*) FROM t GROUP BY 1", "SELECT kind, sum(price), avg(price) FROM t GROUP BY 1", "SELECT DISTINCT card FROM t LIMIT 3",
		"SELECT id FROM t ORDER BY kind DESC LIMIT 5", "SELECT id FROM t WHERE kind = 3 LIMIT 2 OFFSET 20000", "SELECT count(*), max(ssn || '') FROM t WHERE kind = 3",
		"SELECT count(*), sum(id) FROM t USING SAMPLE 20% (system, 7)", "SELECT count(*), sum(id) FROM t USING SAMPLE 20% (bernoulli, 7)",
	}
	// Whether these throw tells which batch a row is in.
	for id := 1200; id < 2400; id += 100 {
		queries = append(queries, fmt.Sprintf("SELECT id FROM t WHERE if(id = %d, 'x', '1')::INT > 0 LIMIT 1", id))
	}
	outcomes := map[bool]int{}
	for _, sql := range queries {
		var answers, extracts [2]string
		for i, w := range twins {
			w.dropExtracts()
			answers[i] = rows(w.query(t.Context(), p, sql))
			extracts[i] = string(must(os.ReadFile(w.extractFiles("open")[0])))
		}
		if answers[0] != answers[1] || extracts[0] != extracts[1] {
			t.Errorf("%s\n one: %s\nother: %s\nthe extracts are the same: %t", sql, answers[0], answers[1], extracts[0] == extracts[1])
		}
		if failed := strings.Contains(answers[0], ": "); failed && !strings.Contains(sql, "'x'") {
			t.Errorf("%s: %s", sql, answers[0])
		} else {
			outcomes[failed]++
		}
	}
	if outcomes[true] != 9 {
		t.Errorf("the first batch does not end at the row 2,048: %v", outcomes)
	}
}

// Row groups of long text end by their bytes, which must be those of visible cells.
func TestTwinsWithLongTextGiveTheSameExtract(t *testing.T) {
	t.Parallel()
	var extracts [2][]byte
	for twin := range extracts {
		w := newWorld(t, fmt.Sprintf(`CREATE TABLE t AS SELECT id, copy = 0 AS shown, id %% 3 = 0 AS open,
				repeat(md5(id::VARCHAR), if(shown AND open, 100 + id %% 50, %d)) AS body, [body] AS bodies
			FROM (SELECT range // 2 AS id, range %% 2 AS copy FROM range(60000)) WHERE copy = 0 OR id %% 7 < %d`, 1+9*twin, 1+3*twin),
			"grant p on t { id } where shown = true\ngrant p on t { body, bodies } where shown = true and open = true", Limits{Timeout: noHurry})
		w.wantRows(p, "SELECT count(body || ''), count(bodies[1]) FROM t", "10000 10000\n")
		path := w.extractFiles("open")[0]
		if groups := w.texts("SELECT num_row_groups::VARCHAR FROM parquet_file_metadata('" + path + "')")[0]; groups == "1" {
			t.Fatal("no row group ended by its bytes")
		}
		extracts[twin] = must(os.ReadFile(path))
	}
	if !bytes.Equal(extracts[0], extracts[1]) {
		t.Error("the extracts differ")
	}
}

// Were the costly branch ever taken, it would run past the limit on memory or on time.
func TestACostlyConditionNeverMeetsAHiddenValue(t *testing.T) {
	costly := "ssn"
	for range 6 {
		costly = "replace(" + costly + ", '7', '77777777')"
	}
	for _, hidden := range []string{"6", "7"} {
		w := newWorld(t, "CREATE TABLE t AS SELECT id, if(id % 100 = 0, 'north', 'south') AS office, if(office = 'north', '1', '"+hidden+"') AS ssn FROM range(100000) r(id)",
			`grant p on t { id, ssn } where office in ("north", "east")`, Limits{Timeout: 10 * time.Second})
		for range 2 { // with a cold cache, and a warm one
			w.wantRows(p, "SELECT count(*) FROM t WHERE CASE WHEN ssn LIKE '7%' THEN length("+costly+" || id) > 0 ELSE true END", "1000\n")
		}
	}
}

// DuckDB's own files say whether they hold a NaN. So this puts one in afterwards,
// and renumbers that field of the footer to one that means nothing.
func TestAMaximumThatLeavesOutNaN(t *testing.T) {
	bits := func(x float64) []byte { return binary.LittleEndian.AppendUint64(nil, math.Float64bits(x)) }
	w := newWorld(t, "CREATE TABLE t AS FROM (VALUES (1, 10::DOUBLE), (2, 20), (3, 50)) v(id, x)", "grant p on t { id, x } where id < 3")
	path := filepath.Join(w.dir, "t.parquet")
	w.exec("COPY t TO '" + path + "' (COMPRESSION uncompressed)")
	file := bytes.ReplaceAll(must(os.ReadFile(path)), bits(20), bits(math.NaN()))
	must(0, os.WriteFile(path, bytes.ReplaceAll(file, []byte("\x11\x11\x16\x00\x00"), []byte("\x11\x11\x76\x00\x00")), 0o600))
	w.wantRows(p, "SELECT id FROM t WHERE x > 70", "2\n")
}
