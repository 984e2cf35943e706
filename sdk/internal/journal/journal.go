// Package journal lists the runs that a process has accepted and not yet ended,
// so that the next process can end them if this one dies.
//
// Each process has a file of JSON lines, and holds a lock on a file beside it.
// The system drops the lock when the process dies, which tells its file from a live one's.
package journal

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/gofrs/flock"
)

const (
	version = 1

	linesSuffix, lockSuffix = ".jsonl", ".lock"
	// spareLines is how many lines on ended runs a file may gather before it is written afresh.
	spareLines = 4096
)

// A Run is what is needed to end a run. It holds no SQL and no data.
type Run struct {
	ID        string   `json:"run_id"`
	Principal string   `json:"principal"`
	Sinks     []string `json:"sinks,omitempty"`
	// LogOffset is a place in the audit log that comes before the run's records.
	LogOffset int64 `json:"log_offset"`
}

// A line has one of its fields. The first of a file has the version.
type line struct {
	Version int    `json:"version,omitempty"`
	Begun   *Run   `json:"begun,omitempty"`
	Ended   string `json:"ended,omitempty"`
}

func appendLine(text []byte, l line) []byte {
	encoded, _ := json.Marshal(l) // it has only strings and numbers
	return append(append(text, encoded...), '\n')
}

// A Journal is one process's file. It is safe for use by several goroutines.
type Journal struct {
	dir string

	mu     sync.Mutex
	stem   string // the path of both files, without their suffixes
	lock   *flock.Flock
	file   *os.File // nil before the first run, and after a write has failed
	lines  int
	open   map[string]Run
	closed bool
}

// New returns a journal in dir. It makes no file until the first run begins.
func New(dir string) *Journal { return &Journal{dir: dir, open: map[string]Run{}} }

// Begin records a run. With sync, it waits for the disk.
func (j *Journal) Begin(run Run, sync bool) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.open[run.ID] = run
	err := j.write(line{Begun: &run})
	if err == nil && sync {
		err = j.file.Sync()
	}
	return err
}

// End records that a run has its outcome in the audit log. If this is lost, the next process finds it there.
func (j *Journal) End(id string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	delete(j.open, id)
	_ = j.write(line{Ended: id})
}

func (j *Journal) write(l line) error {
	if j.closed {
		return fs.ErrClosed
	}
	if j.file == nil || j.lines > spareLines+len(j.open) {
		return j.rewrite()
	}
	j.lines++
	_, err := j.file.Write(appendLine(nil, l))
	if err != nil { // which may have left part of a line
		j.closeFile()
	}
	return err
}

// rewrite replaces the file with one that has only the open runs.
func (j *Journal) rewrite() error {
	j.closeFile()
	if err := j.claim(); err != nil {
		return err
	}
	text := appendLine(nil, line{Version: version})
	for _, run := range j.open {
		text = appendLine(text, line{Begun: &run})
	}
	draft := j.stem + ".draft"
	err := os.WriteFile(draft, text, 0o600)
	if err == nil {
		err = os.Rename(draft, j.stem+linesSuffix)
	}
	if err != nil {
		_ = os.Remove(draft)
		return err
	}
	j.lines = len(j.open)
	j.file, err = os.OpenFile(j.stem+linesSuffix, os.O_WRONLY|os.O_APPEND, 0)
	return err
}

// claim takes a name and its lock. The lock comes before the file, so no file of a live process is ever without one.
func (j *Journal) claim() error {
	if j.lock != nil {
		return nil
	}
	if err := os.MkdirAll(j.dir, 0o700); err != nil {
		return err
	}
	// Another process may take a new lock for a dead one's, and remove it. The next try has another name.
	for range 3 {
		stem := filepath.Join(j.dir, strings.ToLower(rand.Text()))
		lock := flock.New(stem + lockSuffix)
		locked, err := lock.TryLock()
		if err != nil {
			return err
		}
		if _, missing := os.Stat(lock.Path()); locked && missing == nil {
			j.stem, j.lock = stem, lock
			return nil
		}
		_ = lock.Close()
	}
	return fmt.Errorf("cannot keep a lock in %s", j.dir)
}

func (j *Journal) closeFile() {
	if j.file != nil {
		_ = j.file.Close() // its writes have each been checked
		j.file = nil
	}
}

// Close removes the journal. If a run is still open, it leaves it for the next process.
func (j *Journal) Close() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.closeFile()
	if j.lock != nil && len(j.open) == 0 {
		remove(j.stem, j.lock)
	} else if j.lock != nil {
		_ = j.lock.Close()
	}
	j.lock, j.closed = nil, true
}

// remove is done again by the next process if it fails.
func remove(stem string, lock *flock.Flock) {
	_ = os.Remove(stem + ".draft")
	_ = os.Remove(stem + linesSuffix)
	_ = os.Remove(lock.Path())
	_ = lock.Close()
	_ = os.Remove(lock.Path()) // Windows removes no open file
}

// Recover calls end with the open runs of each process that has died, and then removes
// its files. If end fails they stay, so end must be safe to call twice for a run.
func Recover(dir string, end func([]Run) error) error {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	stems := map[string]bool{}
	for _, entry := range entries {
		if suffix := filepath.Ext(entry.Name()); suffix == linesSuffix || suffix == lockSuffix {
			stems[filepath.Join(dir, strings.TrimSuffix(entry.Name(), suffix))] = true
		}
	}
	for stem := range stems {
		err = errors.Join(err, recoverOne(stem, end))
	}
	return err
}

func recoverOne(stem string, end func([]Run) error) error {
	lock := flock.New(stem + lockSuffix)
	defer lock.Close()
	if dead, err := lock.TryLock(); !dead {
		return err
	}
	text, err := os.ReadFile(stem + linesSuffix)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	runs, err := openRuns(text)
	if err != nil {
		return fmt.Errorf("%s: %w", stem+linesSuffix, err)
	}
	if len(runs) > 0 {
		if err := end(runs); err != nil {
			return err
		}
	}
	remove(stem, lock)
	return nil
}

// openRuns skips a line that a crash has torn.
func openRuns(text []byte) (runs []Run, _ error) {
	var begun []Run
	ended := map[string]bool{}
	for encoded := range bytes.Lines(text) {
		var l line
		switch err := json.Unmarshal(encoded, &l); {
		case err != nil:
		case l.Version > version:
			return nil, fmt.Errorf("it has format version %d, and this Postern reads version %d", l.Version, version)
		case l.Begun != nil && isRunID(l.Begun.ID):
			begun = append(begun, *l.Begun)
		default:
			ended[l.Ended] = true
		}
	}
	for _, run := range begun {
		if !ended[run.ID] {
			ended[run.ID] = true // a run is listed twice if its first line failed
			runs = append(runs, run)
		}
	}
	return runs, nil
}

// isRunID keeps a damaged id from naming any folder but its run's.
func isRunID(id string) bool {
	return id != "" && strings.Trim(id, "abcdefghijklmnopqrstuvwxyz0123456789") == ""
}
