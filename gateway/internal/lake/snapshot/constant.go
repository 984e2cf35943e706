package snapshot

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/postern-sdk/postern/gateway/internal/lake/prune"
	"github.com/postern-sdk/postern/gateway/internal/lower"
)

var timeOfDay = regexp.MustCompile(`^([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?$`)

// IsConstant reports whether a text surely casts to a type. One that did not would silently be NULL.
func IsConstant(typ, text string) bool {
	switch typ {
	case "VARCHAR", "BLOB":
		return utf8.ValidString(text)
	case "FLOAT", "DOUBLE":
		_, err := strconv.ParseFloat(text, 64)
		return err == nil && !strings.ContainsAny(text, "xX_")
	case "UUID":
		return lower.CanonicalUUID.MatchString(text)
	case "TIME":
		return timeOfDay.MatchString(text)
	case "TIMESTAMPTZ_NS":
		typ = "TIMESTAMP_NS"
	}
	if bits := map[string]int{"TINYINT": 8, "SMALLINT": 16, "INTEGER": 32, "BIGINT": 64}[typ]; bits > 0 {
		_, err := strconv.ParseInt(text, 10, bits)
		return err == nil
	}
	value := prune.Parse(typ, text)
	if whole, scale, isDecimal := digitsOf(typ); isDecimal && value != nil {
		return value.HasDigits(whole, scale)
	}
	return value != nil
}

// RangeOf is the range of a file whose rows all have one value, which may be nil for NULL.
func RangeOf(typ string, constant *string) prune.Range {
	if constant == nil {
		return prune.Only(nil, true)
	}
	return prune.Only(prune.Parse(typ, *constant), false)
}

// BlobText writes bytes as a text that casts to a BLOB.
func BlobText(data []byte) string {
	var text strings.Builder
	for _, b := range data {
		fmt.Fprintf(&text, `\x%02x`, b)
	}
	return text.String()
}
