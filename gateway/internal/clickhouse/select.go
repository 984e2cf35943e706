package clickhouse

import (
	"fmt"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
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

// ErrRowFilter means that the policy has a condition which ClickHouse cannot be
// given. Applying it here instead would let hidden rows count towards a limit.
var ErrRowFilter = &Error{"a condition in its grants has a value that ClickHouse cannot be given: write dates as 2024-01-31, times as 2024-01-31 09:30:00, and UUIDs with hyphens"}

// A Select is one statement for ClickHouse, and the way to read its answer.
type Select struct {
	// SQL is empty if the plan needs no row.
	SQL string
	// Grouped says that the answer is that of the plan's first Aggregate. If not,
	// it is rows of the table. Either way the steps above must still be run on
	// it: it holds all that they keep, in no order, and may hold more.
	Grouped bool
	// Columns describes the staged answer, and View what may be shown of it.
	Columns []table.Column
	View    policy.View

	table   *Table
	outputs []output
}

// An output is one column of the answer.
type output struct {
	field
	// masked says that the gateway has yet to mask it, so its length is a secret.
	masked bool
	// finish, if set, computes the cell from what ClickHouse sent.
	finish func(cell) (cell, error)
}

// A builder takes a plan's steps for as long as it is sure of them.
type builder struct {
	Select
	view    policy.View
	fromSQL bool

	fields  map[string]field // what a step may read: never a masked or hidden column
	where   []string
	groups  []string
	having  []string
	order   []string
	limit   int
	size    int
	sorted  bool // order is that of the last Sort
	partial bool // a condition was left to DuckDB
	stopped bool
}

func (t *Table) newBuilder(view policy.View, fromSQL bool) (*builder, error) {
	b := &builder{Select: Select{table: t}, view: view, fromSQL: fromSQL, fields: map[string]field{}, limit: -1, sorted: true}
	grants := conditions{fields: t.fields}
	if view.Rows != nil {
		b.where = []string{grants.is(view.Rows, true, 0)}
	}
	for _, column := range view.Columns {
		if f := t.covered(&grants, column); column.Masked == nil {
			b.fields[column.Name] = f
		}
	}
	if grants.unsure {
		return nil, ErrRowFilter
	}
	return b, nil
}

// covered is a column with NULL wherever no grant gives it, clear or masked.
func (t *Table) covered(grants *conditions, column policy.Column) field {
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

// Accepts returns a test of whether ClickHouse can be given a condition from
// the caller's SQL.
func (t *Table) Accepts(view policy.View) func(plan.Predicate) bool {
	b, err := t.newBuilder(view, true)
	return func(p plan.Predicate) bool { return err == nil && b.condition(p) != "" }
}

// Lower writes the statement for a rewritten plan with no Join, under a view of
// the table. Unless the plan is grouped there, it fetches the columns that
// reads picks. fromSQL says that the plan's conditions were written in SQL.
func (t *Table) Lower(view policy.View, p plan.Plan, reads func(column string) bool, fromSQL bool) (*Select, error) {
	b, err := t.newBuilder(view, fromSQL)
	if err != nil {
		return nil, err
	}
	if b.take(p); !b.Grouped {
		b.project(reads)
	}
	if b.limit != 0 {
		b.SQL = b.statement()
	}
	return &b.Select, nil
}

func (b *builder) take(p plan.Plan) {
	switch p := p.(type) {
	case plan.Scan:
	case plan.Project:
		b.take(p.Input)
	case plan.Filter:
		if b.take(p.Input); !b.stopped {
			b.filter(p.Where)
		}
	case plan.Aggregate:
		b.take(p.Input)
		b.stopped = b.stopped || b.partial || b.Grouped || !b.aggregate(p)
	case plan.Sort:
		if b.take(p.Input); !b.stopped {
			b.order, b.sorted = b.sort(p.Keys)
		}
	case plan.Limit:
		if b.take(p.Input); !b.stopped && (!b.partial && b.sorted || p.Rows == 0) {
			b.limit = p.Rows
		}
		b.stopped = true
	default:
		b.stopped = true
	}
}

// condition gives "" for one that must be left to DuckDB.
func (b *builder) condition(p plan.Predicate) string {
	c := conditions{fields: b.fields, fromSQL: b.fromSQL}
	sql := c.is(p, true, 0)
	if c.unsure || c.depth > maxConditionDepth || b.size+len(sql) > maxConditionBytes {
		return ""
	}
	b.size += len(sql)
	return sql
}

func (b *builder) filter(p plan.Predicate) {
	if terms, isAnd := p.(plan.And); isAnd {
		for _, term := range terms {
			b.filter(term)
		}
		return
	}
	switch sql := b.condition(p); {
	case sql == "":
		b.partial = true
	case b.Grouped:
		b.having = append(b.having, sql)
	default:
		b.where = append(b.where, sql)
	}
}

// sort puts NULLs last and NaN above every number.
func (b *builder) sort(keys []plan.SortKey) (order []string, ok bool) {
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

func (b *builder) add(name string, o output) {
	b.outputs, b.Columns = append(b.outputs, o), append(b.Columns, table.Column{Name: name, Type: o.duck})
}

// project fetches cells that are clear, and those that the gateway will mask.
// The columns that decide between the two stay where they are.
func (b *builder) project(reads func(string) bool) {
	grants := conditions{fields: b.table.fields}
	for _, column := range b.view.Columns {
		if !reads(column.Name) {
			continue
		}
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
		b.View.Columns = append(b.View.Columns, shown)
	}
	if len(b.outputs) == 0 { // the rows are only counted, but a view needs a column
		name := b.view.Columns[0].Name
		b.add(name, output{field: field{dataType: scalar(boolean, "BOOLEAN"), value: always}})
		b.View.Columns = []policy.Column{{Name: name, Clear: plan.And{}}}
	}
}

func (b *builder) unusedName() string {
	name := fmt.Sprint("clear ", len(b.outputs))
	for slices.ContainsFunc(b.view.Columns, func(c policy.Column) bool { return ascii.Fold(c.Name) == name }) {
		name += "_"
	}
	return name
}

func (b *builder) statement() string {
	cells := make([]string, len(b.outputs))
	for i, o := range b.outputs {
		cells[i] = o.cell()
	}
	from := ident(b.table.remote)
	if database := b.table.server.config.Database; database != "" {
		from = ident(database) + "." + from
	}
	sql := "SELECT " + strings.Join(cells, ", ") + " FROM " + from
	if where := all(b.where...); where != always {
		sql += " WHERE " + where
	}
	if len(b.groups) > 0 {
		sql += " GROUP BY " + strings.Join(b.groups, ", ")
	}
	// The one row of an ungrouped aggregate is always wanted, as SQL may
	// aggregate it again, and would make a row of NULLs out of none.
	if having := all(b.having...); having != always && len(b.groups) > 0 {
		sql += " HAVING " + having
	}
	if b.limit > 0 && len(b.order) > 0 { // without a limit, DuckDB's sort is enough
		sql += " ORDER BY " + strings.Join(b.order, ", ")
	}
	if b.limit > 0 {
		sql += fmt.Sprint(" LIMIT ", b.limit)
	}
	return sql
}
