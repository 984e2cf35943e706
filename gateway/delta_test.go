package gateway

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	lt "github.com/postern-sdk/postern/gateway/internal/lake/laketest"
)

// numbers starts a Delta table with one column, and gives its first two actions.
func (h *house) numbers(name string) (*lt.Delta, []object) {
	d := h.delta(name)
	start := []object{lt.Protocol("deletionVectors", "v2Checkpoint"), d.Metadata("none", nil, lt.Field("id", "long"))}
	d.Commit(start...)
	return d, start
}

func ids(from, to int) string { return fmt.Sprintf("SELECT id FROM range(%d, %d) r(id)", from, to) }

func TestDeltaFollowsItsLog(t *testing.T) {
	inEachStore(t, func(_ *testing.T, h *house) {
		d, _ := h.numbers("t")
		h.mustPublish()
		h.wantIDs("t", "")

		a, b := d.Add("a.parquet", ids(0, 4), "", nil), d.Add("b c%.parquet", ids(4, 8), "", object{"path": "b%20c%25.parquet"})
		a["add"].(object)["size"] = 100 // Writers get this wrong.
		d.Parquet("never committed.parquet", ids(100, 101), "")
		d.Commit(a, b, object{"commitInfo": object{}}, object{"somethingNew": 1})
		h.mustPublish()
		h.wantIDs("t", "0 1 2 3 4 5 6 7")

		// The order of a commit's actions means nothing.
		a1, b1 := d.Delete(a, "i", 0), d.Delete(b, "u", 1, 3)
		d.Commit(a1, lt.Remove(a), lt.Remove(b), b1)
		h.mustPublish()
		h.wantIDs("t", "1 2 3 4 6")
		h.wantRows(p, "SELECT count(*) FROM t", "5\n")

		// A remove of the file as it once was leaves it as it now is.
		d.Commit(lt.Remove(a), lt.Remove(b1))
		h.mustPublish()
		h.wantIDs("t", "1 2 3")
		if h.s3 == nil {
			d.Commit(d.Delete(a, "p", 0, 1), lt.Remove(a1))
			h.mustPublish()
			h.wantIDs("t", "2 3")
		}
	})
}

func TestDeltaCheckpoints(t *testing.T) {
	const at = "00000000000000000001.checkpoint."
	sidecar := func(d *lt.Delta, add object) object {
		return object{"sidecar": object{"path": "s.parquet", "sizeInBytes": d.Log("_sidecars/s.parquet", add)}}
	}
	kinds := map[string]func(d *lt.Delta, start []object, a, b object){
		"classic": func(d *lt.Delta, start []object, a, b object) { d.Log(at+"parquet", append(start, a, b)...) },
		"parts": func(d *lt.Delta, start []object, a, b object) {
			d.Log(at+"0000000001.0000000002.parquet", start[0], a)
			d.Log(at+"0000000002.0000000002.parquet", start[1], b)
		},
		"json": func(d *lt.Delta, start []object, a, b object) {
			d.Log(at+"80a0-7026.json", append(start, a, sidecar(d, b))...)
		},
		"parquet": func(d *lt.Delta, start []object, a, b object) {
			d.Log(at+"80a0-7026.parquet", append(start, a, sidecar(d, b))...)
		},
	}
	inEachStore(t, func(_ *testing.T, h *house) {
		for name, write := range kinds {
			d, start := h.numbers(name)
			a, b := d.Add("a.parquet", ids(0, 2), "", nil), d.Delete(d.Add("b.parquet", ids(2, 4), "", nil), "u", 0)
			write(d, start, a, b)
			must(0, os.Remove(d.Path("_delta_log/00000000000000000000.json")))
			d.Version = 2
			d.Commit(lt.Remove(a), d.Add("c.parquet", ids(4, 5), "", nil))
			// Neither a checkpoint that lacks a part nor a stale hint counts.
			d.Log("00000000000000000002.checkpoint.0000000001.0000000002.parquet", start...)
			d.Write("_delta_log/_last_checkpoint", []byte(`{"version": 0}`))
		}
		h.mustPublish()
		for name := range kinds {
			h.wantIDs(name, "3 4")
		}
	})
}

func TestDeltaColumns(t *testing.T) {
	inEachStore(t, func(_ *testing.T, h *house) {
		for _, mode := range []string{"name", "id"} {
			d := h.delta(mode)
			// Each member has the other's name in the file.
			point := lt.Struct(lt.Field("x", "long", "y", 4), lt.Field("y", "long", "x", 5), lt.Field("new", "string", "new", 6))
			d.Commit(lt.Protocol("columnMapping", "typeWidening", "timestampNtz"), d.Metadata(mode, []string{"day"},
				lt.Field("id", "decimal(12,2)", "file_row_number", 1), lt.Field("day", "date", "c2", 2),
				lt.Field("points", object{"type": "array", "elementType": point}, "c3", 3),
				lt.Field("at", "timestamp_ntz", "c7", 7), lt.Field("later", "double", "c8", 8),
				lt.Field("m", object{"type": "map", "keyType": "string", "valueType": lt.Struct(lt.Field("v", "long", "c10", 10))}, "c9", 9)))
			const fieldIDs = `FIELD_IDS {file_row_number: 1, c3: {__duckdb_field_id: 3, element: {y: 4, x: 5}}, c7: 7, c8: 8,
				c9: {__duckdb_field_id: 9, value: {c10: 10}}},`
			old := `SELECT i::INT AS file_row_number, [{'y': 1::INT, 'x': 2::INT}, NULL] AS c3, DATE '2020-01-02' AS c7, 0.5::FLOAT AS c8,
				MAP {'k': {'c10': 3}} AS c9, 'secret' AS dropped FROM range(7, 9) r(i)`
			d.Commit(d.Delete(d.Add("old.parquet", old, fieldIDs, object{"partitionValues": object{"c2": "2024-03-01"}}), "i", 1),
				d.Add("bare.parquet", "SELECT 9::INT AS file_row_number", "FIELD_IDS {file_row_number: 1},", object{"partitionValues": object{"c2": nil}}))
		}
		h.mustPublish()
		for _, mode := range []string{"name", "id"} {
			h.wantRows(p, "SELECT * REPLACE (\"at\"::VARCHAR AS \"at\", m['k'].v AS m) FROM "+mode+" ORDER BY id",
				`7.00 "2024-03-01" [{"x":1,"y":2,"new":null},null] "2020-01-02 00:00:00" 0.5 3`+"\n9.00 null null null null null\n")
		}
	})
}

func TestDeltaRefusals(t *testing.T) {
	inEachStore(t, func(_ *testing.T, h *house) {
		other, _ := h.numbers("other")
		other.Commit(other.Add("a.parquet", ids(0, 1), "", nil))
		want := map[string]string{}
		spoil := func(words string, change func(d *lt.Delta, add object)) {
			name := fmt.Sprint("t", len(want))
			d, _ := h.numbers(name)
			add := d.Add("a.parquet", ids(0, 3), "", nil)
			d.Commit(add)
			change(d, add)
			want[name] = words
		}
		commit := func(action object) func(*lt.Delta, object) { return func(d *lt.Delta, _ object) { d.Commit(action) } }
		spoil(`the feature "catalogManaged"`, commit(lt.Protocol("catalogManaged")))
		spoil("version 4 of the protocol", commit(object{"protocol": object{"minReaderVersion": 4}}))
		spoil(`the type "variant"`, commit(other.Metadata("none", nil, lt.Field("id", "variant"))))
		spoil("differ only in case", commit(other.Metadata("none", nil, lt.Field("id", "long"), lt.Field("ID", "long"))))
		spoil(`"id" is BIGINT in the file and INTEGER in the table`, commit(other.Metadata("none", nil, lt.Field("id", "integer"))))
		spoil("has no field ids", func(d *lt.Delta, _ object) {
			d.Commit(lt.Protocol("columnMapping"), d.Metadata("id", nil, lt.Field("id", "long", "id", 1)))
		})
		spoil(`the partition value for "id" is no BIGINT`, func(d *lt.Delta, _ object) {
			d.Commit(d.Metadata("none", []string{"id"}, lt.Field("id", "long")), d.Add("a.parquet", "", "", object{"partitionValues": object{"id": "secret"}}))
		})
		for _, path := range []string{
			"../other/a.parquet", "%2e%2e/other/a.parquet", "x/../../other/a.parquet", "file://" + other.Path("a.parquet"),
			"s3://bucket/lake/other/a.parquet", "/etc/passwd", `..\t0\a.parquet`,
		} {
			spoil("outside its own folder", commit(object{"add": object{"path": path, "size": 1}}))
		}
		spoil("outside its own folder", func(d *lt.Delta, add object) {
			deleted := d.Delete(add, "u", 1)
			vector := deleted["add"].(object)["deletionVector"].(object)
			vector["pathOrInlineDv"] = "../other" + vector["pathOrInlineDv"].(string)[2:]
			d.Commit(deleted)
		})
		spoil("the commit of version 2 is missing", func(d *lt.Delta, add object) { d.Version++; d.Commit(add) })
		spoil("the commit of version 2 is missing", func(d *lt.Delta, add object) {
			d.Log(fmt.Sprintf("%020d.%020d.compacted.json", 2, 3), lt.Remove(add))
		})
		spoil("is empty, cut short", func(d *lt.Delta, _ object) { d.Commit() })
		spoil("is empty, cut short", func(d *lt.Delta, _ object) {
			d.Write("_delta_log/00000000000000000002.json", []byte(`{"add": {"path": "secret`))
		})
		spoil("is missing", func(d *lt.Delta, _ object) { must(0, os.Remove(d.Path("a.parquet"))) })
		spoil("deletion vector that is damaged", func(d *lt.Delta, add object) {
			d.Commit(d.Delete(add, "u", 1))
			file := must(filepath.Glob(d.Path("ab/*")))[0]
			data := must(os.ReadFile(file))
			data[len(data)-6] ^= 3 // another position, under the old checksum
			must(0, os.WriteFile(file, data, 0o600))
		})
		spoil("deletion vector that is damaged", func(d *lt.Delta, add object) {
			deleted := d.Delete(add, "i", 1)
			deleted["add"].(object)["deletionVector"].(object)["cardinality"] = 2
			d.Commit(deleted)
		})
		if h.s3 == nil {
			spoil("is a link", func(d *lt.Delta, _ object) {
				must(0, os.Symlink(other.Dir, d.Path("link")))
				d.Commit(object{"add": object{"path": "link/a.parquet"}})
			})
		}
		nested, _ := h.numbers("database/table")
		nested.Commit(nested.Add("a.parquet", ids(0, 1), "", nil))
		want["database"] = "must lie directly in the lake"
		h.wantProblems(want)
		h.wantIDs("other", "0")
	})
}

func TestDeltaPrunesFiles(t *testing.T) {
	h := newHouse(t, false)
	d := h.delta("t")
	d.Commit(lt.Protocol(), d.Metadata("none", []string{"part"},
		lt.Field("id", "long"), lt.Field("part", "integer"), lt.Field("s", "string"), lt.Field("at", "timestamp")))
	for i := range 3 {
		// The bounds of a text are cut short, and those of a time to the millisecond.
		stats := fmt.Sprintf(`{"numRecords": 1, "nullCount": {"id": 0}, "minValues": {"id": %d, "s": "text %[1]d", "at": "202%[1]d-01-01T00:00:00.000Z"},
			"maxValues": {"id": %[1]d, "s": "text %[1]d", "at": "202%[1]d-01-01T01:00:00.000+01:00"}}`, i)
		row := fmt.Sprintf(`SELECT %d::BIGINT AS id, 'text %[1]d goes on' AS s, TIMESTAMPTZ '202%[1]d-01-01 00:00:00.0005Z' AS "at"`, i)
		d.Commit(d.Add(fmt.Sprint(i, ".parquet"), row, "", object{"stats": stats, "partitionValues": object{"part": fmt.Sprint(10 * i)}}))
	}
	h.mustPublish()
	// A query that read either of these would fail.
	must(0, os.Remove(d.Path("0.parquet")))
	must(0, os.Remove(d.Path("2.parquet")))
	for _, where := range []string{
		"part = 10", "id = 1", "id > 0 AND part < 20", "id IN (1, 7) OR id IS NULL", "s = 'text 1 goes on'",
		`"at" = '2021-01-01 00:00:00.0005'`, "NOT (id <> 1)",
	} {
		h.wantIDs("t WHERE "+where, "1")
	}
	h.wantCode(p, "FROM t WHERE id > 0", CodeLake)
	h.setPolicy("grant p on t { id } where part = 10")
	h.wantIDs("t", "1")
}

func TestAQueryReadsOneSnapshot(t *testing.T) {
	inEachStore(t, func(t *testing.T, h *house) {
		d, _ := h.numbers("t")
		add := d.Add("a.parquet", ids(0, 2), "", nil)
		d.Commit(add)
		h.mustPublish()
		begun := must(must(h.admit(p)).SQL(t.Context(), "SELECT count(*) FROM t, t AS again"))
		d.Commit(lt.Remove(add), d.Add("b.parquet", ids(0, 3), "", nil))
		h.mustPublish()
		if got := rows(collect(t.Context(), begun, nil)); got != "4\n" {
			t.Error(got)
		}
	})
}

func TestARenameShowsNoOtherColumn(t *testing.T) {
	h := newHouse(t, false)
	state := t.TempDir()
	h.world = h.reopen(func(c *Config) { c.StateDir = state })
	d := h.delta("t")
	name := func(names ...string) {
		var fields []object
		for i, name := range names {
			if name != "" {
				fields = append(fields, lt.Field(name, "string", fmt.Sprint("c", i), i))
			}
		}
		d.Commit(d.Metadata("name", nil, fields...))
		h.upload()
	}
	d.Commit(lt.Protocol("columnMapping"), d.Add("a.parquet", "SELECT '1' AS c0, 'hello' AS c1, 'secret' AS c2, 'later' AS c3", "", nil))
	h.setPolicy("grant p on t { id, note, unused }")
	name("id", "note", "ssn")
	h.wantRows(p, "FROM t", "\"1\" \"hello\"\n")

	for _, names := range [][]string{{"id", "ssn", "note"}, {"id", "", "note"}, {"id", "", "unused"}, {"id", "", "ssn", "note"}} {
		name(names...)
		h.wantRows(p, "FROM t", "\"1\"\n")
		// Nor does a new process with an empty cache forget.
		h.reopen(func(c *Config) { c.CacheDir = t.TempDir() }).wantRows(p, "FROM t", "\"1\"\n")
	}
	name("id", "", "note")
	if _, notes, _ := h.Catalog(t.Context()); !strings.Contains(fmt.Sprint(notes), `the column "note" used to be "ssn", so no grant gives it`) {
		t.Error(notes)
	}
	if accepted := must(h.reopen().AcceptChanges(t.Context(), "T")); len(accepted) != 1 {
		t.Error(accepted)
	}
	h.upload()
	h.wantRows(p, "FROM t", "\"1\" \"secret\"\n")

	// With its log gone, its files would be read as they lie.
	must(0, os.Rename(d.Path("_delta_log"), d.Path("_old")))
	h.wantProblems(map[string]string{"t": "had a log"})
	must(h.AcceptChanges(t.Context(), "t"))
	h.mustPublish()
}

func TestARenameIsNoticedThroughOtherChanges(t *testing.T) {
	const row = "SELECT '1' AS id, 'hello' AS note, 'secret' AS ssn"
	id := lt.Field("id", "string", "id", 1)
	note, ssn := lt.Field("note", "string", "note", 2), lt.Field("ssn", "string", "ssn", 3)
	ssnAsNote := lt.Field("note", "string", "ssn", 3)
	h := newHouse(t, false)
	start := func(name, mode string) (*lt.Delta, object) {
		d := h.delta(name)
		add := d.Add("a.parquet", row, "FIELD_IDS {id: 1, note: 2, ssn: 3},", nil)
		d.Commit(lt.Protocol("columnMapping"), d.Metadata(mode, nil, id, note, ssn), add)
		h.mustPublish()
		return d, add
	}

	d, add := start("rewritten", "name")
	d.Commit(d.Metadata("name", nil, id, ssnAsNote))
	h.mustPublish()
	d.Commit(d.Metadata("none", nil, id, note), lt.Remove(add), d.Add("b.parquet", "SELECT '1' AS id, 'secret' AS note", "", nil))

	d, _ = start("emptied", "name")
	d.Commit(d.Metadata("name", nil, lt.Field("other", "string", "other", 4)))
	h.mustPublish()
	d.Commit(d.Metadata("name", nil, id, ssnAsNote))

	d, _ = start("by_id", "id")
	d.Commit(d.Metadata("id", nil, id, lt.Field("note", "string", "note", 3)))

	d = h.delta("converted")
	add = d.Add("a.parquet", row, "", nil)
	h.mustPublish()
	d.Commit(lt.Protocol("columnMapping"), d.Metadata("name", nil, id, ssnAsNote), add)

	d, add = start("anew", "name")
	d.Commit(d.Metadata("name", nil, lt.Field("note", "string", "new", 4)), lt.Remove(add), d.Add("b.parquet", "SELECT 'hi' AS new", "", nil))

	h.mustPublish()
	for _, name := range []string{"rewritten", "emptied", "by_id", "converted"} {
		h.wantRows(p, "FROM "+name, "\"1\"\n")
	}
	h.wantRows(p, "FROM anew", "\"hi\"\n")
}

func TestAListIsNotPrunedByTheNullsOfItsItems(t *testing.T) {
	h := newHouse(t, false)
	d := h.delta("t")
	list := lt.Field("a", object{"type": "array", "elementType": "long"})
	d.Commit(lt.Protocol(), d.Metadata("none", nil, lt.Field("id", "long"), list),
		d.Add("a.parquet", "SELECT 1::BIGINT AS id, []::BIGINT[] AS a", "", object{"stats": `{"numRecords": 1, "nullCount": {"a": 1}}`}))
	h.mustPublish()
	h.wantIDs("t WHERE a IS NOT NULL", "1")
}

func TestTheRecordOfColumnsOpens(t *testing.T) {
	h := newHouse(t, false)
	state := t.TempDir()
	must(0, os.CopyFS(state, os.DirFS("testdata/state1")))
	h.world = h.reopen(func(c *Config) { c.StateDir = state })
	d := h.delta("t")
	d.Commit(lt.Protocol("columnMapping"), d.Metadata("name", nil, lt.Field("id", "long", "c0", 0), lt.Field("note", "long", "c2", 2),
		lt.Field("other", "long", "c3", 3)))
	if _, notes := h.publish(); !strings.Contains(notes, `"note" used to be "ssn"`) || !strings.Contains(notes, `"id" used to be "key"`) {
		t.Error(notes)
	}
	must(0, os.WriteFile(must(filepath.Glob(state + "/columns/*.json"))[0], []byte(`{"version": 2}`), 0o600))
	h.wantProblems(map[string]string{"t": "cannot be checked for renamed columns"})
}
