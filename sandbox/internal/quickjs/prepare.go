package quickjs

import (
	"context"
	"embed"
	"fmt"
	"strings"

	"github.com/tetratelabs/wazero/api"

	"github.com/postern-sdk/postern/sandbox/internal/wasm"
)

//go:embed prelude/*.js
var preludeFiles embed.FS

// preludeOrder lists the prelude's files, each after those that it needs while it loads.
// They share one scope, which no script can reach.
var preludeOrder = []string{
	"arguments", "mends", "cell", "column", "frame", "view", "inputs", "source",
	"aggregate", "sort", "join", "output", "table", "json", "csv", "cells",
	"svg", "chartaxes", "chart", "emit",
	"console", "globals", "numbers", "collation", "zones", "time", "failure", "run",
}

// prelude returns the files as one function, whose parameters prelude/natives.d.ts describes.
func prelude() string {
	var source strings.Builder
	source.WriteString(`(function (send, decode, encode, zoneData, collationData) { "use strict";`)
	// A script may assign to these names, so the prelude keeps its own.
	source.WriteString(`const { Array, BigInt, Boolean, Date, Error, Function, JSON, Map, Math, Number, Object,
		Promise, Proxy, Reflect, RegExp, Set, String, Symbol } = globalThis;`)
	for _, name := range preludeOrder {
		content, _ := preludeFiles.ReadFile("prelude/" + name + ".js") // one that is missing fails every test
		source.Write(content)
	}
	source.WriteString("return hooks; })")
	return source.String()
}

const (
	// stackBytes lets small functions nest a little over 10,000 deep, which is about what Node allows.
	// With more, wazero's own stack would fill first, and its error has no line.
	// The stack that QuickJS is linked with has room for a hundred calls.
	stackBytes = 4<<20 + stackMargin
	// stackMargin is for what QuickJS calls without first looking at the stack.
	stackMargin = 256 << 10
)

// Prepare starts QuickJS in a new instance, and loads the prelude.
func Prepare(ctx context.Context, module api.Module, natives wasm.Natives) (State, error) {
	m := newMachine(ctx, module, State{})
	m.c("_initialize")
	stack := m.c32("malloc", stackBytes)
	module.ExportedGlobal(wasm.StackPointer).(api.MutableGlobal).Set(stack + stackBytes)
	m.runtime = m.c32("JS_NewRuntime")
	// Under WASI, JS_SetMaxStackSize leaves the limit at zero, and deep recursion would overwrite the heap.
	module.Memory().WriteUint32Le(uint32(m.runtime+wasm.StackLimitOffset), uint32(stack+stackMargin))
	m.context = m.c32("JS_NewContext", m.runtime)
	m.scratch, m.scriptName = m.c32("malloc", scratchBytes), m.put("script")

	native := func(place int, params uint64) value {
		return m.c("JS_NewCFunction2", m.context, uint64(place), m.put(""), params, 0, 0)
	}
	data := func(content string) value { return m.buffer(m.put(content), len(content)) }
	source := prelude()
	hooks := m.c("JS_Eval", m.context, m.put(source), uint64(len(source)), m.put("prelude"), 0)
	if hooks != exception {
		hooks = m.call(hooks, native(natives.Emit, 3), native(natives.Decode, 3), native(natives.Encode, 1),
			data(zoneData()), data(collationData()))
	}
	if hooks == exception {
		return State{}, fmt.Errorf("the prelude failed: %s", m.text(m.c("JS_GetException", m.context)))
	}

	hook := func(name string) value { return m.c("JS_GetPropertyStr", m.context, hooks, m.put(name)) }
	m.begin, m.nextTurn, m.finish, m.describe = hook("begin"), hook("nextTurn"), hook("finish"), hook("describe")
	block := m.c32("malloc", wasm.RejectionBytes)
	module.Memory().WriteUint64Le(uint32(block), hook("noteRejection"))
	m.c("JS_SetHostPromiseRejectionTracker", m.runtime, uint64(natives.Rejection), block)
	return m.State, m.err
}

// LoadTables gathers the data that [Prepare] needs, which is otherwise done there.
func LoadTables() {
	zoneData()
	collationData()
}
