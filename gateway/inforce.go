package gateway

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/fair"
	"github.com/postern-sdk/postern/gateway/token"
)

// recheckEvery is how often a token is tested while it has work under way. A workspace
// takes up to 250 ms to see a revocation, and a worker as long to be killed.
const recheckEvery = 200 * time.Millisecond

// whileInForce runs work on the caller's share. If the token is revoked or expires
// meanwhile, the work's context ends, and the error is the refusal.
func (a *Access) whileInForce(ctx context.Context, work func(context.Context) error) error {
	lapsed, unwatch := a.gateway.watch(a.token)
	defer unwatch()
	watched, stop := context.WithCancel(fair.WithCaller(ctx, a.caller()))
	defer stop()
	defer context.AfterFunc(lapsed, stop)()

	err := work(watched)
	if refusal, isLapsed := errors.AsType[*Error](context.Cause(lapsed)); isLapsed && err != nil {
		own := *refusal // the token's other requests have it too
		return &own
	}
	return err
}

// inForeground is [Access.whileInForce] for work that the caller waits for, and so can time.
func (a *Access) inForeground(ctx context.Context, work func(context.Context) error) error {
	defer a.gateway.pace.Open()()
	return a.whileInForce(ctx, work)
}

// watches has one watch for each token with work under way, however much that is.
type watches struct {
	mu      sync.Mutex
	byToken map[*token.Token]*watch
}

type watch struct {
	lapsed context.Context
	users  int
	timer  *time.Timer
}

// watch returns a context that ends, with the refusal as its cause, once a token is no longer in force.
func (g *Gateway) watch(tok *token.Token) (lapsed context.Context, unwatch func()) {
	all := &g.watches
	all.mu.Lock()
	defer all.mu.Unlock()
	w := all.byToken[tok]
	// A list of revocations that could not be read a moment ago may be readable again.
	if w == nil || w.lapsed.Err() != nil {
		w = g.newWatch(tok)
		all.byToken[tok] = w
	}
	w.users++
	return w.lapsed, func() {
		all.mu.Lock()
		defer all.mu.Unlock()
		if w.users--; w.users > 0 {
			return
		}
		w.timer.Stop()
		if all.byToken[tok] == w {
			delete(all.byToken, tok)
		}
	}
}

func (g *Gateway) newWatch(tok *token.Token) *watch {
	lapsed, lapse := context.WithCancelCause(context.Background())
	w := &watch{lapsed: lapsed}
	w.timer = time.AfterFunc(recheckEvery, func() {
		// The host's own function may panic, and nobody could recover from that here.
		err := unreadable("revocation list")
		defer func() {
			_ = recover()
			g.watches.mu.Lock()
			defer g.watches.mu.Unlock()
			if err != nil {
				lapse(err)
			} else if w.users > 0 {
				w.timer.Reset(recheckEvery)
			}
		}()
		err = g.inForce(tok)
	})
	return w
}
