package sandbox

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/tetratelabs/wazero"

	"github.com/postern-sdk/postern/sandbox/internal/wasm"
)

// interpreters holds each *engine that this process has loaded, by its origin.
// One is immutable and holds nothing of any run, so sandboxes share it, as they
// would a library.
var interpreters sync.Map

type origin struct{ cacheDir, guest string }

// loadInterpreter uses given, if that is not empty, in place of any file or build.
func loadInterpreter(ctx context.Context, o Options, given string) (*engine, error) {
	key := origin{o.CacheDir, o.Guest}
	if e, ok := interpreters.Load(key); ok {
		return e.(*engine), nil
	}
	c, err := openCache(ctx, o)
	if err != nil {
		return nil, err
	}
	defer c.close()
	if e, ok := interpreters.Load(key); ok { // loaded while this one waited for the lock
		return e.(*engine), nil
	}

	var binary []byte
	switch {
	case given != "":
		binary = []byte(given)
	case o.Guest != "":
		binary, err = readPrebuilt(o.Guest)
	default:
		binary, err = c.interpreter(ctx)
	}
	if err != nil {
		return nil, err
	}
	module, err := wasm.Rewrite(binary, wasm.Options{Exports: guestExports, Interpreter: true})
	if err != nil {
		return nil, fmt.Errorf("the interpreter is damaged (%w); remove it, and build it again", err)
	}
	e, err := c.compile(ctx, module)
	if err != nil {
		return nil, err
	}
	if err := e.takeSnapshot(ctx, module); err != nil {
		return nil, err
	}
	if c.dir == "" && o.Guest == "" {
		e.unsaved = string(binary)
	}
	interpreters.Store(key, e)
	return e, nil
}

// compile turns the interpreter into native code, through the cache.
func (c *cache) compile(ctx context.Context, module *wasm.Module) (*engine, error) {
	const slow = "compiling the JavaScript interpreter for this machine"
	if c.dir != "" {
		dir := filepath.Join(c.dir, "native")
		native, err := wazero.NewCompilationCacheWithDir(dir)
		if err == nil {
			if hasEmptyFolder(dir) {
				c.progress(slow)
			} else {
				c.close() // it is only to be read, so others need not wait
			}
			var e *engine
			if e, err = newEngine(ctx, module, native); err == nil || ctx.Err() != nil {
				return e, err
			}
		}
		// A damaged cache or a full disk must not stop scripts for good.
		_ = os.RemoveAll(dir)
	}
	c.progress(slow)
	return newEngine(ctx, module, nil)
}

// hasEmptyFolder reports whether wazero has just made the folder for its version,
// and so has nothing cached.
func hasEmptyFolder(dir string) bool {
	folders, _ := os.ReadDir(dir)
	return slices.ContainsFunc(folders, func(folder os.DirEntry) bool {
		files, _ := os.ReadDir(filepath.Join(dir, folder.Name()))
		return len(files) == 0
	})
}
