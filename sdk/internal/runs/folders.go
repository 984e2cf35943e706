package runs

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// failedFile is the file sink's mark of a run that failed. It holds the code.
const failedFile = "FAILED"

func (s Store) fromFolders(id string) (Run, error) {
	run := Run{Request{ID: id}, Step{State: Done}}
	for _, sink := range slices.Sorted(maps.Keys(s.Folders)) {
		dir := filepath.Join(s.Folders[sink], id)
		info, err := os.Lstat(dir)
		if err != nil || !info.IsDir() {
			continue
		}
		run.Sinks, run.Accepted, run.Time = append(run.Sinks, sink), info.ModTime().UTC(), info.ModTime().UTC()
		if code, err := os.ReadFile(filepath.Join(dir, failedFile)); err == nil {
			run.State, run.Code = Failed, strings.TrimSpace(string(code))
		}
	}
	if run.Sinks == nil {
		return Run{}, ErrNoRun
	}
	return run, nil
}

// All yields every run, the latest first.
func (s Store) All() iter.Seq[Run] {
	changed := map[string]time.Time{}
	for _, dir := range append(slices.Collect(maps.Values(s.Folders)), s.Dir) {
		entries, _ := os.ReadDir(dir) // there is none before the first run
		for _, entry := range entries {
			if info, err := entry.Info(); err == nil {
				changed[strings.TrimSuffix(entry.Name(), suffix)] = info.ModTime()
			}
		}
	}
	ids := slices.SortedFunc(maps.Keys(changed), func(a, b string) int {
		return cmp.Or(changed[b].Compare(changed[a]), cmp.Compare(a, b))
	})
	return func(yield func(Run) bool) {
		for _, id := range ids {
			if run, err := s.Get(id); err == nil && !yield(run) {
				return
			}
		}
	}
}

// A File is one that a run delivered.
type File struct {
	Sink  string `json:"sink"`
	Name  string `json:"name"`
	Bytes int64  `json:"bytes"`
}

// Files lists what a run has delivered, by sink and name. It follows no link.
func (s Store) Files(run Run) (files []File) {
	if !run.State.HasEnded() {
		return nil // they may yet be taken back
	}
	for _, sink := range run.Sinks {
		dir, ok := s.Folders[sink]
		if !ok {
			continue
		}
		_ = fs.WalkDir(os.DirFS(dir), run.ID, func(at string, entry fs.DirEntry, err error) error {
			name := strings.TrimPrefix(at, run.ID+"/")
			if err != nil || !entry.Type().IsRegular() || name == failedFile || strings.HasPrefix(entry.Name(), ".") {
				return nil //nolint:nilerr // a run with no folder has no files
			}
			if info, err := entry.Info(); err == nil {
				files = append(files, File{sink, name, info.Size()})
			}
			return nil
		})
	}
	return files
}

// Path returns where one of a run's files is.
func (s Store) Path(run Run, file File) string {
	return filepath.Join(s.Folders[file.Sink], run.ID, filepath.FromSlash(file.Name))
}

// Open opens one of the files that [Store.Files] listed.
func (s Store) Open(run Run, file File) (*os.File, error) {
	return os.OpenInRoot(s.Folders[file.Sink], path.Join(run.ID, file.Name))
}

// Remove deletes a run that has ended, with its files. The audit log keeps its records.
func (s Store) Remove(run Run) (err error) {
	if !run.State.HasEnded() {
		return fmt.Errorf("the run %s is %s; remove it once it has ended", run.ID, run.State)
	}
	for _, dir := range s.Folders {
		err = errors.Join(err, os.RemoveAll(filepath.Join(dir, run.ID)))
	}
	if err != nil || s.Dir == "" {
		return err
	}
	return os.RemoveAll(s.path(run.ID))
}
