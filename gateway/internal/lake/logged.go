package lake

import (
	"context"
	"fmt"
	"iter"
	"path"
	"reflect"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/delta"
	"github.com/postern-sdk/postern/gateway/internal/lake/iceberg"
	"github.com/postern-sdk/postern/gateway/internal/lake/scan"
	"github.com/postern-sdk/postern/gateway/internal/lake/snapshot"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/table"
)

// A log is where a Delta or an Iceberg table says what it holds.
type log struct {
	folder  string
	listing *store.Listing
	files   []store.File // from which the current version follows
	read    func(context.Context, snapshot.Folder) (*snapshot.Snapshot, error)
	note    string
}

// logged is one version of a table that has a log.
type logged struct {
	*log
	snapshot *snapshot.Snapshot
	sighting sighting
	withheld []renamed
}

// findLog gives nil for a table of plain files.
func (l *Lake) findLog(ctx context.Context, s *origin) (*log, error) {
	if l.rest != nil {
		return l.findInCatalog(ctx, s.name)
	}
	folder := s.entry.Name
	listing, err := l.store.List(ctx, folder, store.DeltaLog)
	if err != nil {
		return nil, err
	}
	// A table that is kept in both forms is Delta first, and its Iceberg metadata may lag.
	if files := delta.LogFiles(listing.Files); len(files) > 0 {
		read := func(ctx context.Context, f snapshot.Folder) (*snapshot.Snapshot, error) {
			return delta.Read(ctx, f, files)
		}
		return &log{folder: folder, listing: listing, files: files, read: read}, nil
	}
	// A plain table may have a sub-folder of this name, which Walk judges by its own rules.
	listing, err = l.store.List(ctx, folder, store.IcebergLog)
	if err != nil || !slices.ContainsFunc(listing.Files, func(f store.File) bool { return store.IsIcebergMetadata(f.Name) }) {
		return nil, nil //nolint:nilerr // Walk meets the same fault, and refuses a folder that has a log
	}
	current, note, err := iceberg.Current(listing.Files)
	found := icebergLog(folder, listing, current)
	found.note = note
	return found, err
}

func icebergLog(folder string, listing *store.Listing, metadata store.File) *log {
	read := func(ctx context.Context, f snapshot.Folder) (*snapshot.Snapshot, error) {
		return iceberg.Read(ctx, f, metadata)
	}
	return &log{folder: folder, listing: listing, files: []store.File{metadata}, read: read}
}

// findInCatalog takes a table's folder from where its metadata lies, and not from what that says.
func (l *Lake) findInCatalog(ctx context.Context, name string) (*log, error) {
	address, err := l.rest.Metadata(ctx, name)
	if err != nil {
		return nil, err
	}
	file, inLake := l.store.NameOf(address)
	folder := path.Dir(path.Dir(file))
	if !inLake || folder == "." || path.Base(path.Dir(file)) != store.IcebergLog {
		return nil, fault.New(name, "has its metadata elsewhere than in a table's folder inside the lake: "+
			"set lake in postern.toml to the catalog's warehouse", fmt.Sprintf("%.300q", address))
	}
	listing, err := l.store.Find(ctx, folder, []store.File{{Name: file, Size: -1}})
	if err != nil {
		return nil, err
	}
	// Only the catalog can say whether this is still current.
	return icebergLog(folder, &store.Listing{}, listing.Files[0]), nil
}

// loadLogged gives nil for a table of plain files. Last may be nil.
func (l *Lake) loadLogged(ctx context.Context, s *origin, last *loaded) (_ *loaded, err error) {
	next := &loaded{source: *s, logged: new(logged)}
	if last != nil && last.logged != nil && last.listing.Current() {
		next.logged.log = last.logged.log
	} else if next.logged.log, err = l.findLog(ctx, s); err != nil || next.logged.log == nil {
		return nil, scan.Explain(s.entry.Name, err)
	}
	t := next.logged
	next.listing, next.Inputs = t.listing, l.newBuild(s).key("log", t.files)
	unchanged := last != nil && last.Inputs == next.Inputs
	if unchanged {
		t.snapshot, t.sighting = last.logged.snapshot, last.logged.sighting
	} else {
		if t.snapshot, err = t.read(ctx, l.newLogFolder(t.folder)); err != nil {
			return nil, scan.Explain(t.folder, err)
		}
		t.sighting = sightingOf(t.folder, t.snapshot)
	}
	if t.withheld, err = l.identities.review(s.name, t.sighting); err != nil {
		return nil, err
	}
	if unchanged && slices.Equal(t.withheld, last.logged.withheld) {
		next.served = last.served
	} else {
		next.served = l.serveLogged(s, t, next.Inputs)
	}
	return next, nil
}

func (l *Lake) serveLogged(s *origin, t *logged, inputs cache.Key) *Table {
	files := &scan.Table{Folder: t.folder, Version: string(inputs), Files: t.snapshot.Files}
	served := &Table{Name: s.name, Partitions: t.snapshot.OrderedBy}
	for _, column := range t.snapshot.Columns {
		if i := slices.IndexFunc(t.withheld, func(r renamed) bool { return r.column == column.Name }); i >= 0 {
			served.Notes = append(served.Notes, t.withheld[i].note(s.name))
			continue
		}
		files.Columns = append(files.Columns, column)
		served.Columns = append(served.Columns, table.Column{Name: column.Name, Type: column.Type})
	}
	if t.note != "" {
		served.Notes = append(served.Notes, t.note)
	}
	if !reflect.ValueOf(l.newBuild(s).options).IsZero() {
		served.Notes = append(served.Notes, "this table has a schema of its own, so its settings for files in postern.toml have no effect")
	}
	served.Version = string(cache.KeyOf(inputs, served.Columns))
	served.HasDeleted = slices.ContainsFunc(files.Files, func(f *scan.File) bool { return f.Deletes != nil })
	// A later commit leaves this version as it is. Each piece watches its own files.
	served.Changed = func() bool { return false }
	served.Verify = func(ctx context.Context) error { return explain(ctx, t.folder, l.readers[false].Verify(ctx, files)) }
	l.readInPieces(served, files)
	served.Release = served.Scan
	return served
}

// readInPieces has each query choose the files that it reads.
func (l *Lake) readInPieces(t *Table, files *scan.Table) {
	t.Fetched = l.objects != nil
	t.Read = func(ctx context.Context, part source.Part) iter.Seq2[source.Piece, error] {
		return l.readers[part.Sealed].Read(ctx, files, part)
	}
}

// Accept takes a table as it now is, so that no column stays withheld for a rename.
// It returns a line for each change that it accepted.
func (l *Lake) Accept(ctx context.Context, name string) ([]string, error) {
	s, err := l.find(ctx, ascii.Fold(name))
	if err != nil {
		return nil, err
	}
	var found *log
	if s.entry.Folder {
		if found, err = l.findLog(ctx, s); err != nil {
			return nil, explain(ctx, s.entry.Name, scan.Explain(s.entry.Name, err))
		}
	}
	defer l.Invalidate(name)
	if found == nil {
		return l.identities.forget(s.name)
	}
	current, err := found.read(ctx, l.newLogFolder(found.folder))
	if err != nil {
		return nil, explain(ctx, found.folder, scan.Explain(found.folder, err))
	}
	return l.identities.accept(s.name, sightingOf(found.folder, current))
}
