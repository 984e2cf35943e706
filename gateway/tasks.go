package gateway

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/fair"
	"github.com/postern-sdk/postern/gateway/internal/worker"
)

// A Task is sealed work other than SQL, to be done in a worker that can open no file.
// Package sdk runs sealed scripts this way.
type Task struct {
	Kind string // as given to [ServeTasks]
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

// RunTask does a task for a sealed request, and returns its result. The error is an [*Error].
// Call it within [Access.Enqueue], which gives each caller its share.
func (a *Access) RunTask(ctx context.Context, t Task) ([]byte, error) {
	if !a.Sealed() {
		return nil, &Error{Code: CodeInvalid, Message: "an open request must not wait for the workers of sealed ones"}
	}
	spec := worker.Spec{Kind: taskPrefix + t.Kind, Setup: t.Setup, MemoryBytes: t.MemoryBytes}
	job := worker.Job{Spec: spec, Request: t.Request, Timeout: t.Timeout, Pace: a.gateway.pace.For(fair.WithCaller(ctx, a.caller()))}
	result, err := a.gateway.tasks.Do(ctx, job)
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
