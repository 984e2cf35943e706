// Package engine runs statements on DuckDB, in workers.
//
// Some files are for the host, and the others run inside a worker:
//
//	engine.go, run.go      the host takes a turn, and gives a worker a job
//	request.go, batch.go   what passes between the two
//	instance.go            a worker's one DuckDB instance, locked down
//	session.go             its connections, each with one owner's views
//	write.go               how it writes an extract
package engine

import (
	"context"
	"errors"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/fair"
	"github.com/postern-sdk/postern/gateway/internal/worker"
)

// Config sets up an [Engine].
type Config struct {
	Name     string // of its workers, as ps shows them
	Launcher *worker.Launcher
	Workers  int // at once
	// Sealed workers run at idle priority, and know the true time.
	// In any other, the time is the start of the current minute.
	Sealed bool
	// KeepOne keeps a worker ready, however long the engine is idle.
	KeepOne bool

	Read  []string     // the folders that it may read, besides its cache
	Cache *cache.Cache // where it may write and spill; nil for nowhere

	MemoryBytes int64 // DuckDB's own limit, for each statement
	Timeout     time.Duration
	Line        *fair.Line // nil if its work is for no caller
	Disk        *fair.Disk // likewise
	Pace        *fair.Pace // only if it is sealed
}

// An Engine is a pool of workers, each with a DuckDB instance.
type Engine struct {
	config Config
	pool   *worker.Pool
}

// New returns an engine. It starts nothing.
func New(config Config) *Engine {
	pool := worker.Config{
		Name: config.Name, Launcher: config.Launcher, Most: config.Workers,
		LowPriority: config.Sealed, KeepOne: config.KeepOne,
	}
	if config.Cache != nil {
		pool.Scratch = config.Cache.Scratch
	}
	return &Engine{config: config, pool: worker.NewPool(pool)}
}

// hardLimit is the memory that a worker may take. DuckDB's own count leaves out the
// strings and lists that expressions build, so an honest query can need twice that.
func hardLimit(memoryBytes int64) int64 { return 2*memoryBytes + 256<<20 }

func (e *Engine) spec() worker.Spec {
	c := e.config
	spec := worker.Spec{Kind: kind, Read: c.Read, MemoryBytes: hardLimit(c.MemoryBytes)}
	setup := settings{MemoryBytes: c.MemoryBytes, TrueTime: c.Sealed}
	if c.Cache != nil {
		spec.Write, spec.FileBytes = []string{c.Cache.Dir()}, 1<<60
		// The disk is counted only now and then during a job. This holds in between.
		if c.Disk != nil {
			_, share := c.Disk.Room(c.Cache.Dir())
			spec.FileBytes = max(share, 1<<20)
		}
		setup.SpillBytes = min(8*c.MemoryBytes, spec.FileBytes)
	}
	setup.Dirs = slices.Concat(spec.Read, spec.Write)
	spec.Setup = setup.encode()
	return spec
}

// Warm starts a worker in the background, unless there is one.
func (e *Engine) Warm() { e.pool.Warm(e.spec) }

// Confinement says in a few lines what holds the engine's workers.
func (e *Engine) Confinement(ctx context.Context) ([]string, error) {
	return e.pool.Confinement(ctx, e.spec())
}

// Close ends the workers, each once its statement has ended.
func (e *Engine) Close() { e.pool.Close() }

type turnKey struct{ engine *Engine }

// Turn waits for one of the caller's slots. Statements under the new context
// use that slot, one after another, until leave is called.
func (e *Engine) Turn(ctx context.Context, patience time.Duration) (_ context.Context, leave func(), _ error) {
	if e.config.Line == nil || ctx.Value(turnKey{e}) != nil {
		return ctx, func() {}, nil
	}
	ticket := e.config.Line.Join(ctx)
	if err := ticket.WaitAtMost(ctx, patience); err != nil {
		ticket.Leave()
		return nil, nil, err
	}
	return context.WithValue(ctx, turnKey{e}, true), ticket.Leave, nil
}

// A call is a request, with the host's side of it.
type call struct {
	request
	timeout time.Duration // the wait for a turn counts too
	answer  func(question string) string
	receive func(ctx context.Context, message []byte) error
}

// do makes a call, and returns the parts of its result.
func (e *Engine) do(ctx context.Context, c call) ([]string, error) {
	began := time.Now()
	ctx, leave, err := e.Turn(ctx, c.timeout)
	if err != nil {
		return nil, err
	}
	defer leave()
	job := worker.Job{
		Spec: e.spec(), Request: c.encode(), Affinity: c.owner,
		Timeout: c.timeout - time.Since(began), Receive: c.receive,
	}
	// A slot is no fair share of the processor if one caller's queries never end.
	if line := e.config.Line; line != nil && !e.config.Sealed {
		job.GivesWay = func() bool { return line.OthersWait(ctx) }
	}
	if e.config.Pace != nil {
		job.Pace = e.config.Pace.For(ctx)
	}
	if c.answer != nil {
		job.Answer = func(question []byte) []byte { return []byte(c.answer(string(question))) }
	}
	if disk := e.config.Disk; disk != nil {
		job.Check = func(spill string) error {
			if c.operation == opWrite {
				return errors.Join(disk.Count(ctx, spill), disk.Count(ctx, filepath.Dir(c.argument)))
			}
			return disk.Count(ctx, spill)
		}
	}
	result, err := e.pool.Do(ctx, job)
	if err != nil {
		return nil, err
	}
	parts, err := decodeResult(result)
	if failure, ok := errors.AsType[*duck.Error](err); ok && failure.Type == "IO" && diskIsFull.MatchString(failure.Message) {
		return nil, fair.ErrDisk
	}
	return parts, err
}

// diskIsFull matches the system's words for a file that is past the worker's limit, and for a full disk.
var diskIsFull = regexp.MustCompile(`File too large|No space left on device`)

// OutOfMemory reports whether err is either of the limits on memory, DuckDB's or the worker's.
func OutOfMemory(err error) bool {
	failure, ok := errors.AsType[*duck.Error](err)
	return ok && failure.Type == "Out of Memory" || errors.Is(err, worker.ErrMemory)
}

// Broke reports whether err is a fault of DuckDB's own, after which its instance is of no use.
func Broke(err error) bool {
	failure, ok := errors.AsType[*duck.Error](err)
	return ok && (failure.Type == "INTERNAL" || failure.Type == "FATAL") || errors.Is(err, worker.ErrCrashed)
}
