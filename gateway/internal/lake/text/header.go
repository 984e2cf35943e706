package text

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
)

// Column names are shown to every agent with a grant, so a row of data taken
// for a header would be a leak. This file errs towards refusing.

// findHeader returns the place in the sample of the row of column names.
func (s *scan) findHeader(top sample) (int, error) {
	declared := s.options.Header != nil
	// In version 1, leniency must not move the header of a file that could be read without it.
	top.lenient = s.version >= Version2
	at := 0
	if s.options.SkipRows == 0 {
		at = top.belowTitle()
	}
	if at > 0 && !top.titleIsCertain(at, declared) {
		// What looked like a title may be a header over ragged rows.
		if filled, _ := count(top.rows[0].fields); filled == 1 && !declared {
			keys := "skip_rows, header or delimiter"
			if s.file.Format == Sheet {
				keys = "skip_rows or header"
			}
			return 0, s.fail(top.rows[at].line, "has no clear row of column names: set "+s.key(keys))
		}
		at = 0
	}
	if lower := top.secondHeader(at); lower > 0 && s.options.SkipRows == 0 {
		// A title has gaps. One that fills its rows cannot be told from a table.
		if !slices.ContainsFunc(top.rows[at:lower], top.isFull) {
			at = lower
		} else if !declared {
			return 0, s.fail(top.rows[lower].line, "has a second row that looks like column names, below a blank line: set "+s.key("skip_rows to start there, or header = true to take it for data"))
		}
	}
	line := top.rows[at].line
	top.lenient = false
	switch verdict := top.judge(at); {
	case declared:
	case verdict == isData && !top.isExcused(at):
		return 0, s.refuseHeader(top, at)
	case verdict == isData:
		s.doubted = true
		const guess = "line %d was taken for the column names, though part of it looks like data; to say which it is, set %s"
		s.note(fmt.Sprintf(guess, line, s.key("header")))
	case verdict == unsure:
		s.doubted = true
		s.note(fmt.Sprintf("line %d was taken for the column names, though nothing tells it from data; to say which it is, set %s", line, s.key("header")))
	}
	if at > 0 {
		s.note(fmt.Sprintf("what stands above line %d was skipped as a title; if that is wrong, set %s", line, s.key("skip_rows")))
	}
	return at, nil
}

// belowTitle finds the first row that is as wide as the table and mostly full.
func (s sample) belowTitle() int {
	// Over a single column, only words and a gap set a title apart.
	if s.width == 1 && len(s.rows) > 2 && s.rows[1].afterBlank && strings.Contains(s.rows[0].fields[0], " ") && s.judge(1) == isNames {
		return 1
	}
	span := 0
	for _, row := range s.rows {
		if _, last := count(row.fields); len(row.fields) == s.width {
			span = max(span, last)
		}
	}
	return max(0, slices.IndexFunc(s.rows, func(row sampleRow) bool {
		filled, last := count(row.fields)
		return len(row.fields) >= span && last <= s.width && (filled*2 > span || filled*2 == span && last == span)
	}))
}

// secondHeader finds a row of names that follows a gap, a little below the row at.
// It returns 0 if there is none.
func (s sample) secondHeader(at int) int {
	const longestTitle = 12
	for i := at + 1; i < min(len(s.rows), at+longestTitle) && s.width > 1; i++ {
		if row := s.rows[i]; row.afterBlank && s.isFull(row) && !slices.EqualFunc(row.fields, s.rows[at].fields, sameName) && s.judge(i) == isNames {
			return i
		}
	}
	return 0
}

func (s sample) isFull(row sampleRow) bool {
	filled, _ := count(row.fields)
	return filled >= s.width
}

// titleIsCertain reports whether the rows above at can be skipped.
func (s sample) titleIsCertain(at int, declared bool) bool {
	verdict := s.judge(at)
	if verdict == isNames {
		return true
	}
	oneCellEach := !slices.ContainsFunc(s.rows[:at], func(row sampleRow) bool {
		filled, _ := count(row.fields)
		return filled > 1
	})
	// One word directly above may be the name of the first column, so version 2 does not guess.
	mayBeName := s.lenient && !declared && !strings.Contains(s.rows[at-1].fields[0], " ")
	return (verdict == unsure || declared) && oneCellEach && (s.rows[at].afterBlank || s.width > 2 && !mayBeName)
}

type verdict int

const (
	unsure verdict = iota
	isNames
	isData
)

// judge compares a row with those below it. One cell that looks like data outweighs
// any number that look like names, unless the sample is lenient and the row [sample.isExcused].
func (s sample) judge(at int) verdict {
	result := unsure
	for i := range s.rows[at].fields {
		result = max(result, s.compare(at, i).verdict())
	}
	if result == isData && s.lenient && s.isExcused(at) {
		return isNames
	}
	return result
}

// A comparison holds one field of a row against the cells below it.
type comparison struct {
	name  string
	cells int // that are not empty
	// Of those, so many equal the name, look like data, are codes of the name's shape, are years, and are dates.
	same, data, alike, years, dates int
}

func (s sample) compare(at, i int) comparison {
	header := s.rows[at].fields
	c := comparison{name: strings.TrimSpace(header[i])}
	if c.name == "" {
		return c
	}
	form := shape(c.name)
	for _, row := range s.rows[at+1:] {
		if i >= len(row.fields) || len(header) > 1 && slices.EqualFunc(row.fields, header, sameName) {
			continue
		}
		cell := strings.TrimSpace(row.fields[i])
		if cell == "" {
			continue
		}
		c.cells++
		_, isDate := parseDate(cell, true)
		c.years, c.dates = c.years+when(yearOf(cell) > 0, 1), c.dates+when(isDate, 1)
		switch {
		case cell == c.name:
			c.same++
		case looksLikeData(cell):
			c.data++
		case strings.Contains(form, "9") && shape(cell) == form && sameSeries(c.name, cell):
			c.alike++
		}
	}
	return c
}

func (c comparison) verdict() verdict {
	switch {
	case c.name == "":
		return unsure
	// NA is also a region, and a fair name for a column of text.
	case looksLikeData(c.name), c.same > 0, c.alike*2 > c.cells, isMissing(c.name) && c.data*2 > c.cells:
		return isData
	case c.data*2 > c.cells:
		return isNames
	}
	return unsure
}

var dataPattern = regexp.MustCompile(`^[^\pL]*[0-9][^\pL]*$` + // digits and punctuation: amounts, phone numbers, addresses
	`|^[^@\s]+@[^@\s]+\.\pL+$|^https?://\S+$|^[0-9a-fA-F-]{32,}$`)

// looksLikeData holds for what people seldom name a column.
func looksLikeData(cell string) bool {
	_, isNumber := parseNumber(cell, '.', false)
	_, isDate := parseDate(cell, true)
	return isBool(cell) || isNumber && strings.ContainsAny(cell, "0123456789") || isDate || dataPattern.MatchString(cell)
}

// sameSeries holds for user1 and user2, and for long codes. It spares a column
// called q1 whose answers are like a5.
func sameSeries(name, cell string) bool {
	stem := strings.TrimRightFunc(name, unicode.IsDigit)
	return len(name)-len(stem) != 1 || strings.HasPrefix(cell, stem)
}

// shape makes C001 and D417 the same: a run of letters is a, and of digits 9.
func shape(cell string) string {
	form := []rune(cell[:min(len(cell), 64)])
	for i, c := range form {
		if unicode.IsLetter(c) {
			form[i] = 'a'
		} else if unicode.IsDigit(c) {
			form[i] = '9'
		}
	}
	return string(slices.Compact(form))
}

// cleanName trims a name, and makes one space of a line break or the like.
func cleanName(name string) string {
	name = strings.ReplaceAll(name, utf8Mark, "")
	return strings.Clone(strings.TrimSpace(strings.Join(strings.FieldsFunc(name, unicode.IsControl), " ")))
}

// nameColumns gives each field of a header a name of its own. A made-up name
// never takes one that the header has, since a grant may be written for it.
func (s *scan) nameColumns(header []string) []heading {
	headings := make([]heading, len(header))
	written, taken := map[string]bool{}, map[string]bool{}
	for i, field := range header {
		headings[i].name = cleanName(field)
		written[ascii.Fold(headings[i].name)] = true
	}
	for i := range headings {
		h := &headings[i]
		repeated := taken[ascii.Fold(h.name)]
		if h.unnamed = h.name == ""; h.unnamed {
			h.name = fmt.Sprintf("column%d", i+1)
		}
		for n, base := 2, h.name; (repeated || h.unnamed) && (written[ascii.Fold(h.name)] || taken[ascii.Fold(h.name)]); n++ {
			h.name = fmt.Sprintf("%s_%d", base, n)
		}
		if repeated {
			s.note(fmt.Sprintf("column %d repeats an earlier name, and is called %q", i+1, h.name))
		}
		taken[ascii.Fold(h.name)] = true
	}
	return headings
}
