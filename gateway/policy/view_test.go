package policy

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/plan"
)

// describe gives a view on one line, leaving out what always holds.
func describe(v View) string {
	where := func(p plan.Predicate) string {
		if p == nil || reflect.DeepEqual(p, always) {
			return ""
		}
		return " [" + plan.FormatPredicate(p) + "]"
	}
	var parts []string
	for _, c := range v.Columns {
		if c.Clear != nil {
			parts = append(parts, c.Name+where(c.Clear))
		}
		if c.Masked != nil || c.Mask != (Mask{}) {
			parts = append(parts, c.Name+" as "+c.Mask.String()+where(c.Masked))
		}
	}
	if v.Rows != nil {
		parts = append(parts, "rows"+where(v.Rows))
	}
	return strings.Join(parts, ", ")
}

func TestBank(t *testing.T) {
	p := mustParse(t, bank)
	for _, tc := range []struct {
		caller       Caller
		table, sinks string
		want         string
		lines        []int
	}{
		{Caller{Principal: "CRM"}, "users_data", "", "id, name, region, age", []int{2}},
		{Caller{Principal: "CRM"}, "USERS_data", "file", "id, name, email, region, age", []int{2, 3}},
		{Caller{Principal: "CRM"}, "users_data", "file llm", "id, name, region, age", []int{2}},
		{Caller{Principal: "CRM"}, "users_data", "FILE", "id, name, region, age", []int{2}},
		{Caller{Principal: "crm"}, "users_data", "", "", nil},
		{Caller{Principal: "CRM "}, "users_data", "", "", nil},
		{Caller{Principal: "FraudRisk"}, "users_data", "", "", nil},
		{Caller{Principal: "FraudRisk", Task: "investigate"}, "users_data", "", "name", []int{4}},
		{Caller{Principal: "Support"}, "users_data", "", "", nil},
		{Caller{Principal: "Support", Attrs: map[string][]string{"region": {"EU"}}}, "users_data", "",
			`id, name, email as hash, ssn as last(4), rows [region = "EU" and age >= 18]`, []int{5}},
		{Caller{Principal: "CRM", OnBehalfOf: "alice"}, "cards_data", "", "limit", []int{8}},
		{Caller{Principal: "CRM", OnBehalfOf: "bob"}, "cards_data", "", "", nil},
		{Caller{OnBehalfOf: "alice"}, "cards_data", "", "", nil},
	} {
		v := mustRights(t, p, tc.caller).View(tc.table, bankCatalog[ascii.Fold(tc.table)], strings.Fields(tc.sinks), nil)
		if got := describe(v); got != tc.want || !slices.Equal(v.Lines, tc.lines) {
			t.Errorf("%+v on %s to %q:\n got %s %v\nwant %s %v", tc.caller, tc.table, tc.sinks, got, v.Lines, tc.want, tc.lines)
		}
	}
}

func TestOverlap(t *testing.T) {
	for _, tc := range []struct{ name, grants, want string }{
		{"each cell under its own grant", `{a, b} where x = 1 | {a, c} where x = 2`, "a, b [x = 1], c [x = 2], rows [x = 1 or x = 2]"},
		{"an unfiltered grant brings every row", `{a} | {a, b} where x = 1`, "a, b [x = 1]"},
		{"one filter twice is one filter", `{a} where x = 1 | {b} where x  =  1`, "a, b, rows [x = 1]"},
		{"a number is not its text", `{a} where x = 1 | {b} where x = "1"`, `a [x = 1], b [x = "1"], rows [x = 1 or x = "1"]`},
		{"clear beats masked", `{a as hash} | {a}`, "a"},
		{"clear and masked mix", `{a as hash} | {a} where x = 1`, "a [x = 1], a as hash"},
		{"masked wherever not clear", `{a as hash} where x = 2 | {a} where x = 1`, "a [x = 1], a as hash, rows [x = 2 or x = 1]"},
		{"clear, masked and NULL", `{b} | {a as hash} where x = 2 | {a} where x = 1`, "a [x = 1], a as hash [x = 2], b"},
		{"a missing filter column gives nothing", `{a} where x = 1 or not gone = 1 | {b} where x = 2`, "b, rows [x = 2]"},
		{"no column in the table, no rows", `{gone} | {a} where x = 1`, "a, rows [x = 1]"},
		{"no column in the token, no rows", `{forbidden} | {a} where x = 1`, "a, rows [x = 1]"},
		{"no column at all", `{forbidden} where x = 1`, ""},
		{"a filter reads what the token forbids", `{a} where forbidden = 1`, "a, rows [forbidden = 1]"},
		{"another sink, no rows", `{a} to {file} | {a} where x = 1 to {llm, file}`, "a, rows [x = 1]"},
		{"the catalog's spelling and order", `{mixed, A} where MIXED is null`, "a, Mixed, rows [Mixed is null]"},
		{"only ASCII folds", "{a, \u212a, É}", "a"},
	} {
		src := "grant P on t " + strings.ReplaceAll(tc.grants, "|", "\ngrant P on T")
		v := mustRights(t, mustParse(t, src), Caller{Principal: "P"}).
			View("t", []string{"a", "b", "c", "x", "Mixed", "k", "é", "forbidden"}, nil, func(c string) bool { return c != "forbidden" })
		if got := describe(v); got != tc.want {
			t.Errorf("%s:\n got %s\nwant %s", tc.name, got, tc.want)
		}
	}
}

func TestBindings(t *testing.T) {
	p := mustParse(t, `
		grant P on t { a } when attr("r", $v) where x = $v
		grant P on t { b } when attr("s", $v) where x = $v
		grant P on u { a } when attr("r", $r) and cap($r, $n, $ok), attr("s", $unused) where x < $n and b in ($ok, $r)
		cap("EU", 10, true); cap("US", 5, false); cap("AU", 1, true);`)
	view := func(table string, r, s []string) View {
		return mustRights(t, p, Caller{Principal: "P", Attrs: map[string][]string{"r": r, "s": s}}).View(table, []string{"a", "b", "x"}, nil, nil)
	}
	for _, regions := range [][]string{{"EU", "US"}, {"US", "EU", "US"}} {
		if got, want := describe(view("t", regions, []string{"Z"})), `a [x = "EU" or x = "US"], b [x = "Z"], rows [x = "EU" or x = "US" or x = "Z"]`; got != want {
			t.Errorf("\n got %s\nwant %s", got, want)
		}
		want := plan.Or{
			plan.And{plan.Compare{Column: "x", Op: plan.LT, Value: int64(10)}, plan.In{Column: "b", Values: []any{true, "EU"}}},
			plan.And{plan.Compare{Column: "x", Op: plan.LT, Value: int64(5)}, plan.In{Column: "b", Values: []any{false, "US"}}},
		}
		if got := view("u", regions, []string{"1", "2"}).Rows; !reflect.DeepEqual(got, want) {
			t.Errorf("\n got %v\nwant %v", got, want)
		}
	}
	for _, value := range []string{`EU" or x != "`, `'); right("P", "t", "b"); #`, "$v", "", "\x00\n\xff"} {
		v := view("t", []string{value}, nil)
		if want := (plan.Compare{Column: "x", Op: plan.EQ, Value: value}); v.Rows != want || len(v.Columns) != 1 {
			t.Errorf("%q did not stay a value: %+v", value, v)
		}
	}
}

func TestViewsShareNothingMutable(t *testing.T) {
	r := mustRights(t, mustParse(t, `grant P on t { a } where a in (1) and a = 1`), Caller{Principal: "P"})
	first := r.View("t", []string{"a"}, nil, nil)
	want := describe(first)
	first.Rows.(plan.And)[0].(plan.In).Values[0] = int64(2)
	r.Tables()[0] = "other"
	if got := describe(r.View("t", []string{"a"}, nil, nil)); got != want || r.Tables()[0] != "t" {
		t.Errorf("got %s and %v", got, r.Tables())
	}
}

func TestPermitIsAskedOnceAndOnlyAboutGrantedColumns(t *testing.T) {
	var asked []string
	mustRights(t, mustParse(t, `grant P on t { a } grant P on t { a }`), Caller{Principal: "P"}).
		View("t", []string{"A", "b"}, nil, func(c string) bool { asked = append(asked, c); return true })
	if fmt.Sprint(asked) != "[A]" {
		t.Error(asked)
	}
}

func TestTables(t *testing.T) {
	p := mustParse(t, `
		grant P on Zebra { a }  grant P on zebra { b } when task("x")  grant P on ZEBRA { c }
		grant P on apple { a } when task("x")  grant P on pear { a } when task("y")  grant Q on plum { a }
		right($p, "Mango", "a") <- principal($p);  right("Q", "fig", "a") <- task("x");`)
	if got := mustRights(t, p, Caller{Principal: "P", Task: "x"}).Tables(); fmt.Sprint(got) != "[apple Mango Zebra]" {
		t.Error(got)
	}
}

func TestZeroValuesDeny(t *testing.T) {
	var p Policy
	for _, r := range []*Rights{mustRights(t, &p, Caller{Principal: "P"}), {}} {
		if v := r.View("t", []string{"a"}, nil, nil); v.Columns != nil || len(r.Tables()) > 0 {
			t.Error(v)
		}
	}
	if p.Check(nil, nil) != nil || p.Flows() != nil {
		t.Error("the zero Policy has findings or flows")
	}
}
