package mcp

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/token"
	"github.com/postern-sdk/postern/sdk"
	"github.com/postern-sdk/postern/sdk/internal/audit"
	"github.com/postern-sdk/postern/sdk/internal/bank"
	"github.com/postern-sdk/postern/sdk/internal/workspace"
)

var quiet = slog.New(slog.DiscardHandler)

// Calls that FraudRisk can make.
const (
	countCall   = `{"name":"query","arguments":{"sql":"SELECT count(*) FROM transactions_data"}}`
	counted     = `"rows":\[\[1000\]\]`
	endlessSQL  = "SELECT sum(hash(a.txn_id, b.txn_id, c.txn_id, d.txn_id)) FROM transactions_data a, transactions_data b, transactions_data c, transactions_data d"
	endlessCall = `{"name":"query","arguments":{"sql":"` + endlessSQL + `"}}`
	runawayCall = `{"name":"run_code","arguments":{"code":"for (;;) {}"}}`
)

// A testBank is a workspace with ten customers and a thousand transactions.
type testBank struct {
	*sdk.Client
	t   testing.TB
	dir string
}

func openBank(t testing.TB, options ...sdk.Option) *testBank {
	t.Helper()
	b := &testBank{t: t, dir: t.TempDir()}
	check(t, bank.Generate(b.path("lake"), 1000))
	_, _, err := workspace.Init(t.Context(), b.dir, gateway.Lake{Location: b.path("lake")}, nil)
	check(t, err)
	check(t, os.WriteFile(b.path(workspace.PolicyFile), []byte(bank.Policy), 0o600))
	b.Client, err = sdk.Open(t.Context(), b.dir, append(options, sdk.WithLogger(quiet))...)
	check(t, err)
	t.Cleanup(func() { check(t, b.Close()) })
	return b
}

func (b *testBank) path(names ...string) string { return filepath.Join(b.dir, filepath.Join(names...)) }

func (b *testBank) mint(claims token.Claims) string {
	tok, err := b.Mint(claims)
	check(b.t, err)
	return tok
}

func (b *testBank) token(principal string) string { return b.mint(token.Claims{Principal: principal}) }

func (b *testBank) expiredToken() string {
	return b.mint(token.Claims{Principal: "FraudRisk", Expires: time.Now().Add(-time.Minute)})
}

func (b *testBank) auditLog() []byte {
	log, err := os.ReadFile(b.path(workspace.StateDir, "audit.jsonl"))
	check(b.t, err)
	return log
}

func (b *testBank) records() (all []audit.Entry) {
	_, err := audit.Read(bytes.NewReader(b.auditLog()), audit.Filter{}, func(e *audit.Entry, _ []byte) error {
		all = append(all, *e)
		return nil
	})
	check(b.t, err)
	return all
}

// await waits until the audit log has text n times.
func (b *testBank) await(n int, text string) {
	b.t.Helper()
	for deadline := time.Now().Add(20 * time.Second); bytes.Count(b.auditLog(), []byte(text)) < n; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.t.Fatalf("the audit log never had %s %d times:\n%s", text, n, b.auditLog())
		}
	}
}

const (
	allowed  = `"decision":"allow"`
	canceled = `"code":"canceled"`
)

func check(t testing.TB, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}

func expect(t testing.TB, got, pattern string) {
	if t.Helper(); !regexp.MustCompile(pattern).MatchString(got) {
		t.Errorf("got  %.1000s\nwant %s", got, pattern)
	}
}

func request(id any, method, params string) string {
	text, _ := json.Marshal(id)
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":%s,"method":%q,"params":%s}`, text, method, params)
}

func call(id any, params string) string { return request(id, "tools/call", params) }

func cancellation(id int) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":%d}}`, id)
}

var initialize = request(0, "initialize", `{"protocolVersion":"2025-06-18","capabilities":{},"clientInfo":{"name":"test","version":"1"}}`)

// badMessages holds what each is answered with, on either transport.
var badMessages = map[string]string{
	`{"jsonrpc":`:                                     `-32700.*not valid JSON`,
	`[` + call(1, countCall) + `]`:                    `-32600.*batches`,
	`null`:                                            `-32600`,
	`{"jsonrpc":"2.0","id":1}`:                        `"id":1,.*-32600`,
	`{"id":1,"method":7}`:                             `"id":1,.*-32600`,
	`{"id":1,"method":"ping"}`:                        `"id":1,.*-32600.*version`,
	request([]int{1}, "ping", `{}`):                   `-32600`,
	request(1, "nothing/much", `{}`):                  `"id":1,.*-32601`,
	request(1, "subscriptions/listen", `{}`):          `-32601.*nothing to listen to`,
	call(1, `{"name":"drop"}`):                        `"id":1,.*-32602.*'drop' not found`,
	call(1, `{"name":7}`):                             `"id":1,.*-32600`,
	call(1, `{"name":"query","arguments":{"sql":7}}`): `"isError":true.*must be a string|must be a string.*"isError":true`,
	call(1, `{"name":"query","arguments":{"sql":"SELECT 1","to":"file","to":null}}`): `given twice`,
}
