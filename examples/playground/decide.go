package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/policy"
)

// A question is all that the page holds.
type question struct {
	Catalog    plan.Catalog
	KnownSinks []string
	Policy     string

	Principal, Task, User string
	Attrs                 string // "K=V, K=V"
	Sinks                 []string

	Table string
	Steps []step
}

// An answer is all that the page shows. web/answer.js reads it.
type answer struct {
	Verdict   string           `json:"verdict"` // "accepted", "empty", "refused" or "invalid"
	Reason    string           `json:"reason"`
	Asked     string           `json:"asked"`
	Rewritten string           `json:"rewritten"`
	Released  []string         `json:"released"`
	Tables    []tableView      `json:"tables"`
	Lines     []int            `json:"lines"`
	Findings  []policy.Finding `json:"findings"`
}

type tableView struct {
	Name    string       `json:"name"`
	Rows    string       `json:"rows"`
	Columns []columnView `json:"columns"`
}

type columnView struct {
	Name   string `json:"name"`
	State  string `json:"state"` // "clear", "partial", "masked" or "hidden"
	Detail string `json:"detail"`
}

func decideJSON(in string) string {
	var q question
	a := answer{Verdict: "invalid"}
	if err := json.Unmarshal([]byte(in), &q); err != nil {
		a.Reason = err.Error()
	} else {
		a = decide(q)
	}
	out, _ := json.Marshal(a) // strings and numbers cannot fail
	return string(out)
}

// decide takes the gateway's own steps, short of running the plan: policy,
// rights, views, allow-set, Rewrite.
func decide(q question) answer {
	p, err := policy.Parse("policy.postern", []byte(q.Policy))
	if syntax := (*policy.SyntaxError)(nil); errors.As(err, &syntax) {
		return answer{
			Verdict:  "invalid",
			Reason:   fmt.Sprintf("The policy does not load: see line %d.", syntax.Line),
			Findings: []policy.Finding{{Line: syntax.Line, Column: syntax.Column, Message: syntax.Message}},
		}
	}
	a := answer{Verdict: "invalid", Findings: p.Check(q.Catalog, q.KnownSinks)}
	attrs, attrsErr := parseAttrs(q.Attrs)
	asked, planErr := buildPlan(q.Table, q.Steps)
	if err := errors.Join(attrsErr, planErr); err != nil {
		a.Reason = err.Error()
		return a
	}

	a.Verdict, a.Asked = "refused", outline(asked)
	rights, err := p.Rights(policy.Caller{Principal: q.Principal, Task: q.Task, OnBehalfOf: q.User, Attrs: attrs})
	if err != nil {
		a.Reason = err.Error()
		return a
	}
	rights = rights.Following(func(name string) []string {
		for table, columns := range q.Catalog {
			if strings.EqualFold(table, name) {
				return columns
			}
		}
		return nil
	})
	var allowed []plan.Grant
	var ungranted []string
	for _, table := range plan.Relations(asked) {
		if len(q.Catalog[table]) == 0 {
			continue
		}
		view := rights.View(table, q.Catalog[table], q.Sinks, nil)
		grant := plan.Grant{Principal: q.Principal, Relation: table}
		for _, c := range view.Columns {
			grant.Columns = append(grant.Columns, c.Name)
		}
		if allowed = append(allowed, grant); len(view.Columns) == 0 {
			ungranted = append(ungranted, table)
		}
		a.Tables = append(a.Tables, q.describe(rights, table, view))
		a.Lines = append(a.Lines, view.Lines...)
	}

	rewritten, err := plan.Rewrite(q.Catalog, plan.NewPolicy(allowed...), q.Principal, asked)
	if err != nil {
		a.Reason = err.Error()
		return a
	}
	a.Rewritten, a.Released = outline(rewritten), plan.Schema(q.Catalog, rewritten)
	switch {
	case len(ungranted) > 0:
		a.Verdict = "empty"
		a.Reason = "No grant gives this caller a column of " + strings.Join(ungranted, " or ") +
			". The rewriter accepts the plan with no columns; the gateway refuses it, so that not even a row count leaves."
	case len(a.Released) == 0:
		a.Verdict, a.Reason = "empty", "The plan asks for no column that is granted, so the projection collapses."
	default:
		a.Verdict = "accepted"
	}
	return a
}

func parseAttrs(text string) (map[string][]string, error) {
	attrs := map[string][]string{}
	for pair := range strings.SplitSeq(text, ",") {
		key, value, ok := strings.Cut(pair, "=")
		if key = strings.TrimSpace(key); ok && key != "" {
			attrs[key] = append(attrs[key], strings.TrimSpace(value))
		} else if ok || key != "" {
			return nil, fmt.Errorf("attribute %q is not KEY=VALUE; write, for example, region=EU, region=US", strings.TrimSpace(pair))
		}
	}
	return attrs, nil
}

func (q question) describe(rights *policy.Rights, table string, view policy.View) tableView {
	t := tableView{Name: table, Rows: "every row"}
	if len(view.Columns) == 0 {
		t.Rows = "no access"
	} else if view.Rows != nil {
		t.Rows = "rows" + where(view.Rows)
	}
	for _, name := range q.Catalog[table] {
		if c, ok := find(view, name); ok {
			t.Columns = append(t.Columns, describeColumn(c))
			continue
		}
		others := slices.DeleteFunc(slices.Clone(q.KnownSinks), func(sink string) bool {
			_, ok := find(rights.View(table, q.Catalog[table], []string{sink}, nil), name)
			return !ok
		})
		hidden := columnView{Name: name, State: "hidden"}
		if len(others) > 0 {
			hidden.Detail = "only to " + strings.Join(others, " or ")
		}
		t.Columns = append(t.Columns, hidden)
	}
	return t
}

func find(view policy.View, name string) (policy.Column, bool) {
	i := slices.IndexFunc(view.Columns, func(c policy.Column) bool { return c.Name == name })
	if i < 0 {
		return policy.Column{}, false
	}
	return view.Columns[i], true
}

func describeColumn(c policy.Column) columnView {
	switch {
	case c.Clear == nil:
		return columnView{c.Name, "masked", c.Mask.String() + where(c.Masked)}
	case c.Masked != nil:
		return columnView{c.Name, "partial", "clear" + where(c.Clear) + ", else " + c.Mask.String() + where(c.Masked)}
	case where(c.Clear) != "":
		return columnView{c.Name, "partial", "clear" + where(c.Clear) + ", else NULL"}
	}
	return columnView{Name: c.Name, State: "clear"}
}

// where is empty for a predicate that always holds.
func where(p plan.Predicate) string {
	if reflect.DeepEqual(p, plan.And{}) {
		return ""
	}
	return " where " + plan.FormatPredicate(p)
}
