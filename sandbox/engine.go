package sandbox

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/experimental"

	"github.com/postern-sdk/postern/sandbox/internal/abi"
	"github.com/postern-sdk/postern/sandbox/internal/wasm"
)

// wasiMain is never called. A module that has it in place of _initialize is a
// command, whose runtime would be left unstarted.
const wasiMain = "_start"

var guestExports = []string{abi.Initialize, abi.Alloc, abi.Run, wasiMain}

// An engine is a rewritten module in native code, in a runtime of its own that
// offers it one function. It needs no closing: wazero frees code by finalizers.
type engine struct {
	runtime  wazero.Runtime
	compiled wazero.CompiledModule
	size     int64     // of an instance's memory at the start
	snapshot *snapshot // the interpreter's, once it has initialized
}

// newEngine compiles a module. The cache may be nil.
func newEngine(ctx context.Context, module *wasm.Module, cache wazero.CompilationCache) (*engine, error) {
	config := wazero.NewRuntimeConfig().
		WithCoreFeatures(api.CoreFeaturesV2 &^ api.CoreFeatureSIMD).
		WithMemoryLimitPages(wasm.MaxPages). // linearMemory holds each run to its own, lower limit
		WithDebugInfoEnabled(false).
		WithCompilationCache(cache)
	e := &engine{runtime: wazero.NewRuntimeWithConfig(ctx, config), size: int64(module.Pages) * wasm.PageSize}
	_, err := e.runtime.NewHostModuleBuilder(wasm.SinkModule).NewFunctionBuilder().
		WithGoModuleFunction(api.GoModuleFunc(emit), slices.Repeat([]api.ValueType{api.ValueTypeI32}, 6), nil).
		Export(wasm.SinkFunction).Instantiate(ctx)
	if err != nil {
		return nil, err
	}
	// With a single worker, wazero would not notice that ctx has ended.
	ctx = experimental.WithCompilationWorkers(ctx, max(2, runtime.GOMAXPROCS(0)/2))
	if e.compiled, err = e.runtime.CompileModule(ctx, module.Binary); err != nil {
		return nil, err
	}
	return e, nil
}

func (e *engine) checkExports() error {
	const i32, i64 = api.ValueTypeI32, api.ValueTypeI64
	exports := e.compiled.ExportedFunctions()
	for _, want := range []struct {
		name, shape     string
		params, results []api.ValueType
	}{
		{abi.Alloc, "(i32) i32", []api.ValueType{i32}, []api.ValueType{i32}},
		{abi.Run, "(i32, i32) i64", []api.ValueType{i32, i32}, []api.ValueType{i64}},
	} {
		f := exports[want.name]
		if f == nil || !slices.Equal(f.ParamTypes(), want.params) || !slices.Equal(f.ResultTypes(), want.results) {
			return fmt.Errorf("it does not export %s%s; write it against package sandbox/guest", want.name, want.shape)
		}
	}
	if exports[wasiMain] != nil && exports[abi.Initialize] == nil {
		return errors.New("it is a command, not a library; with Go, build it with -buildmode=c-shared")
	}
	return nil
}

// An instance is a module with its own memory. It serves one run.
type instance struct {
	api.Module
	memory *linearMemory
}

func (e *engine) instantiate(limit int64) (*instance, error) {
	if e.size > limit {
		return nil, errorf(CodeMemory, "the program needs %s to start, and the memory limit is %s; raise the limit", formatBytes(e.size), formatBytes(limit))
	}
	reserved, err := reserve(int(limit))
	if err != nil {
		return nil, unavailable(fmt.Errorf("reserving memory: %w", err))
	}
	preferHugePages(reserved)
	in := &instance{memory: &linearMemory{reserved: reserved}}
	ctx := experimental.WithMemoryAllocator(context.Background(), in.memory)
	in.Module, err = e.runtime.InstantiateModule(ctx, e.compiled, wazero.NewModuleConfig().WithName("").WithStartFunctions())
	if err != nil {
		unreserve(reserved)
		return nil, errorf(CodeBadModule, "the module cannot start: %v", err)
	}
	if e.snapshot != nil {
		in.Memory().Grow(uint32(e.size/wasm.PageSize) - in.Memory().Size()/wasm.PageSize)
		in.write(e.snapshot.memory)
		for name, value := range e.snapshot.globals {
			in.global(name).Set(value)
		}
	}
	return in, nil
}

func (in *instance) write(segments []wasm.Segment) {
	for _, segment := range segments {
		copy(in.memory.reserved[segment.Offset:], segment.Bytes)
	}
}

func (in *instance) global(name string) api.MutableGlobal {
	return in.ExportedGlobal(name).(api.MutableGlobal)
}

func (in *instance) close() {
	_ = in.Close(context.Background()) // it has no files, so nothing can fail
	unreserve(in.memory.reserved)
}

// initialize runs the module's own start-up code.
func (in *instance) initialize(ctx context.Context) error {
	for _, name := range []string{wasm.Start, abi.Initialize} {
		if f := in.ExportedFunction(name); f != nil {
			if _, err := f.Call(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

// A linearMemory grows within space reserved up to the limit, so it never moves.
type linearMemory struct{ reserved []byte }

func (m *linearMemory) Allocate(_, _ uint64) experimental.LinearMemory { return m }

func (m *linearMemory) Reallocate(size uint64) []byte {
	if size > uint64(len(m.reserved)) {
		return nil
	}
	return m.reserved[:size:size]
}

// Free leaves the work to instance.close, which runs exactly once.
func (*linearMemory) Free() {}
