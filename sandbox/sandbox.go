// Package sandbox runs code that nobody trusts on data that it must not keep.
//
// [Sandbox.Compile] takes JavaScript, TypeScript or a WebAssembly module, and
// [Sandbox.Run] runs it as the body of a caps.Map. The code lives in a wazero
// instance of its own, whose only import queues a message for a sink.
package sandbox

import (
	"cmp"
	"context"
	_ "embed"
	"sync"
	"time"

	"github.com/postern-sdk/postern/sandbox/internal/wasm"
)

//go:embed script.d.ts
var declarations string

// Declarations returns the TypeScript declarations of all that a script can use
// beyond the language itself.
func Declarations() string { return declarations }

// Options configure a [Sandbox]. A zero field means its default.
type Options struct {
	// CacheDir keeps the interpreter's native code between processes, which saves each
	// half a second. The default is "postern" in the user's cache folder.
	CacheDir string
	// Guest is ignored: the interpreter is part of the program.
	Guest string
	// Timeout limits one run. The default is 30 seconds.
	Timeout time.Duration
	// MemoryBytes limits one run's memory, inputs included. The default is 512 MiB,
	// and the most is 2 GiB.
	MemoryBytes int64
	// SourceBytes limits a script's source. The default is 64 KiB, and the most
	// is 128 KiB.
	SourceBytes int
	// MaxEmissions limits how many messages one run sends. The default is 1,000.
	MaxEmissions int
	// MaxEmitBytes limits their size, all together. The default is 128 MiB.
	MaxEmitBytes int64
	// Progress, if set, gets a line if the cache cannot be used.
	Progress func(string)
}

func (o Options) withDefaults() Options {
	o.Timeout = cmp.Or(o.Timeout, 30*time.Second)
	o.MemoryBytes = min(cmp.Or(o.MemoryBytes, 512<<20), (wasm.MaxPages-1)*wasm.PageSize)
	o.SourceBytes = min(cmp.Or(o.SourceBytes, 64<<10), maxSourceBytes)
	o.MaxEmissions = cmp.Or(o.MaxEmissions, 1000)
	o.MaxEmitBytes = cmp.Or(o.MaxEmitBytes, 128<<20)
	if o.Progress == nil {
		o.Progress = func(string) {}
	}
	return o
}

// spareInstances is how many interpreters wait ready. One request may parse a script, rehearse it and run it.
const spareInstances = 3

// A Sandbox compiles and runs programs. Goroutines may share it. It does not
// limit how many runs they start at once, and each may take its whole memory limit.
type Sandbox struct {
	options Options
	life    context.Context // ends at Close
	end     context.CancelFunc
	work    sync.WaitGroup // what goes on in the background
	spares  chan *instance

	mu      sync.Mutex
	loading *loading // the attempt under way, or the one that succeeded
}

type loading struct {
	done        chan struct{}
	interpreter *engine
	err         error
}

// New returns a sandbox. It loads nothing until it is first used.
func New(o Options) *Sandbox {
	s := &Sandbox{options: o.withDefaults(), spares: make(chan *instance, spareInstances)}
	s.life, s.end = context.WithCancel(context.Background())
	return s
}

// Warm makes the next script start at once: it loads the interpreter,
// and readies instances of it. Calling it is optional.
func (s *Sandbox) Warm(ctx context.Context) error {
	e, err := s.interpreter(ctx)
	if err != nil {
		return err
	}
	return s.restock(e)
}

// Close stops the runs under way and frees the spare instances. The compiled
// interpreter stays loaded, for the process's other sandboxes.
func (s *Sandbox) Close() error {
	s.mu.Lock()
	s.end()
	s.mu.Unlock()
	s.work.Wait()
	s.drain()
	return nil
}

func errClosed() *Error { return errorf(CodeUnavailable, "the sandbox is closed") }

// interpreter waits for the interpreter to load. Loading outlives ctx, or callers
// with less patience than the compiler needs would never see it finish.
func (s *Sandbox) interpreter(ctx context.Context) (*engine, error) {
	s.mu.Lock()
	if s.life.Err() != nil {
		s.mu.Unlock()
		return nil, errClosed()
	}
	if s.loading == nil {
		s.loading = &loading{done: make(chan struct{})}
		s.work.Go(s.load)
	}
	l := s.loading
	s.mu.Unlock()
	select {
	case <-l.done:
		return l.interpreter, l.err
	case <-ctx.Done():
		return nil, interrupted(ctx.Err())
	}
}

func (s *Sandbox) load() {
	e, err := loadInterpreter(s.life, s.options)
	s.mu.Lock()
	defer s.mu.Unlock()
	l := s.loading
	if l.interpreter = e; err != nil {
		l.err, s.loading = unavailable(err), nil // the next caller tries again
	}
	close(l.done)
}

func unavailable(err error) *Error {
	return &Error{Code: CodeUnavailable, Message: "cannot run scripts: " + err.Error(), cause: err}
}

// acquire returns an instance that has never run a program.
func (s *Sandbox) acquire(e *engine) (*instance, error) {
	if e.snapshot != nil {
		select {
		case spare := <-s.spares:
			return spare, nil
		default:
		}
	}
	return e.instantiate(s.options.MemoryBytes)
}

// release destroys a used instance and replaces it, off the caller's path.
// No instance serves twice, so no state survives a run.
func (s *Sandbox) release(used *instance, e *engine) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.life.Err() != nil {
		used.close()
		return
	}
	s.work.Go(func() {
		used.close()
		if e.snapshot != nil {
			_ = s.restock(e) // the next run meets the same error, and reports it
		}
	})
}

func (s *Sandbox) restock(e *engine) error {
	for len(s.spares) < cap(s.spares) && s.life.Err() == nil {
		spare, err := e.instantiate(s.options.MemoryBytes)
		if err != nil {
			return err
		}
		select {
		case s.spares <- spare:
		default:
			spare.close()
		}
	}
	if s.life.Err() != nil {
		s.drain()
	}
	return nil
}

func (s *Sandbox) drain() {
	for {
		select {
		case spare := <-s.spares:
			spare.close()
		default:
			return
		}
	}
}
