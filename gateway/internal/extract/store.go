package extract

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/engine"
	"github.com/postern-sdk/postern/gateway/internal/fair"
	"github.com/postern-sdk/postern/gateway/internal/lower"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/internal/worker"
)

var (
	// ErrChanged means that the table changed while its extract was written.
	ErrChanged = source.ErrChanged
	// ErrTimeout means that writing an extract took too long.
	ErrTimeout = errors.New("extract: the time ran out")
)

const (
	// format is part of every key. Raise it when the same SQL would be stored differently.
	format   = 1
	fileName = "extract.parquet"
)

// Config sets up a [Store].
type Config struct {
	Engine *engine.Engine // which may read the sources, and write to the cache
	Disk   *fair.Disk
	Sealed bool // it serves sealed work
	// Timeout bounds the writing of one extract, and FetchTimeout the wait for another machine.
	Timeout, FetchTimeout time.Duration
	// WholeRows is the most rows that a view may have for its extract to be whole by choice.
	WholeRows     int64
	Progress      func(line string) // may be nil
	ProgressEvery time.Duration
}

// A Store keeps extracts in a cache. It is safe for use by many goroutines.
type Store struct {
	Config
	cache   *cache.Cache
	writing sync.Map                             // from a key to a channel that closes when it is written
	lookUps *lru.Cache[cache.Key, *atomic.Int64] // by view
}

// NewStore returns a store over a cache that holds nothing else.
func NewStore(c *cache.Cache, config Config) *Store {
	lookUps, _ := lru.New[cache.Key, *atomic.Int64](1024) // fails only for a size below 1
	return &Store{Config: config, cache: c, lookUps: lookUps}
}

// An Extract stays on disk until it is closed.
type Extract struct {
	// Select is a query that gives the recipe's columns. Version changes with the file's bytes.
	Select, Version string
	// Fleeting says that it was written for one query.
	Fleeting bool

	store *Store
	pin   *cache.Pin
	keep  bool
}

func (s *Store) extract(pin *cache.Pin, stored []string, r *Recipe) *Extract {
	if len(r.stored()) == 0 { // the column that stands in must not be taken for the real one of its name
		stored = nil
	}
	query := lower.ReadExtract([]string{s.cache.Path(pin.Item)}, stored, r.Columns())
	keep := !r.fleeting() && s.cache.Fits(pin.Item)
	return &Extract{Select: query, Version: pin.Sum, Fleeting: r.fleeting(), store: s, pin: pin, keep: keep}
}

// Changed reports whether the file has been damaged or removed since it was opened.
func (e *Extract) Changed() bool { return !e.store.cache.Holds(e.pin.Item) }

// Close lets the extract go, and brings the cache within its limit.
func (e *Extract) Close() {
	e.pin.Release()
	if !e.keep {
		e.store.cache.Drop(e.pin.Key)
	}
	e.store.cache.Trim(time.Now())
}

// keyOf names something that was derived from this version of the table.
func (r *Recipe) keyOf(parts ...any) cache.Key {
	return cache.KeyOf(format, duck.Version(), r.Table.Name, r.Table.Version, parts)
}

// key covers the grants and the plan, since the SQL holds both.
func (r *Recipe) key(kind string) cache.Key {
	first, second := r.Selection.SQL("")
	if second != nil {
		first = second(first)
	}
	return r.keyOf(kind, first)
}

func (s *Store) narrow(ctx context.Context, r *Recipe) (*Extract, error) {
	key := r.key("narrow")
	find := func() *Extract {
		if pin := s.cache.Find(key, fileName); pin != nil {
			return s.extract(pin, r.stored(), r)
		}
		return nil
	}
	return s.once(ctx, key, find, func(ctx context.Context) (*Extract, error) { return s.writeAsItIs(ctx, r, key, nil) })
}

func (s *Store) writeAsItIs(ctx context.Context, r *Recipe, key cache.Key, budget *source.Budget) (*Extract, error) {
	pin, err := s.write(ctx, r, key, budget)
	if err != nil {
		return nil, err
	}
	return s.extract(pin, r.stored(), r), nil
}

// once calls write unless find succeeds. Queries that need the same key wait for one
// writer. If that one fails or is stopped, the next takes its place.
func (s *Store) once(ctx context.Context, key cache.Key, find func() *Extract, write writer) (*Extract, error) {
	patience := time.NewTimer(s.Timeout)
	defer patience.Stop()
	for {
		if e := find(); e != nil {
			return e, nil
		}
		other, busy := s.writing.Load(key)
		if !busy {
			if e, err := s.writeIfFirst(ctx, key, find, write); e != nil || err != nil {
				return e, err
			}
			continue
		}
		select {
		case <-other.(chan struct{}):
		case <-patience.C:
			return nil, ErrTimeout
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

type writer func(context.Context) (*Extract, error)

// writeIfFirst gives nothing if another query has begun to write. It takes its turn before
// the key, or other callers would wait for one whose share of the slots is used up.
func (s *Store) writeIfFirst(ctx context.Context, key cache.Key, find func() *Extract, write writer) (*Extract, error) {
	ctx, leave, err := s.Engine.Turn(ctx, s.Timeout)
	if err != nil {
		return nil, ownTimeout(err)
	}
	defer leave()
	done := make(chan struct{})
	if _, busy := s.writing.LoadOrStore(key, done); busy {
		return nil, nil
	}
	defer close(done)
	defer s.writing.Delete(key)
	if e := find(); e != nil { // the last writer may have ended just now
		return e, nil
	}
	return write(ctx)
}

// ownTimeout tells the time limit of an extract from that of a query.
func ownTimeout(err error) error {
	if errors.Is(err, worker.ErrTimeout) {
		return ErrTimeout
	}
	return err
}

// write runs a recipe, and puts the file in the cache.
func (s *Store) write(ctx context.Context, r *Recipe, key cache.Key, budget *source.Budget) (*cache.Pin, error) {
	defer s.showProgress(r.Table.Name)()
	pin, err := s.cache.Make(key, fileName, func(path string) error {
		if r.Table.Read != nil {
			return s.writeFromPieces(ctx, r, path)
		}
		// What is fetched has cells that are yet to be masked, so it is not the extract.
		fetched := path + ".fetched"
		defer os.Remove(fetched)
		if r.Fetch != nil {
			limited, cancel := context.WithTimeoutCause(ctx, s.FetchTimeout, worker.ErrTimeout)
			defer cancel()
			if err := r.Fetch(limited, fetched, budget); err != nil {
				return err
			}
		}
		return s.run(ctx, r.output(path), r.Selection, r.From(fetched), r.Table.Changed)
	})
	if err != nil || s.cache.Fits(pin.Item) {
		return pin, err
	}
	// One that the cache will not keep is the caller's, for as long as it is there.
	if err := s.Disk.Count(ctx, s.cache.Path(pin.Item)); err != nil {
		pin.Release()
		s.cache.Drop(key)
		return nil, err
	}
	return pin, nil
}

func (r *Recipe) output(path string) engine.Output {
	return engine.Output{Path: path, Sparse: r.Fetch == nil && !r.HiddenOrder && !r.manyRows}
}

// run writes what a selection gives of a table expression.
func (s *Store) run(ctx context.Context, out engine.Output, selection *lower.Selection, from string, changed func() bool) error {
	out.First, out.Second = selection.SQL(from)
	err := s.Engine.Write(ctx, s.Timeout, out)
	// What was read from two versions of a file may hold any column's cells.
	if changed() {
		return ErrChanged
	}
	return ownTimeout(err)
}

// showProgress reports on work that takes more than a moment, until stop is called.
// It gives no count of rows, which in a sealed request is a secret.
func (s *Store) showProgress(table string) (stop func()) {
	if s.Progress == nil {
		return func() {}
	}
	began, ticker := time.Now(), time.NewTicker(s.ProgressEvery)
	done, exited := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(exited)
		for {
			select {
			case <-ticker.C:
				s.Progress(fmt.Sprintf("extracting the granted part of %q: %v", table, time.Since(began).Round(time.Second)))
			case <-done:
				return
			}
		}
	}()
	return func() {
		close(done)
		<-exited
	}
}
