package policy

import (
	"maps"
	"slices"

	"github.com/biscuit-auth/biscuit-go/v2/datalog"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
)

// A reach knows what the rules could derive for some token, without being shown
// one. Where it cannot tell, it says that they could. Only Check and Flows use
// it: no decision rests on it.
type reach struct {
	facts      *factSet
	defined    map[predicate]bool
	predicates *vocabulary

	open map[predicate]bool // those to which a token may add facts
	live *factSet           // the heads of the open rules that some token may set off
}

// anything stands for each variable in a head in reach.live.
var anything term = datalog.Variable(0)

func generalize(t term) term {
	if isVariable(t) {
		return anything
	}
	return t
}

func newReach(p *Policy) *reach {
	x := &reach{
		facts:   newFactSet(p.facts),
		defined: map[predicate]bool{},
		open:    map[predicate]bool{},
		live:    newFactSet(nil),
	}
	for _, known := range builtIn {
		x.defined[known.predicate] = true
		x.open[known.predicate] = known.fromToken()
	}
	if p.facts != nil {
		for stated := range p.facts.relations {
			x.defined[stated] = true
		}
	}
	for _, r := range p.rules {
		x.defined[r.head.predicate] = true
	}
	names := map[string]bool{}
	for known := range x.defined {
		names[known.name] = true
	}
	x.predicates = newVocabulary(slices.Sorted(maps.Keys(names)))

	sweep(p.rules, func(r *rule) bool {
		x.open[r.head.predicate] = x.open[r.head.predicate] || x.isOpen(r)
		return x.open[r.head.predicate]
	})
	sweep(p.rules, func(r *rule) bool {
		isLive := x.isOpen(r) && x.obstacle(r, nil, "rule") == nil
		if isLive {
			x.live.add(&fact{predicate: r.head.predicate, terms: mapSlice(r.head.terms, generalize)})
		}
		return isLive
	})
	return x
}

// sweep offers the rules to settle until it takes no more of them.
func sweep(rules []*rule, settle func(*rule) bool) {
	rules = slices.Clone(rules)
	for before := -1; before != len(rules); {
		before = len(rules)
		rules = slices.DeleteFunc(rules, settle)
	}
}

func (x *reach) isOpen(r *rule) bool {
	return slices.ContainsFunc(r.body, func(a atom) bool { return x.open[a.predicate] })
}

// grantee is the principal to whom a rule gives a right, if it names one.
func (r *rule) grantee() term {
	if r.head.predicate == right && !isVariable(r.head.terms[0]) {
		return r.head.terms[0]
	}
	return nil
}

// obstacle says why no token of the grantee, if there is one, can satisfy r's
// body. It gives nil if one might.
func (x *reach) obstacle(r *rule, grantee term, what string) *Finding {
	const never = "this %s can never apply: "
	single := map[predicate]term{principal: grantee} // a token has at most one of each
	known := make(binding, len(r.variables))
	for _, a := range r.body {
		word := a.predicate.name
		switch {
		case !x.defined[a.predicate] && slices.Contains(x.predicates.names, word):
			return mistake(a.at, never+"no fact or rule gives %s with %d terms; count them again", what, brief(word), a.predicate.arity)
		case !x.defined[a.predicate]:
			return mistake(a.at, never+"no fact or rule gives %s; %s", what, brief(word), x.predicates.suggest(ascii.Fold(word)))
		case x.open[a.predicate] && !a.predicate.fromToken() && !x.mayDerive(a):
			return warning("never", name{at: a.at}, never+"no token can make this %s hold", what, brief(word))
		case !a.predicate.fromToken() || a.predicate == attr:
		case isVariable(a.terms[0]):
			if value := single[a.predicate]; value != nil {
				known[a.terms[0].(datalog.Variable)] = value
			}
		case single[a.predicate] != nil && single[a.predicate] != a.terms[0]:
			return mistake(a.at, never+"a token has one %s, and it would have to be both %s and %s; write one %s for each", what,
				word, shorten(single[a.predicate].String()), shorten(a.terms[0].String()), what)
		default:
			single[a.predicate] = a.terms[0]
		}
	}
	if closed := x.closedPart(r, known); len(closed.body) > 0 && !x.mayHold(closed) {
		return warning("never", name{at: closed.body[0].at}, never+"no facts match its conditions; check the spelling and letter case of their values", what)
	}
	return nil
}

// mayDerive reports whether a fact or a live rule's head could match a.
func (x *reach) mayDerive(a atom) bool {
	fits := func(head *fact) bool {
		return slices.EqualFunc(a.terms, head.terms, func(s, t term) bool { return s == t || isVariable(s) || t == anything })
	}
	if live := x.live.relation(a.predicate); live != nil {
		heads := candidates{live.all}
		for place, t := range a.terms {
			if c := (candidates{live.byValue[place][t], live.byValue[place][anything]}); !isVariable(t) && c.count() < heads.count() {
				heads = c
			}
		}
		if slices.ContainsFunc(heads[0], fits) || slices.ContainsFunc(heads[1], fits) {
			return true
		}
	}
	alone := &rule{body: []atom{a}}
	for _, t := range a.terms {
		if v, ok := t.(datalog.Variable); ok && int(v) >= len(alone.variables) {
			alone.variables = make([]string, v+1)
		}
	}
	return x.mayHold(alone)
}

// closedPart gives the conditions of r that no token affects, with the known
// values in place of their variables.
func (x *reach) closedPart(r *rule, known binding) *rule {
	closed := &rule{variables: r.variables}
	for _, a := range r.body {
		if !x.open[a.predicate] {
			a.terms = mapSlice(a.terms, known.substitute)
			closed.body = append(closed.body, a)
		}
	}
	return closed
}

func (b binding) substitute(t term) term {
	if value := b.resolve(t); value != nil {
		return value
	}
	return t
}

func (x *reach) mayHold(r *rule) bool {
	e := evaluation{facts: x.facts, steps: maxCallerSteps}
	found := false
	e.solve(r, func(*rule, []term) { found, e.steps = true, 0 })
	return found || e.stoppedAt != nil
}

// rightsOf gives the heads of a rule for right that depends on the token, filled
// in as far as the policy's own facts decide them. Other rules give none: what
// they derive is among the policy's grants already.
func (x *reach) rightsOf(r *rule) [][]term {
	if r.head.predicate != right || !x.isOpen(r) {
		return nil
	}
	closed := x.closedPart(r, make(binding, len(r.variables)))
	for _, t := range r.head.terms {
		if isVariable(t) && slices.ContainsFunc(closed.body, func(a atom) bool { return slices.Contains(a.terms, t) }) {
			closed.head.terms = append(closed.head.terms, t)
		}
	}
	if len(closed.head.terms) == 0 {
		return [][]term{r.head.terms}
	}
	e := evaluation{facts: x.facts, steps: maxLoadSteps}
	found := e.bindings(closed)
	if e.stoppedAt != nil {
		return [][]term{r.head.terms}
	}
	return mapSlice(found, func(values []term) []term {
		b := make(binding, len(r.variables))
		b.match(closed.head, &fact{terms: values})
		return mapSlice(r.head.terms, b.substitute)
	})
}
