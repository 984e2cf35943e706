package lower

import (
	"slices"

	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/gateway/table"
)

// This file is for a source that reads only a part of a table, or reads it a piece at a time.

// Needs returns the stored columns that a selection reads, and a condition on the stored
// cells that every row which it keeps passes.
func (s *Selection) Needs() (columns []string, where plan.And) {
	view := s.narrowedView(s.filterOrLaterReads)
	columns = appendReads(nil, view.Rows)
	for _, c := range view.Columns {
		columns = appendReads(append(columns, c.Name), c.Clear, c.Masked)
	}
	slices.Sort(columns)
	if view.Rows != nil {
		where = append(where, view.Rows)
	}
	for _, term := range s.where {
		// A condition on a mask, or on a cell that is blanked, says nothing of what is stored.
		if !slices.ContainsFunc(plan.Reads(term), func(column string) bool { return !ShowsWhole(view, column) }) {
			where = append(where, term)
		}
	}
	return slices.Compact(columns), where
}

// appendReads is like [plan.Reads], and also knows this package's predicates.
func appendReads(columns []string, terms ...plan.Predicate) []string {
	for _, term := range terms {
		switch term := term.(type) {
		case plan.And:
			columns = appendReads(columns, term...)
		case plan.Or:
			columns = appendReads(columns, term...)
		case plan.Not:
			columns = appendReads(columns, term.Term)
		case NotFalse:
			columns = appendReads(columns, term.Predicate)
		case InKeys:
			columns = append(columns, term.Column)
		default:
			columns = append(columns, plan.Reads(term)...)
		}
	}
	return columns
}

// narrowedView is the request's view, with only some of its columns.
func (s *Selection) narrowedView(keeps func(column string) bool) policy.View {
	view := s.request.View
	view.Columns = slices.DeleteFunc(slices.Clone(view.Columns), func(c policy.Column) bool { return !keeps(c.Name) })
	return view
}

// laterReads reports whether a step after the filter reads a column of the view.
func (s *Selection) laterReads(column string) bool {
	if s.aggregate != nil {
		return s.groupingReads(column)
	}
	return s.request.Reads(column) || slices.ContainsFunc(s.keys, func(key plan.SortKey) bool { return key.Column == column })
}

func (s *Selection) filterOrLaterReads(column string) bool {
	return s.laterReads(column) || slices.Contains(plan.Reads(s.where), column)
}

// Enough is the number of rows, after the filter, past which no more are needed. It is negative if all are.
func (s *Selection) Enough() int {
	if s.aggregate != nil || len(s.keys) > 0 || s.request.HiddenOrder {
		return -1
	}
	return s.limit
}

// Split cuts a selection in two. The first is for each piece of the table, and keeps the visible rows
// that pass the filter. The second does the rest, on what the first gave for all pieces, in their order.
func (s *Selection) Split() (each, all *Selection) {
	each = &Selection{request: s.request, source: s.source, view: s.view, columns: s.view.Columns, where: s.where, limit: s.Enough()}
	each.request.Reads, each.request.HiddenOrder = s.laterReads, false

	rest := *s
	rest.source, rest.where = each.Columns(), nil
	rest.request.View = policy.View{}
	for _, column := range rest.source {
		rest.request.View.Columns = append(rest.request.View.Columns, policy.Column{Name: column.Name, Clear: plan.And{}})
	}
	return each, &rest
}

// ReadPieces returns a table expression for what the first half of [Selection.Split] wrote to some files.
func (s *Selection) ReadPieces(paths []string) string {
	columns := s.Columns()
	stored := make([]string, len(columns))
	for i, column := range columns {
		stored[i] = column.Name
	}
	if len(columns) == 0 { // the rows are only counted
		columns = []table.Column{{Name: "nothing"}}
	}
	return "(" + ReadExtract(paths, stored, columns) + ")"
}
