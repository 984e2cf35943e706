package sdk

import (
	"errors"
	"path/filepath"
	"slices"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/token"
	"github.com/postern-sdk/postern/sdk/internal/audit"
	"github.com/postern-sdk/postern/sdk/internal/journal"
	"github.com/postern-sdk/postern/sdk/internal/reserve"
	"github.com/postern-sdk/postern/sinks"
)

// noteAccepted puts a request in the journal, ahead of its decision in the audit log.
// A journal that cannot be written does not stop the request: the log is its record.
func (r *request) noteAccepted() {
	c := r.client
	run := journal.Run{ID: r.id, Principal: r.record.Principal, Sinks: r.record.Sinks, LogOffset: c.audit.Offset()}
	err := reserve.Write(c.settings.StateDir, reserve.ForAuditLog, func() error {
		return c.journal.Begin(run, c.settings.AuditSyncEach)
	})
	if err != nil {
		c.journalWarning.Do(func() {
			c.logger.Warn("the journal of runs cannot be written, so a crash would leave some with no outcome", "cause", err)
		})
	}
}

// recoverRuns ends the runs of any process that has died.
func (c *Client) recoverRuns() {
	if err := journal.Recover(c.settings.JournalDir(), c.endLostRuns); err != nil {
		c.logger.Warn("runs that an earlier process left cannot be ended; the next start tries again", "cause", err)
	}
}

// endLostRuns gives an outcome to each run that a dead process had accepted.
func (c *Client) endLostRuns(runs []journal.Run) (err error) {
	earliest := runs[0].LogOffset
	lost := map[string]bool{}
	for _, run := range runs {
		earliest, lost[run.ID] = min(earliest, run.LogOffset), true
	}
	// The process may have died between a run's outcome and the journal's note of it.
	if err := c.audit.EachOutcome(earliest, func(id string) { delete(lost, id) }); err != nil {
		return err
	}
	for _, run := range runs {
		if !lost[run.ID] {
			continue
		}
		c.markFailed(run.ID, run.Sinks, CodeInterrupted)
		outcome := audit.Record{Kind: audit.KindOutcome, RunID: run.ID, Principal: run.Principal, Code: string(CodeInterrupted)}
		failure := &Error{Code: CodeInterrupted, Message: "the process that had the run died"}
		c.noteEnd(run.ID, failure)
		if failed := c.write(outcome); failed != nil {
			err = errors.Join(err, failed)
			continue
		}
		sealed := !slices.Contains(run.Sinks, gateway.LLM)
		if run.Sinks != nil { // a listing of tables has none
			c.tellHost(Outcome{
				RunID: run.ID, Claims: token.Claims{Principal: run.Principal}, Sinks: run.Sinks, Sealed: sealed,
				URL: c.urlOf(run.ID, run.Sinks), Err: markSealed(sealed, failure),
			})
		}
	}
	return err
}

// markFailed tells whoever waits for a run's files that none will come, and removes those that it staged.
func (c *Client) markFailed(runID string, to []string, code gateway.Code) {
	for _, name := range to {
		if dir := c.settings.Sinks[name].Dir; dir != "" {
			// If even this cannot be written, the audit log still has the code.
			_ = sinks.MarkFailed(filepath.Join(dir, runID), string(code))
		}
	}
}
