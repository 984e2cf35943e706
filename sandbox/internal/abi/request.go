// Package abi is the contract between the host and a guest: the names of the
// guest's exports, and the layout of the request that the host writes into its
// memory. docs/scripts.md describes both.
package abi

import (
	"encoding/binary"
	"errors"
	"unsafe"
)

// The functions that a guest exports.
const (
	Initialize = "_initialize"
	Alloc      = "postern_alloc"
	Run        = "postern_run"
)

// Magic opens a request, and holds the version of its layout.
const Magic = "postern1"

// The kinds of column. They have the values of table.Kind.
const (
	Text = iota
	Bool
	Int
	Float
	Decimal
	Temporal
	Blob
	Nested
)

// A Request is all that a guest learns.
type Request struct {
	Now    int64  // the run's start, in nanoseconds since 1970
	Seed   uint64 // for random numbers
	Memory int64  // the limit, in bytes
	Sinks  []string
	Inputs []Input
}

// An Input is one named table.
type Input struct {
	Name    string
	Rows    int
	Columns []Column
}

// A Column points into the request. The slice that Kind selects has an entry
// for every row; text is read with [Column.Text].
type Column struct {
	Name, Type string
	Kind       uint8
	Null       []bool // empty when no value is NULL
	Ints       []int64
	Floats     []float64
	ends       []uint32
	text       string
}

// Text returns row i of a column that is not Bool, Int or Float.
func (c *Column) Text(i int) string {
	if i == 0 {
		return c.text[:c.ends[0]]
	}
	return c.text[c.ends[i-1]:c.ends[i]]
}

// Decode reads a request in place: data must be 8-byte aligned and must not
// change. It trusts the layout, as only the host writes it.
func Decode(data []byte) (*Request, error) {
	if len(data) < len(Magic) || string(data[:len(Magic)]) != Magic {
		return nil, errors.New("this guest was built for another version of Postern; build it again")
	}
	d := decoder(data[len(Magic):])
	r := &Request{Now: int64(d.word()), Seed: d.word(), Memory: int64(d.word())}
	d.block() // which is empty
	for range d.word() {
		r.Sinks = append(r.Sinks, d.text())
	}
	for range d.word() {
		in := Input{Name: d.text(), Rows: int(d.word())}
		for range d.word() {
			c := Column{Name: d.text(), Type: d.text(), Kind: uint8(d.word()), Null: view[bool](d.block())}
			switch c.Kind {
			case Bool, Int:
				c.Ints = view[int64](d.block())
			case Float:
				c.Floats = view[float64](d.block())
			default:
				c.ends, c.text = view[uint32](d.block()), d.text()
			}
			in.Columns = append(in.Columns, c)
		}
		r.Inputs = append(r.Inputs, in)
	}
	return r, nil
}

type decoder []byte

func (d *decoder) word() uint64 {
	n := binary.LittleEndian.Uint64(*d)
	*d = (*d)[8:]
	return n
}

func (d *decoder) block() []byte {
	n := d.word()
	block := (*d)[:n]
	*d = (*d)[(n+7)&^7:]
	return block
}

func (d *decoder) text() string {
	block := d.block()
	return unsafe.String(unsafe.SliceData(block), len(block))
}

// view relies on WebAssembly being little-endian.
func view[T bool | uint32 | int64 | float64](block []byte) []T {
	if len(block) == 0 {
		return nil
	}
	var zero T
	return unsafe.Slice((*T)(unsafe.Pointer(&block[0])), len(block)/int(unsafe.Sizeof(zero)))
}
