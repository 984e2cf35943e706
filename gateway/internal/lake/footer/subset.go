package footer

import (
	"encoding/binary"
	"io"
)

// A Subset is the layout of a Parquet file that has only some columns and row groups of another.
//
// It is a whole file with a footer of its own, and has no holes. So what was not fetched cannot
// be read, not even as zeros, whatever a reader chooses to skip.
type Subset struct {
	// Copies says where the bytes come from. Whoever writes the file must make each of them.
	Copies []Copy

	start []byte // up to the first copy
	size  int64  // up to the footer
	end   []byte
}

// A Copy is a range of the original file, and its place in the subset.
type Copy struct{ From, Length, To int64 }

// Subset lays out a file with some columns, by rising place, of some row groups.
// With no columns, it gets one of NULLs, so that its rows can be counted with nothing fetched.
func (f *Footer) Subset(columns []int, groups []*Group) *Subset {
	s := &Subset{start: []byte(magic), size: int64(len(magic))}
	var rowGroups [][]byte
	var rows int64
	for _, g := range groups {
		var chunks [][]byte
		before := s.size
		for _, column := range columns {
			for _, c := range g.chunksOf(column) {
				chunks = append(chunks, s.add(c))
			}
		}
		if len(columns) == 0 {
			chunks = append(chunks, s.addNulls(g.Rows))
		}
		rowGroups = append(rowGroups, record{listField(1, kindStruct, chunks...), i64(2, s.size-before), i64(3, g.Rows)}.encode())
		rows += g.Rows
	}

	root := parseRecord(f.Schema.elements[0]).with(i32(5, int64(max(len(columns), 1))))
	elements, orders := [][]byte{root.encode()}, [][]byte{}
	allOrders := f.file.items(7, f.Schema.leaves)
	for _, column := range columns {
		e := f.Schema.extents[column]
		elements = append(elements, f.Schema.elements[e.firstElement:e.endElement]...)
		if len(allOrders) == f.Schema.leaves {
			orders = append(orders, allOrders[e.firstLeaf:e.endLeaf]...)
		}
	}
	if len(columns) == 0 {
		const optional = 1
		elements = append(elements, record{i32(1, physicalInt32), i32(3, optional), {4, kindBinary, encodeText(nullColumn)}}.encode())
	}
	// The version, the writer's own entries and its name stay. Some readers go by that name to allow for its faults.
	file := f.file.only(1, 5, 6).with(listField(2, kindStruct, elements...), i64(3, rows), listField(4, kindStruct, rowGroups...))
	if len(orders) > 0 {
		file = file.with(listField(7, kindStruct, orders...))
	}
	s.end = file.encode()
	s.end = append(binary.LittleEndian.AppendUint32(s.end, uint32(len(s.end))), magic...)
	return s
}

// add gives a chunk its place, and returns its entry for the new footer.
// That leaves out its Bloom filter and its indexes, which lie elsewhere in the original.
func (s *Subset) add(c chunk) []byte {
	to := s.size
	s.Copies, s.size = append(s.Copies, Copy{From: c.offset, Length: c.length, To: to}), to+c.length
	dataPages := c.metadata.integer(9)
	metadata := c.metadata.only(1, 2, 3, 4, 5, 6, 7, 12, 13).with(i64(9, to+dataPages-c.offset))
	if c.offset < dataPages {
		metadata = metadata.with(i64(11, to))
	}
	return record{i64(2, to), structField(3, metadata)}.encode()
}

const nullColumn = "nothing"

// addNulls writes a chunk of one page, which says in a single run that every value is absent.
func (s *Subset) addNulls(rows int64) []byte {
	const plain, runLength, dataPage, uncompressed = 0, 3, 0, 0
	run := append(binary.AppendUvarint(nil, uint64(rows)<<1), 0)
	page := append(binary.LittleEndian.AppendUint32(nil, uint32(len(run))), run...)
	header := record{
		i32(1, dataPage), i32(2, int64(len(page))), i32(3, int64(len(page))),
		structField(5, record{i32(1, rows), i32(2, plain), i32(3, runLength), i32(4, runLength)}),
	}.encode()
	to, length := s.size, int64(len(header)+len(page))
	s.start, s.size = append(append(s.start, header...), page...), to+length
	metadata := record{
		i32(1, physicalInt32), listField(2, kindI32, i32(0, plain).bytes), listField(3, kindBinary, encodeText(nullColumn)),
		i32(4, uncompressed), i64(5, rows), i64(6, length), i64(7, length), i64(9, to),
	}
	return record{i64(2, to), structField(3, metadata)}.encode()
}

// Finish writes all but the copies. Call it last: until then, the file is no Parquet file.
func (s *Subset) Finish(file io.WriterAt) error {
	if _, err := file.WriteAt(s.start, 0); err != nil {
		return err
	}
	_, err := file.WriteAt(s.end, s.size)
	return err
}
