// Package pushdown finds, in a query, the plan that a table's source can run for it.
//
// The plan takes columns, comparisons with constants, and for one table by itself
// its grouping, order and limit. Whatever is not recognised stays in the query.
// Nothing here is a guard: a plan passes plan.Rewrite before any source sees it.
package pushdown

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/sqltree"
	"github.com/postern-sdk/postern/gateway/plan"
)

type node = sqltree.Node

// A Statement is the syntax tree of SQL that has passed the gate and has been bound.
type Statement struct{ root node }

// Read reads what json_serialize_sql made of a statement.
func Read(tree string) (*Statement, error) {
	in := json.NewDecoder(strings.NewReader(tree))
	in.UseNumber() // a double would round some, and the tree may be written out again
	s := new(Statement)
	return s, in.Decode(&s.root)
}

// Tree returns the tree, with any edits, for json_deserialize_sql.
func (s *Statement) Tree() (string, error) {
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

func (s *Statement) scans(table string, columns []string) (found []scan) {
	var walk func(value any, at scan)
	walk = func(value any, at scan) {
		switch value := value.(type) {
		case []any:
			for _, item := range value {
				walk(item, at)
			}
		case map[string]any:
			n := node(value)
			switch kind, path := n.Text("type"), n.Path(); {
			case kind == "SELECT_NODE":
				at.query = n
			case kind == "BASE_TABLE" && len(path) > 0 && ascii.Fold(path[len(path)-1]) == ascii.Fold(table):
				at.ref = n
				found = append(found, at)
			case kind == "SHOW_REF" || kind == "SUBQUERY" && n["class"] == nil || n["query_node"] != nil || n.Text("setop_type") == "UNION_BY_NAME":
				at.named, at.described = true, at.described || n.Text("show_type") == "DESCRIBE"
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
func (s *Statement) Rows(table string, columns []string) plan.Plan {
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

// A Form says how little a statement does with the rows of its only table.
type Form int

// The forms, each within the one before it.
const (
	// Other is any statement at all.
	Other Form = iota
	// RowByRow gives one row for each row of the plan from [Statement.Rows], in its order.
	RowByRow
	// Copy computes nothing, and so cannot throw.
	Copy
)

// Form finds the statement's form.
func (s *Statement) Form(table string, columns []string) Form {
	scans, query := s.scans(table, columns), s.root.List("statements")[0].Child("node")
	if len(scans) != 1 || query.Child("from_table").Text("type") != "BASE_TABLE" || !sqltree.IsEmpty(query.Child("cte_map")["map"]) {
		return Other
	}
	at := scans[0]
	if _, complete := at.where(); !complete || !at.alone() || !at.rowByRow() {
		return Other
	}
	// The scan could be a subquery's, in an ORDER BY or a LIMIT.
	if query.Child("from_table")["query_location"] != at.ref["query_location"] {
		return Other
	}
	_, isLimited := at.top(plan.Scan{}, at.column).(plan.Limit)
	if modifiers := len(query.List("modifiers")); modifiers > 1 || modifiers == 1 && (!isLimited || query.Modifier("LIMIT")["offset"] != nil) {
		return Other
	}
	// A typed constant can have the column cast to its type, and that can throw.
	casts := false
	scalar(query["where_clause"], func(e node) bool {
		casts = casts || e.Text("class") == "CAST"
		return false
	})
	computes := func(e node) bool { return !isPlainStar(e) && at.column(e) == "" }
	if casts || slices.ContainsFunc(query.List("select_list"), computes) {
		return RowByRow
	}
	return Copy
}

// unaltered reports whether a FROM item hands on its rows and columns as they are.
func unaltered(from node) bool {
	return from["sample"] == nil && len(from.Texts("column_name_alias")) == 0
}

// inUsualOrder reports whether a query has at most one DISTINCT, ORDER BY and LIMIT, in
// that order. The parser gives (SELECT … LIMIT 5) ORDER BY x as one query too.
func inUsualOrder(query node) bool {
	allowed := []string{"DISTINCT_MODIFIER", "ORDER_MODIFIER", "LIMIT_MODIFIER"}
	for _, modifier := range query.List("modifiers") {
		place := slices.Index(allowed, modifier.Text("type"))
		if place < 0 {
			return false
		}
		allowed = allowed[place+1:]
	}
	return true
}

// alone reports whether the table is the whole of the FROM of an ordinary query.
func (at scan) alone() bool {
	return at.query.Child("from_table").Text("type") == "BASE_TABLE" && unaltered(at.ref) &&
		at.query["sample"] == nil && inUsualOrder(at.query)
}

// filtered reports whether a row of the table that fails the query's WHERE has
// no part in the answer. That is not so on the far side of an outer join.
func (at scan) filtered(from node) bool {
	if !unaltered(from) || at.query["sample"] != nil {
		return false
	}
	if from.Text("type") != "JOIN" {
		return from.Text("type") == "BASE_TABLE" && from["query_location"] == at.ref["query_location"]
	}
	join, form := from.Text("join_type"), from.Text("ref_type")
	return from.Text("alias") == "" && (form == "REGULAR" || form == "CROSS") &&
		(slices.Contains([]string{"INNER", "LEFT", "SEMI", "ANTI"}, join) && at.filtered(from.Child("left")) ||
			(join == "INNER" || join == "RIGHT") && at.filtered(from.Child("right")))
}

// merges reports whether a join may make one column of two with that name.
func merges(from node, name string) bool {
	return from.Text("type") == "JOIN" && (from.Text("ref_type") == "NATURAL" || find(from.Texts("using_columns"), name) != "" ||
		merges(from.Child("left"), name) || merges(from.Child("right"), name))
}

func find(names []string, name string) string {
	if i := slices.IndexFunc(names, func(n string) bool { return ascii.Fold(n) == ascii.Fold(name) }); i >= 0 {
		return names[i]
	}
	return ""
}

func (at scan) isCalled(name string) bool {
	return ascii.Fold(name) == ascii.Fold(cmp.Or(at.ref.Text("alias"), at.table))
}

// column gives the table's column that e is, or "". The binder has accepted the
// statement, so a bare name that the table has is no other table's.
func (at scan) column(e node) string {
	switch names := e.Texts("column_names"); {
	case e.Text("class") != "COLUMN_REF":
	case len(names) == 2 && ascii.Fold(names[0]) == "alias": // alias.x can be the select item x
	case len(names) == 1 && !merges(at.query.Child("from_table"), names[0]), len(names) == 2 && at.isCalled(names[0]):
		return find(at.columns, names[len(names)-1])
	}
	return ""
}

// where returns those terms of WHERE that are predicates on the table, and
// whether they are all of it.
func (at scan) where() (where plan.And, complete bool) {
	if !at.filtered(at.query.Child("from_table")) {
		return nil, false
	}
	terms := conjuncts(at.query.Child("where_clause"))
	for _, term := range terms {
		if p := predicate(term, at.column); p != nil {
			where = append(where, p)
		}
	}
	return where, len(where) == len(terms)
}

func isPlainStar(e node) bool {
	return e.Text("class") == "STAR" && e["columns"] == false && e["expr"] == nil && sqltree.IsEmpty(e["replace_list"]) && sqltree.IsEmpty(e["rename_list"])
}

// rowByRow reports whether the query makes one row of each that passes WHERE.
func (at scan) rowByRow() bool {
	q := at.query
	return sqltree.IsEmpty(q["group_sets"]) && q.Text("aggregate_handling") == "STANDARD_HANDLING" && q["having"] == nil && q["qualify"] == nil &&
		at.query.Modifier("DISTINCT") == nil &&
		!slices.ContainsFunc(q.List("select_list"), func(e node) bool { return !isPlainStar(e) && !scalar(e, func(node) bool { return false }) })
}

// item gives the select item that e stands for by its position or alias, else e.
// It gives nil if that cannot be told.
func (at scan) item(e node) node {
	items := at.query.List("select_list")
	if position, isNumber := count(e); isNumber {
		if position < 1 || position > len(items) || slices.ContainsFunc(items[:position], func(e node) bool { return e.Text("class") == "STAR" }) {
			return nil
		}
		return items[position-1]
	}
	names := e.Texts("column_names")
	items = slices.DeleteFunc(items, func(item node) bool { return len(names) != 1 || ascii.Fold(item.Text("alias")) != ascii.Fold(names[0]) })
	if len(items) == 0 {
		// An item such as outer.id goes by its last name too.
		if len(names) == 1 && slices.ContainsFunc(at.query.List("select_list"), func(other node) bool {
			own := other.Texts("column_names")
			return other.Text("alias") == "" && len(own) > 1 && find(names, own[len(own)-1]) != "" && at.column(other) == ""
		}) {
			return nil
		}
		return e
	}
	// Of several with one name, which wins is the binder's affair.
	if len(items) > 1 || slices.ContainsFunc(at.query.List("select_list"), func(other node) bool {
		own := other.Texts("column_names")
		return other.Text("class") == "STAR" && find(at.columns, names[0]) != "" || other.Text("alias") == "" && len(own) > 0 && find(names, own[len(own)-1]) != ""
	}) {
		return nil
	}
	return items[0]
}

func count(e node) (n int, ok bool) {
	literal := e.Child("literal")
	parsed, err := strconv.ParseUint(literal.Text("text"), 10, 30)
	return int(parsed), literal.Text("kind") == "INTEGER" && err == nil
}

// top puts the query's ORDER BY and LIMIT on a plan whose rows are the query's
// own, if name knows every key. The rows that OFFSET skips are kept.
func (at scan) top(rows plan.Plan, name func(node) string) plan.Plan {
	limit := at.query.Modifier("LIMIT")
	most, isCount := count(limit.Child("limit"))
	skipped, isOffset := count(limit.Child("offset"))
	if !isCount || limit.Text("limit_type") != "ROW_COUNT" || !isOffset && limit["offset"] != nil {
		return rows
	}
	var keys []plan.SortKey
	for _, order := range at.query.Modifier("ORDER").List("orders") {
		terms := []node{at.item(order.Child("expression"))}
		if sqltree.OrdersByAll(at.query) {
			terms = at.query.List("select_list")
		}
		for _, term := range terms {
			if name(term) == "" || order.Text("null_order") == "NULLS FIRST" {
				return rows
			}
			keys = append(keys, plan.SortKey{Column: name(term), Descending: order.Text("type") == "DESCENDING"})
		}
	}
	if len(keys) > 0 {
		rows = plan.Sort{Input: rows, Keys: keys}
	}
	return plan.Limit{Input: rows, Rows: most + skipped}
}
