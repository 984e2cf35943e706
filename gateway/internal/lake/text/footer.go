package text

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// longestFooter is in lines that are not blank.
const longestFooter = 12

var (
	rowCount   = regexp.MustCompile(`^\(\d+ rows?( affected)?\)$|^\d+ rows? selected\.$`) // as database clients end
	totalLabel = regexp.MustCompile(`^\s*(?i:(grand )?totals?|sum|summe|gesamt):?\s*$`)
)

// isFooter reports whether the last lines of a file can be no rows of its table, which has width columns.
// They are set off by a blank line, or start with a count of rows. Each is one field of words.
func isFooter(lines []sampleRow, width int) bool {
	if width < 2 || len(lines) > longestFooter {
		return false
	}
	for i, line := range lines {
		words := strings.TrimSpace(line.fields[0])
		if len(line.fields) > 1 || looksLikeData(words) || hidesRow(words, width) {
			return false
		}
		if i == 0 && !line.afterBlank && !rowCount.MatchString(words) {
			return false
		}
	}
	return true
}

// hidesRow holds for a field that may be rows inside stray quotes, or a row with another delimiter.
func hidesRow(field string, width int) bool {
	for _, delimiter := range []string{";", "\t", "|", ","} {
		// A comma with a space after it is prose.
		if strings.Count(field, delimiter)-when(delimiter == ",", strings.Count(field, ", ")) >= width-1 {
			return true
		}
	}
	return strings.ContainsAny(field, "\r\n")
}

// dropFooter keeps the footer of a short file from outvoting its rows. The sample must reach the file's end.
func (s *sample) dropFooter(version Version) {
	start := len(s.rows)
	for start > 0 && len(s.rows[start-1].fields) == 1 {
		start--
	}
	if start < 2 || start == len(s.rows) || version == Version1 && s.readsWithFooter(start) {
		return
	}
	last, before := s.rows[start-1].fields, s.rows[start-2].fields
	filled, _ := count(last)
	if filled > 1 && len(last) == len(before) && isFooter(s.rows[start:], len(last)) {
		s.rows = s.rows[:start]
	}
}

// readsWithFooter reports whether the lines from start on might be read as rows, with fewer
// columns or another delimiter. Release 1 then read them so, and version 1 must too.
func (s *sample) readsWithFooter(start int) bool {
	if filled, _ := count(s.rows[0].fields); filled < 2 {
		return true
	}
	others := strings.ReplaceAll(";,\t|", string(s.delimiter), "")
	return slices.ContainsFunc(s.rows[start:], func(row sampleRow) bool {
		return strings.ContainsAny(row.fields[0], others)
	})
}

// skipFooter reads the rest of a file, and reports whether it is a footer that starts with first.
func (s *scan) skipFooter(p *splitter, first sampleRow, width int) bool {
	first.fields = slices.Clone(first.fields)
	for lines := []sampleRow{first}; isFooter(lines, width); {
		fields, line, err := p.next()
		for err == nil && blank(fields) {
			fields, line, err = p.next()
		}
		if errors.Is(err, io.EOF) {
			s.note(fmt.Sprintf("what stands from line %d on was skipped as a footer: check that it holds no row", first.line))
			return true
		} else if err != nil {
			return false
		}
		lines = append(lines, sampleRow{fields: slices.Clone(fields), line: line})
	}
	return false
}

// rowNotes gathers what the operator should hear of a file's rows.
type rowNotes struct {
	rows, blanks, repeats int
	afterBlank            bool

	swallowing int    // the line of the first row that [holdsRows]
	lone       int    // the line from which, after a gap, each row has only its first cell
	lastLine   int    // of the last row
	lastLabel  string // its first cell that is not empty
}

// addRow takes a row's first cell that is not empty, and whether that is the first of several and the only one.
func (n *rowNotes) addRow(line int, label string, single bool) {
	if !single {
		n.lone = 0
	} else if n.lone == 0 && n.afterBlank {
		n.lone = line
	}
	n.rows, n.afterBlank, n.lastLine, n.lastLabel = n.rows+1, false, line, label
}

func (s *scan) noteRows(n rowNotes) {
	if n.blanks > 0 {
		s.note(fmt.Sprintf("blank rows skipped: %d", n.blanks))
	}
	if n.repeats > 0 {
		s.note(fmt.Sprintf("repeats of the header skipped: %d", n.repeats))
	}
	if n.swallowing > 0 {
		s.note(fmt.Sprintf("line %d starts a quoted cell that spans lines and has as many delimiters as a row: "+
			"check that no stray quote has joined rows", n.swallowing))
	}
	if n.lone > 0 {
		s.note(fmt.Sprintf("what stands from line %d on looks like a footer, and is kept since it could be rows: "+
			"remove it, or counts will include it", n.lone))
	}
	if totalLabel.MatchString(n.lastLabel) || rowCount.MatchString(n.lastLabel) {
		s.note(fmt.Sprintf("line %d looks like a total, and is kept as a row: remove it, or sums will count it", n.lastLine))
	}
}
