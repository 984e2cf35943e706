package sqlgate

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
)

// Reads reports whether the query may read a column of that name. It must
// err towards yes: the audit log and the choice of a view's barrier rest on it.
func (q *Query) Reads(column string) bool {
	_, named := q.names[ascii.Fold(column)]
	return q.allColumns || named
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
	w.Once = !w.boundedPerRow || !w.manyRows
	for _, name := range w.rowNames { // SELECT t FROM t reads the whole row
		w.allColumns = w.allColumns || w.names[ascii.Fold(name)]
	}
	w.allColumns = w.allColumns || w.stars > 0
	query := w.Query
	return &query
}

// note records what the gateway needs to know of a node. It refuses nothing.
func (w *walker) note(kind string, n node) {
	switch kind {
	case "expression COLUMN_REF":
		w.perRow++
		names := n.texts("column_names")
		if offset, ok := n["query_location"].(float64); ok && offset < math.MaxInt32 {
			w.references[int(offset)] = names
		}
		if len(names) == 1 && ascii.Fold(names[0]) == "user" { // which may be a call
			w.noteMacro("user")
		}
		for i, name := range names {
			w.names[ascii.Fold(name)] = w.names[ascii.Fold(name)] || i == len(names)-1
		}
	case "query SELECT_NODE":
		if ordersByAll(n) {
			w.stars-- // that one stands for the select list
		}
	case "expression STAR":
		w.perRow++
		w.stars++
	case "expression POSITIONAL_REFERENCE", "table PIVOT":
		w.perRow++
		w.allColumns = true
	case "expression SUBQUERY", "expression WINDOW":
		w.perRow++
	case "expression COLLATE": // which is a call
		w.Unvetted = true
	case "expression LAMBDA":
		w.manyRows = true
	case "table BASE_TABLE":
		w.Scans++
		// FROM t AS u(a, b) renames columns by position.
		w.allColumns = w.allColumns || len(n.texts("column_name_alias")) > 0
		w.rowNames = append(append(w.rowNames, n.path()...), n.text("alias"))
	case "table JOIN":
		w.allColumns = w.allColumns || n.text("ref_type") == "NATURAL"
		for _, name := range n.texts("using_columns") {
			w.names[ascii.Fold(name)] = true
		}
	case "expression FUNCTION":
		w.noteMacro(ascii.Fold(n.name()))
		if path := n.path(); len(path) > 1 { // x.f() reads x
			w.perRow++
			w.names[ascii.Fold(path[len(path)-2])], w.names[ascii.Fold(path[0])] = true, true
		}
	case "sample":
		w.SamplesByLayout = w.SamplesByLayout || n.text("method") == "System" || n["seed"] != -1.0
	}
	if strings.HasPrefix(kind, "table ") {
		w.ranges = append(w.ranges, ascii.Fold(cmp.Or(n.text("alias"), n.name())))
	}
	if strings.HasPrefix(kind, "table ") && kind != "table EMPTY" || kind == "query SET_OPERATION_NODE" {
		w.manyRows = true
	}
}

// bareNames gives the macros whose bodies hold a bare name, which a column can have.
var bareNames = map[string]string{"user": "current_user", "ago": "current_timestamp"}

func (w *walker) noteMacro(name string) {
	if column, ok := bareNames[name]; ok {
		w.names[column] = true
	}
}
