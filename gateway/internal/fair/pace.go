package fair

import (
	"context"
	"maps"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// A Pace rations the processor to sealed work that runs at ordinary priority: in a worker
// that was starved at idle priority, or in the host, as when it writes rows as CSV.
//
// All the time that such work takes from open work is a signal, which a model can bring about
// by keeping the server busy. So while open requests are under way, each caller's sealed work
// gets a twenty-fifth of the machine, and can save up one second of all of it.
type Pace struct {
	open     atomic.Int64 // requests under way
	lastOpen atomic.Int64 // when one last ended, in nanoseconds since start

	mu sync.Mutex
	// paidOff has the moment at which each caller's ration will have made up for what it used.
	paidOff map[Caller]time.Time
}

const (
	ration = 25
	// lull is how long after an open request another is expected.
	lull = 100 * time.Millisecond
)

var start = time.Now().Add(-lull)

// Open notes an open request, until done is called.
func (p *Pace) Open() (done func()) {
	p.open.Add(1)
	return func() {
		p.lastOpen.Store(int64(time.Since(start)))
		p.open.Add(-1)
	}
}

// For returns a function that is told of the processor time that the caller of ctx
// has just used, and reports whether its work may go on now.
func (p *Pace) For(ctx context.Context) func(used time.Duration) bool {
	return func(used time.Duration) bool { return p.spend(callerOf(ctx), used, time.Now()) }
}

func (p *Pace) spend(caller Caller, used time.Duration, now time.Time) bool {
	if p.open.Load() == 0 && now.Sub(start)-time.Duration(p.lastOpen.Load()) > lull {
		return true
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	maps.DeleteFunc(p.paidOff, func(_ Caller, moment time.Time) bool { return moment.Before(now) })
	if p.paidOff == nil {
		p.paidOff = map[Caller]time.Time{}
	}
	moment, owes := p.paidOff[caller]
	if !owes {
		moment = now
	}
	p.paidOff[caller] = moment.Add(used * ration / time.Duration(runtime.GOMAXPROCS(0)))
	return p.paidOff[caller].Sub(now) < ration*time.Second
}
