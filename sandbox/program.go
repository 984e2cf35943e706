package sandbox

import (
	"bytes"
	"context"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/postern-sdk/postern/sandbox/internal/wasm"
)

// maxModuleBytes bounds a .wasm file. Go's are a few MiB.
const maxModuleBytes = 32 << 20

// A Program is code that is ready to run, any number of times and from any
// number of goroutines.
type Program struct {
	script *script // or
	module *engine
	binary string // the module as it was given, for [Sandbox.RunRemote]
}

// Compile checks and prepares a program. It needs no data, so its errors, which
// are each an [*Error], are safe to show to whoever wrote the source.
//
// The name's extension, .js, .ts or .wasm, says what the source is. Ordinary
// JavaScript passes as .ts too. For a script, Compile also loads the
// interpreter, so that a machine that cannot run it says so here.
//
// JavaScript is parsed inside the sandbox, but types are stripped in this process.
// If ctx ends, Compile returns at once, and the stripping goes on for a bounded time.
// With [Sandbox.CompileRemote] it can be killed.
func (s *Sandbox) Compile(ctx context.Context, name string, source []byte) (*Program, error) {
	return s.compile(ctx, name, source, translateHere)
}

func (s *Sandbox) compile(ctx context.Context, name string, source []byte, translate translator) (*Program, error) {
	switch extension := strings.ToLower(filepath.Ext(name)); extension {
	case ".wasm":
		return s.compileModule(ctx, source)
	case ".js", ".mjs", ".ts", ".mts":
		if bytes.HasPrefix(source, []byte("\x00asm")) {
			return nil, errorf(CodeSyntax, "the script is a WebAssembly module; give it a name that ends in .wasm")
		}
		if len(source) > s.options.SourceBytes {
			return nil, errorf(CodeLimit, "the script is larger than %s; shorten it, and pass data as inputs", formatBytes(int64(s.options.SourceBytes)))
		}
		if !utf8.Valid(source) {
			return nil, errorf(CodeSyntax, "the script is not UTF-8 text; save it as UTF-8")
		}
		compiled, err := s.compileScript(ctx, string(source), strings.HasSuffix(extension, "ts"), translate)
		if err != nil {
			return nil, err
		}
		return &Program{script: compiled}, nil
	}
	return nil, errorf(CodeSyntax, "cannot tell what kind of program %.80q is; its name must end in .js, .ts or .wasm", name)
}

func (s *Sandbox) compileModule(ctx context.Context, binary []byte) (*Program, error) {
	if len(binary) > maxModuleBytes {
		return nil, errorf(CodeLimit, "the module is larger than %s; build it without debug information", formatBytes(maxModuleBytes))
	}
	module, err := wasm.Rewrite(binary, wasm.Options{Exports: guestExports})
	if err != nil {
		return nil, errorf(CodeBadModule, "the module is refused: %v", err)
	}
	e, err := newEngine(ctx, module, nil)
	if ctx.Err() != nil {
		return nil, interrupted(ctx.Err())
	}
	if err == nil {
		err = e.checkExports()
	}
	if err != nil {
		return nil, errorf(CodeBadModule, "the module is refused: %s", excerpt(err.Error(), 300))
	}
	return &Program{module: e, binary: string(binary)}, nil
}
