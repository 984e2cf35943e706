package xlsx

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// MaxColumns is the width of a sheet.
const MaxColumns = 16_384

// A Kind is the type of a cell's value.
type Kind uint8

// The kinds.
const (
	Text   Kind = iota
	Number      // with a decimal point
	Bool        // "true" or "false"
	Time        // a date, a time of day, both, or a duration in hours
)

// A Cell is a value of a sheet. Its Text is never empty.
type Cell struct {
	Column int // from zero
	Kind   Kind
	Text   string
	Label  string // what a number is shown with, such as a currency
}

var errFoundValue = errors.New("the sheet has a value")

// IsEmpty reports whether a sheet has no value at all. It reads no further than the first.
func (w *Workbook) IsEmpty(ctx context.Context, s Sheet) (bool, error) {
	err := w.eachToken(ctx, s.part, w.limit, func(token xml.Token) error {
		if e, ok := token.(xml.StartElement); ok && (e.Name.Local == "v" || e.Name.Local == "is" || e.Name.Local == "f") {
			return errFoundValue
		}
		return nil
	})
	if errors.Is(err, errFoundValue) {
		return false, nil
	}
	return err == nil, err
}

// Rows calls row for each row of the named sheet that has a value, from the top. The slice is reused.
// It returns notes for the operator. An error of row's own is returned as it is.
func (w *Workbook) Rows(ctx context.Context, sheet string, row func(line int, cells []Cell) error) ([]string, error) {
	i := slices.IndexFunc(w.Sheets, func(s Sheet) bool { return s.Name == sheet })
	if i < 0 {
		return nil, errNoSheet
	}
	if !w.loaded {
		var err error
		if w.shared, err = w.readSharedStrings(ctx); err != nil {
			return nil, err
		}
		if w.styles, err = w.readStyles(ctx); err != nil {
			return nil, err
		}
		w.loaded = true
	}
	r := &sheetReader{Workbook: w, row: row}
	if w.Sheets[i].Hidden {
		r.note("this sheet is hidden in the workbook: look at it before you grant it")
	}
	err := w.eachToken(ctx, w.Sheets[i].part, w.limit, r.see)
	return r.notes, err
}

// A sheetReader is one pass over a sheet.
type sheetReader struct {
	*Workbook
	row   func(line int, cells []Cell) error
	notes []string
	noted map[string]bool

	line    int
	cells   []Cell
	rowText int // bytes in cells

	// These are of the cell that is being read.
	column            int
	valueType         string
	style             style
	inCell            bool
	formula, hasValue bool
	collector         textCollector

	// These measure the table that the sheet unpacks to.
	used             [MaxColumns]bool
	width, rows, all int64
}

// note says a thing once.
func (r *sheetReader) note(text string) {
	if !slices.Contains(r.notes, text) {
		r.notes = append(r.notes, text)
	}
}

// noteCell says a thing once, of the first cell of which it holds.
func (r *sheetReader) noteCell(text string) {
	if r.noted[text] {
		return
	}
	if r.noted == nil {
		r.noted = map[string]bool{}
	}
	r.noted[text] = true
	r.note(fmt.Sprintf("%s (the first is in row %d, column %d)", text, r.line, r.column+1))
}

func (r *sheetReader) see(token xml.Token) error {
	switch t := token.(type) {
	case xml.StartElement:
		if err := r.start(t); err != nil {
			return err
		}
	case xml.EndElement:
		if t.Name.Local == "c" && r.inCell {
			return r.endCell()
		} else if t.Name.Local == "row" && len(r.cells) > 0 {
			return r.endRow()
		}
	}
	if r.inCell {
		return r.collector.see(token)
	}
	return nil
}

func (r *sheetReader) start(e xml.StartElement) error {
	switch e.Name.Local {
	case "row":
		return r.startRow(e)
	case "c":
		return r.startCell(e)
	case "f":
		r.formula = true
	case "v", "is":
		r.hasValue = true
	case "col":
		if isTrue(attribute(e, "hidden")) {
			r.note("hidden columns are read like the others")
		}
	case "mergeCell":
		r.note("merged cells give their value to the first of them, and NULL to the rest")
	}
	return nil
}

func (r *sheetReader) startRow(e xml.StartElement) error {
	line := r.line + 1
	if given := attribute(e, "r"); given != "" {
		line, _ = strconv.Atoi(given) // zero is refused below
	}
	if line <= r.line || len(r.cells) > 0 {
		return errDamaged
	}
	r.line, r.column = line, -1
	if isTrue(attribute(e, "hidden")) {
		r.note("hidden and filtered rows are read like the others")
	}
	return nil
}

func (r *sheetReader) startCell(e xml.StartElement) error {
	column := r.column + 1
	if place := attribute(e, "r"); place != "" {
		column = columnOf(place)
	}
	// Of two cells in one place, neither could be trusted to be in its column.
	if column <= r.column || column >= MaxColumns || r.line == 0 {
		return errDamaged
	}
	r.column, r.valueType, r.style = column, attribute(e, "t"), style{}
	r.inCell, r.formula, r.hasValue = true, false, false
	// A cell that names no style has the first.
	if i, _ := strconv.Atoi(attribute(e, "s")); 0 <= i && i < len(r.styles) {
		r.style = r.styles[i]
	}
	return nil
}

// columnOf returns 0 for A7 and 26 for AA7. It returns -1 for what is no place.
func columnOf(place string) int {
	letters, n := strings.TrimRight(place, "0123456789"), 0
	for _, c := range letters {
		if c < 'A' || c > 'Z' || len(letters) > 3 {
			return -1
		}
		n = n*26 + int(c-'A') + 1
	}
	return n - 1
}

func (r *sheetReader) endCell() error {
	r.inCell = false
	cell, err := r.value(r.collector.take())
	if err != nil || strings.TrimSpace(cell.Text) == "" {
		return err
	}
	cell.Column = r.column
	r.cells = append(r.cells, cell)
	if !r.used[r.column] {
		r.used[r.column], r.width = true, r.width+1
	}
	if r.rowText += len(cell.Text); r.rowText > mostRowBytes {
		return errTooLarge
	}
	return nil
}

// value makes a cell of what is stored. It has no text if it is NULL.
func (r *sheetReader) value(stored string) (cell Cell, err error) {
	if stored == "" {
		// Only a formula that gives text can give an empty value.
		if r.formula && (!r.hasValue || r.valueType != "str") {
			r.noteCell("formulas with no stored value are read as NULL: open the workbook and save it, to store them")
		}
		return cell, nil
	}
	switch r.valueType {
	case "s":
		cell.Text, err = r.shared.at(strings.TrimSpace(stored))
	case "str", "inlineStr":
		cell.Text = stored
	case "b":
		cell = Cell{Kind: Bool, Text: strconv.FormatBool(isTrue(strings.TrimSpace(stored)))}
	case "d":
		cell = Cell{Kind: Time, Text: stored}
	case "e":
		r.noteCell("cells that hold an error are read as NULL")
	case "", "n":
		number, err := strconv.ParseFloat(strings.TrimSpace(stored), 64)
		if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
			return cell, errDamaged
		}
		cell = r.number(number, r.style)
	default:
		err = errDamaged
	}
	return cell, err
}

// endRow holds the table to the limit too. A small sheet can name one long shared
// text many times, or scatter a few cells over many rows and columns.
func (r *sheetReader) endRow() error {
	r.rows, r.all = r.rows+1, r.all+int64(r.rowText)
	if r.all+r.rows*r.width > r.limit {
		return errTooLarge
	}
	cells := r.cells
	r.cells, r.rowText = r.cells[:0], 0
	return r.row(r.line, cells)
}
