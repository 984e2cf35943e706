package gateway

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/fair"
	"github.com/postern-sdk/postern/gateway/internal/worker"
)

// A Task is work other than SQL, to be done in a worker that can open no file.
// Package sdk runs sealed scripts this way, and strips their types.
type Task struct {
	Kind string // as given to [ServeTasks]
	// SeesNoData marks a task whose result anyone may learn. Its workers are apart from the sealed ones.
	SeesNoData bool
	// Setup is what the worker starts with. One worker may do several tasks that have the same.
	Setup       string
	Request     []byte
	Timeout     time.Duration
	MemoryBytes int64
}

// ServeTasks says how a kind of task is done. Call it from an init function: in a worker
// of that kind it never returns. Start runs before the worker is confined.
func ServeTasks(kind string, start func(setup string) (do func(context.Context, []byte) []byte, _ error)) {
	worker.Register(taskPrefix+kind, func(setup, _ string) (worker.Service, error) {
		do, err := start(setup)
		return taskService(do), err
	})
}

const taskPrefix = "task "

type taskService func(context.Context, []byte) []byte

func (do taskService) Do(ctx context.Context, request []byte, _ *worker.Host) (result []byte, spent bool) {
	return do(ctx, request), false
}

func (taskService) Close() {}

// RunTask does a task, and returns its result. The error is an [*Error]. So that each caller gets its share,
// call it within [Access.InTurn] if the task sees no data, and otherwise within [Access.Enqueue].
func (a *Access) RunTask(ctx context.Context, t Task) ([]byte, error) {
	spec := worker.Spec{Kind: taskPrefix + t.Kind, Setup: t.Setup, MemoryBytes: t.MemoryBytes}
	job := worker.Job{Spec: spec, Request: t.Request, Timeout: t.Timeout}
	pool := a.gateway.openTasks
	if !t.SeesNoData {
		if !a.Sealed() {
			return nil, &Error{Code: CodeInvalid, Message: "an open request must not wait for the workers of sealed ones"}
		}
		pool, job.Pace = a.gateway.sealedTasks, a.gateway.pace.For(fair.WithCaller(ctx, a.caller()))
	}
	result, err := pool.Do(ctx, job)
	switch {
	case err == nil:
		return result, nil
	case errors.Is(err, worker.ErrTimeout):
		return nil, &Error{Code: CodeTimeout, Message: fmt.Sprintf("the %s ran past its time limit of %v", t.Kind, t.Timeout)}
	case errors.Is(err, worker.ErrMemory):
		return nil, &Error{Code: CodeMemory, Message: fmt.Sprintf("the %s ran past its memory limit", t.Kind)}
	}
	return nil, a.engineFailure(ctx, err)
}
