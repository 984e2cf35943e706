package wasm

// The meter is what lets the host stop a module. wazero's own way,
// WithCloseOnContextDone, makes the interpreter five to seven times slower, and
// with neither, native code never yields and stalls Go's garbage collector.
//
// Code spends ticks, and every so many it reaches a checkpoint. That runs
// memory.grow(0), which wazero serves in Go, where the goroutine can be
// preempted; then it looks at the stop flag.
const (
	ticksPerCheckpoint = 10_000
	codeBytesPerTick   = 256
	bulkBytesPerTick   = 5       // as a shift
	bulkChunk          = 1 << 18 // the most that one copy or fill moves between checkpoints
	maxDepth           = 100_000 // in ticks of the functions on the call stack
)

// A meter holds the indexes of the globals and functions that the pass adds.
type meter struct {
	ticks, depth, stop, fuel, cause, clock int
	checkpoint, spend, grow, fill, copy    int
}

func (p *pass) declareMeter() {
	global := func(name string, t byte, value []byte) int {
		i := p.out[sectionGlobal].add(op(t, 1), value, op(opEnd))
		if name != "" {
			p.export(name, externGlobal, i)
		}
		return i
	}
	one, three := op(typeI32), op(typeI32, typeI32, typeI32)
	p.meter = meter{
		ticks: global("", typeI32, i32(0)),
		depth: global("", typeI32, i32(0)),
		stop:  global(Stop, typeI32, i32(0)),
		fuel:  global(Fuel, typeI64, i64(-1)),
		cause: global(Cause, typeI32, i32(0)),
		clock: global(Clock, typeI64, i64(0)),

		checkpoint: p.declare(nil, nil),
		spend:      p.declare(one, one),
		grow:       p.declare(one, one),
		fill:       p.declare(three, nil),
		copy:       p.declare(three, nil),
	}
}

// charge spends the ticks that amount computes.
func (m *meter) charge(amount []byte) []byte {
	return join(get(m.ticks), amount, op(opI32Sub), set(m.ticks),
		get(m.ticks), i32(0), op(opI32LtS), when(call(m.checkpoint)))
}

// defineMeter adds the bodies, in the order that declareMeter gave them.
func (p *pass) defineMeter() {
	m := &p.meter
	halt := func(cause int) []byte { return when(i32(cause), set(m.cause), op(opUnreachable)) }

	// checkpoint()
	p.define(0,
		i32(ticksPerCheckpoint), set(m.ticks),
		i32(0), op(opMemoryGrow, 0, opDrop),
		get(m.stop), when(op(opUnreachable)),
		get(m.depth), i32(maxDepth), op(opI32GtS), halt(TooDeep),
		get(m.fuel), op(opI64Eqz), halt(OutOfFuel),
		get(m.fuel), i64(-1), op(opI64Add), set(m.fuel))

	// spend(n) pays for moving n bytes, and returns n.
	p.define(0, m.charge(join(local(0), i32(bulkBytesPerTick), op(opI32ShrU))), local(0))

	// grow(pages) ends the run when it fails, so the host knows why it ended.
	p.define(0,
		m.charge(i32(ticksPerCheckpoint/100)),
		local(0), op(opMemoryGrow, 0, opLocalTee, 0), i32(0), op(opI32LtS), halt(OutOfMemory),
		local(0))

	// fill(to, value, n) and copy(to, from, n) work a chunk at a time: a single
	// instruction over the whole memory would run for too long without yielding.
	const to, from, n, chunk = 0, 1, 2, 3
	chunks := func(body ...[]byte) []byte {
		return join(op(opLoop, typeNone),
			local(n), i32(bulkChunk), local(n), i32(bulkChunk), op(opI32LtU, opSelect),
			call(m.spend), op(opLocalSet, chunk),
			local(n), local(chunk), op(opI32Sub, opLocalSet, n),
			join(body...),
			local(n), op(opBrIf, 0, opEnd))
	}
	advance := func(pointer byte) []byte {
		return join(local(pointer), local(chunk), op(opI32Add, opLocalSet, pointer))
	}
	tail := func(pointer byte) []byte { return join(local(pointer), local(n), op(opI32Add)) }
	memoryCopy := op(opExtended, extMemoryCopy, 0, 0)

	p.define(1, chunks(local(to), local(from), local(chunk), op(opExtended, extMemoryFill, 0), advance(to)))
	p.define(1,
		// Most copies are short, and need no loop.
		local(n), i32(codeBytesPerTick), op(opI32LtU),
		when(local(to), local(from), local(n), memoryCopy, op(opReturn)),
		// The two ranges may overlap, so a copy upwards starts at the end.
		local(from), local(to), op(opI32LtU),
		when(chunks(tail(to), tail(from), local(chunk), memoryCopy), op(opReturn)),
		chunks(local(to), local(from), local(chunk), memoryCopy, advance(to), advance(from)))
}
