package lower

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/table"
)

// SQL returns the two queries that give an extract's rows. first reads the table
// expression. Its rows are put into full batches, and second, unless it is nil, reads those.
//
// What they give depends on visible cells alone, down to the order of the rows.
// That is the stored order, or else an order of the cells themselves.
func (s *Selection) SQL(from string) (first string, second func(batches string) string) {
	var l lowering
	// It names no column that [Selection.Needs] leaves out, since the source may not have fetched it.
	view := NewView(s.narrowedView(s.filterOrLaterReads), s.source, s.request.HashKey)
	rows := l.filter(s.where, l.scan(view.Columns, "("+view.Select(from)+")"))
	if !s.inSequence {
		return s.finish(&l, rows), nil
	}
	rows.fields = slices.DeleteFunc(rows.fields, func(f field) bool { return !s.groupingReads(f.name) })
	var selects []string
	for _, f := range rows.fields {
		selects = append(selects, f.sql)
	}
	first = "SELECT " + strings.Join(selects, ", ") + " FROM " + rows.from
	if s.request.HiddenOrder {
		first += " ORDER BY " + strings.Join(totalOrder(rows.fields), ", ")
	}
	return first, func(batches string) string {
		l := l // so that each call gives the same names
		return s.finish(&l, relation{from: batches, fields: rows.fields})
	}
}

func (s *Selection) groupingReads(column string) bool {
	return slices.Contains(s.aggregate.GroupBy, column) ||
		slices.ContainsFunc(s.aggregate.Measures, func(m plan.Measure) bool { return m.Column == column })
}

// finish groups, orders and limits the rows, and gives the columns as they are stored.
func (s *Selection) finish(l *lowering, rows relation) string {
	if s.aggregate != nil {
		rows = l.filter(s.having, l.aggregate(*s.aggregate, rows))
	}
	var kept []field
	var selects []string
	for i, column := range s.Columns() {
		f := l.column(rows, column.Name)
		kept = append(kept, f)
		if stored := storedType(f.typ); stored != f.typ {
			f.sql += "::" + stored
		}
		selects = append(selects, f.sql+" AS "+storedName(i))
	}
	sql := "SELECT " + cmp.Or(strings.Join(selects, ", "), "true") + " FROM " + rows.from

	// The order of groups, and of rows whose keys tie, would follow the layout of the files.
	if s.aggregate != nil || len(s.keys) > 0 || s.request.HiddenOrder {
		if keys := append(l.sortKeys(s.keys, rows), totalOrder(kept)...); len(keys) > 0 {
			sql += " ORDER BY " + strings.Join(keys, ", ")
		}
	}
	if s.limit >= 0 {
		sql += fmt.Sprint(" LIMIT ", s.limit)
	}
	return sql
}

// totalOrder gives sort keys under which two rows tie only if nothing tells them apart.
func totalOrder(fields []field) (keys []string) {
	var texts []string
	for _, f := range fields {
		keys = append(keys, f.sql)
		switch {
		case isFloat(f.typ):
			texts = append(texts, "signbit("+f.sql+")")
		case !isPlain(f.typ):
			texts = append(texts, asText(f))
		}
	}
	return append(keys, texts...)
}

// storedName goes by place, so that no column is taken for one of DuckDB's own, such as filename.
func storedName(place int) string { return fmt.Sprint("stored", place) }

// inexactType finds the types that DuckDB does not write exactly, and the quoted
// names in which it must not look. It writes its widest integers as doubles, and
// keeps only one of two equal intervals, such as a month and thirty days.
var inexactType = regexp.MustCompile(`"[^"]*"|\b(?:U?HUGEINT|INTERVAL)\b ?`)

// storedType has text in place of each such type. A word before a space is a member's name.
func storedType(typ string) string {
	return inexactType.ReplaceAllStringFunc(typ, func(found string) string {
		if strings.HasPrefix(found, `"`) || strings.HasSuffix(found, " ") {
			return found
		}
		return "VARCHAR"
	})
}

// ReadExtract returns a query that gives some columns of an extract, which holds those named in stored.
// A column that it does not hold is true on every row: a view needs one, even to be counted.
func ReadExtract(paths []string, stored []string, columns []table.Column) string {
	selects := make([]string, len(columns))
	for i, column := range columns {
		selects[i] = "true"
		if place := slices.Index(stored, column.Name); place >= 0 {
			selects[i] = storedName(place) + "::" + column.Type
		}
		selects[i] += " AS " + duck.Ident(column.Name)
	}
	return "SELECT " + strings.Join(selects, ", ") + " FROM " + duck.ReadParquet(paths...)
}
