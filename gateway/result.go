package gateway

import (
	"context"
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/engine"
	"github.com/postern-sdk/postern/gateway/internal/extract"
	"github.com/postern-sdk/postern/gateway/internal/fair"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/table"
)

// A result is a running query. It lets out no row and no error until it has seen
// that every file is still the one that the query began on.
//
// DuckDB reads a file's footer first, and opens the file again for its pages. If
// the file is replaced in between, it reads one column as another, granted or not.
type result struct {
	query    *Query
	rows     *engine.Rows
	extracts map[string]*extract.Extract // by table
	inPlace  map[string]source.Piece     // by table, for the others
	fetching *fair.Ticket                // if it reads from another machine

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

// open writes the extracts, starts the query on them, and reads its first rows.
func (r *result) open(ctx context.Context) (err error) {
	q := r.query
	if err := r.release(ctx); err != nil {
		return err
	}
	if err := r.chooseFiles(ctx); err != nil {
		return err
	}
	if r.rows, err = q.access.lane().engine.Run(ctx, q.statement("lake ", q.compute, r.define)); err != nil {
		return r.unlessChanged(err)
	}
	if r.readAhead(); len(r.checked) == 0 {
		return r.failure
	}
	return nil
}

// release opens an extract for each view that hides more than whole columns.
func (r *result) release(ctx context.Context) error {
	q := r.query
	r.extracts = map[string]*extract.Extract{}
	budget := q.access.gateway.newBudget()
	for _, v := range q.extracted() {
		name := v.stored.Name
		// A kept extract would otherwise answer for a file that has just been replaced.
		if v.stored.Changed() {
			return changedTables{name}
		}
		opened, err := r.openExtract(ctx, q.recipes[name], budget)
		if err != nil {
			return q.releaseFailure(ctx, name, err)
		}
		r.extracts[name] = opened
	}
	return nil
}

// chooseFiles finds what to read for each view that is read in place.
func (r *result) chooseFiles(ctx context.Context) error {
	q := r.query
	r.inPlace = map[string]source.Piece{}
	for _, v := range q.views {
		name := v.stored.Name
		if !v.choosesFiles() {
			r.inPlace[name] = source.Piece{From: v.stored.From, Changed: v.stored.Changed}
			continue
		}
		part := source.Part{Columns: names(v.sql.Columns), Where: q.wanted[name], Sealed: q.access.Sealed()}
		for piece, err := range v.stored.Read(ctx, part) {
			if err != nil {
				return q.releaseFailure(ctx, name, err)
			}
			r.inPlace[name] = piece
		}
	}
	return nil
}

// newBudget is what one query may fetch from other machines.
func (g *Gateway) newBudget() *source.Budget {
	return &source.Budget{Rows: g.config.Limits.StreamRows, Bytes: g.config.Limits.StreamBytes}
}

// openExtract opens a recipe's extract, once it has the keys of each table that the view follows.
func (r *result) openExtract(ctx context.Context, recipe *extract.Recipe, budget *source.Budget) (*extract.Extract, error) {
	lane := r.query.access.lane()
	if len(followsOf(recipe.View)) > 0 {
		f := &follower{result: r, need: recipe.Need}
		defer f.close()
		var err error
		if recipe, err = f.recipe(ctx); err != nil {
			return nil, err
		}
	}
	if recipe.Fetch != nil && r.fetching == nil {
		r.fetching = lane.fetching.Join(ctx)
		if err := r.fetching.WaitAtMost(ctx, lane.timeout); err != nil {
			return nil, err
		}
	}
	return lane.extracts.Open(ctx, recipe, budget)
}

// define gives a table's name its meaning in the caller's SQL.
func (r *result) define(v *view) engine.Object {
	name := v.stored.Name
	if v.inPlace() {
		from, key := r.inPlace[name].From, v.stored.Version+v.sql.Select("")
		if v.choosesFiles() {
			key += fmt.Sprintf("%x", sha256.Sum256([]byte(from)))
		}
		return viewObject(name, key, func() string { return v.sql.Select(from) })
	}
	opened := r.extracts[name]
	return viewObject(name, opened.Version+opened.Select, func() string { return opened.Select })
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
		hasChanged := r.inPlace[v.stored.Name].Changed
		if !v.inPlace() {
			hasChanged = r.extracts[v.stored.Name].Changed
		}
		if hasChanged() {
			changed = append(changed, v.stored.Name)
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
	for _, opened := range r.extracts {
		opened.Close()
	}
	if r.fetching != nil {
		r.fetching.Leave()
	}
}
