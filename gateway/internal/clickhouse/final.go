package clickhouse

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/plan"
)

// acrossPartitions is the setting that, unless it is 0, has FINAL keep a version in each partition.
const acrossPartitions = "do_not_merge_across_partitions_select_final"

// source is what the statement selects from, and the conditions on it.
//
// A condition that ran before FINAL could drop a row's latest version, and so bring back an older one.
// ClickHouse moves conditions there in several ways: PREWHERE, skip indexes and the pruning of partitions.
// It cannot move one past a LIMIT, so the merged rows come from a subquery with a limit that is never reached.
func (b *release) source() (from string, where []string) {
	t := b.table
	from = t.server.qualified(t.remote)
	if !t.reading.final {
		return from, b.where
	}
	var columns []string
	for _, c := range t.declared {
		columns = append(columns, ident(c.name))
	}
	where = b.where
	if flag := ident(t.reading.flag); t.reading.flag != "" {
		where = append([]string{fmt.Sprintf("(%s = %d)", flag, t.reading.live)}, where...)
		if !slices.Contains(columns, flag) {
			columns = append(columns, flag)
		}
	}
	// With no WHERE at all, version 18.16 fails on a Distributed table that has a local shard.
	merged := "SELECT " + strings.Join(columns, ", ") + " FROM " + from + " FINAL WHERE " + all(b.early...)
	return fmt.Sprintf("(%s LIMIT %d)", merged, int64(math.MaxInt64)), where
}

// narrow also applies, before the merge, the parts of a condition that read only the sorting key.
// They keep or drop all versions of a row together, and let ClickHouse use its index.
func (b *release) narrow(p plan.Predicate, like conditions) {
	if !b.table.reading.final {
		return
	}
	if parts, ok := p.(plan.And); ok {
		for _, part := range parts {
			b.narrow(part, like)
		}
		return
	}
	c := conditions{fields: map[string]field{}, ofGrants: like.ofGrants, fromSQL: like.fromSQL}
	for _, expression := range b.table.reading.key {
		name := unquote(expression)
		// A cell that a grant hides in some rows depends on the columns that the grant reads.
		if f, ok := like.fields[name]; ok && f.null == b.table.fields[name].null {
			c.fields[name] = f
		}
	}
	sql := c.is(p, true, 0)
	if !c.unsure && len(sql) <= maxEarlyBytes-b.earlySize {
		b.early, b.earlySize = append(b.early, sql), b.earlySize+len(sql)
	}
}

// maxEarlyBytes keeps the repeated conditions from taking a statement past the server's limits.
const maxEarlyBytes = 16 << 10
