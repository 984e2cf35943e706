package gateway

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	lt "github.com/postern-sdk/postern/gateway/internal/lake/laketest"
	"github.com/postern-sdk/postern/gateway/internal/lake/s3test"
)

// traffic counts the bytes that are sent of each object.
type traffic struct {
	mu    sync.Mutex
	bytes map[string]int64
}

type countingWriter struct {
	http.ResponseWriter
	count func(int)
}

func (w countingWriter) Write(p []byte) (int, error) {
	w.count(len(p))
	return w.ResponseWriter.Write(p)
}

// fetchedBy gives the Parquet objects of which some work fetches any part, and how many bytes in all.
func (h *house) fetchedBy(work func()) (objects []string, total int64) {
	t := traffic{bytes: map[string]int64{}}
	h.s3.Inject(func(w http.ResponseWriter, r *http.Request, healthy http.Handler) {
		healthy.ServeHTTP(countingWriter{w, func(n int) {
			t.mu.Lock()
			defer t.mu.Unlock()
			if s3test.IsDownload(r) && strings.HasSuffix(r.URL.Path, ".parquet") {
				t.bytes[strings.TrimPrefix(r.URL.Path, "/bucket/lake/")] += int64(n)
			}
		}}, r)
	})
	defer h.s3.Inject(nil)
	work()
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, n := range t.bytes {
		total += n
	}
	return slices.Sorted(maps.Keys(t.bytes)), total
}

// wide writes a table with an id and nineteen columns that do not compress, and gives the size of one of those.
func (h *house) wide(rows, groupRows int) (columnBytes int64) {
	query := "SELECT id"
	for i := range 19 {
		query += fmt.Sprintf(", (hash(id, %d) >> 1)::BIGINT AS c%[1]d", i)
	}
	h.folder(".").Parquet("t.parquet", fmt.Sprintf("%s FROM range(%d) r(id)", query, rows), fmt.Sprintf("ROW_GROUP_SIZE %d,", groupRows))
	h.exec(fmt.Sprintf("CREATE OR REPLACE VIEW t AS FROM '%s/t.parquet'", h.dir))
	sizes := fmt.Sprintf("SELECT sum(total_compressed_size)::BIGINT AS n FROM parquet_metadata('%s/t.parquet') WHERE path_in_schema = 'c3'", h.dir)
	return must(h.plain.Query(h.Context(), sizes)).Row(0).Int("n")
}

// wantPlainAnswer holds a query to what plain DuckDB gives.
func (h *house) wantPlainAnswer(sql string) {
	h.Helper()
	h.wantRows(p, sql, rows(h.plain.Query(h.Context(), sql)))
}

func TestOnlyWhatAQueryNeedsIsFetched(t *testing.T) {
	h := newHouse(t, true)
	column := h.wide(40960, 4096)
	if _, footer := h.fetchedBy(h.mustPublish); footer > column/8 {
		t.Errorf("opening the table fetched %d bytes", footer)
	}
	// The columns of one query are there for the next.
	for _, step := range []struct {
		sql     string
		columns float64
	}{
		{"SELECT count(*) FROM t", 0},
		{"SELECT max(c3 % 1000 + c9 % 1000) FROM t", 2},
		{"SELECT min(c3), min(c4) FROM t", 1},
		{"SELECT c5 FROM t WHERE id = 20000", 0.2},
		{"SELECT c6 FROM t WHERE id < 0", 0},
		{"SELECT c7, c8 FROM t LIMIT 5", 0.2},
	} {
		_, fetched := h.fetchedBy(func() { h.wantPlainAnswer(step.sql) })
		if got := float64(fetched) / float64(column); got > 1.02*step.columns || got < step.columns/2 {
			t.Errorf("%s fetched %.2f columns, and needs %v", step.sql, got, step.columns)
		}
	}
	// What open work has fetched is not there for sealed work, nor the other way round.
	if _, fetched := h.fetchedBy(func() { must(h.query(t.Context(), p, "SELECT min(c3) FROM t", "file")) }); fetched < column {
		t.Errorf("a sealed query fetched %d bytes", fetched)
	}
}

func TestATableLargerThanTheCache(t *testing.T) {
	const cacheBytes = 1 << 20
	h := newHouse(t, true, Limits{CacheBytes: cacheBytes})
	h.wide(40960, 2048)
	h.mustPublish()
	for _, sql := range []string{
		"SELECT bit_xor(COLUMNS(*)) FROM t", "SELECT id, c1 FROM t ORDER BY c2 DESC LIMIT 3", "SELECT id FROM t WHERE c1 < 1e16 LIMIT 20",
		"SELECT id FROM t WHERE c1 % 99 + c2 % 99 + c3 % 99 + c4 % 99 < 30", "SELECT count(*), max(c1), max(c2), max(c3) FROM t WHERE c4 < c5",
	} {
		h.wantPlainAnswer(sql)
	}
	var kept int64
	must(0, filepath.WalkDir(filepath.Join(h.config.CacheDir, "parts-open"), func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			kept += must(entry.Info()).Size()
		}
		return nil // a worker's scratch folder may go meanwhile
	}))
	if kept == 0 || kept > cacheBytes {
		t.Errorf("%d bytes are kept", kept)
	}
}

func TestALookUpFetchesOnePartition(t *testing.T) {
	h := newHouse(t, true)
	d, plain := h.delta("logged"), h.folder("plain")
	d.Commit(lt.Protocol(), d.Metadata("none", []string{"part"}, lt.Field("id", "long"), lt.Field("part", "integer")))
	for i := range 6 {
		name, query := fmt.Sprintf("part=%d/%d.parquet", i/2, i), fmt.Sprintf("SELECT (hash(i) >> 1)::BIGINT AS id FROM range(%d) r(i)", 3000+i)
		plain.Parquet(name, query, "")
		d.Commit(d.Add(name, query, "", object{"partitionValues": object{"part": fmt.Sprint(i / 2)}}))
	}
	h.upload()
	h.setPolicy("grant p on plain { id, part } grant p on logged { id, part }")
	must(h.lake.Table(t.Context(), "plain")) // which reads each footer, for the columns
	for _, table := range []string{"plain", "logged"} {
		objects, _ := h.fetchedBy(func() { h.wantRows(p, "SELECT count(id) FROM "+table+" WHERE part = 1", "6005\n") })
		if want := []string{table + "/part=1/2.parquet", table + "/part=1/3.parquet"}; !slices.Equal(objects, want) {
			t.Error(objects)
		}
	}
}

func TestADamagedPartNeverGivesAnAnswer(t *testing.T) {
	h := newHouse(t, true)
	h.wide(8192, 4096)
	h.mustPublish()
	h.wantPlainAnswer("SELECT bit_xor(c1) FROM t")
	chunks := must(filepath.Glob(filepath.Join(h.config.CacheDir, "parts-open", "*", "chunk")))
	for _, chunk := range chunks {
		data := must(os.ReadFile(chunk))
		clear(data[len(data)/2:])
		must(0, os.WriteFile(chunk, data, 0o600))
	}
	if h.wantPlainAnswer("SELECT bit_xor(c1 + 0) FROM t WHERE id >= 0"); len(chunks) != 2 {
		t.Error(chunks)
	}

	// An object is replaced, at the same size, by one whose columns lie elsewhere.
	begun := must(must(h.admit(p)).SQL(t.Context(), "SELECT bit_xor(c2) FROM t"))
	want := rows(h.plain.Query(t.Context(), "SELECT bit_xor(c3) FROM t"))
	h.folder(".").Parquet("swapped", "SELECT * RENAME (c2 AS c3, c3 AS c2) FROM t", "ROW_GROUP_SIZE 4096,")
	h.s3.Put("lake/t.parquet", must(os.ReadFile(h.dir+"/swapped")))
	if got := rows(collect(t.Context(), begun, nil)); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// A log gives no ETag, so the first reply's must hold for all later ones.
func TestPartsOfTwoVersionsAreNotMixed(t *testing.T) {
	h := newHouse(t, true)
	d, _ := h.numbers("t")
	const options = "COMPRESSION uncompressed,"
	const numbers = " FROM range(100000, 200000) r(i)"
	d.Commit(d.Add("a.parquet", "SELECT i AS id, i + 100000 AS no"+numbers, options, nil))
	h.mustPublish()
	// The object keeps its size, and the old footer points at the other column.
	d.Parquet("a.parquet", "SELECT i + 100000 AS no, i AS id"+numbers, options)
	h.upload()
	h.wantRows(p, "SELECT sum(id) FROM t", "14999950000\n")
}

func TestAnObjectThatIsStoredGzipped(t *testing.T) {
	h := newHouse(t, true)
	h.folder(".").Parquet("t.parquet", ids(0, 3), "")
	var zipped bytes.Buffer
	out := gzip.NewWriter(&zipped)
	must(out.Write(must(os.ReadFile(h.dir + "/t.parquet"))))
	must(0, out.Close())
	h.folder(".").Write("t.parquet", zipped.Bytes())
	h.mustPublish()
	h.wantIDs("t", "0 1 2")
}

// Pruning and rewriting footers must change no answer, whatever the types and the conditions.
func TestPartsGiveTheAnswersOfTheWholeFile(t *testing.T) {
	columns := map[string][]string{
		"(i // 700 - 5)::TINYINT": {"-5", "0", "2.5", "6"}, "(i * 500000)::UINTEGER": {"0", "3000000000"},
		"(i - 4000)::DECIMAL(9, 2) / 1": {"-4000", "96.5"}, "(i - 4000)::DECIMAL(30, 2)": {"-1952", "96.005", "4191"},
		"if(i < 3000, NULL, 'é' || i)": {"'é4096'", "'z'", "''"}, "DATE '1965-01-01' + i::INT": {"'1970-08-11'", "TIMESTAMP '1970-08-11 00:00:01'"},
		"(TIMESTAMP '1969-12-31' + to_minutes(i))::TIMESTAMP_MS": {"'1970-01-01 10:08:00'"}, "make_timestamp_ns(i * 1001)": {"'1970-01-01 00:00:00.002050048'"},
		"to_timestamp(i * 60)": {"'1970-01-02 11:08:00+01:00'"}, "i > 5000": {"true", "false"}, "if(i = 9, 'NaN'::DOUBLE, i)": {"5000"},
		"[{'a': i, 'b': MAP {i: [i]}}]": {"NULL"},
	}
	h, r := newHouse(t, true), rand.New(rand.NewPCG(1, 3))
	expressions := slices.Sorted(maps.Keys(columns))
	query := "SELECT i AS id"
	for i, e := range expressions {
		query += fmt.Sprintf(", %s AS c%d", e, i)
	}
	h.exec("CREATE TABLE t AS " + query + " FROM range(8192) r(i)")
	h.folder(".").Parquet("t.parquet", "FROM t", "ROW_GROUP_SIZE 2048,")
	h.mustPublish()
	term := func() string {
		i := r.IntN(len(expressions))
		if r.IntN(6) == 0 {
			return fmt.Sprintf("c%d IS %s NULL", i, pick(r, []string{"", "NOT"}))
		}
		return fmt.Sprintf("c%d %s %s", i, pick(r, []string{"=", "<>", "<", "<=", ">", ">="}), pick(r, columns[expressions[i]]))
	}
	for range 150 {
		where := pick(r, []string{term(), term(), "NOT " + term(), term() + " AND " + term(), "NOT (" + term() + " OR " + term() + ")"})
		h.wantPlainAnswer(fmt.Sprintf("SELECT count(*), sum(id), max(c%d)::VARCHAR FROM t WHERE %s", r.IntN(len(expressions)), where))
	}
}
