package wasm

import "slices"

// Value types.
const (
	typeI32  = 0x7f
	typeI64  = 0x7e
	typeF64  = 0x7c
	typeFunc = 0x60
	typeRef  = 0x70
	typeNone = 0x40
)

// The instructions that the pass names. It reads the others by range.
const (
	opUnreachable  = 0x00
	opNop          = 0x01
	opBlock        = 0x02
	opLoop         = 0x03
	opIf           = 0x04
	opElse         = 0x05
	opEnd          = 0x0b
	opBr           = 0x0c
	opBrIf         = 0x0d
	opBrTable      = 0x0e
	opReturn       = 0x0f
	opCall         = 0x10
	opCallIndirect = 0x11
	opDrop         = 0x1a
	opSelect       = 0x1b
	opSelectTyped  = 0x1c
	opLocalGet     = 0x20
	opLocalSet     = 0x21
	opLocalTee     = 0x22
	opGlobalGet    = 0x23
	opGlobalSet    = 0x24
	opFirstLoad    = 0x28
	opI32Load      = 0x28
	opI64Load      = 0x29
	opI64Load32U   = 0x35
	opI32Store     = 0x36
	opI64Store     = 0x37
	opLastStore    = 0x3e
	opMemorySize   = 0x3f
	opMemoryGrow   = 0x40
	opI32Const     = 0x41
	opI64Const     = 0x42
	opF32Const     = 0x43
	opF64Const     = 0x44
	opFirstNumeric = 0x45
	opI32Eqz       = 0x45
	opI32Eq        = 0x46
	opI32LtS       = 0x48
	opI32LtU       = 0x49
	opI32GtS       = 0x4a
	opI32GtU       = 0x4b
	opI64Eqz       = 0x50
	opI32Add       = 0x6a
	opI32Sub       = 0x6b
	opI32Mul       = 0x6c
	opI32And       = 0x71
	opI32Xor       = 0x73
	opI32ShrS      = 0x75
	opI32ShrU      = 0x76
	opI64Add       = 0x7c
	opI64Or        = 0x84
	opI64FromI32U  = 0xad
	opLastNumeric  = 0xc4
	opExtended     = 0xfc
)

// The instructions that follow opExtended.
const (
	extLastTruncation = 7
	extMemoryInit     = 8
	extDataDrop       = 9
	extMemoryCopy     = 10
	extMemoryFill     = 11
)

// What follows is just enough of an assembler for the code that the pass adds.

func join(parts ...[]byte) []byte { return slices.Concat(parts...) }
func op(codes ...byte) []byte     { return codes }
func local(i byte) []byte         { return op(opLocalGet, i) }
func get(global int) []byte       { return appendIndex(op(opGlobalGet), global) }
func set(global int) []byte       { return appendIndex(op(opGlobalSet), global) }
func call(function int) []byte    { return appendIndex(op(opCall), function) }
func i32(n int) []byte            { return appendSigned(op(opI32Const), int64(n)) }
func i64(n int64) []byte          { return appendSigned(op(opI64Const), n) }

// when runs body if the value on the stack is not zero.
func when(body ...[]byte) []byte { return join(op(opIf, typeNone), join(body...), op(opEnd)) }

func appendSigned(dst []byte, n int64) []byte {
	for ; n < -64 || n >= 64; n >>= 7 {
		dst = append(dst, byte(n)|0x80)
	}
	return append(dst, byte(n)&0x7f)
}

func signature(params, results []byte) []byte {
	return appendSized(appendSized(op(typeFunc), params), results)
}
