// Package engine runs statements on a locked-down DuckDB instance, within
// limits on time, memory and concurrency.
//
// Each connection belongs to one owner and holds only that owner's views, as
// temporary objects that no other connection can see.
package engine

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/duck"
)

// The ways in which the engine stops a statement.
var (
	ErrBusy    = errors.New("too many statements are waiting")
	ErrTimeout = errors.New("the statement ran out of time")
	ErrMemory  = errors.New("the statement ran out of memory")
	ErrClosed  = errors.New("the engine is closed")
)

// Config sets up an [Engine].
type Config struct {
	Dirs        []string // the only folders that the instance may read
	SpillDir    string   // private; where large joins and sorts overflow to
	MemoryBytes int64
	Timeout     time.Duration
	Slots       int // statements at once
	Queue       int // statements waiting for a slot
	// Yields, if set, is an engine whose use of memory must never stop a
	// statement on this one.
	Yields *Engine
	// OtherMemory, if set, gives how much of the process's growth may be no statement's.
	OtherMemory func() int64
}

// maxIdle bounds the connections, and so the views, kept for reuse.
const maxIdle = 160

// An Engine is one DuckDB instance, opened when first needed and again after
// an internal error.
type Engine struct {
	config  Config
	slots   *Slots
	started atomic.Int64 // statements so far
	warming sync.Once

	mu     sync.Mutex
	db     *duck.DB
	idle   []*session // least recently used first
	closed bool
}

// New returns an engine. It starts nothing.
func New(config Config) *Engine {
	return &Engine{config: config, slots: NewSlots(config.Slots, config.Queue)}
}

func (e *Engine) open() (*duck.DB, error) {
	db, err := duck.Open(map[string]string{
		"memory_limit":            fmt.Sprintf("%dB", e.config.MemoryBytes),
		"temp_directory":          filepath.Join(e.config.SpillDir, "spill-"+rand.Text()),
		"max_temp_directory_size": fmt.Sprintf("%dB", 8*e.config.MemoryBytes),
		// This pass computes expressions on a column's minimum and maximum, and fails the
		// query if they throw. A date of 9999-12-31 would do that even where WHERE leaves it out.
		"disabled_optimizers": "statistics_propagation",
	})
	if err != nil {
		return nil, err
	}
	conn, err := db.Connect()
	if err == nil {
		defer conn.Close()
		dirs := make([]string, len(e.config.Dirs))
		for i, dir := range e.config.Dirs {
			dirs[i] = duck.String(dir)
		}
		// parquet_metadata_cache stays off. It keeps the footer of a file that is rewritten
		// in place at the same size and second, and then reads one column as another.
		err = conn.Exec(context.Background(), `
			SET GLOBAL TimeZone = 'UTC';
			SET GLOBAL Calendar = 'gregorian';
			SET GLOBAL lambda_syntax = 'ENABLE_SINGLE_ARROW';
			SET GLOBAL allowed_directories = [`+strings.Join(dirs, ", ")+`];
			SET GLOBAL enable_external_access = false;
			SET GLOBAL allowed_configs = ['errors_as_json', 'streaming_buffer_size', 'enable_optimizer'];
			SET GLOBAL lock_configuration = true`)
	}
	if err != nil {
		db.Close()
		return nil, err
	}
	return db, nil
}

// grace is how long a caller waits for an interrupted statement to stop. DuckDB
// does not look for an interrupt inside one scalar call, so after that the
// statement is left behind, holding its slot until it ends.
const grace = 250 * time.Millisecond

// A job is work running on a session, in a goroutine of its own.
type job struct {
	ctx  context.Context
	stop context.CancelCauseFunc
	done chan struct{}
	err  error // set before done closes
}

// start waits for a slot and starts work on one of owner's sessions.
func (e *Engine) start(ctx context.Context, owner string, timeout time.Duration, work func(context.Context, *session) error) (*job, error) {
	j := &job{done: make(chan struct{})}
	j.ctx, j.stop = context.WithCancelCause(ctx)
	deadline := time.AfterFunc(timeout, func() { j.stop(ErrTimeout) })
	if err := e.slots.Take(j.ctx); err != nil {
		deadline.Stop()
		j.stop(err)
		return nil, err
	}
	e.started.Add(1)
	go func() {
		defer close(j.done)
		defer e.slots.Free()
		defer deadline.Stop()
		defer e.watchMemory(j)()
		var s *session
		if s, j.err = e.session(owner); j.err == nil {
			j.err = s.attempt(j.ctx, work)
			e.release(s, j.err)
		}
	}()
	return j, nil
}

// wait returns the job's outcome, or why it was stopped.
func (j *job) wait() error {
	defer j.stop(context.Canceled)
	select {
	case <-j.done:
		return j.err
	case <-j.ctx.Done():
	}
	select {
	case <-j.done:
		return j.err
	case <-time.After(grace):
		return context.Cause(j.ctx)
	}
}

// session takes owner's most recently used connection, or opens one.
func (e *Engine) session(owner string) (*session, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.closed {
		return nil, ErrClosed
	}
	for i, s := range slices.Backward(e.idle) {
		if s.owner == owner {
			e.idle = slices.Delete(e.idle, i, i+1)
			return s, nil
		}
	}
	if err := e.ensureOpen(); err != nil {
		return nil, err
	}
	return newSession(e.db, owner)
}

func (e *Engine) ensureOpen() (err error) {
	if e.db == nil && !e.closed {
		e.db, err = e.open()
	}
	return err
}

// Warm starts the instance in the background, the first time that it is called.
func (e *Engine) Warm() {
	e.warming.Do(func() {
		go func() {
			e.mu.Lock()
			defer e.mu.Unlock()
			_ = e.ensureOpen() // the first statement tries again, and reports it
		}()
	})
}

// release keeps a session for reuse. After an internal error DuckDB may refuse
// every later statement, so the whole instance is dropped instead.
func (e *Engine) release(s *session, err error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if Broke(err) && s.db == e.db {
		e.drop()
	}
	if s.db != e.db || s.full() {
		s.close()
		return
	}
	if e.idle = append(e.idle, s); len(e.idle) > maxIdle {
		e.idle[0].close()
		e.idle = slices.Delete(e.idle, 0, 1)
	}
}

// Broke reports whether err ended the instance. A statement that was only
// running at the time can be tried again.
func Broke(err error) bool {
	var failure *duck.Error
	return errors.As(err, &failure) && (failure.Type == "INTERNAL" || failure.Type == "FATAL")
}

func (e *Engine) drop() {
	for _, s := range e.idle {
		s.close()
	}
	if e.db != nil {
		e.db.Close()
	}
	e.db, e.idle = nil, nil
}

// Close releases the instance once its running statements end.
func (e *Engine) Close() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.closed = true
	e.drop()
}
