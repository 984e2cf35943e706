package sandbox

import (
	"encoding/binary"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/sandbox/internal/abi"
	"github.com/postern-sdk/postern/sandbox/internal/quickjs"
)

// A request is all that a program is told.
type request struct {
	now    time.Time
	seed   uint64
	memory int64
	sinks  []string
	inputs map[string]*table.Table
}

// An encodedRequest is yet to be written, so that it can go straight into the guest's own memory.
type encodedRequest struct {
	size  int
	write func(out []byte)
}

func (r *request) encodeFor(p *Program) encodedRequest {
	if p.script == nil {
		return encodedRequest{r.encode(nil), func(out []byte) { r.encode(out) }}
	}
	size, write := quickjs.Request{
		Code: p.script.code, Seed: r.seed, MemoryBytes: r.memory, Sinks: r.sinks, Inputs: r.inputs,
	}.Encode()
	return encodedRequest{size, write}
}

// encode writes what abi.Decode reads, and returns its size. Given nil, it only measures.
func (r *request) encode(out []byte) int {
	e := encoder{out: out}
	e.word(binary.LittleEndian.Uint64([]byte(abi.Magic)))
	e.word(uint64(r.now.UnixNano()))
	e.word(r.seed)
	e.word(uint64(r.memory))
	e.text("") // the layout has a block here that no guest uses
	e.word(uint64(len(r.sinks)))
	for _, sink := range r.sinks {
		e.text(sink)
	}
	e.word(uint64(len(r.inputs)))
	for _, name := range slices.Sorted(maps.Keys(r.inputs)) {
		vectors := r.inputs[name].Vectors()
		e.text(name)
		e.word(uint64(r.inputs[name].Len()))
		e.word(uint64(len(vectors)))
		for i := range vectors {
			e.vector(&vectors[i])
		}
	}
	return e.size
}

type encoder struct {
	out  []byte
	size int
}

func (e *encoder) word(n uint64) {
	if e.out != nil {
		binary.LittleEndian.PutUint64(e.out[e.size:], n)
	}
	e.size += 8
}

// block writes a length, and lets fill write that many bytes after it.
func (e *encoder) block(size int, fill func([]byte)) {
	e.word(uint64(size))
	if e.out != nil {
		fill(e.out[e.size : e.size+size])
	}
	e.size += (size + 7) &^ 7
}

func (e *encoder) text(s string) { e.block(len(s), func(out []byte) { copy(out, s) }) }

func (e *encoder) vector(v *table.Vector) {
	e.text(v.Name)
	e.text(v.Type)
	e.word(uint64(v.Kind))
	e.block(len(v.Null), func(out []byte) {
		for i, null := range v.Null {
			if out[i] = 0; null {
				out[i] = 1
			}
		}
	})
	switch v.Kind {
	case table.Bool, table.Int:
		e.block(8*len(v.Ints), func(out []byte) {
			for i, n := range v.Ints {
				binary.LittleEndian.PutUint64(out[8*i:], uint64(n))
			}
		})
	case table.Float:
		e.block(8*len(v.Floats), func(out []byte) {
			for i, f := range v.Floats {
				binary.LittleEndian.PutUint64(out[8*i:], math.Float64bits(f))
			}
		})
	default:
		e.texts(v.Texts)
	}
}

func (e *encoder) texts(texts []string) {
	e.block(4*len(texts), func(out []byte) {
		end := 0
		for i, s := range texts {
			end += len(s)
			binary.LittleEndian.PutUint32(out[4*i:], uint32(end))
		}
	})
	size := 0
	for _, s := range texts {
		size += len(s)
	}
	e.block(size, func(out []byte) {
		for _, s := range texts {
			out = out[copy(out, s):]
		}
	})
}
