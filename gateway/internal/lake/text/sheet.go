package text

import (
	"errors"
	"maps"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/lake/xlsx"
)

// SheetRows calls row for each row of a sheet that has a value, and returns notes for the operator.
type SheetRows func(row func(line int, cells []xlsx.Cell) error) (notes []string, err error)

// sheetKinds types a sheet's cells as JSON's are typed. Its text is read as that
// of a CSV file, since sheets often hold numbers and dates as text.
var sheetKinds = [...]cellKind{xlsx.Text: untyped, xlsx.Number: jsonNumber, xlsx.Bool: jsonBool, xlsx.Time: jsonString}

// A sheetLayout is where a sheet keeps its columns.
type sheetLayout struct {
	header   []xlsx.Cell // nil if there is none
	line     int         // of the header, or else the one above the first row
	headings []heading   // for every column that a sheet can have
	places   map[int]int // from a column of the sheet to its place in the table
}

func (s *scan) readSheet() error {
	l, err := s.readSheetLayout()
	if err != nil || l == nil {
		return err
	}
	s.dialect = inSheet
	var cells []cell
	seen := rowNotes{lastLine: l.line}
	notes, err := s.file.Sheet(func(line int, row []xlsx.Cell) error {
		if line <= l.line {
			return nil
		}
		if len(row) > 1 && slices.Equal(row, l.header) {
			seen.repeats++
			return nil
		}
		cells = cells[:0]
		for _, c := range row {
			place, err := s.placeOf(l, c.Column)
			if err != nil {
				return err
			}
			cells = append(cells, cell{column: place, kind: sheetKinds[c.Kind], text: c.Text, shownIn: asUnit(c.Label)})
		}
		seen.afterBlank = line > seen.lastLine+1
		seen.addRow(line, row[0].Text, len(row) == 1 && len(l.places) > 1)
		return s.row(line, cells)
	})
	for _, note := range notes {
		s.note(note)
	}
	s.noteRows(seen)
	return err
}

// placeOf declares a column when it is first met. A cell says which column it is in,
// so one that has no name above it cannot slip into another's.
func (s *scan) placeOf(l *sheetLayout, column int) (place int, err error) {
	place, known := l.places[column]
	if !known {
		place, err = s.declare(l.headings[column])
		l.places[column] = place
	}
	return place, err
}

// readSheetLayout looks at the top of a sheet. It returns nil for an empty one.
func (s *scan) readSheetLayout() (*sheetLayout, error) {
	rows, lines, err := s.topOfSheet()
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	top, columns := sampleOfSheet(rows, lines)
	l := &sheetLayout{line: lines[0] - 1, places: map[int]int{}}
	if s.options.Header == nil || *s.options.Header {
		at, err := s.findHeader(top)
		if err != nil {
			return nil, err
		}
		l.header, l.line = rows[at], lines[at]
	}
	names := make([]string, xlsx.MaxColumns)
	for _, c := range l.header {
		names[c.Column] = c.Text
	}
	l.headings = s.nameColumns(names)
	for _, column := range columns {
		if _, err := s.placeOf(l, column); err != nil {
			return nil, err
		}
	}
	return l, nil
}

var errEnoughRows = errors.New("the sample is full")

func (s *scan) topOfSheet() (rows [][]xlsx.Cell, lines []int, _ error) {
	size := 0
	_, err := s.file.Sheet(func(line int, row []xlsx.Cell) error {
		if line <= s.options.SkipRows {
			return nil
		}
		rows, lines = append(rows, slices.Clone(row)), append(lines, line)
		for _, c := range row {
			size += len(c.Text) + 64
		}
		if len(rows) == sampleRows || size > 2*MaxRowBytes {
			return errEnoughRows
		}
		return nil
	})
	if errors.Is(err, errEnoughRows) {
		err = nil
	}
	return rows, lines, err
}

// sampleOfSheet lays rows out as a CSV file's, without the columns that are empty in all of them.
func sampleOfSheet(rows [][]xlsx.Cell, lines []int) (top sample, columns []int) {
	used := map[int]bool{}
	for _, row := range rows {
		for _, c := range row {
			used[c.Column] = true
		}
	}
	columns = slices.Sorted(maps.Keys(used))
	top.width = len(columns)
	for i, row := range rows {
		fields := make([]string, len(columns))
		for _, c := range row {
			place, _ := slices.BinarySearch(columns, c.Column)
			fields[place] = c.Text
		}
		top.rows = append(top.rows, sampleRow{fields, lines[i], i > 0 && lines[i] > lines[i-1]+1})
	}
	return top, columns
}
