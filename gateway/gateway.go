// Package gateway is the trusted base: it turns a token and a query into rows
// that hold nothing but what the policy grants.
//
// Most programs want package sdk, which adds sinks and the audit log. A request
// passes through this package in the order of its files:
//
//	access.go   Verify the token; Admit it for the sinks that it names
//	views.go    policy and token checks → allow-set → plan.Rewrite → secure view
//	query.go    the SQL gate, and a binding against empty stubs
//	run.go      the engine
//	result.go   no row leaves unless the files stood still
//	barrier.go  how firmly each view holds the query's expressions off what it hides
//	unknown.go  one refusal for a name that is hidden and for one that is not there
//	failure.go  what may be said when anything else goes wrong
package gateway

import (
	"context"
	"crypto/sha256"
	"errors"
	"slices"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/postern-sdk/postern/gateway/internal/engine"
	"github.com/postern-sdk/postern/gateway/internal/lake"
	"github.com/postern-sdk/postern/gateway/internal/sqlgate"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/gateway/token"
)

// A Gateway serves one lake. It is safe for use by many goroutines.
type Gateway struct {
	config Config
	lake   *catalog
	// Sealed work has an engine of its own, so that it cannot signal to an open
	// request by filling the slots or the memory, or by breaking the instance.
	open, sealed *engine.Engine
	// stubs parses, binds and plans for both. It can open no file.
	stubs *engine.Engine

	tokens *lru.Cache[digest, *token.Token]
	rights *lru.Cache[string, *policy.Rights]
	gated  *lru.Cache[digest, *sqlgate.Query]
	bound  *lru.Cache[digest, []table.Column]
	plans  *lru.Cache[digest, engine.Plan]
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

// Open returns a gateway. It reads no table, and starts no engine, until a
// request needs one.
func Open(ctx context.Context, config Config) (*Gateway, error) {
	if config.Trust == nil || config.CacheDir == "" {
		return nil, errors.New("gateway: the configuration needs a Trust and a CacheDir")
	}
	limits := config.Limits.WithDefaults()
	config.Limits = limits
	config.Sinks = sortedSet(append(slices.Clone(config.Sinks), LLM))

	text := make(map[string]lake.TextOptions, len(config.Lake.Text))
	for name, format := range config.Lake.Text {
		text[name] = lake.TextOptions(format)
	}
	tables, err := openCatalog(ctx, config, lake.Config{
		Location: config.Lake.Location, Endpoint: config.Lake.S3Endpoint, Region: config.Lake.S3Region, Tables: text,
		CacheDir: config.CacheDir, CacheBytes: limits.CacheBytes, Progress: config.Progress,
	})
	if err != nil {
		return nil, err
	}

	settings := engine.Config{
		Dirs: tables.Dirs(), SpillDir: config.CacheDir, MemoryBytes: limits.MemoryBytes,
		Timeout: limits.SealedTimeout, Slots: limits.Concurrent, Queue: limits.Queued, OtherMemory: config.OtherMemory,
	}
	sealed := engine.New(settings)
	settings.Timeout, settings.Yields = limits.Timeout, sealed
	open := engine.New(settings)
	settings.Dirs, settings.Planner = nil, true
	return &Gateway{
		config: config, lake: tables, open: open, sealed: sealed, stubs: engine.New(settings),
		tokens: newCache[digest, *token.Token](), rights: newCache[string, *policy.Rights](),
		gated: newCache[digest, *sqlgate.Query](), bound: newCache[digest, []table.Column](), plans: newCache[digest, engine.Plan](),
	}, nil
}

// Close releases the engines and the lake.
func (g *Gateway) Close() error {
	g.open.Close()
	g.sealed.Close()
	g.stubs.Close()
	return g.lake.Close()
}

func sortedSet(names []string) []string {
	slices.Sort(names)
	return slices.Compact(names)
}
