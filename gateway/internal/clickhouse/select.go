package clickhouse

import (
	"fmt"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lower"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/gateway/table"
)

// The most of a caller's conditions that is sent. The rest is left to DuckDB,
// as ClickHouse refuses a statement that is too long or too deep.
const (
	maxConditionBytes = 100 << 10
	maxConditionDepth = 24
)

// errRowFilter means that the policy has a condition which ClickHouse cannot be
// given. Applying it here instead would let hidden rows count towards a limit.
var errRowFilter = &fault.Error{
	Reason: fault.BadGrant,
	Cause: "a condition in its grants has a value that ClickHouse cannot be given: " +
		"write dates as 2024-01-31, times as 2024-01-31 09:30:00, and UUIDs with hyphens",
	Hint: "the operator can see the grants with `postern explain`",
}

// An output is one column of the answer.
type output struct {
	field
	// masked says that the gateway has yet to mask it, so its length is a secret.
	masked bool
	// finish, if set, computes the cell from what ClickHouse sent.
	finish func(cell) (cell, error)
}

// A release is one statement for ClickHouse, and the way to read its answer.
type release struct {
	table   *schema
	request source.Request

	fields    map[string]field // what a step may read: never a masked or hidden column
	where     []string
	early     []string // those of where that may also run before FINAL
	earlySize int
	grouped   bool
	groups    []string
	having    []string
	order     []string
	limit     int
	size      int // of the caller's conditions

	outputs []output
	columns []table.Column // of the answer
	shown   policy.View    // what may be shown of the answer
}

func (t *schema) newRelease(request source.Request) (source.Release, error) {
	b := &release{table: t, request: request, fields: map[string]field{}, limit: -1}
	grants := conditions{fields: t.fields, ofGrants: true}
	if request.View.Rows != nil {
		b.where = []string{grants.is(request.View.Rows, true, 0)}
		b.narrow(request.View.Rows, grants)
	}
	for _, column := range request.View.Columns {
		if f := t.covered(&grants, column); column.Masked == nil {
			b.fields[column.Name] = f
		}
	}
	if grants.unsure {
		return nil, errRowFilter
	}
	return b, nil
}

// covered is a column with NULL wherever no grant gives it, clear or masked.
func (t *schema) covered(grants *conditions, column policy.Column) field {
	f := t.fields[column.Name]
	var either []string
	for _, p := range []plan.Predicate{column.Clear, column.Masked} {
		if p != nil {
			either = append(either, grants.is(p, true, 0))
		}
	}
	if !slices.Contains(either, always) {
		f.null = some(f.null, not(some(either...)))
	}
	return f
}

// Filter takes a condition on the rows, or after Aggregate on the groups.
func (b *release) Filter(p plan.Predicate) bool {
	c := conditions{fields: b.fields, fromSQL: b.request.FromSQL}
	sql := c.is(p, true, 0)
	if c.unsure || c.depth > maxConditionDepth || b.size+len(sql) > maxConditionBytes {
		return false
	}
	b.size += len(sql)
	if b.grouped {
		b.having = append(b.having, sql)
	} else {
		b.where = append(b.where, sql)
		b.narrow(p, c)
	}
	return true
}

// Top takes an order and a limit.
func (b *release) Top(keys []plan.SortKey, rows int) bool {
	// Where keys tie, the stored order would decide which rows are kept.
	if b.request.HiddenOrder && rows > 0 {
		keys = slices.Clone(keys)
		for _, column := range b.fetched() {
			keys = append(keys, plan.SortKey{Column: column.Name})
		}
	}
	order, ok := b.sort(keys)
	if ok {
		b.order, b.limit = order, rows
	}
	return ok
}

func (b *release) fetched() []policy.Column {
	if b.grouped {
		return b.shown.Columns
	}
	return slices.DeleteFunc(slices.Clone(b.request.View.Columns), func(c policy.Column) bool { return !b.request.Reads(c.Name) })
}

// Finish leaves DuckDB to mask the answer, and to put it in order.
func (b *release) Finish() source.Rows {
	local := b.request
	if b.grouped {
		local.Reads = func(string) bool { return true }
	} else {
		b.project()
	}
	local.View = b.shown
	return source.Rows{Remote: b.statement(), Fetch: b.fetch, From: b.from, Selection: lower.NewSelection(local, b.columns)}
}

// sort puts NULLs last and NaN above every number.
func (b *release) sort(keys []plan.SortKey) (order []string, ok bool) {
	for _, key := range keys {
		f, direction := b.fields[key.Column], ""
		if f.family == opaque {
			return nil, false
		}
		if key.Descending {
			direction = " DESC"
		}
		if f.null != "" {
			order = append(order, f.null)
		}
		if f.family == float {
			order = append(order, "isNaN("+f.shown()+")"+direction)
		}
		order = append(order, f.shown()+direction)
	}
	return order, true
}

func (b *release) add(name string, o output) {
	b.outputs, b.columns = append(b.outputs, o), append(b.columns, table.Column{Name: name, Type: o.duck})
}

// project fetches cells that are clear, and those that the gateway will mask.
// The columns that decide between the two stay where they are.
func (b *release) project() {
	grants := conditions{fields: b.table.fields, ofGrants: true}
	for _, column := range b.fetched() {
		b.add(column.Name, output{field: b.table.covered(&grants, column), masked: column.Masked != nil})
		shown := policy.Column{Name: column.Name, Clear: plan.And{}}
		if column.Masked != nil {
			shown = policy.Column{Name: column.Name, Masked: plan.And{}, Mask: column.Mask}
		}
		if column.Masked != nil && column.Clear != nil {
			flag := b.unusedName()
			b.add(flag, output{field: field{dataType: scalar(boolean, "BOOLEAN"), value: "toUInt8(" + grants.is(column.Clear, true, 0) + ")"}})
			shown.Clear = plan.IsTrue{Column: flag}
		}
		b.shown.Columns = append(b.shown.Columns, shown)
	}
	if len(b.outputs) == 0 { // the rows are only counted, but a view needs a column
		name := b.request.View.Columns[0].Name
		b.add(name, output{field: field{dataType: scalar(boolean, "BOOLEAN"), value: always}})
		b.shown.Columns = []policy.Column{{Name: name, Clear: plan.And{}}}
	}
}

func (b *release) unusedName() string {
	name := fmt.Sprint("clear ", len(b.outputs))
	for slices.ContainsFunc(b.request.View.Columns, func(c policy.Column) bool { return ascii.Fold(c.Name) == name }) {
		name += "_"
	}
	return name
}

// statement is empty if the plan needs no row.
func (b *release) statement() string {
	if b.limit == 0 {
		return ""
	}
	cells := make([]string, len(b.outputs))
	for i, o := range b.outputs {
		cells[i] = o.cell()
	}
	from, filters := b.source()
	sql := "SELECT " + strings.Join(cells, ", ") + " FROM " + from
	if where := all(filters...); where != always {
		sql += " WHERE " + where
	}
	if len(b.groups) > 0 {
		sql += " GROUP BY " + strings.Join(b.groups, ", ")
	}
	if having := all(b.having...); having != always {
		sql += " HAVING " + having
	}
	if len(b.order) > 0 {
		sql += " ORDER BY " + strings.Join(b.order, ", ")
	}
	if b.limit > 0 {
		sql += fmt.Sprint(" LIMIT ", b.limit)
	}
	return sql
}
