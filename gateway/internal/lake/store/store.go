// Package store lists and reads the files of a lake, in a local folder or
// under an S3 prefix. It knows nothing of what is in them.
package store

import (
	"context"
	"io"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/internal/stamp"
)

// A Store holds a lake. Its errors are a *fault.Error, [ErrChanged], or the
// context's. It is safe for goroutines.
type Store interface {
	// Top lists the files and folders directly in the lake.
	Top(ctx context.Context) ([]Entry, error)
	// Walk lists the files at or under an entry, with any [IsCommitList]. It refuses a folder that has a log.
	Walk(ctx context.Context, e Entry) (*Listing, error)
	// List lists the files directly in dir, below a table's folder. If there is no dir, there are none.
	List(ctx context.Context, folder, dir string) (*Listing, error)
	// Find looks up some files by name, and gives them in the same order.
	// It refuses one that is not [Within] the table's folder.
	Find(ctx context.Context, folder string, files []File) (*Listing, error)
	// Address is the lake's whole path or URL. NameOf gives the name in the lake of a file's, if it is in there.
	Address() string
	NameOf(address string) (string, bool)
	// Read hands use the bytes of a file, and calls it afresh after a passing
	// fault. Only if Read succeeds were they the whole file as it was listed.
	// An error of use's own is returned as it is.
	Read(ctx context.Context, f File, use func(io.Reader) error) error
}

// ErrChanged means that a file is no longer as it was listed.
var ErrChanged = source.ErrChanged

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
