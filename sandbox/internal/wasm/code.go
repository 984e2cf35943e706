package wasm

import "slices"

// What wazero's compiler may need in time and memory grows with a function's
// locals times its branches, and faster with the branches of a table.
const (
	maxCompileCost = 8 << 20
	maxTableCost   = 1 << 18
	maxModuleCost  = 4 * maxCompileCost // a Go program of 20 MB comes to a third of this
	localCost      = 128                // even of one that is never used
	maxResults     = 8                  // each call of a function copies them all, in a few bytes of code
)

// readCode copies one function, and meters it.
//
// Code can only run again by way of a loop, a call or a return, and between
// those it only moves forward. So charging for the whole function at each of
// them pays for everything that runs.
func (p *pass) readCode(section *reader) {
	original := len(p.imports) + p.out[sectionCode].count - len(p.stubs) // this function's index
	r := &reader{data: p.mended(original, section.sized())}
	if len(r.data) > maxFunctionBytes {
		refuse("a function in it is larger than %d MiB", maxFunctionBytes>>20)
	}
	locals := 0
	for range r.count() {
		locals += r.below(maxLocals-locals, "a count of locals")
		r.valueType()
	}

	m := &p.meter
	cost := i32(1 + len(r.data)/codeBytesPerTick)
	charge := m.charge(cost)
	var beforeCall, afterCall []byte
	if p.Interpreter {
		// One turn of its main loop runs a few bytes of a very long function,
		// and it bounds its own recursion.
		charge = m.charge(i32(1))
	} else {
		// The call stack lies outside the memory limit, so it has its own.
		beforeCall = join(get(m.depth), cost, op(opI32Add), set(m.depth))
		afterCall = join(get(m.depth), cost, op(opI32Sub), set(m.depth), charge)
	}

	// Bytes that need no change are copied in runs: r.data[copied:] is still owed.
	out, copied := p.scratch[:0], 0
	replace := func(start int, code []byte) {
		out = append(append(out, r.data[copied:start]...), code...)
		copied = r.at
	}
	entry, calls := r.at, false
	chargedAtEntry := !p.opensWithLoop(*r)
	if chargedAtEntry {
		replace(r.at, charge)
	}
	branches, entries, shortLength := 0, 0, false
	for depth := 1; depth > 0; {
		start := r.at
		code := r.byte()
		afterShortLength := shortLength
		shortLength = false
		switch code {
		case opUnreachable, opNop, opElse, opReturn, opDrop, opSelect:
		case opBlock, opIf, opLoop:
			p.readBlockType(r)
			depth++
			branches++
			if code == opLoop {
				replace(r.at, charge)
			}
		case opEnd:
			depth--
		case opBr, opBrIf:
			r.leb(5)
			branches++
		case opBrTable:
			for range r.count() + 1 {
				r.leb(5)
				entries++
			}
		case opCall:
			callee := p.function(r)
			calls = true
			replace(start, beforeCall)
			out = append(appendIndex(append(out, opCall), callee), afterCall...)
		case opCallIndirect:
			t := p.typeIndex(r)
			calls = true
			r.zero()
			replace(start, beforeCall)
			out = append(append(appendIndex(append(out, opCallIndirect), t), 0), afterCall...)
		case opSelectTyped:
			if r.byte() != 1 {
				refuse("it has a select of several values")
			}
			r.valueType()
		case opLocalGet, opLocalSet, opLocalTee:
			r.leb(5)
		case opGlobalGet, opGlobalSet:
			r.below(p.globals, "global")
		case opMemorySize:
			r.zero()
			replace(start, op(opMemorySize, 0))
		case opMemoryGrow:
			r.zero()
			replace(start, call(m.grow))
		case opI32Const:
			// Below 64 a one-byte constant is not negative; longer ones have room for their sign.
			n := r.leb(5)
			shortLength = n < 64 || n < codeBytesPerTick && r.at-start > 2
		case opI64Const:
			r.leb(10)
		case opF32Const:
			r.bytes(4)
		case opF64Const:
			r.bytes(8)
		case opExtended:
			replace(start, p.readExtended(r, afterShortLength))
		default:
			if opFirstLoad <= code && code <= opLastStore {
				r.below(4, "an alignment of")
				r.leb(5)
			} else if code < opFirstNumeric || code > opLastNumeric {
				refuseInstruction(code)
			}
		}
	}
	if !r.done() {
		refuse("a function in it has bytes after its end")
	}
	if (locals+maxParams)*branches > maxCompileCost || locals*entries > maxTableCost {
		refuse("a function in it has too many locals and branches to compile")
	}
	if p.compileCost += locals * (localCost + branches + entries); p.compileCost > maxModuleCost {
		refuse("its functions together have too many locals and branches to compile")
	}
	replace(r.at, nil)
	if chargedAtEntry && !calls && len(r.data) < codeBytesPerTick {
		// A small function that calls nothing is paid for by its caller.
		out = slices.Delete(out, entry, entry+len(charge))
	}
	p.out[sectionCode].add(appendIndex(nil, len(out)), out)
	p.scratch = out
}

func refuseInstruction(code ...byte) {
	refuse("it uses instruction %#x; build it without SIMD, threads, exceptions, tail calls and reference types", code)
}

// opensWithLoop reports whether a function goes straight into a loop, as most
// of Go's do. The loop's charge then serves for the entry too.
func (p *pass) opensWithLoop(r reader) bool {
	for {
		switch r.byte() {
		case opLoop:
			return true
		case opBlock:
			p.readBlockType(&r)
		case opGlobalGet, opLocalSet:
			r.leb(5)
		default:
			return false
		}
	}
}

func (p *pass) readBlockType(r *reader) {
	switch first := r.byte(); {
	case first == typeNone:
	case first > typeNone && first < 0x80:
		r.at--
		r.valueType()
	default:
		r.at--
		p.typeIndex(r)
		if r.data[r.at-1]&0x40 != 0 {
			refuse("it has a block of a negative type")
		}
	}
}

// readExtended returns what stands in for an instruction with the 0xfc prefix.
// It is written afresh, so that wazero cannot read a padded number differently.
func (p *pass) readExtended(r *reader, shortLength bool) []byte {
	switch code := byte(r.below(0x80, "instruction")); {
	case code <= extLastTruncation:
		return op(opExtended, code)
	case code == extMemoryInit:
		segment := r.below(maxEntries, "data segment")
		r.zero()
		return join(call(p.meter.spend), appendIndex(op(opExtended, code), segment), op(0))
	case code == extDataDrop:
		return appendIndex(op(opExtended, code), r.below(maxEntries, "data segment"))
	case code == extMemoryCopy:
		r.zero()
		r.zero()
		if shortLength {
			return op(opExtended, code, 0, 0)
		}
		return call(p.meter.copy)
	case code == extMemoryFill:
		r.zero()
		if shortLength {
			return op(opExtended, code, 0)
		}
		return call(p.meter.fill)
	default:
		refuseInstruction(opExtended, code)
		return nil
	}
}
