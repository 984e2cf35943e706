package quickjs

import (
	"context"
	"encoding/binary"
	"encoding/json"

	"github.com/tetratelabs/wazero/api"

	"github.com/postern-sdk/postern/sandbox/internal/wasm"
)

// A Failure is what a script threw, or why it does not parse. A script can choose every field.
type Failure struct {
	Message string
	// Calls says where it was, innermost call first.
	Calls []Position
	// InBuiltIn means that a built-in function or a helper threw it.
	InBuiltIn bool
	// TooDeep means that the stack filled up inside built-in functions.
	TooDeep bool
}

// A Position is a place in the code. Both numbers count from 1.
type Position struct{ Line, Column int }

func (f *Failure) Error() string { return f.Message }

// Parse checks that code is JavaScript, and runs none of it. The error is a [*Failure], or else a trap.
func (s State) Parse(ctx context.Context, module api.Module, code string) error {
	m := newMachine(ctx, module, s)
	if m.compile(m.put(code), uint64(len(code))) == exception {
		return m.failure()
	}
	return m.err
}

func (m *machine) compile(code, size uint64) value {
	const compileOnly = 1 << 5
	return m.c("JS_Eval", m.context, code, size, m.scriptName, compileOnly)
}

// Run runs a script to its end, with its promises and timers. Write must fill in a [Request] of the given size.
// The error is a [*Failure], or else a trap.
func (s State) Run(ctx context.Context, module api.Module, memoryBytes int64, size int, write func([]byte)) error {
	m := newMachine(ctx, module, s)
	// Counting references frees all garbage but cycles, so the search for those can wait.
	room := uint64(max(memoryBytes-int64(module.Memory().Size())-int64(size), 0))
	m.c("JS_SetGCThreshold", m.runtime, room*6/10)
	module.Memory().WriteUint32Le(wasm.HeapRoomAddress, uint32(room))
	address := m.c32("malloc", uint64(size))
	request := m.bytes(address, uint64(size))
	if m.err != nil {
		return m.err
	}
	write(request)
	codeBytes := uint64(binary.LittleEndian.Uint32(request))
	if m.call(m.begin, m.buffer(address, size)) == exception {
		return m.failure()
	}

	result := m.compile(address+prefixBytes, codeBytes)
	if result != exception {
		result = m.c("JS_EvalFunction", m.context, result)
	}
	if result == exception || !m.runTurns() {
		return m.failure()
	}
	const pending, notPromise = 0, -1
	switch int32(m.c("JS_PromiseState", m.context, result)) {
	case notPromise:
	case pending:
		if m.err == nil {
			return &Failure{Message: "the script awaits a promise that never settles"}
		}
	default:
		result = m.c("JS_PromiseResult", m.context, result)
	}
	if m.call(m.finish, result) == exception {
		return m.failure()
	}
	return m.err
}

// runTurns runs promise jobs and timers until none is left. It returns false if one threw.
func (m *machine) runTurns() bool {
	for {
		switch ran := int32(m.c("JS_ExecutePendingJob", m.runtime, m.scratch)); {
		case ran < 0:
			return false
		case ran == 0:
			if more := m.call(m.nextTurn); more != trueValue {
				return more != exception
			}
		}
	}
}

// failure has the prelude describe what was just thrown.
func (m *machine) failure() error {
	thrown := m.c("JS_GetException", m.context)
	report := m.call(m.describe, thrown, m.takeBacktrace())
	failure := new(Failure)
	if report == exception || json.Unmarshal([]byte(m.text(report)), failure) != nil {
		failure = &Failure{Message: "the script threw a value that cannot be shown"}
	}
	if m.err != nil {
		return m.err
	}
	return failure
}

// takeBacktrace returns where the last value was thrown. Only an Error knows that by itself.
func (m *machine) takeBacktrace() value {
	const getBacktrace = 2 // a command of js_std_cmd, whose further arguments C passes in memory
	memory, arguments, result := m.module.Memory(), uint32(m.scratch), uint32(m.scratch)+8
	memory.WriteUint32Le(arguments, uint32(m.context))
	memory.WriteUint32Le(arguments+4, result)
	m.c("js_std_cmd", getBacktrace, m.scratch)
	backtrace, _ := memory.ReadUint64Le(result)
	return backtrace
}
