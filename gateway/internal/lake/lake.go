// Package lake is the source for files: it turns those in a folder or a bucket into
// tables that the engine can scan as Parquet.
//
// Each file, sub-folder or sheet of a workbook is a table. Local Parquet is read
// where it lies, Parquet objects are fetched in parts, and the rest is converted once into a cache.
// A Delta or an Iceberg table is read as its log says.
// A table is looked at only when asked for, so a broken one does not stop the others.
package lake

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/engine"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/iceberg"
	"github.com/postern-sdk/postern/gateway/internal/lake/scan"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
	"github.com/postern-sdk/postern/gateway/internal/lake/text"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/internal/worker"
)

// DefaultCacheBytes is the cache's limit if the configuration gives none.
const DefaultCacheBytes = 10 << 30

// Config says where a lake is and how to read it.
type Config struct {
	Location         string // a folder, or s3://bucket/prefix
	CacheDir         string // if empty, a temporary folder that Close removes
	CacheBytes       int64
	Endpoint, Region string                 // for S3
	Tables           map[string]TextOptions // by table name
	Version          int                    // of the rules for reading files: 1 or 2, and zero means 1
	Progress         func(string)           // gets a line now and then during long work; may be nil
	Launcher         *worker.Launcher       // nil means the default
	MemoryBytes      int64                  // for one conversion
	// StateDir keeps what is remembered of renamed columns. If it is empty, a folder beside the cache does.
	StateDir string
	Catalog  *iceberg.CatalogConfig // if set, it names the tables
}

// TextOptions settle what a table's text files leave open.
type TextOptions = text.Options

// An Error is a fault in the lake's files or settings. Its message may be shown
// to an agent; its Detail may not.
type Error = fault.Error

var (
	// ErrNotFound means that the lake has no table of that name.
	ErrNotFound = source.ErrNotFound
	// ErrClosed means that the lake has been closed.
	ErrClosed = errors.New("lake: closed")
)

// A Table is one version of a table. Its From reads only Parquet under [Lake.Dirs].
type Table = source.Table

// A Lake is a [source.Source]. It is safe for goroutines.
type Lake struct {
	store    store.Store
	objects  *store.S3        // the same, or nil for a folder
	rest     *iceberg.Catalog // may be nil
	root     string           // tells this lake from others that share the cache
	dirs     []string
	cache    *cache.Cache
	limit    int64
	tempDir  string
	options  map[string]TextOptions // by folded name
	version  text.Version
	progress func(string)
	engine   *engine.Engine
	queries  atomic.Int64 // that the engine has had, which tests hold down
	work     *workers
	interval time.Duration // between looks at the store

	identities identities
	// Sealed work has a reader of its own, so that what it fetched cannot be told from the time of an open query.
	readers map[bool]*scan.Reader // by whether the work is sealed
	parts   []*cache.Cache        // theirs

	catalog   refreshed[*catalog]
	tables    sync.Map // folded name to *refreshed[*loaded]
	workbooks sync.Map // file name to *refreshed[sheetList]
}

// Open opens a lake. It reads no table and sends no request.
func Open(ctx context.Context, c Config) (*Lake, error) {
	l := &Lake{limit: cmp.Or(max(c.CacheBytes, 0), DefaultCacheBytes), options: map[string]TextOptions{}, interval: time.Second}
	if l.version = text.Version(cmp.Or(c.Version, 1)); l.version != text.Version1 && l.version != text.Version2 {
		return nil, fault.New(".", "has a version that this Postern does not know: set it to 1 or 2", "")
	}
	for name, o := range c.Tables {
		if _, twice := l.options[ascii.Fold(name)]; twice {
			return nil, fault.New(".", "has two sections for one table in postern.toml: merge them", fmt.Sprintf("table %q", name))
		}
		l.options[ascii.Fold(name)] = o
	}
	local, err := l.openStore(c)
	if err != nil {
		return nil, err
	}
	if c.CacheDir == "" {
		// Hidden, in case the lake is the system's temporary folder.
		if l.tempDir, err = os.MkdirTemp("", ".postern-"); err != nil {
			return nil, cacheFault(".", err)
		}
	}
	if l.cache, err = cache.Open(filepath.Join(cmp.Or(c.CacheDir, l.tempDir), "lake-v1"), l.limit, 1<<20); err != nil {
		return nil, cacheFault(".", err)
	}
	if local != nil {
		if _, listed := local.Holds(l.cache.Dir()); listed {
			return nil, fault.New(".", "holds Postern's cache, whose files would be served as a table: move the cache out, or into a hidden folder", l.cache.Dir())
		}
	}
	l.engine = l.newEngine(c, slices.Clone(l.dirs))
	l.dirs = append(l.dirs, l.cache.Dir())
	if err := l.openReaders(c); err != nil {
		return nil, err
	}
	l.progress = c.Progress
	l.work = newWorkers(ctx)
	return l, nil
}

// mostParts bounds the entries in each cache of parts of objects.
const mostParts = 16 << 10

// openReaders prepares for the tables whose files are chosen for each query.
func (l *Lake) openReaders(c Config) (err error) {
	caches := filepath.Dir(l.cache.Dir())
	l.identities.dir = filepath.Join(caches, "columns-"+string(cache.KeyOf(l.root)))
	if c.StateDir != "" {
		l.identities.dir = filepath.Join(c.StateDir, "columns")
	}
	if c.Catalog != nil {
		if l.rest, err = iceberg.OpenCatalog(*c.Catalog); err != nil {
			return err
		}
	}
	l.readers = map[bool]*scan.Reader{}
	for sealed, name := range map[bool]string{false: "parts-open", true: "parts-sealed"} {
		var parts *cache.Cache
		if l.objects != nil {
			if parts, err = cache.Open(filepath.Join(caches, name), l.limit/2, mostParts); err != nil {
				return cacheFault(".", err)
			}
			parts.Sweep()
			l.parts, l.dirs = append(l.parts, parts), append(l.dirs, parts.Dir())
		}
		l.readers[sealed] = scan.NewReader(l.store, l.root, parts, l.limit/2)
	}
	return nil
}

// openStore returns the store too, if it is a folder.
func (l *Lake) openStore(c Config) (*store.Local, error) {
	scheme, _, remote := strings.Cut(c.Location, "://")
	switch {
	case c.Location == "" || remote && !strings.EqualFold(scheme, "s3"):
		return nil, fault.New(".", "has no usable location: set lake in postern.toml to a folder, or to s3://bucket/prefix", "")
	case remote:
		s3, err := store.OpenS3(c.Location, c.Endpoint, c.Region)
		if err == nil {
			l.store, l.objects, l.root = s3, s3, s3.Root()
		}
		return nil, err
	}
	local, err := store.OpenLocal(c.Location)
	if err == nil {
		l.store, l.root, l.dirs = local, local.Root(), []string{local.Root()}
	}
	return local, err
}

// Dirs returns the folders that hold every file a table's From can name.
func (l *Lake) Dirs() []string { return slices.Clone(l.dirs) }

// Names returns the names of the tables, sorted, broken ones included. A lake
// with none is an *Error.
func (l *Lake) Names(ctx context.Context) ([]string, error) {
	c, err := l.currentCatalog(ctx)
	if err != nil {
		return nil, err
	}
	names, err := l.namesIn(ctx, c)
	if err == nil && len(names) == 0 {
		empty := fault.New(".", "holds no tables: "+
			"put .parquet, .csv, .tsv, .jsonl or .xlsx files in it, or correct its path", l.root)
		empty.Reason = fault.NoTables
		return nil, empty
	}
	return names, err
}

// Ignored lists the files at the top of the lake that were not taken for data.
func (l *Lake) Ignored(ctx context.Context) []string {
	c, err := l.currentCatalog(ctx)
	if err != nil {
		return nil // Names reports it
	}
	return slices.Clone(c.ignored)
}

// Table returns the current version of a table, whose name may differ in ASCII
// case. The error is [ErrNotFound], an *[Error], [ErrClosed] or the context's.
//
// A conversion or download goes on when ctx ends, so that a table which takes
// longer to prepare than any one request may wait is ready for a later one.
func (l *Lake) Table(ctx context.Context, name string) (*Table, error) {
	key := ascii.Fold(name)
	if s, err := l.find(ctx, key); err != nil {
		return nil, err
	} else if s.err != nil {
		return nil, s.err
	}
	slot, ok := l.tables.Load(key)
	if !ok {
		slot, _ = l.tables.LoadOrStore(key, &refreshed[*loaded]{})
	}
	t, err := slot.(*refreshed[*loaded]).get(ctx, l.work, func(ctx context.Context, last *loaded) (*loaded, time.Duration, error) {
		return l.refresh(ctx, key, last)
	})
	if err != nil {
		return nil, err
	}
	return t.served, nil
}

// Invalidate makes the next call look at a table's files again. Call it when a
// scan fails.
func (l *Lake) Invalidate(name string) {
	l.catalog.expire()
	l.workbooks.Range(func(_, slot any) bool {
		slot.(*refreshed[sheetList]).expire()
		return true
	})
	if slot, ok := l.tables.Load(ascii.Fold(name)); ok {
		slot.(*refreshed[*loaded]).expire()
	}
}

// Close stops work in progress and brings the cache within its limit.
func (l *Lake) Close() error {
	l.work.stop()
	l.engine.Close()
	if l.tempDir != "" {
		return os.RemoveAll(l.tempDir)
	}
	for _, c := range append(l.parts, l.cache) {
		c.Close()
	}
	return nil
}

func cacheFault(file string, err error) error {
	return fault.New(file, "cannot be prepared, because a file could not be read or the cache written: check the disk's free space and permissions", fmt.Sprintf("%q", err.Error()))
}
