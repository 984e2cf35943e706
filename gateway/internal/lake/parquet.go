package lake

import (
	"bytes"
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
	if b.objects != nil && !slices.ContainsFunc(files, hasZipSuffix) {
		if t, err := b.parquetFrom(ctx, files, nil); !errors.Is(err, errZipped) {
			return t, err
		}
	}
	paths, err := b.parquetPaths(ctx, files)
	if err != nil {
		return nil, err
	}
	return b.parquetFrom(ctx, files, paths)
}

func hasZipSuffix(f store.File) bool {
	_, suffix := cutExtension(f.Name)
	return compressions[suffix]
}

// parquetFrom makes a table of files at some paths. With no paths, they are objects that are read in parts.
func (b *build) parquetFrom(ctx context.Context, files []store.File, paths []string) (*Table, error) {
	var parts []part
	schemas := map[cache.Key]*fileSchema{}
	m := b.meter("reading the schemas of", int64(len(files)))
	for _, run := range batches(files) {
		var at []string
		if paths != nil {
			at = paths[len(parts):][:len(run)]
		}
		found, err := b.footers(ctx, run, at, schemas)
		if err != nil {
			return nil, err
		}
		for i, f := range run {
			p := part{file: f, schema: schemas[found[i]]}
			if at != nil {
				p.path = at[i]
			}
			if p.partition, err = partitionOf(f); err != nil {
				return nil, err
			}
			parts = append(parts, p)
		}
		m.add(int64(len(run)))
	}
	t, err := b.union(ctx, parts)
	if err == nil && paths == nil {
		b.objectTable(t, parts, schemas)
	}
	return t, err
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
		// An object may be stored with the content encoding gzip, under its plain name.
		if hasZipSuffix(f) || f.Path == "" && bytes.HasPrefix(headOfFile(paths[i]), []byte(gzipMagic)) {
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
	key := b.key("footers", run, paths == nil)
	if b.cache.Load(key, &kept) && len(kept.Files) == len(run) {
		for signature, columns := range kept.Schemas {
			if schemas[signature] == nil {
				schemas[signature] = &fileSchema{signature: signature, columns: columns}
			}
		}
		return kept.Files, nil
	}
	var err error
	if paths == nil {
		kept.Files, err = b.objectFooters(ctx, run, schemas)
	} else {
		kept.Files, err = b.findSchemas(ctx, run, paths, schemas)
	}
	if err != nil {
		return nil, err
	}
	kept.Schemas = map[cache.Key][]table.Column{}
	for _, signature := range kept.Files {
		kept.Schemas[signature] = schemas[signature].columns
	}
	b.cache.Save(key, kept)
	return kept.Files, nil
}

// findSchemas is [build.footers] with no cache, for files on this machine.
func (b *build) findSchemas(ctx context.Context, run []store.File, paths []string, schemas map[cache.Key]*fileSchema) ([]cache.Key, error) {
	found, err := b.signatures(ctx, paths)
	if err != nil {
		// DuckDB's message is never read, so find the file by trying each.
		for i, path := range paths {
			if _, err := b.signatures(ctx, []string{path}); err != nil {
				return nil, brokenParquet(run[i], path, err)
			}
		}
		return nil, err
	}
	for i, signature := range found {
		if schemas[signature] == nil {
			columns, err := b.describe(ctx, paths[i])
			if err != nil {
				return nil, brokenParquet(run[i], paths[i], err)
			}
			schemas[signature] = &fileSchema{signature: signature, columns: columns}
		}
	}
	return found, nil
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
	return fault.New(f.Name, notParquet(headOf(in)), err.Error())
}

const parquetMagic, gzipMagic = "PAR1", "\x1f\x8b"

// notParquet says why a file that starts with head cannot be read as Parquet.
func notParquet(head []byte) string {
	switch start := string(head[:min(4, len(head))]); {
	case start == "":
		return "is empty: export it again, or remove it"
	case start == parquetMagic:
		return "is a Parquet file that is damaged, cut short or still being written: copy it again"
	case start == "PARE":
		return "is an encrypted Parquet file: export it without encryption"
	case text.IsLFSPointer(head):
		return text.LFSPointer
	}
	return "is not a Parquet file, whatever its name says: give it its real extension, or export it again"
}
