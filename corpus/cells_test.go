package corpus

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/corpus/internal/cases"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/policy"
)

// A cellCase is one request on one table, and how the model releases each cell:
// "clear", "masked", "null" or "absent".
type cellCase struct {
	Name      string          `json:"name"`
	Note      string          `json:"note,omitempty"`
	Columns   []string        `json:"columns"`
	Grants    []cellGrant     `json:"grants"`
	Sinks     []string        `json:"sinks,omitempty"`
	Forbidden []flow          `json:"forbidden,omitempty"` // by the token's checks
	Rows      [][]cases.Value `json:"rows"`

	Cells [][]string `json:"expected_cells"`
}

type cellGrant struct {
	Clear  []string         `json:"clear,omitempty"`
	Masked []string         `json:"masked,omitempty"`
	Where  *cases.Predicate `json:"where,omitempty"`
	To     []string         `json:"to,omitempty"`
}

type flow struct {
	Column string `json:"col"`
	Sink   string `json:"sink"`
}

// A mask is first(n), last(n) or bucket(n).
type mask struct {
	Kind string `json:"kind"`
	N    int    `json:"n"`
}

// source gives the grant as a line of a policy, for principal p. A masked column
// that is not in masks is hashed.
func (g cellGrant) source(table string, masks map[string]mask) (string, error) {
	columns := slices.Clone(g.Clear)
	for _, name := range g.Masked {
		how := "hash"
		if m, found := masks[name]; found {
			how = fmt.Sprintf("%s(%d)", m.Kind, m.N)
		}
		columns = append(columns, name+" as "+how)
	}
	line := fmt.Sprintf("grant p on %s { %s }", table, strings.Join(columns, ", "))
	if g.Where != nil {
		where, err := g.Where.Build()
		if err != nil {
			return "", err
		}
		line += " where " + plan.FormatPredicate(where)
	}
	if g.To != nil {
		line += " to { " + strings.Join(g.To, ", ") + " }"
	}
	return line + "\n", nil
}

func (c cellCase) permits(column string) bool {
	return !slices.ContainsFunc(c.Forbidden, func(f flow) bool {
		return f.Column == column && (slices.Contains(c.Sinks, f.Sink) || len(c.Sinks) == 0 && f.Sink == "llm")
	})
}

// Check takes the gateway's own path from a policy's text to a view, and reads
// each row through that view.
func (c cellCase) Check() error {
	src := ""
	for _, g := range c.Grants {
		line, err := g.source("t", nil)
		if err != nil {
			return err
		}
		src += line
	}
	parsed, err := policy.Parse("case", []byte(src))
	if err != nil {
		return fmt.Errorf("%w, in:\n%s", err, src)
	}
	rights, err := parsed.Rights(policy.Caller{Principal: "p"})
	if err != nil {
		return err
	}
	view := rights.View("t", c.Columns, c.Sinks, c.permits)
	var got [][]string
	for _, values := range c.Rows {
		r := row{}
		for i, name := range c.Columns {
			r[name] = values[i].V
		}
		var levels []string
		for _, name := range c.Columns {
			levels = append(levels, r.level(view, name))
		}
		got = append(got, levels)
	}
	if !slices.EqualFunc(got, c.Cells, slices.Equal) {
		return fmt.Errorf("got cells %q, want %q, from:\n%s", got, c.Cells, src)
	}
	return nil
}

type row map[string]any

func (r row) level(view policy.View, name string) string {
	i := slices.IndexFunc(view.Columns, func(c policy.Column) bool { return c.Name == name })
	switch {
	case i < 0 || view.Rows != nil && r.truth(view.Rows) != yes:
		return "absent"
	case r.truth(view.Columns[i].Clear) == yes:
		return "clear"
	case r.truth(view.Columns[i].Masked) == yes:
		return "masked"
	}
	return "null"
}

// With these three values, "and" is min, "or" is max and "not" is minus.
const no, unknown, yes = -1, 0, 1

func truthOf(b bool) int {
	if b {
		return yes
	}
	return no
}

// truth stands where the engine does in the gateway. A nil predicate never holds.
func (r row) truth(p plan.Predicate) int {
	result := no
	switch p := p.(type) {
	case plan.Compare:
		return compare(r[p.Column], p.Op, p.Value)
	case plan.IsTrue:
		return compare(r[p.Column], plan.EQ, true)
	case plan.IsNull:
		return truthOf(r[p.Column] == nil)
	case plan.Not:
		return -r.truth(p.Term)
	case plan.In:
		for _, value := range p.Values {
			result = max(result, compare(r[p.Column], plan.EQ, value))
		}
	case plan.Or:
		for _, term := range p {
			result = max(result, r.truth(term))
		}
	case plan.And:
		result = yes
		for _, term := range p {
			result = min(result, r.truth(term))
		}
	}
	return result
}

func compare(a any, op plan.Op, b any) int {
	if fmt.Sprintf("%T", a) != fmt.Sprintf("%T", b) {
		return unknown
	}
	order := cmp.Compare(fmt.Sprint(a), fmt.Sprint(b))
	if n, ok := a.(int64); ok {
		order = cmp.Compare(n, b.(int64))
	}
	return truthOf(map[plan.Op]bool{
		plan.EQ: order == 0, plan.NE: order != 0,
		plan.LT: order < 0, plan.LE: order <= 0,
		plan.GT: order > 0, plan.GE: order >= 0,
	}[op])
}
