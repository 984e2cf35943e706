package sandbox

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/tetratelabs/wazero"

	"github.com/postern-sdk/postern/sandbox/internal/quickjs"
	"github.com/postern-sdk/postern/sandbox/internal/wasm"
)

// Build returns the JavaScript interpreter as a WebAssembly module.
// The interpreter is part of the program, so nothing needs the result.
func Build(context.Context, Options) ([]byte, error) { return bytes.Clone(quickjs.Binary()), nil }

// interpreters holds each *engine that this process has loaded, by its cache folder.
// One is immutable and holds nothing of any run, so sandboxes share it, as they
// would a library.
var interpreters sync.Map

func loadInterpreter(ctx context.Context, o Options) (*engine, error) {
	if e, ok := interpreters.Load(o.CacheDir); ok {
		return e.(*engine), nil
	}
	go quickjs.LoadTables() // beside the compiler
	module, err := wasm.Rewrite(quickjs.Binary(), wasm.Options{Exports: quickjs.Exports(), Interpreter: true})
	if err != nil {
		return nil, err
	}
	e, err := compileThroughCache(ctx, module, o)
	if err != nil {
		return nil, err
	}
	if err := e.takeSnapshot(ctx, module); err != nil {
		return nil, err
	}
	first, _ := interpreters.LoadOrStore(o.CacheDir, e)
	return first.(*engine), nil
}

// compileThroughCache turns the interpreter into native code. The cache only saves time.
func compileThroughCache(ctx context.Context, module *wasm.Module, o Options) (*engine, error) {
	dir, err := cacheFolder(o.CacheDir, module.Binary)
	if err != nil {
		o.Progress(fmt.Sprintf("not caching the JavaScript interpreter, so each start is a little slower: %v", err))
		return newEngine(ctx, module, nil)
	}
	if cache, err := wazero.NewCompilationCacheWithDir(dir); err == nil {
		if e, err := newEngine(ctx, module, cache); err == nil || ctx.Err() != nil {
			return e, err
		}
	}
	// A damaged cache or a full disk must not stop scripts.
	_ = os.RemoveAll(dir)
	return newEngine(ctx, module, nil)
}

// A snapshot is the whole state of an interpreter that has loaded its prelude.
// Starting from one is fifty times quicker than loading that again.
type snapshot struct {
	quickjs.State
	memory  []wasm.Segment // the rest is zero
	globals map[string]uint64
}

// takeSnapshot prepares the interpreter, once for all later instances.
func (e *engine) takeSnapshot(ctx context.Context, module *wasm.Module) error {
	in, err := e.instantiate(parserMemoryBytes)
	if err != nil {
		return err
	}
	defer in.close()
	in.write(module.Data)
	state, err := quickjs.Prepare(ctx, in, module.Natives)
	if err != nil {
		return fmt.Errorf("starting the interpreter: %w", err)
	}

	e.size = int64(in.Memory().Size())
	e.snapshot = &snapshot{State: state, globals: map[string]uint64{}}
	var offset uint32
	for page := range slices.Chunk(in.memory.reserved[:e.size], wasm.PageSize) {
		if bytes.Count(page, []byte{0}) < len(page) {
			e.snapshot.memory = append(e.snapshot.memory, wasm.Segment{Offset: offset, Bytes: bytes.Clone(page)})
		}
		offset += wasm.PageSize
	}
	for _, name := range module.State {
		e.snapshot.globals[name] = in.global(name).Get()
	}
	return nil
}
