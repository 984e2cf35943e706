package gateway

import (
	"context"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/engine"
	"github.com/postern-sdk/postern/gateway/table"
)

const (
	numbers       = "CREATE TABLE t AS SELECT id, id % 10 AS a, id % 7 AS b, id % 3 AS c, md5(id::VARCHAR) AS name FROM range(20000) r(id)"
	numbersGrants = "grant p on t { id, a, b, c, name } where a != 0\n"
)

// cachedFiles lists every file of the cache that is not empty.
func (w *world) cachedFiles() (paths []string, size int64) {
	must(0, filepath.Walk(w.config.CacheDir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode().IsRegular() && info.Size() > 0 {
			paths, size = append(paths, path), size+info.Size()
		}
		return err
	}))
	return paths, size
}

func TestCallersWithOneViewShareAnExtract(t *testing.T) {
	w := newWorld(t, numbers, numbersGrants+strings.Replace(numbersGrants, " p ", " q ", 1)+"grant r on t { id } where a != 1")
	wantFiles := func(open, sealed int) {
		t.Helper()
		if got := [2]int{len(w.extractFiles("open")), len(w.extractFiles("sealed"))}; got != [2]int{open, sealed} {
			t.Errorf("open and sealed extracts: %v", got)
		}
	}
	const sql = "SELECT max(id + 0) FROM t"
	var callers sync.WaitGroup
	for range 4 {
		callers.Go(func() { w.wantRows(p, sql, "19999\n") })
	}
	callers.Wait()
	first := must(os.Stat(w.extractFiles("open")[0]))
	w.reopen().wantRows(mint("q"), "SELECT min(id + 0) FROM t", "1\n")
	if wantFiles(1, 0); !os.SameFile(first, must(os.Stat(w.extractFiles("open")[0]))) || first.Mode().Perm() != 0o600 {
		t.Errorf("the extract was written again, or has the mode %v", first.Mode())
	}

	// The second extract of a view has its other small columns too.
	for _, column := range []string{"a", "b", "c"} {
		w.wantRows(p, "SELECT count("+column+" + 0) FROM t", "18000\n")
	}
	wantFiles(2, 0)
	w.wantRows(p, sql, "19999\n", "file")
	w.wantRows(mint("r"), "SELECT min(id + 0) FROM t", "0\n")
	wantFiles(3, 1)
}

// A query that only counts rows gets a BOOLEAN in place of the first column, which here is text.
func TestACountReadsNoColumnOfASharedExtract(t *testing.T) {
	w := newWorld(t, "CREATE TABLE t AS SELECT 'Ada' AS name", `grant p on t { name } where name != ""`)
	w.wantRows(p, "SELECT upper(name) FROM t", `"ADA"`+"\n")
	q := must(must(w.admit(p)).SQL(t.Context(), "SELECT 1 FROM t"))
	q.compute = "FROM t"
	if got := rows(collect(t.Context(), q, nil)); got != "true\n" {
		t.Error(got)
	}
}

func TestAChangedSourceOrGrantIsNotAnsweredFromAnOldExtract(t *testing.T) {
	for _, sql := range []string{"SELECT max(name || '') FROM t", "SELECT max(name) FROM t"} { // whole, and narrow
		w := newWorld(t, "CREATE TABLE t AS FROM (VALUES (1, 'one'), (2, 'two')) v(id, name)", "grant p on t { id, name } where id < 3")
		w.wantRows(p, sql, `"two"`+"\n")
		w.setPolicy("grant p on t { id, name } where id < 2")
		w.wantRows(p, sql, `"one"`+"\n")
		w.exec("UPDATE t SET name = 'uno' WHERE id = 1")
		w.save("t")
		w.wantRows(p, sql, `"uno"`+"\n")

		w.setPolicy("grant p on t { name as hash }\ngrant q on t { name as hash }")
		if w.ask(p, sql) == w.ask(mint("q"), sql) {
			t.Errorf("%s: two principals got one extract of hashes", sql)
		}
	}
}

// Each round flips a bit in some file of the cache: a converted table, an extract, a checksum or a manifest.
func TestDamageToTheCacheChangesNoAnswer(t *testing.T) {
	w := newWorld(t, "", "grant p on t { id, name } where id < 900\ngrant p on u { id }")
	w.exec(fmt.Sprintf("COPY (SELECT id, 'n' || id AS name FROM range(1000) r(id)) TO '%s/t.csv'; COPY (FROM range(1000) r(id)) TO '%[1]s/u.csv'", w.dir))
	const sql, want = "SELECT sum(id + 0), max(name), (SELECT sum(id) FROM u) FROM t", `404550 "n99" 499500` + "\n"
	w.wantRows(p, sql, want)
	r := rand.New(rand.NewPCG(1, 2))
	for round := range 60 {
		paths, _ := w.cachedFiles()
		path := pick(r, paths)
		content := must(os.ReadFile(path))
		if content[r.IntN(len(content))] ^= 1 << r.IntN(8); round%10 == 0 {
			clear(content)
		}
		must(0, os.WriteFile(path, content, 0o600))
		if round%3 > 0 {
			w.wantRows(p, sql, want)
			continue
		}
		later := w.reopen()
		later.wantRows(p, sql, want)
		later.Close()
	}
}

func TestAnExtractThatIsDamagedUnderAQueryGivesNoMoreRows(t *testing.T) {
	w := newWorld(t, numbers, numbersGrants)
	_, err := must(must(w.admit(p)).SQL(t.Context(), "FROM t")).Run(t.Context(), func(stream *table.Stream) error {
		path := w.extractFiles("open")[0]
		content := must(os.ReadFile(path))
		content[len(content)/2]++
		must(0, overwrite(path, content))
		_, err := stream.Collect(1 << 30)
		return err
	})
	if got := show(new(table.Table), err); !strings.HasPrefix(got, "lake: ") {
		t.Error(got)
	}
}

func TestExtractsStayWithinTheCache(t *testing.T) {
	const limit = 200 << 10
	w := newWorld(t, numbers, numbersGrants, Limits{CacheBytes: 2 * limit})
	other := w.reopen()
	var processes sync.WaitGroup
	for _, g := range []*world{w, other} {
		processes.Go(func() {
			for a := 1; a < 10; a++ {
				g.wantRows(p, fmt.Sprintf("SELECT count(upper(name)) FROM t WHERE a = %d", a), "2000\n")
				g.wantRows(p, "SELECT count(upper(name)) FROM t", "18000\n") // too large to keep
			}
		})
	}
	processes.Wait()
	w.reopen().wantRows(p, "SELECT count(upper(name)) FROM t WHERE a IN (1, 0)", "2000\n")
	if _, size := w.cachedFiles(); size > limit || len(w.extractFiles("open")) == 0 {
		t.Errorf("the cache holds %d bytes, in %d extracts", size, len(w.extractFiles("open")))
	}
}

func TestManyLookUpsGetAWholeExtractAndTheSameAnswers(t *testing.T) {
	w := newWorld(t, numbers, numbersGrants)
	for id := range 40 {
		want := map[bool]string{true: fmt.Sprintln(id, id%7)}[id%10 != 0]
		w.wantRows(p, fmt.Sprint("SELECT id, b FROM t WHERE id = ", id), want)
	}
	if files := len(w.extractFiles("open")); files > 20 {
		t.Errorf("%d extracts", files)
	}
	// On the whole extract this would throw, so it never gets that one.
	w.wantRows(p, "SELECT id FROM t WHERE (if(id = 3, '3', 'x')::INT = 3 OR b = 9) AND b = 3 AND id = 3", "3\n")
	sizes := w.texts("SELECT num_rows::VARCHAR FROM parquet_file_metadata('" + w.config.CacheDir + "/extracts-open/*/*.parquet')")
	if !slices.Contains(sizes, "18000") {
		t.Error("no extract is whole")
	}
}

func TestLongTextIsExtractedInLittleMemory(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "", "grant p on t { id, body } where id > 0", Limits{MemoryBytes: 256 << 20, Timeout: noHurry})
	w.exec("COPY (SELECT id, repeat(md5(id::VARCHAR), 100) AS body FROM range(100000) r(id)) TO '" + w.dir + "/t.parquet' (ROW_GROUP_SIZE 4096)")
	w.wantRows(p, "SELECT count(*), max(id + 0) FROM t WHERE body LIKE '%'", "99999 99999\n")

	// Its row groups are short, and would be longer without the text. So this needs another.
	w.wantRows(p, "SELECT max(id + 0) FROM t", "99999\n")
	if files := w.extractFiles("open"); len(files) != 2 {
		t.Errorf("%d extracts", len(files))
	}
}

func TestALookUpDoesNotFailForLackOfAWholeExtract(t *testing.T) {
	w := newWorld(t, numbers, "grant p on t { id, name } where id >= 0")
	path := filepath.Join(w.dir, "t.parquet")
	w.exec("COPY t TO '" + path + "' (ROW_GROUP_SIZE 2048)")
	page := must(strconv.Atoi(w.texts("SELECT max(data_page_offset)::VARCHAR FROM parquet_metadata('" + path + "')")[0]))
	content := must(os.ReadFile(path))
	clear(content[page : page+20])
	must(0, os.WriteFile(path, content, 0o600))
	for range 30 {
		w.wantRows(p, "SELECT name FROM t WHERE id = 1", `"c4ca4238a0b923820dcc509a6f75849b"`+"\n")
	}
	w.wantCode(p, "SELECT name FROM t", CodeLake)
}

func TestQueriesThatWaitForOneExtractHoldUpNoOther(t *testing.T) {
	w := newWorld(t, numbers, numbersGrants+"grant q on t { id } where id < 5", Limits{Concurrent: 2, Queued: 2, Timeout: noHurry})
	writing, answered := make(chan struct{}), make(chan struct{})
	var first atomic.Bool
	w.open.extracts.ProgressEvery = time.Millisecond
	w.open.extracts.Progress = func(string) { // which the extract's writer waits for
		if first.CompareAndSwap(false, true) {
			close(writing)
			<-answered
		}
	}
	slow := must(must(w.admit(p)).SQL(t.Context(), "SELECT count(upper(name)) FROM t"))
	var waiters sync.WaitGroup
	for range 3 {
		waiters.Go(func() { must(collect(t.Context(), slow, nil)) })
	}
	<-writing
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if got := rows(w.query(ctx, mint("q"), "SELECT count(*) FROM t")); got != "5\n" {
		t.Error(got)
	}
	close(answered)
	waiters.Wait()
}

func TestAValueThatWhereLeavesOutDoesNotThrow(t *testing.T) {
	w := newWorld(t, "CREATE TABLE t AS FROM (VALUES (TIMESTAMP '1970-01-02'), (TIMESTAMP '9999-12-31')) v(until)", "grant p on t { until }")
	w.wantRows(p, "SELECT epoch_ns(until) FROM t WHERE until < '2100-01-01'", "86400000000000\n")
}

func TestOnlyALongExtractShowsProgress(t *testing.T) {
	var lines []string
	w := newWorld(t, numbers, numbersGrants).reopen(func(c *Config) { c.Progress = func(line string) { lines = append(lines, line) } })
	w.open.extracts.ProgressEvery, w.sealed.extracts.ProgressEvery = noHurry, time.Millisecond
	if w.wantRows(p, "SELECT count(upper(name)) FROM t", "18000\n"); len(lines) > 0 {
		t.Error(lines)
	}
	w.wantRows(p, "SELECT count(upper(name)) FROM t", "18000\n", "file")
	if len(lines) == 0 || !strings.HasPrefix(lines[0], `extracting the granted part of "t": `) {
		t.Error(lines)
	}
}

func TestAnExtractHasItsOwnTimeLimit(t *testing.T) {
	w := newWorld(t, numbers, numbersGrants)
	w.open.extracts.Timeout = time.Nanosecond
	if said := w.wantCode(p, "FROM t", CodeTimeout); !strings.Contains(said.Message, "extracting") {
		t.Error(said)
	}
}

func TestACacheThatCannotBeWrittenSaysSo(t *testing.T) {
	w := newWorld(t, numbers, numbersGrants)
	must(0, os.RemoveAll(filepath.Join(w.config.CacheDir, "extracts-open")))
	must(0, os.WriteFile(filepath.Join(w.config.CacheDir, "extracts-open"), nil, 0o600))
	if said := w.wantCode(p, "FROM t", CodeLake); !strings.Contains(said.Hint, "disk") || strings.Contains(said.Error(), w.config.CacheDir) {
		t.Error(said)
	}
}

func TestTheOpenEngineCannotReadSealedExtracts(t *testing.T) {
	w := newWorld(t, numbers, numbersGrants)
	w.wantRows(p, "SELECT count(*) FROM t", "18000\n", "file")
	stmt := engine.Statement{SQL: "FROM '" + w.extractFiles("sealed")[0] + "'"}
	_, open := w.open.engine.Bind(t.Context(), stmt)
	if _, sealed := w.sealed.engine.Bind(t.Context(), stmt); open == nil || sealed != nil {
		t.Errorf("open: %v; sealed: %v", open, sealed)
	}
}

func TestAGrowingTextFileDoesNotStopAQuery(t *testing.T) {
	w := newWorld(t, "", "grant p on t { id } where id > 0")
	log := must(os.Create(filepath.Join(w.dir, "t.csv")))
	defer log.Close()
	must(log.WriteString("id\n1\n"))
	q := must(must(w.admit(p)).SQL(t.Context(), "FROM t"))
	must(log.WriteString("2\n"))
	if got := rows(collect(t.Context(), q, nil)); got != "1\n" {
		t.Error(got)
	}
}
