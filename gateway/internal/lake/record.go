package lake

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/lake/snapshot"
)

// recordVersion is the format of a record.
const recordVersion = 1

// A record is what a table's names stood for when they were first seen, or last accepted.
type record struct {
	Version int    `json:"version"`
	Table   string `json:"table"`
	Folder  string `json:"folder"`
	// Plain means that the table had no log, but is of a kind that can be given one.
	Plain bool `json:"plain,omitempty"`
	// Columns gives each column's identity by its folded name. A dropped column stays, since its grants may.
	Columns map[string]string `json:"columns"`
	// Withheld has each name that waits to be accepted, with its column's earlier name.
	// It stays whatever the table does next, since a rewrite would wipe out the trace of the rename.
	Withheld map[string]string `json:"withheld,omitempty"`
	// Files is a sample of the data files, by which a table that has kept its data is known.
	Files []string `json:"files,omitempty"`
}

func (r record) equals(other record) bool {
	return r.Folder == other.Folder && r.Plain == other.Plain && slices.Equal(r.Files, other.Files) &&
		maps.Equal(r.Columns, other.Columns) && maps.Equal(r.Withheld, other.Withheld)
}

// A sighting is what a record is held against: one version of a table.
type sighting struct {
	folder  string
	columns map[string]string // each one's identity, by its name
	files   []string          // a hash of each data file's name, in order
}

func sightingOf(folder string, s *snapshot.Snapshot) sighting {
	seen := sighting{folder: folder, columns: s.Identities}
	for _, f := range s.Files {
		sum := sha256.Sum256([]byte(f.Name))
		seen.files = append(seen.files, fmt.Sprintf("%x", sum[:8]))
	}
	slices.Sort(seen.files)
	return seen
}

// sampledFiles is how many files a record has. They are those with the lowest hashes, which few commits change.
const sampledFiles = 8

func (s sighting) hasFile(hash string) bool {
	_, found := slices.BinarySearch(s.files, hash)
	return found
}

// renamed is a column whose name stood for another, or for none.
type renamed struct {
	column string
	was    string // its earlier name; empty if it had none that was seen
}

func (r renamed) String() string {
	if r.was == "" {
		return fmt.Sprintf("the column %q is not the one that had that name before", r.column)
	}
	return fmt.Sprintf("the column %q used to be %q", r.column, r.was)
}

func (r renamed) note(table string) string {
	const advice = "check the policy's grants on that name, and then run `postern accept` on"
	return fmt.Sprintf("%v, so no grant gives it; %s %q", r, advice, table)
}

// compare gives the columns to withhold, and the record as it is to be from now on.
func (r record) compare(seen sighting) (withheld []renamed, next record) {
	nameOf := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(r.Columns)) {
		nameOf[r.Columns[name]] = name
	}
	next = record{
		Version: recordVersion, Table: r.Table, Folder: seen.folder,
		Columns: map[string]string{}, Withheld: map[string]string{},
		Files: seen.files[:min(len(seen.files), sampledFiles)],
	}
	maps.Copy(next.Withheld, r.Withheld)

	// If no column and no file is left, the table has been written anew, and its names mean what they say.
	isRecorded := func(identity string) bool { return nameOf[identity] != "" }
	keepsColumn := slices.ContainsFunc(slices.Collect(maps.Values(seen.columns)), isRecorded)
	if keepsColumn || slices.ContainsFunc(r.Files, seen.hasFile) {
		maps.Copy(next.Columns, r.Columns)
	}

	for _, name := range slices.Sorted(maps.Keys(seen.columns)) {
		identity, key := seen.columns[name], ascii.Fold(name)
		recorded, known := next.Columns[key]
		if recorded != identity && (known || isRecorded(identity)) {
			next.Withheld[key] = nameOf[identity]
		}
		if was, waits := next.Withheld[key]; waits {
			withheld = append(withheld, renamed{name, was})
		} else {
			next.Columns[key] = identity
		}
	}
	return withheld, next
}
