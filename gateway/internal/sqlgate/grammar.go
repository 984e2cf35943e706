package sqlgate

import (
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/sqltree"
)

// fields maps each field of a node to the role of what it holds, alone or in
// lists. The empty role is plain data: text, numbers and Booleans.
type fields map[string]string

// grammar is the allow-list: the nodes of DuckDB's syntax tree that a query may
// hold, and the fields that each may have. Any other node or field is refused.
//
// A key is a role, followed by a kind where the role has several. In a value,
// "field:role" names a child and a bare "field" is plain data.
var grammar = compile(map[string]string{
	"statement": "node:query",

	"query SELECT_NODE":        "select_list:expression from_table:table where_clause:expression group_expressions:expression group_sets aggregate_handling having:expression qualify:expression sample:sample",
	"query SET_OPERATION_NODE": "setop_type setop_all children:query left:query right:query",
	"query RECURSIVE_CTE_NODE": "cte_name union_all left:query right:query aliases key_targets:expression payload_aggregates:expression",
	"cte":                      "aliases materialized key_targets:expression payload_aggregates:expression query_node:query",

	"modifier ORDER_MODIFIER":         "orders:order",
	"modifier DISTINCT_MODIFIER":      "distinct_on_targets:expression",
	"modifier LIMIT_MODIFIER":         "limit:expression offset:expression limit_type",
	"modifier LIMIT_PERCENT_MODIFIER": "limit:expression offset:expression",
	"order":                           "type null_order expression:expression",

	"table EMPTY":           "",
	"table BASE_TABLE":      "qualified_name:name catalog_name schema_name table_name",
	"table SUBQUERY":        "subquery:statement",
	"table JOIN":            "left:table right:table condition:expression join_type ref_type using_columns delim_flipped is_implicit nearest_count nearest_order_type nearest_approx ranking_expression:expression",
	"table EXPRESSION_LIST": "values:expression expected_names",
	"table TABLE_FUNCTION":  "function:checked with_ordinality",
	"table PIVOT":           "source:table aggregates:expression unpivot_names pivots:pivot groups include_nulls",
	"table SHOW_REF":        "query:query show_type qualified_name:name",
	"pivot":                 "pivot_expressions:expression unpivot_names entries:entry",
	"entry":                 "star_expr:expression alias values:value",
	"sample":                "sample_size:value is_percentage method seed repeatable sample_rate",
	"value":                 "type:value-type is_null value",
	"value-type":            "id",
	"name":                  "path",

	"expression BETWEEN":              "input:expression lower:expression upper:expression",
	"expression CASE":                 "case_checks:when else_expr:expression",
	"expression CAST":                 "child:expression type_expr:expression try_cast",
	"expression COLLATE":              "child:expression collation",
	"expression COLUMN_REF":           "column_names",
	"expression COMPARISON":           "left:expression right:expression",
	"expression CONJUNCTION":          "children:expression",
	"expression CONSTANT":             "literal:literal",
	"expression FUNCTION":             callFields + " filter:expression order_bys:modifier is_operator export_state",
	"expression LAMBDA":               "lhs:expression expr:expression syntax_type",
	"expression OPERATOR":             "children:expression",
	"expression POSITIONAL_REFERENCE": "index",
	"expression STAR":                 "relation_name columns expr:expression exclude_list qualified_exclude_list:column replace_list:replacement rename_list:renaming",
	"expression SUBQUERY":             "subquery:statement subquery_type child:expression comparison_type",
	"expression TYPE":                 "qualified_name:name type_name children:expression",
	"expression WINDOW":               callFields + " partitions:expression orders:order arg_orders:order start end start_expr:expression end_expr:expression filter_expr:expression exclude_clause ignore_nulls has_ignore_nulls",
	"argument":                        "name expression:expression",
	"when":                            "when_expr:expression then_expr:expression",
	"literal":                         "kind text",
	"column":                          "catalog schema table column",
	"replacement":                     "key value:expression",
	"renaming":                        "key:column value",
}, map[string]string{
	"query":      "type cte_map:checked modifiers:modifier",
	"modifier":   "type",
	"table":      "type alias column_name_alias sample:sample query_location query_location_length",
	"expression": "class type alias query_location query_location_length",
})

const callFields = "qualified_name:name catalog schema function_name arguments:argument distinct"

// literalKinds leaves out the pointer, which only the engine itself should write.
var literalKinds = []string{"NULL_LITERAL", "BOOLEAN", "INTEGER", "NUMERIC", "STRING", "HEX", "BIT"}

// joinTypes leaves out the engine's own, which JOIN BY (TYPE …) can name.
var joinTypes = []string{"INNER", "LEFT", "RIGHT", "FULL", "SEMI", "ANTI"}

func compile(kinds, common map[string]string) map[string]fields {
	compiled := make(map[string]fields, len(kinds))
	for kind, spec := range kinds {
		role, _, _ := strings.Cut(kind, " ")
		compiled[kind] = fields{}
		for _, field := range slices.Concat(strings.Fields(spec), strings.Fields(common[role])) {
			name, child, _ := strings.Cut(field, ":")
			compiled[kind][name] = child
		}
	}
	return compiled
}

type node = sqltree.Node
