package sinks

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/sinks/internal/format"
)

// encodeFile writes a value as a workbook or a Parquet file.
func encodeFile(w io.Writer, write format.Writer, value any) (err error) {
	var stream *table.Stream
	switch v := value.(type) {
	case *table.Stream:
		stream = v
	case *table.Table:
		stream = v.Stream()
	case [][]string:
		stream, err = streamOfRecords(v)
	case string:
		return encodeFile(w, write, []byte(v))
	case *strings.Builder:
		return encodeFile(w, write, v.String())
	case *bytes.Buffer:
		return encodeFile(w, write, v.Bytes())
	case []byte:
		cells, isTable := bytes.CutPrefix(v, []byte(format.CellsPrefix))
		if !isTable {
			return writeUnmarked(w, v)
		}
		stream, err = format.ReadCells(cells)
	default:
		var encoded []byte
		if encoded, err = json.Marshal(value); err == nil {
			stream, err = format.ReadObjects(encoded)
		}
	}
	if errors.Is(err, format.ErrNotRows) {
		return ErrFormat
	} else if err != nil {
		return err
	}
	return write(w, stream)
}

// writeUnmarked writes a file that someone else has made. It must not pass for one that Postern wrote.
func writeUnmarked(w io.Writer, file []byte) error {
	if bytes.Contains(file, []byte(format.Mark)) {
		file = bytes.ReplaceAll(file, []byte(format.Mark), bytes.Repeat([]byte(" "), len(format.Mark)))
	}
	_, err := w.Write(file)
	return err
}

// streamOfRecords takes the first record for the header. A record that is short has NULLs at its end.
func streamOfRecords(records [][]string) (*table.Stream, error) {
	var vectors []table.Vector
	for r, record := range records {
		for c, text := range record {
			if c == len(vectors) {
				nulls := slices.Repeat([]bool{true}, len(records)-1)
				vectors = append(vectors, table.Vector{Texts: make([]string, len(nulls)), Null: nulls})
			}
			if r == 0 {
				vectors[c].Name = text
			} else {
				vectors[c].Texts[r-1], vectors[c].Null[r-1] = text, false
			}
		}
	}
	t, err := table.New(vectors...)
	if err != nil {
		return nil, err
	}
	return t.Stream(), nil
}
