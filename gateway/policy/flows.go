package policy

import (
	"cmp"
	"slices"
	"strings"

	"github.com/biscuit-auth/biscuit-go/v2/datalog"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
)

// A Flow says that a principal may send some columns of a table somewhere. It
// is for people to read: each string is in the policy's own syntax, on one
// line. Where a rule leaves a name to the token, its variable stands there.
type Flow struct {
	Principal, Table string
	Columns          []string // such as "id" and "ssn as last(4)"
	Sinks            []string // none means any sink
	When, Where      string   // empty means always, and every row
	Line             int
}

// Flows lists all that the policy may give, by principal, table and line: each
// grant and right fact, and each rule for right that depends on the token.
func (p *Policy) Flows() []Flow {
	var flows []Flow
	for _, g := range p.grants {
		flows = append(flows, g.flow())
	}
	reach := newReach(p)
	for _, r := range p.rules {
		for _, head := range reach.rightsOf(r) {
			names := mapSlice(head, r.spell)
			flows = append(flows, Flow{Principal: names[0], Table: names[1], Columns: names[2:], When: r.text, Line: int(r.at.line)})
		}
	}
	order := func(a, b Flow) int {
		return cmp.Or(strings.Compare(a.Principal, b.Principal), strings.Compare(ascii.Fold(a.Table), ascii.Fold(b.Table)), cmp.Compare(a.Line, b.Line))
	}
	slices.SortStableFunc(flows, order)

	// A rule gives its columns one at a time.
	var merged []Flow
	for _, f := range flows {
		if n := len(merged); n > 0 {
			last := &merged[n-1]
			if order(*last, f) == 0 && last.When == f.When && last.Where == f.Where && slices.Equal(last.Sinks, f.Sinks) {
				last.Columns = append(last.Columns, f.Columns...)
				continue
			}
		}
		merged = append(merged, f)
	}
	return merged
}

func (g *grant) flow() Flow {
	f := Flow{Principal: QuoteName(g.principal), Table: QuoteName(g.table.text), Line: int(g.at.line)}
	for _, c := range g.columns {
		column := QuoteName(c.text)
		if c.mask != (Mask{}) {
			column += " as " + c.mask.String()
		}
		f.Columns = append(f.Columns, column)
	}
	for _, sink := range g.sinks {
		f.Sinks = append(f.Sinks, QuoteName(sink.text))
	}
	if g.when != nil {
		f.When = g.when.text
	}
	if g.where != nil {
		f.Where = g.where.text
	}
	return f
}

// spell gives a term of r's head as a name or a variable.
func (r *rule) spell(t term) string {
	switch t := t.(type) {
	case datalog.Variable:
		return r.variables[t]
	case text:
		return QuoteName(string(t))
	}
	return t.String()
}
