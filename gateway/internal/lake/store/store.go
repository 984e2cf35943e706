// Package store lists and reads the files of a lake, in a local folder or
// under an S3 prefix. It knows nothing of what is in them.
package store

import (
	"context"
	"errors"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/stamp"
)

// A Store holds a lake. Its errors are a *fault.Error, [ErrChanged], or the
// context's. It is safe for goroutines.
type Store interface {
	// Top lists the files and folders directly in the lake.
	Top(ctx context.Context) ([]Entry, error)
	// Walk lists the files at or under an entry.
	Walk(ctx context.Context, e Entry) (*Listing, error)
	// Read hands use the bytes of a file, and calls it afresh after a passing
	// fault. Only if Read succeeds were they the whole file as it was listed.
	// An error of use's own is returned as it is.
	Read(ctx context.Context, f File, use func(io.Reader) error) error
}

// ErrChanged means that a file is no longer as it was listed.
var ErrChanged = errors.New("a file changed while it was read")

// An Entry is a file or folder directly in the lake.
type Entry struct {
	Name   string
	Folder bool
}

// A File is one version of a file.
type File struct {
	Name  string // relative to the lake, with slashes
	Size  int64
	Stamp string // differs between versions
	Path  string // on this machine; empty in object storage
}

// A Listing is the files of one table.
type Listing struct {
	Files []File // sorted by name
	// Pages is the number of requests that the listing took.
	Pages int
	// Route changes when a folder or a link on the way to the files is swapped.
	Route string

	watched []watched // nil if nothing short of listing again will do
	newest  stamp.Stamp
}

func (l *Listing) sort() {
	slices.SortFunc(l.Files, func(a, b File) int { return strings.Compare(a.Name, b.Name) })
}

// hidden knows what writers leave beside their data: _SUCCESS, .crc files,
// _temporary folders, Office's lock files and Hadoop's folder markers.
func hidden(name string, folder bool) bool {
	partition := folder && strings.Contains(name, "=")
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "_") && !partition ||
		strings.HasPrefix(name, "~$") || strings.HasSuffix(name, "_$folder$")
}

// icebergFolder holds an Iceberg table's log.
const icebergFolder = "metadata"

// refuseLog fails if the entry called name, in the folder dir, belongs to a
// transaction log. The data files beside such a log include deleted rows.
func refuseLog(dir, name string) error {
	var form string
	switch {
	case name == "_delta_log":
		form = "Delta Lake"
	case name == ".hoodie":
		form = "Apache Hudi"
	case path.Base(dir) == icebergFolder && strings.HasSuffix(strings.TrimSuffix(name, ".gz"), ".metadata.json"):
		form, dir = "Apache Iceberg", path.Dir(dir)
	default:
		return nil
	}
	return fault.New(dir, "is a table in "+form+" form, whose files include deleted rows: export a snapshot of it to plain Parquet", "")
}
