package sdk_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/gateway/token"
	"github.com/postern-sdk/postern/sandbox"
	"github.com/postern-sdk/postern/sdk"
	"github.com/postern-sdk/postern/sdk/internal/keyring"
	"github.com/postern-sdk/postern/sinks"
)

const (
	endlessSQL = "SELECT count(*) FROM users, range(1000000000000000) WHERE hash(range, id) = 7"
	// endlessScript ends at once in a rehearsal, whose rows are made up.
	endlessScript = `while (inputs.u[0].email == "ada@x.example");`
)

func unhurried(more ...sdk.Option) []sdk.Option {
	return append(more, sdk.WithSandbox(sandbox.Options{Timeout: time.Hour}), sdk.WithQueryLimits(gateway.Limits{Timeout: time.Hour}))
}

// endlessRuns starts sealed queries and scripts that never end. Most of them wait their turn.
func (s *shop) endlessRuns(pairs int) (runs []*sdk.Reply) {
	for range pairs {
		runs = append(runs,
			must(s.agent.Query(s.Context(), sdk.Query{SQL: endlessSQL, To: []string{"file"}})),
			must(s.agent.RunCode(s.Context(), script(endlessScript, "file"))))
	}
	return runs
}

// outcomes returns the code of each outcome that the audit log has for a run.
func (s *shop) outcomes(runID string) (codes []any) {
	for _, record := range s.audit() {
		if record["kind"] == "outcome" && record["run_id"] == runID {
			codes = append(codes, record["code"])
		}
	}
	return codes
}

func (s *shop) wantFailed(runID string, want gateway.Code) {
	s.Helper()
	if files, codes := s.out(runID), s.outcomes(runID); len(files) != 1 || files["FAILED"] != string(want)+"\n" || fmt.Sprint(codes) != "["+string(want)+"]" {
		s.Errorf("the run left %q and the outcomes %v, want %s", files, codes, want)
	}
}

func TestShutdownStopsWhatIsLeftWhenItsTimeIsUp(t *testing.T) {
	s := openShop(t, shopUsers, unhurried()...)
	runs, open := s.endlessRuns(3), make(chan string)
	go func() { open <- s.ask(endlessSQL) }()
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	if err := s.client.Shutdown(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Error(err)
	}
	if got := <-open; got != "canceled" || s.client.Close() != nil || s.client.Healthy(t.Context()) == nil {
		t.Error(got)
	}
	for _, run := range runs {
		s.wantFailed(run.RunID, gateway.CodeCanceled)
	}
}

func TestTheNextStartEndsARunThatShutdownCouldNotStop(t *testing.T) {
	s := openShop(t, shopUsers)
	staged, release := make(chan string), make(chan struct{})
	defer close(release)
	go func() {
		_, _ = sdk.Run(t.Context(), s.agent, sdk.SQL("SELECT email FROM users"), sdk.To("file"), func(c caps.Cap, v caps.Tagged[*table.Table]) (int, error) {
			must(sinks.ToFile(c, "all.csv", v))
			staged <- c.RunID()
			<-release
			return 0, io.EOF
		})
	}()
	id := <-staged
	must(0, must(sdk.Open(t.Context(), s.dir)).Close())
	if len(s.out(id)) != 1 || s.outcomes(id) != nil {
		t.Error("another client ended the run of a live one")
	}
	ctx, cancel := context.WithCancel(t.Context())
	if cancel(); s.client.Shutdown(ctx) == nil {
		t.Error("Shutdown did not say that it gave up")
	}
	for range 2 {
		must(0, must(sdk.Open(t.Context(), s.dir)).Close())
		s.wantFailed(id, sdk.CodeInterrupted)
	}
}

func TestARunThatEndedJustBeforeACrashIsLeftAlone(t *testing.T) {
	s := openShop(t, shopUsers)
	run := must(s.agent.Query(t.Context(), sdk.Query{SQL: "SELECT email FROM users", To: []string{"file"}}))
	must(run.Wait(t.Context()))
	journal := string(must(os.ReadFile(must(filepath.Glob(filepath.Join(s.dir, ".postern", "running", "*.jsonl")))[0])))
	begun, _, _ := strings.Cut(journal, `{"ended"`)
	s.write(".postern/running/dead.jsonl", begun)
	must(0, must(sdk.Open(t.Context(), s.dir)).Close())
	if !strings.Contains(begun, run.RunID) || len(s.outcomes(run.RunID)) != 1 || s.out(run.RunID)["FAILED"] != "" {
		t.Error(begun, s.outcomes(run.RunID), s.out(run.RunID))
	}
}

func TestAFloodOfSealedRunsHoldsUpNobodyElseAndEndsWithItsToken(t *testing.T) {
	s := openShop(t, shopUsers, unhurried(sdk.WithLimits(sdk.Limits{SealedQueue: 6}))...)
	flood := s.endlessRuns(6)
	open := make(chan error)
	go func() {
		_, err := s.agent.RunCode(t.Context(), script("for (;;);"))
		open <- err
	}()
	other := must(s.client.Authorize(t.Context(), must(s.client.Mint(token.Claims{Principal: "p", OnBehalfOf: "lee"}))))
	for _, run := range []*sdk.Reply{
		must(other.Query(t.Context(), sdk.Query{SQL: "SELECT email FROM users", To: []string{"file"}})),
		must(other.RunCode(t.Context(), script("emit('file', inputs.u)", "file"))),
	} {
		if receipts, err := run.Wait(t.Context()); len(receipts) != 1 {
			t.Error(err)
		}
	}
	must(0, keyring.Open(filepath.Join(s.dir, ".postern")).Revoke(s.agent.TokenID()))
	codes := map[gateway.Code]int{code(<-open): 1}
	for _, run := range flood {
		_, err := run.Wait(t.Context())
		s.wantFailed(run.RunID, code(err))
		codes[code(err)]++
	}
	if codes[gateway.CodeRevoked] < 8 || codes[gateway.CodeRevoked]+codes[gateway.CodeBusy] != 13 {
		t.Error(codes)
	}
}

func TestOnlyAScriptThatReachesNoModelHasAClock(t *testing.T) {
	s := openShop(t, shopUsers, sdk.WithSandbox(sandbox.Options{Timeout: time.Second}))
	const clocks = `for (let i = 0; i < 1e4; i++); emit("llm", [Date.now() % 6e4, +new Date() % 6e4, performance.now() % 6e4, Date().includes(":00 ")])`
	if got := must(s.agent.RunCode(t.Context(), script(clocks))).Output[0]; got != "[0,0,0,true]" {
		t.Error(got)
	}
	_, err := s.agent.RunCode(t.Context(), script(`for (let i = 0; ; i++) if (i % 1000 == 0) console.log("lap", i)`))
	if code(err) != gateway.CodeTimeout || strings.Contains(sdk.ToolFailure(err).Text, "lap") {
		t.Error(err)
	}

	s = openShop(t, shopUsers)
	before := time.Now().UnixMilli()
	run := must(s.agent.RunCode(t.Context(), script(`emit("file", Date.now(), {name: "now"})`, "file")))
	must(run.Wait(t.Context()))
	if now := must(strconv.ParseInt(s.out(run.RunID)["now"], 10, 64)); now < before {
		t.Errorf("at %d it was %d", before, now)
	}
}

func TestHealth(t *testing.T) {
	s := openShop(t, shopUsers, unhurried(sdk.WithLimits(sdk.Limits{Scripts: 1}), sdk.WithQueryLimits(gateway.Limits{Concurrent: 1}))...)
	s.endlessRuns(1)
	if err := s.client.Healthy(t.Context()); err != nil {
		t.Error("sealed work shows:", err)
	}
	must(sdk.Run(t.Context(), s.agent, sdk.Stream(sdk.SQL("FROM range(1000000000)")), sdk.ToModel(io.Discard), func(caps.Cap, caps.Tagged[*table.Stream]) (int, error) {
		ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
		defer cancel()
		if s.client.Healthy(ctx) == nil {
			t.Error("healthy with no slot")
		}
		return 0, nil
	}))
	must(0, keyring.Open(filepath.Join(s.dir, ".postern")).Revoke(s.agent.TokenID()))

	s = openShop(t, shopUsers)
	log := filepath.Join(s.dir, ".postern", "audit.jsonl")
	must(0, errors.Join(os.Remove(log), os.Mkdir(log, 0o700)))
	if s.client.Healthy(t.Context()) == nil {
		t.Error("healthy with no audit log")
	}
	must(0, os.Remove(log))
	must(0, s.client.Healthy(t.Context()))
	must(0, os.Rename(filepath.Join(s.dir, "lake"), filepath.Join(s.dir, "gone")))
	if s.eventually("lake"); s.client.Healthy(t.Context()) == nil {
		t.Error("healthy with no lake")
	}
	must(0, os.Rename(filepath.Join(s.dir, "gone"), filepath.Join(s.dir, "lake")))
	s.eventually("id,name\n1,Ada\n2,Bo")
	s.write(".postern/trust/revoked.json", "damaged")
	if s.eventually("revoked"); s.client.Healthy(t.Context()) == nil {
		t.Error("healthy with no list of revocations")
	}
}
