package gateway

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/engine"
	"github.com/postern-sdk/postern/gateway/internal/extract"
	"github.com/postern-sdk/postern/gateway/internal/fair"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/sqlgate"
	"github.com/postern-sdk/postern/gateway/internal/worker"
	"github.com/postern-sdk/postern/gateway/table"
)

func (a *Access) gateFailure(ctx context.Context, err error) error {
	var refusal *sqlgate.Refusal
	switch {
	case !errors.As(err, &refusal):
		return a.engineFailure(ctx, err)
	case refusal.Table != "":
		return a.unknownTable(ctx, refusal.Table)
	case refusal.Syntax:
		return &Error{Code: CodeSyntax, Message: refusal.Reason, Hint: refusal.Hint}
	default:
		return &Error{Code: CodeNotAllowed, Message: refusal.Reason, Hint: refusal.Hint}
	}
}

// bindFailure passes on what the engine said about stubs.
func (q *Query) bindFailure(ctx context.Context, err error) error {
	var failure *duck.Error
	if !errors.As(err, &failure) || engine.Broke(err) || engine.OutOfMemory(err) {
		return q.access.engineFailure(ctx, err)
	}
	if qualifier, column, missing := q.missingIn(failure); missing {
		return q.unknownColumn(ctx, qualifier, column)
	}
	return q.invalid(failure)
}

func (q *Query) invalid(onStubs *duck.Error) error {
	message := strings.Join(strings.Fields(fmt.Sprintf("%.1000s", onStubs.Message)), " ")
	message, _, _ = strings.Cut(message, ", or SET ") // which the gate would refuse
	message, _, _ = strings.Cut(message, " Use TRY(") // which would hide the mistake in NULLs
	return &Error{Code: CodeInvalid, Message: message + sqlgate.Place(q.sql, onStubs.Fields["position"])}
}

// dataFailures gives fixed words for each way in which an expression can fail
// on a value. The engine's own words quote the value. None advises wrapping an
// expression in TRY, which would silently drop the failing rows from a sum.
var dataFailures = map[string]string{
	"Conversion": "a value could not be converted to the type asked for; cast to a wider type, or find such rows " +
		"with WHERE x IS NOT NULL AND TRY_CAST(x AS …) IS NULL and handle them, since a sum would silently leave them out",
	"Out of Range": "a value was out of range for its type or function; cast it to a wider type first, " +
		"such as DECIMAL(38,4), HUGEINT or DOUBLE",
	"Divide by Zero": "a value was divided by zero; divide by NULLIF(x, 0)",
	"Invalid Input": "a value did not suit its use, as in a division by zero, a malformed date or JSON text, " +
		"or a subquery with several rows; find such rows and handle them, as with NULLIF(x, 0) or json_valid(x)",
	"Syntax":          "a pattern was malformed; check that none ends in its ESCAPE character",
	"Not implemented": "the engine cannot compute or return one of the values; cast it to another type, such as VARCHAR or JSON",
}

// runFailure never passes on what the engine said about the lake: that can
// quote a cell, a path or a view's definition.
func (q *Query) runFailure(ctx context.Context, err error) error {
	if worded, ok := errors.AsType[*Error](err); ok {
		return worded
	}
	if changed, ok := errors.AsType[changedTables](err); ok {
		return changed.failure()
	}
	var failure *duck.Error
	if !errors.As(err, &failure) || engine.Broke(err) || engine.OutOfMemory(err) {
		return q.access.engineFailure(ctx, err)
	}
	// If the query fails on stubs too, the fault is its own and can be spelled out.
	// Not so for sealed work, which must leave no trace on what open work shares.
	var onStubs *duck.Error
	if !q.access.Sealed() && errors.As(q.tryOnStubs(ctx), &onStubs) && onStubs.Type == failure.Type {
		return q.invalid(onStubs)
	}
	if words, ok := dataFailures[failure.Type]; ok {
		return &Error{Code: CodeData, Message: "the query failed on the data: " + words}
	}
	// Nothing is left but a damaged file.
	var tables changedTables
	for _, v := range q.views {
		tables = append(tables, v.stored.Name)
		q.access.gateway.lake.Invalidate(v.stored.Name)
	}
	return tables.failure()
}

func (q *Query) tryOnStubs(ctx context.Context) error {
	rows, err := q.access.gateway.stubs.Run(ctx, q.onStubs())
	if err != nil {
		return err
	}
	defer rows.Close()
	_, err = rows.Next()
	return err
}

// engineFailure words the failures that are no fault of the query's text.
func (a *Access) engineFailure(ctx context.Context, err error) error {
	limits := a.gateway.config.Limits
	unstarted, cannotStart := errors.AsType[*worker.StartError](err)
	switch {
	case ctx.Err() != nil && errors.Is(err, context.Cause(ctx)) && !errors.Is(err, worker.ErrTimeout): // which may be any error of the caller's
		return canceled(ctx.Err())
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return canceled(err)
	case errors.Is(err, worker.ErrTimeout):
		return &Error{Code: CodeTimeout, Message: fmt.Sprintf("the query ran past its time limit of %v", a.lane().timeout), Hint: "filter or aggregate earlier, check that each join has a condition, and join the smallest results first"}
	case engine.OutOfMemory(err):
		return &Error{Code: CodeMemory, Message: fmt.Sprintf("the query ran past the memory limit of %d MiB", limits.MemoryBytes>>20), Hint: "filter or aggregate earlier, and select fewer columns"}
	case errors.Is(err, fair.ErrBusy):
		return &Error{Code: CodeBusy, Message: "too many queries are running or waiting", Hint: "try again shortly"}
	case errors.Is(err, table.ErrTooLarge):
		return &Error{Code: CodeLimit, Message: "the result's cells are too large", Hint: "shorten them, as with left(x, 1000)", Err: table.ErrTooLarge}
	case errors.Is(err, fair.ErrDisk):
		return diskFailure()
	case cannotStart:
		a.gateway.config.Warn(unstarted.Error())
		return &Error{Code: CodeInternal, Message: "no worker process can start", Hint: "the operator can see why with `postern check`"}
	case errors.Is(err, worker.ErrClosed):
		return &Error{Code: CodeCanceled, Message: "the gateway is closed"}
	default:
		return &Error{Code: CodeInternal, Message: "the worker that ran the request crashed, and has been replaced", Hint: "try again, or write the query another way"}
	}
}

func canceled(err error) error {
	return &Error{Code: CodeCanceled, Message: "the request was stopped: " + err.Error(), Err: err}
}

// lakeFailure names the file and the cause, and leaves out the operator's detail.
func (a *Access) lakeFailure(ctx context.Context, name string, err error) error {
	if ctx.Err() != nil {
		return canceled(ctx.Err())
	}
	failure := a.sourceFailure(name, err)
	failure.Hint = "the operator can see more with `postern check`"
	return failure
}

// releaseFailure words what went wrong with an extract. DuckDB's own words may
// quote a hidden cell, so they are never passed on.
func (q *Query) releaseFailure(ctx context.Context, name string, err error) error {
	failure, fromEngine := errors.AsType[*duck.Error](err)
	_, fromSource := errors.AsType[*fault.Error](err)
	_, fromDisk := errors.AsType[*fs.PathError](err)
	switch {
	case errors.Is(err, extract.ErrChanged):
		return changedTables{name}
	case engine.Broke(err):
		return err
	case fromSource:
		return q.access.sourceFailure(name, err)
	case errors.Is(err, extract.ErrTimeout):
		return &Error{
			Code:    CodeTimeout,
			Message: fmt.Sprintf("extracting the granted part of %q ran past its time limit of %v", name, q.access.lane().extracts.Timeout),
			Hint:    "select fewer columns, and compare some with constants in WHERE",
		}
	case fromDisk, fromEngine && failure.Type == "IO":
		return &Error{
			Code:    CodeLake,
			Message: fmt.Sprintf("the table %q cannot be read, or its rows cannot be written to the gateway's cache", name),
			Hint:    "the operator should check the disk's free space and permissions",
		}
	case fromEngine && !engine.OutOfMemory(err):
		return changedTables{name}.failure()
	}
	return q.access.engineFailure(ctx, err)
}

// sourceFailure passes on why a source would not give a table or its rows.
func (a *Access) sourceFailure(name string, err error) *Error {
	failure := &Error{Code: CodeLake, Message: fmt.Sprintf("the table %q cannot be read", name)}
	cause, ok := errors.AsType[*fault.Error](err)
	if !ok {
		return failure
	}
	failure.Message, failure.Hint = failure.Message+": "+cause.Error(), cause.Hint
	switch limits := a.gateway.config.Limits; cause.Reason {
	case fault.BadGrant:
		failure.Code = CodePolicy
	case fault.TooMuch:
		failure.Code = CodeLimit
		failure.Message = fmt.Sprintf("the query needs more of %q %s than the limit of %d rows or %d MiB",
			name, cause.Cause, limits.StreamRows, limits.StreamBytes>>20)
	}
	return failure
}
