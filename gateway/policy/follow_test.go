package policy

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/gateway/plan"
)

func TestFollowingNeedsEveryTableAndColumn(t *testing.T) {
	rights := mustRights(t, mustParse(t, `grant P on t { a } where a not in ("my cards"."Key" where b in (U.id))`), Caller{Principal: "P"})
	if view := rights.View("t", []string{"a"}, nil, nil); len(view.Columns) > 0 {
		t.Error("with no catalog, got", view)
	}
	for want, catalogs := range map[string][]plan.Catalog{
		`not A in ("my cards".KEY where B in (U.ID))`: {{"my cards": {"KEY", "B"}, "U": {"ID"}}},
		"": {{"my cards": {"KEY", "B"}}, {"my cards": {"KEY"}, "U": {"ID"}}, {"my cards": {"B"}, "U": {"ID"}}},
	} {
		for _, catalog := range catalogs {
			view, got := rights.Following(func(table string) []string { return catalog[table] }).View("t", []string{"A", "b"}, nil, nil), ""
			if len(view.Columns) > 0 {
				got = plan.FormatPredicate(view.Rows)
			}
			if got != want {
				t.Errorf("%v: got %s, want %s", catalog, got, want)
			}
		}
	}
}

func TestATableIsFollowedOnceForAllBindings(t *testing.T) {
	rightsOf := func(where string, values ...string) (*Rights, error) {
		p := mustParse(t, `grant P on t { a } when attr("r", $r) where `+where)
		return p.Rights(Caller{Principal: "P", Attrs: map[string][]string{"r": values}})
	}
	for where, want := range map[string]string{
		`a > 1 and a in (t.a where b = $r)`:  `a > 1 and a in (t.a where b = "x" or b = "y")`,
		`a = $r and a in (t.a where b = $r)`: `(a = "x" and a in (t.a where b = "x")) or (a = "y" and a in (t.a where b = "y"))`,
		`a not in (t.a where b = $r)`:        `not a in (t.a where b = "x") or not a in (t.a where b = "y")`,
	} {
		rights, _ := rightsOf(where, "x", "y")
		columns := []string{"a", "b"}
		view := rights.Following(func(string) []string { return columns }).View("t", columns, nil, nil)
		if got := plan.FormatPredicate(view.Rows); got != want {
			t.Errorf("%s\n got %s\nwant %s", where, got, want)
		}
	}
	many := strings.Fields(repeat(maxKeySets+1, func(i int) string { return fmt.Sprint(i) }))
	if _, err := rightsOf(`a in (t.a where b = $r)`, many...); err != nil {
		t.Error(err)
	}
	if _, err := rightsOf(`a not in (t.a where b = $r)`, many...); !errors.Is(err, ErrLimit) {
		t.Error(err)
	}
}

func TestMistakesInFollowingAndDomains(t *testing.T) {
	for src, want := range map[string]string{
		`{ a } where a in (select id from u)`:                    "to follow another table, write",
		`{ a } where a in (u.id where u.b = 1)`:                  "a column goes without its table's name",
		`{ a } where a in (u.id, 1)`:                             `expected ")"`,
		`{ a } where a in (u.id where b = $r)`:                   "variable $r is unbound",
		`{ a } where ` + strings.Repeat("a in (u.id where ", 99): "follows more than 16 tables",
		`{ a as hash(name) }`:                                    "write it in quotes",
		`{ a as hash("") }`:                                      "write it in quotes",
		`{ a as hash("x"), a as hash }`:                          `as hash here, but as hash("x")`,
	} {
		if _, err := Parse("p", []byte("grant P on t "+src)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s\n got %v\nwant %s", src, err, want)
		}
	}
}

func TestACommentAcceptsOnlyItsOwnWarning(t *testing.T) {
	const masked, plain = "grant P on t { a as hash }\n", "grant P on t {\n a }"
	for src, accepted := range map[string]bool{
		"# accept overlap a\n" + plain:                         true,
		"// accept Overlap A: why\n## accept hash a\n" + plain: true,
		plain + " # accept overlap a":                          true,
		plain + "\n# accept overlap a\ngrant Q on t { a }":     false,
		"# accept overlap a\n# grant P on t { a }\n" + plain:   false,
		"# accept overlap a\ngrant Q on t { a }\n" + plain:     false,
		"# accept overlap ab\n# accept overlap\n" + plain:      false,
		"# accept hash a\n# do not accept overlap a\n" + plain: false,
		plain + ` where b = "# accept overlap a" or b is null`: false,
	} {
		if got := checked(t, masked+src); strings.Contains(got, "reaches the model") == accepted {
			t.Errorf("%s\n got %q", src, got)
		}
	}
}
