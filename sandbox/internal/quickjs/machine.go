// Package quickjs runs scripts in QuickJS-NG, by calling its C interface in a WebAssembly instance.
//
// The folder prelude holds the JavaScript that gives a script its inputs, emit and the helpers.
// Nothing inside the instance is trusted: the sandbox checks every emission again.
package quickjs

import (
	"context"
	"errors"

	reactor "github.com/aperturerobotics/go-quickjs-wasi-reactor"
	"github.com/tetratelabs/wazero/api"
)

// Binary returns QuickJS-NG's own build for WASI.
func Binary() []byte { return reactor.QuickJSWASM }

// Exports lists the functions that this package calls. Those that would start the std and os
// modules are left out, so nothing can call them.
func Exports() []string {
	return []string{
		"_initialize", "malloc", "js_std_cmd",
		"JS_NewRuntime", "JS_NewContext", "JS_SetGCThreshold", "JS_SetHostPromiseRejectionTracker",
		"JS_NewCFunction2", "JS_NewArrayBuffer", "JS_GetPropertyStr", "JS_ToCStringLen2",
		"JS_Eval", "JS_EvalFunction", "JS_Call", "JS_GetException",
		"JS_ExecutePendingJob", "JS_PromiseState", "JS_PromiseResult",
	}
}

// A value is a JavaScript value: a tag in the upper half, and a number or an address in the lower.
// None is ever freed, because an instance serves one run.
type value = uint64

const (
	trueValue value = 1<<32 | 1
	undefined value = 3 << 32
	exception value = 6 << 32 // what a call returns when it has thrown
)

// A State holds the addresses that [Prepare] left in an instance, which hold in each copy of it too.
type State struct {
	runtime, context uint64
	scratch          uint64 // room for the arguments and results of one call
	scriptName       uint64
	// These are the functions that prelude/run.js returns.
	begin, nextTurn, finish, describe value
}

const scratchBytes = 64

// A machine makes calls into one instance. Once a call has trapped it makes no more,
// and every result is zero, so its user needs to look at err only at the end.
type machine struct {
	State
	ctx       context.Context
	module    api.Module
	functions map[string]api.Function
	err       error
}

func newMachine(ctx context.Context, module api.Module, state State) *machine {
	return &machine{State: state, ctx: ctx, module: module, functions: map[string]api.Function{}}
}

// c calls a function of the C interface.
func (m *machine) c(name string, args ...uint64) (result uint64) {
	if m.err != nil {
		return 0
	}
	if m.functions[name] == nil {
		m.functions[name] = m.module.ExportedFunction(name)
	}
	var results []uint64
	if results, m.err = m.functions[name].Call(m.ctx, args...); len(results) == 0 {
		return 0
	}
	return results[0]
}

// c32 calls a function that returns an int or a pointer. The upper half of such a result means nothing.
func (m *machine) c32(name string, args ...uint64) uint64 { return uint64(uint32(m.c(name, args...))) }

var errBadAddress = errors.New("the interpreter gave an address outside its memory")

// bytes returns a part of the instance's memory, or nothing after a failure.
func (m *machine) bytes(address, size uint64) []byte {
	if m.err != nil {
		return nil
	}
	data, ok := m.module.Memory().Read(uint32(address), uint32(size))
	if !ok || address == 0 {
		m.err = errBadAddress
		return nil
	}
	return data
}

// put copies text into the instance, with the zero byte after it that C expects.
func (m *machine) put(text string) (address uint64) {
	address = m.c32("malloc", uint64(len(text)+1))
	copy(m.bytes(address, uint64(len(text)+1)), text+"\x00")
	return address
}

// buffer returns an ArrayBuffer over a part of the instance's memory.
func (m *machine) buffer(address uint64, size int) value {
	return m.c("JS_NewArrayBuffer", m.context, address, uint64(size), 0, 0, 0)
}

// call calls a JavaScript function.
func (m *machine) call(function value, args ...value) value {
	for i, arg := range args {
		m.module.Memory().WriteUint64Le(uint32(m.scratch)+uint32(8*i), arg)
	}
	return m.c("JS_Call", m.context, function, undefined, uint64(len(args)), m.scratch)
}

// text returns the start of a value's text.
func (m *machine) text(v value) string {
	const enough = 8 << 10
	address := m.c32("JS_ToCStringLen2", m.context, m.scratch, v, 0)
	size, _ := m.module.Memory().ReadUint32Le(uint32(m.scratch))
	return string(m.bytes(address, uint64(min(size, enough))))
}
