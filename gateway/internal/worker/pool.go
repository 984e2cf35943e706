package worker

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// ErrClosed means that the pool has been closed.
var ErrClosed = errors.New("the workers have been stopped")

// A Spec says what a worker is and what it may do. A job gets only a worker with its own Spec.
type Spec struct {
	Kind, Setup string
	Read, Write []string // the only folders that it can open
	MemoryBytes int64    // that it may take once it has started
	FileBytes   int64    // the largest file that it may write
}

func (s *Spec) equal(other *Spec) bool {
	return s.Kind == other.Kind && s.Setup == other.Setup &&
		slices.Equal(s.Read, other.Read) && slices.Equal(s.Write, other.Write) &&
		s.MemoryBytes == other.MemoryBytes && s.FileBytes == other.FileBytes
}

// folders returns what is at each of the spec's paths now, or nil for one that is missing.
func (s *Spec) folders() (infos []os.FileInfo) {
	for _, path := range slices.Concat(s.Read, s.Write) {
		info, _ := os.Stat(path)
		infos = append(infos, info)
	}
	return infos
}

// Config sets up a [Pool].
type Config struct {
	Name        string // shown by ps
	Launcher    *Launcher
	Most        int  // workers at once
	LowPriority bool // they get the processor only when nothing else wants it
	KeepOne     bool // the last worker stays however long it is idle
	// Scratch, if set, makes a folder for one worker. It gives "" if it cannot.
	Scratch func() (dir string, remove func())
}

// A Pool starts workers as jobs need them, and ends those that stay idle.
type Pool struct {
	config   Config
	idleTime time.Duration
	// places has a token for each worker that has a job or is dying from one.
	places chan struct{}
	life   context.Context
	end    context.CancelFunc

	mu   sync.Mutex
	idle []*worker // the one that has been idle longest comes first
}

// NewPool returns a pool. It starts nothing.
func NewPool(config Config) *Pool {
	p := &Pool{config: config, idleTime: 20 * time.Second, places: make(chan struct{}, config.Most)}
	p.life, p.end = context.WithCancel(context.Background())
	return p
}

// A worker is a child with what the pool knows of it.
type worker struct {
	spec        Spec
	lowPriority bool
	// folders is what the spec's paths led to at the start. The kernel confines the
	// worker to those very folders, so it is of no use once one has been replaced.
	folders []os.FileInfo

	ready chan struct{} // closes when the fields below are set
	*child
	failure     error
	scratch     string
	confinement []string
	startMemory int64

	retire   context.CancelFunc
	gone     chan struct{} // closes when it has exited, and its scratch folder is removed
	paced    atomic.Int64  // the processor time that a Pace has been told of
	jobs     uint64        // so far, with the setup
	spent    bool
	affinity string
	idler    *time.Timer
}

// start returns a worker that is still getting ready. That goes on if its first
// job gives up, or callers with little patience would never have one.
func (p *Pool) start(spec Spec, lowPriority bool) *worker {
	w := &worker{spec: spec, lowPriority: lowPriority, ready: make(chan struct{}), gone: make(chan struct{})}
	removeScratch := func() {}
	if p.config.Scratch != nil {
		w.scratch, removeScratch = p.config.Scratch()
	}
	w.folders = spec.folders()
	var life context.Context
	life, w.retire = context.WithCancel(context.Background())
	go func() {
		defer close(w.gone)
		defer removeScratch()
		w.failure = p.setUp(life, w)
		close(w.ready)
		if w.failure == nil {
			select {
			case <-life.Done():
			case <-w.exited:
			}
		}
		p.forget(w)
		if w.child != nil {
			w.kill()
			<-w.exited
		}
	}()
	return w
}

// setupTime is long, since a service may have a large module to compile.
const setupTime = 10 * time.Minute

func (p *Pool) setUp(ctx context.Context, w *worker) (err error) {
	if w.child, err = p.config.Launcher.launch(ctx, w.spec.Kind, p.config.Name); err != nil {
		return &StartError{err}
	}
	defer context.AfterFunc(ctx, w.kill)()
	var request bytes.Buffer
	if err := gob.NewEncoder(&request).Encode(setupRequest{w.spec, w.scratch, w.lowPriority}); err != nil {
		return err
	}
	result, err := w.run(ctx, frameSetup, &Job{Request: request.Bytes(), Timeout: setupTime})
	switch {
	case err != nil:
		return err
	case w.spent:
		return &StartError{errors.New(strings.Join(Unpack(result), "; "))}
	}
	w.confinement, w.startMemory = Unpack(result), mappedMemory(w.pid)
	return nil
}

// Warm starts a worker for a job that is about to come, unless there is one.
func (p *Pool) Warm(spec func() Spec) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle)+len(p.places) == 0 && p.life.Err() == nil {
		p.addIdle(p.start(spec(), p.wantsLowPriority(p.life)))
	}
}

// take returns a worker that is ready for the job. It must be given back.
func (p *Pool) take(ctx context.Context, job *Job, lowPriority bool) (*worker, error) {
	if err := p.takePlace(ctx, job); err != nil {
		return nil, err
	}
	w := p.choose(job, lowPriority)
	if w == nil {
		<-p.places
		return nil, ErrClosed
	}
	select {
	case <-w.ready:
	case <-ctx.Done():
		p.giveBack(w, true)
		return nil, context.Cause(ctx)
	}
	if w.failure != nil {
		p.giveBack(w, false)
		return nil, w.failure
	}
	return w, nil
}

// takePlace mostly waits only for a killed worker to die. A goroutine that stands in for one may never.
func (p *Pool) takePlace(ctx context.Context, job *Job) error {
	select {
	case p.places <- struct{}{}:
		return nil
	default:
	}
	select {
	case p.places <- struct{}{}:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(max(job.Timeout, 10*time.Second)):
		return ErrTimeout
	}
}

// choose prefers a worker that last did a job of the same affinity, and then the one
// that worked last. The others so stay idle, and the pool can shrink.
func (p *Pool) choose(job *Job, lowPriority bool) *worker {
	folders := job.Spec.folders()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.life.Err() != nil {
		return nil
	}
	var best *worker
	for _, w := range p.idle {
		suits := w.lowPriority == lowPriority && w.spec.equal(&job.Spec) && slices.EqualFunc(w.folders, folders, sameFolder)
		if suits && !job.needsNewWorker && (best == nil || best.affinity != job.Affinity || w.affinity == job.Affinity) {
			best = w
		}
	}
	if best == nil {
		if len(p.idle)+len(p.places) > p.config.Most {
			p.idle[0].retire()
			p.removeIdle(p.idle[0])
		}
		best = p.start(job.Spec, lowPriority)
	}
	p.removeIdle(best)
	best.affinity = job.Affinity
	return best
}

func sameFolder(a, b os.FileInfo) bool { return a == nil && b == nil || os.SameFile(a, b) }

// giveBack keeps a worker, or kills it. Its place is free only once it has died,
// so that the pool's memory stays within its bound.
func (p *Pool) giveBack(w *worker, keep bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if keep && p.life.Err() == nil {
		p.addIdle(w)
		<-p.places
		return
	}
	w.retire()
	go func() {
		<-w.gone
		<-p.places
	}()
}

func (p *Pool) addIdle(w *worker) {
	p.idle = append(p.idle, w)
	w.idler = time.AfterFunc(p.idleTime, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		if p.config.KeepOne && len(p.idle) == 1 && p.idle[0] == w {
			w.idler.Reset(p.idleTime)
		} else if p.removeIdle(w) {
			w.retire()
		}
	})
}

func (p *Pool) removeIdle(w *worker) (wasIdle bool) {
	i := slices.Index(p.idle, w)
	if i < 0 {
		return false
	}
	w.idler.Stop()
	p.idle = slices.Delete(p.idle, i, i+1)
	return true
}

func (p *Pool) forget(w *worker) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.removeIdle(w)
}

// Confinement starts a worker if need be, and says in a few lines what holds it.
func (p *Pool) Confinement(ctx context.Context, spec Spec) ([]string, error) {
	w, err := p.take(ctx, &Job{Spec: spec}, false)
	if err != nil {
		return nil, err
	}
	defer p.giveBack(w, true)
	return w.confinement, nil
}

// Close ends the idle workers now, and each other one when its job ends.
// It waits a moment for them all, so that a host which exits next leaves no files.
func (p *Pool) Close() {
	p.mu.Lock()
	again := p.life.Err() != nil
	p.end()
	idle := slices.Clone(p.idle)
	p.mu.Unlock()
	if again {
		return
	}
	for _, w := range idle {
		w.retire()
	}
	patience, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	for _, w := range idle {
		select {
		case <-w.gone:
		case <-patience.Done():
		}
	}
	for len(p.places) > 0 && patience.Err() == nil {
		time.Sleep(time.Millisecond)
	}
}
