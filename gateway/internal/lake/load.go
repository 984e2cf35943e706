package lake

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

// A manifest is all that is known of one version of a table. It is kept in the
// cache, so a new process that finds the files unchanged starts no DuckDB.
type manifest struct {
	Inputs cache.Key
	Table  *Table
	Items  []cache.Item // the cached files that From names
	// InPlace means that From names the lake's own files.
	InPlace bool
	Fault   *Error // instead of Table, if the files' text is at fault
}

// loaded is a manifest and the listing that it was made from.
type loaded struct {
	manifest
	source  origin
	listing *store.Listing
	served  *Table  // the manifest's table, watched through this listing
	logged  *logged // for a Delta or an Iceberg table, which has no manifest but its Inputs
}

// serve gives a table the parts that cannot be kept in a manifest.
func (l *Lake) serve(t *loaded) *loaded {
	if t.Table == nil {
		return t
	}
	served := *t.Table
	// A text file is read through its converted copy, so it may grow under a query.
	served.Changed = func() bool { return t.InPlace && t.listing.Disturbed() || !l.cache.Holds(t.Items...) }
	served.Release = served.Scan
	t.served = &served
	return t
}

func hasParquet(files []store.File) bool {
	return slices.ContainsFunc(files, func(f store.File) bool { return formatOf(f) == parquet })
}

// refresh finds the current version of a table.
func (l *Lake) refresh(ctx context.Context, key string, last *loaded) (*loaded, time.Duration, error) {
	defer l.cache.Trim(time.Now().Add(-cache.Grace))
	for attempt := 1; ; attempt++ {
		s, err := l.find(ctx, key)
		if err != nil {
			return nil, 0, err
		}
		next, err := l.load(ctx, s, last)
		switch {
		case ctx.Err() != nil:
			return nil, 0, context.Cause(ctx)
		case err == nil:
			// A bucket has no cheaper check than listing, so a large one rests longer.
			lifetime := l.interval * time.Duration(min(max(next.listing.Pages, 1), 10))
			if next.Fault != nil {
				return next, lifetime, next.Fault
			}
			return next, lifetime, nil
		case errors.Is(err, store.ErrChanged) && attempt < 3:
			l.catalog.expire()
			continue
		}
		return nil, l.interval, explain(ctx, s.entry.Name, err)
	}
}

// explain makes an *Error of whatever went wrong with a file, unless the context has ended.
func explain(ctx context.Context, file string, err error) error {
	switch _, explained := errors.AsType[*Error](err); {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case errors.Is(err, store.ErrChanged):
		return fault.New(file, "is being written, or keeps changing while it is read: "+
			"try again, and write files under a hidden name before renaming them", "")
	case !explained:
		return cacheFault(file, err)
	}
	return err
}

// recoverAsFault is to be deferred. No caller can recover for the lake's goroutines,
// and a panic's value could be a cell.
func recoverAsFault(file string, err *error) {
	if recover() != nil {
		*err = fault.New(file, "could not be read, through a bug in Postern: "+
			"please report it, and meanwhile convert the file to Parquet", "")
	}
}

func (l *Lake) load(ctx context.Context, s *origin, last *loaded) (_ *loaded, err error) {
	defer recoverAsFault(s.entry.Name, &err)
	if s.err != nil {
		return nil, s.err
	}
	if last != nil && last.source != *s {
		last = nil
	}
	// Looking for a log takes two requests. Once a table is known to be plain, listing it shows if it gets one.
	if last != nil && last.logged == nil {
		next, err := l.loadPlain(ctx, s, last)
		if failure, ok := errors.AsType[*Error](err); !ok || failure.Reason != fault.HasLog {
			return next, err
		}
	}
	if s.entry.Folder {
		if next, err := l.loadLogged(ctx, s, last); next != nil || err != nil {
			return next, err
		}
		if err := l.identities.checkPlain(s.name, s.entry.Name); err != nil {
			return nil, err
		}
	}
	return l.loadPlain(ctx, s, nil)
}

// loadPlain loads a table that has no log. Last may be nil.
func (l *Lake) loadPlain(ctx context.Context, s *origin, last *loaded) (*loaded, error) {
	if last != nil && last.listing.Current() && l.cache.Holds(last.Items...) {
		return last, nil
	}
	listing, err := l.store.Walk(ctx, s.entry)
	if err != nil {
		return nil, err
	}
	b := l.newBuild(s)
	next := &loaded{source: *s, listing: listing}
	// The same files always give the same Version, in any process.
	inputs, slot := b.key("table", listing.Files, listing.Route(), l.limit, s.note), b.key("manifest", nil)
	if last != nil && last.Inputs == inputs {
		next.manifest = last.manifest
	} else if !l.cache.Load(slot, &next.manifest) {
		next.manifest = manifest{}
	}
	if next.Inputs == inputs && (next.Table != nil || next.Fault != nil) && l.cache.Holds(next.Items...) {
		return l.serve(next), nil
	}

	listing.Settle()
	files, err := b.choose(ctx, listing.Files)
	if err != nil {
		return nil, err
	}
	// A text file is exempt, because a program that appends to a log keeps it open.
	if hasParquet(files) && listing.BeingWritten() {
		return nil, store.ErrChanged
	}
	t, err := b.run(ctx, files)
	if listing.Disturbed() {
		return nil, store.ErrChanged
	}
	next.manifest = manifest{Inputs: inputs, InPlace: hasParquet(files)}
	if lasting, ok := errors.AsType[lastingFault](err); ok {
		next.Fault = lasting.fault
	} else if err != nil {
		return nil, err
	} else {
		t.Name, t.Version, t.Notes = s.name, string(cache.KeyOf(inputs, b.items)), b.notes
		next.Table, next.Items = t, b.items
		if s.entry.Folder && hasParquet(files) {
			l.identities.rememberPlain(t, s.entry.Name)
		}
	}
	// A table that is read in parts is put together again by each process, from the schemas in the cache.
	if next.Table == nil || next.Table.Read == nil {
		l.cache.Save(slot, next.manifest)
	}
	return l.serve(next), nil
}
