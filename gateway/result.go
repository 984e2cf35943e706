package gateway

import (
	"context"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/engine"
	"github.com/postern-sdk/postern/gateway/table"
)

// A result is a running query. It lets out no row and no error until it has seen
// that every file is still the one that the query began on.
//
// DuckDB reads a file's footer first, and opens the file again for its pages. If
// the file is replaced in between, it reads one column as another, granted or not.
type result struct {
	query   *Query
	rows    *engine.Rows
	release func() // may be nil

	checked   []*table.Table // read, and safe to hand out
	ended     bool
	failure   error         // what the query ended with
	checkTime time.Duration // that the last check took
}

// changedTables names the tables whose files changed under a query.
type changedTables []string

func (changedTables) Error() string { return "a file changed while it was read" }

func (c changedTables) failure() error {
	return &Error{
		Code:    CodeLake,
		Message: "a file of " + list(sortedSet(c)) + " is damaged, or changed while it was read",
		Hint:    "try again; if it persists, the operator can see why with `postern check`",
	}
}

// open starts the query, and reads its first rows.
func (r *result) open(ctx context.Context) error {
	ctx, stmt, release, err := r.query.stage(ctx)
	if err != nil {
		return err
	}
	r.release = release
	if r.rows, err = r.query.access.runner().Run(ctx, stmt); err != nil {
		return r.unlessChanged(err)
	}
	if r.readAhead(); len(r.checked) == 0 {
		return r.failure
	}
	return nil
}

// next returns the next batch, or nil after the last.
func (r *result) next() (*table.Table, error) {
	if len(r.checked) == 0 && !r.ended {
		r.readAhead()
	}
	if len(r.checked) == 0 {
		return nil, r.failure
	}
	batch := r.checked[0]
	r.checked[0], r.checked = nil, r.checked[1:]
	return batch, nil
}

// readAhead reads some batches, and then checks the files.
//
// It reads two, so that one check covers a short result and its end. It reads more
// while that is quicker than checking, which for ten thousand files takes 30 ms.
func (r *result) readAhead() {
	began := time.Now()
	for !r.ended && (len(r.checked) < 2 || time.Since(began) < 4*r.checkTime) {
		var batch *table.Table
		if batch, r.failure = r.rows.Next(); batch == nil {
			r.ended = true
		} else {
			r.checked = append(r.checked, batch)
		}
	}
	began = time.Now()
	if err := r.unlessChanged(nil); err != nil {
		r.checked, r.ended, r.failure = nil, true, err
	}
	// A check that was held up once must not make the next read fill the memory.
	r.checkTime = min(time.Since(began), 100*time.Millisecond)
}

// unlessChanged returns err only if every file has stood still.
func (r *result) unlessChanged(err error) error {
	var changed changedTables
	for _, v := range r.query.views {
		if v.source.Changed != nil && v.source.Changed() {
			changed = append(changed, v.source.Name)
		}
	}
	if changed != nil {
		return changed
	}
	return err
}

func (r *result) close() {
	if r.rows != nil {
		r.rows.Close()
	}
	if r.release != nil {
		r.release()
	}
}
