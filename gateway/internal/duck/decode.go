package duck

import (
	"encoding/base64"
	"slices"
	"strconv"
	"unsafe"

	capi "github.com/duckdb/duckdb-go-bindings"

	"github.com/postern-sdk/postern/gateway/table"
)

// maxBatchBytes bounds the text copied out of one chunk. DuckDB can hold one
// long string once and show it in every row, so a small chunk can be a huge copy.
const maxBatchBytes = 256 << 20

// A decoder copies the vectors of one chunk into Go memory.
type decoder struct{ room int }

func values[T any](vector capi.Vector, rows int) []T {
	return unsafe.Slice((*T)(capi.VectorGetData(vector)), rows)
}

// Cells holds one column of a batch, in buffers that the next batch can use again.
// The column's kind says which fields are filled, as for a [table.Vector].
type Cells struct {
	Null   []bool // empty when no value is NULL
	Ints   []int64
	Floats []float64
	Text   []byte  // of every cell, one after another
	Ends   []int64 // where each cell's text ends
}

func (d *decoder) fill(c *Cells, t *valueType, vector capi.Vector, rows int) {
	*c = Cells{Ints: c.Ints[:0], Floats: c.Floats[:0], Text: c.Text[:0], Ends: c.Ends[:0]}
	if rows == 0 {
		return
	}
	c.Null = nulls(t, vector, rows)
	switch t.kind {
	case table.Bool, table.Int:
		c.Ints = appendIntegers(c.Ints, t.id, vector, rows)
		zeroNulls(c.Ints, c.Null)
	case table.Float:
		c.Floats = appendFloats(c.Floats, t.id, vector, rows)
		zeroNulls(c.Floats, c.Null)
	default:
		format, text, ends := d.formatter(t, vector, rows), c.Text, slices.Grow(c.Ends, rows)[:rows]
		for i := range ends {
			if (c.Null == nil || !c.Null[i]) && len(text) <= d.room {
				text = format(text, i)
			}
			ends[i] = int64(len(text))
		}
		c.Text, c.Ends = text, ends
		d.room -= len(text)
	}
}

// zeroNulls clears the slot of each NULL. It holds whatever was there before, maybe a hidden cell.
func zeroNulls[T int64 | float64](numbers []T, null []bool) {
	for i, isNull := range null {
		if isNull {
			numbers[i] = 0
		}
	}
}

// Vector returns the cells as values of a kind, or false if their ends do not suit their text.
// It keeps their buffers, which must not be used again.
func (c *Cells) Vector(kind table.Kind) (_ table.Vector, ok bool) {
	v := table.Vector{Kind: kind, Null: c.Null, Ints: c.Ints, Floats: c.Floats}
	if len(c.Ends) == 0 {
		return v, true
	}
	all, start := unsafe.String(unsafe.SliceData(c.Text), len(c.Text)), int64(0)
	v.Texts = make([]string, len(c.Ends))
	for i, end := range c.Ends {
		if end < start || end > int64(len(all)) {
			return v, false
		}
		v.Texts[i], start = all[start:end], end
	}
	return v, true
}

func (d *decoder) vector(t *valueType, vector capi.Vector, rows int) table.Vector {
	var cells Cells
	d.fill(&cells, t, vector, rows)
	v, _ := cells.Vector(t.kind) // fill has just made the ends
	return v
}

func nulls(t *valueType, vector capi.Vector, rows int) []bool {
	mask := (*uint64)(capi.VectorGetValidity(vector))
	if mask == nil && t.id != capi.TypeSQLNull {
		return nil
	}
	null := make([]bool, rows)
	for i := range null {
		null[i] = mask == nil || unsafe.Slice(mask, (rows+63)/64)[i/64]>>(i%64)&1 == 0
	}
	return null
}

func widen[T int8 | int16 | int32 | uint8 | uint16 | uint32](wide []int64, vector capi.Vector, rows int) []int64 {
	wide = slices.Grow(wide, rows)
	for _, n := range values[T](vector, rows) {
		wide = append(wide, int64(n))
	}
	return wide
}

func appendIntegers(dst []int64, id capi.Type, vector capi.Vector, rows int) []int64 {
	switch id {
	case capi.TypeBoolean, capi.TypeUTinyInt:
		return widen[uint8](dst, vector, rows)
	case capi.TypeUSmallInt:
		return widen[uint16](dst, vector, rows)
	case capi.TypeUInteger:
		return widen[uint32](dst, vector, rows)
	case capi.TypeTinyInt:
		return widen[int8](dst, vector, rows)
	case capi.TypeSmallInt:
		return widen[int16](dst, vector, rows)
	case capi.TypeInteger:
		return widen[int32](dst, vector, rows)
	default:
		return append(dst, values[int64](vector, rows)...)
	}
}

// integers may return the vector's own memory.
func integers(id capi.Type, vector capi.Vector, rows int) []int64 {
	if id == capi.TypeBigInt {
		return values[int64](vector, rows)
	}
	return appendIntegers(nil, id, vector, rows)
}

func appendFloats(dst []float64, id capi.Type, vector capi.Vector, rows int) []float64 {
	if id == capi.TypeDouble {
		return append(dst, values[float64](vector, rows)...)
	}
	for _, f := range values[float32](vector, rows) {
		// Through its shortest text, so that a FLOAT 0.1 is not 0.10000000149.
		wide, _ := strconv.ParseFloat(strconv.FormatFloat(float64(f), 'g', -1, 32), 64)
		dst = append(dst, wide)
	}
	return dst
}

// A formatter appends the text of row i, which is not NULL.
type formatter func(dst []byte, i int) []byte

// A rawString is duckdb_string_t: up to twelve bytes lie inline.
type rawString struct {
	length uint32
	prefix [4]byte
	rest   [8]byte
}

func (s *rawString) bytes() []byte {
	if s.length <= 12 {
		return unsafe.Slice(&s.prefix[0], s.length)
	}
	return unsafe.Slice(*(**byte)(unsafe.Pointer(&s.rest)), s.length)
}

func each[T any](vector capi.Vector, rows int, format func([]byte, T) []byte) formatter {
	data := values[T](vector, rows)
	return func(dst []byte, i int) []byte { return format(dst, data[i]) }
}

func eachString(vector capi.Vector, rows int, format func(dst, raw []byte) []byte) formatter {
	data := values[rawString](vector, rows)
	return func(dst []byte, i int) []byte { return format(dst, data[i].bytes()) }
}

func (d *decoder) formatter(t *valueType, vector capi.Vector, rows int) formatter {
	switch t.id {
	case capi.TypeSQLNull:
		return func(dst []byte, _ int) []byte { return dst }
	case capi.TypeVarchar:
		return eachString(vector, rows, func(dst, raw []byte) []byte { return append(dst, raw...) })
	case capi.TypeBlob, capi.TypeGeometry:
		return eachString(vector, rows, base64.StdEncoding.AppendEncode)
	case capi.TypeBit:
		return eachString(vector, rows, appendBits)
	case capi.TypeBigNum:
		return eachString(vector, rows, appendBignum)
	case capi.TypeUUID:
		return each(vector, rows, appendUUID)
	case capi.TypeUBigInt:
		return each(vector, rows, func(dst []byte, n uint64) []byte { return strconv.AppendUint(dst, n, 10) })
	case capi.TypeUHugeInt:
		return each(vector, rows, appendUint128)
	case capi.TypeEnum:
		codes := integers(t.storage, vector, rows)
		return func(dst []byte, i int) []byte { return append(dst, t.labels[codes[i]]...) }
	case capi.TypeHugeInt, capi.TypeDecimal:
		if t.id == capi.TypeHugeInt || t.storage == capi.TypeHugeInt {
			return each(vector, rows, func(dst []byte, n int128) []byte { return appendDecimal(dst, n, t.size) })
		}
		units := integers(t.storage, vector, rows)
		return func(dst []byte, i int) []byte {
			return appendDecimal(dst, int128{uint64(units[i]), uint64(units[i] >> 63)}, t.size)
		}
	}
	if t.kind == table.Temporal {
		return temporalFormatter(t.id, vector, rows)
	}
	return d.nestedFormatter(t, vector, rows)
}
