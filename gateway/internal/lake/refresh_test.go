package lake

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

// A spy counts listings, and may act just after one.
type spy struct {
	store.Store
	walks atomic.Int64
	after func()
}

func (f *fixture) spy() *spy {
	s := &spy{Store: f.store, after: func() {}}
	f.store = s
	return s
}

func (s *spy) Walk(ctx context.Context, e store.Entry) (*store.Listing, error) {
	s.walks.Add(1)
	defer s.after()
	return s.Store.Walk(ctx, e)
}

func TestEveryChangeGivesANewVersion(t *testing.T) {
	f := newFixture(t)
	versions := map[string]bool{}
	step := func(schema, rows string) {
		t.Helper()
		f.want("t", schema, rows)
		if v := f.table("t").Version; versions[v] {
			t.Errorf("%s has an old version", rows)
		} else {
			versions[v] = true
		}
	}
	f.write("t/a/1.csv", "n\n1\n")
	step("n BIGINT", "1")
	f.write("t/a/2.csv", "n,m\n2,x\n")
	step("n BIGINT; m VARCHAR", "1|∅; 2|x")
	f.check(os.Remove(f.path("t/a/2.csv")))
	f.write("t/a/1.csv", "n\n3\n")
	step("n BIGINT", "3")

	info, err := os.Stat(f.path("t/a/1.csv"))
	f.check(err)
	f.write("t/a/1.csv", "n\n4\n") // the same size and time, as cp -p can leave
	f.check(os.Chtimes(f.path("t/a/1.csv"), info.ModTime(), info.ModTime()))
	step("n BIGINT", "4")

	f.check(os.RemoveAll(f.path("t")))
	if _, err := f.Table(t.Context(), "t"); !errors.Is(err, ErrNotFound) {
		t.Errorf("a removed table gave %v", err)
	}
	f.write("t.parquet", f.parquet("'x' AS n"))
	step("n VARCHAR", "x")
}

func TestAnUnchangedTableIsNotListedAgain(t *testing.T) {
	f := newFixture(t)
	s := f.spy()
	f.write("t/k=1/a.csv", "n\n1\n")
	if first := f.table("t"); f.table("t") != first || s.walks.Load() != 1 {
		t.Errorf("%d listings", s.walks.Load())
	}
	f.interval = time.Hour
	first := f.table("t")
	f.write("t/k=1/a.csv", "n\n2\n")
	if f.table("t") != first {
		t.Error("the files were looked at within the interval")
	}
	f.Invalidate("T")
	f.want("t", "n BIGINT; k BIGINT", "2|1")
}

func TestATableRemovedSinceTheLakeWasListedIsNotFound(t *testing.T) {
	f := newFixture(t)
	f.write("t.csv", "n\n1\n")
	f.interval = time.Hour
	_, err := f.Names(t.Context())
	f.check(errors.Join(err, os.Remove(f.path("t.csv"))))
	if _, err := f.Table(t.Context(), "t"); !errors.Is(err, ErrNotFound) {
		t.Errorf("got %v", err)
	}
}

func TestAWarmProcessStartsNoDuckDB(t *testing.T) {
	f := newFixture(t)
	f.write("p.parquet", f.parquet("1 AS n"))
	f.write("c.csv", "n\n1\n")
	f.write("other.csv", "n\n1\n")
	p, c := f.table("p"), f.table("c")
	f.reopen()
	s := f.spy()
	if f.table("p").Version != p.Version || f.table("c").From != c.From || f.queries.Load() != 0 || s.walks.Load() != 2 {
		t.Errorf("%d queries, %d listings", f.queries.Load(), s.walks.Load())
	}
}

func TestANewFileIsConvertedWithFewOthers(t *testing.T) {
	f := newFixture(t)
	for i := range 300 {
		f.write(fmt.Sprintf("t/%03d.csv", i), "n\n1\n")
	}
	before := regexp.MustCompile(`[0-9a-f]{32}/`+dataName).FindAllString(f.table("t").From, -1)
	f.write("t/150a.csv", "n\n2\n")
	after, redone := f.table("t"), 0
	for _, file := range before {
		if !strings.Contains(after.From, file) {
			redone++
		}
	}
	if f.wantRows(after, "n = 2", "2"); redone != 1 || len(before) < 3 {
		t.Errorf("%d of %d batches were converted again", redone, len(before))
	}
}

func TestAFileThatChangesUnderTheReaderIsReadAgain(t *testing.T) {
	f := newFixture(t)
	f.write("t.csv", "n\n0\n")
	s := f.spy()
	s.after = func() { f.write("t.csv", "n\n"+strings.Repeat("1\n", int(s.walks.Load()))) }
	f.wantBroken("t", "t.csv", "keeps changing")
	s.after = func() {}
	f.want("t", "n BIGINT", "1; 1; 1")
}

func TestWorkOutlivesAnImpatientCaller(t *testing.T) {
	f := newFixture(t)
	f.write("t.csv", "n\n1\n")
	ctx, cancel := context.WithCancel(t.Context())
	s, release := f.spy(), make(chan struct{})
	s.after = func() { cancel(); <-release }
	if _, err := f.Table(ctx, "t"); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	close(release)
	if f.want("t", "n BIGINT", "1"); s.walks.Load() != 1 {
		t.Errorf("%d listings", s.walks.Load())
	}
	f.check(f.Close())
	if _, err := f.Table(t.Context(), "t"); !errors.Is(err, ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}

func TestAPanicBreaksOnlyItsTable(t *testing.T) {
	f := newFixture(t)
	f.write("t.csv", "n\n1\n")
	f.spy().after = func() { panic("secret") }
	f.wantBroken("t", "t.csv", "bug")
}

func TestALostCacheFileIsAnErrorAndThenMadeAgain(t *testing.T) {
	f := newFixture(t)
	for i := range 200 {
		f.write(fmt.Sprintf("t/%03d.csv", i), fmt.Sprintf("n\n%d\n", i))
	}
	before := f.table("t")
	files, err := filepath.Glob(filepath.Join(f.cache.Dir(), "*", dataName))
	if f.check(err); len(files) < 2 {
		t.Fatalf("%d batches", len(files))
	}
	for _, file := range files {
		f.check(os.RemoveAll(filepath.Dir(file)))
		if _, err := f.scan(before, "true"); err == nil {
			t.Fatal("a scan with a file missing gave an answer")
		}
		f.wantRows(f.table("t"), "n IN (0, 199)", "0; 199")
	}
	f.check(os.RemoveAll(f.cache.Dir()))
	f.wantRows(f.table("t"), "n = 7", "7")
}

func numbers(seed, rows int) string {
	var out strings.Builder
	out.WriteString("n\n")
	for i := range rows {
		fmt.Fprintln(&out, (seed+i)*2654435761%1000000007)
	}
	return out.String()
}

func TestTheCacheIsBounded(t *testing.T) {
	const limit = 64 << 10
	f := newFixture(t, func(c *Config) { c.CacheBytes = limit })
	f.write("big.csv", numbers(0, 50_000))
	f.wantBroken("big", "big.csv", "cache_mb")
	f.write("bomb.csv.gz", gzipped("n\n"+strings.Repeat("1\n", 16*limit)))
	f.wantBroken("bomb", "bomb.csv.gz", "cache_mb")
	for i := range 8 {
		f.write("t.csv", numbers(i, 3000))
		f.table("t")
	}
	f.check(f.Close())
	var size int64
	f.check(filepath.Walk(f.cache.Dir(), func(_ string, info fs.FileInfo, err error) error {
		if err == nil && !info.IsDir() {
			size += info.Size()
		}
		return err
	}))
	if size == 0 || size > limit {
		t.Errorf("the cache holds %d bytes", size)
	}
}

func TestLakesShareACache(t *testing.T) {
	f := newFixture(t)
	f.write("t.csv", numbers(1, 20_000))
	var group sync.WaitGroup
	tables := make([]*Table, 12)
	for i := range tables {
		if i%4 == 0 {
			f.reopen()
		}
		l := f.Lake
		group.Go(func() {
			var err error
			if tables[i], err = l.Table(t.Context(), "t"); err != nil {
				t.Error(err)
			}
			l.Invalidate("t")
		})
	}
	group.Wait()
	for _, table := range tables {
		f.wantRows(table, "n = 654435747", "654435747")
	}
}

func TestOnlyLargeWorkShowsProgress(t *testing.T) {
	var lines []string
	f := newFixture(t, func(c *Config) { c.Progress = func(line string) { lines = append(lines, line) } })
	f.write("large.csv", "n,s\n"+strings.Repeat("1,"+strings.Repeat("x", 1000)+"\n", 5000))
	f.table("large")
	if len(lines) == 0 || lines[0] != `converting "large.csv": 0%` {
		t.Errorf("got %q", lines)
	}
	lines = nil
	f.reopen()
	if f.table("large"); len(lines) != 0 {
		t.Errorf("a cached table gave %q", lines)
	}
}
