package policy

import (
	"maps"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/plan"
)

// Check holds the policy against a lake's catalog and the configured sinks. It
// finds unknown tables, columns and sinks, grants and rules that can never
// apply, and restrictions that another grant undoes. Findings are in the order
// of the text, and leave out what the policy [Policy.Accepts].
//
// A table listed with no columns is taken to have every column, so
// that one that cannot be read is not reported again for each.
//
// Unbound variables and clashing masks never get this far: [Parse] refuses them.
func (p *Policy) Check(catalog plan.Catalog, sinks []string) []Finding {
	c := checker{
		tables:  newVocabulary(slices.Sorted(maps.Keys(catalog))),
		columns: map[string]*vocabulary{},
		sinks:   newVocabulary(sinks),
	}
	for table, columns := range catalog {
		c.columns[ascii.Fold(table)] = newVocabulary(columns)
	}
	reach := newReach(p)
	for _, g := range p.grants {
		c.checkNames(g)
		if g.when != nil {
			c.add(reach.obstacle(g.when, text(g.principal), "grant"))
			c.checkQuotedVariables(g)
		}
		if g.where != nil && contradicts(g.where.predicate) {
			c.add(warning("never", name{at: g.where.tests[0].column.at},
				"this grant can never apply: no row can pass its `where`; did you mean `or`?"))
		}
	}
	for _, r := range p.rules {
		c.add(reach.obstacle(r, r.grantee(), "rule"))
		for _, head := range reach.rightsOf(r) {
			table, knowsTable := head[1].(text)
			column, knowsColumn := head[2].(text)
			if knowsTable && c.checkTable(newName(string(table), r.at)) && knowsColumn {
				c.checkColumn(string(table), newName(string(column), r.at), "")
			}
		}
	}
	c.checkUndone(p.grants)
	for _, e := range p.exposures(reach) {
		c.findings = append(c.findings, e.check()...)
	}
	return p.report(c.findings)
}

type checker struct {
	tables, sinks *vocabulary
	columns       map[string]*vocabulary // by folded table
	findings
}

func (c *checker) checkQuotedVariables(g *grant) {
	for _, t := range g.tests() {
		for _, value := range valuesOf(t.predicate) {
			if quoted, isText := value.(string); isText && slices.Contains(g.when.variables, quoted) {
				c.add(warning("quoted", t.column, "%q in quotes is text, and not the variable; remove the quotes", shorten(quoted)))
			}
		}
	}
}

func (c *checker) checkNames(g *grant) {
	for _, sink := range g.sinks {
		if !slices.Contains(c.sinks.names, sink.text) {
			c.add(mistake(sink.at, "unknown sink %s; %s", brief(sink.text), c.sinks.suggest(sink.key)))
		}
	}
	if !c.checkTable(g.table) {
		return
	}
	for _, column := range g.columns {
		c.checkColumn(g.table.text, column.name, "")
	}
	const effect = ", so this grant gives nothing"
	for _, t := range g.tests() {
		if c.tables.keys[t.table.key] {
			c.checkColumn(t.table.text, t.column, effect)
		}
		if followsTable(t.predicate) && c.checkTable(t.followed) {
			c.checkColumn(t.followed.text, t.key, effect)
		}
	}
}

func (c *checker) checkTable(table name) bool {
	if !c.tables.keys[table.key] {
		f := mistake(table.at, "unknown table %s; %s", brief(table.text), c.tables.suggest(table.key))
		f.Name = "table " + QuoteName(table.text)
		c.add(f)
	}
	return c.tables.keys[table.key]
}

func (c *checker) checkColumn(table string, column name, effect string) {
	if known := c.columns[ascii.Fold(table)]; len(known.names) > 0 && !known.keys[column.key] {
		c.add(mistake(column.at, "unknown column %s in %s%s; %s", brief(column.text), brief(table), effect, known.suggest(column.key)))
	}
}

// checkUndone finds clauses that restrict nothing because a plain grant gives
// the same columns. Their author is likely to believe they do.
func (c *checker) checkUndone(grants []*grant) {
	plain := map[heldColumn]int32{}
	for _, g := range slices.Backward(grants) {
		for _, column := range g.columns {
			if g.bare && column.mask == (Mask{}) {
				plain[g.holds(column)] = g.at.line
			}
		}
	}
	for _, g := range grants {
		given := func(column grantedColumn) bool { return plain[g.holds(column)] > 0 }
		// Seals and masks are for [exposure.check] to judge, column by column.
		if !g.bare && g.reachesModel() && all(g.columns, given) {
			c.add(warning("clauses", name{at: g.at},
				"this grant's clauses restrict nothing: its columns are given without them, %s on line %d; remove them there",
				brief(g.columns[0].text), plain[g.holds(g.columns[0])]))
		}
	}
}

// A vocabulary is the names of one kind that exist.
type vocabulary struct {
	names       []string
	keys        map[string]bool   // names, folded
	suggestions map[string]string // by folded mistake: one rename can break thousands of grants
}

func newVocabulary(names []string) *vocabulary {
	v := &vocabulary{names: names, keys: map[string]bool{}, suggestions: map[string]string{}}
	for _, name := range names {
		v.keys[ascii.Fold(name)] = true
	}
	return v
}

// suggest names what is nearest to a folded name that does not exist.
func (v *vocabulary) suggest(key string) string {
	if len(v.names) == 0 {
		return "there are none"
	}
	if s, ok := v.suggestions[key]; ok {
		return s
	}
	wrong := shorten(key)
	nearest, least := "", 0
	for i, name := range v.names {
		candidate := shorten(ascii.Fold(name))
		distance := levenshtein.ComputeDistance(wrong, candidate)
		// "users" is nearer to "users_data" than to "orders", whatever the edits.
		if len(wrong) > 2 && len(candidate) > 2 && (strings.Contains(candidate, wrong) || strings.Contains(wrong, candidate)) {
			distance = min(distance, 2)
		}
		if i == 0 || distance < least {
			nearest, least = name, distance
		}
	}
	s := "the nearest is " + brief(nearest)
	if least <= max(2, len(wrong)/3) {
		s = "did you mean " + brief(nearest) + "?"
	}
	v.suggestions[key] = s
	return s
}
