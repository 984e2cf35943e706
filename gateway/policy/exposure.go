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
	reach      *reach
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
				byPrincipal[g.principal] = &exposure{reach: x, clear: map[heldColumn][]listing{}}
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
	heldBack, undoing := map[heldColumn]listing{}, map[listing]bool{}
	for _, l := range e.restricted {
		key, undone := l.grant.holds(l.grantedColumn), false
		for _, open := range e.clear[key] {
			if !e.undoes(open.grant, l.grant) {
				continue
			}
			// The warning is on the open grant, so that to accept one accepts no other.
			if undone = true; !undoing[open] {
				f := overlap(open, l)
				undoing[open] = f != nil
				found.add(f)
			}
		}
		if _, seen := heldBack[key]; !seen && !undone {
			heldBack[key] = l
		}
	}
	elsewhere := e.indexHeldBack(heldBack)
	for _, g := range e.grants {
		if g.reachesModel() {
			found = append(found, e.checkCopies(g, elsewhere)...)
			found = append(found, e.checkFilter(g, heldBack)...)
		}
	}
	return found
}

// undoes reports whether a grant gives, to the same tokens, some rows that another restricts.
func (e *exposure) undoes(open, restricting *grant) bool {
	if open.where != nil && restricting.where != nil && areDisjoint(open.where.predicate, restricting.where.predicate) {
		return false
	}
	return !e.picksTokens(open, restricting)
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
// task("investigate") does. Its author then means it for those tokens.
func (e *exposure) picksTokens(g, other *grant) bool {
	if g.when == nil {
		return false
	}
	fetched := g.fetchedVariables()
	var who term // stands for the principal, which is the same for all the grant's tokens
	for _, a := range g.when.body {
		if a.predicate == principal {
			who = a.terms[0]
		}
	}
	for _, a := range g.when.body {
		// A condition that only leads to a value for `where`, as attr("region", $r) does, picks none.
		if slices.ContainsFunc(a.terms, func(t term) bool { return fetched[t] }) || other.asks(a) {
			continue
		}
		if a.predicate.fromToken() {
			if a.predicate != principal && !isVariable(a.terms[len(a.terms)-1]) {
				return true
			}
		} else if e.reach.open[a.predicate] || slices.ContainsFunc(a.terms, func(t term) bool { return isVariable(t) && t != who }) {
			return true
		}
	}
	return false
}

// fetchedVariables has those that `where` uses, and those that share a condition with one of them.
func (g *grant) fetchedVariables() map[term]bool {
	fetched := map[term]bool{}
	if g.where == nil {
		return fetched
	}
	for _, t := range g.when.head.terms {
		fetched[t] = true
	}
	for range g.when.body {
		for _, a := range g.when.body {
			linked := slices.ContainsFunc(a.terms, func(t term) bool { return fetched[t] })
			for _, t := range a.terms {
				fetched[t] = fetched[t] || linked && isVariable(t)
			}
		}
	}
	return fetched
}

// asks reports whether the grant has a condition that differs from a at most in its variables.
func (g *grant) asks(a atom) bool {
	return g.when != nil && slices.ContainsFunc(g.when.body, func(b atom) bool {
		return a.predicate == b.predicate && slices.Equal(mapSlice(a.terms, generalize), mapSlice(b.terms, generalize))
	})
}

// overlap warns that a grant undoes a seal or a mask. It gives nil for a key that is repeated.
func overlap(open, restricted listing) *Finding {
	if restricted.mask == (Mask{}) && personal.IsKey(open.grant.table.text, open.text) {
		return nil
	}
	rows := ""
	if open.grant.where != nil {
		rows = " on the rows where " + shorten(open.grant.where.text)
	}
	return warning("overlap", open.name, "%s reaches the model in the clear here%s, though it is %s on line %d; "+
		"remove it here, or there if the model may have it", brief(open.text), rows, restricted.how(), restricted.at.line)
}

// indexHeldBack files the columns that the model never gets in the clear, by what they hold.
func (e *exposure) indexHeldBack(heldBack map[heldColumn]listing) map[string][]listing {
	index := map[string][]listing{}
	for _, l := range e.restricted {
		key := l.grant.holds(l.grantedColumn)
		if heldBack[key] != l {
			continue
		}
		subjects := personal.Subjects(l.grant.table.text, l.text)
		if l.mask != (Mask{}) { // a key is repeated in a sealed grant for joins, and masked only to hide it
			subjects = append(subjects, "key "+personal.Entity(l.grant.table.text, l.text))
		}
		for _, subject := range subjects {
			index[subject] = append(index[subject], l)
		}
	}
	return index
}

// checkCopies finds the columns of an open grant that seem to hold what is held back in another table.
func (e *exposure) checkCopies(g *grant, elsewhere map[string][]listing) (found findings) {
	for _, column := range g.columns {
		if column.mask != (Mask{}) || len(elsewhere) == 0 {
			continue
		}
		var alike []listing
		for _, subject := range personal.MayHold(g.table.text, column.text) {
			alike = append(alike, elsewhere[subject]...)
		}
		if personal.IsKey(g.table.text, column.text) {
			alike = append(alike, elsewhere["key "+personal.Entity(g.table.text, column.text)]...)
		}
		i := slices.IndexFunc(alike, func(l listing) bool { return l.grant.table.key != g.table.key && !e.picksTokens(g, l.grant) })
		if i >= 0 {
			found.add(warning("elsewhere", column.name, "%s reaches the model here, but %v is %s on line %d; "+
				"if they hold the same values, restrict this one too",
				brief(column.text), alike[i], alike[i].how(), alike[i].at.line))
		}
	}
	return found
}

// checkFilter finds the sealed columns that an open grant's `where` tells of.
func (e *exposure) checkFilter(g *grant, heldBack map[heldColumn]listing) (found findings) {
	check := func(table, column name) {
		l, isHeldBack := heldBack[heldColumn{holding{g.principal, table.key}, column.key}]
		if !isHeldBack || l.grant.reachesModel() || e.picksTokens(g, l.grant) {
			return
		}
		if l.grant.table.key == g.table.key && l.grant.where != nil && l.grant.where.text == g.where.text {
			return // the filter is the sealed grant's own, and says only whose rows these are
		}
		found.add(warning("filter", column, "%s is sealed on line %d, but this `where` tells the model which rows pass a test on it; "+
			"filter on another column, or seal this grant too", brief(column.text), l.at.line))
	}
	for _, t := range g.tests() {
		in, follows := t.predicate.(plan.InTable)
		// A key that only links two tables tells nothing. To be in a sealed table at all may.
		if !follows || !personal.IsKey(t.table.text, t.column.text) {
			check(t.table, t.column)
		}
		if follows && (in.Where == nil || !personal.IsKey(t.followed.text, t.key.text)) {
			check(t.followed, t.key)
		}
	}
	return found
}
