package sdk

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/gateway/token"
	"github.com/postern-sdk/postern/sdk/internal/audit"
	"github.com/postern-sdk/postern/sdk/internal/runs"
	"github.com/postern-sdk/postern/sinks"
)

// A request is one call, from its decision to its outcome. Every call takes the
// same three steps: decide, which reads no data; scope, the only way out for
// data; and finish.
type request struct {
	client  *Client
	token   *token.Token // nil if it did not verify
	id      string
	start   time.Time
	record  audit.Record
	asked   runs.Request // the parts that the record lacks
	access  *gateway.Access
	queries []*gateway.Query
	// ours means that the functions run on sealed values are this package's own.
	ours bool
	// forHost means that the host's own code chooses each message.
	forHost bool

	rows     int64
	receipts []caps.Receipt
	cutShort atomic.Pointer[error] // why a streamed input ended early
}

// decide runs check, and writes its verdict to the audit log. A request that it
// returns has been allowed, and must be finished.
func (a *Agent) decide(operation string, to []string, check func(*request) error) (*request, error) {
	c := a.client
	if err := c.enter(); err != nil {
		return nil, err
	}
	allowed := false
	defer func() { // deferred, or a panic that the host recovers from would hold up Close
		if !allowed {
			c.requests.Done()
		}
	}()
	r := &request{client: c, token: a.token, id: strings.ToLower(rand.Text()[:20]), start: time.Now()}
	r.record = audit.Record{Kind: audit.KindDecision, RunID: r.id, Operation: operation, Sinks: to, Decision: audit.Allow}
	if a.token != nil {
		claims := a.token.Claims()
		r.record.Principal, r.record.Task, r.record.OnBehalfOf, r.record.TokenID = claims.Principal, claims.Task, claims.OnBehalfOf, a.token.ID()
	}
	err := check(r)
	if overShare := r.useDiskForRecords(); overShare != nil {
		if err = overShare; !c.refusals.worthRecording(a) {
			return nil, err
		}
	}
	if err != nil {
		r.record.Decision, r.record.Code = audit.Refuse, string(codeOf(err))
	}
	if r.record.PolicyHash == "" {
		r.record.PolicyHash = c.settings.Trust.Policy().Hash()
	}
	if err != nil {
		_ = c.write(r.record) // the refusal is the error to report
		return nil, err
	}
	r.noteAccepted()
	if err := c.write(r.record); err != nil {
		c.journal.End(r.id)
		return nil, err
	}
	r.noteRequest()
	allowed = true
	return r, nil
}

func (c *Client) write(record audit.Record) error {
	err := c.audit.Append(record)
	if err == nil {
		return nil
	}
	c.logger.Error("the audit log cannot be written", "run_id", record.RunID, "cause", err)
	return &Error{Code: CodeAudit, Message: "the audit log cannot be written, so the request was stopped", Hint: "the operator should check its disk", Err: err}
}

// admit fixes the request's sinks and prepares its queries.
func (r *request) admit(ctx context.Context, a *Agent, to []string, sources []source) (err error) {
	for _, source := range sources {
		r.record.SQL = append(r.record.SQL, source.text())
		r.asked.Queries = append(r.asked.Queries, runs.Query{Name: source.name, SQL: source.text()})
	}
	if slices.ContainsFunc(to, func(name string) bool { return r.client.settings.Sinks[name].ReachesModel }) {
		to = append(slices.Clone(to), gateway.LLM)
	}
	if len(to) == 0 {
		r.record.Sinks = []string{gateway.LLM}
	}
	admit := r.client.gateway.Admit
	if r.forHost {
		admit = r.client.gateway.AdmitForHost
	}
	if r.access, err = admit(a.token, to); err != nil {
		return err
	}
	r.record.Sinks, r.record.PolicyHash, r.record.Columns = r.access.Sinks(), r.access.PolicyHash(), map[string][]string{}
	for _, source := range sources {
		query, err := source.prepare(ctx, r.access)
		if failure, ok := errors.AsType[*Error](err); ok && len(sources) > 1 {
			failure.Message = fmt.Sprintf("in the input %.80q: %s", source.name, failure.Message)
		}
		if err != nil {
			return err
		}
		r.queries = append(r.queries, query)
		for name, columns := range query.Reads() {
			known := r.record.Columns[name]
			r.record.Columns[name] = append(slices.DeleteFunc(columns, func(c string) bool { return slices.Contains(known, c) }), known...)
		}
	}
	return nil
}

// read runs one of the request's queries, and counts the rows that use takes.
func (r *request) read(ctx context.Context, query *gateway.Query, use func(*table.Stream) error) error {
	rows, err := query.Run(ctx, use)
	r.rows += rows
	return err
}

// scope binds the request's sinks and runs fn on value, sealed. toModel gets
// each text that is sent to the model.
func scope[T, R any](ctx context.Context, r *request, toModel func(string) error, value T, fn func(caps.Cap, caps.Tagged[T]) (R, error)) (R, error) {
	s := r.client.settings
	var cause error
	bound := caps.Scope{RunID: r.id, MaxSends: s.Sends, MaxBytes: s.SendBytes, Failed: func(err error) { cause = err }}
	for _, name := range r.access.Sinks() {
		if name == gateway.LLM {
			bound.Sinks = append(bound.Sinks, sinks.LLM(s.ModelRows, s.ModelBytes, toModel))
		} else {
			bound.Sinks = append(bound.Sinks, r.withinDiskShare(s.Sinks[name].Bind(r.id)))
		}
	}
	bound.Delivered = func(receipt caps.Receipt) { r.receipts = append(r.receipts, receipt) }
	result, err := caps.Run(context.WithValue(ctx, tokenKey{}, r.token), bound, value, func(c caps.Cap, sealed caps.Tagged[T]) (R, error) {
		result, err := fn(c, sealed)
		if failure := r.cutShort.Load(); failure != nil { // which a Map function may have ignored
			err = *failure
		}
		return result, err
	})
	return result, r.explain(ctx, err, cause)
}

// finish runs work, and records its true outcome, even if it panics.
func (r *request) finish(work func() error) (err error) {
	defer r.client.requests.Done()
	err = &Error{Code: CodeCallback, Message: "the run panicked"}
	defer func() { err = r.end(err) }()
	return work()
}

// end gives a run's outcome to its file sinks, the inbox, the audit log and the host's hooks, in that order.
func (r *request) end(err error) error {
	c, code, sealed := r.client, codeOf(err), r.access != nil && r.access.Sealed()
	if err != nil && sealed {
		c.markFailed(r.id, r.sinksWithRoomForAMark(), code)
	}
	if r.hasRecord() {
		c.noteEnd(r.id, err)
	}
	outcome := audit.Record{
		Kind: audit.KindOutcome, RunID: r.id, Principal: r.record.Principal, Code: string(code),
		Rows: r.rows, Duration: time.Since(r.start),
	}
	for _, receipt := range r.receipts {
		outcome.Bytes += receipt.Bytes
	}
	// A run whose outcome cannot be written stays in the journal, for the next process.
	if failed := c.write(outcome); failed == nil {
		c.journal.End(r.id)
	} else if err == nil {
		err = failed
	}

	err = markSealed(sealed, err)
	if r.access != nil && c.runEnded != nil { // a listing of tables is no run
		c.tellHost(Outcome{
			RunID: r.id, URL: c.urlOf(r.id, r.record.Sinks), Claims: r.token.Claims(), Sinks: r.access.Sinks(), Sealed: sealed,
			Err: err, Receipts: slices.Clone(r.receipts), Duration: outcome.Duration,
		})
	}
	return err
}
