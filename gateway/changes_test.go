package gateway

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway/table"
)

// swapped gives two files of one layout, in which note and iban have changed places.
func (w *world) swapped(rows int) (files [2][]byte) {
	note, iban := "'note ' || (1000000 + id) AS note", "'IBAN ' || (1000000 + id) AS iban"
	for i, columns := range []string{note + ", " + iban, iban + ", " + note} {
		path := filepath.Join(w.TempDir(), "t.parquet")
		w.exec(fmt.Sprintf("COPY (SELECT id, %s FROM range(%d) r(id)) TO '%s' (COMPRESSION uncompressed)", columns, rows, path))
		files[i] = must(os.ReadFile(path))
	}
	return files
}

func overwrite(path string, content []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	return errors.Join(err, file.Close())
}

var replacements = map[string]func(path string, content []byte) error{
	"renamed over": func(path string, content []byte) error {
		draft := filepath.Join(filepath.Dir(path), ".draft")
		return errors.Join(os.WriteFile(draft, content, 0o600), os.Rename(draft, path))
	},
	"emptied and written": func(path string, content []byte) error { return os.WriteFile(path, content, 0o600) },
	"overwritten, with its old time": func(path string, content []byte) error {
		then := must(os.Stat(path)).ModTime()
		return errors.Join(overwrite(path, content), os.Chtimes(path, then, then))
	},
}

var changeGrants = []string{"grant p on t { id, note }", "grant p on t { id, note } where id >= 0"}

// The subquery delays the scan, so that the file changes between its footer and its pages.
func TestAFileThatChangesUnderAQueryShowsNoHiddenColumn(t *testing.T) {
	const sql = "SELECT min(note), max(note) FROM t WHERE id >= (SELECT min(hash(range) % 2) FROM range(3000000))"
	for name, replace := range replacements {
		w := newWorld(t, "", "")
		files, path := w.swapped(5000), filepath.Join(w.dir, "t.parquet")
		for round := range 8 {
			w.setPolicy(changeGrants[round%2])
			must(0, os.WriteFile(path, files[0], 0o600))
			w.lake.Invalidate("t")
			q := must(must(w.admit(p)).SQL(t.Context(), sql))
			var writer sync.WaitGroup
			writer.Go(func() {
				time.Sleep(time.Duration(round) * 3 * time.Millisecond)
				must(0, replace(path, files[1]))
			})
			got := rows(collect(t.Context(), q, nil))
			writer.Wait()
			if got != `"note 1000000" "note 1004999"`+"\n" && !strings.HasPrefix(got, "lake: ") {
				t.Errorf("%s, round %d: %s", name, round, got)
			}
		}
	}
}

// A file that is replaced while its extract is written must not leave a mixed extract behind.
func TestAFileReplacedWhileItsExtractIsWritten(t *testing.T) {
	w := newWorld(t, "", changeGrants[1])
	files, path := w.swapped(1_000_000), filepath.Join(w.dir, "t.parquet")
	must(0, os.WriteFile(path, files[0], 0o600))
	w.open.extracts.ProgressEvery = 30 * time.Millisecond
	replace := sync.OnceFunc(func() { must(0, overwrite(path, files[1])) })
	w.open.extracts.Progress = func(string) { replace() }
	got := rows(w.query(t.Context(), p, "SELECT count(*) FROM t WHERE note LIKE 'note%' AND id % 1 = 0"))
	if got != "1000000\n" && !strings.HasPrefix(got, "lake: ") {
		t.Error(got)
	}
}

func TestAQueryStartsAgainOnTheNewFile(t *testing.T) {
	for _, grant := range changeGrants {
		w := newWorld(t, "CREATE TABLE t AS SELECT 1 AS id, 'old' AS note, 'secret' AS iban", grant)
		for _, tt := range [][2]string{
			{"'secret' AS iban, 'new' AS note, 2 AS id, 3 AS more", `2 "new"` + "\n"},
			{"'new' AS note, 'two' AS id", "lake: "},
			{"'two' AS id", "lake: "},
		} {
			q := must(must(w.admit(p)).SQL(t.Context(), "SELECT id, note FROM t"))
			w.exec("CREATE OR REPLACE TABLE t AS SELECT " + tt[0])
			w.save("t")
			if got := rows(collect(t.Context(), q, nil)); !strings.HasPrefix(got, tt[1]) {
				t.Errorf("%s, then %s: %s", grant, tt[0], got)
			}
		}
	}
}

func TestAStreamEndsWhenItsFileChanges(t *testing.T) {
	for name, replace := range replacements {
		w := newWorld(t, "", changeGrants[0])
		files, path := w.swapped(600_000), filepath.Join(w.dir, "t.parquet")
		must(0, os.WriteFile(path, files[0], 0o600))
		_, err := must(must(w.admit(p)).SQL(t.Context(), "SELECT note FROM t")).Run(t.Context(), func(stream *table.Stream) error {
			must(0, replace(path, files[1]))
			for batch, err := range stream.Batches() {
				if err == nil && !strings.HasPrefix(batch.Row(0).Text("note"), "note") {
					return errors.New("a hidden cell came out")
				}
			}
			return nil
		})
		if got := show(new(table.Table), err); !strings.HasPrefix(got, "lake: ") {
			t.Errorf("%s: %s", name, got)
		}
	}
}

// The files' own times do not show this.
func TestAFolderOrALinkThatIsSwappedAndPutBackCountsAsAChange(t *testing.T) {
	w := newWorld(t, "", "")
	in := func(name string) string { return filepath.Join(w.dir, name) }
	must(0, errors.Join(os.Mkdir(in("t"), 0o700), os.Symlink(".linked", in("u.parquet"))))
	w.exec("COPY (SELECT 1) TO '" + in("t/a.parquet") + "'; COPY (SELECT 1) TO '" + in(".linked") + "' (FORMAT parquet)")
	folder, link := must(w.lake.Table(t.Context(), "t")), must(w.lake.Table(t.Context(), "u"))

	w.exec("COPY (SELECT 2) TO '" + in("t/b.parquet") + "'")
	if folder.Changed() || link.Changed() {
		t.Fatal("a new file counts as a change")
	}
	time.Sleep(25 * time.Millisecond) // a tick of the file system's clock
	for _, name := range []string{"t", "u.parquet"} {
		must(0, errors.Join(os.Rename(in(name), in(".away")), os.Rename(in(".away"), in(name))))
	}
	if !folder.Changed() || !link.Changed() {
		t.Errorf("the folder changed: %t; the link: %t", folder.Changed(), link.Changed())
	}
}

func TestAFileThatIsHalfOverwrittenIsNotRead(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux tells whether a file has a writer")
	}
	w := newWorld(t, "", changeGrants[0])
	files, path := w.swapped(5000), filepath.Join(w.dir, "t.parquet")
	must(0, os.WriteFile(path, files[0], 0o600))
	file, pages := must(os.OpenFile(path, os.O_WRONLY, 0)), len(files[1])*9/10
	must(file.Write(files[1][:pages]))
	w.wantCode(p, "SELECT note FROM t LIMIT 1", CodeLake)

	must(file.Write(files[1][pages:]))
	must(0, file.Close())
	w.lake.Invalidate("t")
	w.wantRows(p, "SELECT note FROM t LIMIT 1", `"note 1000000"`+"\n")
}
