package sdk

import (
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/postern-sdk/postern/sdk/internal/inbox"
	"github.com/postern-sdk/postern/sdk/internal/runs"
)

// A Viewer is someone who is signed in to the inbox. The zero Viewer sees no run.
type Viewer struct {
	// Person sees the runs whose token was minted on behalf of that name.
	Person string
	// Operator sees every run, and the page made from the audit log.
	Operator bool
}

// Inbox returns the web app that shows people their runs and the files that those wrote.
// Mount it at the URL given to [WithInbox], or under [inbox] in postern.toml. It needs no prefix stripped.
//
// signedIn says who is making a request, and must never accept an agent's token.
// If it is nil, people sign in with the links that `postern inbox` prints.
func (c *Client) Inbox(signedIn func(*http.Request) (Viewer, bool)) (http.Handler, error) {
	s := c.settings
	config := inbox.Config{URL: s.Inbox.URL, Runs: c.runs, AuditLog: s.AuditLog, Refresh: c.refreshRuns}
	switch {
	case c.runs.Dir == "":
		return nil, errors.New("there is no inbox; open a workspace, or give sdk.WithFileSink and sdk.WithInbox")
	case signedIn != nil:
		config.SignedIn = func(r *http.Request) (inbox.Viewer, bool) {
			viewer, ok := signedIn(r)
			return inbox.Viewer(viewer), ok
		}
	case s.InboxDir() == "":
		return nil, errors.New("with no workspace there are no sign-in links; give Inbox a function that says who is signed in")
	default:
		config.Sessions = inbox.Sessions{Dir: s.InboxDir()}
	}
	return inbox.New(config)
}

// refreshRuns keeps a page from saying "running" for ever, after the process that had the run has died.
func (c *Client) refreshRuns() {
	if c.enter() == nil {
		defer c.requests.Done()
		c.recoverRuns()
	}
}

func (c *Client) hasFileSink(sinks []string) bool {
	return slices.ContainsFunc(sinks, func(name string) bool { return c.runs.Folders[name] != "" })
}

// urlOf returns the address of a run's page, if it has one. It depends on the id alone, and grants nothing.
func (c *Client) urlOf(runID string, sinks []string) string {
	if !c.settings.Inbox.On || !c.hasFileSink(sinks) {
		return ""
	}
	return c.settings.Inbox.URL + "/runs/" + runID
}

func (r *request) hasRecord() bool {
	return r.access != nil && r.client.runs.Dir != "" && r.client.hasFileSink(r.access.Sinks())
}

// noteRequest records what was asked, for the inbox.
func (r *request) noteRequest() {
	if !r.hasRecord() {
		return
	}
	asked, record := r.asked, &r.record
	asked.ID, asked.Accepted, asked.Operation, asked.Sinks = r.id, time.Now().UTC(), record.Operation, record.Sinks
	asked.Principal, asked.Task, asked.OnBehalfOf = record.Principal, record.Task, record.OnBehalfOf
	r.client.warnOfRecord(r.client.runs.Begin(asked))
}

func (r *request) noteRunning() {
	if r.hasRecord() {
		r.client.warnOfRecord(r.client.runs.Note(r.id, runs.Step{State: runs.Running}))
	}
}

// noteEnd keeps the words only of an [*Error], since any other may hold a cell.
func (c *Client) noteEnd(runID string, err error) {
	step := runs.Step{State: runs.Done}
	if err != nil {
		step.State, step.Code = runs.Failed, string(codeOf(err))
	}
	if failure, ok := errors.AsType[*Error](err); ok && failure.Code != CodeScript {
		step.Message, step.Hint = failure.Message, failure.Hint
	}
	c.warnOfRecord(c.runs.Note(runID, step))
}

// warnOfRecord does not stop the run: its files and the audit log matter more.
func (c *Client) warnOfRecord(err error) {
	if err != nil {
		c.runsWarning.Do(func() {
			c.logger.Warn("a run's record cannot be written, so the inbox may lack it or show an old state", "cause", err)
		})
	}
}
