package wasm

import "bytes"

// The one import that a module keeps.
const (
	SinkModule   = "postern"
	SinkFunction = "emit"
)

const wasiModule = "wasi_snapshot_preview1"

// errnoBadFile is what a WASI call answers by default. Runtimes take it to mean
// that there are no open files and no standard streams, and carry on.
const errnoBadFile = 8

// A stub is a WASI import that becomes a function inside the module.
type stub struct {
	name      string
	typeIndex int
}

// readImport notes an import as -1 for the sink, else as its place among the stubs.
func (p *pass) readImport(r *reader) {
	start := r.at
	module, name := string(r.sized()), string(r.sized())
	isSink := module == SinkModule && name == SinkFunction
	if r.byte() != externFunction || !isSink && module != wasiModule {
		refuse("it imports %.80q; the only import besides WASI is the function %s.%s", module+"."+name, SinkModule, SinkFunction)
	}
	t := p.typeIndex(r)
	if !isSink {
		p.imports = append(p.imports, len(p.stubs))
		p.stubs = append(p.stubs, stub{name, t})
		return
	}
	if p.out[sectionImport].count > 0 || !bytes.Equal(p.signatures[t], sinkSignature()) {
		refuse("it must import %s.%s once, with six i32 parameters and no result", SinkModule, SinkFunction)
	}
	p.imports = append(p.imports, -1)
	p.out[sectionImport].add(r.since(start))
}

func sinkSignature() []byte { return signature(bytes.Repeat(op(typeI32), 6), nil) }

// importSink gives the sink to a module that was built without it.
func (p *pass) importSink() {
	t := p.out[sectionType].add(sinkSignature())
	names := appendSized(appendSized(nil, []byte(SinkModule)), []byte(SinkFunction))
	p.out[sectionImport].add(names, appendIndex(op(externFunction), t))
	p.shift = 1
}

// placeImports puts the sink first and the stubs next. They fill the places
// that the imports had, so no other function moves unless the sink was added.
func (p *pass) placeImports() {
	for i := range p.imports {
		p.imports[i] += p.out[sectionImport].count
	}
	for _, s := range p.stubs {
		p.out[sectionFunction].add(appendIndex(nil, s.typeIndex))
	}
	p.functions = len(p.imports)
}

func (p *pass) defineStubs() {
	store32 := func(pointer byte) []byte { return join(local(pointer), i32(0), op(opI32Store, 0, 0)) }
	advance := func(ns int64) []byte { return join(get(p.meter.clock), i64(ns), op(opI64Add), set(p.meter.clock)) }
	for _, s := range p.stubs {
		var body []byte
		errno := 0
		switch s.name {
		case "args_sizes_get", "environ_sizes_get":
			body = join(store32(0), store32(1))
		case "args_get", "environ_get", "sched_yield":
		case "clock_time_get":
			body = join(local(2), get(p.meter.clock), op(opI64Store, 0, 0))
			if !p.Interpreter { // a script's clock stands still
				body = join(advance(1000), body)
			}
		case "poll_oneoff":
			// No event ever comes, but time passes, so that a sleep ends.
			body = join(advance(1_000_000), store32(3))
		case "random_get":
			body = join(local(0), i32(0x5a), local(1), call(p.meter.fill))
		case "proc_exit":
			body = op(opUnreachable)
		default:
			errno = errnoBadFile
		}
		if bytes.HasSuffix(p.signatures[s.typeIndex], op(1, typeI32)) {
			body = join(body, i32(errno))
		}
		p.define(0, body)
	}
}

// declare adds a function, whose body [pass.define] must add in the same order.
func (p *pass) declare(params, results []byte) (index int) {
	t := p.out[sectionType].add(signature(params, results))
	return p.out[sectionImport].count + p.out[sectionFunction].add(appendIndex(nil, t))
}

// define adds a function body that has so many i32 locals.
func (p *pass) define(locals byte, body ...[]byte) {
	p.out[sectionCode].add(appendSized(nil, join(op(1, locals, typeI32), join(body...), op(opEnd))))
}
