package format

import (
	"encoding/json"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/postern-sdk/postern/gateway/table"
)

// A NULL struct has a value for each of its members, and each leaf repeats the names of all that is around it.
// So a small table could ask for any amount of memory, but for these limits.
const maxRowValues, maxPathBytes = 2_000_000, 16 << 20

// A shredder takes values apart into Parquet's flat columns, which are called leaves.
type shredder struct {
	leaves [][]parquet.Value // of the row at hand
	// values and bytes are of the row at hand too.
	values, bytes int
	pathBytes     int
	onlyCounts    bool // it keeps no value
}

// number gives each leaf of a type its place.
func (s *shredder) number(t *valueType, pathBytes int) {
	if t.children == nil {
		t.place, s.leaves = len(s.leaves), append(s.leaves, nil)
		s.pathBytes += pathBytes
	}
	for i, child := range t.children {
		name := "key_value.element"
		if t.shape == structShape {
			name = t.labels[i]
		}
		s.number(child, pathBytes+len(name))
	}
}

func (s *shredder) isRowTooLarge() bool { return s.values > maxRowValues }

func (s *shredder) row(out parquet.Row, root *valueType, columns []table.Vector, row int) (parquet.Row, error) {
	s.values, s.bytes = 0, 0
	for i, t := range root.children {
		var fits bool
		switch v := &columns[i]; {
		case v.IsNull(row):
			s.addMissing(t, levels{})
			fits = true
		case t.children != nil:
			fits = s.addJSON(t, v.Texts[row], levels{})
		case v.Kind == table.Int:
			fits = s.addText(t, strconv.FormatInt(v.Ints[row], 10), levels{defined: 1})
		case v.Kind == table.Bool || v.Kind == table.Float:
			fits = s.addText(t, unquoted(string(v.AppendJSON(nil, row))), levels{defined: 1})
		default:
			fits = s.addText(t, v.Texts[row], levels{defined: 1})
		}
		if s.isRowTooLarge() {
			return nil, errRowTooLarge
		} else if !fits {
			return nil, errValueOutside
		}
	}
	for i, values := range s.leaves {
		out, s.leaves[i] = append(out, values...), values[:0]
	}
	return out, nil
}

// Levels are how Parquet places a value in its row.
type levels struct {
	repeats int // how many lists deep the list is that this value goes on with
	defined int // how many of the optional and repeated parts around it are there
	lists   int // how many lists are around it
}

func (s *shredder) addText(t *valueType, text string, at levels) bool {
	value, fits := t.convert(text)
	s.add(t, value, len(text), at)
	return fits
}

func (s *shredder) add(t *valueType, value parquet.Value, size int, at levels) {
	s.values++
	s.bytes += max(size, 8)
	if !s.onlyCounts {
		s.leaves[t.place] = append(s.leaves[t.place], value.Level(at.repeats, at.defined, t.place))
	}
}

func (s *shredder) addMissing(t *valueType, at levels) {
	if t.children == nil {
		s.add(t, parquet.NullValue(), 0, at)
	}
	for _, child := range t.children {
		s.addMissing(child, at)
	}
}

// addJSON adds a value that is given as JSON, and reports whether it is of the type.
func (s *shredder) addJSON(t *valueType, encoded string, at levels) bool {
	if encoded == "null" {
		s.addMissing(t, at)
		return true
	}
	at.defined++
	if t.children == nil {
		return t.takes(encoded) && s.addText(t, t.textOf(encoded), at)
	}
	keys, values, ok := splitJSON(encoded, maxRowValues+1)
	if !ok || (encoded[0] == '[') != t.isWrittenAsArray() {
		return false
	}
	if t.shape == structShape {
		return s.addMembers(t, keys, values, at)
	}

	if len(values) == 0 {
		s.addMissing(t, at)
	}
	at.defined++
	at.lists++
	for i, value := range values {
		if t.shape == mapShape && !s.addText(t.children[0], keys[i], at) {
			return false
		}
		if !s.addJSON(t.children[len(t.children)-1], value, at) || s.isRowTooLarge() {
			return false
		}
		at.repeats = at.lists
	}
	return true
}

func (s *shredder) addMembers(t *valueType, keys, values []string, at levels) bool {
	next := 0
	for i, child := range t.children {
		value := "null" // a union has only one of its members
		if next < len(values) && (keys == nil || keys[next] == t.labels[i]) {
			value = values[next]
			next++
		}
		if !s.addJSON(child, value, at) {
			return false
		}
	}
	return next == len(values)
}

// splitJSON returns the items of an array, or the keys and values of an object in their order.
// It leaves out those past the most that are wanted.
func splitJSON(encoded string, most int) (keys, values []string, ok bool) {
	decoder := json.NewDecoder(strings.NewReader(encoded))
	opening, err := decoder.Token()
	if err != nil || opening != json.Delim('[') && opening != json.Delim('{') {
		return nil, nil, false
	}
	for decoder.More() && len(values) < most {
		if opening == json.Delim('{') {
			key, _ := decoder.Token() // an error shows in the next step too
			name, _ := key.(string)
			keys = append(keys, name)
		}
		var value json.RawMessage
		if decoder.Decode(&value) != nil {
			return nil, nil, false
		}
		// A copy at each depth would multiply a large cell.
		end := int(decoder.InputOffset())
		values = append(values, encoded[end-len(value):end])
	}
	return keys, values, true
}
