package sqlgate

import (
	"regexp"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/gateway/internal/duck"
)

func connect(t *testing.T) *duck.Conn {
	db, err := duck.Open(nil)
	if err != nil {
		t.Fatal(err)
	}
	conn, err := db.Connect()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close(); db.Close() })
	return conn
}

func TestEveryFunctionIsClassified(t *testing.T) {
	functions, err := connect(t).Query(t.Context(), `SELECT DISTINCT lower(function_name) AS name, function_type AS kind, macro_definition AS body, parameters
		FROM duckdb_functions() WHERE function_type <> 'pragma' AND function_name NOT LIKE 'IS %DISTINCT FROM'
		UNION SELECT 'type ' || replace(lower(type_name), ' ', '_'), 'type', NULL, NULL FROM duckdb_types()`)
	if err != nil {
		t.Fatal(err)
	}
	known := map[string]bool{"unnest": true, "unlist": true}
	for f := range functions.Rows() {
		name := f.Text("name")
		if strings.HasPrefix(f.Text("kind"), "table") {
			name = "from " + name
		}
		known[name] = true
		section := sections()[name]
		if section == "" {
			t.Errorf("functions.txt does not classify %q", name)
		}
		// A macro is only as harmless as what it expands to.
		if f.Text("kind") == "macro" && section != "refuse" {
			for _, call := range regexp.MustCompile(`(\w+)"?\(`).FindAllStringSubmatch(f.Text("body"), -1) {
				if sections()[call[1]] == "refuse" || strings.Contains(f.Text("body"), "SELECT") || strings.Contains(f.Text("body"), "VARIANT") {
					t.Errorf("the macro %s is allowed, and expands to %s", name, f.Text("body"))
				}
			}
		}
	}
}

func TestUnknownNodesAndFieldsAreRefused(t *testing.T) {
	const sql = "SELECT a FROM t"
	parsed, err := connect(t).Query(t.Context(), "SELECT json_serialize_sql($1::VARCHAR) AS tree", sql)
	if err != nil {
		t.Fatal(err)
	}
	tree := parsed.Row(0).Text("tree")
	if q, err := Check(sql, tree); err != nil || q.Tables[0] != "t" {
		t.Fatal(q, err)
	}
	for _, edit := range [][2]string{
		{`"class":"COLUMN_REF"`, `"class":"NEW_KIND"`}, {`"BASE_TABLE"`, `"NEW_KIND"`}, {`"SELECT_NODE"`, `"NEW_KIND"`},
		{`"having":null`, `"new_field":{"a":1}`}, {`"column_names":["a"]`, `"column_names":[{"class":"FUNCTION"}]`}, {`"having":null`, `"having":"text"`},
	} {
		if _, err := Check(sql, strings.Replace(tree, edit[0], edit[1], 1)); err == nil {
			t.Errorf("a tree with %s passed", edit[1])
		}
	}
}
