package engine

import (
	"slices"
	"unsafe"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/worker"
	"github.com/postern-sdk/postern/gateway/table"
)

// A shape has three parts for each column: its name, its type and its kind.
// So has a batch: a byte for each NULL flag, eight for each number, and the text.
// For a column of text, the numbers say where each cell ends.
//
// Both sides are on one machine, so numbers are in its own byte order, and the host uses them where they lie.
const partsPerColumn = 3

func appendShape(payload []byte, vectors []table.Vector) []byte {
	for _, v := range vectors {
		payload = append(payload, worker.Pack(v.Name, v.Type, string([]byte{byte(v.Kind)}))...)
	}
	return payload
}

func decodeShape(parts []string) (*table.Table, error) {
	var vectors []table.Vector
	for column := range slices.Chunk(parts, partsPerColumn) {
		if len(column) != partsPerColumn || len(column[2]) != 1 || table.Kind(column[2][0]) > table.Nested {
			return nil, worker.ErrCrashed
		}
		vectors = append(vectors, table.Vector{
			Column: table.Column{Name: column[0], Type: column[1]},
			Kind:   table.Kind(column[2][0]),
		})
	}
	return table.New(vectors...)
}

func appendBatch(payload []byte, batch []duck.Cells) []byte {
	for _, c := range batch {
		payload = worker.AppendPart(payload, bytesOf(c.Null))
		payload = worker.AppendPart(payload, bytesOf(c.Ints), bytesOf(c.Floats), bytesOf(c.Ends)) // only one has any
		payload = worker.AppendPart(payload, bytesOf(c.Text))
	}
	return payload
}

func decodeBatch(shape *table.Table, parts []string) (*table.Table, error) {
	vectors := shape.Vectors()
	if len(parts) != partsPerColumn*len(vectors) {
		return nil, worker.ErrCrashed
	}
	for i, column := range vectors {
		nulls, numbers, text := parts[partsPerColumn*i], parts[partsPerColumn*i+1], parts[partsPerColumn*i+2]
		var cells duck.Cells
		if nulls != "" {
			cells.Null = make([]bool, len(nulls))
			for row := range cells.Null {
				cells.Null[row] = nulls[row] != 0
			}
		}
		switch column.Kind {
		case table.Bool, table.Int:
			cells.Ints = valuesIn[int64](numbers)
		case table.Float:
			cells.Floats = valuesIn[float64](numbers)
		default:
			cells.Ends, cells.Text = valuesIn[int64](numbers), valuesIn[byte](text)
		}
		var ok bool
		if vectors[i], ok = cells.Vector(column.Kind); !ok {
			return nil, worker.ErrCrashed
		}
		vectors[i].Column = column.Column
	}
	batch, err := table.New(vectors...)
	if err != nil {
		return nil, worker.ErrCrashed
	}
	return batch, nil
}

func bytesOf[T bool | byte | int64 | float64](values []T) string {
	var one T
	return unsafe.String((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(one)))
}

// valuesIn relies on [worker.AppendPart], which aligns each part.
func valuesIn[T byte | int64 | float64](part string) []T {
	var one T
	count := len(part) / int(unsafe.Sizeof(one))
	if count == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.StringData(part))), count)
}
