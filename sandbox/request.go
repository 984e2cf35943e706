package sandbox

import (
	"encoding/binary"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/sandbox/internal/abi"
)

// A request is all that a guest is told. abi.Decode reads what encode writes.
type request struct {
	now    time.Time
	seed   uint64
	memory int64
	script string
	sinks  []string
	inputs map[string]*table.Table
	// encoded is set in place of the rest when another process has done the encoding.
	encoded []byte
}

// encode writes the request into out, which is the guest's own memory, and
// returns its size. Given nil, it only measures.
func (r *request) encode(out []byte) int {
	if r.encoded != nil {
		copy(out, r.encoded)
		return len(r.encoded)
	}
	e := encoder{out: out}
	e.word(binary.LittleEndian.Uint64([]byte(abi.Magic)))
	e.word(uint64(r.now.UnixNano()))
	e.word(r.seed)
	e.word(uint64(r.memory))
	e.text(r.script)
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
