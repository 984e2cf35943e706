package lake

import (
	"context"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
	"github.com/postern-sdk/postern/gateway/internal/lake/text"
)

// rules is part of every cache key. Raise it when a change to this package
// would read the same files differently.
const rules = 6

// A lastingFault will be found again for as long as the files stay the same, so
// it is kept instead of reading them again.
type lastingFault struct{ fault *Error }

func (e lastingFault) Error() string { return e.fault.Error() }

// A build prepares one version of one table.
type build struct {
	*Lake
	source  *origin
	options TextOptions
	version text.Version
	reader  *text.Reader
	notes   []string
	items   []cache.Item
}

func (l *Lake) newBuild(s *origin) *build {
	b := &build{Lake: l, source: s, options: l.options[ascii.Fold(s.name)], version: l.version}
	if s.sheet != "" {
		b.version = text.Version2 // release 1 read no sheets, so it has no types to keep
	}
	if s.note != "" {
		b.notes = []string{s.note}
	}
	return b
}

// key names something derived from files. It covers all else that could matter.
func (b *build) key(kind string, files []store.File, more ...any) cache.Key {
	return cache.KeyOf(rules, b.version, duck.Version(), b.root, b.cache.Dir(),
		b.source.name, b.source.sheet, b.options, kind, files, more)
}

func (b *build) run(ctx context.Context, listed []store.File) (*Table, error) {
	files, err := b.prepare(listed)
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

// prepare checks the table's settings, and returns its data files.
func (b *build) prepare(listed []store.File) (_ []store.File, err error) {
	if b.reader, err = text.NewReader(b.source.name, b.source.entry.Name, b.options, b.version); err != nil {
		return nil, err
	}
	return b.dataFiles(listed)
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
		case kind == workbook && b.source.entry.Folder:
			return nil, fault.New(f.Name, "is a workbook in a table's folder: "+
				"move it to the top of the lake, or save it as CSV", "")
		case kind == unsupported:
			return nil, fault.New(f.Name, "is in a format that Postern does not read: "+
				"save it as Parquet, CSV, TSV, JSON Lines or .xlsx", "")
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
