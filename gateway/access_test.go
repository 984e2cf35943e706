package gateway

import (
	"bytes"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/biscuit-auth/biscuit-go/v2"
	"github.com/biscuit-auth/biscuit-go/v2/parser"

	"github.com/postern-sdk/postern/gateway/token"
)

func TestSinksAreDeclaredFirst(t *testing.T) {
	w := newWorld(t, people, crm)
	const sql = "SELECT email FROM users WHERE id = 1"
	w.wantRows(p, sql, "\"ada@x.example\"\n", "file")
	w.wantRows(p, sql, "\"ada@x.example\"\n", "file", "file")
	for _, sinks := range [][]string{nil, {"llm"}, {"file", "llm"}, {"file", "hook"}} {
		w.wantCode(p, sql, CodeWrongSink, sinks...)
	}
	for _, sinks := range [][]string{{"File"}, {""}, {"file", "printer"}} {
		w.wantCode(p, "SELECT 1", CodeSink, sinks...)
	}
	fileOnly := must(token.Attenuate(p, token.Scope{Sinks: []string{"file"}}))
	w.wantCode(fileOnly, "SELECT 1", CodeSink)
	w.wantCode(fileOnly, "SELECT 1", CodeSink, "file", "llm")

	// What the token rules out is not hinted at.
	narrow := must(token.Attenuate(p, token.Scope{Columns: []string{"users.name"}}))
	w.wantRows(narrow, "FROM users ORDER BY 1 LIMIT 1", "\"Ada\"\n")
	w.wantCode(narrow, sql, CodeUnknownColumn)
	w.wantCode(narrow, "FROM orders", CodeUnknownTable, "file")
	w.wantRows(narrow, "SELECT count(*) FROM users", "3\n", "file") // the dropped grant brings no rows
}

func TestACheckMustHoldForEachSink(t *testing.T) {
	w := newWorld(t, people, `grant p on users { id, name }`)
	parent := must(biscuit.Unmarshal(must(base64.URLEncoding.DecodeString(p))))
	block := parent.CreateBlock()
	if err := block.AddCheck(must(parser.FromStringCheck(`check if sink("file") or column("users", "id")`))); err != nil {
		t.Fatal(err)
	}
	tok := base64.URLEncoding.EncodeToString(must(must(parent.Append(rand.Reader, block.Build())).Serialize()))
	const sql = "FROM users WHERE id = 1"
	w.wantRows(tok, sql, "1 \"Ada\"\n", "file")
	w.wantRows(tok, sql, "1\n", "file", "llm")
}

// A block's signature does not cover the blocks before it, and its holder picks the next key.
func TestTokensWithOneIDKeepTheirOwnRights(t *testing.T) {
	w := newWorld(t, people, "grant hr on users { id, ssn }\ngrant intern on users { id }")
	twin := func(tok string) string {
		for range 2 {
			parent := must(biscuit.Unmarshal(must(base64.URLEncoding.DecodeString(tok))))
			tok = base64.URLEncoding.EncodeToString(must(must(parent.Append(bytes.NewReader(make([]byte, 32)), parent.CreateBlock().Build())).Serialize()))
		}
		return tok
	}
	hr, intern := twin(must(token.Attenuate(mint("hr"), token.Scope{Columns: []string{"users.id"}}))), twin(mint("intern"))
	if must(w.Verify(hr)).ID() != must(w.Verify(intern)).ID() {
		t.Fatal("the ids differ")
	}
	for _, tok := range []string{hr, intern} {
		w.wantRows(tok, "FROM users WHERE id = 1", "1\n")
	}
}

func TestTokenIsTestedOnEveryRequest(t *testing.T) {
	w := newWorld(t, people, crm)
	child := must(token.Attenuate(p, token.Scope{Tables: []string{"users"}}))
	for _, tok := range []string{"", "junk", p[:len(p)-8] + "AAAAAAA=", must(token.Attenuate(p, token.Scope{Expires: time.Now().Add(-time.Hour)}))} {
		w.wantCode(tok, "SELECT 1", CodeToken)
	}
	waiting := must(must(w.admit(child, "file")).SQL(t.Context(), "FROM users"))
	w.trust.revoke(must(w.Verify(child)).ID())
	w.wantCode(child, "SELECT 1", CodeRevoked)
	w.wantRows(p, "SELECT 1", "1\n")
	if _, err := collect(t.Context(), waiting, nil); !errors.Is(err, ErrRefused) {
		t.Errorf("a query prepared before the revocation: %v", err)
	}
	w.trust.broken = errors.New("/private/path")
	if failure := w.wantCode(p, "SELECT 1", CodeRevoked); strings.Contains(failure.Error(), "private") {
		t.Error(failure)
	}
}

func TestAQueryThatWaitedIsHeldToThePolicyOfNow(t *testing.T) {
	w := newWorld(t, people, "")
	for then, want := range map[string]string{
		"{ id, name, age } where id < 2": "\"Ada\"\n", "{ name } where id < 2": "\"Ada\"\n",
		"{ id } where id < 2": "policy: ", "{ id, name as first(1) } where id < 2": "policy: ", "{ id, name } where id > 2": "policy: ", "{ id, name } where id < 2 to { hook }": "policy: ",
	} {
		w.setPolicy("grant p on users { id, name } where id < 2")
		waiting := must(must(w.admit(p, "file")).SQL(t.Context(), "SELECT name FROM users"))
		waiting.access.now = waiting.access.now.Add(-time.Second)
		w.setPolicy("grant p on users " + then)
		if got := rows(collect(t.Context(), waiting, nil)); !strings.HasPrefix(got, want) {
			t.Errorf("under %s: %s", then, got)
		}
	}
}
