// Package worker runs jobs in child processes that the host limits and kills.
//
// A worker is the host's own executable, run again and caught in an init function.
// It does one job at a time. The files follow a worker's life:
//
//	launch.go   the host starts it, or falls back to a goroutine
//	serve.go    it starts its service, confines itself, and takes jobs
//	pool.go     the host keeps it for as long as it is of use
//	job.go      the host gives it a job, watches it, and stops or kills it
//	starved.go  what happens when idle priority gets no time
//	wire.go     what passes between the two
package worker

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/gob"
	"io"
	"math"
	"os"
	"os/signal"
	"sync"
	"syscall"
)

// A Service does one kind of job, inside a worker.
type Service interface {
	// Do does one job, and should return soon after ctx ends.
	// Spent means that the worker is in no state to do another.
	Do(ctx context.Context, request []byte, host *Host) (result []byte, spent bool)
	Close()
}

// A Start starts a service, before its worker is confined. Scratch is a folder of
// the worker's own, or "". The error is shown to the operator.
type Start func(setup, scratch string) (Service, error)

// kindVariable tells a new process which kind of worker it is.
const kindVariable = "POSTERN_WORKER"

// services holds each kind's [Start].
var services sync.Map

// Register makes a kind of job known. Call it from an init function.
// In a worker of that kind it never returns, so the program's main never runs.
func Register(kind string, start Start) {
	services.Store(kind, start)
	if os.Getenv(kindVariable) != kind {
		return
	}
	// A signal that asks a whole server to stop must leave its workers to finish.
	signal.Ignore(os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	nameProcess()
	// Once the host has gone the worker ends, even in the middle of a job.
	// Unlike os.Exit, this runs no hook that could hold it up.
	exit := func() { syscall.Exit(0) }
	host := &Host{wire: newWire(inheritedPipes()), isChild: true}
	host.serve(start, exit)
	exit()
}

// A Host is the other end of the wire, as a [Service] has it.
type Host struct {
	wire    *wire
	isChild bool // as against a goroutine of the host
	service Service

	mu      sync.Mutex
	job     uint64 // the number of the one that runs, counted from 1
	stopJob context.CancelFunc
	stopped uint64 // the number of the last that the host stopped, which may be yet to come
}

// Send gives the host a part of the result. It waits while the host is not reading.
func (h *Host) Send(message []byte) { h.wire.write(frameMessage, message) }

// SendWithNext lets a short message wait for whatever is sent next, so that the host is woken only once.
func (h *Host) SendWithNext(message []byte) { h.wire.buffer(frameMessage, message) }

// Ask waits for the host's answer to a question. It gives nothing once the host has gone.
func (h *Host) Ask(question []byte) []byte {
	h.wire.write(frameQuestion, question)
	_, answer, err := h.wire.read(math.MaxInt64)
	if err != nil {
		return nil
	}
	return answer
}

// serve does jobs until the host has gone. It calls gone as soon as that happens.
func (h *Host) serve(start Start, gone func()) {
	go h.watchLifeline(gone)
	h.wire.write(frameHello, []byte(greeting))
	for {
		kind, payload, err := h.wire.read(math.MaxInt64)
		if err != nil {
			return
		}
		var result []byte
		var spent bool
		if ctx := h.nextJob(); kind == frameSetup {
			result, spent = h.setUp(start, payload)
		} else {
			result, spent = h.service.Do(ctx, payload, h)
		}
		if spent {
			h.wire.write(frameSpent, result)
		} else {
			h.wire.write(frameDone, result)
		}
	}
}

func (h *Host) nextJob() (ctx context.Context) {
	h.mu.Lock()
	defer h.mu.Unlock()
	ctx, h.stopJob = context.WithCancel(context.Background())
	if h.job++; h.job <= h.stopped {
		h.stopJob()
	}
	return ctx
}

func (h *Host) watchLifeline(gone func()) {
	var number [8]byte
	for {
		if _, err := io.ReadFull(h.wire.lifeline, number[:]); err != nil {
			gone()
			h.stopUpTo(math.MaxUint64)
			return
		}
		h.stopUpTo(binary.LittleEndian.Uint64(number[:]))
	}
}

func (h *Host) stopUpTo(job uint64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.stopped = job; h.job > 0 && h.job <= job {
		h.stopJob()
	}
}

// A setupRequest is the payload of a setup frame.
type setupRequest struct {
	Spec
	Scratch     string
	LowPriority bool
}

// setUp starts the service and confines the worker. Its result is what confinement
// is in force, or why the service did not start.
func (h *Host) setUp(start Start, payload []byte) (result []byte, spent bool) {
	var request setupRequest
	err := gob.NewDecoder(bytes.NewReader(payload)).Decode(&request)
	if err == nil && h.isChild && request.LowPriority {
		lowerPriority()
	}
	if err == nil {
		h.service, err = start(request.Setup, request.Scratch)
	}
	if err != nil {
		return Pack(err.Error()), true
	}
	if !h.isChild {
		return Pack("none, since DuckDB runs in the host's own process"), false
	}
	return Pack(confine(request)...), false
}
