package text

import (
	"errors"
	"io"
	"strings"
)

// MaxRowBytes bounds one row, so that an open quote cannot swallow a whole file.
const MaxRowBytes = 16 << 20

var (
	errShort    = errors.New("the block ends inside a record")
	errQuote    = errors.New("has a quote that is never closed, or text after a closing quote: mend the file (a quote inside quotes is written twice)")
	errLongLine = errors.New("has a row over 16 MiB, or a quote or bracket that is never closed: mend the file")
)

// A splitter cuts text into records. It is not encoding/csv, which takes no
// lone CR for a line end, rewrites CRLF inside quotes, and in its lenient mode
// lets a stray quote swallow the rows that follow.
type splitter struct {
	in        io.Reader // nil once it has all been read
	block     string
	delimiter byte
	padded    bool // a space follows each delimiter
	version   Version
	escapes   escapes
	line      int // line ends passed so far
	fields    []string
	oddities  int // stray quotes and unknown escapes in the last record
}

// more reads on. Its steps double, so a long record is parsed few times.
func (p *splitter) more() error {
	if len(p.block) > MaxRowBytes {
		return errLongLine
	}
	buf := make([]byte, len(p.block)+max(blockSize, len(p.block)))
	held := copy(buf, p.block)
	n, err := fill(p.in, buf[held:])
	p.block = string(buf[:held+n])
	if errors.Is(err, io.EOF) {
		p.in, err = nil, nil
	}
	return err
}

// next returns a record and the line it starts on. The slice is reused.
func (p *splitter) next() (fields []string, line int, err error) {
	line = p.line + 1
	for p.block != "" || p.in != nil {
		if err = p.record(); err == nil {
			return p.fields, line, nil
		}
		if errors.Is(err, errShort) {
			err = p.more()
		}
		if err != nil {
			return nil, line, err
		}
	}
	return nil, line, io.EOF
}

// skipLine drops one line, whatever quotes it holds.
func (p *splitter) skipLine() error {
	for {
		end := strings.IndexAny(p.block, "\r\n")
		if p.in == nil && end < 0 {
			p.block = ""
			return nil
		}
		if end >= 0 && (p.in == nil || end+1 < len(p.block)) {
			p.block = p.block[afterLineEnd(p.block, end):]
			p.line++
			return nil
		}
		if err := p.more(); err != nil {
			return err
		}
	}
}

func afterLineEnd(s string, end int) int {
	if strings.HasPrefix(s[end:], "\r\n") {
		return end + 2
	}
	return min(end+1, len(s))
}

// record takes one record off the block.
func (p *splitter) record() error {
	s, lines := p.block, 1
	p.fields, p.oddities = p.fields[:0], 0
	for start := 0; ; {
		end := p.fieldEnd(start)
		field := s[start:end]
		if p.padded && start > 0 {
			field = strings.TrimPrefix(field, " ")
		}
		if open := p.afterSpaces(start); open < end && s[open] == '"' {
			quoted, after, err := p.quoted(open)
			switch {
			case err == nil:
				field, end = quoted, after
				lines += strings.Count(s[open:after], "\n")
			case errors.Is(err, errShort) || after == 0 || after > end:
				return err
			default:
				// The quotes closed inside the field, as in `"Weird Al" Yankovic`, and are part of its text.
				p.oddities++
			}
		} else if p.escapes == escapeAll {
			lines += strings.Count(field, "\n")
			field = p.unescape(field, false)
		}
		if p.in != nil && end+1 >= len(s) {
			return errShort
		}
		p.fields = append(p.fields, field)
		if end == len(s) || s[end] != p.delimiter {
			if end > MaxRowBytes {
				return errLongLine
			}
			p.block = s[afterLineEnd(s, end):]
			p.line += lines
			return nil
		}
		start = end + 1
	}
}

// quoted reads the field whose quote opens at open. With errQuote, end is just
// past the closing quote, or zero if there is none.
func (p *splitter) quoted(open int) (field string, end int, err error) {
	s := p.block
	for end = open + 1; ; end++ {
		n := p.nextQuote(s[end:])
		if n < 0 && p.in != nil {
			return "", 0, errShort
		} else if n < 0 {
			return "", 0, errQuote
		}
		if end += n + 1; end == len(s) || s[end] != '"' {
			break
		}
	}
	after := p.afterSpaces(end)
	if p.fieldEnd(after) != after {
		return "", end, errQuote
	}
	if p.escapes != noEscapes {
		return p.unescape(s[open+1:end-1], true), after, nil
	}
	return strings.ReplaceAll(s[open+1:end-1], `""`, `"`), after, nil
}

func (p *splitter) fieldEnd(i int) int {
	if p.escapes == escapeAll {
		return p.escapedFieldEnd(i)
	}
	s, delimiter := p.block, p.delimiter
	for i < len(s) && s[i] != delimiter && s[i] != '\n' && s[i] != '\r' {
		i++
	}
	return i
}

func (p *splitter) afterSpaces(i int) int {
	for i < len(p.block) && p.block[i] == ' ' && p.delimiter != ' ' {
		i++
	}
	return i
}

// count returns how many fields hold something, and the place of the last.
func count(fields []string) (filled, span int) {
	for i, field := range fields {
		if strings.TrimSpace(field) != "" {
			filled, span = filled+1, i+1
		}
	}
	return filled, span
}

func blank(fields []string) bool {
	for _, field := range fields {
		if strings.TrimSpace(field) != "" {
			return false
		}
	}
	return true
}
