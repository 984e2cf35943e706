package format

import (
	"bytes"
	"encoding/json"
	"errors"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/postern-sdk/postern/gateway/table"
)

// CellsPrefix starts a table as a script emits it. The next line lists the columns as JSON, each with the
// type of an input's column of that name, if there is one. Then each line is a cell, row by row.
// A cell is JSON, or else NaN, Infinity or -Infinity.
const CellsPrefix = "postern cells 1\n"

// ErrNotRows means that a value is not a table.
var ErrNotRows = errors.New("the value is not rows of cells")

// ReadCells reads what follows [CellsPrefix]. It trusts none of it.
func ReadCells(body []byte) (*table.Stream, error) {
	header, rest, _ := bytes.Cut(body, []byte("\n"))
	if bytes.Count(header, []byte(`{"name":`)) > maxSheetColumns || len(header) > 16<<20 {
		return nil, errTooManyColumns
	}
	var columns []table.Column
	if json.Unmarshal(header, &columns) != nil {
		return nil, ErrNotRows
	}
	return streamOf(columns, func(yield func(string) bool) {
		for line := range bytes.Lines(rest) {
			if !yield(string(bytes.TrimSuffix(line, []byte("\n")))) {
				return
			}
		}
	})
}

// ReadObjects reads a JSON array of objects as a table that has a column for each key.
func ReadObjects(encoded []byte) (*table.Stream, error) {
	_, rows, ok := splitJSON(string(encoded), len(encoded))
	if string(encoded) != "null" && (!ok || encoded[0] != '[') { // a nil slice has no rows
		return nil, ErrNotRows
	}
	var columns []table.Column
	places, cells := map[string]int{}, make([][]string, len(rows))
	for i, row := range rows {
		keys, values, _ := splitJSON(row, len(row))
		if row[0] != '{' {
			return nil, ErrNotRows
		}
		for k, key := range keys {
			if _, known := places[key]; !known {
				places[key], columns = len(columns), append(columns, table.Column{Name: key})
			}
			cells[i] = withWidth(cells[i], places[key]+1)
			cells[i][places[key]] = values[k]
		}
	}
	return streamOf(columns, func(yield func(string) bool) {
		for _, row := range cells {
			for _, cell := range withWidth(row, len(columns)) {
				if !yield(cell) {
					return
				}
			}
		}
	})
}

func withWidth(row []string, width int) []string {
	return append(row, slices.Repeat([]string{"null"}, max(width-len(row), 0))...)
}

// streamOf goes through the cells twice: to find each column's type, and then to read them.
func streamOf(columns []table.Column, cells iter.Seq[string]) (*table.Stream, error) {
	if len(columns) > maxSheetColumns {
		return nil, errTooManyColumns
	}
	guesses, leaves := make([]guess, len(columns)), 0
	for i, column := range columns {
		guesses[i] = newGuess(column.Type)
		if leaves += len(guesses[i].trial.leaves); leaves > maxSheetColumns {
			return nil, errTooManyColumns
		}
	}
	count := 0
	for cell := range cells {
		if len(columns) == 0 || shapeOf(cell) == malformedShape {
			return nil, ErrNotRows
		}
		guesses[count%len(columns)].see(cell)
		count++
	}
	if count%max(len(columns), 1) != 0 {
		return nil, ErrNotRows
	}
	empty := make([]table.Vector, len(columns))
	for i, column := range columns {
		column.Type = guesses[i].typeName()
		empty[i] = table.Vector{Column: column, Kind: parseType(column.Type).kind}
	}

	shape, err := table.New(empty...)
	return table.NewStream(shape, func(yield func(*table.Table, error) bool) {
		const batchCells = 16 << 10
		batch, count := slices.Clone(empty), 0
		for cell := range cells {
			appendCell(&batch[count%len(batch)], cell)
			if count++; count >= batchCells && count%len(batch) == 0 {
				if !yield(table.New(batch...)) {
					return
				}
				batch, count = slices.Clone(empty), 0
			}
		}
		yield(table.New(batch...))
	}), err
}

// appendCell is given only cells that are of the vector's type.
func appendCell(v *table.Vector, cell string) {
	v.Null = append(v.Null, cell == "null")
	switch v.Kind {
	case table.Bool, table.Int:
		n, _ := strconv.ParseInt(strings.Replace(unquoted(cell), "true", "1", 1), 10, 64) // false and null give 0
		v.Ints = append(v.Ints, n)
	case table.Float:
		n, _ := strconv.ParseFloat(unquoted(cell), 64)
		v.Floats = append(v.Floats, n)
	case table.Nested:
		v.Texts = append(v.Texts, cell)
	default:
		v.Texts = append(v.Texts, unquoted(cell))
	}
}

// unquoted returns the text of a JSON string, and any other JSON as it is.
func unquoted(encoded string) (text string) {
	if len(encoded) < 2 || encoded[0] != '"' {
		return encoded
	}
	if !strings.Contains(encoded, `\`) {
		return strings.ToValidUTF8(encoded[1:len(encoded)-1], "\ufffd")
	}
	_ = json.Unmarshal([]byte(encoded), &text) // its shape has been checked
	return text
}
