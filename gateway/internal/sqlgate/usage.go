package sqlgate

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/sqltree"
)

// Reads reports whether the query may read a column of a table. It must err
// towards yes: the audit log and the columns of an extract rest on it.
func (q *Query) Reads(table, column string) bool {
	table, column = ascii.Fold(table), ascii.Fold(column)
	_, named := q.names[column]
	return q.allColumns || named || q.ofTable[[2]string{table, column}] || slices.Contains(q.wholeTables, table)
}

// ColumnAt returns the column that is named at the position of one of DuckDB's
// errors, and the table in front of it, if any. The column is "" if none is named
// there, or if it follows a name that the statement gives to no table.
func (q *Query) ColumnAt(position string) (table, column string) {
	offset, err := strconv.Atoi(position)
	names := q.references[offset]
	if err != nil || len(names) == 0 {
		return "", ""
	}
	for i, name := range names[:len(names)-1] {
		if slices.Contains(q.ranges, ascii.Fold(name)) {
			return name, names[i+1]
		}
	}
	if len(names) > 1 {
		return "", ""
	}
	return "", names[0]
}

// finish draws the conclusions that need the whole tree.
func (w *walker) finish() *Query {
	w.noteQualified()
	for table, names := range w.rowNames { // SELECT t FROM t reads the whole row, as t.* does
		if slices.ContainsFunc(names, func(name string) bool { return w.names[ascii.Fold(name)] }) {
			w.wholeTables = append(w.wholeTables, table)
		}
	}
	for _, name := range w.starred {
		w.allColumns = w.allColumns || !slices.Contains(w.ranges, name)
	}
	w.allColumns = w.allColumns || w.stars > 0
	query := w.Query
	return &query
}

// noteQualified gives each name such as t.c to the tables that are called t.
// If nothing is, t may be a struct or a schema, and c counts for every table.
func (w *walker) noteQualified() {
	tables := map[string][]string{}
	for _, name := range w.ranges {
		tables[name] = nil
	}
	for table, names := range w.rowNames {
		for _, name := range names {
			tables[ascii.Fold(name)] = appendNew(tables[ascii.Fold(name)], table)
		}
	}
	w.ofTable = map[[2]string]bool{}
	for _, name := range w.qualified {
		called, known := tables[name[0]]
		if !known || name[0] == "main" || name[0] == "temp" {
			w.names[name[1]] = true
		}
		for _, table := range called {
			w.ofTable[[2]string{table, name[1]}] = true
		}
	}
}

// note records what the gateway needs to know of a node. It refuses nothing.
func (w *walker) note(kind string, n node) {
	switch kind {
	case "expression COLUMN_REF":
		names := n.Texts("column_names")
		if offset, ok := n["query_location"].(float64); ok && offset < math.MaxInt32 {
			w.references[int(offset)] = names
		}
		if len(names) == 1 && ascii.Fold(names[0]) == "user" { // which may be a call
			w.noteMacro("user")
		}
		for i, name := range names {
			if i == 1 && len(names) == 2 {
				w.qualified = append(w.qualified, [2]string{ascii.Fold(names[0]), ascii.Fold(name)})
				break
			}
			w.names[ascii.Fold(name)] = w.names[ascii.Fold(name)] || i == len(names)-1
		}
	case "query SELECT_NODE":
		if sqltree.OrdersByAll(n) {
			w.stars-- // that one stands for the select list
		}
	case "expression STAR":
		if name := ascii.Fold(n.Text("relation_name")); name != "" {
			w.names[name], w.starred = true, append(w.starred, name)
		} else {
			w.stars++
		}
	case "expression POSITIONAL_REFERENCE", "table PIVOT":
		w.allColumns = true
	case "expression SUBQUERY":
		if inner := n.Child("subquery").Child("node"); n.Text("subquery_type") == "EXISTS" && isBareSelect(inner) && w.namesTable(inner.Child("from_table")) {
			w.stars-- // only the rows count
		}
	case "table BASE_TABLE":
		// FROM t AS u(a, b) renames columns by position.
		w.allColumns = w.allColumns || len(n.Texts("column_name_alias")) > 0
		table := ascii.Fold(n.Name())
		w.rowNames[table] = append(append(w.rowNames[table], n.Path()...), n.Text("alias"))
	case "table JOIN":
		w.allColumns = w.allColumns || n.Text("ref_type") == "NATURAL" || n.Text("alias") != ""
		for _, name := range n.Texts("using_columns") {
			w.names[ascii.Fold(name)] = true
		}
	case "expression FUNCTION":
		w.noteMacro(ascii.Fold(n.Name()))
		if path := n.Path(); len(path) > 1 { // x.f() reads x
			w.names[ascii.Fold(path[len(path)-2])], w.names[ascii.Fold(path[0])] = true, true
		}
	}
	if strings.HasPrefix(kind, "table ") {
		w.ranges = append(w.ranges, ascii.Fold(cmp.Or(n.Text("alias"), n.Name())))
	}
}

// noteStars discounts the stars of a SELECT that reads only subqueries and CTEs.
// Those name what they read themselves. The query's own CTEs must be in scope.
func (w *walker) noteStars(query node) {
	if query.Text("type") != "SELECT_NODE" || w.namesTable(query.Child("from_table")) {
		return
	}
	for _, item := range query.List("select_list") {
		if item.Text("class") == "STAR" && item.Text("relation_name") == "" {
			w.stars--
		}
	}
}

// namesTable reports whether a FROM clause may have a table of the lake directly in it.
func (w *walker) namesTable(from node) bool {
	switch from.Text("type") {
	case "SUBQUERY", "EXPRESSION_LIST", "TABLE_FUNCTION":
		return false
	case "JOIN":
		return w.namesTable(from.Child("left")) || w.namesTable(from.Child("right"))
	case "BASE_TABLE":
		return len(from.Path()) != 1 || !slices.ContainsFunc(w.scope, func(c cte) bool { return c.name == ascii.Fold(from.Name()) })
	}
	return true
}

// isBareSelect recognises SELECT * FROM … WHERE …, with no other clause.
func isBareSelect(query node) bool {
	for _, clause := range []string{"modifiers", "group_expressions", "group_sets", "having", "qualify"} {
		if !sqltree.IsEmpty(query[clause]) {
			return false
		}
	}
	items := query.List("select_list")
	return len(items) == 1 && sqltree.IsBareStar(items[0]) && items[0]["columns"] == false &&
		query.Text("aggregate_handling") == "STANDARD_HANDLING" && sqltree.IsEmpty(query.Child("cte_map")["map"])
}

// bareNames gives the macros whose bodies hold a bare name, which a column can have.
var bareNames = map[string]string{"user": "current_user", "ago": "current_timestamp"}

func (w *walker) noteMacro(name string) {
	if column, ok := bareNames[name]; ok {
		w.names[column] = true
	}
}
