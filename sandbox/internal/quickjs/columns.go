package quickjs

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"

	"github.com/postern-sdk/postern/gateway/table"
)

// A columnHeader gives the places of a column's arrays. Go does here whatever must be
// done for every row, since the interpreter is some fifty times slower.
type columnHeader struct {
	Name string `json:"name"`
	Type string `json:"type"`
	// Kind is one of these:
	//
	//	number, boolean   Numbers has doubles.
	//	integer           Numbers has 64-bit integers, since one is too wide for a double.
	//	decimal           Numbers has doubles, and Texts has the digits of those that are too wide.
	//	text, json        Texts has a text for each row, or else one for each of the Codes.
	Kind string `json:"kind"`
	// Small means that the Numbers are finite, and that their sizes add up to less than 2^53.
	Small   bool         `json:"small,omitempty"`
	Nulls   int          `json:"nulls,omitempty"` // a byte for each row
	Numbers int          `json:"numbers,omitempty"`
	Codes   int          `json:"codes,omitempty"` // 32 bits for each row
	Texts   *textsHeader `json:"texts,omitempty"`
}

type textsHeader struct {
	Count int `json:"count"`
	// Bounds has where each text starts, and where the last one ends, in 32 bits each.
	Bounds int `json:"bounds"`
}

func (l *layout) addColumn(v *table.Vector) columnHeader {
	h := columnHeader{Name: v.Name, Type: v.Type, Kind: "number"}
	if slices.Contains(v.Null, true) {
		h.Nulls = l.addArray(v.Null)
	}
	switch v.Kind {
	case table.Bool:
		h.Kind, h.Numbers = "boolean", l.addNumbers(v.Len(), func(row int) float64 { return float64(v.Ints[row]) })
	case table.Int:
		if slices.ContainsFunc(v.Ints, isWideInteger) {
			h.Kind, h.Numbers = "integer", l.addArray(v.Ints)
			break
		}
		number := func(row int) float64 { return float64(v.Ints[row]) }
		h.Numbers, h.Small = l.addNumbers(v.Len(), number), areSmall(v.Len(), number)
	case table.Float:
		h.Numbers, h.Small = l.addArray(v.Floats), areSmall(v.Len(), func(row int) float64 { return v.Floats[row] })
	case table.Decimal:
		nearest := make([]float64, v.Len())
		for row, digits := range v.Texts {
			nearest[row], _ = strconv.ParseFloat(digits, 64) // only a NULL has no digits
		}
		h.Numbers, h.Small = l.addArray(nearest), areSmall(v.Len(), func(row int) float64 { return nearest[row] })
		if wide := wideDecimals(v); wide != nil {
			h.Kind, h.Texts = "decimal", l.addTexts(wide)
		}
	case table.Nested:
		h.Kind, h.Texts = "json", l.addTexts(v.Texts)
	default:
		texts := v.Texts
		if codes, distinct := dictionary(v); codes != nil {
			h.Codes, texts = l.addArray(codes), distinct
		}
		h.Kind, h.Texts = "text", l.addTexts(texts)
	}
	return h
}

// addArray adds a slice of numbers or booleans.
func (l *layout) addArray(slice any) (place int) {
	return l.add(binary.Size(slice), func(out []byte) {
		_, _ = binary.Encode(out, binary.LittleEndian, slice) // there is room for it
	})
}

func (l *layout) addNumbers(rows int, number func(row int) float64) (place int) {
	return l.add(8*rows, func(out []byte) {
		for row := range rows {
			binary.LittleEndian.PutUint64(out[8*row:], math.Float64bits(number(row)))
		}
	})
}

func areSmall(rows int, number func(row int) float64) bool {
	total := 0.0
	for row := range rows {
		total += math.Abs(number(row))
	}
	return total < 1<<53
}

func (l *layout) addTexts(texts []string) *textsHeader {
	size := 0
	for _, text := range texts {
		size += len(text)
	}
	start := l.add(size, func(out []byte) {
		for _, text := range texts {
			out = out[copy(out, text):]
		}
	})
	bounds := l.add(4*(len(texts)+1), func(out []byte) {
		end := start
		binary.LittleEndian.PutUint32(out, uint32(end))
		for i, text := range texts {
			end += len(text)
			binary.LittleEndian.PutUint32(out[4*(i+1):], uint32(end))
		}
	})
	return &textsHeader{Count: len(texts), Bounds: bounds}
}

func isWideInteger(n int64) bool { return n < -1<<53 || n > 1<<53 }

// wideDecimals returns the digits of each decimal that a double cannot hold, and ""
// for the others. It returns nil if there is none.
func wideDecimals(v *table.Vector) (wide []string) {
	const alwaysFits = 15
	var encoded []byte
	for row, digits := range v.Texts {
		if len(digits) <= alwaysFits {
			continue
		}
		// A script gets a number just where a query's JSON has one.
		if encoded = v.AppendJSON(encoded[:0], row); encoded[0] != '"' {
			continue
		}
		if wide == nil {
			wide = make([]string, len(v.Texts))
		}
		wide[row] = digits
	}
	return wide
}

// dictionary numbers a column's distinct texts in order of first appearance, with NULL as
// one of them. Those numbers are the groups of an aggregate, and let rows share their strings.
// It returns nil unless the texts repeat often.
func dictionary(v *table.Vector) (codes []int32, distinct []string) {
	most := len(v.Texts) / 8
	known, nullCode := map[string]int32{}, int32(-1)
	codes = make([]int32, len(v.Texts))
	for row, text := range v.Texts {
		code, seen := known[text]
		isNull := v.IsNull(row)
		if isNull {
			code, seen = nullCode, nullCode >= 0
		}
		if !seen {
			if len(distinct) == most {
				return nil, nil
			}
			code, distinct = int32(len(distinct)), append(distinct, text)
			if isNull {
				nullCode = code
			} else {
				known[text] = code
			}
		}
		codes[row] = code
	}
	return codes, distinct
}
