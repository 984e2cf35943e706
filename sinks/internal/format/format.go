// Package format writes tables as Excel workbooks and Parquet files, a batch at a time and with true types.
package format

import (
	"io"
	"path"
	"strings"

	"github.com/postern-sdk/postern/gateway/table"
)

// Mark is near the end of each file that this package writes. The inbox opens only files
// that have it, so it never parses a workbook or a Parquet file whose bytes a script chose.
const Mark = "written by Postern from a table"

// A Limit is an error that says which limit of its format a table is past. It holds no cell.
type Limit struct{ words string }

func (l Limit) Error() string { return l.words }

var (
	errTooManyRows = Limit{"an Excel sheet holds at most 1,048,575 rows under its header; " +
		"ask for fewer, or for a .csv or .parquet file"}
	errTooManyColumns = Limit{"a workbook or a Parquet file holds at most 16,384 columns, the members of structs included; ask for fewer"}
	errCellTooLong    = Limit{"an Excel cell holds at most 32,767 characters; " +
		"shorten the longest text, or ask for a .csv or .parquet file"}
	errNoColumns = Limit{"a Parquet file needs at least one column, and an empty list of rows has none; " +
		"ask for a .csv or .xlsx file"}
	errRowTooLarge = Limit{"a row of a Parquet file holds at most 2,000,000 values, the items of lists included; " +
		"unnest the longest list, or ask for a .csv file"}
	errNamesTooLong = Limit{"the names of a Parquet file's columns hold at most 16 MiB in all; shorten them"}
	errValueOutside = Limit{"a value is outside the range of its Parquet type, such as an integer of 39 digits; " +
		"cast its column to VARCHAR, or ask for a .csv file"}
)

// A Writer writes a whole stream as one file.
type Writer func(io.Writer, *table.Stream) error

// ForName returns the writer that a file's name calls for, or nil.
func ForName(name string) Writer {
	switch strings.ToLower(path.Ext(name)) {
	case ".xlsx":
		return writeWorkbook
	case ".parquet":
		return writeParquet
	}
	return nil
}
