package text

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// separatorLine tells Excel the delimiter.
var separatorLine = regexp.MustCompile(`^"?(?i:sep)=([[:punct:]\t])"?[\r\n]`)

// A layout is where a delimited file keeps its columns.
type layout struct {
	header  []string // nil if there is none
	line    int      // of the header, or else of the first row
	columns []int    // each field's place in the table
	width   int      // a row's number of fields, if not the header's
}

func (s *scan) readDelimited(in io.Reader) error {
	p := &splitter{in: in, version: s.version, escapes: s.escapes}
	l, err := s.readLayout(p)
	if err != nil || l == nil {
		return s.explainRecord(p.line+1, err)
	}
	var cells []cell
	var seen rowNotes
	var signs escapeSigns
	for {
		fields, line, err := p.next()
		switch {
		case errors.Is(err, io.EOF):
			s.noteRows(seen)
			s.noteEscapeSigns(signs)
			return nil
		case err != nil:
			return s.explainRecord(line, err)
		case line < l.line || line == l.line && l.header != nil:
			continue
		case blank(fields):
			// An empty line is no row, unless a row has only the one field.
			if len(fields) > 1 || len(l.columns) == 1 {
				seen.blanks++
			}
			seen.afterBlank = true
			continue
		case len(fields) > 1 && l.header != nil && slices.EqualFunc(fields, l.header, sameName):
			seen.repeats++
			continue
		case !l.fits(fields):
			width := len(fields)
			if seen.rows == 0 || !s.skipFooter(p, sampleRow{fields, line, seen.afterBlank}, len(l.columns)) {
				// Padding or cutting the row could move a cell into a column with other grants.
				return s.ragged(line, width, len(l.columns), seen.rows == 0)
			}
			continue
		}
		cells = append(cells[:0], s.partition...)
		for i, field := range fields[:min(len(fields), len(l.columns))] {
			if field != "" {
				cells = append(cells, cell{column: l.columns[i], text: field})
			}
			if !s.noBackslash {
				signs.see(field)
			}
		}
		if p.line > line && seen.swallowing == 0 && holdsRows(fields, p.delimiter) {
			seen.swallowing = line
		}
		if own := cells[len(s.partition):]; len(own) > 0 {
			seen.addRow(line, own[0].text, len(l.columns) > 1 && len(own) == 1 && fields[0] != "")
		}
		if err := s.row(line, cells); err != nil {
			return err
		}
	}
}

// ragged refuses a row of the wrong width. If it is the first, the fault is more likely in the header.
func (s *scan) ragged(line, width, want int, first bool) error {
	advice := "mend the row, remove it if it is a footer, or set " + s.key("delimiter or skip_rows")
	if first {
		advice = "set " + s.key("skip_rows or delimiter") + ", or mend the row"
	}
	e := s.fail(line, "has a row with more or fewer fields than its header: "+s.escapeAdvice()+advice)
	e.Detail += fmt.Sprintf(" has %d fields, not %d", width, want)
	return e
}

// explainRecord is [scan.explain], with advice on escapes where they would help.
func (s *scan) explainRecord(line int, err error) error {
	if errors.Is(err, errQuote) {
		cause, advice, _ := strings.Cut(err.Error(), ": ")
		return s.fail(line, cause+": "+s.escapeAdvice()+advice)
	}
	return s.explain(line, err)
}

// holdsRows reports whether a cell has a line break and a row's worth of
// delimiters, as two stray quotes in different rows would give it.
func holdsRows(fields []string, delimiter byte) bool {
	return len(fields) > 1 && slices.ContainsFunc(fields, func(field string) bool {
		return strings.Contains(field, "\n") && strings.Count(field, string(delimiter)) >= len(fields)-1
	})
}

// sameName allows for the byte-order mark that joining two files leaves.
func sameName(field, name string) bool { return strings.TrimPrefix(field, utf8Mark) == name }

// fits allows a delimiter at the end of the header alone, or of the rows alone.
func (l *layout) fits(fields []string) bool {
	return len(fields) == len(l.columns) || len(fields) == l.width && blank(fields[min(len(fields), len(l.columns)):])
}

// sampleTop skips what the options say to, and sets the splitter's delimiter.
func (s *scan) sampleTop(p *splitter) (sample, error) {
	if err := p.more(); err != nil {
		return sample{}, err
	}
	candidates, skip := []byte(";,\t|"), s.options.SkipRows
	if s.file.Format == TSV {
		candidates = []byte("\t;,|")
	}
	if m := separatorLine.FindStringSubmatch(p.block); m != nil {
		candidates, skip = []byte(m[1]), max(skip, 1)
	}
	if s.delimiter != 0 {
		candidates = []byte{s.delimiter}
	}
	for ; skip > 0 && (p.block != "" || p.in != nil); skip-- {
		if err := p.skipLine(); err != nil {
			return sample{}, err
		}
	}
	top := sniff(p, candidates)
	for p.in != nil && len(top.rows) < 20 && len(p.block) <= MaxRowBytes {
		if err := p.more(); err != nil {
			return sample{}, err
		}
		top = sniff(p, candidates)
	}
	if top.width == 1 && len(candidates) > 1 {
		top = oneColumn(p, top, candidates)
	}
	p.delimiter = top.delimiter
	return top, nil
}

// readLayout looks at the top of the file. It returns nil for an empty one.
func (s *scan) readLayout(p *splitter) (*layout, error) {
	top, err := s.sampleTop(p)
	if err != nil {
		return nil, err
	}
	if len(top.rows) == 0 {
		return nil, s.confirmEmpty(p)
	}
	s.dialect = when(top.delimiter == ';' && top.width > 1, inSemicolonFile) | when(top.delimiter == ',', inCommaFile)

	l, at := &layout{}, 0
	names := make([]string, top.width)
	if s.options.Header == nil || *s.options.Header {
		if at, err = s.findHeader(top); err != nil {
			return nil, err
		}
		names = top.rows[at].fields
		if _, span := count(names); span <= top.width {
			l.width = top.width
		}
		l.header = slices.Clone(names)
	}
	if l.line, p.padded = top.rows[at].line, top.padded(at); p.padded {
		for i := 1; i < len(l.header); i++ {
			l.header[i] = strings.TrimPrefix(l.header[i], " ")
		}
	}
	if len(names) > MaxColumns {
		return nil, s.tooWide()
	}
	s.declarePartition()
	for _, h := range s.nameColumns(names) {
		h.unnamed = h.unnamed && l.header != nil
		i, err := s.declare(h)
		if err != nil {
			return nil, err
		}
		l.columns = append(l.columns, i)
	}
	return l, nil
}

// oneColumn settles a file in which no delimiter splits most rows. One that
// splits the header is still its delimiter: the rows are then ragged, and
// must not be served whole as cells of a single column.
func oneColumn(p *splitter, top sample, candidates []byte) sample {
	for _, delimiter := range candidates {
		if s := takeSample(p, delimiter); len(s.rows) > 0 && len(s.rows[0].fields) > 1 {
			return s
		}
	}
	if candidates[0] == '\t' {
		return top
	}
	return takeSample(p, ',')
}

// confirmEmpty finds out why a file gave no sample.
func (s *scan) confirmEmpty(p *splitter) error {
	for {
		fields, line, err := p.next()
		switch {
		case errors.Is(err, io.EOF):
			s.note("holds no rows")
			return nil
		case err != nil:
			return s.explain(line, err)
		case !blank(fields):
			return s.fail(line, "starts with too many blank lines: set "+s.key("skip_rows"))
		}
	}
}
