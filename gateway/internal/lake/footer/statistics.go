package footer

import (
	"math/big"
	"slices"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/lake/prune"
)

// Range gives what the row group's statistics say of a column.
func (g *Group) Range(column int) (r prune.Range) {
	node := g.schema.Columns[column]
	if len(node.Children) > 0 {
		return r
	}
	statistics := g.chunksOf(column)[0].metadata.record(12)
	r.NoNulls, r.OnlyNulls = statistics.integer(3) == 0, statistics.integer(3) == g.Rows
	low, high := statistics.binary(6), statistics.binary(5)
	// The older pair of bounds was found by comparing signed bytes, which is right only for numbers.
	if low == nil && high == nil && (node.physical == physicalInt32 || node.physical == physicalInt64) {
		low, high = statistics.binary(2), statistics.binary(1)
	}
	r.Min, r.Max = node.value(low), node.value(high)
	if node.Type == "TIMESTAMP" && node.scale > 6 { // which may be read to the microsecond
		r.Min, r.Max = r.Min.Plus(-time.Microsecond), r.Max.Plus(time.Microsecond)
	}
	return r
}

// value reads a bound, or gives nil for a type whose bounds are not used.
func (n *Node) value(bound []byte) *prune.Value {
	var units *big.Int
	switch {
	case bound == nil:
		return nil
	case n.Type == "VARCHAR" && n.physical == physicalBytes:
		return prune.Text(string(bound))
	case n.physical == physicalInt32 && len(bound) == 4, n.physical == physicalInt64 && len(bound) == 8:
		reversed := slices.Clone(bound)
		slices.Reverse(reversed)
		units = prune.Signed(reversed)
	case n.physical == physicalFixed && len(bound) <= 16 && strings.HasPrefix(n.Type, "DECIMAL"):
		units = prune.Signed(bound)
	default:
		return nil
	}
	switch {
	case n.Type == "DATE" && n.physical == physicalInt32:
		return prune.Day(units.Int64())
	case slices.Contains([]string{"TINYINT", "SMALLINT", "INTEGER", "BIGINT", "TIMESTAMP"}, n.Type), strings.HasPrefix(n.Type, "DECIMAL"):
		return prune.Scaled(units, n.scale)
	}
	return nil
}
