// Package wasm rewrites a WebAssembly module so that it can reach nothing but
// the sinks, and can be stopped.
//
// The pass reads every byte against an allow-list and writes a new module. It
// does not check types: wazero validates the result. But it checks each index
// against the original module, so that no code can name what the pass adds.
package wasm

import (
	"bytes"
	"strconv"
)

// What a rewritten module exports, besides the functions in Options.Exports.
const (
	Start = "postern:start" // function: the original's start function, if it had one
	Stop  = "postern:stop"  // i32: the host sets it, from any goroutine, to end the run
	Fuel  = "postern:fuel"  // i64: the checkpoints left; it starts as good as endless
	Cause = "postern:cause" // i32: why the module stopped itself
	Clock = "postern:clock" // i64: nanoseconds, for WASI's clock
)

// StackPointer is the interpreter's first global, which holds the top of its C stack.
const StackPointer = globalPrefix + "0"

const globalPrefix = "postern:global"

// The values of [Cause].
const (
	OutOfFuel = iota + 1
	OutOfMemory
	TooDeep
)

// Bounds on what the host must allocate or compile.
const (
	PageSize = 64 << 10
	MaxPages = 1 << 15

	maxEntries       = 200_000 // of types, functions, globals, table slots or segments
	maxParams        = 128
	maxLocals        = 20_000
	maxFunctionBytes = 2 << 20
)

// Options say how to rewrite.
type Options struct {
	// Exports names the functions that stay exported.
	Exports []string
	// Interpreter marks QuickJS, which is pinned and so needs a lighter meter than a stranger's code.
	// It gains the sink, and what natives.go and mends.go hold. Its data goes to Module.Data,
	// so that an instance made from a snapshot does not pay to load it.
	Interpreter bool
}

// A Module is the result of [Rewrite].
type Module struct {
	Binary []byte
	Pages  int       // of memory at the start
	State  []string  // the exported names of the globals that a snapshot must hold
	Data   []Segment // for the host to write into memory; see Options.Interpreter
	// Natives is set for the interpreter.
	Natives Natives
}

// A Segment is part of the initial memory.
type Segment struct {
	Offset uint32
	Bytes  []byte
}

const header = "\x00asm\x01\x00\x00\x00"

// The sections, by id.
const (
	sectionCustom = iota
	sectionType
	sectionImport
	sectionFunction
	sectionTable
	sectionMemory
	sectionGlobal
	sectionExport
	sectionStart
	sectionElement
	sectionCode
	sectionData
	sectionDataCount
	sectionKinds
)

// The kinds of import and export.
const (
	externFunction = 0
	externGlobal   = 3
)

type pass struct {
	Options
	module Module
	out    [sectionKinds]vector

	signatures  [][]byte // of the original's types
	imports     []int    // the new index of each imported function
	stubs       []stub
	functions   int            // how many the original has, imports included
	shift       int            // how far its own functions move, to make room for an added sink
	exported    map[string]int // the new index of each function that it exports
	tableSize   int
	mends       map[int][]mend
	globals     int // how many the original has
	meter       meter
	compileCost int
	scratch     []byte // the function being written
}

// Rewrite returns module with its WASI imports turned into inert functions and
// its code metered. Its error completes the sentence "the module is refused: ".
func Rewrite(module []byte, o Options) (_ *Module, err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case refusal:
			err = r.error
		default:
			panic(r)
		}
	}()
	in, p := split(module), &pass{Options: o, exported: map[string]int{}}
	each := func(id int, entry func(*reader)) {
		if in[id] == nil {
			return
		}
		r := &reader{data: in[id]}
		for range r.below(maxEntries, "a count of") {
			entry(r)
		}
		if !r.done() {
			refuse("section %d has bytes left over", id)
		}
	}

	each(sectionType, p.readType)
	each(sectionImport, p.readImport)
	if p.Interpreter {
		p.importSink()
		p.findMends(module)
	}
	p.placeImports()
	each(sectionFunction, p.readFunction)
	each(sectionTable, p.readTable)
	each(sectionMemory, p.readMemory)
	if p.out[sectionMemory].count != 1 || p.out[sectionTable].count > 1 {
		refuse("it must have one memory and at most one table")
	}
	each(sectionGlobal, p.readGlobal)
	p.declareMeter()
	each(sectionExport, p.readExport)
	if in[sectionStart] != nil {
		// Left in place, it would run before the host could reach the stop flag.
		p.export(Start, externFunction, p.function(&reader{data: in[sectionStart]}))
	}
	each(sectionElement, p.readElement)
	p.out[sectionCode].data = make([]byte, 0, len(in[sectionCode])*9/8)
	p.defineStubs()
	each(sectionCode, p.readCode)
	if p.out[sectionImport].count+p.out[sectionCode].count != p.functions+p.shift {
		refuse("its functions and their bodies differ in number")
	}
	p.defineMeter()
	if p.Interpreter {
		p.addNatives()
	}
	each(sectionData, p.readData)

	out := append(make([]byte, 0, len(p.out[sectionCode].data)+len(module)-len(in[sectionCode])+4096), header...)
	for id := byte(sectionType); id <= sectionData; id++ {
		if n := p.out[sectionData].count; id == sectionCode && n > 0 {
			out = appendSized(append(out, sectionDataCount), appendIndex(nil, n))
		}
		out = p.out[id].appendSection(out, id)
	}
	p.module.Binary = out
	return &p.module, nil
}

// split returns the sections by id, and leaves out the custom ones.
func split(module []byte) (sections [sectionKinds][]byte) {
	if !bytes.HasPrefix(module, []byte(header)) {
		refuse("it is not a WebAssembly 1.0 binary")
	}
	for r := (&reader{data: module, at: len(header)}); !r.done(); {
		id, content := r.byte(), r.sized()
		switch {
		case id == sectionCustom:
		case id >= sectionKinds || sections[id] != nil:
			refuse("section %d is unknown or repeated", id)
		default:
			sections[id] = content
		}
	}
	return sections
}

func (p *pass) readType(r *reader) {
	if r.byte() != typeFunc {
		refuse("it has a type that is not a function's")
	}
	var lists [2][]byte
	for i := range lists {
		for range r.below(maxParams, "a count of parameters") {
			lists[i] = append(lists[i], r.valueType())
		}
	}
	if len(lists[1]) > maxResults {
		refuse("it has a function with more than %d results", maxResults)
	}
	sig := signature(lists[0], lists[1])
	p.signatures = append(p.signatures, sig)
	p.out[sectionType].add(sig)
}

func (p *pass) typeIndex(r *reader) int { return r.below(len(p.signatures), "type") }

// function reads the index of a function, and returns its new one.
func (p *pass) function(r *reader) int {
	i := r.below(p.functions, "function")
	if i < len(p.imports) {
		return p.imports[i]
	}
	return i + p.shift
}

func (p *pass) readFunction(r *reader) {
	p.out[sectionFunction].add(appendIndex(nil, p.typeIndex(r)))
	p.functions++
}

func (p *pass) readTable(r *reader) {
	if r.byte() != typeRef {
		refuse("it has a table of something other than functions")
	}
	p.tableSize = r.limits(maxEntries, "a table size of")
	size := p.tableSize
	if p.Interpreter {
		size += nativeCount
	}
	p.out[sectionTable].add(appendIndex(op(typeRef, 0), size))
}

func (p *pass) readMemory(r *reader) {
	p.module.Pages = r.limits(MaxPages, "a page count of")
	p.out[sectionMemory].add(appendIndex(op(0), p.module.Pages))
}

func (p *pass) readGlobal(r *reader) {
	start := r.at
	r.valueType()
	mutable := r.byte() != 0
	r.constant()
	i := p.out[sectionGlobal].add(r.since(start))
	p.globals++
	if mutable && p.Interpreter {
		name := globalPrefix + strconv.Itoa(i)
		p.export(name, externGlobal, i)
		p.module.State = append(p.module.State, name)
	}
}

func (p *pass) export(name string, kind byte, index int) {
	p.out[sectionExport].add(appendIndex(append(appendSized(nil, []byte(name)), kind), index))
}

func (p *pass) readExport(r *reader) {
	name := string(r.sized())
	if r.byte() != externFunction {
		r.leb(5)
		return
	}
	i := p.function(r)
	p.exported[name] = i
	for _, keep := range p.Exports {
		if name == keep {
			p.export(name, externFunction, i)
		}
	}
}

func (p *pass) readElement(r *reader) {
	start := r.at
	if r.leb(5) != 0 {
		refuse("it has an element segment that is not a plain list of functions")
	}
	r.constant()
	out := &p.out[sectionElement]
	out.add(r.since(start))
	n := r.count()
	out.data = appendIndex(out.data, n)
	for range n {
		out.data = appendIndex(out.data, p.function(r))
	}
	if len(out.data) > 4*maxEntries {
		refuse("its element segments are too large")
	}
}

func (p *pass) readData(r *reader) {
	start := r.at
	var offset uint64
	active := r.below(2, "the kind of data segment") == 0
	if active {
		offset = r.constant()
	}
	data := r.sized()
	if active && p.Interpreter {
		p.module.Data = append(p.module.Data, Segment{uint32(offset), data})
	} else {
		p.out[sectionData].add(r.since(start))
	}
}
