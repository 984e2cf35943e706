package sdk

import (
	"context"
	"errors"
	"runtime/debug"
	"time"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/gateway/token"
)

// An Outcome is how a run ended. It is for the host: if Sealed is set, keep all but RunID and URL from the model.
type Outcome struct {
	RunID string
	// URL is the run's page in the inbox, if it has one.
	URL string
	// Claims says whose run it was. Of a run whose process died, only the principal is known.
	Claims token.Claims
	Sinks  []string
	Sealed bool
	// Err is nil if the run went well.
	Err error
	// Receipts has one for each message that went out.
	Receipts []caps.Receipt
	Duration time.Duration
}

// tellHost calls the hooks of [WithRunEnded]. One that panics must not end the process, which a model would notice.
func (c *Client) tellHost(outcome Outcome) {
	for _, hook := range c.runEnded {
		func() {
			defer func() {
				if recover() != nil {
					c.logger.Error("a hook for the end of a run panicked", "run_id", outcome.RunID, "stack", string(debug.Stack()))
				}
			}()
			hook(outcome)
		}()
	}
}

type tokenKey struct{}

// ClaimsOf tells a sink whose run it serves. Give it the context that the sink was called with.
func ClaimsOf(ctx context.Context) (_ token.Claims, ok bool) {
	tok, ok := ctx.Value(tokenKey{}).(*token.Token)
	if !ok {
		return token.Claims{}, false
	}
	return tok.Claims(), true
}

// A sealedOutcome marks an error that depends on sealed data, so that [ToolFailure] does not word it.
type sealedOutcome struct{ error }

func (e sealedOutcome) Unwrap() error { return e.error }

// markSealed keeps an error's type and words, which programs may rely on.
func markSealed(sealed bool, err error) error {
	if _, isWorded := errors.AsType[*Error](err); !sealed || !isWorded {
		return err // ToolFailure words no other kind
	}
	if failure, isDirect := err.(*Error); isDirect { //nolint:errorlint // a wrapped one is the next case
		marked := *failure
		marked.Err = sealedOutcome{failure}
		return &marked
	}
	return sealedOutcome{err}
}
