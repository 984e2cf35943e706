package journal

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// recovered gives the runs that Recover finds, and the files that it leaves.
func recovered(t *testing.T, dir string) (runs string, files int) {
	t.Helper()
	if err := Recover(dir, func(lost []Run) error { runs += fmt.Sprint(lost); return nil }); err != nil {
		t.Fatal(err)
	}
	left, _ := os.ReadDir(dir)
	return runs, len(left)
}

func TestVersion1(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata")); err != nil {
		t.Fatal(err)
	}
	if err := Recover(dir, func([]Run) error { return os.ErrClosed }); !errors.Is(err, os.ErrClosed) {
		t.Error(err)
	}
	if runs, files := recovered(t, dir); runs != "[{second222222222222222 CRM [file hook] 4096}]" || files != 0 {
		t.Error(runs, files)
	}
}

func TestALaterVersionIsLeftAsItIs(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.jsonl")
	if err := os.WriteFile(path, []byte(`{"version":2}`), 0o600); err != nil {
		t.Fatal(err)
	}
	err := Recover(filepath.Dir(path), nil)
	if _, missing := os.Stat(path); err == nil || !strings.Contains(err.Error(), "version 2") || missing != nil {
		t.Error(err, missing)
	}
}

func TestALiveJournalIsLeftAloneAndStaysSmall(t *testing.T) {
	dir := t.TempDir()
	j := New(dir)
	for i := range 3 * spareLines {
		id := fmt.Sprint("run", i)
		if err := j.Begin(Run{ID: id}, false); err != nil {
			t.Fatal(err)
		}
		if i != 7 {
			j.End(id)
		}
	}
	text, _ := os.ReadFile(j.stem + linesSuffix)
	if runs, files := recovered(t, dir); runs != "" || files != 2 || strings.Count(string(text), "\n") > spareLines+9 {
		t.Errorf("recovered %q; %d files; %d bytes", runs, files, len(text))
	}
	j.Close()
	if runs, files := recovered(t, dir); runs != "[{run7  [] 0}]" || files != 0 {
		t.Error(runs, files)
	}
}
