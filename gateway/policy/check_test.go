package policy

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/gateway/plan"
)

func checked(t *testing.T, src string) string {
	t.Helper()
	catalog := plan.Catalog{"t": {"a", "b"}, "orders": {"id"}, "Broken": nil, "users_data": bankCatalog["users_data"], "cards_data": bankCatalog["cards_data"]}
	return strings.Join(mapSlice(mustParse(t, src).Check(catalog, []string{"llm", "file"}), func(f Finding) string {
		return fmt.Sprintf("%d:%d %s: %s", f.Line, f.Column, map[bool]string{true: "warning", false: "mistake"}[f.Warning], f.Message)
	}), "\n")
}

func TestCheckFinds(t *testing.T) {
	const g = "grant P on t { a } "
	const never = "this grant can never apply: "
	for src, want := range map[string]string{
		`grant P on user_data { id }`:                      "1:12 mistake: unknown table user_data; did you mean users_data?",
		`grant P on users { id }`:                          "1:12 mistake: unknown table users; did you mean users_data?",
		`grant P on "borrowers\u001b" { id }`:              `1:12 mistake: unknown table "borrowers\x1b"; the nearest is orders`,
		`grant P on USERS_DATA { ID, emial }`:              "1:29 mistake: unknown column emial in USERS_DATA; did you mean email?",
		`grant P on users_data { id } where regoin = 1`:    "1:36 mistake: unknown column regoin in users_data, so this grant gives nothing; did you mean region?",
		g + `to { llm, File }`:                             "1:30 mistake: unknown sink File; did you mean file?",
		`right("P", "users_data", "nme");`:                 "1:1 mistake: unknown column nme",
		`c("nme"); right("P", "users_data", $c) <- c($c);`: "1:11 mistake: unknown column nme",
		`right($p, "order", $c) <- attr($p, $c);`:          "1:1 mistake: unknown table order",
		`may("x", "orders", "idd"); right($p, $t, $c) <- principal($p), task($k), may($k, $t, $c);`: "1:28 mistake: unknown column idd",

		g + `when tsk("x")`:                                         "1:25 mistake: " + never + "no fact or rule gives tsk; did you mean task?",
		g + `when m("x"); m("x", "y");`:                             "1:25 mistake: " + never + "no fact or rule gives m with 1 terms",
		g + `when task("x"), task("y")`:                             "1:36 mistake: " + never + `a token has one task, and it would have to be both "x" and "y"`,
		g + `when principal("Q")`:                                   "1:25 mistake: " + never + "a token has one principal",
		`right("P", "t", "a") <- principal("Q");`:                   "1:25 mistake: this rule can never apply: a token has one principal",
		g + `when on_behalf_of($u), m($u, "Risk"); m("x", "risk");`: "1:43 warning: " + never + "no facts match",
		g + `when principal($p), m($p); m("Q");`:                    "1:40 warning: " + never + "no facts match",
		g + `when m($x), n($x); m(1); n(2);`:                        "1:25 warning: " + never + "no facts match",
		g + `when role("b"); role("a") <- task("x");`:               "1:25 warning: " + never + "no token can make this role hold",
		`loop($x) <- loop($x), task($x);`:                           "1:13 warning: this rule can never apply",

		g + `where a = "EU" and A = "US"`:                  "1:26 warning: " + never + "no row can pass",
		g + `where a > 65 and b = 1 and a < 18.5`:          "1:26 warning: " + never + "no row",
		g + `where a >= 1 and a < 1.0 or b = 1 and b != 1`: "1:26 warning: " + never + "no row",
		g + `where a in (1, 2) and a > 2`:                  "1:26 warning: " + never + "no row",
		g + `where a = 1 and a is null`:                    "1:26 warning: " + never + "no row",
		g + `where b and (a is not null and a is null)`:    "1:26 warning: " + never + "no row",
		g + "\ngrant P on T { b, A as hash }":              "1:16 warning: a reaches the model in the clear here, though it is masked on line 2",
		g + "\n" + g + `where b`:                           "2:1 warning: this grant's clauses restrict nothing",
	} {
		if got := checked(t, src); !strings.HasPrefix(got, want) || strings.Contains(got, "\n") {
			t.Errorf("%s\n got %s\nwant %s", src, got, want)
		}
	}
}

func TestCheckPasses(t *testing.T) {
	const g = "grant P on t { a } "
	for _, src := range []string{
		bank,
		`grant P on broken { anything }`,
		g + `when task("x"), task("x"), principal("P"), attr("k", "1"), attr("k", "2")`,
		g + `when lead($u); lead($u) <- staff($u); staff($u) <- on_behalf_of($u);`,
		g + `when role("b", 1); role("a", 1) <- task("x"); role("b", 2) <- task("x"); role($r, 1) <- task($r);`,
		g + `when role("b"); role("b"); role("a") <- task("x");`,
		`grant Q on t { b } ` + g + `when right("Q", "t", $c)`,
		g + `where a >= 1 and a <= 1 and b = 2 and a != 2 and a in (0, 1)`,
		g + `where a > 1 and a < 2 or b = 1 and b = 2`,
		g + `where a > "10" and a < "9" and a > "1" and b is null and not b in (1)`,
		g + `when attr($x, $y) where a = $x and a = $y`,
		g + `grant Q on t { a as hash } to { file }`,
	} {
		if got := checked(t, src); got != "" {
			t.Errorf("%s\n got %s", src, got)
		}
	}
}

func TestTheManualsPoliciesPass(t *testing.T) {
	manual, err := os.ReadFile("../../docs/policy.md")
	if err != nil {
		t.Fatal(err)
	}
	blocks := 0
	for i, block := range strings.Split(string(manual), "```") {
		if i%2 == 0 || strings.Contains(block, "PRINCIPAL") {
			continue
		}
		blocks++
		// A snippet may read the rights that the opening example gives CRM.
		if got := checked(t, block+"grant CRM on t { a }"); got != "" {
			t.Errorf("%s\n%s", block, got)
		}
	}
	if blocks == 0 {
		t.Error("the manual has no policies")
	}
}

func TestFlows(t *testing.T) {
	p := mustParse(t, bank+`grant "a b" on "x\ty" { "to" } where a = 1 # note
		or b = 2 to { "web-hook", file }
		right("Lead", $t, $c) <- right("CRM", $t, $c);
		may("audit", "t", "a"); may("audit", "t", "b");
		right("Bot", $t, $c) <- task($k), may($k, $t, $c);`)
	got := strings.Join(mapSlice(p.Flows(), func(f Flow) string {
		return fmt.Sprintf("%d|%s|%s|%s|%s|%s|%s", f.Line, f.Principal, f.Table, strings.Join(f.Columns, ", "), f.When, f.Where, strings.Join(f.Sinks, ", "))
	}), "\n")
	const want = `9|"a b"|"x\ty"|"to"||a = 1 or b = 2|"web-hook", file
8|$p|cards_data|limit|principal($p), on_behalf_of($u), member($u, "risk")||
13|Bot|t|a, b|task($k), may($k, $t, $c)||
2|CRM|users_data|id, name, region, age|||
3|CRM|users_data|id, email|||file
4|FraudRisk|users_data|name|task("investigate")||
11|Lead|$t|$c|right("CRM", $t, $c)||
11|Lead|users_data|id, name, region, age|||
5|Support|users_data|id, name, ssn as last(4), email as hash|attr("region", $r)|region = $r and age >= 18|`
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
