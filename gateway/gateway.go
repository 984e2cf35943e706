// Package gateway is the trusted base: it turns a token and a query into rows
// that hold nothing but what the policy grants.
//
// Most programs want package sdk, which adds sinks and the audit log. A request
// passes through this package in the order of its files:
//
//	access.go   Verify the token; Admit it for the sinks that it names
//	views.go    policy and token checks → allow-set → plan.Rewrite → the caller's view
//	order.go    whether that view may show the order of the stored rows
//	query.go    the SQL gate, and a binding against empty stubs
//	release.go  what each view that hides anything must put in an extract
//	follow.go   the keys of the other tables that its row filters follow
//	run.go      the extracts are written, and the caller's SQL runs on them
//	result.go   no row leaves unless the files stood still
//	unknown.go  one refusal for a name that is hidden and for one that is not there
//	failure.go  what may be said when anything else goes wrong
//
// Beside that path, turns.go gives each caller its share, inforce.go stops the work of a
// token that has lapsed, and tasks.go lends sealed workers to work other than SQL.
// For the operator, draft.go writes a first policy, and check.go and review.go find its faults.
package gateway

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/engine"
	"github.com/postern-sdk/postern/gateway/internal/extract"
	"github.com/postern-sdk/postern/gateway/internal/fair"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/internal/worker"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/gateway/token"
)

// A Gateway serves one lake. It is safe for use by many goroutines.
type Gateway struct {
	config Config
	lake   source.Catalog
	orders map[string]Order // by folded name
	// Sealed work has a lane of its own, so that it cannot signal to an open request
	// by filling the slots, the memory or the cache, or by crashing a worker.
	open, sealed *lane
	// stubs parses and binds for both. It can open no file.
	stubs *engine.Engine
	// Sealed runs wait apart from open scripts, so that the length of one line says nothing of the other.
	scripts, sealedRuns    *fair.Line
	openTasks, sealedTasks *worker.Pool
	pace                   fair.Pace
	watches                watches
	reviewer               *reviewer
	following              atomic.Int64 // counts the tables that are being read for a row filter

	tokens *lru.Cache[digest, *token.Token]
	rights *lru.Cache[string, *policy.Rights]
	gated  *lru.Cache[digest, *gatedSQL]
	bound  *lru.Cache[digest, []table.Column]
}

// A lane is all that runs queries of one kind, open or sealed.
type lane struct {
	engine   *engine.Engine
	extracts *extract.Store
	// fetching bounds the queries that read from other machines, whose wait takes no slot of the engine.
	fetching *fair.Line
	disk     *fair.Disk
	timeout  time.Duration
}

// A digest stands for a text in a cache, which then holds no token and no more
// than a few bytes of key.
type digest = [sha256.Size]byte

// cacheEntries bounds each of the gateway's caches.
const cacheEntries = 1024

func newCache[K comparable, V any]() *lru.Cache[K, V] {
	cache, _ := lru.New[K, V](cacheEntries) // fails only for a size below 1
	return cache
}

// Open returns a gateway. It reads no table, and starts no worker, until a
// request needs one.
func Open(ctx context.Context, config Config) (*Gateway, error) {
	if config.Trust == nil || config.CacheDir == "" {
		return nil, errors.New("gateway: the configuration needs a Trust and a CacheDir")
	}
	if w := config.Workers; w.InProcess && (w.Required || w.Executable != "") {
		return nil, errors.New("gateway: workers are both asked for and turned off; leave out InProcess, or the rest")
	}
	config.Limits = config.Limits.WithDefaults()
	config.Scripts, config.SealedQueue = cmp.Or(config.Scripts, 4), cmp.Or(config.SealedQueue, 256)
	config.Sinks = sortedSet(append(slices.Clone(config.Sinks), LLM))

	if config.Warn == nil {
		config.Warn = func(line string) { slog.Warn(line) }
	}
	g := &Gateway{
		config: config,
		tokens: newCache[digest, *token.Token](), rights: newCache[string, *policy.Rights](),
		gated: newCache[digest, *gatedSQL](), bound: newCache[digest, []table.Column](),
		scripts:    fair.NewLine(config.Scripts, config.Limits.Queued),
		sealedRuns: fair.NewLine(config.Scripts, config.SealedQueue),
		watches:    watches{byToken: map[*token.Token]*watch{}},
	}
	g.config.Progress = g.oneAtATime(config.Progress)
	var err error
	if g.orders, err = foldOrders(config.Lake.Order); err != nil {
		return nil, err
	}
	launcher := &worker.Launcher{
		Executable: config.Workers.Executable, Required: config.Workers.Required, InProcess: config.Workers.InProcess,
		Warn: config.Warn,
	}
	var lakeDirs []string
	if g.lake, lakeDirs, err = g.config.openSources(ctx, launcher); err != nil {
		return nil, err
	}
	if err := g.makeEngines(launcher, lakeDirs); err != nil {
		return nil, errors.Join(err, g.lake.Close())
	}
	g.reviewer = newReviewer(g)
	return g, nil
}

func (g *Gateway) makeEngines(launcher *worker.Launcher, lakeDirs []string) (err error) {
	limits := g.config.Limits
	stubs := engine.Config{
		Name: "parse", Launcher: launcher, Workers: limits.Concurrent, KeepOne: true,
		MemoryBytes: limits.MemoryBytes, Timeout: limits.Timeout, Line: fair.NewLine(limits.Concurrent, limits.Queued),
	}
	open := stubs
	open.Name, open.Read = "open", lakeDirs
	sealed := open
	sealed.Name, sealed.Sealed, sealed.KeepOne, sealed.Timeout = "sealed", true, false, limits.SealedTimeout
	open.Disk, sealed.Disk = fair.NewDisks(g.config.CacheDir)
	sealed.Pace = &g.pace

	stubs.MemoryBytes = min(stubs.MemoryBytes, 256<<20) // they hold no rows
	g.stubs = engine.New(stubs)
	tasks := worker.Config{Name: "types", Launcher: launcher, Most: g.config.Scripts}
	g.openTasks = worker.NewPool(tasks)
	tasks.Name, tasks.LowPriority = "sealed script", true
	g.sealedTasks = worker.NewPool(tasks)
	if g.open, err = g.newLane(open); err != nil {
		return err
	}
	g.sealed, err = g.newLane(sealed)
	return err
}

const (
	// mostExtracts bounds the entries of a lane's cache.
	mostExtracts = 2048
	// wholeRows is the size of a view past which it is not worth extracting all of it.
	wholeRows = 10_000_000
)

func (g *Gateway) newLane(settings engine.Config) (*lane, error) {
	limits := g.config.Limits
	dir := filepath.Join(g.config.CacheDir, "extracts-"+settings.Name)
	room, _ := settings.Disk.Room(dir)
	files, err := cache.Open(dir, min(limits.CacheBytes/2, room), mostExtracts)
	if err != nil {
		return nil, fmt.Errorf("the cache for extracts cannot be made; check the disk's free space and permissions: %w", err)
	}
	files.Sweep()
	settings.Cache, settings.Line = files, fair.NewLine(limits.Concurrent, limits.Queued)
	l := &lane{
		engine: engine.New(settings), fetching: fair.NewLine(limits.Concurrent, limits.Queued),
		disk: settings.Disk, timeout: settings.Timeout,
	}
	// An extract has a time limit apart from its query's. With one for both, a caller
	// could use up just enough to tell how long the hidden rows took.
	l.extracts = extract.NewStore(files, extract.Config{
		Engine: l.engine, Disk: l.disk, Sealed: settings.Sealed, Timeout: max(l.timeout, limits.SealedTimeout), FetchTimeout: l.timeout,
		WholeRows: wholeRows, Progress: g.config.Progress, ProgressEvery: 2 * time.Second,
	})
	return l, nil
}

func (g *Gateway) oneAtATime(report func(string)) func(string) {
	if report == nil {
		return nil
	}
	var mu sync.Mutex
	return func(line string) {
		mu.Lock()
		defer mu.Unlock()
		if g.following.Load() == 0 {
			report(line)
		}
	}
}

// Close ends the workers, each once its job has ended, and releases the lake.
func (g *Gateway) Close() error {
	var closing sync.WaitGroup
	defer closing.Wait()
	g.reviewer.wait()
	stops := []func(){g.open.engine.Close, g.sealed.engine.Close, g.stubs.Close, g.openTasks.Close, g.sealedTasks.Close}
	for _, stop := range stops {
		closing.Go(stop)
	}
	g.open.disk.Save()
	g.sealed.disk.Save()
	return g.lake.Close()
}

func sortedSet(names []string) []string {
	slices.Sort(names)
	return slices.Compact(names)
}
