package table

import (
	"io"
	"strings"
)

// WriteCSV writes a header and a line for each row. NULL is an empty field and
// the empty string is "".
//
// Text that a spreadsheet would run as a formula gets an apostrophe in front:
// text that starts with a tab or a carriage return, or, after any spaces, with
// = + - or @, unless it is a plain signed number.
func (t *Table) WriteCSV(w io.Writer) error { return t.Stream().WriteCSV(w) }

// WriteCSV reads the stream and writes it as [Table.WriteCSV] does.
func (s *Stream) WriteCSV(w io.Writer) error {
	var header []byte
	for c, column := range s.Columns() {
		if c > 0 {
			header = append(header, ',')
		}
		header = appendCSVText(header, column.Name)
	}
	return s.encode(w, append(header, '\n'), appendCSVRow, "")
}

func appendCSVRow(dst []byte, t *Table, i int) []byte {
	for c := range t.vectors {
		if c > 0 {
			dst = append(dst, ',')
		}
		switch v := &t.vectors[c]; {
		case v.IsNull(i):
		case v.Kind == Text || v.Kind == Nested || v.Kind == Blob:
			dst = appendCSVText(dst, v.Texts[i])
		default:
			dst = v.appendText(dst, i)
		}
	}
	return append(dst, '\n')
}

// needsQuotes holds the semicolon and the tab too: a spreadsheet that splits on
// them as well as on commas would otherwise find a formula in the middle of a cell.
var needsQuotes = [256]bool{',': true, '"': true, '\n': true, '\r': true, ';': true, '\t': true}

func appendCSVText(dst []byte, s string) []byte {
	if isFormula(s) {
		s = "'" + s
	}
	quote := s == ""
	for i := 0; i < len(s) && !quote; i++ {
		quote = needsQuotes[s[i]]
	}
	if !quote {
		return append(dst, s...)
	}
	dst = append(dst, '"')
	dst = append(dst, strings.ReplaceAll(s, `"`, `""`)...)
	return append(dst, '"')
}

func isFormula(s string) bool {
	for i := range len(s) {
		switch s[i] {
		case ' ', '\n', 0: // LibreOffice drops a NUL
		case '=', '@', '\t', '\r':
			return true
		case '+', '-':
			whole, fraction, _ := strings.Cut(s[i+1:], ".")
			return whole+fraction == "" || strings.Trim(whole+fraction, "0123456789") != ""
		default:
			return false
		}
	}
	return false
}
