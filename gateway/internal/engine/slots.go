package engine

import (
	"context"
	"sync/atomic"
)

// Slots bounds the work that runs at once, and the work that waits to.
type Slots struct {
	taken   chan struct{}
	waiting atomic.Int64
	queue   int64
}

// NewSlots returns so many slots, with so many places to wait for one.
func NewSlots(slots, queue int) *Slots {
	return &Slots{taken: make(chan struct{}, slots), queue: int64(queue)}
}

// Take waits for a slot. It fails with [ErrBusy] if there is no place to wait.
func (s *Slots) Take(ctx context.Context) error {
	select {
	case s.taken <- struct{}{}:
		return nil
	default:
	}
	defer s.waiting.Add(-1)
	if s.waiting.Add(1) > s.queue {
		return ErrBusy
	}
	select {
	case s.taken <- struct{}{}:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Free gives a slot back.
func (s *Slots) Free() { <-s.taken }
