package source

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/fault"
)

// A Catalog is several sources as one.
type Catalog []Source

// Names lists every table, sorted. An empty source is a mistake only if all are.
func (c Catalog) Names(ctx context.Context) ([]string, error) {
	var all []string
	var empty error
	for _, s := range c {
		names, err := s.Names(ctx)
		if failure, ok := errors.AsType[*fault.Error](err); ok && failure.Reason == fault.NoTables {
			empty = err
		} else if err != nil {
			return nil, err
		}
		all = append(all, names...)
	}
	if len(all) == 0 {
		return nil, empty
	}
	slices.Sort(all)
	return slices.Compact(all), nil
}

var errNameTaken = &fault.Error{Cause: "a file of the lake and a table on a server both have that name: rename one of them"}

// Table finds a table in the one source that has it.
func (c Catalog) Table(ctx context.Context, name string) (*Table, error) {
	// A source that cannot be listed serves nobody, and so is no obstacle to another.
	owner, folded := c[0], ascii.Fold(name)
	if len(c) > 1 {
		owners := slices.DeleteFunc(slices.Clone(c), func(s Source) bool {
			names, _ := s.Names(ctx)
			return !slices.ContainsFunc(names, func(n string) bool { return ascii.Fold(n) == folded })
		})
		if len(owners) > 1 {
			// Serving either could put one's rows under the other's grants.
			return nil, errNameTaken
		}
		if len(owners) == 1 {
			owner = owners[0]
		}
	}
	return owner.Table(ctx, name)
}

// Invalidate makes the next call of Table look again.
func (c Catalog) Invalidate(name string) {
	for _, s := range c {
		s.Invalidate(name)
	}
}

// Ignored lists what each source did not take for a table.
func (c Catalog) Ignored(ctx context.Context) (ignored []string) {
	for _, s := range c {
		ignored = append(ignored, s.Ignored(ctx)...)
	}
	return ignored
}

// Close closes every source.
func (c Catalog) Close() (err error) {
	for _, s := range c {
		err = cmp.Or(s.Close(), err)
	}
	return err
}
