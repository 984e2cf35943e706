package engine

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"
)

func newEngine(t *testing.T) *Engine {
	e := New(Config{SpillDir: t.TempDir(), MemoryBytes: 256 << 20, Timeout: time.Minute, Slots: 2})
	t.Cleanup(e.Close)
	return e
}

func view(owner string, n int) Statement {
	name := fmt.Sprint("v", n)
	return Statement{Owner: owner, SQL: "FROM " + name, Objects: []Object{{Name: name, Define: func() string { return "CREATE TEMP VIEW " + name + " AS SELECT 1" }}}}
}

func TestOwnersDoNotSeeEachOthersViews(t *testing.T) {
	e := newEngine(t)
	if _, err := e.Bind(t.Context(), view("one", 1)); err != nil {
		t.Fatal(err)
	}
	if _, err := e.Bind(t.Context(), Statement{Owner: "one", SQL: "SELECT * FROM v1"}); err != nil {
		t.Error(err)
	}
	if _, err := e.Bind(t.Context(), Statement{Owner: "other", SQL: "SELECT * FROM v1"}); err == nil {
		t.Error("another owner found the view")
	}
}

func TestViewsAndConnectionsAreBounded(t *testing.T) {
	e := newEngine(t)
	for n := range 2 * maxObjects {
		for _, owner := range []string{"one", fmt.Sprint(n)} {
			if _, err := e.Bind(t.Context(), view(owner, n)); err != nil {
				t.Fatal(err)
			}
		}
		for _, s := range e.idle {
			if len(e.idle) > maxIdle || len(s.objects) > maxObjects || len(s.statements) > maxStatements {
				t.Fatalf("%d connections, one with %d views and %d statements", len(e.idle), len(s.objects), len(s.statements))
			}
		}
	}
}

func TestTheNextStatementAnswersAfterTheInstanceIsInvalidated(t *testing.T) {
	e := newEngine(t)
	if _, err := e.Bind(t.Context(), view("one", 1)); err != nil {
		t.Fatal(err)
	}
	before := e.db
	if _, err := call(t.Context(), e, "other", time.Minute, func(context.Context, *session) (int, error) { panic("a cell") }); !Broke(err) || strings.Contains(err.Error(), "cell") {
		t.Fatal(err)
	}
	if _, err := e.Bind(t.Context(), view("one", 1)); err != nil || e.db == before {
		t.Errorf("error %v; same instance: %t", err, e.db == before)
	}
}

func TestAStatementThatIgnoresInterruptsIsLeftBehind(t *testing.T) {
	e, release := newEngine(t), make(chan struct{})
	defer close(release)
	ctx, cancel := context.WithCancel(t.Context())
	if _, err := call(ctx, e, "one", time.Minute, func(context.Context, *session) (int, error) { cancel(); <-release; return 1, nil }); err == nil {
		t.Error("no error")
	}
	if _, err := e.Bind(t.Context(), view("one", 1)); err != nil {
		t.Error(err)
	}
}
