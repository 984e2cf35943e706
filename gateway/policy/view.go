package policy

import (
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/plan"
)

// A View is all that one request may see of one table. Its predicates use the
// catalog's spelling, may read columns that are not granted, and are the
// caller's to keep.
type View struct {
	Rows    plan.Predicate // the rows that are present; nil means every row
	Columns []Column       // in catalog order; none means no access
	Lines   []int          // the policy lines behind the view, ascending
}

// A Column says what a row that is present shows: the value where Clear holds,
// else the value under Mask where Masked holds, else NULL. A nil predicate never
// holds, and plan.And{} always does. Mask is zero if Masked is nil.
type Column struct {
	Name          string
	Clear, Masked plan.Predicate
	Mask          Mask
}

var defaultSinks = []string{"llm"}

// View combines the grants on a table for one request.
//
// Table and columns are the catalog's. Sinks are the request's, and none means
// llm. Permit holds the token's checks: it is asked at most once about each
// column, and nil permits all.
//
// A grant counts if it may flow to every sink, if every column that its `where`
// reads is there, and if it gives some column that is permitted. A row is present
// if the `where` of a grant that counts holds. For a `where` that reads another
// table, see [Rights.Following].
func (r *Rights) View(table string, columns, sinks []string, permit func(column string) bool) View {
	grants := r.grantsOn(table)
	if len(grants) == 0 {
		return View{}
	}
	if len(sinks) == 0 {
		sinks = defaultSinks
	}
	b := viewBuilder{
		columnsOf: r.columnsOf,
		columns:   columns,
		permit:    permit,
		places:    make(map[string]int, len(columns)),
		cells:     make([]cell, len(columns)),
	}
	for i, column := range slices.Backward(columns) {
		b.places[ascii.Fold(column)] = i
	}
	for _, a := range grants {
		if a.flowsTo(sinks) && b.canFilter(a) {
			b.add(a)
		}
	}
	return b.view()
}

func (g *grant) flowsTo(sinks []string) bool {
	if g.sinks == nil {
		return true
	}
	for _, sink := range sinks {
		if !slices.ContainsFunc(g.sinks, func(n name) bool { return n.text == sink }) {
			return false
		}
	}
	return true
}

type viewBuilder struct {
	columns []string
	permit  func(string) bool
	places  map[string]int // of columns, by folded name
	cells   []cell         // by place

	columnsOf func(table string) []string
	followed  map[string][]string // its answers, so that one view rests on one of each

	filters   [][]plan.Predicate // the distinct row filters of the grants that count
	filterIDs map[string]int     // by rowsKey
	present   cover
	lines     []int
}

// A cell gathers the grants on one column.
type cell struct {
	asked, permitted bool
	clear, masked    cover
	mask             Mask
}

// A cover is a set of rows: all of them, or those that pass one of some filters.
type cover struct {
	all     bool
	filters []int
}

// everyRow is the filter of a grant with no `where`.
const everyRow = -1

func (c *cover) add(filter int) {
	if filter == everyRow {
		c.all = true
	} else {
		c.filters = append(c.filters, filter)
	}
}

func (c cover) isEmpty() bool { return !c.all && len(c.filters) == 0 }

// canFilter reports whether every column that a grant's `where` reads is there.
func (b *viewBuilder) canFilter(a active) bool {
	for _, t := range a.tests() {
		table := ""
		if t.inner {
			table = t.table.text
		}
		if b.spelling(table, t.column.text) == "" {
			return false
		}
		if followsTable(t.predicate) && b.spelling(t.followed.text, t.key.text) == "" {
			return false
		}
	}
	return true
}

// spelling gives a column's name as its table has it, or "" if the table has no such column.
// The table is one that a grant follows, or with "" the view's own.
func (b *viewBuilder) spelling(table, column string) string {
	key := ascii.Fold(column)
	if table == "" {
		if place, exists := b.places[key]; exists {
			return b.columns[place]
		}
		return ""
	}
	if b.followed == nil {
		b.followed = map[string][]string{}
	}
	columns, asked := b.followed[table]
	if !asked && b.columnsOf != nil {
		columns = b.columnsOf(table)
		b.followed[table] = columns
	}
	for _, name := range columns {
		if ascii.Fold(name) == key {
			return name
		}
	}
	return ""
}

func (b *viewBuilder) add(a active) {
	counts, filter := false, everyRow
	for _, granted := range a.columns {
		c := b.permitted(granted.key)
		if c == nil {
			continue
		}
		// Only a grant with a column left brings its rows. Otherwise a token
		// narrowed to other columns could still count them.
		if !counts {
			counts, filter = true, b.filterOf(a)
			b.present.add(filter)
			b.lines = append(b.lines, int(a.at.line))
		}
		if granted.mask == (Mask{}) {
			c.clear.add(filter)
		} else {
			c.masked.add(filter)
			c.mask = granted.mask
		}
	}
}

// permitted gives a column's cell, or nil if the table or the token lacks it.
func (b *viewBuilder) permitted(key string) *cell {
	place, exists := b.places[key]
	if !exists {
		return nil
	}
	c := &b.cells[place]
	if !c.asked {
		c.asked, c.permitted = true, b.permit == nil || b.permit(b.columns[place])
	}
	if !c.permitted {
		return nil
	}
	return c
}

func (b *viewBuilder) filterOf(a active) int {
	if a.rows == nil {
		return everyRow
	}
	id, seen := b.filterIDs[a.rowsKey]
	if !seen {
		if b.filterIDs == nil {
			b.filterIDs = map[string]int{}
		}
		id = len(b.filters)
		b.filterIDs[a.rowsKey] = id
		respell := substitution{column: b.spelling}
		b.filters = append(b.filters, mapSlice(a.rows, respell.apply))
	}
	return id
}

func (b *viewBuilder) view() View {
	if b.present.isEmpty() {
		return View{}
	}
	slices.Sort(b.lines)
	v := View{Lines: slices.Compact(b.lines), Columns: make([]Column, 0, len(b.cells))}
	if !b.present.all {
		v.Rows = b.anyOf(b.present)
	}
	for place, c := range b.cells {
		column := Column{Name: b.columns[place]}
		switch {
		case c.clear.isEmpty() && c.masked.isEmpty():
			continue
		case b.spans(c.clear):
			column.Clear = always
		case c.masked.isEmpty():
			column.Clear = b.anyOf(c.clear)
		case b.spans(cover{c.masked.all, slices.Concat(c.clear.filters, c.masked.filters)}):
			column.Clear, column.Masked, column.Mask = b.anyOf(c.clear), always, c.mask
		default:
			column.Clear, column.Masked, column.Mask = b.anyOf(c.clear), b.anyOf(c.masked), c.mask
		}
		v.Columns = append(v.Columns, column)
	}
	return v
}

var always plan.Predicate = plan.And{}

// spans reports whether c surely holds every row that is present.
func (b *viewBuilder) spans(c cover) bool {
	return c.all || !b.present.all && len(c.distinct()) == len(b.filters)
}

func (c cover) distinct() []int {
	if len(c.filters) < 2 {
		return c.filters
	}
	return slices.Compact(slices.Sorted(slices.Values(c.filters)))
}

// anyOf joins c's filters with Or. It gives nil if there are none.
func (b *viewBuilder) anyOf(c cover) plan.Predicate {
	var terms plan.Or
	for _, id := range c.distinct() {
		terms = append(terms, b.filters[id]...)
	}
	switch len(terms) {
	case 0:
		return nil
	case 1:
		return terms[0]
	}
	return terms
}
