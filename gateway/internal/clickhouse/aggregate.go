package clickhouse

import (
	"bytes"
	"fmt"
	"math/big"
	"slices"
	"strconv"

	"github.com/postern-sdk/postern/gateway/internal/lower"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/policy"
)

// Aggregate takes the whole of a step, or none of it.
func (b *release) Aggregate(p plan.Aggregate) bool {
	var groups []string
	var outputs []output
	names := slices.Clone(p.GroupBy)
	for _, name := range p.GroupBy {
		f := b.fields[name]
		if f.family == opaque || f.family == float { // ClickHouse groups floats by their bits
			return false
		}
		if f.value, f.uuid = f.shown(), ""; f.null != "" {
			// As an aggregate, so that negating it cannot bare a column that is no key.
			groups, f.null = append(groups, f.null), "max("+f.null+")"
		}
		key := f.value
		if f.family == number {
			// Version 18.16 crashes on a 128-bit key beside a text, and sees through a bare toString.
			key, f.value = "concat("+fill(f.encode, key)+", '')", "min("+key+")"
		}
		groups, outputs = append(groups, key), append(outputs, output{field: f})
	}
	for _, m := range p.Measures {
		f, isClear := b.fields[m.Column]
		o, ok := measure(m.Func, f)
		if !ok || !isClear && m.Column != "" {
			return false
		}
		names, outputs = append(names, m.As), append(outputs, o)
	}

	b.grouped, b.groups, b.fields = true, groups, map[string]field{}
	for i, name := range names {
		b.add(name, outputs[i])
		b.fields[name] = outputs[i].field
		b.shown.Columns = append(b.shown.Columns, policy.Column{Name: name, Clear: plan.And{}})
	}
	return true
}

// over applies an aggregate function to the rows where a condition holds.
func over(function, operand, condition string) string {
	switch {
	case condition == always:
		return function + "(" + operand + ")"
	case operand == "":
		return function + "If(" + condition + ")"
	}
	return function + "If(" + operand + ", " + condition + ")"
}

// measure has DuckDB's type, and is NULL over no values, where ClickHouse gives 0.
func measure(function plan.Func, f field) (o output, ok bool) {
	has := present(f.null)
	count := over("count", "", has)
	if function == plan.Count {
		o.dataType, o.value = whole(integer, "BIGINT", 63, false), count
		return o, true
	}
	o.null = comparison(count, plan.EQ, "0")
	// ClickHouse's sums wrap round in silence.
	summable := (f.family == integer || f.family == number) && f.digits+f.scale <= lower.MaxSummedDigits
	switch {
	case f.family == opaque:
		return o, false
	case f.family == float && (function == plan.Min || function == plan.Max):
		// NaN is DuckDB's greatest value, and to ClickHouse it depends on the order.
		numeric := all(has, "not(isNaN("+f.value+"))")
		numbers := over("count", "", numeric)
		isNaN := map[plan.Func]string{plan.Min: comparison(numbers, plan.EQ, "0"), plan.Max: comparison(numbers, plan.LT, count)}[function]
		o.dataType, o.value = f.dataType, "if("+isNaN+", nan, "+over(string(function), f.value, numeric)+")"
	case function == plan.Min || function == plan.Max:
		o.dataType, o.value = f.dataType, over(string(function), f.value, has)
	case f.family == float:
		if o.dataType, o.value = scalar(float, "DOUBLE"), over("sum", f.value, has); function == plan.Avg {
			o.value = "(" + o.value + " / " + count + ")"
		}
	case !summable:
		return o, false
	case f.family == integer:
		o.dataType, o.value = decimal("HUGEINT", 39, 0), over("sum", "toDecimal128("+f.value+", 0)", has)
	default:
		o.dataType, o.value = decimal(fmt.Sprintf("DECIMAL(38,%d)", f.scale), 38-f.scale, f.scale), over("sum", f.value, has)
	}
	if function == plan.Avg && summable {
		o.value = "concat(" + fill(o.encode, o.value) + ", '/', toString(" + count + "))"
		o.dataType, o.finish = asText(opaque, "DOUBLE"), func(c cell) (cell, error) { return average(c, f.scale) }
	}
	return o, true
}

// average divides an exact sum by a count as DuckDB's avg does: whole units, in
// the 64 bits of a long double. Doubles would be off in the last digit.
func average(fraction cell, scale int) (cell, error) {
	top, bottom, _ := bytes.Cut(fraction, []byte("/"))
	sum, isSum := new(big.Rat).SetString(string(top))
	count, isCount := new(big.Int).SetString(string(bottom), 10)
	if !isSum || !isCount || count.Sign() <= 0 {
		return nil, errCut
	}
	long := func() *big.Float { return new(big.Float).SetPrec(64) }
	units := long().SetRat(sum.Mul(sum, new(big.Rat).SetInt(pow10(scale))))
	mean, _ := long().Quo(units, long().SetInt(count.Mul(count, pow10(scale)))).Float64()
	return strconv.AppendFloat(nil, mean, 'g', -1, 64), nil
}
