package gateway

import (
	"context"
	"errors"

	"github.com/postern-sdk/postern/gateway/internal/fair"
	"github.com/postern-sdk/postern/gateway/internal/worker"
	"github.com/postern-sdk/postern/gateway/token"
)

// callerOf says whose share a token's requests come from. The claims are those of its
// first block, so a narrowed token counts with its parent.
func callerOf(tok *token.Token) fair.Caller {
	claims := tok.Claims()
	return fair.Caller{Principal: claims.Principal, OnBehalfOf: claims.OnBehalfOf}
}

func (a *Access) caller() fair.Caller { return callerOf(a.token) }

// InTurn waits for one of the caller's slots for scripts, and runs work in it.
// The work must depend on no sealed data, since open requests wait in the same line.
// Its context ends if the token is revoked or expires.
func (a *Access) InTurn(ctx context.Context, work func(context.Context) error) error {
	return a.inForeground(ctx, func(ctx context.Context) error {
		return inSlot(ctx, a.gateway.scripts.Join(ctx), work)
	})
}

// Enqueue takes a place in the line of sealed runs. Call the function that it returns
// once: it waits for the run's turn, and then does work as [Access.InTurn] does.
//
// Enqueue itself cannot fail, because how full the line is depends on sealed data.
// The work must leave nothing behind when it fails: on a busy machine it may be started over.
// It must read its queries on its own goroutine, whose use of the processor is rationed.
func (a *Access) Enqueue() func(ctx context.Context, work func(context.Context) error) error {
	ticket := a.gateway.sealedRuns.Join(fair.WithCaller(context.Background(), a.caller()))
	return func(ctx context.Context, work func(context.Context) error) error {
		return a.whileInForce(ctx, func(ctx context.Context) error {
			return inSlot(ctx, ticket, func(ctx context.Context) error {
				return a.gateway.pace.Ration(ctx, func(ctx context.Context) error { return worker.Repeatable(ctx, work) })
			})
		})
	}
}

func inSlot(ctx context.Context, ticket *fair.Ticket, work func(context.Context) error) error {
	defer ticket.Leave()
	switch err := ticket.Wait(ctx); {
	case errors.Is(err, fair.ErrBusy):
		return &Error{Code: CodeBusy, Message: "too many runs are under way or waiting", Hint: "try again shortly"}
	case err != nil:
		return canceled(ctx.Err())
	}
	return work(ctx)
}

// UseDisk counts bytes that are about to be written to the file or folder at path
// against the caller's share of that disk. They count until they are gone from there.
// If they do not fit, the error has [CodeLimit].
func (a *Access) UseDisk(path string, bytes int64) error {
	if a.lane().disk.Add(fair.WithCaller(context.Background(), a.caller()), path, bytes) != nil {
		return diskFailure()
	}
	return nil
}

// UseDiskForRecord is like [Access.UseDisk] for the little that a request leaves at path even if it
// is refused or fails. Sealed says whether it is left, or how large it is, depends on sealed data.
// It counts for up to an hour, and may go somewhat past the caller's share.
func (g *Gateway) UseDiskForRecord(tok *token.Token, sealed bool, path string, bytes int64) error {
	disk := g.open.disk
	if sealed {
		disk = g.sealed.disk
	}
	if disk.AddOverhead(fair.WithCaller(context.Background(), callerOf(tok)), path, bytes) != nil {
		return &Error{
			Code:    CodeLimit,
			Message: "this caller's requests have used up its share of the disk",
			Hint:    "try again in an hour, or ask the operator to free some space",
		}
	}
	return nil
}

func diskFailure() *Error {
	return &Error{
		Code:    CodeLimit,
		Message: "the request needs more of the disk than this caller's share",
		Hint:    "select fewer rows or columns, or ask the operator to remove old files or free some space",
	}
}
