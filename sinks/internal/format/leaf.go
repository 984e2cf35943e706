package format

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"

	"github.com/postern-sdk/postern/gateway/table"
)

// A leaf is a type with no other inside it.
type leaf struct {
	node parquet.Node
	kind table.Kind
	// convert reads a value's text, and reports whether the type holds it exactly.
	convert func(text string) (_ parquet.Value, fits bool)
}

// leafOf makes text of each type that Parquet lacks, such as INTERVAL.
func leafOf(name string) leaf {
	if bits, ok := integerBits[strings.TrimPrefix(name, "U")]; ok {
		return integerLeaf(bits, strings.HasPrefix(name, "U"))
	}
	var precision, scale int
	if _, err := fmt.Sscanf(name, "DECIMAL(%d,%d)", &precision, &scale); err == nil {
		if 0 <= scale && scale <= precision && 1 <= precision && precision <= maxPrecision {
			return decimalLeaf(precision, scale)
		}
	}
	switch name {
	case "HUGEINT", "UHUGEINT":
		return decimalLeaf(maxPrecision, 0)
	case "BOOLEAN":
		return leaf{parquet.Leaf(parquet.BooleanType), table.Bool, convertBoolean}
	case "FLOAT":
		return leaf{parquet.Leaf(parquet.FloatType), table.Float, convertFloat}
	case "DOUBLE":
		return leaf{parquet.Leaf(parquet.DoubleType), table.Float, convertDouble}
	case "DATE":
		return leaf{parquet.Date(), table.Temporal, convertDate}
	case "TIME":
		return clockLeaf(parquet.Microsecond)
	case "TIME_NS":
		return clockLeaf(parquet.Nanosecond)
	case "TIMESTAMP", "TIMESTAMP_S", "TIMESTAMP_MS", "TIMESTAMP WITH TIME ZONE":
		return timestampLeaf(parquet.Microsecond, strings.HasSuffix(name, "ZONE"))
	case "TIMESTAMP_NS", "TIMESTAMPTZ_NS":
		return timestampLeaf(parquet.Nanosecond, strings.Contains(name, "TZ"))
	case "UUID":
		return leaf{parquet.UUID(), table.Text, convertUUID}
	case "BLOB":
		return leaf{parquet.Leaf(parquet.ByteArrayType), table.Blob, convertBlob}
	case "JSON":
		return leaf{parquet.JSON(), table.Text, func(text string) (parquet.Value, bool) {
			return parquet.ByteArrayValue([]byte(text)), json.Valid([]byte(text))
		}}
	case mixedType, "BIGNUM":
		return leaf{parquet.String(), table.Nested, func(encoded string) (parquet.Value, bool) {
			return parquet.ByteArrayValue([]byte(unquoted(encoded))), true
		}}
	}
	return textLeaf(parquet.String())
}

func textLeaf(node parquet.Node) leaf {
	return leaf{node, table.Text, func(text string) (parquet.Value, bool) { return parquet.ByteArrayValue([]byte(text)), true }}
}

// takes reports whether JSON of this sort can be a value of the leaf, so that "1" is no integer and 1 is no text.
func (l leaf) takes(encoded string) bool {
	const longestBare = len(`"123456789012345"`)
	switch isString := encoded[0] == '"'; l.kind {
	case table.Int, table.Decimal:
		return !isString || len(encoded) > longestBare
	case table.Float:
		return !isString || encoded == `"NaN"` || strings.HasSuffix(encoded, `Infinity"`)
	case table.Bool:
		return !isString
	case table.Nested:
		return true
	default:
		return isString
	}
}

// textOf returns what convert reads, for a value that is given as JSON.
func (l leaf) textOf(encoded string) string {
	if l.kind == table.Nested {
		return encoded
	}
	return unquoted(encoded)
}

var integerBits = map[string]int{"TINYINT": 8, "SMALLINT": 16, "INTEGER": 32, "BIGINT": 64}

func integerLeaf(bits int, unsigned bool) leaf {
	l := leaf{node: parquet.Int(bits), kind: table.Int}
	if unsigned {
		if l.node = parquet.Uint(bits); bits == 64 {
			l.kind = table.Decimal
		}
	}
	l.convert = func(text string) (parquet.Value, bool) {
		n, err := strconv.ParseInt(text, 10, bits)
		if unsigned {
			var u uint64
			u, err = strconv.ParseUint(text, 10, bits)
			n = int64(u)
		}
		if bits < 64 {
			return parquet.Int32Value(int32(n)), err == nil
		}
		return parquet.Int64Value(n), err == nil
	}
	return l
}

const maxPrecision, int64Precision, int32Precision = 38, 18, 9

func decimalLeaf(precision, scale int) leaf {
	stored := parquet.FixedLenByteArrayType(16)
	if precision <= int32Precision {
		stored = parquet.Int32Type
	} else if precision <= int64Precision {
		stored = parquet.Int64Type
	}
	return leaf{parquet.Decimal(scale, precision, stored), table.Decimal, func(text string) (parquet.Value, bool) {
		whole, fraction, _ := strings.Cut(text, ".")
		fraction = strings.TrimRight(fraction, "0")
		if len(fraction) > scale || len(strings.TrimLeft(whole, "-0")) > precision-scale {
			return parquet.Value{}, false
		}
		units := whole + fraction + strings.Repeat("0", scale-len(fraction))
		if precision <= int64Precision {
			n, err := strconv.ParseInt(units, 10, 64)
			if precision <= int32Precision {
				return parquet.Int32Value(int32(n)), err == nil
			}
			return parquet.Int64Value(n), err == nil
		}
		n, ok := new(big.Int).SetString(units, 10)
		if !ok {
			return parquet.Value{}, false
		}
		twosComplement := n.Mod(n, new(big.Int).Lsh(big.NewInt(1), 128))
		return parquet.FixedLenByteArrayValue(twosComplement.FillBytes(make([]byte, 16))), true
	}}
}

func convertBoolean(text string) (parquet.Value, bool) {
	return parquet.BooleanValue(text == "true"), text == "true" || text == "false"
}

func convertFloat(text string) (parquet.Value, bool) {
	n, err := strconv.ParseFloat(text, 32)
	return parquet.FloatValue(float32(n)), err == nil
}

func convertDouble(text string) (parquet.Value, bool) {
	n, err := strconv.ParseFloat(text, 64)
	return parquet.DoubleValue(n), err == nil
}

// infinitySign is for a date that is infinite, which DuckDB stores as the largest number, or its negative.
var infinitySign = map[string]int64{"infinity": 1, "-infinity": -1}

func convertDate(text string) (parquet.Value, bool) {
	if sign, ok := infinitySign[text]; ok {
		return parquet.Int32Value(int32(sign) * math.MaxInt32), true
	}
	t, ok := parseMoment(text)
	days := t.Unix() / 86400
	return parquet.Int32Value(int32(days)), ok && !strings.Contains(text, "T") && days == int64(int32(days))
}

func clockLeaf(unit parquet.TimeUnit) leaf {
	return leaf{parquet.TimeAdjusted(unit, false), table.Temporal, func(text string) (parquet.Value, bool) {
		clock, ok := parseClock(text)
		return parquet.Int64Value(int64(clock / unit.Duration())), ok
	}}
}

func timestampLeaf(unit parquet.TimeUnit, isInstant bool) leaf {
	perSecond := int64(time.Second / unit.Duration())
	return leaf{parquet.TimestampAdjusted(unit, isInstant), table.Temporal, func(text string) (parquet.Value, bool) {
		if sign, ok := infinitySign[text]; ok {
			return parquet.Int64Value(sign * math.MaxInt64), true
		}
		t, ok := parseMoment(text)
		ok = ok && strings.Contains(text, "T") && strings.HasSuffix(text, "Z") == isInstant && t.Nanosecond()%int(unit.Duration()) == 0
		ticks := t.Unix()*perSecond + int64(t.Nanosecond())/int64(unit.Duration())
		return parquet.Int64Value(ticks), ok && max(t.Unix(), -t.Unix()) < math.MaxInt64/perSecond
	}}
}

func convertUUID(text string) (parquet.Value, bool) {
	bytes, err := hex.DecodeString(strings.ReplaceAll(text, "-", ""))
	return parquet.FixedLenByteArrayValue(bytes), err == nil && len(bytes) == 16
}

func convertBlob(text string) (parquet.Value, bool) {
	bytes, err := base64.StdEncoding.DecodeString(text)
	return parquet.ByteArrayValue(bytes), err == nil
}
