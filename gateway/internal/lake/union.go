package lake

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/table"
)

func (s *fileSchema) has(column string) bool {
	_, ok := s.find(column)
	return ok
}

func (s *fileSchema) find(column string) (table.Column, bool) {
	if s.places == nil {
		s.places = map[string]int{}
		for i, c := range s.columns {
			s.places[ascii.Fold(c.Name)] = i
		}
	}
	if i, ok := s.places[ascii.Fold(column)]; ok {
		return s.columns[i], true
	}
	return table.Column{}, false
}

// union makes one table of parts that may differ in their columns.
func (b *build) union(ctx context.Context, parts []part) (*Table, error) {
	columns, err := b.columnsOf(ctx, parts)
	if err != nil {
		return nil, err
	}
	t := tableOf(parts, columns)
	t.Absent = absentColumns(parts, columns)
	return t, nil
}

// absentColumns lists the columns that some part has neither in its file nor in its path.
func absentColumns(parts []part, columns []table.Column) (absent []string) {
	for _, c := range columns {
		lacks := func(p part) bool {
			_, inPath := valueOf(p.partition, c.Name)
			return !inPath && !p.schema.has(c.Name)
		}
		if slices.ContainsFunc(parts, lacks) {
			absent = append(absent, c.Name)
		}
	}
	return absent
}

// tableOf reads columns from parts. Parts that are alike share a scan.
func tableOf(parts []part, columns []table.Column) *Table {
	type likeness struct {
		schema    *fileSchema
		hive      bool
		partition string
	}
	var order []likeness
	groups := map[likeness][]part{}
	for _, p := range parts {
		keys := hiveKeys(p)
		like := likeness{schema: p.schema, hive: keys != nil, partition: fmt.Sprintf("%q %d", keys, len(p.partition))}
		for _, f := range p.partition {
			if !like.hive && !p.schema.has(f.Name) {
				like.partition += fmt.Sprintf("%q", f)
			}
		}
		if groups[like] == nil {
			order = append(order, like)
		}
		groups[like] = append(groups[like], p)
	}
	// The scans go by what they are, older and narrower schemas first. Were it by
	// their first files, one that holds only hidden rows would move the others' rows.
	slices.SortFunc(order, func(a, b likeness) int {
		if a.schema == b.schema {
			return strings.Compare(fmt.Sprint(a.partition, a.hive), fmt.Sprint(b.partition, b.hive))
		}
		return cmp.Or(cmp.Compare(len(a.schema.columns), len(b.schema.columns)), cmp.Compare(a.schema.signature, b.schema.signature))
	})
	scans := make([]string, len(order))
	for i, like := range order {
		scans[i] = selectFrom(groups[like], columns, like.hive)
	}
	return &Table{Columns: columns, From: "(" + strings.Join(scans, " UNION ALL ") + ")"}
}

// selectFrom gives columns from parts that are alike. With hive, the engine
// reads partition values from the paths; without, the parts share theirs and
// they are constants. It prunes files either way.
func selectFrom(parts []part, columns []table.Column, hive bool) string {
	first := parts[0]
	list := join(columns, func(c table.Column) string {
		own, inFile := first.schema.find(c.Name)
		value, inPath := valueOf(first.partition, c.Name)
		var sql string
		switch {
		case inFile && own.Type == c.Type:
			sql = "f." + duck.Ident(own.Name)
		case inFile && own.Type == nullType:
			sql = "NULL"
		case inFile:
			sql = fmt.Sprintf("TRY_CAST(f.%s AS %s)", duck.Ident(own.Name), c.Type)
		case inPath && hive:
			sql = fmt.Sprintf("TRY_CAST(f.%s AS %s)", duck.Ident(c.Name), c.Type)
		case value != "":
			sql = fmt.Sprintf("TRY_CAST(%s AS %s)", duck.String(value), c.Type)
		default:
			sql = "NULL" // typed by the scans that have the column
			if inPath {
				sql = "NULL::" + c.Type
			}
		}
		return sql + " AS " + duck.Ident(c.Name)
	})
	paths := make([]string, len(parts))
	for i, p := range parts {
		paths[i] = p.path
	}
	// Most writers leave NaN out of a maximum. Trusting that one would drop a NaN
	// from "x > 5", or not, as the other rows decide, hidden ones included.
	options := fmt.Sprintf("hive_partitioning = %t, hive_types_autocast = false, can_have_nan = true", hive)
	scan := "read_parquet(" + duck.FileList(paths...) + ", " + options + ")"
	// If a file loses its column "filename", DuckDB's virtual one would answer
	// to that name, with the file's path. A star leaves virtual columns behind.
	if slices.ContainsFunc(virtualColumns, first.schema.has) {
		scan = "(SELECT * FROM " + scan + ")"
	}
	return "SELECT " + list + " FROM " + scan + " AS f"
}

var virtualColumns = []string{"filename", "file_row_number", "file_index"}

// columnsOf lists the files' columns as they first appear, then the partitions'.
func (b *build) columnsOf(ctx context.Context, parts []part) ([]table.Column, error) {
	var columns []table.Column
	places := map[string]int{}
	seen := map[*fileSchema]bool{}
	var unlike []part // the first with each schema
	for _, p := range parts {
		if !seen[p.schema] {
			seen[p.schema], unlike = true, append(unlike, p)
		}
	}
	for _, p := range unlike {
		for _, c := range p.schema.columns {
			if _, known := places[ascii.Fold(c.Name)]; known {
				continue
			}
			kind, err := b.typeAcross(ctx, c.Name, unlike, parts)
			if err != nil {
				return nil, err
			}
			places[ascii.Fold(c.Name)], columns = len(columns), append(columns, table.Column{Name: c.Name, Type: kind})
		}
	}
	partitions := map[string]bool{}
	for _, p := range parts {
		for _, f := range p.partition {
			// A file's own column outranks its folder's name.
			if partitions[ascii.Fold(f.Name)] || p.schema.has(f.Name) {
				continue
			}
			partitions[ascii.Fold(f.Name)] = true
			kind, err := b.partitionType(f.Name, parts)
			if err != nil {
				return nil, err
			}
			if i, inFiles := places[ascii.Fold(f.Name)]; !inFiles {
				columns = append(columns, table.Column{Name: f.Name, Type: kind})
			} else if wide, ok := widen(columns[i].Type, kind); ok {
				columns[i].Type = wide
			} else {
				const detail = "column %q is %s in some files and %s in the path of %q"
				return nil, b.typesDisagree(fmt.Sprintf(detail, f.Name, columns[i].Type, kind, p.file.Name))
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(b.options.Types)) {
		if !partitions[ascii.Fold(name)] {
			b.notes = append(b.notes, fmt.Sprintf("the type given for %q in postern.toml has no effect: in a Parquet table, only partition columns take one", name))
		}
	}
	return columns, nil
}
