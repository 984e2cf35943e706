package extract

import (
	"context"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/lower"
	"github.com/postern-sdk/postern/gateway/plan"
)

// Each view has an index of its whole extracts, the latest first.
type index []entry

type entry struct {
	Columns []string
	// Shared means that an extract with only some of these columns would have the same
	// rows in the same row groups. This one can then stand in for it.
	Shared bool
}

func (e entry) serves(wanted []string) bool {
	return slices.Equal(e.Columns, wanted) || e.Shared && containsAll(e.Columns, wanted)
}

const (
	indexEntries = 16
	// spareColumns is the most columns that an extract gets before they are asked for.
	spareColumns = 16
)

// viewKey is the same for callers with one view of one version of a table.
func (r *Recipe) viewKey() cache.Key {
	return r.keyOf(lower.NewView(r.View, r.Table.Columns, r.HashKey).Select(""), r.HiddenOrder)
}

func (s *Store) findWhole(r *Recipe, view cache.Key) *Extract {
	var kept index
	s.cache.Load(view, &kept)
	wanted := r.stored()
	for _, e := range kept {
		if !e.serves(wanted) {
			continue
		}
		if pin := s.cache.Find(cache.KeyOf(view, e.Columns), fileName); pin != nil {
			return s.extract(pin, e.Columns, r)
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
	return s.once(ctx, view, func() *Extract { return s.findWhole(r, view) }, func(ctx context.Context) (_ *Extract, err error) {
		var kept index
		// The first query pays only for its own columns. A second shows that more will come,
		// and adds those that are cheap. Later ones are left with text, and again pay for their own.
		wider := s.cache.Load(view, &kept) && len(kept) == 1 && kept[0].Shared && !r.Table.Fetched
		if wider {
			if rows, err = s.visibleRows(ctx, r); err != nil {
				return nil, err
			}
			wider = rows <= s.WholeRows
		}
		pin, written, err := s.writeWhole(ctx, r, rows, wider)
		// A column that was not asked for must neither fail the query nor change its row groups.
		if wider && ctx.Err() == nil && (err != nil || !written.serves(r.stored())) {
			if pin != nil {
				pin.Release()
			}
			pin, written, err = s.writeWhole(ctx, r, rows, false)
		}
		if err != nil {
			return nil, err
		}
		kept = append(index{written}, kept[:min(len(kept), indexEntries-1)]...)
		if !s.cache.Fits(pin.Item) {
			kept = nil // so that the next is no wider than it must be
		}
		s.cache.Save(view, kept)
		return s.extract(pin, written.Columns, r), nil
	})
}

func (s *Store) writeWhole(ctx context.Context, r *Recipe, rows int64, wider bool) (*cache.Pin, entry, error) {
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
		return nil, entry{}, err
	}
	whole.manyRows = rows > 1<<19
	pin, err := s.write(ctx, whole, cache.KeyOf(r.viewKey(), whole.stored()), nil)
	// With a hidden order the rows are sorted by all their columns.
	shared := err == nil && !r.HiddenOrder && s.Engine.EndsByRows(ctx, s.Timeout, s.cache.Path(pin.Item))
	return pin, entry{whole.stored(), shared}, err
}
