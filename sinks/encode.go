package sinks

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"path"
	"reflect"
	"strings"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/sinks/internal/format"
)

// ErrFormat is the cause of a send whose value cannot be written as it was surely meant.
var ErrFormat = errors.New("sinks: a .csv name takes a table, a stream, a [][]string or text, " +
	"a .xlsx or .parquet name takes rows, and no name takes an error or a Tagged; " +
	"pick rows with Table.Filter, and use caps.TryMap or caps.AndThen for a function that returns one of those")

// A FormatLimit is the cause of a send whose table is past a limit of its file's format, such as
// Excel's on rows. Its text says which limit, and holds no cell.
type FormatLimit = format.Limit

// Encode writes a value as [To] would for a message of that name. It is for the Write function of a [caps.Message].
func Encode(w io.Writer, name string, value any) error {
	if write := format.ForName(name); write != nil && !cutsToFit(w) {
		return encodeFile(w, write, value)
	}
	return encode(w, name, value)
}

// cutsToFit reports whether w goes to a model, which reads text.
func cutsToFit(w io.Writer) bool {
	_, _, limited := roomIn(w)
	return limited
}

func roomIn(w io.Writer) (rows, bytes int, limited bool) {
	if sink, ok := w.(interface{ Room() (int, int, bool) }); ok {
		return sink.Room()
	}
	return 0, 0, false
}

func isCSV(name string) bool { return strings.EqualFold(path.Ext(name), ".csv") }

func encode(w io.Writer, name string, value any) error {
	switch v := value.(type) {
	case string:
		_, err := io.WriteString(w, v)
		return err
	case []byte:
		_, err := w.Write(v)
		return err
	case *bytes.Buffer:
		return encode(w, name, v.Bytes())
	case *strings.Builder:
		return encode(w, name, v.String())
	case error: // JSON would write {}, and nobody would know
		return ErrFormat
	case *table.Table:
		return encode(w, name, v.Stream())
	case *table.Stream:
		if rows, bytes, limited := roomIn(w); limited {
			head, err := v.Head(rows, bytes)
			if err != nil {
				return err
			}
			return head.WriteJSON(w) // whatever the name: CSV cannot say that it was cut
		}
		if isCSV(name) {
			return v.WriteCSV(w)
		}
		return v.WriteJSON(w)
	case [][]string:
		if isCSV(name) {
			return writeRecords(w, v)
		}
	}
	_, marshals := value.(json.Marshaler)
	if v := reflect.ValueOf(value); v.Kind() == reflect.String && !marshals {
		return encode(w, name, v.String())
	} else if isCSV(name) || v.IsValid() && v.Type().PkgPath() == reflect.TypeFor[caps.Cap]().PkgPath() {
		return ErrFormat
	}
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return err
	}
	_, err := w.Write(bytes.TrimSuffix(out.Bytes(), []byte("\n")))
	return err
}

// recordsPerBatch bounds the copy that writeRecords makes.
const recordsPerBatch = 4096

// writeRecords goes through package table, and not encoding/csv, for its guard
// against spreadsheet formulas. Each run of records of one width is a table
// whose header is the first of them.
func writeRecords(w io.Writer, records [][]string) error {
	for len(records) > 0 {
		header, n := records[0], 1
		for n < min(len(records), recordsPerBatch) && len(header) > 0 && len(records[n]) == len(header) {
			n++
		}
		vectors := make([]table.Vector, len(header))
		for c := range vectors {
			vectors[c].Name, vectors[c].Texts = header[c], make([]string, n-1)
			for r, record := range records[1:n] {
				vectors[c].Texts[r] = record[c]
			}
		}
		batch, err := table.New(vectors...)
		if err != nil {
			return err
		}
		if err := batch.WriteCSV(w); err != nil {
			return err
		}
		records = records[n:]
	}
	return nil
}
