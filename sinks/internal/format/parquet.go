package format

import (
	"io"

	"github.com/parquet-go/parquet-go"

	"github.com/postern-sdk/postern/gateway/table"
)

// A row group is held in memory until it has so many rows, or about so many bytes.
const rowGroupRows, rowGroupBytes = 1 << 17, 64 << 20

func writeParquet(w io.Writer, stream *table.Stream) error {
	columns := stream.Columns()
	if len(columns) == 0 {
		return errNoColumns
	}
	root := &valueType{}
	for _, vector := range stream.Shape().Vectors() {
		root.labels, root.children = append(root.labels, vector.Name), append(root.children, typeOf(&vector))
	}
	var s shredder
	if s.number(root, 0); len(s.leaves) > maxSheetColumns {
		return errTooManyColumns
	} else if s.pathBytes > maxPathBytes {
		return errNamesTooLong
	}
	file := parquet.NewWriter(w, parquet.NewSchema("table", root.group()),
		parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(rowGroupRows),
		// Each column has a buffer of its own.
		parquet.PageBufferSize(min(256<<10, rowGroupBytes/len(s.leaves))),
		parquet.KeyValueMetadata("postern", Mark))

	held, rows := 0, make([]parquet.Row, 1)
	for batch, err := range stream.Batches() {
		if err != nil {
			return err
		}
		for row := range batch.Len() {
			if rows[0], err = s.row(rows[0][:0], root, batch.Vectors(), row); err != nil {
				return err
			}
			if _, err := file.WriteRows(rows); err != nil {
				return err
			}
			if held += s.bytes; held > rowGroupBytes {
				if held, err = 0, file.Flush(); err != nil {
					return err
				}
			}
		}
	}
	return file.Close()
}
