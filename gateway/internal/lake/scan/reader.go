package scan

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/RoaringBitmap/roaring/v2"
	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/errgroup"

	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/footer"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
	"github.com/postern-sdk/postern/gateway/internal/source"
)

// A Reader reads the tables of one lake, for open work or for sealed. It is safe for goroutines.
type Reader struct {
	store store.Store
	root  string // tells this lake from others that share the cache

	// These are for object storage, and nil for a folder.
	objects *store.S3
	parts   *cache.Cache
	// pieceBytes is about the most that is fetched for one piece.
	pieceBytes int64

	summaries *lru.Cache[store.File, summary] // of files on this machine
	schemas   *lru.Cache[[sha256.Size]byte, *footer.Schema]
	deleted   *lru.Cache[[2]string, *roaring.Bitmap] // by the table's version and the file's name
}

// A summary is as much of a footer as is needed for a file that DuckDB reads where it lies.
type summary struct {
	schema *footer.Schema
	rows   int64
}

// parallel is how many files are read, or requests sent, at once.
const parallel = 16

// NewReader returns a reader for a lake. In object storage, it keeps what it fetches in parts.
func NewReader(s store.Store, root string, parts *cache.Cache, cacheBytes int64) *Reader {
	r := &Reader{store: s, root: root, parts: parts, pieceBytes: min(cacheBytes/4, 256<<20)}
	r.objects, _ = s.(*store.S3)
	// These fail only for a size below 1.
	r.summaries, _ = lru.New[store.File, summary](100_000)
	r.schemas, _ = lru.New[[sha256.Size]byte, *footer.Schema](256)
	r.deleted, _ = lru.New[[2]string, *roaring.Bitmap](4096)
	return r
}

// An opened file has been found, and its footer read.
type opened struct {
	*File
	found store.File // with its stamp, and on this machine its path
	summary
	footer *footer.Footer // only for an object
	end    []byte         // likewise: its last bytes
}

// open finds files and reads their footers. The listing tells whether they stand still from then on.
func (r *Reader) open(ctx context.Context, folder string, files []*File) ([]*opened, *store.Listing, error) {
	listing, err := r.find(ctx, folder, files)
	if err != nil {
		return nil, nil, err
	}
	all := make([]*opened, len(files))
	err = inParallel(ctx, len(files), func(ctx context.Context, i int) error {
		all[i] = &opened{File: files[i], found: listing.Files[i]}
		read := r.readLocalFooter
		if r.objects != nil {
			read = r.fetchFooter
		}
		return Explain(files[i].Name, read(ctx, all[i]))
	})
	if listing.Disturbed() {
		return nil, nil, store.ErrChanged
	}
	return all, listing, err
}

func (r *Reader) find(ctx context.Context, folder string, files []*File) (*store.Listing, error) {
	wanted := make([]store.File, len(files))
	for i, f := range files {
		wanted[i] = f.File
	}
	// A table that is one object has no folder.
	if len(files) == 1 && files[0].Name == folder && r.objects != nil {
		return &store.Listing{Files: wanted}, nil
	}
	listing, err := r.store.Find(ctx, folder, wanted)
	if err != nil {
		return nil, err
	}
	listing.Settle()
	if listing.BeingWritten() {
		return nil, store.ErrChanged
	}
	return listing, nil
}

// inParallel calls work for each number below count, and stops at the first error.
func inParallel(ctx context.Context, count int, work func(ctx context.Context, i int) error) error {
	group, stopped := errgroup.WithContext(ctx)
	group.SetLimit(parallel)
	for i := 0; i < count && stopped.Err() == nil; i++ {
		group.Go(func() (err error) {
			defer recoverAsFault(&err)
			return work(stopped, i)
		})
	}
	if err := group.Wait(); ctx.Err() == nil {
		return err
	}
	return context.Cause(ctx)
}

// recoverAsFault is to be deferred. A file must not end the process, and a panic's value could be a cell.
func recoverAsFault(err *error) {
	if recover() != nil {
		*err = Refusal("could not be read, through a bug in Postern: please report it", "")
	}
}

func (r *Reader) readLocalFooter(_ context.Context, f *opened) error {
	var known bool
	if f.summary, known = r.summaries.Get(f.found); known {
		return nil
	}
	file, err := os.Open(f.found.Path)
	if err != nil {
		return store.Unreadable(f.Name, err)
	}
	defer file.Close()
	end, err := readEnd(f.found.Size, func(into []byte, offset int64) error {
		if _, err := file.ReadAt(into, offset); err != nil && (len(into) > 0 || !errors.Is(err, io.EOF)) {
			return store.Unreadable(f.Name, err)
		}
		return nil
	})
	if err != nil {
		return err
	}
	parsed, err := footer.Parse(end, f.found.Size)
	if err != nil {
		return err
	}
	f.summary = r.summarize(parsed)
	r.summaries.Add(f.found, f.summary)
	return nil
}

// usualFooterBytes is how much of a file's end is read in the hope that it holds the whole footer.
const usualFooterBytes = 8 << 10

// readEnd gives the end of a file, with its whole footer.
func readEnd(size int64, read func(into []byte, offset int64) error) ([]byte, error) {
	if size <= 0 {
		return nil, footer.ErrDamaged
	}
	end := make([]byte, min(size, usualFooterBytes))
	if err := read(end, size-int64(len(end))); err != nil {
		return nil, err
	}
	length, err := footer.Length(end, size)
	if err != nil || length <= int64(len(end)) {
		return end, err
	}
	before := make([]byte, length-int64(len(end)), length)
	return append(before, end...), read(before, size-length)
}

// summarize shares one schema among the files that have it.
func (r *Reader) summarize(f *footer.Footer) summary {
	schema, known := r.schemas.Get(f.Schema.Signature)
	if !known {
		schema = f.Schema.Detached()
		r.schemas.Add(schema.Signature, schema)
	}
	return summary{schema, f.Rows()}
}

// Explain says which file an error is about, unless it says so already.
func Explain(file string, err error) error {
	failure, isFault := errors.AsType[*fault.Error](err)
	switch {
	case isFault && failure.File == "":
		return fault.New(file, failure.Cause, failure.Detail)
	case errors.Is(err, footer.ErrDamaged):
		failure := fault.New(file, "is a Parquet file that is damaged, cut short or still being written: copy it again", "")
		failure.Reason = fault.NotParquet
		return failure
	case errors.Is(err, footer.ErrEncrypted):
		return fault.New(file, "is an encrypted Parquet file: export it without encryption", "")
	case errors.Is(err, footer.ErrTooLarge):
		return fault.New(file, "has a footer that is too large: split the file", fmt.Sprintf("the limit is %d MiB", footer.MaxBytes>>20))
	}
	return err
}

// mostVerified bounds the files that [Reader.Verify] opens.
const mostVerified = 1000

// Verify looks for what would make a reading fail, in a table's latest files. It reads no rows.
func (r *Reader) Verify(ctx context.Context, t *Table) (err error) {
	defer recoverAsFault(&err)
	files, _, err := r.open(ctx, t.Folder, t.Files[max(0, len(t.Files)-mostVerified):])
	if err == nil {
		err = r.newReading(t, source.Part{}).verify(ctx, files)
	}
	if missing, ok := errors.AsType[store.Missing](err); ok {
		return fault.New(missing.Name, "is named in the table's log, and is missing or has changed: restore it, or copy the whole table again", "")
	}
	return Explain(t.Folder, err)
}

func (x *reading) verify(ctx context.Context, files []*opened) error {
	var deletes []*File
	seen := map[*File]bool{}
	for _, f := range files {
		for _, column := range x.table.Columns {
			if _, err := x.cell(f, column); err != nil {
				return err
			}
		}
		if f.Deletes == nil {
			continue
		}
		d := f.Deletes()
		for _, vector := range d.Vectors {
			if _, err := x.readVector(ctx, vector); err != nil {
				return err
			}
		}
		for _, file := range d.files() {
			if !seen[file] && len(deletes) < mostVerified {
				seen[file], deletes = true, append(deletes, file)
			}
		}
	}
	_, _, err := x.open(ctx, x.table.Folder, deletes)
	return err
}
