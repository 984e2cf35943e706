package sqlgate

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/plan"
)

// A Shape is the syntax tree of a statement that has passed [Check] and has been
// bound. It finds the plan that a table on another machine can run for it.
// Whatever it does not recognise is left out of that plan, and stays in the SQL.
type Shape struct{ root node }

// NewShape reads what json_serialize_sql made of a statement.
func NewShape(tree string) (*Shape, error) {
	in := json.NewDecoder(strings.NewReader(tree))
	in.UseNumber() // a double would round some, and the tree may be written out again
	s := new(Shape)
	return s, in.Decode(&s.root)
}

// Tree returns the tree, with any edits, for json_deserialize_sql.
func (s *Shape) Tree() (string, error) {
	tree, err := json.Marshal(s.root)
	return string(tree), err
}

// A scan is one place where a statement names a table.
type scan struct {
	table   string
	columns []string
	ref     node // the name, with its alias
	query   node // the nearest SELECT around it
	// named says that an outer query sees the names of query's columns, and
	// described that only DESCRIBE sees the query at all.
	named, described bool
}

func (s *Shape) scans(table string, columns []string) (found []scan) {
	var walk func(value any, at scan)
	walk = func(value any, at scan) {
		switch value := value.(type) {
		case []any:
			for _, item := range value {
				walk(item, at)
			}
		case map[string]any:
			n := node(value)
			switch kind, path := n.text("type"), n.path(); {
			case kind == "SELECT_NODE":
				at.query = n
			case kind == "BASE_TABLE" && len(path) > 0 && ascii.Fold(path[len(path)-1]) == ascii.Fold(table):
				at.ref = n
				found = append(found, at)
			case kind == "SHOW_REF" || kind == "SUBQUERY" && n["class"] == nil || n["query_node"] != nil || n.text("setop_type") == "UNION_BY_NAME":
				at.named, at.described = true, at.described || n.text("show_type") == "DESCRIBE"
			}
			for _, field := range slices.Sorted(maps.Keys(n)) {
				walk(n[field], at)
			}
		}
	}
	walk(s.root["statements"], scan{table: table, columns: columns})
	return found
}

// Rows returns a plan over a table that keeps every row which the statement
// needs. Run on those rows alone, the statement gives its usual answer.
func (s *Shape) Rows(table string, columns []string) plan.Plan {
	source := plan.Scan{Relation: table}
	scans := slices.DeleteFunc(s.scans(table, columns), func(at scan) bool { return at.described })
	switch len(scans) {
	case 0:
		return plan.Limit{Input: source}
	case 1:
		at := scans[0]
		where, complete := at.where()
		rows := plan.Filter{Input: source, Where: where}
		if complete && at.alone() && at.rowByRow() {
			return at.top(rows, at.column)
		}
		return rows
	}
	var either plan.Or
	for _, at := range scans {
		where, _ := at.where()
		either = append(either, where)
	}
	return plan.Filter{Input: source, Where: either}
}

// unaltered reports whether a FROM item hands on its rows and columns as they are.
func unaltered(from node) bool {
	return from["sample"] == nil && len(from.texts("column_name_alias")) == 0
}

// alone reports whether the table is the whole of its query's FROM.
func (at scan) alone() bool {
	return at.query.child("from_table").text("type") == "BASE_TABLE" && unaltered(at.ref) && at.query["sample"] == nil
}

// filtered reports whether a row of the table that fails the query's WHERE has
// no part in the answer. That is not so on the far side of an outer join.
func (at scan) filtered(from node) bool {
	if !unaltered(from) || at.query["sample"] != nil {
		return false
	}
	if from.text("type") != "JOIN" {
		return from.text("type") == "BASE_TABLE" && from["query_location"] == at.ref["query_location"]
	}
	join, form := from.text("join_type"), from.text("ref_type")
	return from.text("alias") == "" && (form == "REGULAR" || form == "CROSS") &&
		(slices.Contains([]string{"INNER", "LEFT", "SEMI", "ANTI"}, join) && at.filtered(from.child("left")) ||
			(join == "INNER" || join == "RIGHT") && at.filtered(from.child("right")))
}

// merges reports whether a join may make one column of two with that name.
func merges(from node, name string) bool {
	return from.text("type") == "JOIN" && (from.text("ref_type") == "NATURAL" || find(from.texts("using_columns"), name) != "" ||
		merges(from.child("left"), name) || merges(from.child("right"), name))
}

func find(names []string, name string) string {
	if i := slices.IndexFunc(names, func(n string) bool { return ascii.Fold(n) == ascii.Fold(name) }); i >= 0 {
		return names[i]
	}
	return ""
}

func (at scan) isCalled(name string) bool {
	return ascii.Fold(name) == ascii.Fold(cmp.Or(at.ref.text("alias"), at.table))
}

// column gives the table's column that e is, or "". The binder has accepted the
// statement, so a bare name that the table has is no other table's.
func (at scan) column(e node) string {
	switch names := e.texts("column_names"); {
	case e.text("class") != "COLUMN_REF":
	case len(names) == 1 && !merges(at.query.child("from_table"), names[0]), len(names) == 2 && at.isCalled(names[0]):
		return find(at.columns, names[len(names)-1])
	}
	return ""
}

// where returns those terms of WHERE that are predicates on the table, and
// whether they are all of it.
func (at scan) where() (where plan.And, complete bool) {
	if !at.filtered(at.query.child("from_table")) {
		return nil, false
	}
	terms := conjuncts(at.query.child("where_clause"))
	for _, term := range terms {
		if p := predicate(term, at.column); p != nil {
			where = append(where, p)
		}
	}
	return where, len(where) == len(terms)
}

func (at scan) modifier(kind string) node {
	for _, m := range at.query.list("modifiers") {
		if m.text("type") == kind+"_MODIFIER" {
			return m
		}
	}
	return nil
}

func isPlainStar(e node) bool {
	return e.text("class") == "STAR" && e["columns"] == false && e["expr"] == nil && isEmpty(e["replace_list"]) && isEmpty(e["rename_list"])
}

// rowByRow reports whether the query makes one row of each that passes WHERE.
func (at scan) rowByRow() bool {
	q := at.query
	return isEmpty(q["group_sets"]) && q.text("aggregate_handling") == "STANDARD_HANDLING" && q["having"] == nil && q["qualify"] == nil &&
		at.modifier("DISTINCT") == nil &&
		!slices.ContainsFunc(q.list("select_list"), func(e node) bool { return !isPlainStar(e) && !scalar(e, func(node) bool { return false }) })
}

// item gives the select item that e stands for by its position or alias, else e.
// It gives nil if that cannot be told.
func (at scan) item(e node) node {
	items := at.query.list("select_list")
	if position, isNumber := count(e); isNumber {
		if position < 1 || position > len(items) || slices.ContainsFunc(items[:position], func(e node) bool { return e.text("class") == "STAR" }) {
			return nil
		}
		return items[position-1]
	}
	names := e.texts("column_names")
	items = slices.DeleteFunc(items, func(item node) bool { return len(names) != 1 || ascii.Fold(item.text("alias")) != ascii.Fold(names[0]) })
	if len(items) == 0 {
		// An item such as outer.id goes by its last name too.
		if len(names) == 1 && slices.ContainsFunc(at.query.list("select_list"), func(other node) bool {
			own := other.texts("column_names")
			return other.text("alias") == "" && len(own) > 1 && find(names, own[len(own)-1]) != "" && at.column(other) == ""
		}) {
			return nil
		}
		return e
	}
	// Of several with one name, which wins is the binder's affair.
	if len(items) > 1 || slices.ContainsFunc(at.query.list("select_list"), func(other node) bool {
		own := other.texts("column_names")
		return other.text("class") == "STAR" && find(at.columns, names[0]) != "" || other.text("alias") == "" && len(own) > 0 && find(names, own[len(own)-1]) != ""
	}) {
		return nil
	}
	return items[0]
}

func count(e node) (n int, ok bool) {
	literal := e.child("literal")
	parsed, err := strconv.ParseUint(literal.text("text"), 10, 30)
	return int(parsed), literal.text("kind") == "INTEGER" && err == nil
}

// top puts the query's ORDER BY and LIMIT on a plan whose rows are the query's
// own, if name knows every key. The rows that OFFSET skips are kept.
func (at scan) top(rows plan.Plan, name func(node) string) plan.Plan {
	limit := at.modifier("LIMIT")
	most, isCount := count(limit.child("limit"))
	skipped, isOffset := count(limit.child("offset"))
	if !isCount || limit.text("limit_type") != "ROW_COUNT" || !isOffset && limit["offset"] != nil {
		return rows
	}
	var keys []plan.SortKey
	for _, order := range at.modifier("ORDER").list("orders") {
		terms := []node{at.item(order.child("expression"))}
		if ordersByAll(at.query) {
			terms = at.query.list("select_list")
		}
		for _, term := range terms {
			if name(term) == "" || order.text("null_order") == "NULLS FIRST" {
				return rows
			}
			keys = append(keys, plan.SortKey{Column: name(term), Descending: order.text("type") == "DESCENDING"})
		}
	}
	if len(keys) > 0 {
		rows = plan.Sort{Input: rows, Keys: keys}
	}
	return plan.Limit{Input: rows, Rows: most + skipped}
}

// ordersByAll recognises ORDER BY ALL. Beside another key, the same star would
// mean every column of the table.
func ordersByAll(query node) bool {
	orders := scan{query: query}.modifier("ORDER").list("orders")
	if len(orders) != 1 {
		return false
	}
	e := orders[0].child("expression")
	return e.text("class") == "STAR" && e["columns"] == true && e["expr"] == nil && e.text("relation_name") == "" &&
		isEmpty(e["exclude_list"]) && isEmpty(e["qualified_exclude_list"]) && isEmpty(e["replace_list"]) && isEmpty(e["rename_list"])
}
