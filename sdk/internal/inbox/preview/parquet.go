package preview

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// readParquet reads a file that Postern wrote. Each member of a struct is a column, and a list's items share a cell.
func readParquet(content io.ReaderAt, size int64) *Table {
	file, err := parquet.OpenFile(content, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil
	}
	var header []string
	var show []func([]byte, parquet.Value) []byte
	for _, path := range file.Schema().Columns() {
		leaf, _ := file.Schema().Lookup(path...)
		inner := slices.DeleteFunc(slices.Clone(path[1:]), func(part string) bool {
			return leaf.MaxRepetitionLevel > 0 && (part == "list" || part == "element" || part == "key_value")
		})
		header, show = append(header, strings.Join(append(path[:1:1], inner...), ".")), append(show, shownAs(leaf.Node.Type()))
	}

	t, cells, rows := newTable(header), make([][]byte, len(header)), make([]parquet.Row, 1) // one row can be large
	reader := parquet.NewReader(file)
	defer reader.Close()
	for err == nil {
		var n int
		n, err = reader.ReadRows(rows)
		for _, row := range rows[:n] {
			for i := range cells {
				cells[i] = cells[i][:0]
			}
			for _, value := range row {
				i := value.Column()
				if len(cells[i]) > maxCellBytes {
					continue
				}
				if value.RepetitionLevel() > 0 {
					cells[i] = append(cells[i], ", "...)
				}
				if !value.IsNull() {
					cells[i] = show[i](cells[i], value)
				}
			}
			if !t.addRow(cells) {
				return t
			}
		}
	}
	t.LacksRows = !errors.Is(err, io.EOF)
	return t
}

func shownAs(t parquet.Type) func([]byte, parquet.Value) []byte {
	var logical any
	if t.LogicalType() != nil {
		logical = t.LogicalType().Value
	}
	return func(text []byte, v parquet.Value) []byte {
		switch logical := logical.(type) {
		case *format.DecimalType:
			return appendDecimal(text, v, int(logical.Scale))
		case *format.DateType:
			if days := v.Int32(); days == math.MaxInt32 || days == -math.MaxInt32 {
				return appendInfinity(text, days < 0)
			}
			return time.Unix(int64(v.Int32())*86400, 0).UTC().AppendFormat(text, time.DateOnly)
		case *format.TimestampType:
			return appendMoment(text, v.Int64(), logical.Unit, "2006-01-02 15:04:05.999999999")
		case *format.TimeType:
			return appendMoment(text, v.Int64(), logical.Unit, "15:04:05.999999999")
		case *format.UUIDType:
			id := v.ByteArray()
			return fmt.Appendf(text, "%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:])
		case *format.IntType:
			if !logical.IsSigned {
				return strconv.AppendUint(text, v.Uint64()&(math.MaxUint64>>(64-logical.BitWidth)), 10)
			}
		case nil:
			if v.Kind() == parquet.ByteArray {
				return base64.StdEncoding.AppendEncode(text, v.ByteArray())
			} else if v.Kind() == parquet.Double {
				return appendFloat(text, v.Double(), 64)
			} else if v.Kind() == parquet.Float {
				return appendFloat(text, float64(v.Float()), 32)
			}
		}
		return append(text, v.String()...)
	}
}

func appendFloat(text []byte, n float64, bits int) []byte {
	if size := math.Abs(n); size >= 1e-6 && size < 1e21 {
		return strconv.AppendFloat(text, n, 'f', -1, bits)
	}
	return strconv.AppendFloat(text, n, 'g', -1, bits)
}

func appendInfinity(text []byte, isNegative bool) []byte {
	if isNegative {
		text = append(text, '-')
	}
	return append(text, "infinity"...)
}

func appendMoment(text []byte, ticks int64, unit format.TimeUnit, layout string) []byte {
	if ticks == math.MaxInt64 || ticks == -math.MaxInt64 {
		return appendInfinity(text, ticks < 0)
	}
	if _, isNanos := unit.Value.(*format.NanoSeconds); isNanos {
		return time.Unix(0, ticks).UTC().AppendFormat(text, layout)
	}
	return time.UnixMicro(ticks).UTC().AppendFormat(text, layout)
}

func appendDecimal(text []byte, v parquet.Value, scale int) []byte {
	units := big.NewInt(v.Int64())
	if v.Kind() == parquet.Int32 {
		units.SetInt64(int64(v.Int32()))
	} else if v.Kind() == parquet.FixedLenByteArray {
		bits := 8 * len(v.ByteArray())
		if units.SetBytes(v.ByteArray()); units.BitLen() == bits { // in two's complement, it is negative
			units.Sub(units, new(big.Int).Lsh(big.NewInt(1), uint(bits)))
		}
	}
	if units.Sign() < 0 {
		text = append(text, '-')
	}
	digits := units.Abs(units).String()
	digits = strings.Repeat("0", max(scale+1-len(digits), 0)) + digits
	if text = append(text, digits[:len(digits)-scale]...); scale == 0 {
		return text
	}
	return append(append(text, '.'), digits[len(digits)-scale:]...)
}
