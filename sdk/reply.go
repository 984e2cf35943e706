package sdk

import (
	"context"
	"runtime/debug"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/gateway"
)

// A Reply is what a model may be told of a request.
//
// For a sealed request that is the reply's JSON, which depends on the request
// and the schema alone, apart from the random id. It says nothing of rows,
// sizes or file names, nor whether the run fails: each could spell out a secret.
type Reply struct {
	RunID    string   `json:"run_id"`
	Sinks    []string `json:"sinks"`
	Warnings []string `json:"warnings"`
	// URL is the run's page in the inbox, if there is an inbox and the run has a file sink. It grants nothing.
	URL string `json:"url,omitempty"`

	// Sealed means that the request did not name the model.
	Sealed bool `json:"-"`
	// Output holds each text that an open request sent to the model.
	Output []string `json:"output,omitempty"`

	// wait is a function so that printing a Reply cannot show the outcome.
	wait func(context.Context) ([]caps.Receipt, error)
}

// Wait waits for the request to end, and returns its true outcome. That is for
// the host: after a sealed request, keep it from the model.
func (r *Reply) Wait(ctx context.Context) ([]caps.Receipt, error) { return r.wait(ctx) }

// answer does the work of an open request, and then replies. To a sealed one it
// replies first, since a model can time a call, and works in the background.
func (r *request) answer(ctx context.Context, warnings []string, work func(ctx context.Context, toModel func(string) error) error) (*Reply, error) {
	r.ours = true
	var outcome error
	done := make(chan struct{})
	reply := &Reply{RunID: r.id, Sinks: r.access.Sinks(), Warnings: append([]string{}, warnings...), Sealed: r.access.Sealed()}
	reply.URL = r.client.urlOf(r.id, reply.Sinks)
	reply.wait = func(ctx context.Context) ([]caps.Receipt, error) {
		select {
		case <-done:
		case <-ctx.Done():
		}
		select {
		case <-done: // even if ctx has ended too
			return r.receipts, outcome
		default:
			return nil, markSealed(reply.Sealed, canceled(ctx.Err()))
		}
	}

	if !reply.Sealed {
		close(done)
		err := r.finish(func() error {
			r.noteRunning()
			return work(ctx, func(text string) error {
				reply.Output = append(reply.Output, text)
				return nil
			})
		})
		if err != nil {
			return nil, err
		}
		return reply, nil
	}

	// How full the line is depends on how long earlier runs took, and so on their
	// data. A full line therefore fails the run, and does not change the reply.
	inTurn := r.access.Enqueue()
	go func() {
		defer close(done)
		ctx, stop := r.client.untilShutdown(context.WithoutCancel(ctx))
		defer stop()
		defer func() { // the end of the process would tell the model how the run went
			if recover() != nil {
				r.client.logger.Error("a sealed run panicked", "run_id", r.id, "stack", string(debug.Stack()))
				outcome = markSealed(true, &Error{Code: gateway.CodeInternal, Message: "the run panicked"})
			}
		}()
		outcome = r.finish(func() error {
			return inTurn(ctx, func(ctx context.Context) error {
				r.noteRunning()
				r.rows = 0 // this may be a second start
				return work(ctx, nil)
			})
		})
	}()
	return reply, nil
}
