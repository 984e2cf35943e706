package wasm

// Natives are C functions that the pass adds to QuickJS, each as its place in the
// module's table, which is what C calls a function pointer. Only Emit leaves the module.
// They check no argument, since only the prelude holds them.
type Natives struct {
	Emit      int // emit(sink, name, body) calls the sink with three Uint8Arrays.
	Decode    int // decode(bytes, start, end) reads a range of a Uint8Array as UTF-8.
	Encode    int // encode(text) returns a Uint8Array of UTF-8.
	Rejection int // This is QuickJS's tracker of rejected promises. See [RejectionBytes].
}

const nativeCount = 4

// RejectionBytes is the size of the block that the tracker must be given. The block starts
// with a JavaScript function, which is called with the promise, its reason, and whether it
// has been handled. The rest is room for those arguments.
const RejectionBytes = 4 * valueBytes

// A JavaScript value has a tag in its upper half, and a number or an address in its lower half.
const (
	valueBytes = 8
	falseValue = 1 << 32
	undefined  = 3 << 32
)

// lengthAddress is where QuickJS is told to write a length. The linker leaves the first KiB unused.
const lengthAddress = 16

func (p *pass) addNatives() {
	api := func(name string) []byte {
		index, ok := p.exported[name]
		if !ok {
			refuse("it does not export %s", name)
		}
		return call(index)
	}
	var added [][]byte
	add := func(params, results []byte, body ...[]byte) (place int) {
		added = append(added, appendIndex(nil, p.declare(params, results)))
		p.define(1, body...)
		return p.tableSize + len(added) - 1
	}

	// JavaScript calls a C function with a context, this, a count of arguments, and their address.
	const context, arguments, text = 0, 3, 4
	params, result := op(typeI32, typeI64, typeI32, typeI32), op(typeI64)
	value := func(i byte) []byte { return join(local(arguments), op(opI64Load, 0, i*valueBytes)) }
	integer := func(i byte) []byte { return join(local(arguments), op(opI32Load, 0, i*valueBytes)) }
	addressOf := func(i byte) []byte {
		return join(local(context), i32(lengthAddress), value(i), api("JS_GetUint8Array"))
	}
	length := join(i32(lengthAddress), op(opI32Load, 0, 0))

	const sink = 0
	natives := &p.module.Natives
	natives.Emit = add(params, result,
		addressOf(0), length, addressOf(1), length, addressOf(2), length, call(sink),
		i64(undefined))
	natives.Decode = add(params, result,
		local(context),
		addressOf(0), integer(1), op(opI32Add),
		integer(2), integer(1), op(opI32Sub),
		api("JS_NewStringLen"))
	natives.Encode = add(params, result,
		local(context), i32(lengthAddress), value(0), i32(0), api("JS_ToCStringLen2"), op(opLocalSet, text),
		local(context), local(text), length, api("JS_NewUint8ArrayCopy"),
		local(context), local(text), api("JS_FreeCString"))

	const promise, reason, handled, block = 1, 2, 3, 4
	store := func(i byte, value ...[]byte) []byte {
		return join(local(block), join(value...), op(opI64Store, 0, i*valueBytes))
	}
	natives.Rejection = add(op(typeI32, typeI64, typeI64, typeI32, typeI32), nil,
		store(1, local(promise)),
		store(2, local(reason)),
		store(3, local(handled), op(opI64FromI32U), i64(falseValue), op(opI64Or)),
		local(context), local(block), op(opI64Load, 0, 0), i64(undefined),
		i32(3), local(block), i32(valueBytes), op(opI32Add),
		api("JS_Call"), op(opDrop))

	p.out[sectionElement].add(op(0), i32(p.tableSize), op(opEnd), appendIndex(nil, len(added)), join(added...))
}
