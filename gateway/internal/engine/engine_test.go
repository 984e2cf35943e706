package engine

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/worker"
	"github.com/postern-sdk/postern/gateway/table"
)

func newEngine(t *testing.T) *Engine {
	e := New(Config{Launcher: &worker.Launcher{Required: true}, Workers: 1, MemoryBytes: 256 << 20, Timeout: time.Minute})
	t.Cleanup(e.Close)
	return e
}

func view(owner string, n int, defined *int) Statement {
	name := fmt.Sprint("v", n)
	return Statement{Owner: owner, SQL: "FROM " + name, Objects: []Object{{Name: name, Define: func() string {
		*defined++
		return "CREATE TEMP VIEW " + name + " AS SELECT 1"
	}}}}
}

func TestOwnersDoNotSeeEachOthersViews(t *testing.T) {
	e := newEngine(t)
	if _, err := e.Bind(t.Context(), view("one", 1, new(int))); err != nil {
		t.Fatal(err)
	}
	if _, err := e.Bind(t.Context(), Statement{Owner: "one", SQL: "SELECT * FROM v1"}); err != nil {
		t.Error(err)
	}
	if _, err := e.Bind(t.Context(), Statement{Owner: "other", SQL: "SELECT * FROM v1"}); err == nil {
		t.Error("another owner found the view")
	}
}

func TestViewsAreKeptUntilThereAreTooManyOfThemOrOfOwners(t *testing.T) {
	e := newEngine(t)
	hadToDefine := func(owner string, n int) bool {
		defined := 0
		if _, err := e.Bind(t.Context(), view(owner, n, &defined)); err != nil {
			t.Fatal(err)
		}
		return defined > 0
	}
	if !hadToDefine("one", 0) || hadToDefine("one", 0) {
		t.Error("the view was not kept")
	}
	for n := range maxObjects {
		hadToDefine("one", n)
	}
	if !hadToDefine("one", 0) {
		t.Error("views are kept without end")
	}
	for n := range maxSessions {
		hadToDefine(fmt.Sprint(n), 0)
	}
	if !hadToDefine("one", 0) {
		t.Error("connections are kept without end")
	}
}

func TestAWorkerIsReplacedAfterAMemoryError(t *testing.T) {
	e, defined := newEngine(t), 0
	_, before := e.Bind(t.Context(), view("one", 1, &defined))
	_, err := e.Query(t.Context(), time.Minute, "SELECT len(list(range)) FROM range(1000000000)")
	_, after := e.Bind(t.Context(), view("one", 1, &defined))
	if before != nil || after != nil || !OutOfMemory(err) || defined != 2 {
		t.Error(before, err, after, defined)
	}
}

// A worker has run a stranger's SQL, so nothing that it sends may crash the host.
func FuzzWhatAWorkerSends(f *testing.F) {
	shape := appendShape(nil, []table.Vector{{Kind: table.Text}, {Kind: table.Int}})
	f.Add(shape, appendBatch(nil, []duck.Cells{{Text: []byte("ab"), Ends: []int64{1, 2}}, {Ints: []int64{1, 2}, Null: []bool{true, false}}}))
	f.Add(shape, appendBatch(nil, []duck.Cells{{Text: []byte("ab"), Ends: []int64{2, 1}}, {Ints: []int64{1, 2}}}))
	f.Add(shape, appendBatch(nil, []duck.Cells{{Text: []byte("ab"), Ends: []int64{3}}, {Ints: []int64{1}}}))
	f.Add(shape, appendBatch(nil, []duck.Cells{{Text: []byte("ab"), Ends: []int64{2}}, {Ints: []int64{1, 2}}}))
	f.Add(worker.Pack("a", "b"), encodeResult(nil, &duck.Error{Fields: map[string]string{"a": "b"}}))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		_, _ = decodeResult(second)
		batch, err := decodeShape(worker.Unpack(first))
		if err == nil {
			batch, err = decodeBatch(batch, worker.Unpack(second))
		}
		if err == nil {
			_, err = batch.MarshalJSON()
		}
		if err != nil && !errors.Is(err, worker.ErrCrashed) {
			t.Error(err)
		}
	})
}
