package sandbox

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"math"
	"strings"
	"time"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/gateway/table"
)

// A Remote carries work to another process. There, [Serve] gets the setup, and
// the function that it returns gets the request and gives the result.
// A Remote must end the work when its time is up: the other side keeps no time.
type Remote func(ctx context.Context, setup string, request []byte) (result []byte, _ error)

// RunRemote is [Sandbox.Run] in another process. The cause of a failure is the
// Remote's own error, or an [*Error] that has a code and none of the program's words.
func (s *Sandbox) RunRemote(
	ctx context.Context, c caps.Cap, p *Program, inputs caps.Tagged[map[string]*table.Table], remote Remote,
) ([]caps.Receipt, error) {
	return s.send(c, p, inputs, func(j *job) error {
		e, err := s.engineFor(ctx, p)
		if err != nil {
			return err
		}
		if err := s.encode(j, e); err != nil {
			return err
		}
		request := withRoom(remoteRequest{Now: j.request.now, Sinks: j.request.sinks}, j.encoded.size)
		j.encoded.write(request[len(request)-j.encoded.size:])

		o := s.options
		setup := remoteSetup{
			CacheDir: o.CacheDir, MemoryBytes: o.MemoryBytes, MaxEmissions: o.MaxEmissions, MaxEmitBytes: o.MaxEmitBytes,
			Module: p.binary,
		}
		result, err := remote(ctx, string(withRoom(setup, 0)), request)
		if err != nil {
			return err
		}
		return j.outbox.fill(result)
	})
}

// CompileRemote is [Sandbox.Compile], but any types are stripped in another process, which can be killed.
// Its error may also be the Remote's own.
func (s *Sandbox) CompileRemote(ctx context.Context, name string, source []byte, remote Remote) (*Program, error) {
	return s.compile(ctx, name, source, func(ctx context.Context, code string) (t translation, _ error) {
		result, err := remote(ctx, string(withRoom(remoteSetup{Translator: true}, 0)), []byte(code))
		if err != nil {
			return t, err
		}
		if _, err := cutHeader(result, &t); err != nil {
			return t, errMalformed()
		}
		return t, nil
	})
}

func errMalformed() *Error {
	return errorf(CodeUnavailable, "the other process gave a malformed result")
}

// A remoteSetup is all that one process needs for many runs of scripts, or of one module.
type remoteSetup struct {
	Translator   bool // it strips types, and runs nothing
	CacheDir     string
	MemoryBytes  int64
	MaxEmissions int
	MaxEmitBytes int64
	Module       string // empty for scripts
}

// A remoteRequest is followed by what the guest is told.
type remoteRequest struct {
	Now   time.Time
	Sinks []string
}

// A remoteResult is followed by the body of each emission.
type remoteResult struct {
	Failure   Code
	Emissions []remoteEmission
}

type remoteEmission struct {
	Sink, Name string
	Bytes      int
}

// withRoom encodes a header, and leaves so many bytes after it.
func withRoom(header any, room int) []byte {
	var encoded bytes.Buffer
	_ = gob.NewEncoder(&encoded).Encode(header) // each header is plain data
	whole := make([]byte, encoded.Len()+room)
	copy(whole, encoded.Bytes())
	return whole
}

// cutHeader decodes a header, and returns what follows it.
func cutHeader(encoded []byte, header any) ([]byte, error) {
	buffer := bytes.NewBuffer(encoded)
	err := gob.NewDecoder(buffer).Decode(header)
	return buffer.Bytes(), err
}

// Serve is the other side of a [Remote]. It reads every file that it needs before it
// returns. The function that it returns does one run at a time.
func Serve(setup string) (func(ctx context.Context, request []byte) (result []byte), error) {
	var given remoteSetup
	if err := gob.NewDecoder(strings.NewReader(setup)).Decode(&given); err != nil {
		return nil, err
	}
	if given.Translator {
		return func(_ context.Context, code []byte) []byte { return withRoom(translate(string(code)), 0) }, nil
	}
	s := New(Options{
		CacheDir: given.CacheDir, Timeout: math.MaxInt64,
		MemoryBytes: given.MemoryBytes, MaxEmissions: given.MaxEmissions, MaxEmitBytes: given.MaxEmitBytes,
	})
	s.spares = nil // each would count in full against a limit on the process's memory

	var err error
	program := &Program{script: new(script)}
	if given.Module != "" {
		program, err = s.compileModule(s.life, []byte(given.Module))
	} else {
		_, err = s.interpreter(s.life)
	}
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, request []byte) []byte { return s.serve(ctx, program, request) }, nil
}

func (s *Sandbox) serve(ctx context.Context, p *Program, encoded []byte) []byte {
	defer s.work.Wait() // until the instance's memory is given back
	var header remoteRequest
	forGuest, err := cutHeader(encoded, &header)
	j := newJob(p, header.Sinks, nil)
	j.request.now = header.Now
	j.encoded = encodedRequest{len(forGuest), func(out []byte) { copy(out, forGuest) }}
	if err == nil {
		err = s.execute(ctx, j)
	}
	if failure, ok := errors.AsType[*Error](err); ok {
		return withRoom(remoteResult{Failure: failure.Code}, 0)
	} else if err != nil {
		return withRoom(remoteResult{Failure: CodeUnavailable}, 0)
	}

	var result remoteResult
	size := 0
	for _, e := range j.outbox.emissions {
		result.Emissions = append(result.Emissions, remoteEmission{e.sink, e.name, len(e.body)})
		size += len(e.body)
	}
	whole := withRoom(result, size)
	bodies := whole[len(whole)-size:]
	for _, e := range j.outbox.emissions {
		bodies = bodies[copy(bodies, e.body):]
	}
	return whole
}

// fill takes the emissions of a remote run. The scope checks their sinks and sizes again.
func (o *outbox) fill(encoded []byte) error {
	var result remoteResult
	bodies, err := cutHeader(encoded, &result)
	if err != nil {
		return errMalformed()
	}
	if result.Failure != "" {
		return errorf(result.Failure, "the program failed")
	}
	for _, e := range result.Emissions {
		if e.Bytes < 0 || e.Bytes > len(bodies) {
			return errMalformed()
		}
		o.emissions = append(o.emissions, emission{e.Sink, e.Name, bodies[:e.Bytes]})
		bodies = bodies[e.Bytes:]
	}
	return nil
}
