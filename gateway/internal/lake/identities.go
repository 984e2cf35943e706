package lake

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/gofrs/flock"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/fault"
)

// A grant names a column, and a Delta or an Iceberg table can give that name to another without
// touching a file. So the lake remembers which column each name stood for when it was first seen.
// A name that comes to stand for another is withheld until the operator accepts that.

// identities is the folder with a record for each table that has a log.
type identities struct{ dir string }

// recordVersion is the format of a record.
const recordVersion = 1

// A record is what a table's names stood for when they were first seen, or last accepted.
type record struct {
	Version int    `json:"version"`
	Table   string `json:"table"`
	Folder  string `json:"folder"`
	// Columns gives each column's identity by its folded name. A dropped column stays, since its grants may.
	Columns map[string]string `json:"columns"`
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
	return fmt.Sprintf("%v, so no grant gives it; check the policy's grants on that name, and then run `postern accept` on %q", r, table)
}

// compare gives the columns to withhold, and the record with all others in it.
func (r record) compare(columns map[string]string) (withheld []renamed, next record) {
	nameOf := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(r.Columns)) {
		nameOf[r.Columns[name]] = name
	}
	next = r
	next.Columns = map[string]string{}
	// If no column is left, the table has been written anew, and its names mean what they say.
	if slices.ContainsFunc(slices.Collect(maps.Values(columns)), func(identity string) bool { return nameOf[identity] != "" }) {
		maps.Copy(next.Columns, r.Columns)
	}
	for _, name := range slices.Sorted(maps.Keys(columns)) {
		identity, key := columns[name], ascii.Fold(name)
		switch recorded, known := next.Columns[key]; {
		case recorded == identity:
		case known || nameOf[identity] != "":
			withheld = append(withheld, renamed{name, nameOf[identity]})
		default:
			next.Columns[key] = identity
		}
	}
	return withheld, next
}

// review gives the columns of a table that must be withheld, and records those that are new.
func (x identities) review(table, folder string, columns map[string]string) (withheld []renamed, _ error) {
	err := x.update(table, func(r record) (record, error) {
		// A catalog could otherwise put another table's files under this one's grants.
		if r.Folder != "" && r.Folder != folder {
			return r, fault.New(table, "is no longer in the folder where it was: check that it is the same table, and then run `postern accept` on it",
				fmt.Sprintf("it was in %q, and is in %q", r.Folder, folder))
		}
		withheld, r = r.compare(columns)
		r.Folder = folder
		return r, nil
	})
	return withheld, err
}

// accept records a table as it is, and says what that changes.
func (x identities) accept(table, folder string, columns map[string]string) (changes []string, _ error) {
	err := x.update(table, func(r record) (record, error) {
		changes = nil
		if r.Folder != "" && r.Folder != folder {
			changes = append(changes, fmt.Sprintf("the table moved from %q to %q", r.Folder, folder))
		}
		withheld, r := r.compare(columns)
		for _, column := range withheld {
			changes, r.Columns[ascii.Fold(column.column)] = append(changes, column.String()), columns[column.column]
		}
		r.Folder = folder
		return r, nil
	})
	return changes, err
}

// checkPlain refuses plain files in a folder that had a log. They may be that table's, deleted rows and all.
func (x identities) checkPlain(table, folder string) error {
	r, err := x.load(table)
	if err == nil && r.Folder == folder {
		return fault.New(folder, "had a log, without which its files include deleted rows: "+
			"restore the log, or run `postern accept` on it if they are plain files now", "")
	}
	return err
}

// forget is how a table is accepted as plain files.
func (x identities) forget(table string) (changes []string, _ error) {
	err := os.Remove(x.path(table))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, x.failure(table, err)
	}
	return []string{"the table no longer has a log"}, nil
}

func (x identities) path(table string) string {
	sum := sha256.Sum256([]byte(ascii.Fold(table)))
	return filepath.Join(x.dir, fmt.Sprintf("%x.json", sum[:16]))
}

// load gives an empty record for a table that has none.
func (x identities) load(table string) (record, error) {
	text, err := os.ReadFile(x.path(table))
	if errors.Is(err, fs.ErrNotExist) {
		return record{Version: recordVersion, Table: table}, nil
	}
	var r record
	if err == nil && (json.Unmarshal(text, &r) != nil || r.Version != recordVersion || r.Folder == "") {
		err = errors.New("it is damaged, or from a later Postern")
	}
	if err != nil {
		return r, x.failure(table, err)
	}
	return r, nil
}

// update changes a record. It takes the lock, and writes, only if there is a change.
func (x identities) update(table string, change func(record) (record, error)) error {
	apply := func() (next record, differs bool, _ error) {
		last, err := x.load(table)
		if err != nil {
			return last, false, err
		}
		next, err = change(last)
		return next, err == nil && (next.Folder != last.Folder || !maps.Equal(next.Columns, last.Columns)), err
	}
	if _, differs, err := apply(); !differs {
		return err
	}
	lock := flock.New(filepath.Join(x.dir, "lock"))
	defer lock.Close()
	if err := errors.Join(os.MkdirAll(x.dir, 0o700), lock.Lock()); err != nil {
		return x.failure(table, err)
	}
	next, differs, err := apply() // another process may have come first
	if !differs {
		return err
	}
	if err := x.save(table, next); err != nil {
		return x.failure(table, err)
	}
	return nil
}

func (x identities) save(table string, r record) error {
	text, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	draft, err := os.OpenFile(x.path(table)+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = draft.Write(append(text, '\n'))
	if err := errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	return os.Rename(draft.Name(), x.path(table))
}

func (x identities) failure(table string, err error) error {
	return fault.New(table, "cannot be checked for renamed columns, since their record cannot be read or written: restore it, or check the disk",
		fmt.Sprintf("%q: %v", x.path(table), err))
}
