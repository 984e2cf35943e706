package gateway

import (
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/gateway/token"
)

// Verify checks a token's form and signatures. Whether it is in force is for
// [Gateway.Admit] to say, on every request.
func (g *Gateway) Verify(text string) (*token.Token, error) {
	if text == "" {
		return nil, &Error{Code: CodeToken, Message: "there is no token", Hint: "ask the operator to run `postern token mint`", Err: token.ErrMalformed}
	}
	key := sha256.Sum256([]byte(text))
	if tok, ok := g.tokens.Get(key); ok {
		return tok, nil
	}
	keys, err := g.config.Trust.PublicKeys()
	if err != nil {
		return nil, unreadable("public keys")
	}
	tok, err := token.Verify(text, keys...)
	if err != nil {
		return nil, &Error{Code: CodeToken, Message: err.Error(), Err: err}
	}
	g.tokens.Add(key, tok)
	return tok, nil
}

// InForce returns a refusal if a token has expired, has been revoked, is for
// another audience, or was signed by a key that has since been retired.
func (g *Gateway) InForce(tok *token.Token) error {
	defer g.pace.Open()() // every request comes this way, however little it does
	return g.inForce(tok)
}

func (g *Gateway) inForce(tok *token.Token) error {
	keys, err := g.config.Trust.PublicKeys()
	if err != nil {
		return unreadable("public keys")
	}
	if key := tok.Key(); !slices.ContainsFunc(keys, func(k ed25519.PublicKey) bool { return k.Equal(key) }) {
		return &Error{Code: CodeToken, Message: "the key that signed the token is no longer trusted", Hint: "ask for a new token", Err: token.ErrSignature}
	}
	switch revoked, err := g.config.Trust.Revoked(tok.RevocationIDs()); {
	case err != nil:
		return unreadable("revocation list")
	case revoked:
		return &Error{Code: CodeRevoked, Message: "the token has been revoked", Hint: "ask for a new one"}
	}
	if err := tok.Valid(time.Now(), g.config.Audience); err != nil {
		return &Error{Code: CodeToken, Message: err.Error(), Err: err}
	}
	return nil
}

// unreadable leaves out the cause, which names a path.
func unreadable(what string) error {
	return &Error{Code: CodeRevoked, Message: "the gateway cannot read its " + what + ", and so refuses every token", Hint: "the operator can see why with `postern check`"}
}

// An Access is what one request may read: the grants that are in force for its
// token, under one version of the policy, and may flow to every one of its sinks.
type Access struct {
	gateway   *Gateway
	token     *token.Token
	principal string
	sinks     []string // sorted
	policy    *policy.Policy
	rights    *policy.Rights
	now       time.Time
	forHost   bool
}

// Admit starts a request. Fewer sinks mean more grants, so no sinks means LLM,
// and a sink that cannot be had refuses the request rather than being dropped.
func (g *Gateway) Admit(tok *token.Token, sinks []string) (*Access, error) {
	return g.admit(tok, sinks, false)
}

// AdmitForHost is [Gateway.Admit] for a request whose results only the host's own code will send.
// It may also name the sinks in [Config].HostSinks.
func (g *Gateway) AdmitForHost(tok *token.Token, sinks []string) (*Access, error) {
	return g.admit(tok, sinks, true)
}

func (g *Gateway) admit(tok *token.Token, sinks []string, forHost bool) (*Access, error) {
	a, err := g.begin(tok)
	if err != nil {
		return nil, err
	}
	a.forHost = forHost
	if len(sinks) > 0 {
		a.sinks = sortedSet(slices.Clone(sinks))
	}
	for _, sink := range a.sinks {
		if !a.mayUse(sink) {
			return nil, &Error{
				Code: CodeSink, Message: fmt.Sprintf("the sink %.80q does not exist or is not allowed for this token", sink),
				Hint: "the sinks that you can name are: " + list(a.usableSinks()),
			}
		}
	}
	return a, nil
}

func (g *Gateway) begin(tok *token.Token) (*Access, error) {
	if err := g.InForce(tok); err != nil {
		return nil, err
	}
	claims, current := tok.Claims(), g.config.Trust.Policy()
	// The claims are the first block's. A holder can give two tokens the same last id.
	key := tok.RevocationIDs()[0] + current.Hash()
	rights, found := g.rights.Get(key)
	if !found {
		var err error
		rights, err = current.Rights(policy.Caller{Principal: claims.Principal, Task: claims.Task, OnBehalfOf: claims.OnBehalfOf, Attrs: claims.Attrs})
		if err != nil {
			return nil, &Error{Code: CodePolicy, Message: err.Error(), Err: err}
		}
		g.rights.Add(key, rights)
	}
	return &Access{gateway: g, token: tok, principal: claims.Principal, sinks: []string{LLM}, policy: current, rights: rights, now: time.Now()}, nil
}

func (a *Access) mayUse(sink string) bool {
	config := &a.gateway.config
	exists := slices.Contains(config.Sinks, sink) && (a.forHost || !slices.Contains(config.HostSinks, sink))
	return exists && a.token.AllowsSink(a.now, config.Audience, sink)
}

func (a *Access) usableSinks() []string {
	return slices.DeleteFunc(slices.Clone(a.gateway.config.Sinks), func(sink string) bool { return !a.mayUse(sink) })
}

// Sinks returns the request's sinks, sorted.
func (a *Access) Sinks() []string { return slices.Clone(a.sinks) }

// Sealed reports whether the request's results must stay away from the model.
func (a *Access) Sealed() bool { return !slices.Contains(a.sinks, LLM) }

// PolicyHash identifies the policy that decides the request.
func (a *Access) PolicyHash() string { return a.policy.Hash() }

// list joins names for a hint, and keeps the hint short.
func list(names []string) string {
	const most = 40
	switch {
	case len(names) == 0:
		return "none"
	case len(names) > most:
		return fmt.Sprintf("%s and %d more", list(names[:most]), len(names)-most)
	}
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = sqlName(name)
	}
	return strings.Join(quoted, ", ")
}

// sqlName spells a name so that a model can copy it into its next query.
func sqlName(name string) string {
	if duck.IsKeyword(name) {
		return duck.Ident(name)
	}
	return toSQLQuoting.Replace(policy.QuoteName(name))
}

var toSQLQuoting = strings.NewReplacer(`\"`, `""`, `\\`, `\`)
