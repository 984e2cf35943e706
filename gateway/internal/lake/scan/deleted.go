package scan

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/postern-sdk/postern/gateway/internal/lake/footer"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

// Every kind of delete is turned into the positions of the rows that it deletes.
// The statement that reads the data then needs no join, whose order would depend on deleted rows.

// maxRowsWithDeletes bounds a file that has deletes. Its bits must be counted by a 32-bit number.
const maxRowsWithDeletes = 1 << 30

// A pending file is one whose deleted rows are being found.
type pending struct {
	*slice
	deletes Deletes
}

func (d Deletes) files() []*File {
	files := slices.Clone(d.Positions)
	for _, equal := range d.Equal {
		files = append(files, equal.File)
	}
	return files
}

// findDeleted sets the deleted rows of each slice.
func (x *reading) findDeleted(ctx context.Context, all []*slice) error {
	var files []pending
	for _, s := range all {
		if s.Deletes == nil {
			continue
		}
		if s.rows > maxRowsWithDeletes {
			return Explain(s.Name, Refusal("has deletes, and too many rows for that: split it", ""))
		}
		var known bool
		if s.deleted, known = x.deleted.Get([2]string{x.table.Version, s.Name}); !known {
			s.deleted, files = roaring.New(), append(files, pending{s, s.Deletes()})
		}
	}
	for _, add := range []func(context.Context, []pending) error{x.addVectors, x.addPositions, x.addEqual} {
		if err := add(ctx, files); err != nil {
			return err
		}
	}
	if len(files) > 0 && x.disturbed() {
		return store.ErrChanged
	}
	for _, f := range files {
		if !f.deleted.IsEmpty() && int64(f.deleted.Maximum()) >= f.rows {
			return Explain(f.Name, errPosition)
		}
		f.deleted.RunOptimize()
		x.deleted.Add([2]string{x.table.Version, f.Name}, f.deleted)
	}
	return nil
}

var errPosition = Refusal("has a delete for a row that its file does not have: copy the whole table again", "")

func (x *reading) addVectors(ctx context.Context, files []pending) error {
	return inParallel(ctx, len(files), func(ctx context.Context, i int) error {
		for _, vector := range files[i].deletes.Vectors {
			bitmap, err := x.readVector(ctx, vector)
			if err != nil {
				return err
			}
			files[i].deleted.Or(bitmap)
		}
		return nil
	})
}

// whole opens files of deletes, and gives a table expression for some columns of all their rows.
func (x *reading) whole(ctx context.Context, files []*File, columns []*Column, extras ...extra) (string, error) {
	all, err := x.openWatched(ctx, files)
	if err != nil {
		return "", err
	}
	for _, f := range all {
		for _, column := range columns {
			// With NULL in its place, the file would delete the wrong rows.
			if cell, err := x.cell(f, column); err != nil {
				return "", err
			} else if cell.Place < 0 {
				return "", Explain(f.Name, Refusal("is a file of deletes that lacks a column: copy the whole table again", ""))
			}
		}
	}
	return x.allRows(ctx, all, columns, extras)
}

// allRows gives a table expression for every row of some files, deleted or not.
func (x *reading) allRows(ctx context.Context, files []*opened, columns []*Column, extras []extra) (string, error) {
	all := make([]*slice, len(files))
	for i, f := range files {
		all[i] = &slice{opened: f}
		for g := 0; f.footer != nil && g < len(f.footer.RowGroups); g++ {
			group, err := f.footer.Group(g)
			if err != nil {
				return "", Explain(f.Name, err)
			}
			all[i].groups = append(all[i].groups, group)
		}
	}
	if err := x.localize(ctx, all, columns); err != nil {
		return "", err
	}
	return x.from(all, columns, extras)
}

// byName is a column that files have under its own name.
func byName(name, typ string) *Column {
	return &Column{Name: name, Type: typ, Find: func(s *footer.Schema) (Cell, error) {
		place := slices.IndexFunc(s.Columns, func(n *footer.Node) bool { return n.Name == name })
		return Cell{Place: place, Convert: func(sql string) string { return "TRY_CAST(" + sql + " AS " + typ + ")" }}, nil
	}}
}

var (
	positionColumns = []*Column{byName("file_path", "VARCHAR"), byName("pos", "BIGINT")}
	place           = extra{"place", func(place int, _ *slice) int64 { return int64(place) }}
)

func (x *reading) addPositions(ctx context.Context, files []pending) error {
	var deletes []*File
	var resolve func(string) (string, error)
	appliesTo := map[*File]map[string]*roaring.Bitmap{}
	for _, f := range files {
		for _, file := range f.deletes.Positions {
			if appliesTo[file] == nil {
				appliesTo[file], deletes = map[string]*roaring.Bitmap{}, append(deletes, file)
			}
			appliesTo[file][f.Name], resolve = f.deleted, f.deletes.Resolve
		}
	}
	if len(deletes) == 0 {
		return nil
	}
	from, err := x.whole(ctx, deletes, positionColumns, place)
	if err != nil {
		return err
	}
	// The positions come in several texts, so that none is very long.
	found, err := x.part.Query(ctx, `SELECT place, coalesce(file_path, '') AS path, string_agg(DISTINCT coalesce(pos, -1), ' ') AS positions
		FROM `+from+` GROUP BY place, path, pos // 100000`)
	if err != nil {
		return err
	}
	for row := range found.Rows() {
		file := deletes[row.Int("place")]
		// A delete may spell a path otherwise than its manifest does: hdfs://host/x for /x.
		name, err := resolve(row.Text("path"))
		if deleted := appliesTo[file][name]; err == nil && deleted != nil {
			err = addPositions(deleted, row.Text("positions"))
		}
		if err != nil {
			return Explain(file.Name, err)
		}
	}
	return nil
}

func addPositions(deleted *roaring.Bitmap, positions string) error {
	for text := range strings.FieldsSeq(positions) {
		position, err := strconv.ParseUint(text, 10, 32)
		if err != nil {
			return errPosition
		}
		deleted.Add(uint32(position))
	}
	return nil
}

// An equalityGroup is the deletes that compare one set of columns, and the files to which some of them apply.
type equalityGroup struct {
	deletes []*EqualityDeletes
	files   []pending
}

func (x *reading) addEqual(ctx context.Context, files []pending) error {
	groups, seen := map[string]*equalityGroup{}, map[*EqualityDeletes]*equalityGroup{}
	for _, f := range files {
		for _, deletes := range f.deletes.Equal {
			group := seen[deletes]
			if group == nil {
				key := fmt.Sprint(deletes.Columns)
				if groups[key] == nil {
					groups[key] = new(equalityGroup)
				}
				group = groups[key]
				seen[deletes], group.deletes = group, append(group.deletes, deletes)
			}
			if len(group.files) == 0 || group.files[len(group.files)-1].slice != f.slice {
				group.files = append(group.files, f)
			}
		}
	}
	for _, group := range groups {
		if err := x.addEqualityGroup(ctx, group); err != nil {
			return err
		}
	}
	return nil
}

func (x *reading) addEqualityGroup(ctx context.Context, g *equalityGroup) error {
	columns := g.deletes[0].Columns
	var deleteFiles []*File
	for _, d := range g.deletes {
		deleteFiles = append(deleteFiles, d.File)
	}
	deletes, err := x.whole(ctx, deleteFiles, columns,
		extra{"sequence", func(i int, _ *slice) int64 { return g.deletes[i].Sequence }},
		extra{"part", func(i int, _ *slice) int64 { return g.deletes[i].Partition }})
	if err != nil {
		return err
	}
	var dataFiles []*opened
	for _, f := range g.files {
		dataFiles = append(dataFiles, f.opened)
	}
	data, err := x.allRows(ctx, dataFiles, columns, []extra{
		{"sequence", func(i int, _ *slice) int64 { return g.files[i].deletes.Sequence }},
		{"part", func(i int, _ *slice) int64 { return g.files[i].deletes.Partition }},
		place, {name: "pos"},
	})
	if err != nil {
		return err
	}
	// The table's own columns go by place, since one may be called pos.
	var keys, equal []string
	for i := range columns {
		keys = append(keys, fmt.Sprint("key", i))
		equal = append(equal, fmt.Sprintf("data.key%d IS NOT DISTINCT FROM deletes.key%[1]d", i))
	}
	found, err := x.part.Query(ctx, fmt.Sprintf(`SELECT place, string_agg(pos, ' ') AS positions
		FROM %s AS data(%s, sequence, part, place, pos) SEMI JOIN %s AS deletes(%[2]s, sequence, part)
		ON %[4]s AND data.sequence < deletes.sequence AND deletes.part IN (data.part, %d) GROUP BY place, pos // 100000`,
		data, strings.Join(keys, ", "), deletes, strings.Join(equal, " AND "), AnyPartition))
	if err != nil {
		return err
	}
	for row := range found.Rows() {
		if err := addPositions(g.files[row.Int("place")].deleted, row.Text("positions")); err != nil {
			return err
		}
	}
	return nil
}
