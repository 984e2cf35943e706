package footer

import (
	"bytes"
	"encoding/binary"
	"testing"

	"github.com/parquet-go/parquet-go"
)

type buffer []byte

func (b *buffer) WriteAt(p []byte, offset int64) (int, error) {
	*b = append(*b, make([]byte, max(0, int(offset)+len(p)-len(*b)))...)
	return copy((*b)[offset:], p), nil
}

type row struct {
	ID   int64            `parquet:"id,id(7)"`
	Name string           `parquet:"name,dict"`
	Tags []string         `parquet:"tags,list"`
	More map[string]int32 `parquet:"more"`
}

// sample is written by another implementation, with two rows in each row group.
func sample(t testing.TB) []byte {
	var file bytes.Buffer
	rows := []row{{1, "a", []string{"x"}, nil}, {2, "b", nil, nil}, {3, "c", []string{"y", "z"}, map[string]int32{"k": 1}}}
	bloom := parquet.BloomFilters(parquet.SplitBlockFilter(10, "name"))
	if err := parquet.Write(&file, rows, parquet.MaxRowsPerRowGroup(2), bloom); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func subsetOf(file []byte, f *Footer, columns []int, groups []*Group) []byte {
	var out buffer
	subset := f.Subset(columns, groups)
	for _, c := range subset.Copies {
		_, _ = out.WriteAt(file[c.From:][:c.Length], c.To)
	}
	_ = subset.Finish(&out)
	return out
}

func TestASubsetIsAWholeFile(t *testing.T) {
	file := sample(t)
	f, err := Parse(file, int64(len(file)))
	if err != nil {
		t.Fatal(err)
	}
	if c := f.Schema.Columns; c[0].ID != 7 || c[1].Type != "VARCHAR" || c[2].Type != List || c[3].Type != Map || f.Rows() != 3 {
		t.Errorf("%+v %+v %+v %+v", c[0], c[1], c[2], c[3])
	}
	last, _ := f.Group(1)
	subset := subsetOf(file, f, []int{1, 2}, []*Group{last})
	rows, err := parquet.Read[row](bytes.NewReader(subset), int64(len(subset)))
	if err != nil || len(rows) != 1 || rows[0].ID != 0 || rows[0].Name != "c" || len(rows[0].Tags) != 2 {
		t.Error(rows, err)
	}
}

// The forms that older writers use for a list, as Parquet's LogicalTypes.md gives them.
func TestOlderLists(t *testing.T) {
	const optional, repeated, list = 1, 2, 3
	element := func(name string, repetition, children int64, more ...field) []byte {
		return record{i32(3, repetition), {4, kindBinary, encodeText(name)}, i32(5, children)}.with(more...).encode()
	}
	root, outer, leaf := element("root", 0, 1), element("l", optional, 1, i32(6, list)), element("x", optional, 0, i32(1, physicalInt32))
	for want, schemas := range map[string][][][]byte{
		"INTEGER": {
			{root, outer, element("bag", repeated, 1), leaf},
			{root, outer, element("x", repeated, 0, i32(1, physicalInt32))},
			{root, element("l", repeated, 0, i32(1, physicalInt32))},
		},
		Struct: {
			{root, outer, element("array", repeated, 1), leaf},
			{root, outer, element("l_tuple", repeated, 1), leaf},
			{root, outer, element("pair", repeated, 2), leaf, leaf},
		},
	} {
		for i, elements := range schemas {
			if s, err := parseSchema(elements); err != nil || s.Columns[0].Type != List || s.Columns[0].Children[0].Type != want {
				t.Errorf("form %d of a list of %s: %v", i, want, err)
			}
		}
	}
}

// No footer may make this package panic, or ask for bytes that the file does not have.
func FuzzParse(f *testing.F) {
	file := sample(f)
	start := len(file) - tailBytes - int(binary.LittleEndian.Uint32(file[len(file)-tailBytes:]))
	f.Add(file[start : len(file)-tailBytes])
	f.Add([]byte("\x29\xfc\xff\xff\xff\xff\x0f"))
	f.Add(bytes.Repeat([]byte{0x1c}, 1000))
	f.Fuzz(func(t *testing.T, encoded []byte) {
		whole := append(binary.LittleEndian.AppendUint32(append(file[:start:start], encoded...), uint32(len(encoded))), magic...)
		parsed, err := Parse(whole, int64(len(whole)))
		for i := 0; err == nil && i < len(parsed.RowGroups); i++ {
			group, err := parsed.Group(i)
			for column := 0; err == nil && column < len(parsed.Schema.Columns); column++ {
				group.Range(column)
				subset := subsetOf(whole, parsed, []int{column}, []*Group{group})
				if again, err := Parse(subset, int64(len(subset))); err == nil && again.Rows() != group.Rows {
					t.Errorf("the subset has %d rows of %d", again.Rows(), group.Rows)
				}
			}
		}
	})
}
