package wasm

import (
	"encoding/binary"
	"fmt"
)

// A refusal unwinds the pass. Rewrite turns it into its error.
type refusal struct{ error }

func refuse(format string, args ...any) { panic(refusal{fmt.Errorf(format, args...)}) }

// A reader consumes part of a module, and refuses it if it ends too soon.
type reader struct {
	data []byte
	at   int
}

func (r *reader) done() bool { return r.at == len(r.data) }

// since returns what has been read from offset start on.
func (r *reader) since(start int) []byte { return r.data[start:r.at] }

func (r *reader) byte() byte {
	if r.done() {
		refuse("it is cut short")
	}
	r.at++
	return r.data[r.at-1]
}

func (r *reader) bytes(n int) []byte {
	if n > len(r.data)-r.at {
		refuse("it is cut short")
	}
	r.at += n
	return r.data[r.at-n : r.at : r.at]
}

// leb reads a LEB128 number of at most size bytes, without its sign.
func (r *reader) leb(size int) uint64 {
	var n uint64
	for i := range size {
		b := r.byte()
		n |= uint64(b&0x7f) << (7 * i)
		if b < 0x80 {
			return n
		}
	}
	refuse("a number in it is too long")
	return 0
}

// below reads an index or a count, which must be less than limit.
func (r *reader) below(limit int, what string) int {
	n := r.leb(5)
	if n >= uint64(limit) {
		refuse("%s %d is out of range", what, n)
	}
	return int(n)
}

// count reads the length of a vector. wazero allocates by such lengths before
// it reads the entries, so each is held to what the bytes that remain can hold.
func (r *reader) count() int { return r.below(len(r.data)-r.at, "a length of") }

func (r *reader) sized() []byte { return r.bytes(r.count()) }

// zero reads the index of a memory or a table. There is at most one of each.
func (r *reader) zero() { r.below(1, "memory or table") }

func (r *reader) valueType() byte {
	t := r.byte()
	if t < typeF64 || t > typeI32 {
		refuse("it uses type %#x; only i32, i64, f32 and f64 are allowed", t)
	}
	return t
}

// constant reads a constant expression, and returns its bits if it is an integer.
func (r *reader) constant() (bits uint64) {
	switch op := r.byte(); op {
	case opI32Const:
		bits = r.leb(5)
	case opI64Const:
		bits = r.leb(10)
	case opF32Const:
		r.bytes(4)
	case opF64Const:
		r.bytes(8)
	default:
		refuse("it has an initial value that is not a plain number")
	}
	if r.byte() != opEnd {
		refuse("it has an initial value that is not a plain number")
	}
	return bits
}

// limits reads the size of a memory or a table, and returns the initial one.
func (r *reader) limits(limit int, what string) int {
	bounded := r.below(2, "the kind of limit") == 1
	size := r.below(limit+1, what)
	if bounded {
		r.leb(5)
	}
	return size
}

func appendIndex(dst []byte, n int) []byte { return binary.AppendUvarint(dst, uint64(n)) }

func appendSized(dst, data []byte) []byte { return append(appendIndex(dst, len(data)), data...) }

// A vector is a section's entries, as they are written.
type vector struct {
	count int
	data  []byte
}

// add appends one entry and returns its index.
func (v *vector) add(parts ...[]byte) int {
	for _, part := range parts {
		v.data = append(v.data, part...)
	}
	v.count++
	return v.count - 1
}

func (v *vector) appendSection(dst []byte, id byte) []byte {
	if v.count == 0 {
		return dst
	}
	count := appendIndex(nil, v.count)
	return append(append(appendIndex(append(dst, id), len(count)+len(v.data)), count...), v.data...)
}
