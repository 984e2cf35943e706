// Package sdk lets an LLM agent work on a data lake without being trusted.
//
// Most programs make three calls: [Open] a workspace, [Client.Authorize] a
// token, and then give the model [Tools], or call [Agent.Query] or
// [Agent.RunCode] for it. Go code that works on the rows itself uses [Run].
//
// A request names its sinks before any data is read, and sees only the grants
// that may flow to all of them. One that names "llm" is open: its results and
// errors go to the model. Any other is sealed: the model learns only that it
// was accepted.
package sdk

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"sync"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/token"
	"github.com/postern-sdk/postern/sandbox"
	"github.com/postern-sdk/postern/sdk/internal/audit"
	"github.com/postern-sdk/postern/sdk/internal/journal"
	"github.com/postern-sdk/postern/sdk/internal/runs"
	"github.com/postern-sdk/postern/sdk/internal/workspace"
)

// A Client serves one lake under one policy. It is safe for use by many
// goroutines. Edits to the policy, keys and revocations of its workspace take
// effect within a second.
type Client struct {
	settings *workspace.Settings
	gateway  *gateway.Gateway
	sandbox  *sandbox.Sandbox
	audit    *audit.Log
	logger   *slog.Logger

	refusals refusals

	runs        runs.Store
	runsWarning sync.Once
	runEnded    []func(Outcome)

	journal        *journal.Journal
	journalWarning sync.Once

	// See shutdown.go.
	mu                sync.Mutex
	closed            bool
	requests          sync.WaitGroup
	running           context.Context // ends when requests are to stop
	stopRequests      context.CancelFunc
	drained, released chan struct{}
	releasing         sync.Once
}

// Open opens the workspace in dir, which `postern init` made. Options take the
// place of what it says. With dir "" there is no workspace, and options must
// give at least the lake, the policy and the public keys.
//
// Open logs what `postern check` finds in the policy's text, such as a sink that is not
// registered. What depends on a table's columns is logged once a request has used that table.
//
// If an earlier process died with runs under way, Open ends each with [CodeInterrupted].
func Open(ctx context.Context, dir string, options ...Option) (*Client, error) {
	var err error
	var hooks []func(Outcome)
	s := &workspace.Settings{
		Sinks: map[string]workspace.Sink{}, Descriptions: map[string]workspace.Description{}, SinkDescriptions: map[string]string{},
	}
	if dir != "" {
		if s, err = workspace.Load(dir); err != nil {
			return nil, err
		}
	}
	for _, option := range options {
		if option.err != nil {
			return nil, option.err
		}
		if option.apply != nil {
			option.apply(s)
		}
		if option.runEnded != nil {
			hooks = append(hooks, option.runEnded)
		}
	}
	if s.Gateway.Lake.Location == "" && len(s.Gateway.Lake.ClickHouse) == 0 {
		return nil, errors.New("there is no lake; open a workspace, or give sdk.WithLake")
	}
	if err := s.Trust.Check(); err != nil {
		return nil, err
	}
	if s.AuditLog == "" && s.AuditLogger != nil && !s.AuditLogger.Enabled(ctx, slog.LevelInfo) {
		return nil, errors.New("the audit logger drops records of level Info, and there is no audit file; lower its level, or give sdk.WithAuditLog")
	}
	c := &Client{settings: s, runs: s.Runs(), runEnded: hooks, logger: cmp.Or(s.Trust.Logger, slog.Default())}
	c.running, c.stopRequests = context.WithCancel(context.Background())
	c.drained, c.released = make(chan struct{}), make(chan struct{})
	s.LogFindings(ctx, c.logger)
	if c.gateway, err = s.OpenGateway(ctx); err != nil {
		return nil, err
	}
	if s.AuditLog != "" {
		err = os.MkdirAll(filepath.Dir(s.AuditLog), 0o700)
	}
	if err == nil {
		c.audit, err = audit.Open(s.AuditLog, audit.Options{SyncEach: s.AuditSyncEach, Logger: s.AuditLogger, ReserveDir: s.StateDir})
	}
	if err != nil {
		return nil, errors.Join(err, c.gateway.Close())
	}
	if s.Sandbox.Progress == nil {
		s.Sandbox.Progress = s.Gateway.Progress
	}
	s.Sandbox.CacheDir = cmp.Or(s.Sandbox.CacheDir, s.ChosenCacheDir)
	c.sandbox = sandbox.New(s.Sandbox)
	c.journal = journal.New(s.JournalDir())
	c.recoverRuns()
	return c, nil
}

// PrepareSandbox loads the sandbox now, which the first script would otherwise
// wait for.
func (c *Client) PrepareSandbox(ctx context.Context) error {
	return c.sandbox.Warm(ctx)
}

// Mint signs a token with the workspace's key. Serving does not need that key.
// An empty audience means the client's own.
func (c *Client) Mint(claims token.Claims) (string, error) {
	if c.settings.Trust.Ring == nil {
		return "", errors.New("there is no workspace, and so no signing key; call token.Mint with your own")
	}
	key, err := c.settings.Trust.Ring.SigningKey()
	if err != nil {
		return "", err
	}
	claims.Audience = cmp.Or(claims.Audience, c.settings.Gateway.Audience)
	return token.Mint(key, claims)
}

// An Agent is a client as the holder of one token has it. It is safe for use by
// many goroutines. Expiry, revocation and the policy apply afresh to each request.
type Agent struct {
	client *Client
	token  *token.Token
}

// Authorize checks a token. A refusal matches [ErrRefused], and is audited:
// up to 100 at once for each principal, and then one in ten seconds.
func (c *Client) Authorize(_ context.Context, text string) (*Agent, error) {
	tok, err := c.gateway.Verify(text)
	if err == nil {
		err = c.gateway.InForce(tok)
	}
	agent := &Agent{client: c, token: tok}
	if err == nil {
		return agent, nil
	}
	if c.refusals.worthRecording(agent) {
		_, err = agent.decide("authorize", nil, func(*request) error { return err })
	}
	return nil, err
}

// Claims returns what the agent's token says of it.
func (a *Agent) Claims() token.Claims { return a.token.Claims() }

// TokenID returns the id by which the audit log and revocation know the token.
func (a *Agent) TokenID() string { return a.token.ID() }
