package text

import (
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
)

// escapes says what a backslash means in a delimited file.
type escapes string

const (
	noEscapes    escapes = ""
	escapeQuotes escapes = "quotes" // \" and \\ inside quotes, as Spark writes them
	escapeAll    escapes = "all"    // also \t, \n, and an escaped delimiter or line end, as MySQL writes them
)

var escapeNames = map[string]escapes{"none": noEscapes, "quotes": escapeQuotes, "all": escapeAll}

func (s *scan) chooseEscapes() (escapes, error) {
	if s.options.Escape != "" || s.version == Version1 {
		return escapeNames[s.options.Escape], nil
	}
	found, err := s.detectEscapes()
	if found != noEscapes {
		s.note("backslashes are read as escapes, since its rows need that; if they are not, set " + s.key(`escape = "none"`))
	}
	return found, err
}

// escapeSigns is what a file that is read without escapes shows of them.
type escapeSigns struct{ null, backslash bool }

func (e *escapeSigns) see(field string) {
	if field == `\N` {
		e.null = true
	} else if strings.Contains(field, `\`) {
		e.backslash = true
	}
}

// noteEscapeSigns tells of a file that reads well either way, and writes NULL as MySQL does.
func (s *scan) noteEscapeSigns(e escapeSigns) {
	if e.null && e.backslash && s.escapes == noEscapes && s.options.Escape == "" {
		s.note("backslashes are kept as they are, though it may use them as escapes; if so, set " + s.key(`escape = "all"`))
	}
}

// escapeAdvice starts the advice for a broken row, if the file would read better with escapes.
func (s *scan) escapeAdvice() string {
	if s.options.Escape != "" || s.version != Version1 {
		return ""
	}
	found, err := s.detectEscapes()
	if found == noEscapes || err != nil {
		return ""
	}
	return "set " + s.key(fmt.Sprintf("escape = %q", found)) + ", as it seems to use backslash escapes; or else "
}

// detectEscapes takes backslashes for escapes only if fewer rows are then malformed.
// So C:\temp\ stays as it is in a file that reads well without them.
func (s *scan) detectEscapes() (escapes, error) {
	best, fewest := noEscapes, math.MaxInt
	if s.noBackslash {
		return best, nil
	}
	for _, candidate := range []escapes{noEscapes, escapeQuotes, escapeAll} {
		var malformed int
		err := s.decode(func(in io.Reader) (err error) {
			malformed, err = s.countMalformed(&splitter{in: in, version: s.version, escapes: candidate})
			return err
		})
		if errors.Is(err, errQuote) || errors.Is(err, errLongLine) {
			continue
		} else if err != nil {
			return noEscapes, err
		}
		if malformed < fewest {
			best, fewest = candidate, malformed
		}
		if fewest == 0 {
			break
		}
	}
	return best, nil
}

// countMalformed counts rows of an unusual width, stray quotes and unknown escapes. A footer is no row.
func (s *scan) countMalformed(p *splitter) (malformed int, _ error) {
	top, err := s.sampleTop(p)
	var tail []sampleRow // the latest lines, while they may be a footer
	for afterBlank := false; err == nil; {
		var fields []string
		if fields, _, err = p.next(); err != nil || blank(fields) {
			afterBlank = true
			continue
		}
		malformed += p.oddities + when(len(fields) != top.width, 1)
		if len(fields) != 1 {
			tail = nil
		} else if len(tail) <= longestFooter {
			tail = append(tail, sampleRow{fields: slices.Clone(fields), afterBlank: afterBlank})
		}
		afterBlank = false
	}
	if isFooter(tail, top.width) {
		malformed -= len(tail)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return malformed, err
}

// nextQuote returns the place of the first quote that is not escaped, or -1.
func (p *splitter) nextQuote(s string) int {
	if p.escapes == noEscapes {
		return strings.IndexByte(s, '"')
	}
	for i := 0; i < len(s); i++ {
		switch s[i] {
		case '"':
			return i
		case '\\':
			i++
		}
	}
	return -1
}

func (p *splitter) escapedFieldEnd(i int) int {
	s := p.block
	for ; i < len(s) && s[i] != p.delimiter && s[i] != '\n' && s[i] != '\r'; i++ {
		if strings.HasPrefix(s[i:], "\\\r\n") {
			i += 2
		} else if s[i] == '\\' {
			i++
		}
	}
	return min(i, len(s))
}

// controlEscapes are the letters that stand for a control character under escapeAll.
var controlEscapes = map[byte]byte{'0': 0, 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t', 'v': '\v', 'Z': 0x1a}

// drivePath matches C:\temp. A writer that used escapes would have doubled its backslash.
var drivePath = regexp.MustCompile(`\b[A-Z]:\\[^\\]`)

// unescape gives a field's text. A backslash before anything unknown is kept.
func (p *splitter) unescape(field string, quoted bool) string {
	if !strings.ContainsAny(field, `\"`) {
		return field
	}
	all := p.escapes == escapeAll
	if all && !quoted && field == `\N` {
		return ""
	}
	if all && strings.Contains(field, `:\`) && drivePath.MatchString(field) {
		p.oddities++
	}
	out := make([]byte, 0, len(field))
	for i := 0; i < len(field); i++ {
		c := field[i]
		if c == '"' && quoted {
			i++ // it is written twice
		} else if c == '\\' && i+1 < len(field) {
			next := field[i+1]
			control, isControl := controlEscapes[next]
			switch {
			case next == '"', next == '\\', all && (next == p.delimiter || next == '\n' || next == '\r' || next == '\''):
				c, i = next, i+1
			case all && isControl:
				c, i = control, i+1
			case all:
				p.oddities++
			}
		}
		out = append(out, c)
	}
	return string(out)
}
