package preview

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"slices"
)

// indented returns JSON on several lines. What is not JSON, or nests so deeply that it would swell, stays as it is.
func indented(content []byte) []byte {
	const deepest = 20
	decoder, depth := json.NewDecoder(bytes.NewReader(content)), 0
	for token, err := decoder.Token(); err == nil && depth <= deepest; token, err = decoder.Token() {
		switch token {
		case json.Delim('['), json.Delim('{'):
			depth++
		case json.Delim(']'), json.Delim('}'):
			depth--
		}
	}
	var out bytes.Buffer
	if depth > deepest || json.Indent(&out, content, "", "  ") != nil {
		return content
	}
	return out.Bytes()
}

// readJSONRows reads an array of objects, or a query's result. It returns nil for any other JSON.
func readJSONRows(content io.Reader, isCut bool) *Table {
	buffered := bufio.NewReaderSize(content, 64<<10)
	start, _ := buffered.Peek(len(resultStart)) // a shorter file is no result
	limited := &rowLimiter{Reader: buffered}
	decoder := json.NewDecoder(limited)
	limited.decoded = decoder.InputOffset
	var t *Table
	var isWhole bool
	if string(start) == resultStart {
		t, isWhole = readResult(decoder)
	} else {
		t, isWhole = readObjects(decoder)
	}
	if t == nil || len(t.Header) == 0 || !isWhole && !isCut && !t.LacksRows {
		return nil
	}
	t.LacksRows = !isWhole
	return t
}

// A rowLimiter ends the content at a row that is too large, since decoding takes many times a row's size.
type rowLimiter struct {
	io.Reader
	read    int64
	decoded func() int64
}

func (r *rowLimiter) Read(p []byte) (int, error) {
	const largestRow = 4 << 20
	room := largestRow - (r.read - r.decoded())
	if room <= 0 {
		return 0, io.ErrUnexpectedEOF
	}
	n, err := r.Reader.Read(p[:min(int64(len(p)), room)])
	r.read += int64(n)
	return n, err
}

const resultStart = `{"columns":[{"name":`

func next(decoder *json.Decoder, want ...json.Token) bool {
	return !slices.ContainsFunc(want, func(want json.Token) bool {
		got, _ := decoder.Token() // with an error, it is nil
		return got != want
	})
}

func readResult(decoder *json.Decoder) (_ *Table, isWhole bool) {
	var columns []struct{ Name string }
	if !next(decoder, json.Delim('{'), "columns") || decoder.Decode(&columns) != nil || !next(decoder, "rows", json.Delim('[')) {
		return nil, false
	}
	header := make([]string, len(columns))
	for i, column := range columns {
		header[i] = column.Name
	}
	t := newTable(header)
	var values []json.RawMessage
	var row [][]byte
	for decoder.More() {
		if decoder.Decode(&values) != nil {
			return t, false
		}
		row = row[:0]
		for _, value := range values {
			row = append(row, cellText(value))
		}
		if !t.addRow(row) {
			return t, false
		}
	}
	return t, next(decoder, json.Delim(']'), "truncated")
}

// readObjects takes its columns from the first object.
func readObjects(decoder *json.Decoder) (t *Table, isWhole bool) {
	var first json.RawMessage
	if !next(decoder, json.Delim('[')) || !decoder.More() || decoder.Decode(&first) != nil || first[0] != '{' {
		return nil, false
	}
	var header []string
	members := json.NewDecoder(bytes.NewReader(first))
	for next(members, json.Delim('{')); members.More() && len(header) <= maxColumns; {
		key, _ := members.Token() // it has been read once, so it is valid
		name, _ := key.(string)
		header = append(header, name)
		_ = members.Decode(new(json.RawMessage))
	}

	t = newTable(header)
	object, row := map[string]json.RawMessage{}, make([][]byte, len(header))
	for err := json.Unmarshal(first, &object); err == nil; err = decoder.Decode(&object) {
		for i, name := range header {
			row[i] = cellText(object[name])
			delete(object, name)
		}
		t.LacksColumns = t.LacksColumns || len(object) > 0
		if clear(object); !t.addRow(row) {
			return t, false
		}
		if !decoder.More() {
			return t, next(decoder, json.Delim(']'))
		}
	}
	return t, false
}

func cellText(value json.RawMessage) []byte {
	switch {
	case len(value) == 0 || string(value) == "null":
		return nil
	case value[0] != '"':
		return value
	case bytes.IndexByte(value, '\\') < 0:
		return value[1 : len(value)-1]
	}
	var text string
	_ = json.Unmarshal(value, &text) // the decoder has checked it
	return []byte(text)
}
