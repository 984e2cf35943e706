package mcp

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	protocol "github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"
	"golang.org/x/time/rate"

	"github.com/postern-sdk/postern/sdk"
)

// Handler serves Streamable HTTP at /mcp, where each request's bearer token says
// who calls. /healthz and /metrics need no token, and say nothing of any caller
// or sealed run. To drain, shut the HTTP server down and then close the client.
func Handler(client *sdk.Client, o Options) http.Handler {
	o = o.withDefaults()
	e := &endpoint{options: o, client: client, metrics: newMetrics()}
	// The endpoint has checked the host, the size and the session.
	e.next = server.NewStreamableHTTPServer(newServer(o), server.WithStateLess(true), server.WithDisableLocalhostProtection(true),
		server.WithMaxRequestBodyBytes(int64(o.MessageBytes)), server.WithStreamableHTTPLogger(o.Logger))
	if o.Bare {
		return sameSite(o.Hosts, e)
	}
	routes := http.NewServeMux()
	routes.Handle("/mcp", e.metrics.counting(e))
	routes.Handle("GET /metrics", e.metrics)
	routes.Handle("GET /healthz", &health{client: client, logger: o.Logger})
	return sameSite(o.Hosts, routes)
}

// An endpoint admits requests to mcp-go.
type endpoint struct {
	options Options
	client  *sdk.Client
	next    http.Handler
	metrics *metrics
	pending pending
	// rates holds a limiter for each principal. Only the signing key can add one.
	rates sync.Map
}

const (
	// noticeBytes is more than any cancellation takes.
	noticeBytes = 1 << 10
	// readingTime keeps a caller that does not read its answer from holding up a drain.
	readingTime = time.Minute
)

func (e *endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	agent := e.authorize(w, r)
	if agent == nil {
		return
	}
	sessionID := r.Header.Get(server.HeaderKeySessionID)
	if nonce, _, _ := strings.Cut(sessionID, "-"); sessionID != "" && sessionID != sessionFor(agent, nonce) {
		refuse(w, http.StatusNotFound, "this token has no such session; initialize again")
		return
	}
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		refuse(w, http.StatusMethodNotAllowed, "use POST; the server has nothing to say unasked, and keeps no session to delete")
		return
	}
	// Past its rate, a caller is heard only for a message short enough to be a cancellation.
	withinRate := e.withinRate(agent)
	if !withinRate && (r.ContentLength < 0 || r.ContentLength > noticeBytes) {
		e.slowDown(w, protocol.RequestId{})
		return
	}
	m, body, ok := e.read(w, r)
	if !ok {
		return
	}
	if !withinRate && m.isRequest() {
		e.slowDown(w, m.ID)
		return
	}
	if !m.isRequest() {
		// Without a session nothing says whose request a cancellation means, so it
		// finds none. To refuse it would end the official Go client's connection.
		e.pending.notice(sessionID, m)
		w.WriteHeader(http.StatusAccepted)
		return
	}

	from := caller{wanted: r.Context(), callTool: func(ctx context.Context, name string, arguments []byte) sdk.ToolResult {
		// The time runs from the answer. A writer with no deadlines goes without.
		defer func() { _ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(readingTime)) }()
		return e.metrics.callTool(ctx, agent, name, arguments)
	}}
	if sessionID != "" {
		wanted, end, failure := e.pending.begin(r.Context(), sessionID, m)
		if failure != nil {
			answer(w, http.StatusBadRequest, failure)
			return
		}
		defer end()
		from.wanted = wanted
	}
	if m.Method == string(protocol.MethodInitialize) {
		w.Header().Set(server.HeaderKeySessionID, sessionFor(agent, rand.Text()))
	}
	r = r.Clone(context.WithValue(r.Context(), callerKey{}, from))
	r.Body = io.NopCloser(bytes.NewReader(body))
	r.Header.Del("Authorization")
	r.Header.Del(server.HeaderKeySessionID)
	e.next.ServeHTTP(w, r)
}

// authorize returns the bearer's agent, or else answers the request.
func (e *endpoint) authorize(w http.ResponseWriter, r *http.Request) *sdk.Agent {
	scheme, text, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		text = ""
	}
	agent, err := e.client.Authorize(r.Context(), strings.TrimSpace(text))
	switch {
	case err == nil:
		return agent
	case !errors.Is(err, sdk.ErrRefused):
		refuse(w, http.StatusServiceUnavailable, sdk.ToolFailure(err).Text)
	case text == "":
		w.Header().Set("WWW-Authenticate", `Bearer realm="postern"`)
		refuse(w, http.StatusUnauthorized, "there is no token; send `Authorization: Bearer TOKEN`, with one from `postern token mint`")
	default:
		w.Header().Set("WWW-Authenticate", `Bearer realm="postern", error="invalid_token"`)
		refuse(w, http.StatusUnauthorized, sdk.ToolFailure(err).Text)
	}
	return nil
}

// sessionFor makes a session's id, which fits one token. It needs no secret,
// because it is of use only beside that token; and so the server keeps nothing
// for a session, however many a caller opens.
func sessionFor(agent *sdk.Agent, nonce string) string {
	return fmt.Sprintf("%s-%x", nonce, sha256.Sum256([]byte(agent.TokenID()+" "+nonce)))
}

// read returns the request's message, or else answers it.
func (e *endpoint) read(w http.ResponseWriter, r *http.Request) (m message, body []byte, ok bool) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, int64(e.options.MessageBytes)))
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		answer(w, http.StatusRequestEntityTooLarge, tooLarge(e.options.MessageBytes))
		return m, nil, false
	} else if err != nil {
		refuse(w, http.StatusBadRequest, "the request's body did not arrive whole; send it again")
		return m, nil, false
	}
	m, failure := readMessage(body)
	if failure != nil {
		status := http.StatusBadRequest
		if failure.Error.Code == protocol.METHOD_NOT_FOUND {
			status = http.StatusNotFound
		}
		answer(w, status, failure)
	}
	return m, body, failure == nil
}

func (e *endpoint) withinRate(agent *sdk.Agent) bool {
	limiter, _ := e.rates.LoadOrStore(agent.Claims().Principal, rate.NewLimiter(rate.Limit(e.options.Rate), 2*e.options.Rate))
	return limiter.(*rate.Limiter).Allow()
}

func (e *endpoint) slowDown(w http.ResponseWriter, id protocol.RequestId) {
	w.Header().Set("Retry-After", "1")
	answer(w, http.StatusTooManyRequests, rpcError(id, codeRefused, "this principal is over its limit of %d requests a second; try again in a second", e.options.Rate))
}

func refuse(w http.ResponseWriter, status int, why string) {
	answer(w, status, rpcError(protocol.RequestId{}, codeRefused, "%s", why))
}

func answer(w http.ResponseWriter, status int, failure *protocol.JSONRPCError) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(failure) // it fails only if the caller has gone
}
