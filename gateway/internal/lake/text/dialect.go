package text

import (
	"slices"
	"strings"
)

const sampleRows = 200

// A sample is the top of a file, split by one delimiter.
type sample struct {
	delimiter byte
	rows      []sampleRow // not the blank ones
	width     int         // the usual number of fields
	agreeing  int         // how many rows have it
	lenient   bool        // see [sample.judge]
}

type sampleRow struct {
	fields     []string
	line       int
	afterBlank bool
}

// sniff picks the delimiter that cuts the most rows to one width. The first
// candidate wins a tie.
func sniff(p *splitter, candidates []byte) sample {
	best := takeSample(p, candidates[0])
	for _, delimiter := range candidates[1:] {
		s := takeSample(p, delimiter)
		if s.width > 1 && s.reachesTop(best) && (best.width <= 1 || s.agreeing > best.agreeing || s.agreeing == best.agreeing && s.width > best.width) {
			best = s
		}
	}
	return best
}

// reachesTop is false if the other delimiter splits the first row, and s only
// splits rows below it: then s has found a list inside a cell.
func (s sample) reachesTop(other sample) bool {
	return other.width <= 1 || len(s.rows[0].fields) > 1 || len(other.rows[0].fields) != other.width
}

func takeSample(from *splitter, delimiter byte) sample {
	p := splitter{block: from.block, line: from.line, delimiter: delimiter, escapes: from.escapes}
	s := sample{delimiter: delimiter}
	for afterBlank := false; len(s.rows) < sampleRows; {
		fields, line, err := p.next()
		// An error is met again, and reported, when the rows are read.
		if cut := from.in != nil && p.block == "" && len(s.rows) > 0; err != nil || cut {
			break
		}
		if !blank(fields) {
			s.rows = append(s.rows, sampleRow{slices.Clone(fields), line, afterBlank})
		}
		afterBlank = blank(fields)
	}
	if from.in == nil && p.block == "" {
		s.dropFooter(from.version)
	}
	// Titles are at the top, so the lower half votes.
	votes := map[int]int{}
	for _, row := range s.rows[len(s.rows)/2:] {
		n := len(row.fields)
		if votes[n]++; votes[n] > votes[s.width] || votes[n] == votes[s.width] && n > s.width {
			s.width = n
		}
	}
	for _, row := range s.rows {
		if len(row.fields) == s.width {
			s.agreeing++
		}
	}
	return s
}

// padded reports whether the rows from first on put a space after every
// delimiter. In any other file, spaces belong to the cell.
func (s sample) padded(first int) bool {
	for _, row := range s.rows[first:] {
		for _, field := range row.fields[1:] {
			// A quoted field has lost its padding already.
			if field != "" && field[0] != ' ' && !strings.ContainsAny(field, string(s.delimiter)+"\"\r\n") {
				return false
			}
		}
	}
	return slices.ContainsFunc(s.rows[first].fields[1:], func(f string) bool { return strings.HasPrefix(f, " ") })
}
