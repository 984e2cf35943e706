package gateway

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/gateway/token"
)

const (
	// crashing overflows DuckDB's stack.
	crashing = `SELECT json_extract(repeat('[', 60000) || repeat(']', 60000), '$' || repeat('[*]', 60000))`
	// deaf stays for hours inside one call, where DuckDB does not look for an interrupt.
	deaf = `SELECT repeat('a', 2000000) LIKE '%' || repeat('_', 1000000 + id) || 'b%' FROM users`
)

func TestACrashCostsOneRequest(t *testing.T) {
	w := newWorld(t, people, crm, Limits{Timeout: noHurry})
	q := must(must(w.admit(p)).SQL(t.Context(), "FROM range(3000000)"))
	taken, err := q.Run(t.Context(), func(stream *table.Stream) error {
		for _, sink := range []string{"llm", "file"} {
			w.wantCode(mint("one with no grant"), crashing, CodeInternal, sink)
			w.wantCode(p, strings.Replace(crashing, "60000", "60000 + id", 2)+" FROM users", CodeInternal, sink)
		}
		_, err := stream.Collect(1 << 30)
		return err
	})
	if taken != 3000000 || err != nil {
		t.Errorf("a query that ran meanwhile gave %d rows, and %v", taken, err)
	}
}

func TestAQueryThatIgnoresInterruptsLosesItsSlot(t *testing.T) {
	w := newWorld(t, people, crm, Limits{Timeout: noHurry, SealedTimeout: 300 * time.Millisecond, Concurrent: 1})
	w.open.extracts.Timeout, w.sealed.extracts.Timeout = noHurry, noHurry
	w.wantCode(p, deaf, CodeTimeout, "file")
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	if _, err := w.query(ctx, p, deaf); !errors.Is(err, context.DeadlineExceeded) {
		t.Error(err)
	}
	w.wantRows(p, "SELECT count(*) FROM users", "3\n")
}

func TestATokensWorkEndsWithIt(t *testing.T) {
	w := newWorld(t, people, crm, Limits{Timeout: noHurry, SealedTimeout: noHurry, Concurrent: 2})
	revoked := mint("p")
	expiring := must(token.Mint(rootKey, token.Claims{Principal: "p", Expires: time.Now().Add(3 * time.Second)}))
	outcomes := make(chan string)
	for _, tok := range []string{revoked, expiring} {
		// Some of these run, some wait for a slot, and one never leaves the planner.
		for _, sql := range []string{deaf, deaf, "SELECT repeat('a', 2000000) LIKE '%' || repeat('_', 1000000) || 'b%'"} {
			for _, sink := range []string{"llm", "file"} {
				go func() { outcomes <- show(w.query(t.Context(), tok, sql, sink)) }()
			}
		}
	}
	time.Sleep(time.Second)
	w.trust.revoke(must(w.Verify(revoked)).ID())
	all := ""
	for range 12 {
		all += <-outcomes + "\n"
	}
	if strings.Count(all, "revoked: ") != 6 || strings.Count(all, "token: ") != 6 {
		t.Error(all)
	}
	w.wantRows(p, "SELECT count(*) FROM users", "3\n")
}

func TestAGreedyCallerLeavesRoomForOthers(t *testing.T) {
	w := newWorld(t, people, crm+"\ngrant other on users { id }", Limits{Timeout: noHurry, SealedTimeout: noHurry, Concurrent: 2, Queued: 2})
	ctx, cancel := context.WithCancel(t.Context())
	for _, sink := range []string{"llm", "file"} {
		outcomes := make(chan string, 8)
		for range 8 {
			// Each narrowed token counts with its parent.
			narrowed := must(token.Attenuate(p, token.Scope{Expires: time.Now().Add(time.Hour)}))
			q := must(must(w.admit(narrowed, sink)).SQL(ctx, endless))
			go func() { outcomes <- show(collect(ctx, q, nil)) }()
		}
		for range 8 - 3 { // one runs, and two wait
			if got := <-outcomes; !strings.HasPrefix(got, "busy") {
				t.Error(got)
			}
		}
		w.wantRows(mint("other"), "SELECT count(*) FROM users", "4\n", sink)
		forKim := must(token.Mint(rootKey, token.Claims{Principal: "p", OnBehalfOf: "kim"}))
		w.wantRows(forKim, "SELECT min(id) FROM users", "1\n", sink)
	}
	cancel()
}

func TestNobodyWaitsForAnExtractWhoseWriterIsOutOfSlots(t *testing.T) {
	const same = `grant p on users { id } where id > 1
		grant other on users { id } where id > 1`
	w := newWorld(t, people, same, Limits{Timeout: noHurry, Concurrent: 2})
	hold(w)
	q := must(must(w.admit(p)).SQL(t.Context(), "SELECT max(id + 1) FROM users"))
	go func() { _, _ = collect(t.Context(), q, nil) }()
	time.Sleep(100 * time.Millisecond)
	w.wantRows(mint("other"), "SELECT max(id + 1) FROM users", "5\n")
}

func TestOneCallCannotTakeTheMemory(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has the hard limit")
	}
	w := newWorld(t, people, crm, Limits{MemoryBytes: 64 << 20, Timeout: noHurry, SealedTimeout: noHurry})
	const long = "'aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa'"
	for _, call := range []string{
		"replace(replace(repeat('a', 2000) || range, 'a', " + long + "), 'a', " + long + ") FROM range(2048)",
		"repeat('x', 1000000000 + range) FROM range(1)", "range(1000000000 + range) FROM range(1)",
		"list_reduce(range(40)::VARCHAR[], lambda a, b: a || a, range::VARCHAR) FROM range(1)",
	} {
		w.wantCode(p, "SELECT len("+strings.Replace(call, " FROM ", ") FROM ", 1), CodeMemory)
	}
	w.wantRows(p, "SELECT count(*) FROM users", "3\n")
}

func TestLargeHonestCallsRun(t *testing.T) {
	w := newWorld(t, people, crm, Limits{Timeout: noHurry})
	for call, want := range map[string]string{
		"len(repeat('x', 1000000 + id))":                               "1000001",
		"len(range(100000 + id))":                                      "100001",
		"len(lpad(name, 300000, '.'))":                                 "300000",
		"levenshtein(repeat('a', 3000), repeat('b', 3000 + id))":       "3001",
		"damerau_levenshtein(repeat('a', 500), repeat('b', 500 + id))": "501",
		"json_contains(to_json([[i] FOR i IN range(6000 + id)]), '7')": "true",
		"len(printf('%' || (2000 + id) || 'd', id))":                   "2001",
		"len(range(20000)::INT[20000])":                                "20000",
		"repeat(string := 'ab', count := id) IS NOT NULL OR true":      "true",
	} {
		w.wantRows(p, "SELECT max("+call+") FROM users WHERE id + 0 = 1", want+"\n")
	}
}

func TestTheCacheCanBeRemovedUnderAWorker(t *testing.T) {
	w := newWorld(t, people, crm)
	for range 2 {
		w.wantRows(p, "SELECT sum(id + 1) FROM users", "9\n")
		must(0, os.RemoveAll(w.config.CacheDir))
	}
}

func TestWhatADeadProcessSpilledIsSwept(t *testing.T) {
	w := newWorld(t, people, crm)
	w.wantRows(p, "SELECT count(*) FROM users", "3\n")
	drafts := func() []string {
		return must(filepath.Glob(filepath.Join(w.config.CacheDir, "extracts-open", "tmp-*")))
	}
	live := drafts()
	dead := filepath.Join(w.config.CacheDir, "extracts-open", "tmp-dead")
	must(0, errors.Join(os.Mkdir(dead, 0o700), os.WriteFile(filepath.Join(dead, ".sum"), nil, 0o600)))
	if w.reopen(); len(live) == 0 || !slices.Equal(drafts(), live) {
		t.Errorf("%q are left, and %q are in use", drafts(), live)
	}
}

func TestDuckDBCanStayInTheProcess(t *testing.T) {
	var warnings []string
	warn := func(line string) { warnings = append(warnings, line) }
	base := newWorld(t, people, crm, Limits{SealedTimeout: time.Second, Timeout: noHurry})
	with := func(workers Workers) *world {
		return base.reopen(func(c *Config) { c.Workers, c.Warn, c.CacheDir = workers, warn, t.TempDir() })
	}
	for i, workers := range []Workers{{InProcess: true}, {Executable: "no-such-program"}} {
		w := with(workers)
		w.wantRows(p, "SELECT count(*), second(now()) FROM users", "3 0\n")
		w.wantCode(p, endless, CodeTimeout, "file")
		if lines := must(w.Confinement(t.Context())); len(warnings) != i || !strings.Contains(lines[0], "own process") {
			t.Error(warnings, lines)
		}
	}
	w := with(Workers{Executable: "no-such-program", Required: true})
	if failure := w.wantCode(p, "SELECT 1", CodeInternal); strings.Contains(failure.Error(), "no-such") || w.Healthy(t.Context()) == nil {
		t.Error(failure)
	}
}
