package iceberg

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/twmb/avro"

	"github.com/postern-sdk/postern/gateway/internal/lake/prune"
	"github.com/postern-sdk/postern/gateway/internal/lake/scan"
	"github.com/postern-sdk/postern/gateway/internal/lake/snapshot"
)

// spell gives a partition value as a text that is the same whichever way its writer typed it.
// One writer marks a day as a date, and another leaves it a plain number.
func spell(value any, node avro.SchemaNode) string {
	switch v := value.(type) {
	case time.Time:
		for _, branch := range append(slices.Clone(node.Branches), node) {
			if branch.LogicalType == "date" {
				return fmt.Sprint(v.Unix() / secondsInDay)
			} else if strings.HasSuffix(branch.LogicalType, "nanos") {
				return fmt.Sprint(v.UnixNano())
			}
		}
		return fmt.Sprint(v.UnixMicro())
	case time.Duration:
		return fmt.Sprint(v.Microseconds())
	case float32:
		return fmt.Sprint(float64(v))
	case [16]byte:
		return fmt.Sprintf("%q", v[:])
	case string, []byte:
		return fmt.Sprintf("%q", v)
	}
	return fmt.Sprint(value)
}

const secondsInDay = 24 * 60 * 60

// describe gives a data file its partition values, and what is known of its columns.
func (s *schema) describe(f *listed, file *scan.File) error {
	for i, t := range f.spec.Fields {
		if t.Transform != "identity" || len(t.sources()) != 1 || s.byID[t.sources()[0]] == nil {
			continue
		}
		column := s.byID[t.sources()[0]]
		if file.Constants == nil {
			file.Constants = map[*scan.Column]*string{}
		}
		if file.Constants[column] = nil; f.values[i] == nil {
			continue
		}
		text, known := constantText(column.Type, f.values[i])
		if !known || !snapshot.IsConstant(column.Type, text) {
			return snapshot.Damaged("the partition value for %q is no %s", column.Name, column.Type)
		}
		file.Constants[column] = &text
	}
	file.Range = func(column *scan.Column) prune.Range {
		if value, isPartition := file.Constants[column]; isPartition {
			return snapshot.RangeOf(column.Type, value)
		}
		return f.rangeOf(s.ids[column], column.Type)
	}
	return nil
}

// constantText writes a partition value as a text that casts to its column's type.
func constantText(typ string, value any) (text string, known bool) {
	switch v := value.(type) {
	case int32:
		return constantText(typ, int64(v))
	case int64:
		switch {
		case typ == "DATE":
			return constantText(typ, time.Unix(v*secondsInDay, 0))
		case typ == "TIME":
			return constantText(typ, time.Duration(v)*time.Microsecond)
		case strings.HasSuffix(typ, "_NS"):
			return constantText(typ, time.Unix(0, v))
		case strings.HasPrefix(typ, "TIMESTAMP"):
			return constantText(typ, time.UnixMicro(v))
		}
		return fmt.Sprint(v), true
	case time.Time:
		if typ == "DATE" {
			return v.UTC().Format(time.DateOnly), true
		}
		return v.UTC().Format("2006-01-02 15:04:05.999999999"), true
	case time.Duration:
		return time.Unix(0, 0).UTC().Add(v).Format("15:04:05.999999"), true
	case float32:
		return constantText(typ, float64(v))
	case float64:
		return strings.Replace(strconv.FormatFloat(v, 'g', -1, 64), "+Inf", "Inf", 1), true
	case *big.Rat:
		scale, isDecimal := snapshot.Scale(typ)
		return v.FloatString(scale), isDecimal
	case [16]byte:
		return constantText(typ, v[:])
	case []byte:
		if typ == "UUID" && len(v) == 16 {
			return fmt.Sprintf("%x-%x-%x-%x-%x", v[:4], v[4:6], v[6:8], v[8:10], v[10:]), true
		} else if scale, isDecimal := snapshot.Scale(typ); isDecimal {
			return avro.RatFromBytes(v, scale).FloatString(scale), true
		}
		return snapshot.BlobText(v), typ == "BLOB"
	case string, bool:
		return fmt.Sprint(v), typ != "BLOB"
	}
	return "", false
}

func (f *listed) rangeOf(id int64, typ string) (r prune.Range) {
	if nulls, counted := lookUp(f.NullCounts, id); counted && !snapshot.IsNested(typ) {
		r.NoNulls, r.OnlyNulls = nulls == 0, nulls == f.Rows
	}
	if low, known := lookUp(f.LowerBounds, id); known {
		r.Min = bound(typ, low)
	}
	if high, known := lookUp(f.UpperBounds, id); known {
		r.Max = bound(typ, high)
	}
	for i, t := range f.spec.Fields {
		var buckets int64
		_, err := fmt.Sscanf(t.Transform, "bucket[%d]", &buckets)
		if own, isNumber := f.values[i].(int32); err == nil && buckets > 0 && isNumber && slices.Equal(t.sources(), []int64{id}) {
			r.Excludes = func(v *prune.Value) bool {
				data := hashed(typ, v)
				return data != nil && int64(murmur3(data)&math.MaxInt32)%buckets != int64(own)
			}
		}
	}
	return r
}

// bound reads one end of a column's range. Its length tells the type that the column had before it was widened.
func bound(typ string, data []byte) *prune.Value {
	if scale, isDecimal := snapshot.Scale(typ); isDecimal && len(data) > 0 && len(data) <= 16 {
		return prune.Scaled(prune.Signed(data), scale)
	}
	if typ == "VARCHAR" {
		return prune.Text(string(data))
	}
	var n int64
	switch len(data) {
	case 4:
		n = int64(int32(binary.LittleEndian.Uint32(data)))
	case 8:
		n = int64(binary.LittleEndian.Uint64(data))
	default:
		return nil
	}
	switch isTime := strings.HasPrefix(typ, "TIMESTAMP"); {
	case typ == "INTEGER", typ == "BIGINT":
		return prune.Scaled(big.NewInt(n), 0)
	case len(data) == 4 && (typ == "DATE" || isTime):
		return prune.Day(n)
	case isTime && strings.HasSuffix(typ, "_NS"):
		return prune.Scaled(big.NewInt(n), 9)
	case isTime:
		return prune.Scaled(big.NewInt(n), 6)
	}
	return nil
}

// hashed gives the bytes by which a value is put in a bucket, or nil for a type that is not pruned so.
func hashed(typ string, v *prune.Value) []byte {
	if text, isText := v.AsText(); isText && typ == "VARCHAR" {
		return append([]byte{}, text...)
	}
	perOne := map[string]*big.Rat{"INTEGER": big.NewRat(1, 1), "BIGINT": big.NewRat(1, 1), "DATE": big.NewRat(1, secondsInDay)}[typ]
	if perOne == nil {
		return nil
	}
	if n, whole := v.Units(perOne); whole {
		return binary.LittleEndian.AppendUint64(nil, uint64(n))
	}
	return nil
}

// murmur3 is the 32-bit hash of that name, with the seed zero.
func murmur3(data []byte) (hash uint32) {
	scramble := func(word uint32) uint32 { return bits.RotateLeft32(word*0xcc9e2d51, 15) * 0x1b873593 }
	length := uint32(len(data))
	for ; len(data) >= 4; data = data[4:] {
		hash = bits.RotateLeft32(hash^scramble(binary.LittleEndian.Uint32(data)), 13)*5 + 0xe6546b64
	}
	var rest [4]byte
	copy(rest[:], data)
	hash ^= scramble(binary.LittleEndian.Uint32(rest[:])) ^ length
	hash = (hash ^ hash>>16) * 0x85ebca6b
	hash = (hash ^ hash>>13) * 0xc2b2ae35
	return hash ^ hash>>16
}
