package lake

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/footer"
	"github.com/postern-sdk/postern/gateway/internal/lake/prune"
	"github.com/postern-sdk/postern/gateway/internal/lake/scan"
	"github.com/postern-sdk/postern/gateway/internal/lake/snapshot"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
	"github.com/postern-sdk/postern/gateway/table"
)

// Plain Parquet in object storage is not downloaded. Its footers give the table's
// columns, and each query fetches the parts that it needs.

// errZipped means that an object must be downloaded and unzipped before any part of it can be read.
var errZipped = errors.New("an object is gzipped")

func signatureOf(s *footer.Schema) cache.Key { return cache.Key(fmt.Sprintf("%x", s.Signature[:16])) }

// objectFooters is [build.findSchemas] for objects. DuckDB describes a file that has each schema and no rows.
func (b *build) objectFooters(ctx context.Context, run []store.File, schemas map[cache.Key]*fileSchema) ([]cache.Key, error) {
	dir, remove := b.cache.Scratch()
	if dir == "" {
		return nil, os.ErrPermission
	}
	defer remove()
	files := make([]*scan.File, len(run))
	for i, f := range run {
		files[i] = &scan.File{File: f}
	}
	var found []cache.Key
	err := b.readers[false].Footers(ctx, b.source.entry.Name, files, func(s *footer.Schema, writeEmpty func(string) error) error {
		f, signature := run[len(found)], signatureOf(s)
		if found = append(found, signature); schemas[signature] != nil {
			return nil
		}
		path := filepath.Join(dir, string(signature))
		if err := writeEmpty(path); err != nil {
			return err
		}
		columns, err := b.describe(ctx, path)
		if err != nil {
			return brokenParquet(f, path, err)
		}
		schemas[signature] = &fileSchema{signature: signature, columns: columns}
		return nil
	})
	if failure, ok := errors.AsType[*Error](err); ok && failure.Reason == fault.NotParquet {
		return nil, cmp.Or(b.whyNotParquet(ctx, run), err)
	}
	return found, err
}

// whyNotParquet looks for an object whose first bytes say what it is instead.
func (b *build) whyNotParquet(ctx context.Context, run []store.File) error {
	for _, f := range run {
		head, err := b.head(ctx, f)
		switch {
		case err != nil:
			return err
		case bytes.HasPrefix(head, []byte(gzipMagic)):
			return errZipped
		case !bytes.HasPrefix(head, []byte(parquetMagic)):
			return fault.New(f.Name, notParquet(head), "")
		}
	}
	return nil
}

// objectTable gives a table whose columns have been settled the means to read its parts.
func (b *build) objectTable(t *Table, parts []part, schemas map[cache.Key]*fileSchema) {
	files := &scan.Table{Folder: b.source.entry.Name}
	for _, c := range t.Columns {
		files.Columns = append(files.Columns, objectColumn(c, schemas))
	}
	// As on this machine, older and narrower schemas come first.
	parts = slices.Clone(parts)
	slices.SortStableFunc(parts, func(a, b part) int {
		return cmp.Or(cmp.Compare(len(a.schema.columns), len(b.schema.columns)), cmp.Compare(a.schema.signature, b.schema.signature))
	})
	byName := map[string]*scan.Column{}
	for _, column := range files.Columns {
		byName[ascii.Fold(column.Name)] = column
	}
	for _, p := range parts {
		files.Files = append(files.Files, objectFile(p, byName))
	}
	for _, schema := range schemas {
		schema.has("") // which builds its index now, before queries share it
	}
	t.From = ""
	b.readInPieces(t, files)
}

func objectColumn(c table.Column, schemas map[cache.Key]*fileSchema) *scan.Column {
	return &scan.Column{Name: c.Name, Type: c.Type, Find: func(s *footer.Schema) (scan.Cell, error) {
		schema := schemas[signatureOf(s)]
		if schema == nil || len(schema.columns) != len(s.Columns) {
			return scan.NotInFile, store.ErrChanged
		}
		own, inFile := schema.find(c.Name)
		if !inFile || own.Type == nullType {
			return scan.NotInFile, nil
		}
		return scan.Cell{Place: schema.places[ascii.Fold(c.Name)], Convert: func(sql string) string {
			return "TRY_CAST(" + sql + " AS " + c.Type + ")"
		}}, nil
	}}
}

func objectFile(p part, byName map[string]*scan.Column) *scan.File {
	f := &scan.File{File: p.file, Constants: map[*scan.Column]*string{}}
	for _, field := range p.partition {
		// A file's own column outranks its folder's name.
		if column := byName[ascii.Fold(field.Name)]; !p.schema.has(field.Name) {
			if f.Constants[column] = nil; field.Value != "" && (column.Type == "VARCHAR" || field.Value != "NULL") {
				f.Constants[column] = &field.Value
			}
		}
	}
	f.Range = func(column *scan.Column) prune.Range {
		if value, isPartition := f.Constants[column]; isPartition {
			return snapshot.RangeOf(column.Type, value)
		}
		return prune.Range{}
	}
	return f
}
