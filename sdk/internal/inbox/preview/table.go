package preview

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
)

const (
	// maxTableBytes bounds the memory of one table. Rows past it are left out.
	maxTableBytes = 256 << 20
	maxColumns    = 200
	maxCellBytes  = 2000
)

// A Table holds its cells as text, one after another. Goroutines may share it once it has been read.
type Table struct {
	Header []string
	// LacksRows and LacksColumns say that the file has more.
	LacksRows, LacksColumns bool
	// MayHoldFormula means that a spreadsheet might run one of the file's cells.
	MayHoldFormula bool

	text []byte
	ends []uint32 // of each cell

	mu       sync.Mutex
	sortedBy sortKey
	order    []int32 // the last that was asked for
}

type sortKey struct {
	column     int
	descending bool
}

func newTable(header []string) *Table {
	t := &Table{LacksColumns: len(header) > maxColumns}
	for _, name := range header[:min(len(header), maxColumns)] {
		t.Header = append(t.Header, string(shortened([]byte(name))))
	}
	return t
}

func shortened(cell []byte) []byte {
	if len(cell) <= maxCellBytes {
		return cell
	}
	return append(bytes.ToValidUTF8(cell[:maxCellBytes], nil), "…"...)
}

// addRow pads or cuts a row to the header's width. It returns false once the table is full.
func (t *Table) addRow(cells [][]byte) bool {
	if t.Bytes() > maxTableBytes {
		t.LacksRows = true
		return false
	}
	t.LacksColumns = t.LacksColumns || len(cells) > len(t.Header)
	for i := range t.Header {
		if i < len(cells) {
			t.text = append(t.text, shortened(cells[i])...)
		}
		t.ends = append(t.ends, uint32(len(t.text)))
	}
	return true
}

// Bytes returns about how much memory the table takes while it is being sorted.
func (t *Table) Bytes() int { return len(t.text) + 4*len(t.ends) + 36*t.Len() }

// Len returns the number of rows.
func (t *Table) Len() int { return len(t.ends) / max(len(t.Header), 1) }

func (t *Table) cell(row, column int) []byte {
	i := row*len(t.Header) + column
	if i == 0 {
		return t.text[:t.ends[0]]
	}
	return t.text[t.ends[i-1]:t.ends[i]]
}

// Rows returns count rows from start on, in the order of a column. With column -1 they are in the file's order.
func (t *Table) Rows(start, count, column int, descending bool) (rows [][]string) {
	var order []int32
	if column >= 0 && column < len(t.Header) {
		order = t.sorted(sortKey{column, descending})
	}
	for i := start; i < min(start+count, t.Len()); i++ {
		row, cells := i, make([]string, len(t.Header))
		if order != nil {
			row = int(order[i])
		}
		for c := range cells {
			cells[c] = string(t.cell(row, c))
		}
		rows = append(rows, cells)
	}
	return rows
}

// Number reads a cell that is a number. It takes no words, such as "Nan" or "Infinity", which may be names.
func Number(cell string) (n float64, ok bool) {
	if cell == "" || cell[len(cell)-1] < '0' || cell[len(cell)-1] > '9' || strings.ContainsAny(cell, "xX_") {
		return 0, false
	}
	n, err := strconv.ParseFloat(cell, 64)
	return n, err == nil
}

// sorted puts numbers before text, ignores the case of letters, and puts empty cells last in either direction.
func (t *Table) sorted(by sortKey) []int32 {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.order != nil && t.sortedBy == by {
		return t.order
	}
	type entry struct {
		number float64 // infinite for text
		text   string
		row    int32
	}
	entries, empty := make([]entry, 0, t.Len()), []int32{}
	for row := range int32(t.Len()) {
		cell := string(t.cell(int(row), by.column))
		switch n, isNumber := Number(cell); {
		case cell == "":
			empty = append(empty, row)
		case isNumber && math.Abs(n) < 1e15:
			entries = append(entries, entry{n, "", row})
		case isNumber: // its digits tell it from its neighbours
			entries = append(entries, entry{n, cell, row})
		default:
			entries = append(entries, entry{math.Inf(1), strings.ToLower(cell), row})
		}
	}
	sign := 1
	if by.descending {
		sign = -1
	}
	slices.SortFunc(entries, func(a, b entry) int {
		order := cmp.Compare(a.number, b.number)
		if order == 0 {
			if order = strings.Compare(a.text, b.text); a.number < 0 {
				order = -order
			}
		}
		return cmp.Or(sign*order, cmp.Compare(a.row, b.row))
	})

	order := make([]int32, len(entries), t.Len())
	for i, e := range entries {
		order[i] = e.row
	}
	t.sortedBy, t.order = by, append(order, empty...)
	return t.order
}
