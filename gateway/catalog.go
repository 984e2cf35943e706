package gateway

import (
	"context"
	"errors"
	"fmt"

	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake"
	"github.com/postern-sdk/postern/gateway/internal/source"
)

// This file is the lake as its operator sees it, under no policy.

// Catalog describes the whole lake, whatever the policy. It is for the
// operator: a problem may give a line number. Notes say how files were read.
func (g *Gateway) Catalog(ctx context.Context) (tables []TableInfo, notes []string, err error) {
	all, err := g.lake.Names(ctx)
	if err != nil {
		return nil, nil, err
	}
	for _, name := range all {
		info := TableInfo{Name: name}
		stored, err := g.lake.Table(ctx, name)
		if err == nil && stored.Verify != nil {
			err = stored.Verify(ctx)
		}
		if ctx.Err() != nil {
			return nil, nil, ctx.Err()
		}
		if err != nil {
			info.Problem, stored = withDetail(err), new(source.Table)
		}
		info.partitions, info.absent = stored.Partitions, stored.Absent
		for _, column := range stored.Columns {
			described := ColumnInfo{Name: column.Name, Type: column.Type}
			described.setHint(stored)
			info.Columns = append(info.Columns, described)
		}
		for _, note := range stored.Notes {
			notes = append(notes, name+": "+note)
		}
		tables = append(tables, info)
	}
	if ignored := g.lake.Ignored(ctx); len(ignored) > 0 {
		notes = append(notes, "files ignored: "+list(ignored)+"; if one holds a table, end its name in .parquet, .csv, .tsv, .jsonl or .xlsx")
	}
	return tables, notes, nil
}

// VersionChanges says what moving [Lake.Version] to the latest would change, a line for each
// column or table. It is for the operator to read, and its wording may change.
func (g *Gateway) VersionChanges(ctx context.Context) ([]string, error) {
	if files := g.files(); files != nil {
		return files.VersionChanges(ctx)
	}
	return nil, nil
}

// AcceptChanges takes a Delta or an Iceberg table as it now is, and says what that changed.
//
// A column that has been renamed, or has taken another's name, is given by no grant until this is
// called. So is a table that has moved, or lost its log. Call it only once the grants have been checked.
func (g *Gateway) AcceptChanges(ctx context.Context, table string) (accepted []string, err error) {
	if err = source.ErrNotFound; g.files() != nil {
		accepted, err = g.files().Accept(ctx, table)
	}
	switch {
	case errors.Is(err, source.ErrNotFound):
		return nil, fmt.Errorf("the lake has no table %q; check its spelling", table)
	case err != nil:
		return nil, errors.New(withDetail(err))
	}
	return accepted, nil
}

// files gives the source for files, if there is one.
func (g *Gateway) files() *lake.Lake {
	files, _ := g.lake[0].(*lake.Lake)
	return files
}

// withDetail adds what only the operator may see.
func withDetail(err error) string {
	if broken, ok := errors.AsType[*fault.Error](err); ok && broken.Detail != "" {
		return err.Error() + " (" + broken.Detail + ")"
	}
	return err.Error()
}
