package gateway

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/fair"
	"github.com/postern-sdk/postern/gateway/internal/pushdown"
	"github.com/postern-sdk/postern/gateway/internal/worker"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/table"
)

// Run runs the query, hands its result to read, and returns how many rows read
// took from the stream. The query stops when read returns, when ctx ends,
// or when its token is revoked or expires.
//
// If the query fails, before or during read, the error is an [*Error].
// Otherwise it is read's own.
func (q *Query) Run(ctx context.Context, read func(*table.Stream) error) (rows int64, err error) {
	if err := q.stillAllowed(ctx); err != nil {
		return 0, err
	}
	under := q.access.inForeground
	if q.access.Sealed() {
		under = q.access.whileInForce
	}
	err = under(ctx, func(ctx context.Context) (err error) {
		rows, err = q.run(ctx, read)
		return err
	})
	return rows, err
}

func (q *Query) run(ctx context.Context, read func(*table.Stream) error) (int64, error) {
	if q.sql == "" {
		return 0, read(new(table.Table).Stream())
	}
	result, err := q.start(ctx)
	if err != nil {
		return 0, err
	}
	defer result.close()

	var taken atomic.Int64 // read may hand the stream to another goroutine
	var failure atomic.Pointer[error]
	err = read(table.NewStream(result.rows.Shape, func(yield func(*table.Table, error) bool) {
		for {
			fair.Rest(ctx)
			batch, err := result.next()
			if err != nil {
				err = result.query.runFailure(ctx, err)
				failure.Store(&err)
				yield(nil, err)
			}
			if batch == nil {
				return
			}
			taken.Add(int64(batch.Len()))
			if !yield(batch, nil) {
				return
			}
		}
	}))
	if failed := failure.Load(); failed != nil {
		err = *failed
	}
	return taken.Load(), err
}

// Collect runs the query, and returns what [table.Stream.Collect] gives of its result.
// Unlike Run it can start a sealed query over, if the machine becomes too busy for idle priority.
func (q *Query) Collect(ctx context.Context, maxBytes int64) (result *table.Table, err error) {
	err = worker.Repeatable(ctx, func(ctx context.Context) error {
		_, err := q.Run(ctx, func(stream *table.Stream) (err error) {
			result, err = stream.Collect(maxBytes)
			return err
		})
		return err
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

// Head runs the query, and returns what [table.Stream.Head] gives of its result.
// Unlike Run it knows how few rows are wanted, and so need not extract a large table whole.
func (q *Query) Head(ctx context.Context, maxRows, maxBytes int) (head *table.Table, err error) {
	short := *q
	for _, recipe := range q.recipes {
		if recipe.Form >= pushdown.RowByRow && !recipe.Limited && !recipe.Partial && maxRows < math.MaxInt32 {
			need := recipe.Need
			need.Plan = plan.Limit{Input: need.Plan, Rows: max(maxRows, 0) + 1} // one more tells that rows were left out
			if _, err := short.setRecipe(need); err != nil {
				return nil, err
			}
		}
	}
	_, err = short.Run(ctx, func(stream *table.Stream) (err error) {
		head, err = stream.Head(maxRows, maxBytes)
		return err
	})
	return head, err
}

// stillAllowed is for a query that has waited its turn, as a sealed one can for
// hours. The token must be in force, and the policy must give what it gave.
func (q *Query) stillAllowed(ctx context.Context) error {
	then, grace := q.access, time.Second // the time that a change is given to take hold
	if !then.Sealed() {
		grace = then.gateway.config.Limits.Timeout // as if it had been running all along
	}
	if time.Since(then.now) < grace {
		return then.gateway.InForce(then.token)
	}
	now, err := then.gateway.Admit(then.token, then.sinks)
	if err != nil {
		return err
	}
	for _, v := range q.views {
		if !v.within(now.grant(ctx, v.stored, now.sinks), q.reads) {
			return &Error{Code: CodePolicy, Message: fmt.Sprintf("the grants on %q changed while the request waited", v.stored.Name), Hint: "ask again"}
		}
	}
	return nil
}

// attempts is how often a query starts before it gives up on files that keep changing.
const attempts = 3

// start runs the query as far as its first rows. Until then nothing has left the
// gateway, so if a file changed meanwhile it can start again on the new one.
func (q *Query) start(ctx context.Context) (*result, error) {
	for attempt := 1; ; attempt++ {
		r := &result{query: q}
		err := r.open(ctx)
		if err == nil {
			return r, nil
		}
		r.close()
		changed, isChanged := errors.AsType[changedTables](err)
		if !isChanged || attempt == attempts {
			return nil, q.runFailure(ctx, err)
		}
		if q, err = q.onCurrentTables(ctx, changed); err != nil {
			return nil, err
		}
	}
}

// onCurrentTables returns the same query over the latest version of its tables.
// The query has been checked and audited with its views, so each must mean the same there.
func (q *Query) onCurrentTables(ctx context.Context, changed changedTables) (*Query, error) {
	for _, name := range changed {
		q.access.gateway.lake.Invalidate(name)
	}
	again := *q
	again.views = make([]*view, len(q.views))
	for i, old := range q.views {
		stored, err := q.access.table(ctx, old.stored.Name)
		if err != nil {
			return nil, err
		}
		if stored == nil || !old.fits(stored) {
			return nil, changed.failure()
		}
		v := *old
		v.stored, again.views[i] = stored, &v
		if recipe := q.recipes[stored.Name]; recipe != nil {
			need := recipe.Need
			need.Table = stored
			if _, err := again.setRecipe(need); err != nil {
				return nil, err
			}
		}
	}
	return &again, nil
}
