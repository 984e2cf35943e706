package worker

import (
	"context"
	"errors"
	"sync/atomic"
	"time"
)

// A worker at idle priority gets almost no time on a machine that is always busy, and
// only root can raise it again. So its job starts over, in a worker of ordinary priority,
// where the job's Pace keeps it from taking much.
var (
	errStarved = errors.New("the worker got no time")
	// errStarvedMidway is for a job whose rows have begun to go out. [Repeatable] starts it over.
	errStarvedMidway = errors.New("the worker got no time to finish")
)

// busyFor is how long, after a job was starved, others go straight to ordinary priority.
const busyFor = 10 * time.Second

func (l *Launcher) noteBusy() { l.busyUntil.Store(time.Now().Add(busyFor).UnixNano()) }

func (p *Pool) wantsLowPriority(ctx context.Context) bool {
	if work := repeatableOf(ctx); work != nil && work.starved.Load() {
		return false
	}
	return p.config.LowPriority && time.Now().UnixNano() > p.config.Launcher.busyUntil.Load()
}

type repeatable struct{ starved atomic.Bool }

type repeatableKey struct{}

func repeatableOf(ctx context.Context) *repeatable {
	work, _ := ctx.Value(repeatableKey{}).(*repeatable)
	return work
}

// Repeatable runs work that leaves no trace when it fails. If a job of it is starved
// after some of its result has been used, all of the work is done once more.
func Repeatable(ctx context.Context, work func(context.Context) error) error {
	if repeatableOf(ctx) != nil { // the larger work is done again instead
		return work(ctx)
	}
	state := new(repeatable)
	ctx = context.WithValue(ctx, repeatableKey{}, state)
	err := work(ctx)
	if err != nil && state.starved.Load() {
		return work(ctx)
	}
	return err
}

// stopAsStarved leaves a job to crawl on if there is no way to start it over.
func (r *running) stopAsStarved() {
	work := repeatableOf(r.ctx)
	switch {
	case !r.delivered.Load():
		r.stop(errStarved)
	case work != nil:
		work.starved.Store(true)
		r.stop(errStarvedMidway)
	}
}

// mayRun tells the job's Pace of the time that the worker has used since it was last asked.
func (w *worker) mayRun(job *Job) bool {
	if job.Pace == nil || w.lowPriority || w.pid == 0 {
		return true
	}
	ran := processorTime(w.pid)
	return job.Pace(max(ran-time.Duration(w.paced.Swap(int64(ran))), 0))
}

// rest waits until the job may run.
func (w *worker) rest(ctx context.Context, job *Job) error {
	for !w.mayRun(job) {
		select {
		case <-time.After(checkEvery):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}

// keepPace freezes the worker for as long as its job must rest.
func (r *running) keepPace(latest time.Time) (rested time.Duration) {
	if r.worker.mayRun(r.Job) {
		return 0
	}
	began := time.Now()
	defer freeze(r.worker.process)()
	ctx, cancel := context.WithDeadlineCause(r.ctx, latest, ErrTimeout)
	defer cancel()
	if err := r.worker.rest(ctx, r.Job); err != nil {
		r.stop(err)
	}
	return time.Since(began)
}

// A meter compares the time for which a worker wanted a processor with the time that it got.
type meter struct {
	pid    int // 0 if there is nothing to measure
	looked time.Time
	ran    time.Duration // by then, since the worker started

	total, lately usage
}

type usage struct{ wanted, got time.Duration }

func (r *running) newMeter() *meter {
	if !r.worker.lowPriority || r.worker.pid == 0 {
		return new(meter)
	}
	return &meter{pid: r.worker.pid, looked: time.Now(), ran: processorTime(r.worker.pid)}
}

// starving reports whether the worker got under a tenth of the last half second that it wanted.
// Time in which it waits for the disk or for its reader does not count.
func (m *meter) starving() bool {
	if m.pid == 0 {
		return false
	}
	ran := processorTime(m.pid)
	step := usage{got: ran - m.ran}
	if isRunnable(m.pid) {
		step.wanted = time.Since(m.looked)
	}
	m.looked, m.ran = time.Now(), ran
	m.total = usage{m.total.wanted + step.wanted, m.total.got + step.got}
	m.lately = usage{m.lately.wanted + step.wanted, m.lately.got + step.got}
	if m.lately.wanted < 500*time.Millisecond {
		return false
	}
	window := m.lately
	m.lately = usage{}
	return window.got < window.wanted/10
}

// mostlyWaited reports whether the job got under half of all the time that it wanted.
// Its time limit has then not been fair to it.
func (m *meter) mostlyWaited() bool { return m.starving() || m.total.got < m.total.wanted/2 }
