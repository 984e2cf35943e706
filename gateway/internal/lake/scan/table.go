// Package scan reads a table that is a list of Parquet files, each with what is known of it.
// That is a Delta or an Iceberg table, or plain Parquet in object storage.
//
//	read.go     which files and row groups a query needs, and how they are cut into pieces
//	reader.go   each file's footer
//	fetch.go    the parts of objects, through the cache
//	deleted.go  which rows of a file are deleted
//	sql.go      the table expression for a piece
package scan

import (
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/footer"
	"github.com/postern-sdk/postern/gateway/internal/lake/prune"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

// A Table is one version of a table. It is shared: do not change it.
type Table struct {
	Folder  string // in the lake; no file lies outside it, unless it is the table's one file
	Version string
	Columns []*Column
	Files   []*File // in the stored order
}

// A Column says how one column is read from any file.
type Column struct {
	Name, Type string
	// Find looks for the column in a file. It refuses one from which it cannot be read exactly.
	Find func(*footer.Schema) (Cell, error)
	// Default is SQL for a file that has neither the column nor a constant for it. Empty means NULL.
	Default string
}

// A Cell says where a file has a column.
type Cell struct {
	Place int // among the file's columns; negative if it is not there
	// Convert turns SQL for the file's column into SQL for the table's, which cannot throw.
	Convert func(sql string) string
}

// NotInFile is the cell of a column that a file lacks.
var NotInFile = Cell{Place: -1}

// A File is a data file. If its Stamp is not known, Tag must tell it from an earlier object of its name.
type File struct {
	store.File
	Tag string

	// Constants has the values of partition columns, as text that casts to the column's type.
	// Nil is NULL. They count for the columns that [Column.Find] does not find.
	Constants map[*Column]*string
	// Range gives what is known of a column without a look at the file. It may be nil.
	Range func(*Column) prune.Range

	// Deletes lists what deletes the file's rows. It is nil if nothing does.
	Deletes func() Deletes
}

// Deletes is all that applies to one data file.
type Deletes struct {
	Vectors   []Vector
	Positions []*File // of paths and positions
	Equal     []*EqualityDeletes
	// Resolve gives the name in the lake of a path in Positions.
	Resolve func(path string) (string, error)
	// For Equal: the data file's sequence number, and a number for its partition.
	Sequence, Partition int64
}

// A Vector is a bitmap of deleted positions, in the form that Delta and Iceberg share.
type Vector struct {
	Inline []byte // with no length or checksum; nil if it is in File
	File   *File
	// Offset and Length take in the length that comes before the bitmap, and the checksum after it.
	Offset, Length int64
	Rows           int64 // that it deletes
}

// EqualityDeletes is a file whose every row deletes the older rows that equal it in some columns.
type EqualityDeletes struct {
	*File
	Columns             []*Column
	Sequence, Partition int64
}

// AnyPartition is the partition of equality deletes that apply to all.
const AnyPartition = -1

// Refusal makes an error about a table whose folder is filled in later.
// The cause reads on from the table's name, and an agent may see it.
func Refusal(cause, detail string) error { return &fault.Error{Cause: cause, Detail: detail} }
