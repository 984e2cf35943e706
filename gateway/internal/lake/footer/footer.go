// Package footer reads the end of a Parquet file, which says what the file holds and where.
// From that it can lay out a smaller file, with only some columns and row groups.
//
// The numbers of fields are those in Parquet's own parquet.thrift.
package footer

import (
	"encoding/binary"
	"errors"
)

const (
	magic = "PAR1"
	// tailBytes is what follows a footer: its length, and the magic.
	tailBytes = 8

	// MaxBytes bounds a footer.
	MaxBytes     = 64 << 20
	maxElements  = 50_000 // in a schema
	maxRowGroups = 200_000
)

// The errors, besides [ErrDamaged].
var (
	ErrEncrypted = errors.New("the file is encrypted")
	ErrTooLarge  = errors.New("the footer is too large")
)

// Length gives the number of bytes at the end of a file that [Parse] needs, from some of the last.
func Length(end []byte, fileSize int64) (int64, error) {
	if len(end) < tailBytes {
		return 0, ErrDamaged
	}
	tail := end[len(end)-tailBytes:]
	length := int64(binary.LittleEndian.Uint32(tail)) + tailBytes
	switch {
	case string(tail[4:]) == "PARE":
		return 0, ErrEncrypted
	case string(tail[4:]) != magic || length+int64(len(magic)) > fileSize:
		return 0, ErrDamaged
	case length > MaxBytes:
		return 0, ErrTooLarge
	}
	return length, nil
}

// A Footer describes one file.
type Footer struct {
	Schema    *Schema
	RowGroups []RowGroup

	file     record
	fileSize int64
}

// A RowGroup is some of a file's rows, stored a column at a time.
type RowGroup struct {
	First, Rows int64 // First counts the rows before it

	encoded []byte
}

// Rows counts the file's rows.
func (f *Footer) Rows() int64 {
	if len(f.RowGroups) == 0 {
		return 0
	}
	last := f.RowGroups[len(f.RowGroups)-1]
	return last.First + last.Rows
}

// Parse reads a footer from the end of a file, which must have [Length] bytes or more.
func Parse(end []byte, fileSize int64) (*Footer, error) {
	length, err := Length(end, fileSize)
	if err != nil {
		return nil, err
	}
	if length > int64(len(end)) {
		return nil, ErrDamaged
	}
	f := &Footer{file: parseRecord(end[len(end)-int(length) : len(end)-tailBytes]), fileSize: fileSize}
	if f.file.has(8) {
		return nil, ErrEncrypted
	}
	if f.Schema, err = parseSchema(f.file.items(2, maxElements)); err != nil {
		return nil, err
	}
	for _, encoded := range f.file.items(4, maxRowGroups) {
		group := RowGroup{First: f.Rows(), Rows: parseRecord(encoded).integer(3), encoded: encoded}
		if group.Rows < 0 || group.Rows >= 1<<31 {
			return nil, ErrDamaged
		}
		f.RowGroups = append(f.RowGroups, group)
	}
	// This also refuses a file whose row groups were too many to list.
	if len(f.RowGroups) == 0 && f.file.integer(3) != 0 {
		return nil, ErrDamaged
	}
	return f, nil
}

// A Group is a row group whose columns have been found.
type Group struct {
	RowGroup
	schema *Schema
	chunks []chunk // one for each leaf
}

// A chunk is the pages of one leaf in one row group.
type chunk struct {
	offset, length int64
	metadata       record
}

// Group finds the columns of a row group, and checks that they lie in the file.
func (f *Footer) Group(i int) (*Group, error) {
	g := &Group{RowGroup: f.RowGroups[i], schema: f.Schema}
	var total int64
	for _, encoded := range parseRecord(g.encoded).items(1, f.Schema.leaves) {
		column := parseRecord(encoded)
		c := chunk{metadata: column.record(3)}
		c.offset, c.length = c.metadata.integer(9), c.metadata.integer(7)
		// Some writers put a zero for a dictionary that is not there.
		if dictionary := c.metadata.integer(11); dictionary >= int64(len(magic)) && dictionary < c.offset {
			c.offset = dictionary
		}
		inOtherFile := len(column.binary(1)) > 0
		if inOtherFile || c.offset < 0 || c.length < 0 || c.length > f.fileSize-c.offset || c.length > f.fileSize-total {
			return nil, ErrDamaged
		}
		g.chunks, total = append(g.chunks, c), total+c.length
	}
	if len(g.chunks) != f.Schema.leaves {
		return nil, ErrDamaged
	}
	return g, nil
}

// Bytes is the size of a column in the row group.
func (g *Group) Bytes(column int) (size int64) {
	for _, c := range g.chunksOf(column) {
		size += c.length
	}
	return size
}

func (g *Group) chunksOf(column int) []chunk {
	extent := g.schema.extents[column]
	return g.chunks[extent.firstLeaf:extent.endLeaf]
}
