package extract

import (
	"context"
	"crypto/rand"
	"slices"
	"sync/atomic"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/pushdown"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/plan"
)

// Open returns the extract for a recipe, and writes it if it is not in the cache.
//
// An extract is whole if it has every row of the view, and narrow if it has only
// those of the plan. The two can differ in which rows make a query throw. So the
// choice goes by the query and the visible rows, and never by what the cache holds
// or by the table's size.
func (s *Store) Open(ctx context.Context, r *Recipe, budget *source.Budget) (*Extract, error) {
	switch {
	case r.fleeting():
		return s.writeAsItIs(ctx, r, cache.KeyOf(rand.Text()), budget)
	case !r.Grouped && !r.Limited && len(r.Where) == 0:
		return s.whole(ctx, r, 0)
	case r.Table.Fetched: // a whole extract would fetch what the query does not need
		return s.narrow(ctx, r)
	case r.Form == pushdown.Copy && !r.Partial && !r.HiddenOrder:
		return s.either(ctx, r)
	case r.Grouped, r.Limited, r.isLookUp(), r.skipsPartitions():
		return s.narrow(ctx, r)
	}
	rows, err := s.visibleRows(ctx, r)
	if err != nil {
		return nil, err
	}
	if rows > s.WholeRows {
		return s.narrow(ctx, r)
	}
	return s.whole(ctx, r, rows)
}

func (r *Recipe) isLookUp() bool {
	return r.OnlyTable && slices.ContainsFunc(r.Where, func(p plan.Predicate) bool {
		compare, _ := p.(plan.Compare)
		_, isIn := p.(plan.In)
		return isIn || compare.Op == plan.EQ
	})
}

func (r *Recipe) skipsPartitions() bool {
	for _, column := range plan.Reads(r.Where) {
		if slices.ContainsFunc(r.Table.Partitions, func(key string) bool { return ascii.Fold(key) == ascii.Fold(column) }) {
			return true
		}
	}
	return false
}

// Writing a whole extract costs about as much as a narrow one for each of so many rows.
const rowsPerLookUp = 16 << 10

// usualLookUps is how many look-ups show that more will come.
const usualLookUps = 16

// either is for a query that only copies rows. It cannot throw, and gives the same
// rows in the same order from either kind of extract. So it gets narrow ones until
// they have cost as much as a whole one would.
func (s *Store) either(ctx context.Context, r *Recipe) (*Extract, error) {
	view := r.viewKey()
	s.lookUps.ContainsOrAdd(view, new(atomic.Int64))
	count, found := s.lookUps.Get(view)
	if !found || count.Add(1) < usualLookUps {
		return s.narrow(ctx, r)
	}
	if e := s.findWhole(r, view); e != nil {
		return e, nil
	}
	rows, err := s.visibleRows(ctx, r)
	if err == nil && rows <= s.WholeRows && count.Load() >= usualLookUps+rows/rowsPerLookUp {
		count.Store(usualLookUps)
		var e *Extract
		if e, err = s.whole(ctx, r, rows); err == nil {
			return e, nil
		}
	}
	// The query did not ask for a whole extract, so it must not fail for lack of one.
	if err != nil {
		count.Store(-1000 * usualLookUps)
	}
	return s.narrow(ctx, r)
}

// visibleRows counts the rows of the view, up to one more than a whole extract may have.
func (s *Store) visibleRows(ctx context.Context, r *Recipe) (rows int64, err error) {
	need := r.Need
	need.Plan = plan.Limit{Input: plan.Scan{Relation: r.Table.Name}, Rows: int(s.WholeRows) + 1}
	need.Reads, need.HiddenOrder = func(string) bool { return false }, false
	counted, err := NewRecipe(need)
	if err != nil {
		return 0, err
	}
	key := counted.key("count")
	if s.cache.Load(key, &rows) {
		return rows, nil
	}
	if rows, err = s.count(ctx, counted); err == nil {
		s.cache.Save(key, rows)
	}
	return rows, err
}
