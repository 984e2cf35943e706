package lake

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/fault"
)

// A grant names a column, and a Delta or an Iceberg table can give that name to another without
// touching a file. So the lake remembers which column each name stood for when it was first seen.
// A name that comes to stand for another is withheld until the operator accepts that.

// identities is the folder with a record for each table that has a log.
type identities struct{ dir string }

// review gives the columns of a table that must be withheld, and records those that are new.
func (x identities) review(table string, seen sighting) (withheld []renamed, _ error) {
	err := x.update(table, func(r record) (record, error) {
		// A catalog could otherwise put another table's files under this one's grants.
		if r.Folder != "" && r.Folder != seen.folder {
			const cause = "is no longer in the folder where it was: " +
				"check that it is the same table, and then run `postern accept` on it"
			return r, fault.New(table, cause, fmt.Sprintf("it was in %q, and is in %q", r.Folder, seen.folder))
		}
		withheld, r = r.compare(seen)
		return r, nil
	})
	return withheld, err
}

// accept records a table as it is, and says what that changes.
func (x identities) accept(table string, seen sighting) (changes []string, _ error) {
	err := x.update(table, func(r record) (record, error) {
		changes = nil
		if r.Folder != "" && r.Folder != seen.folder {
			changes = append(changes, fmt.Sprintf("the table moved from %q to %q", r.Folder, seen.folder))
		}
		withheld, r := r.compare(seen)
		for _, column := range withheld {
			changes = append(changes, column.String())
			r.Columns[ascii.Fold(column.column)] = seen.columns[column.column]
			delete(r.Withheld, ascii.Fold(column.column))
		}
		return r, nil
	})
	return changes, err
}

// rememberPlain records a folder of Parquet files. If it is converted to Delta, its names become the identities.
// A plain table needs no record to be read, so a failure is no fault of its own.
func (x identities) rememberPlain(t *Table, folder string) {
	columns := map[string]string{}
	for _, column := range t.Columns {
		columns[ascii.Fold(column.Name)] = strings.ToLower(column.Name)
	}
	_ = x.update(t.Name, func(r record) (record, error) {
		if r.Folder == "" || r.Plain {
			r.Folder, r.Plain, r.Columns = folder, true, columns
		}
		return r, nil
	})
}

// checkPlain refuses plain files in a folder that had a log. They may be that table's, deleted rows and all.
func (x identities) checkPlain(table, folder string) error {
	r, err := x.load(table)
	if err == nil && r.Folder == folder && !r.Plain {
		return fault.New(folder, "had a log, without which its files include deleted rows: "+
			"restore the log, or run `postern accept` on it if they are plain files now", "")
	}
	return err
}

// forget is how a table is accepted as plain files.
func (x identities) forget(table string) (changes []string, _ error) {
	if r, err := x.load(table); err == nil && r.Plain {
		return nil, nil
	}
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
		return next, err == nil && !next.equals(last), err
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
	const cause = "cannot be checked for renamed columns, since their record cannot be read or written: " +
		"restore it, or check the disk"
	return fault.New(table, cause, fmt.Sprintf("%q: %v", x.path(table), err))
}
