package sandbox

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/sandbox/internal/abi"
	"github.com/postern-sdk/postern/sandbox/internal/quickjs"
	"github.com/postern-sdk/postern/sandbox/internal/wasm"
)

// maxMessageBytes bounds what a program can put in an error.
const maxMessageBytes = 2000

// Run runs a program on the inputs and sends what it emitted. If c has the sink
// "llm", the program's log and its returned value go there; otherwise they are
// dropped. With that sink the program's clock also stands at the start of the
// current minute, so that a model cannot time other work by it.
//
// If the program fails, nothing is sent and the error is [caps.ErrFailed]. The
// cause, an [*Error], stays sealed, and reaches only [caps.Scope].Failed.
func (s *Sandbox) Run(ctx context.Context, c caps.Cap, p *Program, inputs caps.Tagged[map[string]*table.Table]) ([]caps.Receipt, error) {
	return s.send(c, p, inputs, func(j *job) error { return s.execute(ctx, j) })
}

// send has run do a job on the inputs, and sends what is then in the job's outbox.
func (s *Sandbox) send(c caps.Cap, p *Program, inputs caps.Tagged[map[string]*table.Table], run func(*job) error) ([]caps.Receipt, error) {
	sinks := c.Sinks()
	return caps.Send(c, caps.TryMap(inputs, func(tables map[string]*table.Table) ([]caps.Message, error) {
		j := newJob(p, sinks, tables)
		if err := run(j); err != nil {
			return nil, err
		}
		return j.outbox.messages(), nil
	}))
}

func newJob(p *Program, sinks []string, inputs map[string]*table.Table) *job {
	now, reachesModel := time.Now(), slices.Contains(sinks, modelSink)
	if reachesModel {
		now = now.Truncate(time.Minute)
	}
	return &job{
		program: p,
		request: request{now: now, seed: rand.Uint64(), sinks: sinks, inputs: inputs},
		outbox:  outbox{keepLogs: reachesModel},
	}
}

// A job is one run of a program.
type job struct {
	program *Program
	request request
	outbox  outbox
	fuel    uint64 // if not zero, it limits the run in place of the clock
	encoded encodedRequest
}

// errOutOfFuel is the cause of a failure that only a rehearsal can meet.
var errOutOfFuel = errors.New("out of fuel")

// execute runs a job in an instance of its own. Its error is an *Error.
func (s *Sandbox) execute(ctx context.Context, j *job) error {
	e, err := s.engineFor(ctx, j.program)
	if err != nil {
		return err
	}
	if err := s.encode(j, e); err != nil {
		return err
	}
	in, err := s.acquire(e)
	if err != nil {
		return err
	}
	defer s.release(in, e)

	j.outbox.limits, j.outbox.sinks = &s.options, j.request.sinks
	in.global(wasm.Clock).Set(uint64(j.request.now.UnixNano()))
	failure := s.supervise(context.WithValue(ctx, outboxKey{}, &j.outbox), in, j.fuel, func(ctx context.Context) error {
		if j.program.script == nil {
			return j.callModule(ctx, in)
		}
		err := e.snapshot.Run(ctx, in, s.options.MemoryBytes, j.encoded.size, j.encoded.write)
		if thrown, ok := errors.AsType[*quickjs.Failure](err); ok {
			return j.program.script.explain(thrown)
		}
		return err
	})
	if failure == nil {
		return nil
	}
	failure.Logs = j.outbox.logs()
	return failure
}

// supervise makes calls into an instance, and stops them when ctx ends or the sandbox closes.
// They are limited by fuel or, if that is zero, by the clock.
func (s *Sandbox) supervise(ctx context.Context, in *instance, fuel uint64, calls func(context.Context) error) *Error {
	running, stop := context.WithCancel(ctx)
	defer stop()
	defer context.AfterFunc(s.life, stop)()
	if fuel > 0 {
		in.global(wasm.Fuel).Set(fuel)
	} else {
		defer time.AfterFunc(s.options.Timeout, stop).Stop()
	}
	flag := in.global(wasm.Stop)
	defer context.AfterFunc(running, func() { flag.Set(1) })()

	err := running.Err()
	if err == nil {
		err = calls(running)
	}
	if err == nil {
		return nil
	}
	return s.diagnose(ctx, running, in, err)
}

// encode lays out a job's request, unless another process has, and checks that it leaves the program room.
func (s *Sandbox) encode(j *job, e *engine) error {
	if j.encoded.write == nil {
		j.request.memory = s.options.MemoryBytes
		j.encoded = j.request.encodeFor(j.program)
	}
	size, room := int64(j.encoded.size), (s.options.MemoryBytes-e.size)/2
	if size > room && room > 0 {
		return errorf(CodeMemory, "the inputs take %s, and a memory limit of %s has room for %s; "+
			"select fewer rows or columns, or aggregate in SQL",
			formatBytes(size), formatBytes(s.options.MemoryBytes), formatBytes(room))
	}
	return nil
}

func (s *Sandbox) engineFor(ctx context.Context, p *Program) (*engine, error) {
	switch {
	case p == nil || *p == Program{}:
		return nil, errorf(CodeUnavailable, "there is no program to run; get one from Compile")
	case s.life.Err() != nil:
		return nil, errClosed()
	case p.module != nil:
		return p.module, nil
	}
	return s.interpreter(ctx)
}

// callModule speaks the host's side of the ABI.
func (j *job) callModule(ctx context.Context, in *instance) error {
	if err := in.initialize(ctx); err != nil {
		return err
	}
	size := j.encoded.size
	results, err := in.ExportedFunction(abi.Alloc).Call(ctx, uint64(size))
	if err != nil {
		return err
	}
	address := uint32(results[0])
	space, ok := in.Memory().Read(address, uint32(size))
	if !ok {
		return errorf(CodeBadModule, "%s returned a range outside the module's memory", abi.Alloc)
	}
	j.encoded.write(space)

	if results, err = in.ExportedFunction(abi.Run).Call(ctx, uint64(address), uint64(size)); err != nil || results[0] == 0 {
		return err
	}
	report, ok := in.Memory().Read(uint32(results[0]>>32), min(uint32(results[0]), 2*maxMessageBytes))
	if !ok {
		return errorf(CodeBadModule, "%s returned a range outside the module's memory", abi.Run)
	}
	return errorf(CodeScript, "%s", excerpt(string(report), maxMessageBytes))
}

const tooDeep = "the program's calls or data nest too deeply; look for endless recursion"

// diagnose says why a call into the guest failed.
func (s *Sandbox) diagnose(ctx, running context.Context, in *instance, err error) *Error {
	if known, ok := errors.AsType[*Error](err); ok {
		return known
	}
	trap, _, _ := strings.Cut(strings.TrimPrefix(err.Error(), "wasm error: "), "\n")
	switch cause := in.global(wasm.Cause).Get(); {
	case cause == wasm.OutOfMemory:
		return errorf(CodeMemory, "the program needed more than its %s of memory; select fewer rows or columns, or aggregate in SQL", formatBytes(s.options.MemoryBytes))
	case cause == wasm.OutOfFuel:
		return &Error{Code: CodeTimeout, Message: "the program ran for too long", cause: errOutOfFuel}
	case ctx.Err() != nil:
		return interrupted(ctx.Err())
	case s.life.Err() != nil:
		return errClosed()
	case running.Err() != nil:
		return errorf(CodeTimeout, "the program ran for more than %v; look for an endless loop, or do more of the work in SQL", s.options.Timeout)
	case cause == wasm.TooDeep, trap == "stack overflow":
		return errorf(CodeLimit, tooDeep)
	}
	return errorf(CodeScript, "the program stopped on a trap (%s): it exited, or met a fatal error", excerpt(trap, 200))
}
