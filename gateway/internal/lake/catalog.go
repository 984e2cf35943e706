package lake

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

// A catalog is the top of the lake at one moment.
type catalog struct {
	names   []string
	ignored []string           // files whose names do not say that they hold data
	sources map[string]*origin // by folded name
}

// An origin is the file or folder behind a table.
type origin struct {
	name  string
	entry store.Entry
	err   error
}

func (l *Lake) currentCatalog(ctx context.Context) (*catalog, error) {
	return l.catalog.get(ctx, l.work, func(ctx context.Context, _ *catalog) (*catalog, time.Duration, error) {
		entries, err := l.store.Top(ctx)
		if err != nil {
			return nil, l.interval, err
		}
		c := newCatalog(entries)
		l.tables.Range(func(key, _ any) bool {
			if c.sources[key.(string)] == nil {
				l.tables.Delete(key)
			}
			return true
		})
		return c, l.interval, nil
	})
}

func newCatalog(entries []store.Entry) *catalog {
	c := &catalog{sources: map[string]*origin{}}
	var unreadable []*origin
	for _, e := range entries {
		s := &origin{name: e.Name, entry: e}
		if !e.Folder {
			var f format
			if s.name, f = classify(e.Name); f == notData {
				c.ignored = append(c.ignored, e.Name)
				continue
			} else if f == unsupported {
				unreadable = append(unreadable, s)
				continue
			}
		}
		if first := c.add(s); first != s {
			// Serving either could put one file's rows under the other's grants.
			first.err = fault.New(first.entry.Name, fmt.Sprintf("and %q would be tables of one name: rename one of them", e.Name), "")
		}
	}
	// sales.xlsx is worth a message, unless it has been saved as sales.csv too.
	for _, s := range unreadable {
		c.add(s)
	}
	slices.Sort(c.names)
	return c
}

// add returns the origin that has the name, which is s unless it was taken.
func (c *catalog) add(s *origin) *origin {
	s.name = strings.ToValidUTF8(s.name, "\ufffd")
	key := ascii.Fold(s.name)
	if c.sources[key] == nil {
		c.sources[key], c.names = s, append(c.names, s.name)
	}
	return c.sources[key]
}

// A format is what a file's name says that it holds.
type format int

const (
	notData format = iota
	unsupported
	parquet
	csv
	tsv
	jsonLines
)

var formats = map[string]format{
	".parquet": parquet, ".parq": parquet, ".pq": parquet,
	".csv": csv, ".tsv": tsv, ".tab": tsv,
	".jsonl": jsonLines, ".ndjson": jsonLines, ".json": jsonLines,
	".xlsx": unsupported, ".xls": unsupported, ".ods": unsupported,
	".orc": unsupported, ".avro": unsupported, ".feather": unsupported, ".arrow": unsupported,
}

// compressions says, for each suffix, whether it can be read.
var compressions = map[string]bool{
	".gz": true, ".gzip": true,
	".zst": false, ".zstd": false, ".bz2": false, ".xz": false, ".lz4": false, ".snappy": false, ".br": false, ".zip": false, ".deflate": false,
}

// classify splits a file's name into a table's name and a format.
func classify(file string) (string, format) {
	name, suffix := cutExtension(file)
	readable, compressed := compressions[suffix]
	if compressed {
		name, suffix = cutExtension(name)
	}
	f := formats[suffix]
	if compressed && !readable && f != notData {
		return name, unsupported
	}
	// In sales.snappy.parquet the codec is no part of the name.
	inner, codec := cutExtension(name)
	if _, isCodec := compressions[codec]; isCodec && f == parquet {
		name = inner
	}
	return name, f
}

func cutExtension(file string) (rest, extension string) {
	extension = path.Ext(file)
	return strings.TrimSuffix(file, extension), ascii.Fold(extension)
}

// formatOf is for a file that belongs to a table. Hive and Athena name their
// Parquet files with no extension, like 000000_0.
func formatOf(f store.File) format {
	base := path.Base(f.Name)
	if path.Ext(base) == "" && '0' <= base[0] && base[0] <= '9' && f.Size > 0 {
		return parquet
	}
	_, kind := classify(base)
	return kind
}
