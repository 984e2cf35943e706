package scan

import (
	"encoding/binary"
	"math/bits"
	"testing"

	"github.com/RoaringBitmap/roaring/v2/roaring64"
)

// A vector that is accepted must delete just as many rows as it says, and be safe to use.
func FuzzDecodeVector(f *testing.F) {
	runs := roaring64.New()
	runs.AddRange(5, 70_000)
	runs.RunOptimize()
	for _, bitmap := range []*roaring64.Bitmap{roaring64.New(), roaring64.BitmapOf(3, 4, 1<<20), roaring64.BitmapOf(1 << 40), runs} {
		data, _ := bitmap.ToBytes()
		f.Add(append(binary.LittleEndian.AppendUint32(nil, vectorMagic), data...), int64(bitmap.GetCardinality()))
	}
	f.Fuzz(func(t *testing.T, data []byte, rows int64) {
		_, _ = decodeFramedVector(data, rows)
		bitmap, err := decodeVector(data, rows)
		if err != nil || rows == 0 || bitmap.Maximum() > 1<<24 {
			return
		}
		s := slice{opened: &opened{summary: summary{rows: int64(bitmap.Maximum()) + 1}}, deleted: bitmap}
		var set int64
		for _, b := range s.appendDeleted(nil) {
			set += int64(bits.OnesCount8(b))
		}
		if set != rows {
			t.Errorf("%d rows are deleted, of %d", set, rows)
		}
	})
}
