package pushdown

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/sqltree"
	"github.com/postern-sdk/postern/gateway/plan"
)

// conjuncts splits a condition at each AND.
func conjuncts(e node) (terms []node) {
	if e == nil {
		return nil
	}
	if e.Text("type") != "CONJUNCTION_AND" {
		return []node{e}
	}
	for _, child := range e.List("children") {
		terms = append(terms, conjuncts(child)...)
	}
	return terms
}

// comparisons gives each operator, and what it is with its operands swapped.
var comparisons = map[string][2]plan.Op{
	"COMPARE_EQUAL": {plan.EQ, plan.EQ}, "COMPARE_NOTEQUAL": {plan.NE, plan.NE},
	"COMPARE_LESSTHAN": {plan.LT, plan.GT}, "COMPARE_LESSTHANOREQUALTO": {plan.LE, plan.GE},
	"COMPARE_GREATERTHAN": {plan.GT, plan.LT}, "COMPARE_GREATERTHANOREQUALTO": {plan.GE, plan.LE},
}

// predicate spells e in the plan's language, or gives nil. name says which
// column an operand is, if it is one.
func predicate(e node, name func(node) string) plan.Predicate {
	compare := func(left node, op plan.Op, right node) plan.Predicate {
		if column, value := name(left), constant(right); column != "" && value != nil {
			return plan.Compare{Column: column, Op: op, Value: value}
		}
		return nil
	}
	children := e.List("children")
	var terms []plan.Predicate
	switch kind := e.Text("type"); {
	case name(e) != "":
		return plan.IsTrue{Column: name(e)}
	case e.Text("class") == "COMPARISON" && comparisons[kind][0] != "":
		if p := compare(e.Child("left"), comparisons[kind][0], e.Child("right")); p != nil {
			return p
		}
		return compare(e.Child("right"), comparisons[kind][1], e.Child("left"))
	case kind == "COMPARE_BETWEEN":
		terms = []plan.Predicate{compare(e.Child("input"), plan.GE, e.Child("lower")), compare(e.Child("input"), plan.LE, e.Child("upper"))}
	case len(children) == 0:
		return nil
	case kind == "CONJUNCTION_AND" || kind == "CONJUNCTION_OR" || kind == "OPERATOR_NOT":
		for _, child := range children {
			terms = append(terms, predicate(child, name))
		}
	default:
		return test(kind, name(children[0]), children[1:])
	}
	switch {
	case slices.Contains(terms, nil):
		return nil
	case e.Text("type") == "CONJUNCTION_OR":
		return plan.Or(terms)
	case e.Text("type") == "OPERATOR_NOT":
		return plan.Not{Term: terms[0]}
	}
	return plan.And(terms)
}

// test spells an operator on a column and constants.
func test(kind, column string, operands []node) plan.Predicate {
	values := make([]any, len(operands))
	for i, operand := range operands {
		values[i] = constant(operand)
	}
	if column == "" || slices.Contains(values, nil) {
		return nil
	}
	return map[string]plan.Predicate{
		"OPERATOR_IS_NULL":     plan.IsNull{Column: column},
		"OPERATOR_IS_NOT_NULL": plan.Not{Term: plan.IsNull{Column: column}},
		"COMPARE_IN":           plan.In{Column: column, Values: values},
	}[kind]
}

var (
	plainDigits = regexp.MustCompile(`^-?\d+(\.\d+)?$`)
	timeLayouts = map[string][]string{
		"date":        {time.DateOnly},
		"timestamp":   {time.DateOnly, time.DateTime, "2006-01-02T15:04:05"},
		"timestamptz": {time.DateOnly, time.DateTime, time.RFC3339, "2006-01-02 15:04:05Z07", "2006-01-02 15:04:05Z07:00"},
	}
)

// constant gives a literal's value, or nil.
func constant(e node) any {
	literal := e.Child("literal")
	switch kind, text := literal.Text("kind"), literal.Text("text"); {
	case kind == "STRING":
		return text
	case kind == "BOOLEAN":
		return text == "true"
	case (kind == "INTEGER" || kind == "NUMERIC") && plainDigits.MatchString(text):
		return plan.Decimal(text)
	}
	if typ := e.Child("type_expr"); e.Text("class") == "CAST" && sqltree.IsEmpty(typ["children"]) {
		text, _ := constant(e.Child("child")).(string)
		for _, layout := range timeLayouts[ascii.Fold(strings.Join(typ.Path(), "."))] {
			// Go's parser is lenient in ways that DuckDB's is not.
			if at, err := time.Parse(layout, text); err == nil && at.Format(layout) == text {
				return at
			}
		}
	}
	return nil
}

// scalarFunctions gives one value for one row, and the same every time. Many
// more do, but so much is not written down: a macro can hide an aggregate.
var scalarFunctions = strings.Fields(`abs ceil ceiling floor round trunc sign sqrt ln log log10 exp pow power greatest least nullif ifnull
	lower upper length len trim ltrim rtrim substr substring left right concat concat_ws replace contains starts_with ends_with split_part
	regexp_matches regexp_extract printf format strftime date_trunc date_part date_diff datediff year quarter month week day hour minute
	dayofweek dayname monthname epoch time_bucket to_days to_months to_years to_hours to_minutes to_seconds`)

var scalarClasses = []string{"CONSTANT", "COLUMN_REF", "COMPARISON", "CONJUNCTION", "OPERATOR", "BETWEEN", "CASE", "CAST", "TYPE"}

// function gives the name of a plain call, or "".
func function(e node) string {
	if path := e.Path(); e.Text("class") == "FUNCTION" && len(path) == 1 {
		return ascii.Fold(path[0])
	}
	return ""
}

// scalar reports whether a tree holds only expressions that work on one row.
// It offers each to claim first, and does not look inside one that claim takes.
func scalar(value any, claim func(node) bool) bool {
	switch value := value.(type) {
	case []any:
		return !slices.ContainsFunc(value, func(item any) bool { return !scalar(item, claim) })
	case node:
		return scalar(map[string]any(value), claim)
	case map[string]any:
		e := node(value)
		switch class := e.Text("class"); {
		case class != "" && claim(e):
			return true
		case class != "" && !slices.Contains(scalarClasses, class) && e["is_operator"] != true && !slices.Contains(scalarFunctions, function(e)):
			return false
		}
		for _, field := range slices.Sorted(maps.Keys(e)) {
			if !scalar(e[field], claim) {
				return false
			}
		}
	}
	return true
}
