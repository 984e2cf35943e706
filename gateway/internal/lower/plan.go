package lower

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/table"
)

// Plan returns the SQL for a rewritten plan, each of whose scans reads the view
// named after its relation. It returns "" for a plan that gives no column.
func Plan(p plan.Plan, views map[string][]table.Column) (string, error) {
	l := lowering{views: views}
	r := l.relation(p)
	if l.err != nil || len(r.fields) == 0 {
		return "", l.err
	}
	selects := make([]string, len(r.fields))
	for i, f := range r.fields {
		selects[i] = f.sql + " AS " + duck.Ident(f.name)
	}
	return "SELECT " + strings.Join(selects, ", ") + " FROM " + r.from, nil
}

// A relation is a FROM clause and the columns read from it. Every column gets a
// name of its own there, so that two of one name stay apart.
type relation struct {
	from   string
	fields []field
}

type lowering struct {
	views map[string][]table.Column
	names int
	err   error // the first
}

func (l *lowering) fail(format string, args ...any) {
	if l.err == nil {
		l.err = fmt.Errorf(format, args...)
	}
}

func (l *lowering) column(r relation, name string) field {
	f, ok := find(r.fields, name)
	if !ok {
		l.fail("the plan reads the column %q at a step whose input does not have it; keep it in the Project or Aggregate below", name)
	}
	return f
}

// subquery selects fields, under new names, from the rest of a query.
func (l *lowering) subquery(fields []field, rest string) relation {
	out := relation{fields: make([]field, len(fields))}
	selects := make([]string, len(fields))
	for i, f := range fields {
		l.names++
		out.fields[i] = field{f.name, fmt.Sprintf("c%d", l.names), f.typ}
		selects[i] = f.sql + " AS " + out.fields[i].sql
	}
	if len(selects) == 0 {
		selects = []string{"NULL"} // rows can still be counted
	}
	out.from = "(SELECT " + strings.Join(selects, ", ") + " FROM " + rest + ")"
	return out
}

func (l *lowering) relation(p plan.Plan) relation {
	switch p := p.(type) {
	case plan.Scan:
		return l.scan(l.views[p.Relation], duck.Ident(p.Relation))
	case plan.Project:
		r := l.relation(p.Input)
		r.fields = slices.DeleteFunc(r.fields, func(f field) bool { return !slices.Contains(p.Columns, f.name) })
		return r
	case plan.Filter:
		return l.filter(p.Where, l.relation(p.Input))
	case plan.Join:
		left, right := l.relation(p.Left), l.relation(p.Right)
		on := l.column(left, p.LeftKey).sql + " = " + l.column(right, p.RightKey).sql
		return l.subquery(slices.Concat(left.fields, right.fields), left.from+" JOIN "+right.from+" ON "+on)
	case plan.Aggregate:
		return l.aggregate(p, l.relation(p.Input))
	case plan.Sort:
		r := l.relation(p.Input)
		if len(p.Keys) == 0 {
			return r
		}
		return l.subquery(r.fields, r.from+" ORDER BY "+strings.Join(l.sortKeys(p.Keys, r), ", "))
	case plan.Limit:
		r := l.relation(p.Input)
		return l.subquery(r.fields, fmt.Sprintf("%s LIMIT %d", r.from, p.Rows))
	}
	l.err = errors.New("the plan holds a step that cannot run")
	return relation{}
}

func (l *lowering) scan(columns []table.Column, from string) relation {
	var fields []field
	for _, column := range columns {
		fields = append(fields, field{column.Name, "source." + duck.Ident(column.Name), column.Type})
	}
	return l.subquery(fields, from+" AS source")
}

func (l *lowering) filter(p plan.Predicate, r relation) relation {
	c := conditions{fields: r.fields}
	where := c.sql(p)
	if len(c.misfits) > 0 {
		l.fail("%s; compare a column of the filter's input with a string, bool, int, int64, float64, plan.Decimal or time.Time that suits it", c.misfits[0])
	}
	return l.subquery(r.fields, r.from+" WHERE "+where)
}

func (l *lowering) sortKeys(keys []plan.SortKey, r relation) []string {
	sql := make([]string, len(keys))
	for i, key := range keys {
		sql[i] = l.column(r, key.Column).sql
		if key.Descending {
			sql[i] += " DESC"
		}
		sql[i] += " NULLS LAST"
	}
	return sql
}

func (l *lowering) aggregate(p plan.Aggregate, r relation) relation {
	var fields []field
	var groups []string
	for _, name := range p.GroupBy {
		f := l.column(r, name)
		fields, groups = append(fields, f), append(groups, f.sql)
	}
	for _, m := range p.Measures {
		f := field{sql: "*"}
		if m.Column != "" {
			f = l.column(r, m.Column)
		}
		t, isExact := exactType(f.typ)
		switch {
		case m.Func == plan.Min || m.Func == plan.Max:
		case m.Func == plan.Count:
			f.typ = "BIGINT"
		case m.Func == plan.Sum && isExact && decimalType.MatchString(f.typ):
			f.typ = fmt.Sprintf("DECIMAL(38,%d)", t.scale)
		case m.Func == plan.Sum && isExact:
			f.typ = "HUGEINT"
		case (m.Func == plan.Sum || m.Func == plan.Avg) && (isExact || isFloat(f.typ)):
			f.typ = "DOUBLE"
		default:
			l.fail("the plan takes the %q of the column %q, which is %s; sum and avg need a number", m.Func, m.Column, f.typ)
		}
		fields = append(fields, field{m.As, string(m.Func) + "(" + f.sql + ")", f.typ})
	}
	return l.subquery(fields, r.from+" GROUP BY ("+strings.Join(groups, ", ")+")")
}
