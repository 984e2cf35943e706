package fair

import (
	"context"
	"runtime"
	"time"
)

// A thread is the host's side of one sealed run.
type thread struct {
	spend   func(used time.Duration) (mayRun bool)
	counted time.Duration
}

type threadKey struct{}

// Ration runs work in the host, and counts the processor time of its goroutine against the
// ration of the caller of ctx. Work that is long must call [Rest] now and then.
func (p *Pace) Ration(ctx context.Context, work func(context.Context) error) error {
	runtime.LockOSThread() // the system counts time by threads
	defer runtime.UnlockOSThread()
	t := &thread{spend: p.For(ctx), counted: threadTime()}
	defer t.mayRun()
	ctx = context.WithValue(ctx, threadKey{}, t)
	Rest(ctx)
	return work(ctx)
}

// Rest waits until the caller's ration allows more, or ctx ends. It is for the goroutine
// that [Pace.Ration] runs work on, and outside such work it does nothing.
func Rest(ctx context.Context) {
	t, rationed := ctx.Value(threadKey{}).(*thread)
	for rationed && !t.mayRun() && ctx.Err() == nil {
		time.Sleep(20 * time.Millisecond)
	}
}

func (t *thread) mayRun() bool {
	before := t.counted
	t.counted = threadTime()
	return t.spend(max(t.counted-before, 0))
}
