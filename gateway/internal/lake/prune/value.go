// Package prune tells, from what is known of a column's values in a file or a row
// group, that none of its rows can pass a condition. Where it is not sure, it keeps them.
package prune

import (
	"math/big"
	"regexp"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/lower"
)

// A Value is a text, or else an exact number. A date or a time is its seconds since 1970.
type Value struct {
	number *big.Rat
	text   string
}

// Text returns the value of a text.
func Text(text string) *Value { return &Value{text: text} }

// Scaled returns the value that is so many units of 10^-scale.
func Scaled(units *big.Int, scale int) *Value {
	unit := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)
	return &Value{number: new(big.Rat).SetFrac(units, unit)}
}

// Signed reads a number in two's complement, with its highest byte first.
func Signed(bytes []byte) *big.Int {
	n := new(big.Int).SetBytes(bytes)
	if len(bytes) > 0 && bytes[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(bytes))))
	}
	return n
}

// Day returns the value of a date, from its days since 1970.
func Day(days int64) *Value { return Scaled(big.NewInt(days*24*60*60), 0) }

// Plus returns a time that is later by d. Of nil it gives nil.
func (v *Value) Plus(d time.Duration) *Value {
	if v == nil || v.number == nil {
		return nil
	}
	return &Value{number: new(big.Rat).Add(v.number, big.NewRat(int64(d), int64(time.Second)))}
}

// Units gives a number as a count of units of 1/perOne, if it is a whole one that fits.
func (v *Value) Units(perOne *big.Rat) (int64, bool) {
	if v.number == nil {
		return 0, false
	}
	units := new(big.Rat).Mul(v.number, perOne)
	return units.Num().Int64(), units.IsInt() && units.Num().IsInt64()
}

// HasDigits reports whether a number needs no more than so many digits before its point, and after it.
func (v *Value) HasDigits(whole, scale int) bool {
	one := big.NewInt(1)
	units := new(big.Rat).Quo(v.number, Scaled(one, scale).number)
	return units.IsInt() && len(new(big.Int).Abs(units.Num()).String()) <= whole+scale
}

// AsText gives a text's value back.
func (v *Value) AsText() (string, bool) { return v.text, v.number == nil }

// compare reports false if one is a text and the other is not, or either is nil.
func compare(a, b *Value) (order int, known bool) {
	switch {
	case a == nil || b == nil || (a.number == nil) != (b.number == nil):
		return 0, false
	case a.number == nil:
		return strings.Compare(a.text, b.text), true
	}
	return a.number.Cmp(b.number), true
}

var (
	exactType   = regexp.MustCompile(`^(U?(TINYINT|SMALLINT|INTEGER|BIGINT)|DECIMAL\(\d+,\d+\))$`)
	exactNumber = regexp.MustCompile(`^[-+]?\d{1,80}(\.\d{1,80})?([eE][-+]?\d{1,2})?$`)
	zone        = regexp.MustCompile(`(Z|\+00(:?00)?)$`)
)

// Parse reads a value of a column's type. It gives nil for a text that it is not sure of,
// and for a type that is not pruned by. Floats are not, since writers leave NaN out of their bounds.
func Parse(typ, text string) *Value {
	switch {
	case typ == "VARCHAR":
		return Text(text)
	case typ == "BOOLEAN" && (text == "true" || text == "false"):
		return Text(text) // which sorts as they do
	case exactType.MatchString(typ) && exactNumber.MatchString(text):
		number, _ := new(big.Rat).SetString(text)
		return &Value{number: number}
	case typ == "DATE", typ == "TIMESTAMP", typ == "TIMESTAMP WITH TIME ZONE", typ == "TIMESTAMP_NS":
		inUTC, _ := lower.Operand(typ, text)
		at, isISO := lower.Instant(zone.ReplaceAllString(inUTC, ""))
		// DuckDB would round finer digits than it has.
		if isISO && (at.Nanosecond()%1000 == 0 || typ == "TIMESTAMP_NS") {
			return Scaled(big.NewInt(at.Unix()), 0).Plus(time.Duration(at.Nanosecond()))
		}
	}
	return nil
}
