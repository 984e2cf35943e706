package worker

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"time"
)

// The ways in which a job ends without a result.
var (
	ErrTimeout = errors.New("the job ran out of time")
	ErrMemory  = errors.New("the worker ran out of memory")
	ErrCrashed = errors.New("the worker crashed, or was killed")
)

// errWasDead means that the worker may have been killed before the job came, and was still dying.
var errWasDead = fmt.Errorf("%w as it got the job", ErrCrashed)

// A Job is one request to a worker.
type Job struct {
	Spec    Spec
	Request []byte
	// Timeout leaves out the time that a new worker takes to start.
	Timeout time.Duration
	// Affinity names what a worker may have kept from an earlier job. It changes only the speed.
	Affinity string

	// Receive gets what the service sends, and Answer what it asks. The worker has run a
	// stranger's SQL or script, so they must take no payload on trust.
	Receive func(ctx context.Context, message []byte) error
	Answer  func(question []byte) []byte
	// Check, if set, is called many times a second during a long job. An error stops the job.
	Check func(scratch string) error
	// GivesWay, if set, is asked during a job that has run for over a second. Once it says yes,
	// the job gets a tenth as much of a busy processor as others do.
	GivesWay func() bool
	// Pace, if set, is used when the job has had to leave idle priority. It is told of the
	// processor time that the job uses, and the job rests for as long as it says no.
	// Time at rest does not count against the Timeout, until the job has taken four times that in all.
	Pace func(used time.Duration) (mayRun bool)

	needsNewWorker bool
}

// Do does a job in a worker, and returns its result. If ctx ends or the time runs out,
// the worker is asked to stop, and is killed if it has not after a quarter of a second.
func (p *Pool) Do(ctx context.Context, job Job) ([]byte, error) {
	lowPriority := p.wantsLowPriority(ctx)
	for {
		result, err := p.attempt(ctx, &job, lowPriority)
		switch {
		case errors.Is(err, errStarved) && lowPriority:
			p.config.Launcher.noteBusy()
			lowPriority = false
		case errors.Is(err, errStarvedMidway):
			p.config.Launcher.noteBusy()
			return nil, err
		case errors.Is(err, errWasDead) && !job.needsNewWorker:
			job.needsNewWorker = true // the other idle ones may have been killed too
		default:
			return result, err
		}
	}
}

func (p *Pool) attempt(ctx context.Context, job *Job, lowPriority bool) ([]byte, error) {
	w, err := p.take(ctx, job, lowPriority)
	if err != nil {
		return nil, err
	}
	if err := w.rest(ctx, job); err != nil {
		p.giveBack(w, true)
		return nil, err
	}
	began := time.Now()
	result, err := w.run(ctx, frameJob, job)
	w.mayRun(job) // which counts the last of its time
	// An allocator keeps what it has mapped. A worker that stayed near its limit
	// would fail the next caller's job, which a fresh one passes.
	if !w.spent && time.Since(began) > checkEvery {
		w.spent = mappedMemory(w.pid)-w.startMemory > w.spec.MemoryBytes/2
	}
	p.giveBack(w, !w.spent)
	return result, err
}

const (
	// grace is how long a worker gets to stop by itself. Most do, and a new one costs a tenth of a second.
	grace      = 250 * time.Millisecond
	checkEvery = 50 * time.Millisecond
)

// A running job is what the goroutines that watch it share.
type running struct {
	*Job
	worker *worker
	began  time.Time
	ctx    context.Context
	stop   context.CancelCauseFunc
	ended  chan struct{}
	// delivered means that some of the result has gone on, so the job cannot simply start again.
	delivered atomic.Bool

	mu      sync.Mutex // orders gaveWay and ended
	gaveWay bool
}

// run returns once the worker is ready for another job, or is marked as spent.
func (w *worker) run(ctx context.Context, kind frameKind, job *Job) ([]byte, error) {
	r := &running{Job: job, worker: w, began: time.Now(), ended: make(chan struct{})}
	r.ctx, r.stop = context.WithCancelCause(ctx)
	defer r.stop(nil)
	defer time.AfterFunc(min(checkEvery, job.Timeout), r.watch).Stop()

	killed := make(chan bool)
	w.jobs++
	leaveAlone := context.AfterFunc(r.ctx, func() { killed <- r.interrupt() })
	w.wire.write(kind, job.Request)
	result, err := r.converse()
	r.mu.Lock()
	close(r.ended)
	w.spent = w.spent || r.gaveWay
	r.mu.Unlock()
	if !leaveAlone() {
		w.spent = <-killed || w.spent
		return nil, context.Cause(r.ctx)
	}
	return result, err
}

// interrupt asks the worker to stop, and reports whether it had to be killed.
func (r *running) interrupt() (killed bool) {
	killer := time.AfterFunc(grace, r.worker.kill)
	_, _ = r.worker.wire.lifeline.Write(binary.LittleEndian.AppendUint64(nil, r.worker.jobs)) // or else it is dead
	<-r.ended
	return !killer.Stop()
}

// watch stops the job if its time runs out, if its check fails, or if it is starved.
func (r *running) watch() {
	due, latest := r.began.Add(r.Timeout), r.began.Add(4*min(r.Timeout, math.MaxInt64/4))
	deadline := time.NewTimer(time.Until(due))
	defer deadline.Stop()
	ticker := time.NewTicker(checkEvery)
	defer ticker.Stop()
	meter := r.newMeter()
	for {
		select {
		case <-r.ctx.Done():
			return
		case <-deadline.C:
			if meter.mostlyWaited() {
				r.stopAsStarved()
			}
			r.stop(ErrTimeout)
		case <-ticker.C:
			if meter.starving() {
				r.stopAsStarved()
			}
			r.giveWay()
			if rested := r.keepPace(latest); rested > 0 {
				if due = due.Add(rested); due.After(latest) {
					due = latest
				}
				deadline.Reset(time.Until(due))
			}
			if r.Check == nil {
				continue
			}
			if err := r.Check(r.worker.scratch); err != nil {
				r.stop(err)
			}
		}
	}
}

// giveWay costs the worker, since only root could raise its priority again.
func (r *running) giveWay() {
	if r.GivesWay == nil || r.gaveWay || r.worker.pid == 0 || time.Since(r.began) < time.Second || !r.GivesWay() {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	select {
	case <-r.ended: // the worker may have its next job
	default:
		r.gaveWay = true
		beNice(r.worker.pid)
	}
}

// converse reads the worker's frames up to the job's last.
func (r *running) converse() ([]byte, error) {
	w := r.worker
	for {
		kind, payload, err := w.wire.read(w.spec.MemoryBytes)
		switch {
		case err != nil:
			w.spent = true
			return nil, r.causeOfDeath()
		case kind == frameDone, kind == frameSpent:
			w.spent = kind == frameSpent
			return payload, nil
		case kind == frameQuestion && r.Answer != nil:
			w.wire.write(frameAnswer, r.Answer(payload))
		case kind != frameMessage || r.Receive == nil:
			w.spent = true
			return nil, ErrCrashed
		case r.ctx.Err() == nil:
			r.delivered.Store(true)
			if err := r.Receive(r.ctx, payload); err != nil {
				r.stop(err)
			}
		}
	}
}

func (r *running) causeOfDeath() error {
	w, soon := r.worker, time.Since(r.began) < checkEvery
	w.kill()
	select {
	case <-w.exited:
		if w.stderr.tellOfMemory() {
			return ErrMemory
		}
		soon = soon && len(w.stderr.text) == 0 // one that is killed has no last words
	case <-time.After(grace):
	}
	if soon && !r.delivered.Load() {
		return errWasDead
	}
	return ErrCrashed
}
