package extract

import (
	"context"
	"errors"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/engine"
	"github.com/postern-sdk/postern/gateway/internal/lower"
	"github.com/postern-sdk/postern/gateway/plan"
)

// A whole extract serves any query that reads only columns it has, since other
// columns change nothing in those. Each view has an index of its extracts' columns.
type index [][]string

const (
	indexEntries = 16
	// spareColumns is the most columns that an extract gets before they are asked for.
	spareColumns = 16
)

// viewKey is the same for callers with one view of one version of a table.
func (r *Recipe) viewKey() cache.Key {
	parts := []any{lower.NewView(r.View, r.Table.Columns, r.HashKey).Select(""), r.HiddenOrder}
	if r.HiddenOrder { // the rows are then sorted by these columns, so others would change their order
		parts = append(parts, r.stored())
	}
	return r.keyOf(parts...)
}

func (s *Store) findWhole(r *Recipe, view cache.Key) *Extract {
	var kept index
	s.cache.Load(view, &kept)
	for _, stored := range kept {
		if !containsAll(stored, r.stored()) {
			continue
		}
		if pin := s.cache.Find(cache.KeyOf(view, stored), fileName); pin != nil {
			return s.extract(pin, stored, r)
		}
	}
	return nil
}

func containsAll(columns, wanted []string) bool {
	has := make(map[string]bool, len(columns))
	for _, column := range columns {
		has[column] = true
	}
	return !slices.ContainsFunc(wanted, func(column string) bool { return !has[column] })
}

// whole finds or writes a whole extract. rows is the view's, or 0 if they have not been counted.
func (s *Store) whole(ctx context.Context, r *Recipe, rows int64) (*Extract, error) {
	view := r.viewKey()
	return s.once(ctx, view, func() *Extract { return s.findWhole(r, view) }, func() (_ *Extract, err error) {
		var kept index
		// The first query pays only for its own columns. A second shows that more will come,
		// and adds those that are cheap. Later ones are left with text, and again pay for their own.
		wider := s.cache.Load(view, &kept) && len(kept) == 1 && !r.HiddenOrder
		if wider {
			if rows, err = s.visibleRows(ctx, r); err != nil {
				return nil, err
			}
			wider = rows <= s.WholeRows
		}
		pin, stored, err := s.writeWhole(ctx, r, rows, wider)
		// A column that was not asked for must not fail the query.
		if _, failed := errors.AsType[*duck.Error](err); wider && (failed || errors.Is(err, engine.ErrMemory)) {
			pin, stored, err = s.writeWhole(ctx, r, rows, false)
		}
		if err != nil {
			return nil, err
		}
		kept = append(index{stored}, kept[:min(len(kept), indexEntries-1)]...)
		if !s.cache.Fits(pin.Item) {
			kept = nil // so that the next is no wider than it must be
		}
		s.cache.Save(view, kept)
		return s.extract(pin, stored, r), nil
	})
}

func (s *Store) writeWhole(ctx context.Context, r *Recipe, rows int64, wider bool) (_ *cache.Pin, stored []string, _ error) {
	spare := map[string]bool{}
	for _, column := range r.Table.Columns {
		if wider && len(spare) < spareColumns && !r.Reads(column.Name) && lower.IsSmall(column.Type) && lower.ShowsWhole(r.View, column.Name) {
			spare[column.Name] = true
		}
	}
	need := r.Need
	need.Plan = plan.Scan{Relation: r.Table.Name}
	need.Reads = func(column string) bool { return r.Reads(column) || spare[column] }
	whole, err := NewRecipe(need)
	if err != nil {
		return nil, nil, err
	}
	whole.manyRows = rows > 1<<19
	pin, err := s.write(ctx, whole, cache.KeyOf(r.viewKey(), whole.stored()), nil)
	return pin, whole.stored(), err
}
