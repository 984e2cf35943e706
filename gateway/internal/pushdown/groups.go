package pushdown

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/sqltree"
	"github.com/postern-sdk/postern/gateway/plan"
)

// measurePrefix starts the name of each measure in a plan made from SQL.
const measurePrefix = "postern measure "

// A grouping is a query over one table, taken apart.
type grouping struct {
	scan
	keys     []string // the columns that it reads other than in measures
	measures []plan.Measure
	calls    []node // the calls that are measures
	others   int    // aggregate calls that stay as they are
	clash    bool   // some name could come to mean something else
}

// Groups returns a plan that groups a table for the statement, or nil. accepts
// says which terms of WHERE the plan may have.
//
// edit then makes the statement read that plan's result in place of the table.
// The statement still groups: sum(x) becomes the sum of the plan's sums. So the
// plan's groups may be finer than the statement's, as days are than months.
// splits says which columns may make them so.
func (s *Statement) Groups(table string, columns []string, accepts func(plan.Predicate) bool, splits func(column string) bool) (p plan.Plan, edit func()) {
	scans := s.scans(table, columns)
	if len(scans) != 1 || !scans[0].alone() || scans[0].described {
		return nil, nil
	}
	g := &grouping{scan: scans[0]}
	var where plan.And
	var kept []any
	for _, term := range conjuncts(g.query.Child("where_clause")) {
		if p := predicate(term, g.column); p != nil && accepts(p) {
			where = append(where, p)
		} else {
			kept = append(kept, map[string]any(term))
		}
	}
	groups, grouped := g.read(kept)
	if !grouped {
		return nil, nil
	}
	for _, key := range g.keys {
		if !slices.Contains(groups, key) && !splits(key) {
			return nil, nil
		}
	}
	same := !slices.Contains(groups, "") && len(g.query.List("group_sets")) <= 1 &&
		!slices.ContainsFunc(g.keys, func(key string) bool { return !slices.Contains(groups, key) })
	if !same && slices.ContainsFunc(g.measures, func(m plan.Measure) bool { return m.Func == plan.Avg }) {
		return nil, nil // an average of averages is another number
	}

	p = plan.Aggregate{Input: plan.Filter{Input: plan.Scan{Relation: table}, Where: where}, GroupBy: g.keys, Measures: g.measures}
	if same && len(g.keys) > 0 {
		p = g.above(p, len(kept) == 0)
	}
	return p, func() { g.edit(kept) }
}

// read finds the keys and measures. It returns the column that each of the
// query's own groups is, or "" for one that is no column, and whether the query
// can be run on groups.
func (g *grouping) read(where []any) (groups []string, ok bool) {
	q, distinct := g.query, g.query.Modifier("DISTINCT")
	ok = q["qualify"] == nil && sqltree.IsEmpty(distinct["distinct_on_targets"])
	var bare []node // the select items with no aggregate
	for _, item := range q.List("select_list") {
		calls, others := len(g.calls), g.others
		ok = ok && scalar(item, g.claim)
		// An item with no alias is named after its text, which is about to change.
		if len(g.calls) > calls && g.named && item.Text("alias") == "" {
			return nil, false
		}
		if len(g.calls) == calls && g.others == others {
			bare = append(bare, item)
		}
	}
	ok = ok && scalar([]any{where, q["group_expressions"], q["having"]}, g.claim)
	for _, order := range g.query.Modifier("ORDER").List("orders") {
		// Here an alias comes before a column, and its item has been read.
		if e := order.Child("expression"); !sqltree.OrdersByAll(q) && (e.Text("class") != "COLUMN_REF" || g.item(e).Text("alias") == "") {
			ok = ok && scalar(e, g.claim)
		}
	}

	terms := q.List("group_expressions")
	switch aggregates := len(g.calls)+g.others > 0; {
	case q.Text("aggregate_handling") == "FORCE_AGGREGATES", distinct != nil && !aggregates && len(terms) == 0:
		terms = bare
	case !aggregates && len(terms) == 0:
		return nil, false
	case distinct != nil:
		groups = []string{""} // it may merge the groups
	}
	for _, term := range terms {
		if g.column(term) == "" { // here a column comes before an alias
			term = g.item(term)
		}
		groups = append(groups, g.column(term))
	}
	if distinct != nil && q.Text("aggregate_handling") == "FORCE_AGGREGATES" {
		groups = append(groups, "")
	}
	// With no key, the plan gives one row even for an empty table.
	whole := len(g.measures) > 0 && len(terms) == 0 && g.others == 0
	return groups, ok && !g.clash && (len(g.keys) > 0 || whole)
}

// claim takes the columns and the aggregate calls of an expression.
func (g *grouping) claim(e node) bool {
	if names := e.Texts("column_names"); len(names) > 0 {
		for _, name := range names {
			if column := find(g.columns, name); column != "" && !slices.Contains(g.keys, column) {
				g.keys = append(g.keys, column)
			}
		}
		last := names[len(names)-1]
		g.clash = g.clash || strings.HasPrefix(ascii.Fold(last), measurePrefix) || g.isCalled(last) && find(g.columns, last) == ""
		return true
	}
	if m, isMeasure := g.measure(e); isMeasure {
		if !slices.Contains(g.measures, m) {
			g.measures = append(g.measures, m)
		}
		g.calls = append(g.calls, e)
		return true
	}
	// These give the same whether or not rows that are alike have been merged.
	name := function(e)
	if name == "min" || name == "max" || name == "count" && e["distinct"] == true {
		g.others++
		return len(e.List("arguments")) == 1 && scalar([]any{e["arguments"], e["filter"], e["order_bys"]}, func(part node) bool {
			// An aggregate of an outer query's column is that query's.
			g.clash = g.clash || part.Text("class") == "COLUMN_REF" && g.column(part) == ""
			return g.claim(part)
		})
	}
	return false
}

var measureFunctions = map[string]plan.Func{"count_star": plan.Count, "count": plan.Count, "sum": plan.Sum, "min": plan.Min, "max": plan.Max, "avg": plan.Avg}

// measure recognises a plain aggregate of a column.
func (g *grouping) measure(e node) (m plan.Measure, ok bool) {
	args := e.List("arguments")
	m.Func = measureFunctions[function(e)]
	if m.Func == "" || e["distinct"] != false || e["filter"] != nil || !sqltree.IsEmpty(e.Child("order_bys")["orders"]) || len(args) > 1 {
		return m, false
	}
	ofRows := len(args) == 0 || constant(args[0].Child("expression")) != nil
	if !ofRows {
		m.Column = g.column(args[0].Child("expression"))
	}
	m.As = fmt.Sprintf("%s%s(%s)", measurePrefix, m.Func, m.Column)
	return m, m.Column != "" || ofRows && m.Func == plan.Count
}

// above adds HAVING, ORDER BY and LIMIT to a plan with the query's own groups.
// complete says that no condition has been left out so far.
func (g *grouping) above(p plan.Plan, complete bool) plan.Plan {
	name := func(e node) string {
		if m, isMeasure := g.measure(e); isMeasure {
			return m.As
		}
		return g.column(e)
	}
	var having plan.And
	for _, term := range conjuncts(g.query.Child("having")) {
		// A name that is both a key and an alias is for the binder to settle.
		next := predicate(term, func(e node) string {
			if item := g.item(e); g.column(e) != "" && g.column(item) != g.column(e) {
				return ""
			} else if e.Text("class") == "COLUMN_REF" {
				return name(item)
			}
			return name(e)
		})
		if complete = complete && next != nil; next != nil {
			having = append(having, next)
		}
	}
	if p = (plan.Filter{Input: p, Where: having}); complete {
		return g.top(p, name)
	}
	return p
}

// edit drops the terms of WHERE that the plan has, and turns each measure's
// call on the plan's result.
func (g *grouping) edit(where []any) {
	switch delete(g.query, "where_clause"); {
	case len(where) == 1:
		g.query["where_clause"] = where[0]
	case len(where) > 1:
		g.query["where_clause"] = node{"class": "CONJUNCTION", "type": "CONJUNCTION_AND", "children": where}
	}
	for _, call := range g.calls {
		m, _ := g.measure(call)
		column := node{"class": "COLUMN_REF", "type": "COLUMN_REF", "column_names": []string{m.As}}
		call["arguments"] = []node{{"name": "", "expression": column}}
		if m.Func != plan.Count {
			continue
		}
		sum, alias := maps.Clone(call), call["alias"]
		sum["alias"], sum["function_name"], sum["qualified_name"] = "", "sum", node{"path": []string{"sum"}}
		zero := node{"class": "CONSTANT", "type": "VALUE_CONSTANT", "literal": node{"kind": "INTEGER", "text": "0"}}
		clear(call)
		maps.Copy(call, node{
			"class": "CAST", "type": "OPERATOR_CAST", "alias": alias, "try_cast": false,
			"child":     node{"class": "OPERATOR", "type": "OPERATOR_COALESCE", "children": []node{sum, zero}},
			"type_expr": node{"class": "TYPE", "type": "TYPE", "type_name": "BIGINT", "qualified_name": node{"path": []string{"BIGINT"}}},
		})
	}
}
