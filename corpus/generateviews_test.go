//go:build integration

package corpus

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/corpus/internal/cases"
	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/policy"
)

const numberType, textType = "BIGINT", "VARCHAR"

var (
	sealedSinks = []string{"file", "hook"}
	everySink   = append([]string{gateway.LLM}, sealedSinks...)
	storedTypes = map[string]string{"a": numberType, "b": numberType, "c": numberType, "d": textType, "e": textType}

	// These lie on both sides of the edges of the buckets, and of the lengths that first and last keep.
	storedValues = map[string][]any{
		numberType: {int64(-11), int64(-1), int64(0), int64(4), int64(9), int64(10), int64(12)},
		textType:   {"a", "ab", "abc", "abd", "bc", "it's"},
	}
	// A query also compares with what masks give, and with numbers that have become text.
	shownValues = map[string][]any{
		numberType: slices.Concat(storedValues[numberType], []any{int64(-10), int64(-4), int64(8)}),
		textType:   slices.Concat(storedValues[textType], []any{"****", "a****", "****c", "0", "10", "12", "-1", "9"}),
	}
)

func (d dice) grantedTable() *grantedTable {
	g := &grantedTable{Columns: d.some(columnNames, 5, 5), Masks: map[string]mask{}}
	g.Rows = several(d, 12, 20, func() []cases.Value {
		values := make([]cases.Value, len(g.Columns))
		for i, name := range g.Columns {
			if !d.oneIn(6) {
				values[i].V = pick(d, storedValues[storedTypes[name]]...)
			}
		}
		return values
	})
	for _, name := range g.Columns {
		g.Masks[name] = d.mask(storedTypes[name])
	}
	filters := several(d, 4, 4, func() *cases.Predicate {
		return d.typedPredicate(d.IntN(3), g.Columns, storedTypes, storedValues)
	})
	g.Grants = several(d, 2, 5, func() (grant cellGrant) {
		granted := d.some(g.Columns, 2, 4)
		split := d.IntN(len(granted) + 1)
		grant.Clear, grant.Masked = granted[:split], granted[split:]
		if !d.oneIn(8) {
			grant.Where = pick(d, filters...)
		}
		if d.oneIn(3) {
			grant.To = d.some(everySink, 1, 2)
		}
		return grant
	})
	return g
}

// mask mostly suits the type. Each mask is defined on the other type too.
func (d dice) mask(typ string) mask {
	if suitsNumbers := (typ == numberType) != d.oneIn(6); suitsNumbers {
		return mask{"bucket", pick(d, 4, 10)}
	}
	return mask{pick(d, "first", "last"), pick(d, 1, 2)}
}

// typedPredicate compares each column only with values of its type.
func (d dice) typedPredicate(
	depth int, columns []string, types map[string]string, values map[string][]any,
) *cases.Predicate {
	p := d.predicate(depth, 1, func() string { return pick(d, columns...) })
	var retype func(p *cases.Predicate)
	retype = func(p *cases.Predicate) {
		value := func() cases.Value { return cases.Value{V: pick(d, values[types[*p.Col]]...)} }
		switch p.Op {
		case "and", "or":
			for _, term := range p.Terms {
				retype(term)
			}
		case "not":
			retype(p.Term)
		case "is_null", "is_true":
			p.Op = "is_null" // since no column is Boolean
		case "in":
			p.Values = several(d, 1, 3, value)
		default:
			p.Value = new(value())
		}
	}
	retype(p)
	return p
}

// A request is a set of sinks, with what it takes to write a query that suits its view.
type request struct {
	table       *grantedTable
	sinks       []string
	columns     []string          // of the view
	types       map[string]string // of those columns, as the view shows them
	textColumns []string
	tags        []string
}

// request asks the policy package for the view's columns, and takes nothing from
// the lowering. The model works out the columns and the cells by itself. It is
// told only which columns become text.
func (d dice) request(t *testing.T, g *grantedTable) request {
	r := request{table: g, sinks: d.some(everySink, 0, 1), types: map[string]string{}}
	if d.oneIn(5) {
		r.sinks = d.some(everySink, 2, 2)
	}
	r.tags = []string{"sealed"}
	if len(r.sinks) == 0 || slices.Contains(r.sinks, gateway.LLM) {
		r.tags = []string{"open"}
	}

	parsed, err := policy.Parse("case", []byte(g.policyText(t)))
	must(t, err)
	rights, err := parsed.Rights(policy.Caller{Principal: "p"})
	must(t, err)
	view := rights.View("t", g.Columns, r.sinks, nil)
	if view.Rows != nil {
		r.tags = append(r.tags, "row filter")
	}
	for _, column := range view.Columns {
		r.addColumn(column)
	}
	return r
}

func (r *request) addColumn(column policy.Column) {
	name := column.Name
	r.columns = append(r.columns, name)
	r.types[name] = storedTypes[name]
	if column.Masked != nil {
		kind := r.table.Masks[name].Kind
		r.tags = append(r.tags, kind)
		if kind != "bucket" || column.Clear != nil {
			r.types[name] = textType
		}
	}
	switch {
	case column.Clear != nil && column.Masked != nil:
		r.textColumns = append(r.textColumns, name)
		r.tags = append(r.tags, "clear or masked")
	case isConditional(column.Clear):
		r.tags = append(r.tags, "clear or NULL")
	case isConditional(column.Masked):
		r.tags = append(r.tags, "masked or NULL")
	}
}

func isConditional(p plan.Predicate) bool {
	terms, isAnd := p.(plan.And)
	return p != nil && (!isAnd || len(terms) > 0)
}

func (d dice) viewCase(r request) viewCase {
	c := viewCase{Table: r.table, Sinks: r.sinks, TextColumns: r.textColumns, tags: r.tags}
	switch {
	case len(r.columns) == 0 || d.oneIn(8):
		c.Plan, c.SQL = scanTable(), "SELECT * FROM t"
	case d.oneIn(12):
		c.Plan, c.SQL = d.probe(r)
	case d.oneIn(6):
		c.Plan, c.SQL = d.selfJoin(r)
	default:
		c.Plan, c.SQL, c.Ordered = d.selection(r)
	}
	return c
}

func scanTable() *cases.Plan { return &cases.Plan{Op: "scan", Rel: new("t")} }

// probe filters on a column that is not in the view, if there is one.
func (d dice) probe(r request) (*cases.Plan, string) {
	name := pick(d, r.columns...)
	for _, stored := range r.table.Columns {
		if !slices.Contains(r.columns, stored) {
			name = stored
		}
	}
	where := &cases.Predicate{Op: "is_null", Col: &name}
	return &cases.Plan{Op: "filter", Sub: scanTable(), Where: where}, "SELECT * FROM t WHERE " + name + " IS NULL"
}

// where is a conjunction, since a gateway may push some conjuncts and not others.
func (d dice) where(r request) *cases.Predicate {
	conjunct := func() *cases.Predicate { return d.typedPredicate(d.IntN(3), r.columns, r.types, shownValues) }
	return &cases.Predicate{Op: "and", Terms: several(d, 1, 1+d.IntN(3), conjunct)}
}

// someColumns gives at least one of the columns, in their order, which a Project keeps.
func (d dice) someColumns(columns []string) []string {
	chosen := d.some(columns, 1, len(columns))
	return slices.DeleteFunc(slices.Clone(columns), func(name string) bool { return !slices.Contains(chosen, name) })
}

// selfJoin scans the table twice, each time with its own condition and columns.
func (d dice) selfJoin(r request) (*cases.Plan, string) {
	key := pick(d, r.columns...)
	var selects, conditions []string
	side := func(alias string) *cases.Plan {
		other := pick(d, r.columns...)
		var columns []string
		for _, name := range r.columns {
			if name == key || name == other {
				columns = append(columns, name)
				selects = append(selects, alias+"."+name)
			}
		}
		input := scanTable()
		if !d.oneIn(4) {
			input = &cases.Plan{Op: "filter", Sub: input, Where: d.where(r)}
			qualified := func(name string) string { return alias + "." + name }
			conditions = append(conditions, predicateSQL(input.Where, qualified))
		}
		return &cases.Plan{Op: "project", Sub: input, Cols: columns}
	}
	q := &cases.Plan{Op: "join", Left: side("x"), Right: side("y"), LeftKey: &key, RightKey: &key}
	sql := fmt.Sprintf("SELECT %s FROM t AS x JOIN t AS y ON x.%s = y.%[2]s", strings.Join(selects, ", "), key)
	if len(conditions) > 0 {
		sql += " WHERE " + strings.Join(conditions, " AND ")
	}
	return q, sql
}

// A selection is a query on one table, written step by step as a plan and as SQL.
type selection struct {
	plan     *cases.Plan
	clauses  string            // the SQL after FROM
	columns  []string          // that the last step gives
	measures map[string]string // the SQL of each, by its name
}

// expression gives the SQL of a column or a measure.
func (s *selection) expression(name string) string {
	if sql, found := s.measures[name]; found {
		return sql
	}
	return name
}

func (d dice) selection(r request) (q *cases.Plan, sql string, ordered bool) {
	s := &selection{plan: scanTable(), columns: r.columns, measures: map[string]string{}}
	if !d.oneIn(4) {
		s.plan = &cases.Plan{Op: "filter", Sub: s.plan, Where: d.where(r)}
		s.clauses += " WHERE " + predicateSQL(s.plan.Where, s.expression)
	}
	if d.oneIn(3) {
		d.group(s, r)
	}
	selected := d.someColumns(s.columns)
	if ordered = d.oneIn(3); ordered {
		d.order(s, selected)
	}
	var selects []string
	for _, name := range selected {
		if measure, found := s.measures[name]; found {
			name = measure + " AS " + name
		}
		selects = append(selects, name)
	}
	q = &cases.Plan{Op: "project", Sub: s.plan, Cols: selected}
	return q, "SELECT " + strings.Join(selects, ", ") + " FROM t" + s.clauses, ordered
}

func (d dice) group(s *selection, r request) {
	groups := d.some(r.columns, 0, min(2, len(r.columns)))
	s.plan = &cases.Plan{Op: "aggregate", Sub: s.plan, GroupBy: groups}
	s.columns = slices.Clone(groups)
	types := map[string]string{}
	for _, name := range groups {
		types[name] = r.types[name]
	}
	for i := range 1 + d.IntN(2) {
		m := cases.Measure{Column: pick(d, r.columns...), As: fmt.Sprint("m", i)}
		m.Func = pick(d, plan.Count, plan.Sum, plan.Min, plan.Max)
		// Text has no sum, so that measure counts the rows.
		if m.Func == plan.Sum && r.types[m.Column] == textType {
			m.Func, m.Column = plan.Count, ""
		}
		types[m.As] = r.types[m.Column]
		if m.Func == plan.Count {
			types[m.As] = numberType
		}
		s.plan.Measures = append(s.plan.Measures, m)
		s.columns = append(s.columns, m.As)
		s.measures[m.As] = fmt.Sprintf("%s(%s)", m.Func, cmp.Or(m.Column, "*"))
	}
	if len(groups) > 0 {
		s.clauses += " GROUP BY " + strings.Join(groups, ", ")
	}
	if d.oneIn(3) {
		s.plan = &cases.Plan{Op: "filter", Sub: s.plan, Where: d.typedPredicate(1, s.columns, types, shownValues)}
		s.clauses += " HAVING " + predicateSQL(s.plan.Where, s.expression)
	}
}

// order sorts on every selected column, so that rows which tie are equal. The
// first key may be a column that is not selected.
func (d dice) order(s *selection, selected []string) {
	names := d.some(selected, len(selected), len(selected))
	if first := pick(d, s.columns...); !slices.Contains(names, first) {
		names = slices.Insert(names, 0, first)
	}
	s.plan = &cases.Plan{Op: "sort", Sub: s.plan}
	var keys []string
	for _, name := range names {
		key := cases.SortKey{Column: name, Descending: d.oneIn(2)}
		s.plan.Keys = append(s.plan.Keys, key)
		sql := s.expression(name)
		if key.Descending {
			sql += " DESC"
		}
		keys = append(keys, sql)
	}
	s.clauses += " ORDER BY " + strings.Join(keys, ", ")
	if !d.oneIn(4) {
		s.plan = &cases.Plan{Op: "limit", Sub: s.plan, Rows: new(d.IntN(6))}
		s.clauses += fmt.Sprint(" LIMIT ", *s.plan.Rows)
	}
}

// predicateSQL writes a condition as a caller would. It shares no code with the lowering.
func predicateSQL(p *cases.Predicate, column func(string) string) string {
	var parts []string
	switch p.Op {
	case "and", "or":
		for _, term := range p.Terms {
			parts = append(parts, predicateSQL(term, column))
		}
		return "(" + strings.Join(parts, " "+strings.ToUpper(p.Op)+" ") + ")"
	case "not":
		return "NOT (" + predicateSQL(p.Term, column) + ")"
	case "is_null":
		return column(*p.Col) + " IS NULL"
	case "in":
		for _, value := range p.Values {
			parts = append(parts, valueSQL(value))
		}
		return column(*p.Col) + " IN (" + strings.Join(parts, ", ") + ")"
	}
	return column(*p.Col) + " " + p.Op + " " + valueSQL(*p.Value)
}

func valueSQL(value cases.Value) string {
	if text, isText := value.V.(string); isText {
		return "'" + strings.ReplaceAll(text, "'", "''") + "'"
	}
	return fmt.Sprint(value.V)
}
