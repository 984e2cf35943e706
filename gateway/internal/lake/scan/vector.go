package scan

import (
	"bytes"
	"context"
	"encoding/binary"
	"hash/crc32"
	"io"
	"os"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

const (
	vectorMagic    = 1681511377
	maxVectorBytes = 64 << 20
)

var errVector = Refusal("has a deletion vector that is damaged: copy the whole table again", "")

func (x *reading) readVector(ctx context.Context, v Vector) (*roaring.Bitmap, error) {
	if v.Inline != nil {
		return decodeVector(v.Inline, v.Rows)
	}
	if v.Offset < 0 || v.Length < 8 || v.Length > maxVectorBytes {
		return nil, Explain(v.File.Name, errVector)
	}
	framed, err := x.readRange(ctx, v.File, v.Offset, v.Length)
	if err != nil {
		return nil, Explain(v.File.Name, err)
	}
	bitmap, err := decodeFramedVector(framed, v.Rows)
	return bitmap, Explain(v.File.Name, err)
}

// decodeFramedVector checks the length that comes before a bitmap, and the checksum after it.
func decodeFramedVector(framed []byte, rows int64) (*roaring.Bitmap, error) {
	if len(framed) < 8 {
		return nil, errVector
	}
	length, data, sum := binary.BigEndian.Uint32(framed), framed[4:len(framed)-4], binary.BigEndian.Uint32(framed[len(framed)-4:])
	if int64(length) != int64(len(data)) || sum != crc32.ChecksumIEEE(data) {
		return nil, errVector
	}
	return decodeVector(data, rows)
}

// decodeVector reads a magic number and then a 64-bit Roaring bitmap. That is a count of
// 32-bit bitmaps, each after the high half of its positions. No file has rows enough for a second.
func decodeVector(data []byte, rows int64) (*roaring.Bitmap, error) {
	in, bitmap := bytes.NewReader(data), roaring.New()
	var header struct {
		Magic   uint32
		Bitmaps uint64
	}
	if binary.Read(in, binary.LittleEndian, &header) != nil || header.Magic != vectorMagic || header.Bitmaps > 1 {
		return nil, errVector
	}
	if header.Bitmaps == 1 {
		var high uint32
		if binary.Read(in, binary.LittleEndian, &high) != nil || high != 0 {
			return nil, errVector
		}
		if _, err := bitmap.ReadFrom(in); err != nil || !isInOrder(bitmap) {
			return nil, errVector
		}
	}
	if int64(bitmap.GetCardinality()) != rows {
		return nil, errVector
	}
	return bitmap, nil
}

// isInOrder reports whether a bitmap can be searched. The library's own check also refuses one
// that could have been smaller, which is no fault.
func isInOrder(bitmap *roaring.Bitmap) bool {
	defer func() { _ = recover() }() // The iterator panics on a list of no runs, and the result is then false.
	if bitmap.GetCardinality() > maxRowsWithDeletes {
		return false
	}
	last, count := int64(-1), uint64(0)
	for positions := bitmap.Iterator(); positions.HasNext(); count++ {
		next := int64(positions.Next())
		if next <= last {
			return false
		}
		last = next
	}
	return count == bitmap.GetCardinality()
}

// readRange reads some bytes of a file that is not Parquet.
func (x *reading) readRange(ctx context.Context, f *File, offset, length int64) ([]byte, error) {
	listing, err := x.find(ctx, x.table.Folder, []*File{f})
	if err != nil {
		return nil, err
	}
	found := listing.Files[0]
	if found.Size >= 0 && length > found.Size-offset {
		return nil, errVector
	}
	data := make([]byte, length)
	if x.objects != nil {
		key := cache.KeyOf("range", x.root, found, f.Tag, offset, length)
		if x.parts.Load(key, &data) {
			return data, nil
		}
		if err = x.fetchInto(ctx, &found, data, offset); err == nil {
			x.parts.Save(key, data)
		}
		return data, err
	}
	file, err := os.Open(found.Path)
	if err == nil {
		defer file.Close()
		_, err = io.ReadFull(io.NewSectionReader(file, offset, length), data)
	}
	if listing.Disturbed() {
		return nil, store.ErrChanged
	} else if err != nil {
		return nil, store.Unreadable(f.Name, err)
	}
	return data, nil
}
