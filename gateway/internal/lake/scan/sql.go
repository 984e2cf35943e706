package scan

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/duck"
)

// An extra is a column of Postern's own, with one number for each file. A nil one is each row's position.
type extra struct {
	name  string
	value func(place int, s *slice) int64
}

// from gives a table expression with some columns of some slices, in their order, and without their deleted rows.
func (x *reading) from(all []*slice, columns []*Column, extras []extra) (string, error) {
	if len(all) == 0 {
		nulls := []string{"true"}
		for _, column := range columns {
			nulls = append(nulls, "NULL::"+column.Type+" AS "+duck.Ident(column.Name))
		}
		return "(SELECT " + strings.Join(nulls[min(len(columns), 1):], ", ") + " WHERE false)", nil
	}
	// Neighbours with one schema share a scan, which costs a fifth of a scan for each.
	var scans []string
	for start := 0; start < len(all); {
		end := start + 1
		for end < len(all) && all[end].schema.Signature == all[start].schema.Signature {
			end++
		}
		scan, err := x.scan(all[start:end], start, columns, extras)
		if err != nil {
			return "", err
		}
		scans, start = append(scans, scan), end
	}
	return "(" + strings.Join(scans, " UNION ALL ") + ")", nil
}

// scan reads slices that have one schema. Before counts the slices that come before them.
func (x *reading) scan(run []*slice, before int, columns []*Column, extras []extra) (string, error) {
	var selects []string
	for _, column := range columns {
		cell, err := x.cell(run[0].opened, column)
		if err != nil {
			return "", err
		}
		sql := constantOf(run, column)
		if cell.Place >= 0 {
			sql = cell.Convert(fmt.Sprint("f.c", slices.Index(run[0].places, cell.Place)))
		}
		selects = append(selects, sql+" AS "+duck.Ident(column.Name))
	}
	for _, e := range extras {
		sql := "f.file_row_number"
		if e.value != nil {
			sql = byFile(run, func(i int, s *slice) string { return fmt.Sprint(e.value(before+i, s)) }) + "::BIGINT"
		}
		selects = append(selects, sql+" AS "+e.name)
	}
	// The columns are renamed by place. A real one called file_row_number would hide DuckDB's own.
	aliases := []string{"c0"}
	for i := 1; i < len(run[0].places); i++ {
		aliases = append(aliases, fmt.Sprint("c", i))
	}
	paths := make([]string, len(run))
	for i, s := range run {
		paths[i] = s.path
	}
	// With Hive partitioning on, file_index would be counted after pruning. For can_have_nan, see package lake.
	return fmt.Sprintf("SELECT %s FROM read_parquet(%s, hive_partitioning = false, can_have_nan = true) AS f(%s)%s",
		cmp.Or(strings.Join(selects, ", "), "true"), duck.FileList(paths...), strings.Join(aliases, ", "), whereNotDeleted(run)), nil
}

// byFile gives SQL for a value that is the same for all rows of one file.
func byFile(run []*slice, sqlOf func(int, *slice) string) string {
	values := make([]string, len(run))
	for i, s := range run {
		values[i] = sqlOf(i, s)
	}
	if !slices.ContainsFunc(values, func(value string) bool { return value != values[0] }) {
		return "(" + values[0] + ")"
	}
	return "[" + strings.Join(values, ", ") + "][f.file_index::BIGINT + 1]"
}

// constantOf gives SQL for a column that the files do not have.
func constantOf(run []*slice, column *Column) string {
	fallback := "TRY_CAST(" + cmp.Or(column.Default, "NULL") + " AS " + column.Type + ")"
	hasConstant := func(_ int, s *slice) string {
		_, has := s.Constants[column]
		return fmt.Sprint(has)
	}
	has := byFile(run, hasConstant)
	if has == "(false)" {
		return fallback
	}
	text := byFile(run, func(_ int, s *slice) string {
		if value := s.Constants[column]; value != nil {
			return duck.String(*value)
		}
		return "NULL"
	})
	constant := "TRY_CAST(" + text + " AS " + column.Type + ")"
	if has == "(true)" || column.Default == "" {
		return constant
	}
	return "CASE WHEN " + has + " THEN " + constant + " ELSE " + fallback + " END"
}

// whereNotDeleted tests a bit for each row. That takes a fifth of the time of a join, and keeps the rows' order.
func whereNotDeleted(run []*slice) string {
	var bits []byte
	starts := make([]string, len(run))
	for i, s := range run {
		if starts[i] = "NULL"; s.deleted != nil && !s.deleted.IsEmpty() {
			starts[i] = fmt.Sprint(8 * len(bits))
			bits = s.appendDeleted(bits)
		}
	}
	if len(bits) == 0 {
		return ""
	}
	start := byFile(run, func(i int, _ *slice) string { return starts[i] })
	return fmt.Sprintf(" WHERE coalesce(get_bit(from_base64('%s')::BIT, (%s + f.file_row_number)::INTEGER), 0) = 0",
		base64.StdEncoding.EncodeToString(bits), start)
}

// appendDeleted appends a bit for each row of the file at the slice's path, the first row's highest.
func (s *slice) appendDeleted(bits []byte) []byte {
	type stretch struct{ first, rows int64 }
	stretches, total := []stretch{{0, s.rows}}, s.rows
	if s.footer != nil {
		stretches, total = nil, 0
		for _, g := range s.groups {
			stretches, total = append(stretches, stretch{g.First, g.Rows}), total+g.Rows
		}
	}
	at := 8 * int64(len(bits))
	bits = append(bits, make([]byte, (total+7)/8)...)
	for _, stretch := range stretches {
		positions := s.deleted.Iterator()
		positions.AdvanceIfNeeded(uint32(stretch.first))
		for positions.HasNext() && int64(positions.PeekNext()) < stretch.first+stretch.rows {
			bit := at + int64(positions.Next()) - stretch.first
			bits[bit/8] |= 0x80 >> (bit % 8)
		}
		at += stretch.rows
	}
	return bits
}
