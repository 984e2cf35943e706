//go:build integration && linux

package mcp

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/token"
	"github.com/postern-sdk/postern/sandbox"
	"github.com/postern-sdk/postern/sdk"
	"github.com/postern-sdk/postern/sdk/internal/audit"
	"github.com/postern-sdk/postern/sdk/internal/keyring"
	"github.com/postern-sdk/postern/sdk/internal/workspace"
)

const (
	callers = 64
	rounds  = 5
)

// loadPolicy gives caller i the transaction i+1 and no other, so that a crossed
// answer is a wrong one. Odd versions grant one more column.
func loadPolicy(version int) []byte {
	text := fmt.Appendf(nil, "# version %d\n", version)
	for i := range callers {
		text = fmt.Appendf(text, "grant p%d on transactions_data { txn_id%s } where txn_id = %d\n", i, strings.Repeat(", merchant", version%2), i+1)
		text = fmt.Appendf(text, "grant p%d on users_data { id, email } where id = %d to { file }\n", i, i%10+1)
	}
	return text
}

// A loadCaller makes calls, each with a mark of its own in its SQL.
type loadCaller struct {
	visitor
	bank   *testBank
	number int
	random *rand.Rand
	made   int

	marks    []string // of calls that must be in the audit log
	exports  []string // run ids
	unmarked int      // calls with bad arguments, which leave no SQL there
	revoked  int

	amidTrouble bool // so that a worker may be killed under its call
	crashes     int  // calls that lost their worker
	killed      int  // workers, by makeTrouble
	times       []time.Duration
}

func newLoadCallers(b *testBank, o Options) (all []*loadCaller) {
	b.setPolicy(0)
	server := serveHTTP(b, o)
	for i := range callers {
		c := &loadCaller{visitor: visitor{server: server}, bank: b, number: i, random: rand.New(rand.NewPCG(1, uint64(i)))}
		c.renew()
		all = append(all, c)
	}
	for !strings.Contains(all[0].post(call(0, `{"name":"list_tables"}`)), "txn_id") {
		time.Sleep(50 * time.Millisecond)
	}
	return all
}

func (b *testBank) setPolicy(version int) {
	if err := os.WriteFile(b.path("next"), loadPolicy(version), 0o600); err != nil || os.Rename(b.path("next"), b.path(workspace.PolicyFile)) != nil {
		b.t.Errorf("cannot replace the policy: %v", err)
	}
}

func together(all []*loadCaller, work func(*loadCaller)) {
	var group sync.WaitGroup
	for _, c := range all {
		group.Go(func() { work(c) })
	}
	group.Wait()
}

func (c *loadCaller) renew() {
	c.token, c.session = c.bank.token(fmt.Sprint("p", c.number)), ""
	c.visitor = c.withSession()
}

// next returns a call whose SQL, in arguments, has MARK replaced.
func (c *loadCaller) next(tool, arguments string) (message, mark string) {
	c.made++
	mark = fmt.Sprintf("m%d_%d_", c.number, c.made)
	c.marks = append(c.marks, mark)
	return call(c.made, fmt.Sprintf(`{"name":%q,"arguments":%s}`, tool, strings.ReplaceAll(arguments, "MARK", mark))), mark
}

func (c *loadCaller) expect(tool, arguments, want string) string {
	message, mark := c.next(tool, arguments)
	start := time.Now()
	answer := c.post(message)
	if c.times = append(c.times, time.Since(start)); c.lostItsWorker(answer) {
		return ""
	}
	expect(c.bank.t, answer, fmt.Sprintf(`^200 \{"jsonrpc":"2.0","id":%d,.*`, c.made)+strings.NewReplacer("MARK", mark, "OWN", fmt.Sprint(c.number+1)).Replace(want))
	return answer
}

func (c *loadCaller) lostItsWorker(answer string) bool {
	lost := c.amidTrouble && strings.Contains(answer, "the worker that ran the request crashed")
	if lost {
		c.crashes++
	}
	return lost
}

const (
	ownRow      = `{"sql":"SELECT txn_id, 'MARK' FROM transactions_data"}`
	ownExport   = `{"sql":"SELECT id, email, 'MARK' AS mark FROM users_data","to":["file"]}`
	markedInput = `"inputs":{"t":"SELECT txn_id, 'MARK' AS mark FROM transactions_data"}`
	slowQuery   = `{"sql":"SELECT sum(hash(a.range, b.range)), 'MARK' FROM range(1000000) a, range(1000000) b"}`
)

var runID = regexp.MustCompile(`"run_id":"(\w+)"`)

func (c *loadCaller) step() {
	switch roll := c.random.IntN(1000); {
	case roll < 500:
		c.expect("query", ownRow, `"rows":\[\[OWN,"MARK"\]\]`)
	case roll < 600: // under one version of the policy or the other, never a mixture
		c.expect("query", `{"sql":"SELECT 'MARK', * FROM transactions_data"}`, `("BIGINT"\}\],"rows":\[\["MARK",OWN\]\]|"merchant","type":"VARCHAR"\}\],"rows":\[\["MARK",OWN,"\w+"\]\])`)
	case roll < 680:
		c.expect("query", `{"sql":"SELECT email, 'MARK' FROM users_data"}`, `"code":"wrong_sink"`)
	case roll < 730:
		c.expect("query", `{"sql":"SELEC 'MARK' ("}`, `"code":"syntax"`)
	case roll < 780:
		const reply = `"structuredContent":\{"run_id":"\w+","sinks":\["file"\],"warnings":\[\],"url":"http://[\d.:]+/runs/\w+"\}`
		if id := runID.FindStringSubmatch(c.expect("query", ownExport, reply)); id != nil {
			c.exports = append(c.exports, id[1])
		}
	case roll < 830:
		c.expect("run_code", `{"code":"emit('llm', inputs.t.map(r => r.mark + r.txn_id).join())",`+markedInput+`}`, `"output":\["MARKOWN"\]`)
	case roll < 890:
		expect(c.bank.t, c.post(call(0, `{"name":"list_tables"}`)), `"name":"txn_id".*"name":"email","type":"VARCHAR","to":\["file"\]`)
	case roll < 940:
		c.unmarked++
		expect(c.bank.t, c.post(call(0, `{"name":"query","arguments":{"sql":"SELECT 1","too":"file"}}`)), `"code":"invalid"`)
	case roll < 989:
		expect(c.bank.t, c.post(`{"jsonrpc":"2.0","id":`), `^400 .*-32700`)
	case roll < 993:
		c.cancel(c.next("query", slowQuery))
	case roll < 996:
		c.cancel(c.next("run_code", `{"code":"for (;;) {}",`+markedInput+`}`))
	case roll < 997:
		c.expect("run_code", `{"code":"for (const all = [];;) all.push('x'.repeat(1e6) + all.length)",`+markedInput+`}`, `"code":"(memory|timeout)"`)
	default:
		c.revoke()
	}
}

// cancel cancels a call again and again, since the first may overtake it.
func (c *loadCaller) cancel(message, _ string) {
	answer := make(chan string)
	go func() { answer <- c.post(message) }()
	for {
		select {
		case text := <-answer:
			if !c.lostItsWorker(text) {
				expect(c.bank.t, text, canceled)
			}
			return
		case <-time.After(100 * time.Millisecond):
			expect(c.bank.t, c.post(cancellation(c.made)), `^202 `)
		}
	}
}

// revoke ends a second token of the caller's, so that its sealed runs go on.
func (c *loadCaller) revoke() {
	second := visitor{server: c.server, token: c.bank.token(fmt.Sprint("p", c.number))}
	expect(c.bank.t, second.post(initialize), `^200 `)
	described, err := token.Inspect(second.token)
	if err != nil || keyring.Open(c.bank.path(workspace.StateDir)).Revoke(described.RevocationIDs[0]) != nil {
		c.bank.t.Error("cannot revoke a token")
		return
	}
	time.Sleep(time.Second) // as long as a revocation may take
	expect(c.bank.t, second.post(call(0, countCall)), `^401 .*revoked`)
	c.revoked++
	c.renew()
}

// atRest measures the process once the last sealed run has ended.
func atRest(b *testBank, server *http.Client) (heap uint64, goroutines int) {
	b.await(bytes.Count(b.auditLog(), []byte(allowed)), `"kind":"outcome"`)
	server.CloseIdleConnections()
	time.Sleep(time.Second)
	runtime.GC()
	runtime.GC()
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	return memory.HeapAlloc, runtime.NumGoroutine() - 3*len(workers()) // each has three in the host
}

func TestLoad(t *testing.T) { runLoad(t, 15_000, func(round int) bool { return round == 1 }) }

// BenchmarkLoad times the calls of the callers who behave, without trouble and amid it.
func BenchmarkLoad(b *testing.B) {
	for _, name := range []string{"calm", "trouble"} {
		b.Run(name, func(b *testing.B) {
			times := runLoad(b, 10_000, func(int) bool { return name == "trouble" })
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(times[len(times)/2].Seconds()*1000, "p50-ms")
			b.ReportMetric(times[len(times)*99/100].Seconds()*1000, "p99-ms")
		})
	}
}

// runLoad checks every answer and every audit record. It returns the times of the calls, sorted.
func runLoad(t testing.TB, calls int, hasTrouble func(round int) bool) (times []time.Duration) {
	b := openBank(t, sdk.WithSandbox(sandbox.Options{MemoryBytes: 128 << 20}), sdk.WithQueryLimits(gateway.Limits{MemoryBytes: 256 << 20}))
	check(t, b.PrepareSandbox(t.Context()))
	all := newLoadCallers(b, Options{})
	greedy, all := all[0], all[1:]

	editing, stopEditing := context.WithCancel(t.Context())
	var editor sync.WaitGroup
	editor.Go(func() {
		for version := 1; editing.Err() == nil; version++ {
			b.setPolicy(version)
			time.Sleep(700 * time.Millisecond)
		}
	})
	var heaps [rounds]uint64
	var goroutines [rounds]int
	for round := range rounds {
		start, stopTrouble := time.Now(), func() {}
		for _, c := range all {
			c.amidTrouble = hasTrouble(round)
		}
		if hasTrouble(round) {
			stopTrouble = greedy.makeTrouble()
		}
		together(all, func(c *loadCaller) {
			for i := c.number; i < calls/rounds && !t.Failed(); i += callers {
				c.step()
			}
		})
		took, memory := time.Since(start), resident()
		stopTrouble()
		heaps[round], goroutines[round] = atRest(b, all[0].server.Client())
		t.Logf("round %d: %d calls in %v, in %s; at rest, %d MiB of heap and %d goroutines",
			round, calls/rounds, took.Round(time.Millisecond), memory, heaps[round]>>20, goroutines[round])
	}
	stopEditing()
	editor.Wait()
	// By the middle round the caches are full. 8 MiB is 1 KiB for each later call.
	if middle, last := rounds/2, rounds-1; heaps[last] > heaps[middle]+8<<20 || goroutines[last] > goroutines[0]+10 {
		t.Errorf("the process keeps growing: heap %v, goroutines %v", heaps, goroutines)
	}
	check(t, b.Close())
	expectAudited(b, all)
	crashes := 0
	for _, c := range all {
		times, crashes = append(times, c.times...), crashes+c.crashes
		for _, id := range c.exports {
			if failure, _ := os.ReadFile(b.path("out", id, "FAILED")); string(failure) == "internal\n" {
				crashes++
				continue
			}
			file, _ := os.ReadFile(b.path("out", id, "result.csv"))
			expect(t, string(file), fmt.Sprintf(`^id,email,mark\s+%d,\S+@mail.example,m%d_\d+_\s+$`, c.number%10+1, c.number))
		}
	}
	if t.Logf("%d workers were killed, and %d calls lost theirs", greedy.killed, crashes); crashes > greedy.killed {
		t.Error("a crash cost more than one request")
	}
	slices.Sort(times)
	return times
}

var markPattern = regexp.MustCompile(`m\d+_\d+_`)

// expectAudited checks the chain, and that each call is in it once, under its own principal.
func expectAudited(b *testBank, all []*loadCaller) {
	_, err := audit.Verify(bytes.NewReader(b.auditLog()), "")
	check(b.t, err)
	seen, policies := map[string]int{}, map[string]bool{}
	for _, e := range b.records() {
		if e.Kind == audit.KindDecision {
			policies[e.PolicyHash] = true
			if mark := markPattern.FindString(strings.Join(e.SQL, "")); mark != "" {
				seen[e.Principal+mark]++
			} else {
				seen[e.Principal+e.Code]++
			}
		}
	}
	for _, c := range all {
		want := map[string]int{"invalid": c.unmarked, "revoked": c.revoked}
		for _, mark := range c.marks {
			want[mark] = 1
		}
		for what, n := range want {
			if got := seen[fmt.Sprint("p", c.number, what)]; got != n {
				b.t.Errorf("caller %d has %d records of %s, want %d", c.number, got, what, n)
			}
		}
	}
	if len(policies) < 5 {
		b.t.Errorf("only %d versions of the policy were in force", len(policies))
	}
}

func TestOverloadIsRefusedAtOnce(t *testing.T) {
	b := openBank(t, sdk.WithQueryLimits(gateway.Limits{Concurrent: 2, Queued: 2, Timeout: time.Hour}))
	all := newLoadCallers(b, Options{})
	// No call ever ends, so a refusal cannot have waited for one. Four get in.
	ctx, hangUp := context.WithTimeout(t.Context(), time.Minute)
	defer hangUp()
	var refused atomic.Int64
	together(all, func(c *loadCaller) {
		message, _ := c.next("query", slowQuery)
		if answer, _ := c.do(ctx, http.MethodPost, "/mcp", message); ctx.Err() == nil {
			if expect(t, answer, `busy: too many queries.*try again`); refused.Add(1) == callers-4 {
				hangUp()
			}
		}
	})
	if refused.Load() < callers-4 {
		t.Errorf("%d calls were refused", refused.Load())
	}
	b.await(callers, `"operation":"query"`)
	atRest(b, all[0].server.Client())
	all[0].expect("query", ownRow, `"rows":\[\[OWN,"MARK"\]\]`)
}

// A limit on the size of files stands in for a full disk: the kernel cuts a write
// short, and fails the next. Unlike a full disk, it still lets small files be made.
func TestFullDiskLosesNothingAcknowledged(t *testing.T) {
	// The limit is the whole process's, and would stop go test's own log.
	const inChild = "POSTERN_TEST_FULL_DISK"
	if os.Getenv(inChild) == "" {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), inChild+"=1")
		if out, err := child.CombinedOutput(); err != nil || !bytes.Contains(out, []byte("--- PASS: "+t.Name())) {
			t.Errorf("%v: %s", err, out)
		}
		return
	}
	b := openBank(t)
	all := newLoadCallers(b, Options{})
	var usual syscall.Rlimit
	check(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual))
	makeRoom := func() { check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &usual)) }
	defer makeRoom()
	check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1 << 20, Max: usual.Max}))

	tooBig := all[0].expect("query", `{"sql":"SELECT range, 'MARK' FROM range(1000000)","to":["file"]}`, `"run_id"`)
	b.await(1, `"code":"delivery"`)
	var acknowledged sync.Map // by mark: the run id, if it was sealed
	together(all, func(c *loadCaller) {
		for {
			message, mark := c.next("query", []string{ownRow, ownRow, ownExport}[c.made%3])
			answer := c.post(message)
			if strings.Contains(answer, `"isError":true`) || !strings.HasPrefix(answer, "200 ") {
				expect(t, answer, `"code":"audit".*check its disk`)
				return
			}
			acknowledged.Store(mark, runID.FindStringSubmatch(answer))
		}
	})
	time.Sleep(time.Second) // for sealed runs to meet the full disk too
	makeRoom()
	all[0].expect("query", ownRow, `"rows":\[\[OWN,"MARK"\]\]`)
	check(t, b.Close())

	_, err := audit.Verify(bytes.NewReader(b.auditLog()), "")
	check(t, err)
	runs, ended := map[string]string{}, map[string]bool{}
	for _, e := range b.records() {
		runs[markPattern.FindString(strings.Join(e.SQL, ""))] = e.RunID
		ended[e.RunID] = e.Kind == audit.KindOutcome
	}
	n := 0
	for mark, sealed := range acknowledged.Range {
		id := runs[mark.(string)]
		if n++; id == "" || sealed.([]string) == nil && !ended[id] {
			t.Errorf("%s was answered, and is not in the audit log", mark)
		} else if sealed.([]string) != nil {
			file, _ := os.ReadFile(b.path("out", id, "result.csv"))
			expect(t, string(file), mark.(string))
		}
	}
	files, err := os.ReadDir(b.path("out", runID.FindStringSubmatch(tooBig)[1]))
	if check(t, err); n < 500 || len(files) != 1 || files[0].Name() != "FAILED" {
		t.Errorf("%d calls were answered, and the export that did not fit left %v", n, files)
	}
}
