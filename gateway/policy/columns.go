package policy

import (
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/personal"
	"github.com/postern-sdk/postern/gateway/plan"
)

// ColumnFacts is what a lake knows of one column. The zero value knows nothing.
type ColumnFacts struct {
	Type string // as the engine names it
	// Class is the same for two types whose values can be equal, such as all numbers.
	// It is empty for a type that cannot be a key.
	Class      string
	FewValues  bool // so few that counting their rows tells them apart
	Absent     bool // some file of the table lacks the column, and gives NULL
	Unreadable bool // the table is there, and broken
}

// CheckColumns finds what [Policy.Check] cannot, since it depends on what the columns hold.
// It asks factsOf only about those that are hashed for a model, or that a `where` reads.
// Hashed says that the answer must have FewValues, which takes a look at the rows.
func (p *Policy) CheckColumns(factsOf func(table, column string, hashed bool) ColumnFacts) []Finding {
	c := columnChecker{factsOf: factsOf, plainHashes: map[string][]hashedColumn{}}
	for _, g := range p.grants {
		for _, column := range g.columns {
			if column.mask.Kind == Hash && g.reachesModel() {
				c.checkHash(listing{g, column})
			}
		}
		for _, t := range g.tests() {
			c.checkTest(t)
		}
	}
	return p.report(c.findings)
}

type columnChecker struct {
	factsOf     func(table, column string, hashed bool) ColumnFacts
	plainHashes map[string][]hashedColumn // by principal, in the order of the text
	findings
}

type hashedColumn struct {
	listing
	class string
}

func (c *columnChecker) checkHash(l listing) {
	facts := c.factsOf(l.grant.table.text, l.text, true)
	if facts.FewValues {
		c.add(warning("hash", l.name, "%s has so few values that the model can tell each hash by how often it comes; "+
			"seal it with `to`, or leave it out", brief(l.text)))
	}
	if l.mask.Domain != "" || facts.Class == "" {
		return
	}
	this, earlier := hashedColumn{l, facts.Class}, c.plainHashes[l.grant.principal]
	if i := slices.IndexFunc(earlier, this.mayDecode); i >= 0 {
		c.add(warning("hash-key", l.name, "%v and %v on line %d are hashed under one key, so a value that is known in one can be read in the other; "+
			`give each a domain, as in hash("name"), and the same one only to columns that should join`, l, earlier[i].listing, earlier[i].at.line))
	}
	if len(earlier) < maxPairedTests {
		c.plainHashes[l.grant.principal] = append(earlier, this)
	}
}

// mayDecode reports whether two columns hold different things, and yet may have values in common.
func (h hashedColumn) mayDecode(other hashedColumn) bool {
	table, otherTable := h.grant.table.text, other.grant.table.text
	if h.class != other.class || personal.Entity(table, h.text) == personal.Entity(otherTable, other.text) {
		return false
	}
	// No e-mail address is also a phone number, or any other thing.
	return !personal.ByName(table, h.text).HasOwnForm() && !personal.ByName(otherTable, other.text).HasOwnForm()
}

func (c *columnChecker) checkTest(t test) {
	facts := c.factsOf(t.table.text, t.column.text, false)
	if _, isNull := t.predicate.(plan.IsNull); isNull && facts.Absent && !t.negated {
		c.add(warning("absent", t.column, "some file of %s lacks %s, so all of that file's rows pass `is null`; "+
			"add the column to the file, or test for a value", brief(t.table.text), brief(t.column.text)))
	}
	compare, _ := t.predicate.(plan.Compare)
	if hasPlaceholder(compare) && facts.Type == "VARCHAR" && compare.Op != plan.EQ && compare.Op != plan.NE {
		c.add(warning("type", t.column, `%s is VARCHAR, so it is ordered as text, in which "9" is above "18"; `+
			"if it holds numbers or dates, set its type in postern.toml", brief(t.column.text)))
	}
	if !followsTable(t.predicate) {
		return
	}
	if t.negated && hasPlaceholder(t.predicate) {
		c.add(warning("several", t.column, "for a token with several values, this covers the rows that any one of them leaves; "+
			"mint tokens with one value, or list what is allowed with `in`"))
	}
	key := c.factsOf(t.followed.text, t.key.text, false)
	switch {
	case key.Unreadable:
		c.add(mistake(t.followed.at, "%s cannot be read, so this grant gives nothing; mend that table", brief(t.followed.text)))
	case facts.Type != "" && key.Type != "" && (facts.Class == "" || facts.Class != key.Class):
		c.add(mistake(t.column.at, "%s is %.80s and %s.%s is %.80s, so this condition never holds; give them one type in postern.toml",
			brief(t.column.text), facts.Type, brief(t.followed.text), brief(t.key.text), key.Type))
	case key.Absent && t.negated:
		c.add(warning("absent", t.key, "some file of %s lacks %s, so that file's rows keep nothing out; add the column to the file",
			brief(t.followed.text), brief(t.key.text)))
	}
}
