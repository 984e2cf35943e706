// Package source says what every kind of storage must do for the gateway: list
// its tables, give each one's schema and version, and release a plan on one.
package source

import (
	"context"
	"errors"
	"iter"

	"github.com/postern-sdk/postern/gateway/plan"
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
	// can throw. It is empty if the table has Read, or is [Table.OnServer].
	From string
	// Read takes the place of From for a table whose files are chosen for each query.
	// It gives at least one piece, and each can be read only until the next is asked for.
	Read func(context.Context, Part) iter.Seq2[Piece, error] `json:"-"`
	// HasDeleted says that the files hold deleted rows, which Read filters out. They are hidden rows.
	HasDeleted bool
	// Fetched says that Read fetches what it needs from object storage.
	Fetched bool
	// Verify, if it is not nil, looks for what would make Read fail. It is for the operator.
	Verify func(context.Context) error `json:"-"`
	// Version changes whenever Columns, or what From gives, may have.
	Version string
	// Changed reports whether From may no longer read this version.
	// If it is false, all that From has given so far came from this version.
	Changed func() bool `json:"-"`

	// Release starts a statement that gives the visible part of the table.
	Release func(Request) (Release, error) `json:"-"`
}

// OnServer reports whether another machine runs the statements on the table.
func (t *Table) OnServer() bool { return t.From == "" && t.Read == nil }

// CanBeReadInPlace reports whether a caller's SQL may meet the table's files, if its view hides no cell.
// Read then gives one piece, which stays.
func (t *Table) CanBeReadInPlace() bool { return !t.OnServer() && !t.HasDeleted && !t.Fetched }

// A Part is what one query needs of a table.
type Part struct {
	Columns []string
	// Where holds for every row that is needed. Others may be read too.
	Where plan.And
	// FewRows says that the first rows may be enough, so the first pieces should be small.
	FewRows bool
	// Sealed work has caches of its own.
	Sealed bool
	// Query runs one of Postern's own statements, on the caller's share.
	Query func(ctx context.Context, sql string) (*table.Table, error)
}

// A Piece is some rows of a table. The pieces of one reading come in the stored order.
type Piece struct {
	From    string      // a table expression with the columns that were asked for
	Changed func() bool // as for a Table
	Last    bool
}

// ErrChanged means that a file of a table changed, or went, while it was read.
var ErrChanged = errors.New("a file changed while it was read")

// A Hint is worked out from all of a column's cells, hidden ones included.
// So each field is one of a few fixed words, and never a cell or a count.
type Hint struct {
	Unit   string // of a column of numbers, such as "$", "%" or "kg"
	Mostly string // "numbers" or "dates", for a text column most of whose cells are such
}

// ErrNotFound means that there is no table of that name.
var ErrNotFound = errors.New("no such table")
