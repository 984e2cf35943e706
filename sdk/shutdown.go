package sdk

import (
	"context"
	"errors"
	"time"

	"github.com/postern-sdk/postern/gateway"
)

// Close turns new requests away, waits for those under way and for sealed runs
// in the background, and flushes the audit log. To wait less, use [Client.Shutdown].
func (c *Client) Close() error { return c.Shutdown(context.Background()) }

// stoppingTime is how long stopped requests get to record their outcomes.
const stoppingTime = 2 * time.Second

// Shutdown is [Client.Close] with a deadline. Once ctx ends, it stops the requests
// that are left, and returns ctx's error. Each gets the outcome "canceled", and a
// sealed one a FAILED file.
//
// It does not wait for a callback of the host's that goes on regardless. The next
// [Open] gives that run its outcome.
func (c *Client) Shutdown(ctx context.Context) error {
	c.mu.Lock()
	if !c.closed {
		c.closed = true
		go func() {
			c.requests.Wait()
			close(c.drained)
		}()
	}
	c.mu.Unlock()

	var late error
	select {
	case <-c.drained:
	case <-c.released:
	case <-ctx.Done():
		late = ctx.Err()
		c.stopRequests()
		select {
		case <-c.drained:
		case <-time.After(stoppingTime):
		}
	}
	var err error
	c.releasing.Do(func() {
		defer close(c.released)
		err = errors.Join(c.audit.Close(), c.sandbox.Close(), c.gateway.Close())
		c.journal.Close()
	})
	return errors.Join(late, err)
}

// enter counts a request in, unless the client is closed.
func (c *Client) enter() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return &Error{Code: gateway.CodeCanceled, Message: "the client is closed"}
	}
	c.requests.Add(1)
	return nil
}

// untilShutdown returns a context that also ends when [Client.Shutdown] runs out of time.
func (c *Client) untilShutdown(ctx context.Context) (_ context.Context, done func()) {
	ctx, cancel := context.WithCancel(ctx)
	unlink := context.AfterFunc(c.running, cancel)
	return ctx, func() {
		unlink()
		cancel()
	}
}
