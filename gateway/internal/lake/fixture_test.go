package lake

import (
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/source"
)

// A fixture is a lake in a temporary folder, and an engine confined to it as
// the gateway's is.
type fixture struct {
	testing.TB
	*Lake
	config Config
	conn   *duck.Conn
}

func newFixture(t testing.TB, change ...func(*Config)) *fixture {
	f := &fixture{TB: t, config: Config{Location: t.TempDir(), CacheDir: t.TempDir()}}
	for _, c := range change {
		c(&f.config)
	}
	f.reopen()
	return f
}

func (f *fixture) check(err error) {
	if f.Helper(); err != nil {
		f.Fatalf("%#v", err)
	}
}

// reopen stands for a new process. The lake looks at its files on every call.
func (f *fixture) reopen() {
	l, err := Open(f.Context(), f.config)
	f.check(err)
	f.Cleanup(func() { f.check(l.Close()) })
	f.Lake, l.interval = l, 0
}

func connect(t testing.TB, setup string) *duck.Conn {
	db, err := duck.Open(nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(db.Close)
	conn, err := db.Connect()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	if err := conn.Exec(t.Context(), setup); err != nil {
		t.Fatal(err)
	}
	return conn
}

func (f *fixture) confined() *duck.Conn {
	if f.conn == nil {
		f.conn = connect(f.TB, "SET TimeZone = 'UTC'; SET allowed_directories = ["+
			join(f.Dirs(), duck.String)+"]; SET enable_external_access = false; SET lock_configuration = true")
	}
	return f.conn
}

func (f *fixture) path(name string) string { return filepath.Join(f.config.Location, name) }

func (f *fixture) write(name, content string) {
	f.Helper()
	f.check(errors.Join(os.MkdirAll(filepath.Dir(f.path(name)), 0o700), os.WriteFile(f.path(name), []byte(content), 0o600)))
}

// parquet returns a file with the result of "SELECT " + list.
func (f *fixture) parquet(list string) string {
	f.Helper()
	path := filepath.Join(f.cache.Dir(), "fixture")
	f.check(f.confined().Exec(f.Context(), "COPY (SELECT "+list+") TO "+duck.String(path)+" (FORMAT parquet)"))
	data, err := os.ReadFile(path)
	f.check(errors.Join(err, os.Remove(path)))
	return string(data)
}

func gzipped(content string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(content)) // to memory
	_ = w.Close()
	return out.String()
}

func (f *fixture) table(name string) *Table {
	f.Helper()
	t, err := f.Table(f.Context(), name)
	f.check(err)
	return t
}

// scan reads t through a view, and checks that it has the columns it claims.
func (f *fixture) scan(t *Table, where string) (string, error) {
	f.Helper()
	if t.Read != nil {
		return f.scanPieces(t, where)
	}
	if err := f.confined().Exec(f.Context(), "CREATE OR REPLACE VIEW v AS SELECT * FROM "+t.From); err != nil {
		return "", err
	}
	result, err := f.conn.Query(f.Context(), "SELECT * FROM v WHERE "+where+" ORDER BY ALL")
	if err != nil {
		return "", err
	}
	if !slices.Equal(result.Columns(), t.Columns) {
		f.Errorf("From has %v, but Columns are %v", result.Columns(), t.Columns)
	}
	var rows []string
	for row := range result.Rows() {
		var cells []string
		for _, c := range t.Columns {
			if cells = append(cells, row.Text(c.Name)); row.IsNull(c.Name) {
				cells[len(cells)-1] = "∅"
			}
		}
		rows = append(rows, strings.Join(cells, "|"))
	}
	return strings.Join(rows, "; "), nil
}

// scanPieces is scan for a table that is read in pieces. Only the rows within each are sorted.
func (f *fixture) scanPieces(t *Table, where string) (string, error) {
	var part source.Part
	for _, c := range t.Columns {
		part.Columns = append(part.Columns, c.Name)
	}
	var all []string
	for piece, err := range t.Read(f.Context(), part) {
		var rows string
		if err == nil {
			rows, err = f.scan(&Table{Columns: t.Columns, From: piece.From}, where)
		}
		if err != nil {
			return "", err
		}
		if rows != "" {
			all = append(all, rows)
		}
	}
	return strings.Join(all, "; "), nil
}

func (f *fixture) want(name, schema, rows string) {
	f.Helper()
	t := f.table(name)
	var columns []string
	for _, c := range t.Columns {
		columns = append(columns, c.Name+" "+c.Type)
	}
	if got := strings.Join(columns, "; "); got != schema {
		f.Errorf("%s: got columns %s, want %s", name, got, schema)
	}
	f.wantRows(t, "true", rows)
}

func (f *fixture) wantRows(t *Table, where, rows string) {
	f.Helper()
	if got, err := f.scan(t, where); err != nil || got != rows {
		f.Errorf("%s where %s: got %q, %v; want %q", t.Name, where, got, err, rows)
	}
}

// wantFault also checks that what an agent may see has no path and no cell.
func (f *fixture) wantFault(err error, file, cause string) (detail string) {
	f.Helper()
	e, ok := errors.AsType[*Error](err)
	if !ok {
		f.Fatalf("got %v, want a fault in %s with %q", err, file, cause)
	}
	shown := file
	if folder, _, inside := strings.Cut(file, "/"); inside { // which only the operator is told
		if shown = folder + "/…"; !strings.Contains(e.Detail, file) {
			f.Errorf("the detail %q does not name %s", e.Detail, file)
		}
	}
	if e.File != shown || !strings.Contains(e.Cause, cause) || strings.Contains(e.Error(), os.TempDir()) || strings.Contains(e.Error(), "secret") {
		f.Errorf("got %v, want a fault in %s with %q", e, file, cause)
	}
	return e.Detail
}

func (f *fixture) wantBroken(name, file, cause string) (detail string) {
	f.Helper()
	_, err := f.Table(f.Context(), name)
	return f.wantFault(err, file, cause)
}
