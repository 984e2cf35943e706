package text

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
)

// A Stager writes rows as strict CSV: UTF-8, LF, commas, no header, text always
// quoted, and NULL as nothing. Each line starts with an extra field, a zero, so
// that a row of one NULL is not a blank line.
type Stager struct {
	Rows    int64 // written so far
	Longest int   // line, in bytes

	reader  *Reader
	out     io.Writer
	columns []Column
	writers []cellWriter
	places  map[string]int
}

// A cellWriter appends a cell, or reports that its type cannot hold it exactly.
type cellWriter func(out []byte, text string, kind cellKind) ([]byte, bool)

// Stage returns a Stager for the columns of a plan.
func (r *Reader) Stage(out io.Writer, columns []Column) *Stager {
	st := &Stager{reader: r, out: out, columns: columns, places: map[string]int{}}
	for i, c := range columns {
		st.places[ascii.Fold(c.Name)] = i
		st.writers = append(st.writers, r.cellWriter(c))
	}
	return st
}

// Add writes the rows of a file. Its errors are as those of [Reader.Survey].
func (st *Stager) Add(f File) error {
	s := &scan{Reader: st.reader, file: f, note: func(string) {}}
	s.column = func(h heading) int {
		if i, ok := st.places[ascii.Fold(h.name)]; ok {
			return i
		}
		return -1 // the plan dropped it as empty
	}
	var line []byte
	row := make([]*cell, len(st.columns))
	s.row = func(at int, cells []cell) error {
		clear(row)
		for i, c := range cells {
			if c.column >= 0 {
				row[c.column] = &cells[i]
			}
		}
		line = append(line[:0], '0')
		for i, c := range row {
			var ok bool
			if line, ok = st.appendCell(append(line, ','), i, c); !ok {
				return s.misfit(at, st.columns[i], c.text)
			}
		}
		line = append(line, '\n')
		st.Rows, st.Longest = st.Rows+1, max(st.Longest, len(line))
		_, err := st.out.Write(line)
		return err
	}
	return s.run()
}

// misfit refuses a cell that its column's type cannot hold. It names first the setting most likely to help.
func (s *scan) misfit(line int, c Column, text string) error {
	keys := "types"
	text = strings.TrimSpace(text)
	switch c.Type {
	case Date, Timestamp, TimestampTZ:
		if _, isDate := s.parseMoment(c, text); !isDate {
			keys = "date_format or types"
		}
	default:
		_, point := parseNumber(text, '.', true)
		_, comma := parseNumber(text, ',', true)
		if c.Mark == '.' && comma && !point || c.Mark == ',' && point && !comma {
			keys = "decimal or types"
		}
	}
	e := s.fail(line, "has a value that its column's type cannot hold exactly: change "+s.key(keys)+", or mend the value")
	e.Detail += fmt.Sprintf(", column %q, type %s", c.Name, c.Type)
	return e
}

// parseMoment reads a cell of a column of dates. Only a declared type makes a number a date.
func (r *Reader) parseMoment(c Column, text string) (moment, bool) {
	m, ok := r.dates.parse(text, c.DayFirst)
	if !ok && c.Declared && r.dates.layout == "" {
		return parseSerialDate(text)
	}
	return m, ok
}

func (st *Stager) appendCell(out []byte, column int, c *cell) ([]byte, bool) {
	if c == nil {
		return out, true
	}
	text, present := c.text, true
	if plan := &st.columns[column]; plan.Type != Varchar {
		text, present = st.reader.typedText(*c, plan.Declared || plan.WordsAreNull)
	} else if plan.WordsAreNull {
		present = !isNullWord(*c)
	}
	if !present {
		return out, true
	}
	if st.columns[column].KeepsUnits && c.shownIn != "" {
		text += " " + c.shownIn
	}
	return st.writers[column](out, text, c.kind)
}

func (r *Reader) cellWriter(c Column) cellWriter {
	switch c.Type {
	case Varchar, JSON:
		return func(out []byte, text string, _ cellKind) ([]byte, bool) {
			return append(append(append(out, '"'), strings.ReplaceAll(text, `"`, `""`)...), '"'), true
		}
	case Boolean:
		return func(out []byte, text string, _ cellKind) ([]byte, bool) {
			value, ok := parseBool(text)
			return strconv.AppendBool(out, value), ok
		}
	case Date, Timestamp, TimestampTZ:
		return func(out []byte, text string, _ cellKind) ([]byte, bool) {
			m, ok := r.parseMoment(c, text)
			if c.Type == Date {
				return m.AppendFormat(out, "2006-01-02"), ok && !m.zoned && m.Unix()%86400 == 0 && m.Nanosecond() == 0
			}
			// The converting engine's zone is UTC, as the moment's is.
			return m.AppendFormat(out, "2006-01-02 15:04:05.999999"), ok && (c.Type == TimestampTZ || !m.zoned)
		}
	}
	whole, scale, _ := c.Type.Digits()
	return func(out []byte, text string, kind cellKind) ([]byte, bool) {
		mark := c.Mark
		if kind == jsonNumber {
			mark = '.'
		}
		if c.Unit != "" {
			text, _ = cutUnit(text)
		}
		n, ok := parseNumber(text, mark, c.Declared || c.Unit != "" || kind == jsonNumber)
		start := len(out)
		if c.Type == Double {
			out = n.appendTo(out)
			return out, ok && len(n.whole) <= 309 && (len(n.whole) < 309 || n.fitsDouble())
		}
		n.frac = strings.TrimRight(n.frac, "0")
		out = n.appendTo(out)
		if c.Type == Bigint {
			_, err := strconv.ParseInt(string(out[start:]), 10, 64)
			return out, ok && err == nil
		}
		return out, ok && n.special == "" && len(n.whole) <= whole && len(n.frac) <= scale
	}
}
