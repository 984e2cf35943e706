// Package sqltree reads the syntax tree that DuckDB's json_serialize_sql gives.
package sqltree

import "maps"

// A Node is one object of the tree. Reading a field that it lacks gives the zero value.
type Node map[string]any

// Text reads a field that holds a text.
func (n Node) Text(field string) string {
	text, _ := n[field].(string)
	return text
}

// Child reads a field that holds a node.
func (n Node) Child(field string) Node {
	child, _ := n[field].(map[string]any)
	return child
}

// List reads a field that holds a list of nodes.
func (n Node) List(field string) []Node {
	items, _ := n[field].([]any)
	nodes := make([]Node, len(items))
	for i, item := range items {
		nodes[i], _ = item.(map[string]any)
	}
	return nodes
}

// Texts reads a field that holds a list of texts.
func (n Node) Texts(field string) []string {
	items, _ := n[field].([]any)
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i], _ = item.(string)
	}
	return texts
}

// Without returns a copy that lacks a field.
func (n Node) Without(field string) Node {
	n = maps.Clone(n)
	delete(n, field)
	return n
}

// Path is the name that the binder uses. It ignores table_name and function_name.
func (n Node) Path() []string { return n.Child("qualified_name").Texts("path") }

// Name is the last part of the path, or "".
func (n Node) Name() string {
	if path := n.Path(); len(path) > 0 {
		return path[len(path)-1]
	}
	return ""
}

// Modifier returns a query's ORDER, LIMIT or DISTINCT, or nil.
func (n Node) Modifier(kind string) Node {
	for _, m := range n.List("modifiers") {
		if m.Text("type") == kind+"_MODIFIER" {
			return m
		}
	}
	return nil
}

// IsEmpty reports whether a field's value is absent, an empty text or an empty list.
func IsEmpty(value any) bool {
	list, isList := value.([]any)
	return value == nil || value == "" || isList && len(list) == 0
}

// OrdersByAll recognises ORDER BY ALL. Beside another key, the same star would
// mean every column of the table.
func OrdersByAll(query Node) bool {
	orders := query.Modifier("ORDER").List("orders")
	return len(orders) == 1 && IsBareStar(orders[0].Child("expression")) && orders[0].Child("expression")["columns"] == true
}

// IsBareStar recognises * and COLUMNS(*), with no table in front and nothing left out or changed.
func IsBareStar(e Node) bool {
	for _, field := range []string{"expr", "relation_name", "exclude_list", "qualified_exclude_list", "replace_list", "rename_list"} {
		if !IsEmpty(e[field]) {
			return false
		}
	}
	return e.Text("class") == "STAR"
}
