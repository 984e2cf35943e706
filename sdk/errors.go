package sdk

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/sandbox"
	"github.com/postern-sdk/postern/sinks"
)

// An Error is why a request gave no result: a stable code, a sentence and a
// hint. It holds no cell, except that a script in an open run may put what the
// model could have anyway into its own error.
type Error = gateway.Error

// ErrRefused matches, with errors.Is, a request that asked for what it may not have.
var ErrRefused = gateway.ErrRefused

// The codes that this package adds to those of package gateway.
const (
	CodeScript   gateway.Code = "script"   // a script did not compile, or threw
	CodeSandbox  gateway.Code = "sandbox"  // the sandbox could not be built or loaded
	CodeCallback gateway.Code = "callback" // a Run callback or a Map function failed
	CodeDelivery gateway.Code = "delivery" // a sink failed
	CodeAudit    gateway.Code = "audit"    // the audit log could not be written
	// CodeInterrupted is the outcome of a run whose process died.
	CodeInterrupted gateway.Code = "interrupted"
)

func canceled(err error) *Error {
	return &Error{Code: gateway.CodeCanceled, Message: "the request was stopped: " + err.Error(), Err: err}
}

// codeOf gives the fixed code that the audit log records for err.
func codeOf(err error) gateway.Code {
	if err == nil {
		return ""
	}
	if failure, ok := errors.AsType[*Error](err); ok {
		return failure.Code
	}
	return CodeCallback
}

// explain words the outcome of a scope. cause is what a failed Tagged held. It
// is looked at only if no function of the host's could have made it, and passed
// on only if it is of a kind known to be safe. A callback's own error is kept.
func (r *request) explain(ctx context.Context, err, cause error) error {
	if errors.Is(err, caps.ErrFailed) && r.ours {
		if failure, ok := errors.AsType[*sandbox.Error](cause); ok && !errors.Is(cause, context.Canceled) {
			return scriptFailure(failure, r.access.Sealed())
		}
		if failure, ok := errors.AsType[*Error](cause); ok {
			return failure
		}
		for _, known := range []error{table.ErrTooLarge, context.Canceled, context.DeadlineExceeded} {
			if errors.Is(cause, known) {
				err = known
			}
		}
	}
	if limit, ok := errors.AsType[sinks.FormatLimit](cause); ok && errors.Is(err, caps.ErrFailed) {
		return &Error{Code: gateway.CodeLimit, Message: limit.Error(), Err: errors.Join(err, limit)}
	}
	for _, slip := range []error{table.ErrColumn, table.ErrConsumed, sinks.ErrFormat} {
		if errors.Is(err, caps.ErrFailed) && errors.Is(cause, slip) { // its fixed words, and nothing that wraps them
			return &Error{Code: CodeCallback, Message: slip.Error(), Err: errors.Join(err, slip)}
		}
	}
	undelivered, _ := errors.AsType[*caps.DeliveryError](err)
	switch _, worded := errors.AsType[*Error](err); {
	case errors.Is(err, errNoModel):
		return &Error{Code: gateway.CodeInvalid, Message: errNoModel.Error(), Hint: "name the sink with sdk.ToModel(w)", Err: err}
	case undelivered != nil:
		return r.deliveryFailure(undelivered, err)
	case err == nil || worded:
		return err
	case (r.ours || ctx.Err() != nil) && (errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)):
		return canceled(err)
	case errors.Is(err, table.ErrTooLarge):
		return &Error{Code: gateway.CodeLimit, Message: "the result is too large to hold", Hint: "select fewer rows or columns, aggregate in SQL, or send the query itself to a file", Err: err}
	case errors.Is(err, caps.ErrLimit):
		return &Error{Code: gateway.CodeLimit, Message: "the request went " + strings.TrimPrefix(err.Error(), "caps: "), Err: err}
	case errors.Is(err, caps.ErrSink):
		return &Error{Code: gateway.CodeInvalid, Message: err.Error(), Err: err}
	case errors.Is(err, caps.ErrFailed), errors.Is(err, caps.ErrScope):
		return &Error{Code: CodeCallback, Message: err.Error(), Err: err}
	}
	return err
}

// deliveryFailure gives the sink's own words to the host. They may name a path,
// so when the error is for a model, they go to the operator's log instead.
func (r *request) deliveryFailure(undelivered *caps.DeliveryError, err error) error {
	if overShare, ok := errors.AsType[*Error](undelivered.Err); ok && overShare.Code == gateway.CodeLimit {
		return &Error{Code: CodeDelivery, Message: overShare.Message, Hint: overShare.Hint, Err: err}
	}
	failure := &Error{Code: CodeDelivery, Message: fmt.Sprintf("the sink %q did not take the delivery", undelivered.Sink), Hint: undelivered.Err.Error(), Err: err}
	if r.ours && !r.access.Sealed() && !errors.Is(err, sinks.ErrName) {
		r.client.logger.Error("a delivery failed", "run_id", r.id, "cause", undelivered)
		failure.Hint = "the operator can find the cause in the log"
	}
	if undelivered.Places != nil {
		failure.Message += ", after these of the run's messages had gone out: " + describePlaces(undelivered.Places)
	}
	return failure
}

// describePlaces counts from 1, and joins neighbours, as in "1 to 4, 7".
func describePlaces(places []int) string {
	places = slices.Sorted(slices.Values(places))
	var spans []string
	for first := 0; first < len(places); {
		last := first
		for last+1 < len(places) && places[last+1] == places[last]+1 {
			last++
		}
		span := strconv.Itoa(places[first] + 1)
		if last > first {
			span += " to " + strconv.Itoa(places[last]+1)
		}
		spans, first = append(spans, span), last+1
	}
	return strings.Join(spans, ", ")
}

var sandboxCodes = map[sandbox.Code]gateway.Code{
	sandbox.CodeTimeout: gateway.CodeTimeout, sandbox.CodeMemory: gateway.CodeMemory,
	sandbox.CodeLimit: gateway.CodeLimit, sandbox.CodeUnavailable: CodeSandbox,
}

// scriptFailure keeps a sealed script's own words, which may spell out a cell,
// from the host as well as from the model.
func scriptFailure(failure *sandbox.Error, sealed bool) *Error {
	code, ok := sandboxCodes[failure.Code]
	if !ok {
		code = CodeScript
	}
	if sealed {
		return &Error{Code: code, Message: "the sealed script failed (" + string(code) + ")", Hint: "its rehearsal, in the reply's warnings, may show why"}
	}
	message := failure.Message
	// How far a script had come when its time ran out is a stopwatch, which a model must not have.
	if len(failure.Logs) > 0 && failure.Code != sandbox.CodeTimeout {
		message += "\nlogged before that:\n" + strings.Join(failure.Logs, "\n")
	}
	return &Error{Code: code, Message: message, Err: failure}
}
