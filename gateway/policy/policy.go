// Package policy reads Postern's policy language and works out what it gives
// one caller.
//
// There are three steps, each rarer than the next: [Parse] once for a file,
// [Policy.Rights] once for a token, and [Rights.View] for every table of every
// request. None of them reads data or a clock. The language is described in
// docs/policy.md.
package policy

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"

	"github.com/postern-sdk/postern/gateway/plan"
)

// A Policy is a parsed policy file. It is immutable, and safe for use by many
// goroutines. The zero Policy grants nothing.
type Policy struct {
	hash string

	grants []*grant // those written, in order, then those derived without a token
	rules  []*rule

	acceptances []acceptance

	// Grants are indexed so that a caller pays only for its own.
	standing    map[holding][]active // grants with no `when`
	tables      map[string][]string  // by principal: the tables of its standing grants
	conditional map[string][]*grant  // by principal: grants with a `when`

	facts   *factSet          // all that holds whatever the token
	readers map[slot][]reader // the rules that a new fact may set off
}

// A holding is one principal's access to one table.
type holding struct{ principal, tableKey string }

// A heldColumn is one column of a holding.
type heldColumn struct {
	holding
	columnKey string
}

// A grant is a grant statement, or a right fact in the same shape.
type grant struct {
	at        position
	principal string
	table     name
	columns   []grantedColumn
	when      *rule   // nil: always; its head lists the variables of where
	where     *filter // nil: every row
	sinks     []name  // nil: any sink

	// bare means that nothing follows the columns. Only a bare grant becomes right
	// facts, which a rule can pass on to another principal with no clause at all.
	bare bool
}

func (g *grant) holds(c grantedColumn) heldColumn {
	return heldColumn{holding{g.principal, g.table.key}, c.key}
}

type grantedColumn struct {
	name
	mask Mask
}

// A filter is a `where` clause.
type filter struct {
	predicate plan.Predicate // a value in it may be a placeholder
	tests     []test         // in the order of the text
	text      string
}

// A test is a filter's condition on one column.
type test struct {
	predicate     plan.Predicate
	table, column name
	inner         bool // the table is one that the filter follows, and not the grant's own
	negated       bool // it stands under an odd number of nots
	// For a [plan.InTable], these are the table that it follows and that table's column.
	followed, key name
}

// tests lists the conditions of the grant's `where`, if it has one.
func (g *grant) tests() []test {
	if g.where == nil {
		return nil
	}
	return g.where.tests
}

// A SyntaxError says where a policy is wrong, and what was expected there.
type SyntaxError struct {
	File         string
	Line, Column int // from 1; Column counts characters
	Message      string
}

func (e *SyntaxError) Error() string {
	return fmt.Sprintf("%s:%d:%d: %s", e.File, e.Line, e.Column, e.Message)
}

// Parse reads a policy in UTF-8 or UTF-16. File names it in messages. Any
// error is a [*SyntaxError].
func Parse(file string, src []byte) (*Policy, error) {
	p, err := load(src)
	if err != nil {
		err.File = file
		return nil, err
	}
	return p, nil
}

// Hash identifies the policy: the SHA-256, in hex, of its text as UTF-8 with
// LF line ends and no byte-order mark.
func (p *Policy) Hash() string { return p.hash }

func load(src []byte) (*Policy, *SyntaxError) {
	text, err := decode(src)
	if err != nil {
		return nil, err
	}
	written, err := parse(text)
	if err != nil {
		return nil, err
	}
	if err := checkMasks(written.grants); err != nil {
		return nil, err
	}
	sum := sha256.Sum256([]byte(text))
	p := &Policy{
		hash:        hex.EncodeToString(sum[:]),
		grants:      written.grants,
		rules:       written.rules,
		acceptances: written.acceptances,
		readers:     indexReaders(written.rules),
	}
	if err := p.deriveStanding(written.facts); err != nil {
		return nil, err
	}
	p.indexGrants()
	return p, nil
}

// deriveStanding runs the rules with no token. Rules only add, so what follows
// now holds for every caller, and Rights has only to add to it.
func (p *Policy) deriveStanding(stated []*fact) *SyntaxError {
	p.facts = newFactSet(nil)
	for _, f := range stated {
		p.facts.add(f)
	}
	p.addRightFacts()
	e := evaluation{facts: p.facts, readers: p.readers, steps: maxLoadSteps}
	for _, r := range p.rules {
		e.solve(r, e.derive)
	}
	e.saturate()
	if e.stoppedAt != nil {
		return e.stoppedAt.at.errorf("the rules need more than %d steps, and ran out here; join on fewer facts, or state the result as facts", maxLoadSteps)
	}
	p.grants = append(p.grants, grantsOf(e.added)...)
	return nil
}

// addRightFacts turns plain grants into the facts they mean, but only for
// principals whose rights some rule or condition reads. Most policies have
// none, and their grants never enter Datalog.
func (p *Policy) addRightFacts() {
	everyone, read := false, map[term]bool{}
	for _, r := range p.bodies() {
		for _, a := range r.body {
			if a.predicate == right {
				read[a.terms[0]] = true
				everyone = everyone || isVariable(a.terms[0])
			}
		}
	}
	for _, g := range p.grants {
		if !g.bare || !everyone && !read[text(g.principal)] {
			continue
		}
		for _, c := range g.columns {
			if c.mask == (Mask{}) {
				p.facts.add(&fact{right, []term{text(g.principal), text(g.table.text), text(c.text)}, g.at})
			}
		}
	}
}

// bodies lists the rules, then the conditions of grants.
func (p *Policy) bodies() []*rule {
	all := append([]*rule(nil), p.rules...)
	for _, g := range p.grants {
		if g.when != nil {
			all = append(all, g.when)
		}
	}
	return all
}

// grantsOf gives the plain grant that each right fact among facts means.
func grantsOf(facts []*fact) []*grant {
	var grants []*grant
	for _, f := range facts {
		if f.predicate != right {
			continue
		}
		// A rule can put a number here, which names nothing.
		principal, _ := f.terms[0].(text)
		table, _ := f.terms[1].(text)
		column, _ := f.terms[2].(text)
		if principal == "" || table == "" || column == "" {
			continue
		}
		grants = append(grants, &grant{
			at:        f.at,
			principal: string(principal),
			table:     newName(string(table), f.at),
			columns:   []grantedColumn{{name: newName(string(column), f.at)}},
			bare:      true,
		})
	}
	return grants
}

func (p *Policy) indexGrants() {
	p.standing = make(map[holding][]active, len(p.grants))
	p.tables = map[string][]string{}
	p.conditional = map[string][]*grant{}
	for _, g := range p.grants {
		if g.when != nil {
			p.conditional[g.principal] = append(p.conditional[g.principal], g)
			continue
		}
		key := holding{g.principal, g.table.key}
		others := p.standing[key]
		if others == nil {
			p.tables[g.principal] = append(p.tables[g.principal], g.table.text)
		}
		p.standing[key] = append(others, activate(g, nil))
	}
}
