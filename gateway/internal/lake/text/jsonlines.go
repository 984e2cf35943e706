package text

import (
	"encoding/json"
	"errors"
	"io"
	"strings"
)

// The parser's own message is never used: it quotes a character of the row.
var errJSON = errors.New("is not valid JSON Lines: put one whole object on each line, and nothing else")

// An objectReader reads objects, one after another or in one array. Their keys
// are the columns. What is nested stays JSON, so its keys never become schema.
//
// encoding/json checks each object, but does not split it: a map would lose the
// order of keys and hide one that comes twice, and it refuses the NaN that
// Python writes.
type objectReader struct {
	*scan
	p        *splitter
	columns  map[string]int // by key, as written
	lastSeen map[int]int    // the object in which a column last came
	objects  int
	cells    []cell
	scratch  []byte
}

func (s *scan) readJSON() error {
	read, err := s.chooseJSONForm()
	if err != nil {
		return err
	}
	return s.decode(func(in io.Reader) error {
		o := &objectReader{scan: s, p: &splitter{in: in}, columns: map[string]int{}, lastSeen: map[int]int{}}
		s.declarePartition()
		err := read(o)
		return s.explain(o.p.line+1, err)
	})
}

func (o *objectReader) readAll() error {
	for p, inArray := o.p, false; ; {
		rest := strings.TrimLeft(p.block, " \t\r\n,")
		p.advance(len(p.block) - len(rest))
		var err error
		switch {
		case rest == "" && p.in != nil:
			err = p.more()
		case rest == "" && !inArray:
			return nil
		case strings.HasPrefix(rest, "[") && !inArray, strings.HasPrefix(rest, "]") && inArray:
			inArray = !inArray
			p.advance(1)
		case !strings.HasPrefix(rest, "{"):
			err = errJSON
		default:
			err = o.readObject()
		}
		if err != nil {
			return err
		}
	}
}

func (o *objectReader) readObject() error {
	end := valueEnd(o.p.block)
	switch {
	case end < 0 && o.p.in != nil:
		return o.p.more()
	case end > MaxRowBytes:
		return errLongLine
	case end < 0 || !o.valid(o.p.block[:end]):
		return errJSON
	}
	if err := o.split(o.p.line+1, o.p.block[:end]); err != nil {
		return err
	}
	o.p.advance(end)
	return nil
}

// nonFinite spaces its numbers, so that 1NaN does not pass as 10.
var nonFinite = strings.NewReplacer("-Infinity", " 0 ", "Infinity", " 0 ", "NaN", " 0 ")

func (o *objectReader) valid(object string) bool {
	o.scratch = append(o.scratch[:0], object...)
	return json.Valid(o.scratch) || json.Valid([]byte(nonFinite.Replace(object)))
}

func (o *objectReader) split(line int, object string) error {
	o.cells, o.objects = o.cells[:0], o.objects+1
	for rest := skipPunctuation(object[1:]); rest[0] != '}'; {
		var key, value string
		key, rest = cutValue(rest)
		value, rest = cutValue(rest)
		column, err := o.columnOf(line, key)
		if err != nil {
			return err
		}
		if o.lastSeen[column] == o.objects {
			return o.fail(line, "has an object with one key twice (case does not count): rename one of them")
		}
		o.lastSeen[column] = o.objects
		o.addValue(column, value)
	}
	o.cells = append(o.cells, o.partition...)
	return o.row(line, o.cells)
}

// addValue adds a valid JSON value to the row, unless it is null.
func (o *objectReader) addValue(column int, value string) {
	c := cell{column: column, kind: jsonNumber, text: value}
	switch value[0] {
	case 'n':
		return
	case '"':
		c.kind, c.text = jsonString, unquote(value)
	case 't', 'f':
		c.kind = jsonBool
	case '{', '[':
		c.kind, c.text = jsonNested, compact(value)
	}
	o.cells = append(o.cells, c)
}

func (o *objectReader) columnOf(line int, key string) (int, error) {
	if column, ok := o.columns[key]; ok {
		return column, nil
	}
	name := cleanName(unquote(key))
	if name == "" {
		name = "unnamed"
	}
	if declared := o.options.Header; (declared == nil || !*declared) && looksLikeData(name) {
		return 0, o.fail(line, "has a key that looks like data, not a column name: if the keys may be shown to agents, set "+o.key("header = true"))
	}
	column, err := o.declare(heading{name: name})
	o.columns[strings.Clone(key)] = column
	return column, err
}

func skipPunctuation(s string) string { return strings.TrimLeft(s, " \t\r\n,:") }

// cutValue cuts the first value off the rest of a valid object.
func cutValue(s string) (value, rest string) {
	var end int
	if c := s[0]; c == '"' || c == '{' || c == '[' {
		end = valueEnd(s)
	} else {
		end = strings.IndexAny(s, " \t\r\n,}")
	}
	return s[:end], skipPunctuation(s[end:])
}

// valueEnd returns the length of the string, object or array that s starts
// with, or -1 if s ends first.
func valueEnd(s string) int {
	for i, depth := 0, 0; i < len(s); i++ {
		switch s[i] {
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		case '"':
			for i++; i < len(s) && s[i] != '"'; i++ {
				if s[i] == '\\' {
					i++
				}
			}
		}
		if depth == 0 && i < len(s) {
			return i + 1
		}
	}
	return -1
}

// compact drops the spaces between tokens, so that equal values compare equal.
// Half a surrogate pair, which DuckDB would refuse, becomes U+FFFD.
func compact(value string) string {
	if !strings.ContainsAny(value, " \t\r\n\\") {
		return value
	}
	out := make([]byte, 0, len(value))
	for value != "" {
		n := 1
		if value[0] == '"' {
			n = valueEnd(value)
		}
		token := value[:n]
		if strings.Contains(token, `\ud`) || strings.Contains(token, `\uD`) {
			mended, _ := json.Marshal(unquote(token)) // a string always encodes
			token = string(mended)
		}
		out, value = append(out, token...), strings.TrimLeft(value[n:], " \t\r\n")
	}
	return string(out)
}

func unquote(quoted string) string {
	var text string
	if !strings.Contains(quoted, `\`) || json.Unmarshal([]byte(quoted), &text) != nil {
		return quoted[1 : len(quoted)-1]
	}
	return text
}
