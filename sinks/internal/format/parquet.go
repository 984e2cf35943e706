package format

import (
	"encoding/json"
	"io"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/postern-sdk/postern/gateway/table"
)

// A row group is held in memory until it has so many rows, or about so many bytes.
const rowGroupRows, rowGroupBytes = 1 << 17, 64 << 20

func writeParquet(w io.Writer, stream *table.Stream) error {
	columns := stream.Columns()
	if len(columns) == 0 {
		return errNoColumns
	} else if len(columns) > maxSheetColumns {
		return errTooManyColumns
	}
	root := &valueType{}
	for _, vector := range stream.Shape().Vectors() {
		root.labels, root.children = append(root.labels, vector.Name), append(root.children, typeOf(&vector))
	}
	var s shredder
	s.number(root)
	file := parquet.NewWriter(w, parquet.NewSchema("table", root.group()),
		parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(rowGroupRows),
		// Each column has a buffer of its own.
		parquet.PageBufferSize(min(256<<10, rowGroupBytes/len(s.leaves))),
		parquet.KeyValueMetadata("postern", Mark))

	held, rows := 0, make([]parquet.Row, 1)
	for batch, err := range stream.Batches() {
		if err != nil {
			return err
		}
		for row := range batch.Len() {
			if rows[0], err = s.row(rows[0][:0], root, batch.Vectors(), row); err != nil {
				return err
			}
			if _, err := file.WriteRows(rows); err != nil {
				return err
			}
			if held += s.bytes; held > rowGroupBytes {
				if held, err = 0, file.Flush(); err != nil {
					return err
				}
			}
		}
	}
	return file.Close()
}

// A shredder takes values apart into Parquet's flat columns, which are called leaves.
type shredder struct {
	leaves [][]parquet.Value // of the row at hand
	bytes  int
}

// number gives each leaf of a type its place.
func (s *shredder) number(t *valueType) {
	if t.children == nil {
		t.place, s.leaves = len(s.leaves), append(s.leaves, nil)
	}
	for _, child := range t.children {
		s.number(child)
	}
}

func (s *shredder) row(out parquet.Row, root *valueType, columns []table.Vector, row int) (parquet.Row, error) {
	s.bytes = 0
	for i, t := range root.children {
		var fits bool
		switch v := &columns[i]; {
		case v.IsNull(row):
			s.addMissing(t, levels{})
			continue
		case t.children != nil:
			fits = s.addJSON(t, v.Texts[row], levels{})
		case v.Kind == table.Int:
			fits = s.addText(t, strconv.FormatInt(v.Ints[row], 10), levels{defined: 1})
		case v.Kind == table.Bool || v.Kind == table.Float:
			fits = s.addText(t, unquoted(string(v.AppendJSON(nil, row))), levels{defined: 1})
		default:
			fits = s.addText(t, v.Texts[row], levels{defined: 1})
		}
		if !fits {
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
	s.leaves[t.place] = append(s.leaves[t.place], value.Level(at.repeats, at.defined, t.place))
	s.bytes += max(len(text), 8)
	return fits
}

func (s *shredder) addMissing(t *valueType, at levels) {
	if t.children == nil {
		s.leaves[t.place] = append(s.leaves[t.place], parquet.NullValue().Level(at.repeats, at.defined, t.place))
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
	keys, values, ok := splitJSON(encoded)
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
		if !s.addJSON(t.children[len(t.children)-1], value, at) {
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
func splitJSON(encoded string) (keys, values []string, ok bool) {
	decoder := json.NewDecoder(strings.NewReader(encoded))
	opening, err := decoder.Token()
	if err != nil || opening != json.Delim('[') && opening != json.Delim('{') {
		return nil, nil, false
	}
	for decoder.More() {
		if opening == json.Delim('{') {
			key, _ := decoder.Token() // an error shows in the next step too
			name, _ := key.(string)
			keys = append(keys, name)
		}
		var value json.RawMessage
		if decoder.Decode(&value) != nil {
			return nil, nil, false
		}
		values = append(values, string(value))
	}
	return keys, values, true
}
