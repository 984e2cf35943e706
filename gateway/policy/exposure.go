package policy

import (
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/personal"
	"github.com/postern-sdk/postern/gateway/plan"
)

// A grant that seals or masks a column says that the model should not have it. This file
// finds the other grants through which the model gets it anyway. No decision rests on it.

// An exposure is what one principal's model is given and denied, over all grants together.
type exposure struct {
	grants     []*grant
	restricted []listing                // the columns that are sealed or masked, in the order of the text
	clear      map[heldColumn][]listing // those that reach the model with no mask
}

// A listing is one column in one grant.
type listing struct {
	grant *grant
	grantedColumn
}

func (l listing) String() string { return brief(l.grant.table.text) + "." + brief(l.text) }

// how says in what way a listing is restricted.
func (l listing) how() string {
	if l.grant.reachesModel() {
		return "masked"
	}
	return "sealed"
}

func (g *grant) reachesModel() bool { return g.flowsTo(defaultSinks) }

// exposures has one for each principal from whose model something is held back.
func (p *Policy) exposures(x *reach) []*exposure {
	var found []*exposure
	byPrincipal := map[string]*exposure{}
	for _, g := range p.grants {
		for _, column := range g.columns {
			if g.reachesModel() && column.mask == (Mask{}) {
				continue
			}
			if byPrincipal[g.principal] == nil {
				byPrincipal[g.principal] = &exposure{clear: map[heldColumn][]listing{}}
				found = append(found, byPrincipal[g.principal])
			}
			e := byPrincipal[g.principal]
			e.restricted = append(e.restricted, listing{g, column})
		}
	}
	for _, g := range p.grants {
		if e := byPrincipal[g.principal]; e != nil {
			e.add(g)
		}
	}
	for _, r := range p.rules {
		for _, head := range x.rightsOf(r) {
			for principal, e := range byPrincipal {
				e.addRule(r, head, principal)
			}
		}
	}
	return found
}

func (e *exposure) add(g *grant) {
	e.grants = append(e.grants, g)
	for _, column := range g.columns {
		if g.reachesModel() && column.mask == (Mask{}) {
			e.clear[g.holds(column)] = append(e.clear[g.holds(column)], listing{g, column})
		}
	}
}

// addRule takes a rule for right as a grant with the rule's body for its `when`.
func (e *exposure) addRule(r *rule, head []term, principal string) {
	if !isVariable(head[0]) && head[0] != text(principal) {
		return
	}
	for _, g := range grantsOf([]*fact{{right, []term{text(principal), head[1], head[2]}, r.at}}) {
		g.when, g.bare = r, false
		e.add(g)
	}
}

func (e *exposure) check() (found findings) {
	heldBack := map[heldColumn]listing{}
	for _, l := range e.restricted {
		clear := e.clear[l.grant.holds(l.grantedColumn)]
		if i := slices.IndexFunc(clear, func(other listing) bool { return undoes(other.grant, l.grant) }); i >= 0 {
			found.add(overlap(l, clear[i].grant))
		} else if _, seen := heldBack[l.grant.holds(l.grantedColumn)]; !seen {
			heldBack[l.grant.holds(l.grantedColumn)] = l
		}
	}
	elsewhere := e.indexHeldBack(heldBack)
	for _, g := range e.grants {
		if g.reachesModel() {
			found = append(found, checkCopies(g, elsewhere)...)
			found = append(found, checkFilter(g, heldBack)...)
		}
	}
	return found
}

// undoes reports whether a grant gives, to the same tokens, some rows that another restricts.
func undoes(open, restricting *grant) bool {
	if open.where != nil && restricting.where != nil && areDisjoint(open.where.predicate, restricting.where.predicate) {
		return false
	}
	return !picksTokens(open, restricting)
}

func areDisjoint(a, b plan.Predicate) bool {
	// Two grants number their variables apart, and a token may have several values for one.
	if hasPlaceholder(a) || hasPlaceholder(b) {
		return false
	}
	return contradicts(slices.Concat(conjuncts(a), conjuncts(b)))
}

func conjuncts(p plan.Predicate) plan.And {
	if terms, isAnd := p.(plan.And); isAnd {
		return terms
	}
	return plan.And{p}
}

// picksTokens reports whether a grant asks something of a token that another does not, as
// task("investigate") does. Its author then means it for those tokens. A condition that
// only fetches a value for `where`, as attr("region", $r) does, picks none.
func picksTokens(g, other *grant) bool {
	if g.when == nil {
		return false
	}
	for _, a := range g.when.body {
		fetches := g.where != nil && slices.ContainsFunc(a.terms, func(t term) bool { return slices.Contains(g.when.head.terms, t) })
		shared := other.when != nil && slices.ContainsFunc(other.when.body, func(b atom) bool {
			return a.predicate == b.predicate && slices.Equal(mapSlice(a.terms, generalize), mapSlice(b.terms, generalize))
		})
		if a.predicate != principal && !fetches && !shared {
			return true
		}
	}
	return false
}

// overlap warns that another grant undoes a seal or a mask.
func overlap(l listing, open *grant) *Finding {
	repeatedKey := l.mask == (Mask{}) && personal.IsKey(l.grant.table.text, l.text)
	if repeatedKey || open.bare { // checkUndone has the words for a plain grant
		return nil
	}
	rows := ""
	if open.where != nil {
		rows = " on the rows where " + shorten(open.where.text)
	}
	return warning("overlap", l.name, "%s is %s here, but line %d gives it to the model in the clear%s; "+
		"remove it there, or restrict it there too", brief(l.text), l.how(), open.at.line, rows)
}

// indexHeldBack files the columns that the model never gets in the clear, by what they hold.
func (e *exposure) indexHeldBack(heldBack map[heldColumn]listing) map[string][]listing {
	index := map[string][]listing{}
	for _, l := range e.restricted {
		key := l.grant.holds(l.grantedColumn)
		if heldBack[key] != l {
			continue
		}
		for _, subject := range personal.Subjects(l.grant.table.text, l.text) {
			index[subject] = append(index[subject], l)
		}
	}
	return index
}

// checkCopies finds the columns of an open grant that seem to hold what is held back in another table.
func checkCopies(g *grant, elsewhere map[string][]listing) (found findings) {
	for _, column := range g.columns {
		if column.mask != (Mask{}) || len(elsewhere) == 0 {
			continue
		}
		var alike []listing
		for _, subject := range personal.Subjects(g.table.text, column.text) {
			alike = append(alike, elsewhere[subject]...)
		}
		i := slices.IndexFunc(alike, func(l listing) bool { return l.grant.table.key != g.table.key && !picksTokens(g, l.grant) })
		if i >= 0 {
			found.add(warning("elsewhere", column.name, "%s reaches the model here, but %v is %s on line %d; "+
				"if they hold the same values, restrict this one too",
				brief(column.text), alike[i], alike[i].how(), alike[i].at.line))
		}
	}
	return found
}

// checkFilter finds the sealed columns that an open grant's `where` tells of.
func checkFilter(g *grant, heldBack map[heldColumn]listing) (found findings) {
	for _, t := range g.tests() {
		l, isHeldBack := heldBack[heldColumn{holding{g.principal, t.table.key}, t.column.key}]
		if !isHeldBack || l.grant.reachesModel() || picksTokens(g, l.grant) {
			continue
		}
		// That a row has some key in another table says nothing of the key.
		if followsTable(t.predicate) && personal.IsKey(t.table.text, t.column.text) {
			continue
		}
		found.add(warning("filter", t.column, "%s is sealed on line %d, but this `where` tells the model which rows pass a test on it; "+
			"filter on another column, or seal this grant too", brief(t.column.text), l.at.line))
	}
	return found
}
