package scan

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/lake/footer"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

// An object's footer and its column chunks are cached one by one, under the ETag that they came with.
// A query gets a file of its own, made of the chunks that it needs.

// mostAtOnce bounds a request for several chunks that lie side by side.
const mostAtOnce = 8 << 20

const chunkName = "chunk"

type keptEnd struct {
	Stamp string
	Size  int64 // of the whole object
	Bytes []byte
}

func (r *Reader) endKey(f *File) cache.Key { return cache.KeyOf("end", r.root, f.File, f.Tag) }

func (r *Reader) fetchFooter(ctx context.Context, f *opened) (err error) {
	var kept keptEnd
	cached := r.parts.Load(r.endKey(f.File), &kept)
	if !cached {
		if kept, err = r.fetchEnd(ctx, f.found); err != nil {
			return err
		}
	}
	if f.footer, err = footer.Parse(kept.Bytes, kept.Size); err != nil {
		return err
	}
	if !cached {
		r.parts.Save(r.endKey(f.File), kept)
	}
	f.found.Stamp, f.found.Size = kept.Stamp, kept.Size
	f.end, f.summary = kept.Bytes, r.summarize(f.footer)
	return nil
}

func (r *Reader) fetchEnd(ctx context.Context, object store.File) (keptEnd, error) {
	read := func(into []byte, offset int64) error { return r.fetchInto(ctx, &object, into, offset) }
	end, err := readEnd(object.Size, read)
	if errors.Is(err, store.ErrChanged) && object.Stamp == "" {
		// Some writers put a wrong size in the log. The store knows the true one.
		listing, listErr := r.store.Walk(ctx, store.Entry{Name: object.Name})
		if listErr == nil && len(listing.Files) == 1 {
			object = listing.Files[0]
			end, err = readEnd(object.Size, read)
		}
	}
	return keptEnd{Stamp: object.Stamp, Size: object.Size, Bytes: end}, err
}

// fetchInto fills a buffer from an object, and pins later requests to the same version of it.
func (r *Reader) fetchInto(ctx context.Context, object *store.File, into []byte, offset int64) error {
	stamp, err := r.objects.ReadRange(ctx, *object, offset, int64(len(into)), func(in io.Reader) error {
		_, err := io.ReadFull(in, into)
		return err
	})
	if errors.Is(err, store.ErrChanged) {
		return store.Missing{Name: object.Name}
	}
	if err == nil && object.Stamp == "" {
		object.Stamp = stamp
	}
	return err
}

// Footers calls visit with the schema of each object, and a way to write a Parquet file that has it and no rows.
func (r *Reader) Footers(ctx context.Context, folder string, files []*File, visit func(*footer.Schema, func(path string) error) error) error {
	defer r.parts.Trim(time.Now())
	all, _, err := r.open(ctx, folder, files)
	if err != nil {
		return err
	}
	for _, f := range all {
		err := visit(f.schema, func(path string) error {
			return r.assemble(ctx, []*assembly{{opened: f, path: path, subset: f.footer.Subset(upTo(len(f.schema.Columns)), nil)}})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func upTo(count int) []int {
	numbers := make([]int, count)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}

// An assembly is a file to be made of parts of an object.
type assembly struct {
	*opened
	path   string
	subset *footer.Subset
}

// A span is some chunks that lie side by side, in the object and in the assembly.
type span struct {
	*assembly
	copies []footer.Copy
}

func (s span) length() int64 {
	last := s.copies[len(s.copies)-1]
	return last.From + last.Length - s.copies[0].From
}

// assemble writes files from the cache, and fetches what that lacks. A file gets its footer only once it is whole.
func (r *Reader) assemble(ctx context.Context, files []*assembly) error {
	missing := make([][]span, len(files))
	err := inParallel(ctx, len(files), func(_ context.Context, i int) (err error) {
		missing[i], err = r.copyCached(files[i])
		return err
	})
	if err != nil {
		return err
	}
	var spans []span
	for _, some := range missing {
		spans = append(spans, some...)
	}
	if err := inParallel(ctx, len(spans), func(ctx context.Context, i int) error { return r.fetchSpan(ctx, spans[i]) }); err != nil {
		return err
	}
	for _, a := range files {
		if err := a.write(func(file *os.File) error { return a.subset.Finish(file) }); err != nil {
			return err
		}
	}
	return nil
}

func (a *assembly) write(use func(*os.File) error) error {
	file, err := os.OpenFile(a.path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(use(file), file.Close())
}

func (r *Reader) chunkKey(a *assembly, c footer.Copy) cache.Key {
	return cache.KeyOf(chunkName, r.root, a.found, a.Tag, c.From, c.Length)
}

// copyCached copies the chunks that need no request, and returns the others.
func (r *Reader) copyCached(a *assembly) (missing []span, _ error) {
	endStart := a.found.Size - int64(len(a.end))
	err := a.write(func(file *os.File) error {
		for _, c := range a.subset.Copies {
			if c.From >= endStart { // a small object came whole with its footer
				if _, err := file.WriteAt(a.end[c.From-endStart:][:c.Length], c.To); err != nil {
					return err
				}
			} else if c.Length > 0 && !r.copyChunk(a, c, file) {
				missing = addToSpans(missing, a, c)
			}
		}
		return nil
	})
	return missing, err
}

func addToSpans(spans []span, a *assembly, c footer.Copy) []span {
	if len(spans) > 0 {
		last := &spans[len(spans)-1]
		first, length := last.copies[0], last.length()
		if first.From+length == c.From && first.To+length == c.To && length+c.Length <= mostAtOnce {
			last.copies = append(last.copies, c)
			return spans
		}
	}
	return append(spans, span{a, []footer.Copy{c}})
}

// copyChunk reports whether it copied a whole, undamaged chunk from the cache.
func (r *Reader) copyChunk(a *assembly, c footer.Copy, to *os.File) bool {
	pin := r.parts.Find(r.chunkKey(a, c), chunkName)
	if pin == nil {
		return false
	}
	defer pin.Release()
	chunk, err := os.Open(r.parts.Path(pin.Item))
	if err != nil {
		return false
	}
	defer chunk.Close()
	copied, err := io.Copy(io.NewOffsetWriter(to, c.To), io.LimitReader(chunk, c.Length))
	return err == nil && copied == c.Length && r.parts.Holds(pin.Item)
}

func (r *Reader) fetchSpan(ctx context.Context, s span) error {
	first := s.copies[0]
	return s.write(func(file *os.File) error {
		_, err := r.objects.ReadRange(ctx, s.found, first.From, s.length(), func(in io.Reader) error {
			_, err := io.Copy(io.NewOffsetWriter(file, first.To), io.LimitReader(in, s.length()))
			return err
		})
		if errors.Is(err, store.ErrChanged) {
			r.parts.Forget(r.endKey(s.File)) // the next try must not go by the old footer
		}
		if err != nil {
			return err
		}
		for _, c := range s.copies {
			// A chunk that cannot be kept is merely fetched again.
			_, _ = r.parts.Ensure(r.chunkKey(s.assembly, c), chunkName, func(path string) error {
				return copyToFile(path, io.NewSectionReader(file, c.To, c.Length))
			})
		}
		return nil
	})
}

func copyToFile(path string, in io.Reader) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, in)
	return errors.Join(err, file.Close())
}

// localize gives each slice a file on this machine, with the given columns if it is an object.
func (x *reading) localize(ctx context.Context, slices []*slice, columns []*Column) error {
	var files []*assembly
	for _, s := range slices {
		if s.footer == nil {
			s.path, s.places = s.found.Path, upTo(len(s.schema.Columns))
			continue
		}
		dir, err := x.scratchDir()
		if err != nil {
			return err
		}
		if s.places, err = x.places(s.opened, columns); err != nil {
			return err
		}
		x.assembled++
		s.path = filepath.Join(dir, fmt.Sprint(x.assembled, ".parquet"))
		files = append(files, &assembly{opened: s.opened, path: s.path, subset: s.footer.Subset(s.places, s.groups)})
	}
	return x.assemble(ctx, files)
}

func (x *reading) scratchDir() (string, error) {
	if x.scratch == "" {
		x.scratch, x.removeScratch = x.parts.Scratch()
	}
	if x.scratch == "" {
		return "", Refusal("cannot be fetched, because the cache cannot be written: check the disk's free space and permissions", "")
	}
	return x.scratch, nil
}

// dropScratch removes the files of the last piece, and brings the cache within its limit.
func (x *reading) dropScratch() {
	if x.scratch != "" {
		x.removeScratch()
		x.scratch = ""
	}
	if x.parts != nil {
		x.parts.Trim(time.Now())
	}
}
