package footer

import (
	"cmp"
	"encoding/binary"
	"errors"
	"slices"
)

// A footer is in Thrift's compact encoding. It is read here one level at a time, and each field
// keeps its bytes. So a field that this package does not know is written back as it was, and no
// count in a damaged file decides how much is allocated.

// The kinds of value.
const (
	kindTrue   = 1
	kindFalse  = 2
	kindByte   = 3
	kindI16    = 4
	kindI32    = 5
	kindI64    = 6
	kindDouble = 7
	kindBinary = 8
	kindList   = 9
	kindSet    = 10
	kindStruct = 12
)

const (
	maxNesting = 32
	maxFields  = 64 // in one struct
)

// ErrDamaged means that a file's footer is not that of a whole Parquet file.
var ErrDamaged = errors.New("the footer is damaged")

// A record is a struct, with its fields by rising id.
type record []field

type field struct {
	id    int64
	kind  byte
	bytes []byte
}

// sizeOf gives the length of the value that b starts with, or -1 if b does not hold a whole one.
func sizeOf(b []byte, kind byte, depth int) int {
	size := -1
	switch kind {
	case kindTrue, kindFalse: // a field's value is in its kind
		size = 0
	case kindByte:
		size = 1
	case kindDouble:
		size = 8
	case kindI16, kindI32, kindI64:
		if _, n := binary.Uvarint(b); n > 0 {
			size = n
		}
	case kindBinary:
		if length, n := binary.Uvarint(b); n > 0 && length <= uint64(len(b)) {
			size = n + int(length)
		}
	case kindList, kindSet:
		size = walkList(b, depth, func([]byte) {})
	case kindStruct:
		size = walkRecord(b, depth, func(field) {})
	}
	if size > len(b) {
		return -1
	}
	return size
}

// walkRecord visits a struct's fields, and returns as [sizeOf] does.
func walkRecord(b []byte, depth int, visit func(field)) int {
	at, id := 0, int64(0)
	for fields := 0; at < len(b) && depth < maxNesting && fields <= maxFields; fields++ {
		header := b[at]
		if at++; header == 0 {
			return at
		}
		if id += int64(header >> 4); header>>4 == 0 {
			var n int
			if id, n = binary.Varint(b[at:]); n <= 0 {
				return -1
			}
			at += n
		}
		size := sizeOf(b[at:], header&0x0f, depth+1)
		if size < 0 {
			return -1
		}
		visit(field{id, header & 0x0f, b[at : at+size]})
		at += size
	}
	return -1
}

// walkList visits a list's items, and returns as [sizeOf] does.
func walkList(b []byte, depth int, visit func([]byte)) int {
	if len(b) == 0 || depth >= maxNesting {
		return -1
	}
	at, count, kind := 1, uint64(b[0]>>4), b[0]&0x0f
	if count == 15 {
		var n int
		if count, n = binary.Uvarint(b[1:]); n <= 0 {
			return -1
		}
		at += n
	}
	if kind == kindTrue || kind == kindFalse {
		kind = kindByte
	}
	for range count { // each takes at least a byte, so this ends with b
		size := sizeOf(b[at:], kind, depth+1)
		if size < 0 {
			return -1
		}
		visit(b[at : at+size])
		at += size
	}
	return at
}

// parseRecord gives nil if b does not start with a whole struct. An empty one is not nil.
func parseRecord(b []byte) record {
	r := record{}
	if walkRecord(b, 0, func(f field) { r = append(r, f) }) < 0 {
		return nil
	}
	return r
}

// find gives the last field with an id, which is the one that other readers keep.
func (r record) find(id int64) (field, bool) {
	for _, f := range slices.Backward(r) {
		if f.id == id {
			return f, true
		}
	}
	return field{}, false
}

func (r record) has(id int64) bool {
	_, found := r.find(id)
	return found
}

// integer gives -1 for a field that is absent, or is no number.
func (r record) integer(id int64) int64 {
	switch f, _ := r.find(id); f.kind {
	case kindByte:
		return int64(int8(f.bytes[0]))
	case kindI16, kindI32, kindI64:
		n, _ := binary.Varint(f.bytes)
		return n
	}
	return -1
}

func (r record) isTrue(id int64) bool {
	f, _ := r.find(id)
	return f.kind == kindTrue
}

// binary gives nil for a field that is absent.
func (r record) binary(id int64) []byte {
	f, _ := r.find(id)
	if f.kind != kindBinary {
		return nil
	}
	_, n := binary.Uvarint(f.bytes)
	return f.bytes[n:]
}

func (r record) record(id int64) record {
	if f, _ := r.find(id); f.kind == kindStruct {
		return parseRecord(f.bytes)
	}
	return nil
}

// items gives the structs in a list, each still encoded. It gives nil if there are more than most.
func (r record) items(id int64, most int) (items [][]byte) {
	f, _ := r.find(id)
	if f.kind != kindList || f.bytes[0]&0x0f != kindStruct {
		return nil
	}
	count := 0
	walkList(f.bytes, 0, func(item []byte) {
		if count++; count <= most {
			items = append(items, item)
		}
	})
	if count > most {
		return nil
	}
	return items
}

// only returns a copy with just some fields.
func (r record) only(ids ...int64) record {
	return slices.DeleteFunc(slices.Clone(r), func(f field) bool { return !slices.Contains(ids, f.id) })
}

// with returns a copy in which some fields take the place of those with their ids.
func (r record) with(fields ...field) record {
	replaced := slices.DeleteFunc(slices.Clone(r), func(f field) bool { return record(fields).has(f.id) })
	replaced = append(replaced, fields...)
	slices.SortStableFunc(replaced, func(a, b field) int { return cmp.Compare(a.id, b.id) })
	return replaced
}

func (r record) encode() (b []byte) {
	for _, f := range r {
		b = append(binary.AppendVarint(append(b, f.kind), f.id), f.bytes...)
	}
	return append(b, 0)
}

func i32(id, n int64) field { return field{id, kindI32, binary.AppendVarint(nil, n)} }
func i64(id, n int64) field { return field{id, kindI64, binary.AppendVarint(nil, n)} }

func encodeText(text string) []byte {
	return append(binary.AppendUvarint(nil, uint64(len(text))), text...)
}

func structField(id int64, r record) field { return field{id, kindStruct, r.encode()} }

func listField(id int64, kind byte, items ...[]byte) field {
	header := binary.AppendUvarint([]byte{0xf0 | kind}, uint64(len(items)))
	return field{id, kindList, append(header, slices.Concat(items...)...)}
}
