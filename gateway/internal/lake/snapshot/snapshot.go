// Package snapshot has what Delta and Iceberg tables have in common: a folder with a log,
// from which follow a schema and a list of files.
package snapshot

import (
	"bytes"
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/lake/scan"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

// The most that is read for one version of a table.
const (
	MaxFiles         = 1_000_000 // of data and of deletes
	MaxMetadataBytes = 512 << 20 // after any compression is undone
	MaxFileBytes     = 128 << 20 // of that, in one file
	MaxValues        = 4_000_000 // in one JSON document
	MaxColumns       = 10_000    // nested ones included
)

// A Snapshot is one version of a table.
type Snapshot struct {
	Columns []*scan.Column
	Files   []*scan.File
	// Identities has, by column, a text that stays the same when the column is renamed.
	Identities map[string]string
	// OrderedBy lists the columns by which the files are partitioned, sorted or clustered.
	OrderedBy []string
	Notes     []string
}

// A Folder is a table's folder. It counts what is read, and refuses more than [MaxMetadataBytes].
type Folder interface {
	// Name is the folder's path in the lake, and Address its whole path or URL.
	Name() string
	Address() string
	// Read calls use with the bytes of each file in turn. A file with no Stamp needs a tag; see [scan.File].
	Read(ctx context.Context, files []store.File, tag string, use func(i int, data []byte) error) error
	// Rows calls use with some columns of each row of some Parquet files, as a JSON object.
	Rows(ctx context.Context, files []store.File, columns []string, use func(row []byte) error) error
	// Spend counts bytes that were unpacked from a file.
	Spend(bytes int64) error
}

// HasTooManyValues reports whether a JSON document could take far more memory decoded than it does as text.
func HasTooManyValues(document []byte) bool { return bytes.Count(document, []byte(",")) > MaxValues }

// Unsupported refuses a table for a feature, which it names.
func Unsupported(format, feature string) error {
	cause := fmt.Sprintf("is a table in %s form that uses %.100s, which Postern does not read", format, feature)
	return scan.Refusal(cause+": export a snapshot of it to plain Parquet", "")
}

// Damaged refuses a table whose log makes no sense. The detail is for the operator, and holds no cell.
func Damaged(detail string, args ...any) error {
	return scan.Refusal("has a log that is damaged or incomplete: copy the whole table again", fmt.Sprintf(detail, args...))
}

// TooLarge refuses a table that is past a limit.
func TooLarge(limit int, of string) error {
	return scan.Refusal("has more metadata than Postern reads: compact the table, and expire its old versions",
		fmt.Sprintf("the limit is %d %s", limit, of))
}

var schemeAndHost = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:(//[^/]*)?`)

// pathOf drops a URL's scheme and host. Writers spell one place as s3:// and s3a://, or as hdfs://host/x and /x.
func pathOf(address string) string {
	return strings.Trim(schemeAndHost.ReplaceAllString(address, ""), "/")
}

// IsAbsolute reports whether a path in a log starts from somewhere other than the table's folder.
func IsAbsolute(path string) bool {
	return strings.HasPrefix(path, "/") || schemeAndHost.MatchString(path)
}

// Resolve gives the name in the lake of a file that a log names by its whole path. That must lie
// below the table's own address, or below another at which the table was written.
func Resolve(folder Folder, path string, writtenAt ...string) (string, error) {
	for _, root := range append(writtenAt, folder.Address()) {
		if rest, below := strings.CutPrefix("/"+pathOf(path), strings.TrimSuffix("/"+pathOf(root), "/")+"/"); below {
			return Below(folder, rest)
		}
	}
	return "", errOutside
}

// Below gives the name in the lake of a path that starts from a table's folder.
func Below(folder Folder, path string) (string, error) {
	name := folder.Name() + "/" + path
	if !store.Within(folder.Name(), name) {
		return "", errOutside
	}
	return name, nil
}

var errOutside = scan.Refusal("names a file outside its own folder, as a shallow clone does: copy the whole table into one folder", "")
