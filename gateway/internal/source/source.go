// Package source says what every kind of storage must do for the gateway: list
// its tables, give each one's schema and version, and release a plan on one.
package source

import (
	"context"
	"errors"

	"github.com/postern-sdk/postern/gateway/table"
)

// A Source is a folder, a bucket or a server. It is safe for use by many goroutines.
// Of its errors, only a *fault.Error may be shown to a caller.
type Source interface {
	// Names lists the tables, broken ones included.
	Names(ctx context.Context) ([]string, error)
	// Table returns the current version of a table, whose name may differ in ASCII case.
	Table(ctx context.Context, name string) (*Table, error)
	// Invalidate makes the next call of Table look again.
	Invalidate(name string)
	// Ignored lists what is there and was not taken for a table.
	Ignored(ctx context.Context) []string
	Close() error
}

// A Table is one version of a table. It is shared: do not change it.
type Table struct {
	Name    string
	Columns []table.Column
	// Partitions lists the columns by which the stored rows are known to be ordered.
	Partitions []string
	// Absent lists the columns that at least one of the table's files lacks altogether.
	// Every row of such a file has NULL there.
	Absent []string
	// Hints tell more of some columns than their types do. They count as schema.
	Hints map[string]Hint // by column
	// Notes tell the operator what was skipped, guessed or kept as text.
	Notes []string

	// From is a DuckDB table expression that has exactly Columns. No cast in it
	// can throw. It is empty if the rows are on another machine.
	From string
	// Version changes whenever Columns, or what From gives, may have.
	Version string
	// Changed reports whether From may no longer read this version.
	// If it is false, all that From has given so far came from this version.
	Changed func() bool `json:"-"`

	// Release starts a statement that gives the visible part of the table.
	Release func(Request) (Release, error) `json:"-"`
}

// A Hint is worked out from all of a column's cells, hidden ones included.
// So each field is one of a few fixed words, and never a cell or a count.
type Hint struct {
	Unit   string // of a column of numbers, such as "$", "%" or "kg"
	Mostly string // "numbers" or "dates", for a text column most of whose cells are such
}

// ErrNotFound means that there is no table of that name.
var ErrNotFound = errors.New("no such table")
