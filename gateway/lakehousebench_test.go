package gateway

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	lt "github.com/postern-sdk/postern/gateway/internal/lake/laketest"
)

func median(rounds int, work func()) (milliseconds float64) {
	times := make([]float64, rounds)
	for i := range times {
		start := time.Now()
		work()
		times[i] = time.Since(start).Seconds() * 1000
	}
	slices.Sort(times)
	return times[rounds/2]
}

// logTable writes a table of the plain DuckDB as one file with a log, and makes its name a view of that file.
// With deleted, the log deletes one row in twenty. The view keeps them, and so pays nothing for it.
func (h *house) logTable(name, format string, deleted bool) {
	var fields []object
	var fieldIDs []string
	for i, c := range must(h.plain.Query(h.Context(), "FROM main."+name+" LIMIT 0")).Columns() {
		typ := map[string]string{"BIGINT": "long", "INTEGER": "integer", "VARCHAR": "string"}[c.Type]
		if typ == "" {
			typ = strings.ToLower(c.Type)
		}
		field := lt.Field(c.Name, typ)
		if format == "iceberg" {
			field = lt.Column(i+1, c.Name, strings.Replace(typ, "integer", "int", 1))
		}
		fields, fieldIDs = append(fields, field), append(fieldIDs, fmt.Sprintf("%s: %d", c.Name, i+1))
	}
	folder, gone := h.folder(name), "SELECT 'a', rowid FROM main."+name+" WHERE hash(rowid) % 20 = 0"
	folder.Parquet("a", "FROM main."+name, "FIELD_IDS {"+strings.Join(fieldIDs, ", ")+"},")
	if format == "iceberg" {
		files := []lt.File{{Name: "a"}, lt.Positions("p", gone)}
		if !deleted {
			files = files[:1]
		}
		lt.NewIceberg(folder, 2, fields...).Commit(files...)
	} else {
		d := &lt.Delta{Folder: folder}
		add := d.Add("a", "", "", nil)
		if deleted {
			add = d.Delete(add, "u", mapped(must(h.plain.Query(h.Context(), gone)).Vectors()[1].Ints, func(n int64) uint64 { return uint64(n) })...)
		}
		d.Commit(lt.Protocol("deletionVectors"), d.Metadata("none", nil, fields...), add)
	}
	h.exec(fmt.Sprintf("CREATE OR REPLACE VIEW files.%s AS FROM read_parquet('%s')", name, folder.Path("a")))
}

func BenchmarkLakehouseTPCH(b *testing.B) {
	generated := newHouse(b, false)
	generated.exec("CALL dbgen(sf = 1); CREATE SCHEMA files; SET search_path = 'files'")
	queries := generated.texts("SELECT query FROM tpch_queries()")
	for _, name := range []string{"delta", "delta/deleted", "iceberg", "iceberg/deleted"} {
		b.Run(name, func(b *testing.B) {
			h := newHouse(b, false)
			h.plain = generated.plain
			format, _, deleted := strings.Cut(name, "/")
			for _, table := range generated.tables() {
				h.logTable(table, format, deleted)
			}
			h.mustPublish()
			var first, postern, duckdb float64
			for _, query := range queries {
				first += median(1, func() { must(h.query(b.Context(), p, query)) })
			}
			for _, query := range queries {
				postern += median(5, func() { must(h.query(b.Context(), p, query)) })
				duckdb += median(5, func() { must(h.plain.Query(b.Context(), query)) })
			}
			for unit, value := range map[string]float64{"ns/op": 0, "first-ms": first, "postern-ms": postern, "duckdb-ms": duckdb, "ratio": postern / duckdb} {
				b.ReportMetric(value, unit)
			}
		})
	}
}

// manyFiles writes tables of so many commits, with ten files of a partition in each. The Delta one has no checkpoint.
func (h *house) manyFiles(commits int) {
	d, iceberg := h.delta("delta"), lt.NewIceberg(h.folder("iceberg"), 2, lt.Column(1, "id", "long"), lt.Column(2, "part", "int"))
	spec := iceberg.AddSpec("identity", 2)
	d.Commit(lt.Protocol(), d.Metadata("none", []string{"part"}, lt.Field("id", "long"), lt.Field("part", "integer")))
	d.Parquet(".one", "SELECT (hash(i) >> 1)::BIGINT AS id FROM range(2000) r(i)", "FIELD_IDS {id: 1},")
	data := must(os.ReadFile(d.Path(".one")))
	for commit := range commits {
		var adds []object
		var files []lt.File
		for i := range 10 {
			name := fmt.Sprintf("part=%d/%d.parquet", commit, i)
			d.Write(name, data)
			iceberg.Write(name, data)
			adds = append(adds, d.Add(name, "", "", object{"partitionValues": object{"part": fmt.Sprint(commit)}, "stats": `{"numRecords": 2000}`}))
			files = append(files, lt.File{Name: name, Spec: spec, Partition: int32(commit)})
		}
		d.Commit(adds...)
		iceberg.Commit(files...)
	}
	h.setPolicy("grant p on delta { id, part } grant p on iceberg { id, part }")
}

func BenchmarkLakehouseOfManyFiles(b *testing.B) {
	h := newHouse(b, false)
	h.manyFiles(1000)
	for _, name := range []string{"delta", "iceberg"} {
		b.Run(name, func(b *testing.B) {
			var fresh *world
			ask := func(sql string) func() { return func() { must(fresh.query(b.Context(), p, sql)) } }
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(median(3, func() {
				fresh = h.reopen(func(c *Config) { c.CacheDir = b.TempDir() })
				must(fresh.lake.Table(b.Context(), name))
			}), "open-ms")
			b.ReportMetric(median(9, func() {
				fresh.lake.Invalidate(name)
				must(fresh.lake.Table(b.Context(), name))
			}), "again-ms")
			b.ReportMetric(median(9, ask("SELECT max(id) FROM "+name+" WHERE part = 7")), "lookup-ms")
			b.ReportMetric(median(3, ask("SELECT max(id), max(part) FROM "+name)), "scan-ms")
		})
	}
}

func BenchmarkPartsOfObjects(b *testing.B) {
	b.Run("two columns of twenty", func(b *testing.B) {
		h := newHouse(b, true)
		column := h.wide(500_000, 122880)
		_, fetched := h.fetchedBy(func() {
			h.mustPublish()
			h.wantPlainAnswer("SELECT max(c3 % 1000 + c9 % 1000) FROM t")
		})
		b.ReportMetric(float64(fetched)/float64(2*column), "ratio")
	})
	b.Run("one partition of a thousand files", func(b *testing.B) {
		h := newHouse(b, true)
		h.manyFiles(100)
		h.upload()
		for _, name := range []string{"delta", "iceberg"} {
			objects, _ := h.fetchedBy(func() { must(h.query(b.Context(), p, "SELECT max(id) FROM "+name+" WHERE part = 7")) })
			b.ReportMetric(float64(len(objects)), name+"-files")
		}
	})
}
