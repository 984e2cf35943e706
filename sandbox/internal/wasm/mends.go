package wasm

import (
	"bytes"
	"slices"
)

// A mend changes a few instructions of the pinned QuickJS build, for a fault that no JavaScript
// can work around. Its indexes are those of the original module. Each mend has a test in
// package sandbox, which shows whether a newer build still needs it.
type mend struct {
	function     string
	find, become []byte
	again        int // how often find occurs in the function after the first time
}

// before returns a mend that puts code in front of what it finds.
func before(function string, find, code []byte) mend {
	return mend{function: function, find: find, become: join(code, find)}
}

// lineMends make errors give the right line. QuickJS notes the line only at operators, before
// a call's arguments and at some statements, so an undefined name would get an earlier line, or none.
func lineMends(functions map[string]int) []mend {
	const operand, pattern = "js_parse_postfix_expr", "js_parse_destructuring_element"
	// Local 0 points to the parser, which has these fields.
	const tokenKind, tokenLine, tokenColumn, currentFunction = 24, 28, 32, 84
	const name, optionalChain = -125, -89 // two kinds of token
	field := func(offset byte) []byte { return join(local(0), op(opI32Load, 2, offset)) }
	noteToken := join(local(0), call(functions["emit_source_loc"]))

	const line, column = 13, 14 // two new locals, for the place of a call
	keepToken := join(field(tokenLine), op(opLocalSet, line), field(tokenColumn), op(opLocalSet, column))
	noteKept := join(field(currentFunction), local(line), local(column), call(functions["emit_source_loc_at"]))
	chooseCall := join(bytes.Repeat(op(opBlock, typeNone), 4), local(8), i32(-50))
	return []mend{
		// An operand, a property's name and a pattern each note their own place.
		before(operand, join(local(1), i32(1), op(opI32GtU, opLocalSet, 3)), noteToken),
		before(operand, join(local(8), i32(name), op(opI32Eq, opBrIf, 0)), noteToken),
		before(pattern, op(opLocalTee, 7, opGlobalSet), noteToken),
		// A call notes its place again after its arguments, which may or may not be spread.
		{function: operand, find: op(1, typeI64, 6, typeI32), become: op(1, typeI64, 8, typeI32)},
		before(operand, join(field(tokenKind), op(opLocalTee, 4), i32(optionalChain)), keepToken),
		{function: operand, find: chooseCall, become: join(noteKept, chooseCall), again: 1},
	}
}

// What the host and the mends both know of the pinned build.
const (
	// StackLimitOffset is the place of stack_limit in a JSRuntime.
	StackLimitOffset = 128
	// HeapRoomAddress is where the host writes how large QuickJS's heap can grow.
	HeapRoomAddress = lengthAddress + 8
)

// limitMends make QuickJS's own limits agree with the sandbox's.
func limitMends() []mend {
	pick := func(a, b []byte, comparison byte) []byte { return join(a, b, a, b, op(comparison, opSelect)) }
	const heapSize, leastStep = 6, 4 << 20
	halfOfHeap := join(local(heapSize), i32(1), op(opI32ShrU))
	halfOfRest := join(i32(HeapRoomAddress), op(opI32Load, 2, 0), local(heapSize), op(opI32Sub), i32(1), op(opI32ShrS))

	const outOfMemoryText = 1508 // its address
	const frame, runtime, roomForHook = 7, 8, 16 << 10
	stackLimit := join(local(runtime), appendIndex(op(opI32Load, 2), StackLimitOffset))
	return []mend{
		{
			// Under WASI every block counts as empty, so garbage in cycles could fill the memory before
			// it is looked for. The allocator keeps a block's size in front of it, with three flags.
			function: "js__malloc_usable_size",
			find:     i32(0),
			become: join(local(0), when(
				local(0), i32(4), op(opI32Sub, opI32Load, 2, 0), i32(-8), op(opI32And), i32(4), op(opI32Sub, opReturn),
			), i32(0)),
		},
		{
			// The next search for cycles waits until the heap has grown by half, which may be past the limit.
			function: "JS_NewObjectFromShape",
			find:     join(op(opLocalTee, heapSize), i32(1), op(opI32ShrU)),
			become:   join(op(opLocalSet, heapSize), pick(halfOfHeap, pick(halfOfRest, i32(leastStep), opI32GtS), opI32LtS)),
		},
		// A script must not be able to catch a lack of memory. Asking for all of it ends the run.
		before("JS_ThrowInternalError", join(i32(272), op(opI32Sub)),
			join(local(1), i32(outOfMemoryText), op(opI32Eq), when(i32(MaxPages), op(opMemoryGrow, 0, opDrop)))),
		// Math.max(...values) is how models find a maximum, and QuickJS takes only 65,535 arguments.
		// The second constant is a mask that the C compiler made from the first.
		{function: "build_arg_list", find: i32(1 << 16), become: i32(1 << 26)},
		{function: "build_arg_list", find: join(i32(1<<16-2), op(opI32And)), become: join(i32(-2), op(opI32And))},
		// When the stack is full, Error.prepareStackTrace cannot be called, and the error would have no trace at all.
		before("build_backtrace", join(local(0), appendIndex(op(opI64Load32U, 2), 180)),
			join(local(frame), stackLimit, i32(roomForHook), op(opI32Add, opI32LtU, opBrIf, 0))),
	}
}

// resultMends are for what QuickJS computes wrongly, or far too slowly.
func resultMends() []mend {
	tee := func(i byte) []byte { return op(opLocalTee, i) }
	lastInMapHash := join(i32(3163), op(opI32Mul), i32(8), op(opI32Xor))
	exponentOrder := join(i32(-1), i32(1), local(3), local(0), op(opI32LtS))
	return []mend{
		{
			// A bigint and a number of different sizes are ordered as if both were positive,
			// so -10n < -3.5 is false. Local 6 holds the sign.
			function: "js_bigint_float64_cmp",
			find:     exponentOrder,
			become:   join(exponentOrder, local(6), op(opI32Xor)),
		},
		{
			// In "for (let …; …; …)", continue does not leave the loop's own scope, so closures from
			// two turns share one variable. Local 8 holds the scope around the loop.
			function: "js_parse_statement_or_decl",
			find:     join(tee(5), op(opI32Load, 2, 124), op(opI32Store, 2, 56)),
			become:   join(op(opLocalSet, 5), local(8), op(opI32Store, 2, 56)),
		},
		{
			// A Map looks at the low bits of a hash, and for small integers they are all the same.
			// A look-up among a thousand ids would compare them all. This mixes the high bits in.
			function: "map_hash_key",
			find:     lastInMapHash,
			become:   join(i32(goldenRatio), op(opI32Mul), tee(1), local(1), i32(16), op(opI32ShrU, opI32Xor)),
		},
	}
}

// goldenRatio is the usual multiplier for a hash: 2^32 divided by that ratio, as a signed number.
const goldenRatio = -0x61c8864f

// mended returns the body of the function that has this index in the original.
func (p *pass) mended(function int, body []byte) []byte {
	for _, m := range p.mends[function] {
		if n := bytes.Count(body, m.find); n != 1+m.again {
			refuse("its function %s is not the one that was pinned: it has %x %d times", m.function, m.find, n)
		}
		body = bytes.ReplaceAll(body, m.find, m.become)
	}
	return body
}

// findMends reads the functions' names from the module, and keeps each mend under its function's index.
func (p *pass) findMends(module []byte) {
	const functionNames = 1
	functions := map[string]int{}
	for r := (&reader{data: module, at: len(header)}); !r.done(); {
		id, section := r.byte(), &reader{data: r.sized()}
		if id != sectionCustom || string(section.sized()) != "name" {
			continue
		}
		for !section.done() {
			if kind, names := section.byte(), (&reader{data: section.sized()}); kind == functionNames {
				for range names.count() {
					index := int(names.leb(5))
					functions[string(names.sized())] = index
				}
			}
		}
	}
	p.mends = map[int][]mend{}
	for _, m := range slices.Concat(lineMends(functions), limitMends(), resultMends()) {
		index, ok := functions[m.function]
		if !ok {
			refuse("it has no function %s", m.function)
		}
		p.mends[index] = append(p.mends[index], m)
	}
}
