// Package fair is the scheduler. It shares slots, places to wait and the disk
// among callers, so that no one of them can take all of any.
//
// Open and sealed work never share a [Line] or a [Disk]. How much sealed work holds
// depends on sealed data, and so must not change what an open request gets.
package fair

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/worker"
)

// ErrBusy means that there was no place to wait.
var ErrBusy = errors.New("too much work is waiting")

// A Caller is one party to the shares. The zero Caller is the operator.
type Caller struct{ Principal, OnBehalfOf string }

type callerKey struct{}

// WithCaller says whose share the work under ctx comes from.
func WithCaller(ctx context.Context, caller Caller) context.Context {
	return context.WithValue(ctx, callerKey{}, caller)
}

func callerOf(ctx context.Context) Caller {
	caller, _ := ctx.Value(callerKey{}).(Caller)
	return caller
}

// A Line has slots to work in, and places to wait for one. It keeps two rules.
//
// A caller gets a slot only while it holds fewer than are free. Of eight slots, the
// first caller can take four, a second two, and a third one.
//
// When the places run out, the caller who has most of them loses its newest.
type Line struct {
	mu         sync.Mutex
	freeSlots  int
	freePlaces int
	held       map[Caller]int
	queues     []*queue // the one that was served longest ago comes first
}

// A queue holds one caller's waiting tickets, the oldest first. It is never empty.
type queue struct {
	caller  Caller
	tickets []*Ticket
}

// NewLine returns a line with so many slots, and so many places to wait.
func NewLine(slots, places int) *Line {
	return &Line{freeSlots: slots, freePlaces: places, held: map[Caller]int{}}
}

// A Ticket is a place in a line, and later a slot. Its holder must call [Ticket.Leave].
type Ticket struct {
	line    *Line
	caller  Caller
	decided chan struct{} // closes when it gets a slot, or loses its place
	hasSlot bool
}

// Join takes a place for the caller that ctx names. It does not wait.
func (l *Line) Join(ctx context.Context) *Ticket {
	t := &Ticket{line: l, caller: callerOf(ctx), decided: make(chan struct{})}
	l.mu.Lock()
	defer l.mu.Unlock()
	own := l.queueOf(t.caller)
	if own == nil {
		own = &queue{caller: t.caller}
		l.queues = append(l.queues, own)
	}
	own.tickets = append(own.tickets, t)
	l.freePlaces--
	l.giveSlots()

	if l.freePlaces < 0 {
		longest := own
		for _, q := range l.queues {
			if len(q.tickets) > len(longest.tickets) {
				longest = q
			}
		}
		l.dequeue(longest.tickets[len(longest.tickets)-1])
	}
	return t
}

// Wait returns nil once the ticket has a slot, and [ErrBusy] if it lost its place.
func (t *Ticket) Wait(ctx context.Context) error {
	select {
	case <-t.decided:
	case <-ctx.Done():
	}
	if cause := context.Cause(ctx); cause != nil {
		return cause
	}
	if !t.hasSlot {
		return ErrBusy
	}
	return nil
}

// WaitAtMost is [Ticket.Wait] that gives up after a while, with [worker.ErrTimeout].
func (t *Ticket) WaitAtMost(ctx context.Context, patience time.Duration) error {
	select {
	case <-t.decided: // as it mostly is, which spares a timer
	default:
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, patience, worker.ErrTimeout)
		defer cancel()
	}
	return t.Wait(ctx)
}

// Leave gives up the ticket's slot or place.
func (t *Ticket) Leave() {
	l := t.line
	l.mu.Lock()
	defer l.mu.Unlock()
	if !t.hasSlot {
		l.dequeue(t)
		return
	}
	t.hasSlot = false
	l.freeSlots++
	if l.held[t.caller]--; l.held[t.caller] == 0 {
		delete(l.held, t.caller)
	}
	l.giveSlots()
}

// OthersWait reports whether any caller but that of ctx is waiting for a slot.
func (l *Line) OthersWait(ctx context.Context) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.ContainsFunc(l.queues, func(q *queue) bool { return q.caller != callerOf(ctx) })
}

// giveSlots serves the callers who hold least. Among equals it goes round in turn.
func (l *Line) giveSlots() {
	for {
		var next *queue
		for _, q := range l.queues {
			if next == nil || l.held[q.caller] < l.held[next.caller] {
				next = q
			}
		}
		if next == nil || l.held[next.caller] >= l.freeSlots {
			return
		}
		l.forget(next)
		l.queues = append(l.queues, next)

		l.freeSlots--
		l.held[next.caller]++
		next.tickets[0].hasSlot = true
		l.dequeue(next.tickets[0])
	}
}

// dequeue ends a ticket's wait, if it is still waiting.
func (l *Line) dequeue(t *Ticket) {
	q := l.queueOf(t.caller)
	if q == nil {
		return
	}
	i := slices.Index(q.tickets, t)
	if i < 0 {
		return
	}
	if q.tickets = slices.Delete(q.tickets, i, i+1); len(q.tickets) == 0 {
		l.forget(q)
	}
	l.freePlaces++
	close(t.decided)
}

func (l *Line) queueOf(caller Caller) *queue {
	for _, q := range l.queues {
		if q.caller == caller {
			return q
		}
	}
	return nil
}

func (l *Line) forget(q *queue) {
	l.queues = slices.DeleteFunc(l.queues, func(other *queue) bool { return other == q })
}
