package quickjs

import (
	"encoding/binary"
	"encoding/json"
	"maps"
	"slices"

	"github.com/postern-sdk/postern/gateway/table"
)

// A Request is all that a script is told.
type Request struct {
	Code        string
	Seed        uint64 // for Math.random
	MemoryBytes int64
	Sinks       []string
	Inputs      map[string]*table.Table
}

// An encoded request has these parts, which prelude/inputs.js reads:
//
//	the code's length, and the header's place      prefixBytes, as two 32-bit numbers
//	the code, and a zero byte
//	the columns' arrays, each at a multiple of 8
//	the header, as JSON, up to the end
const prefixBytes = 8

type header struct {
	Seed        [2]uint32     `json:"seed"`
	MemoryBytes int64         `json:"memoryBytes"`
	Sinks       []string      `json:"sinks"`
	Inputs      []inputHeader `json:"inputs"`
}

type inputHeader struct {
	Name    string         `json:"name"`
	Rows    int            `json:"rows"`
	Columns []columnHeader `json:"columns"`
}

// Encode returns the request's size, and a function that writes it. That lets the
// columns go straight into the instance's memory.
func (r Request) Encode() (size int, write func([]byte)) {
	l := &layout{size: prefixBytes}
	l.addText(r.Code + "\x00")
	h := header{
		Seed: [2]uint32{uint32(r.Seed), uint32(r.Seed >> 32)}, MemoryBytes: r.MemoryBytes,
		Sinks: append([]string{}, r.Sinks...), Inputs: []inputHeader{},
	}
	for _, name := range slices.Sorted(maps.Keys(r.Inputs)) {
		input := inputHeader{Name: name, Rows: r.Inputs[name].Len(), Columns: []columnHeader{}}
		for _, vector := range r.Inputs[name].Vectors() {
			input.Columns = append(input.Columns, l.addColumn(&vector))
		}
		h.Inputs = append(h.Inputs, input)
	}
	encoded, _ := json.Marshal(h) // it is plain data
	headerPlace := l.addText(string(encoded))

	return l.size, func(out []byte) {
		binary.LittleEndian.PutUint32(out, uint32(len(r.Code)))
		binary.LittleEndian.PutUint32(out[4:], uint32(headerPlace))
		for _, p := range l.parts {
			p.fill(out[p.place:])
		}
	}
}

// A layout gives each part of a request its place, before any is written.
type layout struct {
	size  int
	parts []part
}

type part struct {
	place int
	fill  func(out []byte)
}

func (l *layout) add(size int, fill func(out []byte)) (place int) {
	place = (l.size + 7) &^ 7
	l.size = place + size
	l.parts = append(l.parts, part{place, fill})
	return place
}

func (l *layout) addText(text string) (place int) {
	return l.add(len(text), func(out []byte) { copy(out, text) })
}
