// Package sqlgate decides whether a statement is a query that may run, and
// lists the names it reads. It judges the tree that DuckDB's own parser makes,
// so the gate and the engine cannot disagree about what the text means.
//
// The gate never edits a statement. The engine runs the text that passed on a
// connection where every name listed here is a view made for that caller.
package sqlgate

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/sqltree"
)

// A Query is what the gate found in a statement that it lets through.
type Query struct {
	// Tables holds the names read as tables, in a fixed order, and CTEs the
	// folded names read as CTEs. The engine defines both, so that a mistake here
	// about scope cannot let a bare name resolve to a system view.
	Tables, CTEs []string
	// ShowTables means SHOW TABLES, which the engine must not be asked.
	ShowTables bool

	names       map[string]bool    // folded; true if it ever ends a reference, as b does a.b
	allColumns  bool               // columns can be read without being named
	wholeTables []string           // folded; those of which that is so
	ofTable     map[[2]string]bool // folded; columns that are named with their table in front
	references  map[int][]string   // each column reference, by its place in the text
	ranges      []string           // the folded names and aliases of tables and subqueries
}

// A Refusal says why a statement may not run, in terms of its own text alone.
type Refusal struct {
	Reason, Hint string
	Syntax       bool   // the text did not parse
	Table        string // the name that can be no table of the lake
}

func (r *Refusal) Error() string { return r.Reason }

func refuse(format string, args ...any) error { return &Refusal{Reason: fmt.Sprintf(format, args...)} }

func unsupported(what string) error {
	return refuse("the statement uses %s, which is not allowed", what)
}

func quote(name string) string { return fmt.Sprintf("%.80q", name) }

var errNotSelect = refuse("only a SELECT, DESCRIBE, SUMMARIZE or SHOW TABLES can run, and a PIVOT needs its values listed with IN (…)")

const syntaxHint = `write one SELECT in DuckDB's dialect, which is close to PostgreSQL's: LIMIT n OFFSET m, DESCRIBE t for columns, ` +
	`and double quotes round a name that is a keyword, such as "order" or "at"`

// Check judges tree, which is what json_serialize_sql made of sql.
func Check(sql, tree string) (*Query, error) {
	var root node
	if err := json.Unmarshal([]byte(tree), &root); err != nil {
		return nil, refuse("the statement is nested too deeply, or holds a number out of range")
	}
	if root["error"] != false {
		if root.Text("error_type") != "parser" {
			return nil, errNotSelect
		}
		reason, _, _ := strings.Cut(root.Text("error_message"), ". Use \"SET")
		return nil, &Refusal{Syntax: true, Reason: fmt.Sprintf("%.300s%s", reason, Place(sql, root.Text("position"))), Hint: syntaxHint}
	}
	statements := root.List("statements")
	if len(statements) != 1 {
		return nil, refuse("send one statement at a time; this text holds %d", len(statements))
	}
	if isShowTables(statements[0].Child("node")) {
		return &Query{ShowTables: true}, nil
	}
	w := walker{Query: Query{names: map[string]bool{}, references: map[int][]string{}}, aliases: map[string]int{}}
	w.rowNames = map[string][]string{}
	w.inlines = strings.Contains(tree, `"LIMIT_`) || strings.Contains(tree, `"CTE_MATERIALIZE_NEVER"`)
	if err := w.walk("query", statements[0]["node"]); err != nil {
		return nil, err
	}
	return w.finish(), nil
}

// Place turns the position in one of DuckDB's errors into words.
func Place(sql, position string) string {
	offset, err := strconv.Atoi(position)
	if err != nil || offset < 0 || offset > len(sql) {
		return ""
	}
	before := sql[:offset]
	return fmt.Sprintf(" (line %d, column %d)", strings.Count(before, "\n")+1, len([]rune(before[strings.LastIndexByte(before, '\n')+1:]))+1)
}

func isShowTables(query node) bool {
	from := query.Child("from_table")
	name := ascii.Fold(strings.Join(from.Path(), "."))
	return from.Text("show_type") == "SHOW_SPECIAL" && (name == `"tables"` || name == "__show_tables_expanded") ||
		from.Text("show_type") == "SHOW_FROM" && name == "main."
}

type walker struct {
	Query
	scope   []cte          // those that a table's name can mean here, innermost last
	size    int            // see size.go
	aliases map[string]int // the size of each expression that a bare name can stand for here

	inlines   bool                // the statement has what makes the engine write out a CTE that is read twice
	rowNames  map[string][]string // each table's names and aliases
	qualified [][2]string         // the folded names of two parts
	starred   []string            // the folded names in front of a star
	stars     int                 // those that read every column
}

type cte struct {
	name      string // folded
	recursing bool   // the walk is in its own second branch
	size      int    // that its next use adds
	inlined   bool   // the engine may write it out at each use
}

// walk checks that value holds only what the grammar allows in role.
func (w *walker) walk(role string, value any) error {
	switch value := value.(type) {
	case nil:
		return nil
	case []any:
		for _, item := range value {
			if err := w.walk(role, item); err != nil {
				return err
			}
		}
		return nil
	case map[string]any:
		return w.node(role, value)
	default:
		if role != "" {
			return unsupported("an unknown form of " + role)
		}
		return nil
	}
}

func (w *walker) node(role string, n node) error {
	kind := role
	switch role {
	case "expression":
		kind += " " + n.Text("class")
	case "query", "table", "modifier":
		kind += " " + n.Text("type")
	}
	fields, ok := grammar[kind]
	switch {
	case kind == "expression PARAMETER":
		return refuse("parameters such as ? and $1 are not supported; write the value into the statement")
	case !ok && role == "query":
		return errNotSelect
	case !ok:
		return unsupported(strings.ToLower(kind))
	}
	if err := w.grow(w.weight(kind, n)); err != nil {
		return err
	}
	w.note(kind, n)

	switch {
	case role == "query":
		return w.query(n, fields)
	case kind == "table BASE_TABLE":
		if err := w.table(n.Path()); err != nil {
			return err
		}
	case kind == "table JOIN" && !slices.Contains(joinTypes, n.Text("join_type")):
		return unsupported("a join of type " + n.Text("join_type"))
	case kind == "table TABLE_FUNCTION":
		return w.tableFunction(n, fields)
	case kind == "table SHOW_REF":
		// SHOW x falls back to the setting named x.
		if show := n.Text("show_type"); show != "DESCRIBE" && show != "SUMMARY" || n["query"] == nil || len(n.Path()) > 0 {
			return refuse("the only SHOW is SHOW TABLES, by itself; for a table's columns use DESCRIBE")
		}
	case kind == "expression FUNCTION" || kind == "expression WINDOW":
		if n["export_state"] == true {
			return unsupported("EXPORT_STATE")
		}
		return w.call(n, fields)
	case kind == "expression TYPE":
		return w.typeName(n, fields)
	case kind == "literal" && !slices.Contains(literalKinds, n.Text("kind")):
		return unsupported("a literal of kind " + n.Text("kind"))
	}
	return w.fields(n, fields)
}

// fields walks a node's children in a fixed order, so that a statement with two
// faults always gets the same refusal. A select list comes after its FROM, and before
// the clauses that can use its aliases.
func (w *walker) fields(n node, fields fields) error {
	first := []string{"select_list", "from_table"}
	for _, name := range slices.SortedFunc(maps.Keys(n), func(a, b string) int {
		return cmp.Or(slices.Index(first, b)-slices.Index(first, a), strings.Compare(a, b))
	}) {
		var err error
		items, isList := n[name].([]any)
		switch role, ok := fields[name]; {
		case !ok && !sqltree.IsEmpty(n[name]):
			err = unsupported(strings.ReplaceAll(name, "_", " "))
		case role == "expression" && isList:
			err = w.operands(n, name, items)
		case ok && role != "checked":
			_, err = w.walkCopied(role, n[name], copiesOf(n, name))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// query walks a query with its CTEs in scope: each sees those before it, and a
// recursive one sees itself.
func (w *walker) query(n node, fields fields) error {
	outer, aliases := len(w.scope), w.aliases
	defer func() { w.scope, w.aliases = w.scope[:outer], aliases }()
	w.aliases = maps.Clone(aliases)
	for _, entry := range n.Child("cte_map").List("map") {
		size, err := w.walkCopied("cte", entry["value"], 0)
		if err != nil {
			return err
		}
		w.size -= size // it counts where it is read
		inlined := w.inlines && entry.Child("value").Text("materialized") != "CTE_MATERIALIZE_ALWAYS"
		w.scope = append(w.scope, cte{name: ascii.Fold(entry.Text("key")), size: size, inlined: inlined})
	}
	w.noteStars(n)
	if n.Text("type") != "RECURSIVE_CTE_NODE" {
		return w.fields(n, fields)
	}
	// Only the second branch can see the CTE. Anywhere else its name is a table's.
	if err := w.fields(n.Without("right"), fields); err != nil {
		return err
	}
	w.scope = append(w.scope, cte{name: ascii.Fold(n.Text("cte_name")), recursing: true})
	return w.walk("query", n["right"])
}

func (w *walker) table(path []string) error {
	if len(path) == 0 {
		return unsupported("a table with no name")
	}
	name := path[len(path)-1]
	schema, folded := ascii.Fold(strings.Join(path[:len(path)-1], ".")), ascii.Fold(name)
	bare := len(path) == 1
	for i, cte := range slices.Backward(w.scope) {
		// Where DuckDB does not know recurring.x, it reads the file of that name.
		if cte.name == folded && (bare || schema == "recurring" && cte.recursing) {
			if w.CTEs = appendNew(w.CTEs, folded); !cte.inlined {
				w.scope[i].size = 0
			}
			return w.grow(cte.size)
		}
	}
	if !bare && (len(path) != 2 || schema != "main") {
		return &Refusal{Reason: "not a table of the lake", Table: strings.Join(path, ".")}
	}
	w.Tables = appendNew(w.Tables, name)
	return nil
}

func appendNew(names []string, name string) []string {
	if slices.Contains(names, name) {
		return names
	}
	return append(names, name)
}
