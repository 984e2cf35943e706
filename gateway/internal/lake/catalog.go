package lake

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

// A catalog is the top of the lake at one moment.
type catalog struct {
	ignored []string           // files whose names do not say that they hold data
	sources map[string]*origin // by folded name
	// The workbooks are opened only when a name is asked for that one of their sheets could have.
	workbooks []*origin
}

// An origin is the file, folder or sheet behind a table.
type origin struct {
	name  string
	entry store.Entry
	sheet string // if the entry is a workbook
	note  string // for the operator
	err   error
}

func (l *Lake) currentCatalog(ctx context.Context) (*catalog, error) {
	return l.catalog.get(ctx, l.work, func(ctx context.Context, _ *catalog) (*catalog, time.Duration, error) {
		entries, err := l.store.Top(ctx)
		if err != nil {
			return nil, l.interval, err
		}
		c := newCatalog(entries)
		l.tables.Range(func(key, _ any) bool {
			if c.sources[key.(string)] == nil && len(c.workbooksFor(key.(string))) == 0 {
				l.tables.Delete(key)
			}
			return true
		})
		l.workbooks.Range(func(file, _ any) bool {
			if !slices.ContainsFunc(c.workbooks, func(book *origin) bool { return book.entry.Name == file }) {
				l.workbooks.Delete(file)
			}
			return true
		})
		return c, l.interval, nil
	})
}

func newCatalog(entries []store.Entry) *catalog {
	c := &catalog{sources: map[string]*origin{}}
	var unreadable []*origin
	for _, e := range entries {
		s := &origin{name: e.Name, entry: e}
		if !e.Folder {
			var f format
			switch s.name, f = classify(e.Name); f {
			case notData:
				c.ignored = append(c.ignored, e.Name)
				continue
			case unsupported:
				unreadable = append(unreadable, s)
				continue
			case workbook:
				s.name = strings.ToValidUTF8(s.name, "\ufffd")
				c.workbooks = append(c.workbooks, s)
				continue
			}
		}
		if first := c.add(s); first != s {
			// Serving either could put one file's rows under the other's grants.
			first.err = fault.New(first.entry.Name, fmt.Sprintf("and %q would be tables of one name: rename one of them", e.Name), "")
		}
	}
	// sales.xls is worth a message, unless it has been saved as sales.csv too.
	for _, s := range unreadable {
		c.add(s)
	}
	return c
}

// add returns the origin that has the name, which is s unless it was taken.
func (c *catalog) add(s *origin) *origin {
	s.name = strings.ToValidUTF8(s.name, "\ufffd")
	key := ascii.Fold(s.name)
	if c.sources[key] == nil {
		c.sources[key] = s
	}
	return c.sources[key]
}

// workbooksFor returns the workbooks that could have a table of this folded name.
func (c *catalog) workbooksFor(key string) (books []*origin) {
	for _, book := range c.workbooks {
		if name := ascii.Fold(book.name); key == name || strings.HasPrefix(key, name+"_") {
			books = append(books, book)
		}
	}
	return books
}

// find returns what is behind the table of this folded name.
func (l *Lake) find(ctx context.Context, key string) (*origin, error) {
	c, err := l.currentCatalog(ctx)
	if err != nil {
		return nil, err
	}
	var sheets []*origin
	var broken *origin
	for _, book := range c.workbooksFor(key) {
		all, err := l.sheetsOf(ctx, book)
		if _, atFault := errors.AsType[*Error](err); atFault {
			broken = &origin{name: book.name, entry: book.entry, err: err}
		} else if err != nil {
			return nil, err
		}
		sheets = append(sheets, slices.DeleteFunc(all, func(s *origin) bool { return ascii.Fold(s.name) != key })...)
	}
	if s := cmp.Or(l.settleName(c.sources[key], sheets), broken); s != nil {
		return s, nil
	}
	return nil, ErrNotFound
}

// namesIn lists a catalog's tables. A workbook that cannot be opened is one broken table.
func (l *Lake) namesIn(ctx context.Context, c *catalog) ([]string, error) {
	names := map[string]string{} // by folded name
	for key, s := range c.sources {
		names[key] = s.name
	}
	for _, book := range c.workbooks {
		sheets, err := l.sheetsOf(ctx, book)
		if _, atFault := errors.AsType[*Error](err); atFault {
			sheets = []*origin{book}
		} else if err != nil {
			return nil, err
		}
		for _, s := range sheets {
			key := ascii.Fold(s.name)
			names[key] = cmp.Or(names[key], s.name)
		}
	}
	return slices.Sorted(maps.Values(names)), nil
}
