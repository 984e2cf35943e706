package policy

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/plan"
)

// maxBindings bounds the row filters that one grant gives one caller. Each is
// a term of a predicate that the engine must plan and test.
const maxBindings = 10_000

// maxKeySets bounds how often one grant has a table read for its keys, for one caller.
const maxKeySets = 64

// ErrLimit means that a caller's rights take too much work to find. Work is
// counted, not timed, so the same token and policy always fail or always pass.
var ErrLimit = errors.New("the policy is too costly to evaluate for this token")

// A Caller is what a verified token says of its holder. An empty field is
// absent: it matches no condition.
type Caller struct {
	Principal, Task, OnBehalfOf string
	Attrs                       map[string][]string
}

// Rights are the grants in force for one caller. They are immutable, and safe
// for use by many goroutines. The zero Rights give nothing.
type Rights struct {
	principal string
	standing  map[holding][]active // the policy's, shared
	tables    []string             // the principal's, in standing

	// own replaces standing, by folded name, for the tables on which the token
	// makes a difference.
	own map[string][]active

	columnsOf func(table string) []string // see Following; may be nil
}

// Following returns the same rights, for a lake whose tables have the given columns.
// Only then does [Rights.View] count a grant whose `where` follows another table.
//
// columnsOf gets a table's name as the policy spells it. It returns nil for one
// that is missing or cannot be read, and a grant that follows that table gives nothing.
func (r *Rights) Following(columnsOf func(table string) []string) *Rights {
	following := *r
	following.columnsOf = columnsOf
	return &following
}

// An active grant is one whose `when` holds.
type active struct {
	*grant
	rows    []plan.Predicate // `where`, once for each binding; nil: every row
	rowsKey string           // equal only for equal rows
}

// Rights evaluates the rules and each `when` for one caller, and puts the
// values they bind into the row filters. Its only error is [ErrLimit].
func (p *Policy) Rights(c Caller) (*Rights, error) {
	r := &Rights{principal: c.Principal, standing: p.standing, tables: p.tables[c.Principal]}
	conditional := p.conditional[c.Principal]
	if c.Principal == "" || len(p.rules) == 0 && len(conditional) == 0 {
		return r, nil
	}

	e := evaluation{facts: newFactSet(p.facts), readers: p.readers, steps: maxCallerSteps}
	c.state(&e)
	e.saturate()
	for _, g := range grantsOf(e.added) {
		if g.principal == c.Principal {
			r.add(activate(g, nil))
		}
	}
	for _, g := range conditional {
		bindings := e.bindings(g.when)
		if len(bindings) > maxBindings {
			return nil, limitError(g.when, fmt.Sprintf("`when` gives more than %d row filters; filter on a coarser column", maxBindings))
		}
		if len(bindings) == 0 {
			continue
		}
		a := activate(g, bindings)
		if g.follows() && countTests(a.rows[0], followsTable) > maxKeySets {
			return nil, limitError(g.when, fmt.Sprintf("`where` would read the tables that it follows more than %d times; "+
				"use its variables in one condition, and not under `not`", maxKeySets))
		}
		r.add(a)
	}
	if e.stoppedAt != nil {
		return nil, limitError(e.stoppedAt, fmt.Sprintf("the rules need more than %d steps; join on fewer facts", maxCallerSteps))
	}
	return r, nil
}

func limitError(r *rule, cause string) error {
	// The file's name is left out: it is a path, and an agent may see this.
	return fmt.Errorf("%w: line %d: %s", ErrLimit, r.at.line, cause)
}

// state adds the token's facts, in an order that does not depend on the token's.
// They are built as terms and never pass through the parser, so a value stays
// a value whatever it holds.
func (c Caller) state(e *evaluation) {
	single := func(p predicate, value string) {
		if value != "" {
			e.add(&fact{predicate: p, terms: []term{text(value)}})
		}
	}
	single(principal, c.Principal)
	single(task, c.Task)
	single(onBehalfOf, c.OnBehalfOf)
	for _, key := range slices.Sorted(maps.Keys(c.Attrs)) {
		for _, value := range slices.Sorted(slices.Values(c.Attrs[key])) {
			e.add(&fact{predicate: attr, terms: []term{text(key), text(value)}})
		}
	}
}

// bindings gives the distinct values of a condition's head, sorted. If the head
// is empty there is one if the condition holds, and none if it does not.
func (e *evaluation) bindings(when *rule) [][]term {
	var found [][]term
	e.solve(when, func(_ *rule, head []term) { found = append(found, head) })
	slices.SortFunc(found, func(a, b []term) int { return slices.CompareFunc(a, b, compareTerms) })
	return slices.CompactFunc(found, slices.Equal)
}

func compareTerms(a, b term) int {
	s, isText := a.(text)
	if t, alsoText := b.(text); isText && alsoText {
		return cmp.Compare(s, t)
	}
	return cmp.Compare(a.String(), b.String())
}

// activate puts each binding into a copy of g's row filter.
func activate(g *grant, bindings [][]term) active {
	a := active{grant: g}
	if g.where == nil {
		return a
	}
	if bindings == nil {
		a.rows, a.rowsKey = []plan.Predicate{g.where.predicate}, g.where.text
		return a
	}
	if g.follows() {
		a.rows = []plan.Predicate{forAnyBinding(g.where.predicate, bindings)}
	} else {
		for _, values := range bindings {
			a.rows = append(a.rows, substitution{values: values}.apply(g.where.predicate))
		}
	}
	a.rowsKey = g.where.text
	if values := slices.Concat(bindings...); len(values) > 0 {
		a.rowsKey += "\n" + keyOf(values)
	}
	return a
}

// follows reports whether the grant's `where` reads another table.
func (g *grant) follows() bool {
	return slices.ContainsFunc(g.tests(), func(t test) bool { return followsTable(t.predicate) })
}

func (r *Rights) add(a active) {
	if r.own == nil {
		r.own = map[string][]active{}
	}
	// Clipping makes append copy the policy's slice, which other callers read.
	grants, copied := r.own[a.table.key]
	if !copied {
		grants = slices.Clip(r.standing[holding{r.principal, a.table.key}])
	}
	r.own[a.table.key] = append(grants, a)
}

func (r *Rights) grantsOn(table string) []active {
	key := ascii.Fold(table)
	if grants, ok := r.own[key]; ok {
		return grants
	}
	return r.standing[holding{r.principal, key}]
}

// Tables lists the tables on which some grant is in force, sorted, as the
// policy spells them. A table may yet give nothing: ask [Rights.View].
func (r *Rights) Tables() []string {
	tables := slices.Clone(r.tables)
	for key, grants := range r.own {
		if r.standing[holding{r.principal, key}] == nil {
			tables = append(tables, grants[0].table.text)
		}
	}
	slices.SortFunc(tables, func(a, b string) int { return strings.Compare(ascii.Fold(a), ascii.Fold(b)) })
	return tables
}
