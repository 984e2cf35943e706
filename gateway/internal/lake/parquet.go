package lake

import (
	"context"
	"errors"
	"os"
	"reflect"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
	"github.com/postern-sdk/postern/gateway/internal/lake/text"
	"github.com/postern-sdk/postern/gateway/table"
)

// A part is one Parquet file of a table.
type part struct {
	file      store.File
	path      string // that the engine reads
	schema    *fileSchema
	partition []text.Field
}

// A fileSchema is shared by the parts that have it.
type fileSchema struct {
	signature cache.Key
	columns   []table.Column
	places    map[string]int // by folded name
}

func (b *build) parquetTable(ctx context.Context, files []store.File) (*Table, error) {
	if o := b.options; !reflect.DeepEqual(o, TextOptions{Types: o.Types}) {
		b.notes = append(b.notes, "this table is Parquet, so its settings for text files in postern.toml have no effect")
	}
	paths, err := b.parquetPaths(ctx, files)
	if err != nil {
		return nil, err
	}
	var parts []part
	schemas := map[cache.Key]*fileSchema{}
	m := b.meter("reading the schemas of", int64(len(files)))
	for _, run := range batches(files) {
		at := paths[len(parts):][:len(run)]
		found, err := b.footers(ctx, run, at, schemas)
		if err != nil {
			return nil, err
		}
		for i, f := range run {
			p := part{file: f, path: at[i], schema: schemas[found[i]]}
			if p.partition, err = partitionOf(f); err != nil {
				return nil, err
			}
			parts = append(parts, p)
		}
		m.add(int64(len(run)))
	}
	return b.union(ctx, parts)
}

// parquetPaths returns where the engine can read each file.
func (b *build) parquetPaths(ctx context.Context, files []store.File) ([]string, error) {
	size := totalSize(files)
	if files[0].Path == "" {
		if err := b.checkFits(size); err != nil {
			return nil, err
		}
	}
	paths, copies, err := b.localPaths(ctx, files, b.meter("downloading", size))
	if err != nil {
		return nil, err
	}
	unzipping := b.meter("unzipping", size)
	for i, f := range files {
		if _, suffix := cutExtension(f.Name); compressions[suffix] {
			if copies[i], err = b.unzipped(ctx, f, paths[i], unzipping); err != nil {
				return nil, err
			}
			paths[i] = b.cache.Path(copies[i])
		}
	}
	return paths, b.keep(slices.DeleteFunc(copies, func(it cache.Item) bool { return it.Key == "" })...)
}

// footers returns a signature for the schema of each file, and sees to it that
// schemas has them all. Every footer is read, since DuckDB itself would cast
// each file to the types of the first, rounding as it goes.
func (b *build) footers(ctx context.Context, run []store.File, paths []string, schemas map[cache.Key]*fileSchema) ([]cache.Key, error) {
	var kept struct {
		Files   []cache.Key
		Schemas map[cache.Key][]table.Column
	}
	key := b.key("footers", run)
	if b.cache.Load(key, &kept) && len(kept.Files) == len(run) {
		for signature, columns := range kept.Schemas {
			if schemas[signature] == nil {
				schemas[signature] = &fileSchema{signature: signature, columns: columns}
			}
		}
		return kept.Files, nil
	}
	var err error
	if kept.Files, err = b.signatures(ctx, paths); err != nil {
		// DuckDB's message is never read, so find the file by trying each.
		for i, path := range paths {
			if _, err := b.signatures(ctx, []string{path}); err != nil {
				return nil, brokenParquet(run[i], path, err)
			}
		}
		return nil, err
	}
	kept.Schemas = map[cache.Key][]table.Column{}
	for i, signature := range kept.Files {
		if schemas[signature] == nil {
			columns, err := b.describe(ctx, paths[i])
			if err != nil {
				return nil, brokenParquet(run[i], paths[i], err)
			}
			schemas[signature] = &fileSchema{signature: signature, columns: columns}
		}
		kept.Schemas[signature] = schemas[signature].columns
	}
	b.cache.Save(key, kept)
	return kept.Files, nil
}

// signatures hashes each file's raw schema, in one statement.
func (b *build) signatures(ctx context.Context, paths []string) ([]cache.Key, error) {
	result, err := b.query(ctx, `SELECT file_name, sha256(to_json(list(element ORDER BY element.column_id))) AS signature
		FROM (SELECT file_name, struct_pack(*COLUMNS(* EXCLUDE (file_name))) AS element FROM parquet_schema(`+duck.FileList(paths...)+`))
		GROUP BY file_name`)
	if err != nil {
		return nil, err
	}
	byPath := map[string]cache.Key{}
	for row := range result.Rows() {
		byPath[row.Text("file_name")] = cache.Key(row.Text("signature")[:32])
	}
	signatures := make([]cache.Key, len(paths))
	for i, path := range paths {
		if signatures[i] = byPath[path]; signatures[i] == "" {
			return nil, &engineError{"No Schema"}
		}
	}
	return signatures, nil
}

func (b *build) describe(ctx context.Context, path string) ([]table.Column, error) {
	result, err := b.query(ctx, "SELECT column_name, column_type FROM (DESCRIBE SELECT * FROM "+duck.ReadParquet(path)+")")
	if err != nil {
		return nil, err
	}
	var columns []table.Column
	seen := map[string]bool{}
	for row := range result.Rows() {
		c := table.Column{Name: row.Text("column_name"), Type: row.Text("column_type")}
		if c.Name == "" || seen[ascii.Fold(c.Name)] || slices.Contains([]byte(c.Name), 0) {
			return nil, &engineError{"Column Name"}
		}
		columns, seen[ascii.Fold(c.Name)] = append(columns, c), true
	}
	return columns, nil
}

func brokenParquet(f store.File, path string, err error) error {
	if _, ok := errors.AsType[*engineError](err); !ok {
		return err
	}
	in, openErr := os.Open(path)
	if openErr != nil {
		return store.Unreadable(f.Name, openErr)
	}
	defer in.Close()
	head := headOf(in)
	cause := "is not a Parquet file, whatever its name says: give it its real extension, or export it again"
	if text.IsLFSPointer(head) {
		cause = text.LFSPointer
	}
	switch string(head[:min(4, len(head))]) {
	case "":
		cause = "is empty: export it again, or remove it"
	case "PAR1":
		cause = "is a Parquet file that is damaged, cut short or still being written: copy it again"
	case "PARE":
		cause = "is an encrypted Parquet file: export it without encryption"
	}
	return fault.New(f.Name, cause, err.Error())
}
