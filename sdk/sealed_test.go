package sdk_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/sandbox"
	"github.com/postern-sdk/postern/sdk"
	"github.com/postern-sdk/postern/sdk/internal/keyring"
	"github.com/postern-sdk/postern/sinks"
)

// told is all that a model gets of a request, but for the run's id.
func told(reply *sdk.Reply, err error) string {
	if err != nil {
		return "error: " + err.Error()
	}
	return strings.ReplaceAll(string(must(json.Marshal(reply))), reply.RunID, "ID") + fmt.Sprint(reply.Output)
}

func script(source string, to ...string) sdk.Script {
	return sdk.Script{Source: []byte(source), Inputs: map[string]string{"u": "SELECT * FROM users ORDER BY id"}, To: to}
}

// The second promise: nothing that a sealed run does with a secret shows in its reply.
func TestSealedRepliesMatchOnTwinLakes(t *testing.T) {
	options := []sdk.Option{
		sdk.WithInbox(inboxURL), // each workspace would have a port of its own
		sdk.WithSandbox(sandbox.Options{Timeout: 2 * time.Second, MemoryBytes: 64 << 20}),
		sdk.WithQueryLimits(gateway.Limits{SealedTimeout: 2 * time.Second, MemoryBytes: 64 << 20}),
	}
	calm, loud := openShop(t, shopUsers, options...), openShop(t, strings.ReplaceAll(shopUsers, "ada@", "zed@"), options...)
	ifSecret := func(then string) func(*shop) (*sdk.Reply, error) {
		return func(s *shop) (*sdk.Reply, error) {
			return s.agent.RunCode(t.Context(), script(`const secret = inputs.u[0].email; emit("file", "ok"); if (secret.startsWith("zed")) {`+then+`}`, "file"))
		}
	}
	whenSecret := func(then string) func(*shop) (*sdk.Reply, error) {
		return func(s *shop) (*sdk.Reply, error) {
			return s.agent.Query(t.Context(), sdk.Query{SQL: "WITH s AS (SELECT email, (email LIKE 'zed%')::INT AS z FROM users WHERE id = 1) " + then, To: []string{"file"}})
		}
	}
	for name, tt := range map[string]struct {
		ask  func(*shop) (*sdk.Reply, error)
		code gateway.Code // in the loud lake
	}{
		"throw":        {ifSecret(`throw new Error(secret)`), sdk.CodeScript},
		"recursion":    {ifSecret(`const f = () => f() + 1; f()`), sdk.CodeScript},
		"time":         {ifSecret(`for (;;) {}`), gateway.CodeTimeout},
		"memory":       {ifSecret(`"x".repeat(200e6)`), gateway.CodeMemory},
		"flood":        {ifSecret(`for (let i = 0; i < 2000; i++) emit("file", "x", {name: "f" + i})`), gateway.CodeLimit},
		"to the model": {ifSecret(`emit("llm", secret)`), sdk.CodeScript},
		"bad name":     {ifSecret(`emit("file", "x", {name: "../" + secret})`), sdk.CodeDelivery},
		"name":         {ifSecret(`emit("file", "x", {name: "zed.txt"})`), ""},
		"size":         {ifSecret(`emit("file", secret.repeat(1000), {name: "big"})`), ""},
		"log":          {ifSecret(`console.log(secret); return secret`), ""},
		"sql error":    {whenSecret("SELECT CASE z WHEN 1 THEN error(email) END FROM s"), gateway.CodeData},
		"sql rows":     {whenSecret("SELECT email FROM s, range(z * 5000)"), ""},
		"sql time":     {whenSecret("SELECT count(*) FROM s, range(z * 1000000000000)"), gateway.CodeTimeout},
		"sql size":     {whenSecret("SELECT repeat('x', z * 1000000000) FROM s"), gateway.CodeMemory},
		"sql crash":    {whenSecret("SELECT json_extract(repeat('[', z * 60000 + 1) || repeat(']', z * 60000 + 1), '$' || repeat('[*]', 60000)) FROM s"), gateway.CodeInternal},
		"sql memory":   {whenSecret("SELECT len(list(range::VARCHAR || email || email || email)) FROM s, range(z * 1000000000)"), gateway.CodeMemory},
	} {
		one, err := tt.ask(calm)
		other, otherErr := tt.ask(loud)
		if a, b := told(one, err), told(other, otherErr); a != b || err != nil {
			t.Errorf("%s:\n one: %s\nother: %s", name, a, b)
			continue
		}
		// An open request is served meanwhile, whatever the sealed run is up to.
		if got := loud.ask("SELECT count(*) AS n FROM users"); got != "n\n2" {
			t.Errorf("%s: an open request got %q", name, got)
		}

		// The runs really did differ, which the host and the file's reader can tell.
		_, err = one.Wait(t.Context())
		_, otherErr = other.Wait(t.Context())
		failed := strings.TrimSpace(loud.out(other.RunID)["FAILED"])
		slow := tt.code != "" && code(otherErr) == gateway.CodeTimeout // on a loaded machine, time runs out first
		if err != nil || code(otherErr) != tt.code && !slow || failed != string(code(otherErr)) || failed != "" && len(loud.out(other.RunID)) != 1 {
			t.Errorf("%s: outcomes %v and %v; FAILED has %q", name, err, otherErr, failed)
		}
		if text := fmt.Sprintf("%+v %v %+v", otherErr, errors.Unwrap(otherErr), other); strings.Contains(text, "zed") {
			t.Errorf("%s: the host was told %s", name, text)
		}
	}
	if strings.Contains(loud.auditText()+loud.log.String(), "zed@") {
		t.Error("a log holds the secret")
	}
}

func TestWhatNeedsNoDataIsReportedToASealedRequest(t *testing.T) {
	s := openShop(t, shopUsers)
	for sql, want := range map[string]gateway.Code{"SELEC 1": gateway.CodeSyntax, "SELECT pin FROM users": gateway.CodeUnknownColumn, "SELECT sum(email) FROM users": gateway.CodeInvalid} {
		if _, err := s.agent.Query(t.Context(), sdk.Query{SQL: sql, To: []string{"file"}}); code(err) != want {
			t.Errorf("%s: %v", sql, err)
		}
	}
	if _, err := s.agent.RunCode(t.Context(), script("\nlet = = 1", "file")); code(err) != sdk.CodeScript || !strings.Contains(err.Error(), "line 2") {
		t.Errorf("a syntax error: %v", err)
	}
	if _, err := s.agent.RunCode(t.Context(), script("emit('file', 'caf\xe9')", "file")); code(err) != sdk.CodeScript || !strings.Contains(err.Error(), "UTF-8") {
		t.Errorf("a script in a legacy encoding: %v", err)
	}
	if got := told(s.agent.RunCode(t.Context(), script("inputs.u[0].mail.trim()", "file"))); !strings.Contains(got, "trim") {
		t.Errorf("the rehearsal did not show the mistake: %s", got)
	}
}

func TestAnOpenScriptTellsTheModelItsError(t *testing.T) {
	s := openShop(t, shopUsers)
	if reply := must(s.agent.RunCode(t.Context(), script(`console.log(inputs.u.length); emit("llm", inputs.u[0])`))); fmt.Sprint(reply.Output) != `[2 {"id":1,"name":"Ada"}]` {
		t.Error(reply.Output)
	}
	_, err := s.agent.RunCode(t.Context(), script("console.log('so far');\nthrow new Error(inputs.u[0].name)"))
	if code(err) != sdk.CodeScript || !strings.Contains(err.Error(), "Ada") || !strings.Contains(err.Error(), "so far") || strings.Contains(s.auditText(), "Ada") {
		t.Error(err)
	}
}

func TestSealedRequestsAreAnsweredFirstAndDrainedOnClose(t *testing.T) {
	held, release, delivered := make(chan struct{}, 9), make(chan struct{}), 0
	s := openShop(t, shopUsers, sdk.WithLimits(sdk.Limits{Scripts: 1, SealedQueue: 1}), sdk.WithSink(sinks.Func("host", false, func(context.Context, string, []byte) error {
		held <- struct{}{}
		<-release
		delivered++
		return nil
	})))
	ctx, cancel := context.WithCancel(t.Context())
	ask := func() *sdk.Reply {
		return must(s.agent.Query(ctx, sdk.Query{SQL: "SELECT email FROM users", To: []string{"host"}}))
	}
	running := ask()
	<-held
	waiting, turnedAway := ask(), ask()
	cancel() // the caller's going away ends no sealed run
	if _, err := turnedAway.Wait(t.Context()); code(err) != gateway.CodeBusy || told(turnedAway, nil) != told(running, nil) || told(waiting, nil) != `{"run_id":"ID","sinks":["host"],"warnings":[]}[]` {
		t.Errorf("%v; %s", err, told(turnedAway, nil))
	}
	if reply, err := s.agent.RunCode(t.Context(), script("console.log(1)")); err != nil || reply.Output[0] != "1" {
		t.Errorf("an open script, with the sealed line full: %v", err)
	}
	close(release)
	if err := s.client.Close(); err != nil || delivered != 2 || s.ask("SELECT 1") != "canceled" {
		t.Errorf("Close gave %v, after %d deliveries", err, delivered)
	}
}

// Whether an open query is past its memory does not depend on sealed work, one way or the other.
func TestASealedScriptsMemoryIsNoOpenQuerys(t *testing.T) {
	s := openShop(t, shopUsers, unhurried(sdk.WithQueryLimits(gateway.Limits{MemoryBytes: 32 << 20}))...)
	const hog = `const kept = [], real = inputs.u[0].email == "ada@x.example", block = new Uint8Array(real ? 1e7 : 1);
		for (let i = 0; i < 25; i++) kept.push(block.slice()); while (real);`
	run := must(s.agent.RunCode(t.Context(), script(hog, "file")))
	for range 3 {
		small, large := s.ask("SELECT count(*) AS n FROM range(30000000) WHERE hash(range) = 7"), s.ask("SELECT len(repeat('x', 900000000 + id)) FROM users")
		if small != "n\n0" || large != "memory" && runtime.GOOS == "linux" {
			t.Errorf("%q and %q", small, large)
		}
	}
	must(0, keyring.Open(filepath.Join(s.dir, ".postern")).Revoke(s.agent.TokenID()))
	if _, err := run.Wait(t.Context()); code(err) != gateway.CodeRevoked {
		t.Error(err)
	}
}

// A faultyLog is a host's log that panics on a failed run's record.
type faultyLog struct{}

func (faultyLog) Write(line []byte) (int, error) {
	if strings.Contains(string(line), "code=") {
		panic("ada@")
	}
	return len(line), nil
}

func TestAPanicInASealedRunEndsOnlyThatRun(t *testing.T) {
	s := openShop(t, shopUsers, sdk.WithAuditLogger(slog.New(slog.NewTextHandler(faultyLog{}, nil))),
		sdk.WithSink(sinks.Func("host", false, func(_ context.Context, _ string, body []byte) error { panic(string(body)) })))
	_, err := must(s.agent.Query(t.Context(), sdk.Query{SQL: "SELECT email FROM users", To: []string{"host"}})).Wait(t.Context())
	if code(err) != gateway.CodeInternal || strings.Contains(fmt.Sprint(err, s.log.String(), s.auditText()), "ada@") || s.ask("SELECT 1 AS n") != "n\n1" {
		t.Error(err, s.log.String())
	}
}

func TestASealedScriptRunsWithNoCacheForTheSandbox(t *testing.T) {
	s := openShop(t, shopUsers, sdk.WithSandbox(sandbox.Options{CacheDir: filepath.Join(os.DevNull, "none")}))
	if receipts, err := must(s.agent.RunCode(t.Context(), script("emit('file', inputs.u)", "file"))).Wait(t.Context()); len(receipts) != 1 {
		t.Error(err)
	}
}

func TestASealedScriptRunsOnlyInAWorker(t *testing.T) {
	s := openShop(t, shopUsers, sdk.WithWorkers(gateway.Workers{Executable: "no-such-program", Required: true}))
	run := must(s.agent.RunCode(t.Context(), sdk.Script{Source: []byte("emit('file', 1)"), To: []string{"file"}}))
	if _, err := run.Wait(t.Context()); code(err) != gateway.CodeInternal {
		t.Error(err)
	}
}
