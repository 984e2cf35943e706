package lake

import (
	"bufio"
	"compress/flate"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"os"
	"unicode/utf8"

	"golang.org/x/sync/errgroup"

	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

const (
	parallelDownloads = 8
	// bestCompression is the most that Parquet is expected to shrink text by.
	bestCompression = 16
)

// localPaths returns a path on this machine for each file, and the cached
// copies among them. Objects are copied, and so is a file whose name SQL
// cannot spell.
func (b *build) localPaths(ctx context.Context, files []store.File, m *meter) ([]string, []cache.Item, error) {
	paths := make([]string, len(files))
	copies := make([]cache.Item, len(files))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelDownloads)
	for i, f := range files {
		if paths[i] = f.Path; f.Path != "" && utf8.ValidString(f.Path) {
			continue
		}
		group.Go(func() (err error) {
			copies[i], err = b.copyOf(ctx, f, m)
			paths[i] = b.cache.Path(copies[i])
			return err
		})
	}
	return paths, copies, group.Wait()
}

// copyOf is keyed by the file's stamp, which for an object is its ETag.
func (b *build) copyOf(ctx context.Context, f store.File, m *meter) (cache.Item, error) {
	fetched := false
	it, err := b.cache.Ensure(cache.KeyOf("copy", b.root, f), cachedName(f), func(path string) error {
		fetched = true
		return b.store.Read(ctx, f, func(in io.Reader) error {
			return cache.WriteFile(path, func(out *bufio.Writer) error {
				_, err := io.Copy(out, meteredReader{ctx, in, m})
				return err
			})
		})
	})
	if !fetched {
		m.skip(f.Size)
	}
	return it, err
}

// unzipped returns a plain copy of a gzipped Parquet file, which is at path.
func (b *build) unzipped(ctx context.Context, f store.File, path string, m *meter) (cache.Item, error) {
	return b.cache.Ensure(cache.KeyOf("unzipped", b.root, f), cachedName(f), func(plain string) error {
		in, err := b.openData(ctx, f.Name, path, m)
		if err != nil {
			return err
		}
		defer in.Close()
		return cache.WriteFile(plain, func(out *bufio.Writer) error {
			_, err := io.Copy(out, in)
			return err
		})
	})
}

// openData opens a file, and unzips it if its bytes, not its name, say gzip.
func (b *build) openData(ctx context.Context, name, path string, m *meter) (io.ReadCloser, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, store.Unreadable(name, err)
	}
	raw := bufio.NewReader(meteredReader{ctx, file, m})
	data := &dataFile{build: b, name: name, in: raw, Closer: file}
	if magic, _ := raw.Peek(2); string(magic) == gzipMagic { // a failed read fails again
		if data.in, err = gzip.NewReader(raw); err != nil {
			_ = file.Close()
			return nil, data.explain(err)
		}
		data.zipped = true
	}
	return data, nil
}

type dataFile struct {
	build  *build
	name   string
	in     io.Reader
	zipped bool
	size   int64
	io.Closer
}

func (d *dataFile) Read(p []byte) (int, error) {
	n, err := d.in.Read(p)
	// Without a bound, a small file could unzip until the disk is full.
	if d.size += int64(n); d.zipped && d.size/bestCompression > d.build.limit {
		return 0, d.build.checkFits(d.size / bestCompression)
	}
	return n, d.explain(err)
}

func (d *dataFile) explain(err error) error {
	_, corrupt := errors.AsType[flate.CorruptInputError](err)
	if corrupt || errors.Is(err, gzip.ErrChecksum) || errors.Is(err, gzip.ErrHeader) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fault.New(d.name, "is a gzip file that is damaged or cut short: copy it again", "")
	}
	return err
}
