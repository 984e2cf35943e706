package sdk

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/gateway"
)

// Sinks names where a [Run] may send. Make it with [To] or [ToModel].
type Sinks struct {
	names []string
	model io.Writer
}

// To names a run's sinks. The run sees only the grants that may flow to all of
// them. To send to the model, use [ToModel], which says where its text goes.
func To(sinks ...string) Sinks { return Sinks{names: sinks} }

// ToModel names the sink "llm", and any others. Each text sent to the model is
// written to w, followed by a newline.
func ToModel(w io.Writer, others ...string) Sinks {
	return Sinks{names: append(slices.Clone(others), gateway.LLM), model: w}
}

var errNoModel = errors.New("the model's text has nowhere to go")

func (s Sinks) toModel(text string) error {
	if s.model == nil {
		return errNoModel
	}
	_, err := io.WriteString(s.model, text+"\n")
	return err
}

// Run reads an input and hands it to fn, sealed. fn computes on it with
// [caps.Map] and sends it with package sinks. What it sends is delivered if it
// returns no error.
//
// Run waits, sealed or not, and tells its caller the true outcome: fn's own
// result or error, or an [*Error]. After a sealed run, keep both from the model.
func Run[T, R any](ctx context.Context, agent *Agent, input Input[T], to Sinks, fn func(caps.Cap, caps.Tagged[T]) (R, error)) (R, error) {
	ctx, done := agent.client.untilShutdown(ctx)
	defer done()
	var result, none R
	r, err := agent.decide("run", to.names, func(r *request) error {
		if input.load == nil {
			return &Error{Code: gateway.CodeInvalid, Message: "an input is empty", Hint: "make it with sdk.SQL or sdk.Plan"}
		}
		r.forHost = true
		return r.admit(ctx, agent, to.names, input.sources)
	})
	if err != nil {
		return none, err
	}
	err = r.finish(func() error {
		r.noteRunning()
		return input.load(ctx, r, r.queries, func(value T) (err error) {
			result, err = scope(ctx, r, to.toModel, value, fn)
			return err
		})
	})
	if err != nil {
		return none, err
	}
	return result, nil
}
