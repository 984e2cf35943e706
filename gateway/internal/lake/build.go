package lake

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
	"github.com/postern-sdk/postern/gateway/internal/lake/text"
)

// rules is part of every cache key. Raise it when a change to this package
// would read the same files differently.
const rules = 3

// A manifest is all that is known of one version of a table. It is kept in the
// cache, so a new process that finds the files unchanged starts no DuckDB.
type manifest struct {
	Inputs cache.Key
	Table  *Table
	Items  []cache.Item // the cached files that From names
	Fault  *Error       // instead of Table, if the files' text is at fault
}

// loaded is a manifest and the listing that it was made from.
type loaded struct {
	manifest
	entry   store.Entry
	listing *store.Listing
	served  *Table // the manifest's table, watched through this listing
}

// serve gives a table the parts that cannot be kept in a manifest.
func (l *Lake) serve(t *loaded) *loaded {
	if t.Table == nil {
		return t
	}
	served, inPlace := *t.Table, hasParquet(t.listing)
	// A text file is read through its converted copy, so it may grow under a query.
	served.Changed = func() bool { return inPlace && t.listing.Disturbed() || !l.cache.Holds(t.Items...) }
	served.Release = served.Scan
	t.served = &served
	return t
}

func hasParquet(listing *store.Listing) bool {
	return slices.ContainsFunc(listing.Files, func(f store.File) bool { return formatOf(f) == parquet })
}

// refresh finds the current version of a table.
func (l *Lake) refresh(ctx context.Context, key string, last *loaded) (*loaded, time.Duration, error) {
	defer l.cache.Trim(time.Now().Add(-cache.Grace))
	for attempt := 1; ; attempt++ {
		c, err := l.currentCatalog(ctx)
		if err != nil {
			return nil, 0, err
		}
		s := c.sources[key]
		if s == nil {
			return nil, 0, ErrNotFound
		}
		next, err := l.load(ctx, s, last)
		switch _, explained := errors.AsType[*Error](err); {
		case ctx.Err() != nil:
			return nil, 0, context.Cause(ctx)
		case err == nil:
			// A bucket has no cheaper check than listing, so a large one rests longer.
			lifetime := l.interval * time.Duration(min(max(next.listing.Pages, 1), 10))
			if next.Fault != nil {
				return next, lifetime, next.Fault
			}
			return next, lifetime, nil
		case errors.Is(err, store.ErrChanged) && attempt < 3:
			l.catalog.expire()
			continue
		case errors.Is(err, store.ErrChanged):
			err = fault.New(s.entry.Name, "is being written, or keeps changing while it is read: try again, and write files under a hidden name before renaming them", "")
		case !explained:
			err = cacheFault(s.entry.Name, err)
		}
		return nil, l.interval, err
	}
}

func (l *Lake) load(ctx context.Context, s *origin, last *loaded) (_ *loaded, err error) {
	// No caller can recover for this goroutine, and the panic's value could be a cell.
	defer func() {
		if recover() != nil {
			err = fault.New(s.entry.Name, "could not be read, through a bug in Postern: please report it, and meanwhile convert the file to Parquet", "")
		}
	}()
	if s.err != nil {
		return nil, s.err
	}
	if last != nil && last.entry == s.entry && last.listing.Current() && l.cache.Holds(last.Items...) {
		return last, nil
	}
	listing, err := l.store.Walk(ctx, s.entry)
	if err != nil {
		return nil, err
	}
	b := &build{Lake: l, source: s, options: l.options[ascii.Fold(s.name)]}
	next := &loaded{entry: s.entry, listing: listing}
	// The same files always give the same Version, in any process.
	inputs, slot := b.key("table", listing.Files, listing.Route, l.limit), b.key("manifest", nil)
	if last != nil && last.Inputs == inputs {
		next.manifest = last.manifest
	} else if !l.cache.Load(slot, &next.manifest) {
		next.manifest = manifest{}
	}
	if next.Inputs == inputs && (next.Table != nil || next.Fault != nil) && l.cache.Holds(next.Items...) {
		return l.serve(next), nil
	}

	listing.Settle()
	// A text file is exempt, because a program that appends to a log keeps it open.
	if hasParquet(listing) && listing.BeingWritten() {
		return nil, store.ErrChanged
	}
	t, err := b.run(ctx, listing.Files)
	if listing.Disturbed() {
		return nil, store.ErrChanged
	}
	next.manifest = manifest{Inputs: inputs}
	if lasting, ok := errors.AsType[lastingFault](err); ok {
		next.Fault = lasting.fault
	} else if err != nil {
		return nil, err
	} else {
		t.Name, t.Version, t.Notes = s.name, string(cache.KeyOf(inputs, b.items)), b.notes
		next.Table, next.Items = t, b.items
	}
	l.cache.Save(slot, next.manifest)
	return l.serve(next), nil
}

// A lastingFault will be found again for as long as the files stay the same, so
// it is kept instead of reading them again.
type lastingFault struct{ fault *Error }

func (e lastingFault) Error() string { return e.fault.Error() }

// A build prepares one version of one table.
type build struct {
	*Lake
	source  *origin
	options TextOptions
	reader  *text.Reader
	notes   []string
	items   []cache.Item
}

// key names something derived from files. It covers all else that could matter.
func (b *build) key(kind string, files []store.File, more ...any) cache.Key {
	return cache.KeyOf(rules, duck.Version(), b.root, b.cache.Dir(), b.source.name, b.options, kind, files, more)
}

func (b *build) run(ctx context.Context, listed []store.File) (*Table, error) {
	var err error
	if b.reader, err = text.NewReader(b.source.name, b.source.entry.Name, b.options); err != nil {
		return nil, err
	}
	files, err := b.dataFiles(listed)
	if err != nil {
		return nil, err
	}
	read := b.textTable
	if formatOf(files[0]) == parquet {
		read = b.parquetTable
	}
	t, err := read(ctx, files)
	if err != nil {
		return nil, err
	}
	t.Partitions = partitionColumns(files)
	return t, nil
}

// dataFiles leaves out what is not data, and checks that the rest is of one kind.
func (b *build) dataFiles(listed []store.File) ([]store.File, error) {
	var files, others []store.File
	family := map[format]format{parquet: parquet, csv: csv, tsv: csv, jsonLines: jsonLines}
	// Beside files of another format, a .json file is a manifest or the like.
	onlyJSON := !slices.ContainsFunc(listed, func(f store.File) bool { return formatOf(f) != notData && formatOf(f) != jsonLines })
	for _, f := range listed {
		switch kind := formatOf(f); {
		case kind == notData, !onlyJSON && strings.HasSuffix(f.Name, ".json"):
			others = append(others, f)
		case kind == unsupported:
			return nil, fault.New(f.Name, "is in a format that Postern does not read: save it as Parquet, CSV, TSV or JSON Lines, plain or gzipped", "")
		case len(files) > 0 && family[kind] != family[formatOf(files[0])]:
			// They may well be two exports of the same rows.
			return nil, fault.New(b.source.entry.Name, "mixes file formats: keep one format in a table's folder", fmt.Sprintf("%q and %q", files[0].Name, f.Name))
		default:
			files = append(files, f)
		}
	}
	if len(files) == 0 {
		return nil, fault.New(b.source.entry.Name, "holds no Parquet, CSV, TSV or JSON Lines file: add one, or remove it", "")
	}
	if len(others) > 0 {
		b.notes = append(b.notes, fmt.Sprintf("files ignored for their extension: %d, the first being %q", len(others), others[0].Name))
	}
	return files, nil
}

// keep records that the table needs a cached file.
func (b *build) keep(items ...cache.Item) error {
	b.items = append(b.items, items...)
	var size int64
	for _, it := range b.items {
		size += it.Size
	}
	return b.checkFits(size)
}

func (b *build) checkFits(size int64) error {
	if size <= b.limit {
		return nil
	}
	return fault.New(b.source.entry.Name, "does not fit in the cache: raise cache_mb under [limits] in postern.toml", fmt.Sprintf("it needs at least %d MB", size>>20+1))
}

// batches cuts a table's files into runs that are read, and cached, together.
// The cuts depend on the files' names, not their places, so a new file disturbs
// only its own run.
func batches(files []store.File) [][]store.File {
	const usualFiles, mostBytes = 64, 64 << 20
	var runs [][]store.File
	start, size := 0, int64(0)
	for i, f := range files {
		if size += f.Size; size >= mostBytes || crc32.ChecksumIEEE([]byte(f.Name))%usualFiles == 0 || i == len(files)-1 {
			runs, start, size = append(runs, files[start:i+1]), i+1, 0
		}
	}
	return runs
}

func totalSize(files []store.File) (size int64) {
	for _, f := range files {
		size += f.Size
	}
	return size
}
