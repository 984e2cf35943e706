package gateway

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/gateway/token"
)

const (
	noHurry = 10 * time.Minute
	endless = "SELECT sum(a.range * b.range) FROM range(100000000) a, range(100000000) b"
)

func TestStatementsPastALimitAreRefused(t *testing.T) {
	w := newWorld(t, people, crm)
	nest := func(open, inner, closing string, n int) string {
		return "SELECT " + strings.Repeat(open, n) + inner + strings.Repeat(closing, n)
	}
	w.wantRows(p, nest("(", "1", ")", 100), "1\n")
	w.wantRows(p, "SELECT CASE "+strings.Repeat("WHEN 1 = 2 THEN 'a long and dull branch' ", 500)+"END", "null\n")
	for _, sql := range []string{
		nest("(", "1", ")", 101), nest("[", "1", "]", 50_000), "SELECT '" + strings.Repeat("x", 128<<10) + "'",
		nest("CASE ", "1", " WHEN 1 THEN 1 WHEN 2 THEN 2 END", 40), nest("nullif(", "1", ", 2)", 40),
		"SELECT 1\x00; COPY users TO 'x'", "SELECT '\xff'",
	} {
		w.wantCode(p, sql, CodeNotAllowed)
	}
	w.wantCode(p, nest("NOT ", "true", "", 20_000), CodeSyntax)
}

// Each of these would keep DuckDB planning for good, deaf to any interrupt.
func TestStatementsThatDoubleAreRefused(t *testing.T) {
	w := newWorld(t, people, crm)
	// chain writes a step n times, with @ for the last one's name and # for its own.
	chain := func(step string, n int) (sql string) {
		for i := range n {
			sql += strings.NewReplacer("@", fmt.Sprint("a", i), "#", fmt.Sprint("a", i+1)).Replace(step)
		}
		return sql
	}
	const with = "WITH a0 AS (SELECT 1 AS x)"
	for _, sql := range []string{
		"SELECT 1 AS a0" + chain(", @ + @ AS #", 40),
		with + chain(", # AS (FROM @ UNION FROM @)", 40) + " FROM a40 LIMIT 1",
		with + chain(", # AS MATERIALIZED (SELECT *, @.* FROM @)", 40) + " SELECT count(*) FROM a40",
		"SELECT " + chain("(", 40) + "true" + chain(" BETWEEN true AND true)", 40),
		"SELECT " + chain("(", 40) + "true" + chain(" NOT IN (true, false))", 40),
		"FROM (SELECT 1 AS x)" + chain(" UNPIVOT (x FOR # IN (x))", 40),
		"SELECT 1" + chain(" UNION SELECT 1", 6000),
		"SELECT x" + chain(".x", 50_000),
	} {
		if _, err := w.gate(t.Context(), sql); err == nil || !strings.Contains(err.Error(), "too complex") {
			t.Errorf("%.100s: %v", sql, err)
		}
	}
	w.wantRows(p, with+chain(", # AS MATERIALIZED (FROM @ UNION FROM @)", 40)+" FROM a40 LIMIT 1", "1\n")
	w.wantRows(p, with+chain(", # AS (FROM @ UNION FROM @)", 40)+" FROM a40", "1\n")
	w.wantRows(p, "SELECT "+chain("regexp_replace(replace(", 20)+"name"+chain(", 'd', region), 'E', chr(100))", 20)+" FROM users WHERE id = 1", `"Ad`+chain("U", 20)+`a"`+"\n")
	w.wantRows(p, with+chain(", # AS (SELECT x + x - x AS x FROM @)", 200)+" FROM a200", "1\n")
	w.wantRows(p, "SELECT 1 IN (0"+chain(", 1", 20_000)+")", "true\n")
}

// Each of these would crash a worker, or read one kind of value as another.
func TestWhatCrashesTheEngineIsRefused(t *testing.T) {
	w := newWorld(t, people, crm)
	const deep = "(repeat('[', 100000 + id) || repeat(']', 100000 + id))::JSON"
	for _, e := range []string{
		deep + "::VARIANT::JSON", "[" + deep + "]::system.main.variant[]::JSON", "variant_group_array(" + deep + ")::JSON",
		"cast_to_type(" + deep + ", variant_extract(NULL, 'a'))::JSON", "from_json(" + deep + `, '"\u0056ARIANT"')::JSON`,
		"from_json('1', repeat('[', 300000) || '\"INT\"' || repeat(']', 300000))", "from_json('1', '" + strings.Repeat("[", 60_000) + `"INT"` + strings.Repeat("]", 60_000) + "')",
		`">"({a: id}, name)`, "{a: id} OPERATOR(!=) [id]",
	} {
		w.wantCode(p, "SELECT "+e+" FROM users", CodeNotAllowed)
	}
	w.wantRows(p, `SELECT json_contains('{"a": [1]}', '1'), ('{"a": [1]}').from_json('{"a": ["DECIMAL(4, 1)"], "b": "text[]"}')`, `true {"a":[1.0],"b":null}`+"\n")
}

// breaksTheEngine raises an internal error in this version of DuckDB.
const breaksTheEngine = "SELECT reservoir_quantile(id, NULL::DOUBLE[], 1) FROM users"

func TestTheNextQueryAnswersAfterAnInternalError(t *testing.T) {
	w := newWorld(t, people, crm)
	w.wantCode(p, breaksTheEngine, CodeInternal)
	w.wantRows(p, "SELECT count(*) FROM users", "3\n")
}

func TestTimeLimitAndCancellation(t *testing.T) {
	w := newWorld(t, people, crm, Limits{Timeout: noHurry, SealedTimeout: 100 * time.Millisecond, Concurrent: 1})
	w.wantCode(p, endless, CodeTimeout, "file")
	w.wantCode(p, "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT count(*) FROM n", CodeTimeout, "file")

	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if _, err := w.query(ctx, p, endless); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	// With one slot, this answers only if the engine really stopped.
	w.wantRows(p, "SELECT count(*) FROM users", "3\n")
}

func TestMemoryLimit(t *testing.T) {
	// With one slot, a query does not start while the last is still growing.
	w := newWorld(t, people, crm, Limits{MemoryBytes: 64 << 20, Timeout: noHurry, Concurrent: 1})
	w.wantCode(p, "SELECT len(list(range)) FROM range(100000000)", CodeMemory)
	if runtime.GOOS == "linux" { // DuckDB's own limit does not see this one
		w.wantCode(p, "SELECT sum(hash(repeat('x', 150000) || range)) FROM range(100000)", CodeMemory)
	}
	w.wantRows(p, "SELECT count(*) FROM users", "3\n")
}

// hold keeps a query running, in a slot, until the test ends.
func hold(w *world, sinks ...string) {
	running, done := make(chan struct{}), make(chan struct{})
	q := must(must(w.admit(p, sinks...)).SQL(w.Context(), "FROM range(1000000000)"))
	go func() {
		defer close(done)
		_, _ = q.Run(context.Background(), func(*table.Stream) error {
			close(running)
			<-w.Context().Done()
			return nil
		})
	}()
	w.Cleanup(func() { <-done })
	<-running
}

func TestFullSealedEngineLeavesOpenRequestsAlone(t *testing.T) {
	w := newWorld(t, people, crm, Limits{Concurrent: 1, Queued: 1, Timeout: noHurry})
	hold(w, "file")
	ctx, cancel := context.WithCancel(t.Context())
	q := must(must(w.admit(p, "file")).SQL(ctx, "FROM orders"))
	outcomes := make(chan string)
	for range 2 {
		go func() { outcomes <- show(collect(ctx, q, nil)) }()
	}
	if got := <-outcomes; !strings.HasPrefix(got, "busy") { // one waits, and the other cannot
		t.Error(got)
	}
	w.wantRows(p, "SELECT count(*) FROM users", "3\n")
	cancel()
	if got := <-outcomes; !strings.HasPrefix(got, "canceled") {
		t.Error(got)
	}
}

func TestCallersAtOnceKeepTheirOwnViews(t *testing.T) {
	w := newWorld(t, people, `grant p on orders { id } when attr("user", $u) where user_id = $u`, Limits{Timeout: noHurry})
	var wg sync.WaitGroup
	for i := range 12 {
		tok := must(token.Mint(rootKey, token.Claims{Principal: "p", Attrs: map[string][]string{"user": {fmt.Sprint(i%3 + 1)}}}))
		wg.Go(func() {
			for range 10 {
				w.wantRows(tok, "SELECT min(id), count(*) FROM orders", fmt.Sprintf("%d 4\n", i%3))
			}
		})
	}
	wg.Wait()
}

func TestAPolicyChangeReachesCachedViews(t *testing.T) {
	w := newWorld(t, people, `grant p on users { id, ssn }`)
	const sql = "FROM users ORDER BY id LIMIT 1"
	w.wantRows(p, sql, "1 \"900-11-1111\"\n")
	w.setPolicy(`grant p on users { id, ssn as last(2) } where id > 1`)
	w.wantRows(p, sql, "2 \"****22\"\n")
	w.setPolicy(`grant p on users { id }`)
	w.wantRows(p, sql, "1\n")
	w.setPolicy(``)
	w.wantCode(p, sql, CodeUnknownTable)
}
