package lake

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/lake/snapshot"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

// A logFolder is the [snapshot.Folder] for one reading of a log.
type logFolder struct {
	lake  *Lake
	name  string
	spent int64
}

func (l *Lake) newLogFolder(name string) *logFolder { return &logFolder{lake: l, name: name} }

func (f *logFolder) Name() string    { return f.name }
func (f *logFolder) Address() string { return f.lake.store.Address() + "/" + f.name }

func (f *logFolder) Spend(bytes int64) error {
	if f.spent += bytes; f.spent > snapshot.MaxMetadataBytes {
		return snapshot.TooLarge(snapshot.MaxMetadataBytes>>20, "MiB")
	}
	return nil
}

var errLargeFile = snapshot.TooLarge(snapshot.MaxFileBytes>>20, "MiB in one file")

// filesAtOnce is how many are fetched before any is read.
const filesAtOnce = 128

func (f *logFolder) Read(ctx context.Context, files []store.File, tag string, use func(int, []byte) error) error {
	for start := 0; start < len(files); start += filesAtOnce {
		err := f.withPaths(ctx, files[start:min(start+filesAtOnce, len(files))], tag, func(paths []string) error {
			for i, path := range paths {
				data, err := readAtMost(path, snapshot.MaxFileBytes)
				if err != nil {
					return err
				}
				if err := cmp.Or(f.Spend(int64(len(data))), context.Cause(ctx)); err != nil {
					return err
				}
				if err := use(start+i, data); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func readAtMost(path string, most int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, most+1))
	if int64(len(data)) > most {
		return nil, errLargeFile
	}
	return data, err
}

func (f *logFolder) Rows(ctx context.Context, files []store.File, columns []string, use func([]byte) error) error {
	// A checkpoint's name is never used again, so one with no stamp needs no tag of its table's.
	return f.withPaths(ctx, files, "checkpoint", func(paths []string) error {
		for _, path := range paths {
			if err := f.rowsOf(ctx, path, columns, use); err != nil {
				return err
			}
		}
		return nil
	})
}

// rowsOf has a worker read the file, and measure its rows before any comes here.
func (f *logFolder) rowsOf(ctx context.Context, path string, columns []string, use func([]byte) error) error {
	rows := fmt.Sprintf("(SELECT to_json(t)::VARCHAR AS action FROM (SELECT COLUMNS('^(%s)$') FROM %s) AS t)",
		strings.Join(columns, "|"), duck.ReadParquet(path))
	result, err := f.lake.query(ctx, "SELECT coalesce(sum(strlen(action)), 0)::BIGINT AS bytes FROM "+rows)
	if err == nil {
		if err := f.Spend(result.Row(0).Int("bytes")); err != nil {
			return err
		}
		result, err = f.lake.query(ctx, "FROM "+rows)
	}
	if failure, ok := errors.AsType[*engineError](err); ok {
		return snapshot.Damaged("a checkpoint cannot be read: %v", failure)
	} else if err != nil {
		return err
	}
	for _, row := range result.Vectors()[0].Texts {
		if err := use([]byte(row)); err != nil {
			return err
		}
	}
	return nil
}

// withPaths gives use a path on this machine for each file, and then checks that they stood still.
func (f *logFolder) withPaths(ctx context.Context, files []store.File, tag string, use func(paths []string) error) error {
	listing, err := f.lake.store.Find(ctx, f.name, files)
	if missing, ok := errors.AsType[store.Missing](err); ok {
		return f.missing(missing.Name)
	} else if err != nil {
		return err
	}
	if slices.ContainsFunc(listing.Files, func(file store.File) bool { return file.Size > snapshot.MaxMetadataBytes }) {
		return errLargeFile
	}
	listing.Settle()
	if listing.BeingWritten() {
		return store.ErrChanged
	}
	paths := make([]string, len(files))
	group, fetching := errgroup.WithContext(ctx)
	group.SetLimit(2 * parallelDownloads)
	for i, file := range listing.Files {
		if paths[i] = file.Path; file.Path == "" {
			group.Go(func() (err error) {
				paths[i], err = f.fetch(fetching, file, tag)
				return err
			})
		}
	}
	if err = group.Wait(); err == nil {
		err = use(paths)
	}
	if listing.Disturbed() {
		return store.ErrChanged
	}
	return err
}

func (f *logFolder) missing(name string) error {
	return snapshot.Damaged("%q is missing", strings.TrimPrefix(name, f.name+"/"))
}

// fetch keeps a copy of an object. One that nothing tells from an earlier one of its name is fetched anew.
func (f *logFolder) fetch(ctx context.Context, file store.File, tag string) (string, error) {
	if file.Stamp == "" && tag == "" {
		tag = rand.Text()
	}
	l := f.lake
	copied, err := l.cache.Ensure(cache.KeyOf("log file", l.root, file, tag), dataName, func(path string) error {
		return l.store.Read(ctx, file, func(in io.Reader) error {
			return cache.WriteFile(path, func(out *bufio.Writer) error {
				size, err := io.Copy(out, io.LimitReader(in, snapshot.MaxMetadataBytes+1))
				if size > snapshot.MaxMetadataBytes {
					return errLargeFile
				}
				return err
			})
		})
	})
	if errors.Is(err, store.ErrChanged) && file.Stamp == "" {
		err = f.missing(file.Name)
	}
	return l.cache.Path(copied), err
}
