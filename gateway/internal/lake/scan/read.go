package scan

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/postern-sdk/postern/gateway/internal/lake/footer"
	"github.com/postern-sdk/postern/gateway/internal/lake/prune"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
	"github.com/postern-sdk/postern/gateway/internal/source"
)

const (
	// A piece's deleted rows go into its SQL as a bit for each row, so it has at most about so many.
	pieceBits = 64 << 20
	// pieceFiles bounds the objects of one piece, and so the footers that are held at once.
	pieceFiles = 512
)

// A reading is one pass over a table.
type reading struct {
	*Reader
	table   *Table
	part    source.Part
	columns []*Column // those that were asked for
	byName  map[string]*Column
	mayPass prune.Test
	cells   map[cellKey]Cell

	listings []*store.Listing // of every file that the next piece rests on

	scratch       string // holds the files of the current piece
	removeScratch func()
	assembled     int
}

type cellKey struct {
	schema *footer.Schema
	column *Column
}

// A slice is some row groups of an object, or the whole of a file on this machine.
type slice struct {
	*opened
	groups  []*footer.Group
	deleted *roaring.Bitmap // by position in the whole file

	path   string
	places []int // of the original's columns that the file at path has
}

// Read gives the part of a table that a query needs, as [source.Table.Read] does.
func (r *Reader) Read(ctx context.Context, t *Table, part source.Part) iter.Seq2[source.Piece, error] {
	return func(yield func(source.Piece, error) bool) {
		x := r.newReading(t, part)
		defer x.dropScratch()
		c := &cutter{reading: x, files: x.chooseFiles(), few: part.FewRows && r.objects != nil}
		for {
			piece, err := c.next(ctx)
			if !yield(piece, Explain(t.Folder, err)) || err != nil || piece.Last {
				return
			}
			x.dropScratch()
		}
	}
}

func (r *Reader) newReading(t *Table, part source.Part) *reading {
	x := &reading{Reader: r, table: t, part: part, byName: map[string]*Column{}, cells: map[cellKey]Cell{}}
	for _, column := range t.Columns {
		x.byName[column.Name] = column
	}
	for _, name := range part.Columns {
		if column := x.byName[name]; column != nil {
			x.columns = append(x.columns, column)
		}
	}
	x.mayPass = prune.Compile(part.Where, func(name string) string {
		if column := x.byName[name]; column != nil {
			return column.Type
		}
		return ""
	})
	return x
}

// chooseFiles leaves out the files that can be seen, without a look at them, to have no row that passes.
func (x *reading) chooseFiles() []*File {
	return slices.DeleteFunc(slices.Clone(x.table.Files), func(f *File) bool {
		return f.Range != nil && !x.mayPass(func(name string) prune.Range {
			if column := x.byName[name]; column != nil {
				return f.Range(column)
			}
			return prune.Range{}
		})
	})
}

func (x *reading) cell(f *opened, column *Column) (Cell, error) {
	key := cellKey{f.schema, column}
	cell, known := x.cells[key]
	if !known {
		var err error
		if cell, err = column.Find(f.schema); err != nil {
			return cell, Explain(f.Name, err)
		}
		x.cells[key] = cell
	}
	return cell, nil
}

// places lists where a file has some columns, in rising order.
func (x *reading) places(f *opened, columns []*Column) (places []int, _ error) {
	for _, column := range columns {
		cell, err := x.cell(f, column)
		if err != nil {
			return nil, err
		}
		if cell.Place >= 0 {
			places = append(places, cell.Place)
		}
	}
	slices.Sort(places)
	return slices.Compact(places), nil
}

// A cutter deals a table's files out into pieces.
type cutter struct {
	*reading
	files []*File // not yet opened
	queue []unit  // opened, and not yet given
	// few says that the first piece is to be one row group, and each next one four times the last.
	few    bool
	pieces int
}

// A unit is a row group of an object, or a whole file on this machine.
type unit struct {
	file        *opened
	group       *footer.Group
	rows, bytes int64
}

func (c *cutter) next(ctx context.Context) (_ source.Piece, err error) {
	defer recoverAsFault(&err)
	mostUnits := 1 << 30
	if c.few {
		mostUnits = 1 << min(2*c.pieces, 30)
	}
	c.pieces++
	var taken []*slice
	var units int
	var bytes, bits int64
	for units < mostUnits && (c.objects == nil || len(taken) < pieceFiles) {
		if err := c.fillQueue(ctx, mostUnits-units); err != nil {
			return source.Piece{}, err
		}
		if len(c.queue) == 0 {
			break
		}
		u := c.queue[0]
		if bytes += u.bytes; u.file.Deletes != nil {
			bits += u.rows
		}
		if units > 0 && (bytes > c.pieceBytes || bits > pieceBits) {
			break
		}
		c.queue, units, taken = c.queue[1:], units+1, addToSlices(taken, u)
	}
	piece, err := c.piece(ctx, taken)
	piece.Last = len(c.queue) == 0 && len(c.files) == 0
	return piece, err
}

func addToSlices(taken []*slice, u unit) []*slice {
	if len(taken) == 0 || taken[len(taken)-1].opened != u.file {
		taken = append(taken, &slice{opened: u.file})
	}
	if last := taken[len(taken)-1]; u.group != nil {
		last.groups = append(last.groups, u.group)
	}
	return taken
}

// fillQueue opens files until there is a unit to give, or none are left.
func (c *cutter) fillQueue(ctx context.Context, wanted int) error {
	for count := wanted; len(c.queue) == 0 && len(c.files) > 0; count *= 2 {
		if c.objects != nil {
			count = min(count, pieceFiles)
		}
		count = min(count, len(c.files))
		files, err := c.openWatched(ctx, c.files[:count])
		if err != nil {
			return err
		}
		c.files = c.files[count:]
		for _, f := range files {
			if err := c.enqueue(f); err != nil {
				return Explain(f.Name, err)
			}
		}
	}
	return nil
}

func (x *reading) openWatched(ctx context.Context, files []*File) ([]*opened, error) {
	all, listing, err := x.open(ctx, x.table.Folder, files)
	if err == nil {
		x.listings = append(x.listings, listing)
	}
	return all, err
}

// enqueue adds what a file has that may be needed. DuckDB skips the row groups of one on this machine by itself.
func (c *cutter) enqueue(f *opened) error {
	if f.footer == nil {
		c.queue = append(c.queue, unit{file: f, rows: f.rows})
		return nil
	}
	places, err := c.places(f, c.columns)
	if err != nil {
		return err
	}
	for i := range f.footer.RowGroups {
		group, err := f.footer.Group(i)
		if err != nil {
			return err
		}
		if group.Rows == 0 || !c.mayPass(func(name string) prune.Range { return c.rangeIn(f, group, name) }) {
			continue
		}
		u := unit{file: f, group: group, rows: group.Rows}
		for _, place := range places {
			u.bytes += group.Bytes(place)
		}
		c.queue = append(c.queue, u)
	}
	return nil
}

func (x *reading) rangeIn(f *opened, group *footer.Group, name string) prune.Range {
	if column := x.byName[name]; column != nil {
		if cell, err := x.cell(f, column); err == nil && cell.Place >= 0 {
			return group.Range(cell.Place)
		}
	}
	return prune.Range{}
}

func (x *reading) piece(ctx context.Context, slices []*slice) (source.Piece, error) {
	err := x.findDeleted(ctx, slices)
	if err == nil {
		err = x.localize(ctx, slices, x.columns)
	}
	var from string
	if err == nil {
		from, err = x.from(slices, x.columns, nil)
	}
	if x.disturbed() && !errors.Is(err, store.ErrChanged) {
		err = store.ErrChanged
	}
	return source.Piece{From: from, Changed: x.disturbed}, err
}

func (x *reading) disturbed() bool {
	return slices.ContainsFunc(x.listings, (*store.Listing).Disturbed)
}
