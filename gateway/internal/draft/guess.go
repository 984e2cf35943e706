// Package draft writes a first policy: two commented grants for each table, of which
// the second keeps from the model the columns that look personal or secret.
package draft

import (
	"fmt"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/personal"
	"github.com/postern-sdk/postern/gateway/policy"
)

// A Shape is a column's type, as far as a guess needs it.
type Shape int

// The shapes.
const (
	Other Shape = iota
	Text
	Number
	Date
	Flag
)

// A Table collects the guesses about one table.
type Table struct {
	Broken bool

	name       string
	partitions []string
	columns    []*column
}

type column struct {
	name  string
	shape Shape
	kind  personal.Kind
	// distinct has its longer values, by which a copy of it can be known. They go into no text.
	distinct []string
	// fewValues means that its hashes could be told apart by how often each comes.
	fewValues bool
	reason    string // why it is sealed; empty if it is not
	domain    string // under which the model gets its hash, if it does
}

// NewTable starts a table that has no columns yet.
func NewTable(name string, partitions []string) *Table {
	return &Table{name: name, partitions: partitions}
}

// Add guesses what a column holds, from its name and from some of its values.
func (t *Table) Add(name string, shape Shape, values []string) {
	distinct := slices.Compact(slices.Sorted(slices.Values(values)))
	c := &column{name: name, shape: shape, fewValues: personal.AreFew(t.name, name, len(distinct), int64(len(values)))}
	if shape == Text || shape == Number {
		c.distinct = slices.DeleteFunc(distinct, func(value string) bool { return len(value) < 7 || len(value) > 100 })
	}
	t.columns = append(t.columns, c)
	named := personal.ByName(t.name, name)
	isLong := func(value string) bool { return len(value) >= 3 }
	if shape == Number && len(values) > 0 && (!named.CanBeANumber() || !slices.ContainsFunc(values, isLong)) {
		named = ""
	}
	switch {
	case shape == Flag, shape == Date && named != personal.BirthDate:
		// A column such as "email" that holds true and false, or "password" that holds dates, is about one.
	case named != "":
		c.kind, c.reason = named, fmt.Sprintf("by its name, it looks like %s", named)
	case personal.IsRole(name) && personal.AreWrittenAsNames(values):
		c.kind, c.reason = personal.Name, "by its name and its values, it looks like "+string(personal.Name)
	default:
		if c.kind = personal.ByValues(name, values); c.kind != "" {
			c.reason = fmt.Sprintf("some of its values look like, or hold, %s", c.kind)
		}
	}
}

// AddUnread adds a column whose values could not be read.
func (t *Table) AddUnread(name string) {
	t.columns = append(t.columns, &column{name: name, reason: "its values could not be read, so nothing is known of them"})
}

// sealBareNames takes a column called "name" for a person's, in a table that has other facts about people.
func (t *Table) sealBareNames() {
	aboutPeople := slices.ContainsFunc(t.columns, func(c *column) bool {
		return slices.Contains([]personal.Kind{personal.Email, personal.Phone, personal.BirthDate, personal.National, personal.Account}, c.kind)
	})
	for _, c := range t.columns {
		if aboutPeople && c.reason == "" && c.shape == Text && personal.IsBareName(c.name) {
			c.kind, c.reason = personal.Name, "beside the other personal columns, it looks like "+string(personal.Name)
		}
	}
}

// sealSameValues seals each column of which half the values are also in a sealed one that identifies someone.
func sealSameValues(tables []*Table) {
	type holder struct {
		table  *Table
		column *column
	}
	holders := map[string]holder{}
	for _, t := range tables {
		for _, c := range t.columns {
			for _, value := range c.distinct {
				if c.joinDomain() != "" {
					holders[value] = holder{t, c}
				}
			}
		}
	}
	for _, t := range tables {
		for _, c := range t.columns {
			shared := map[holder]int{}
			for _, value := range c.distinct {
				h, isHeld := holders[value]
				if shared[h]++; isHeld && c.reason == "" && 2*shared[h] >= len(c.distinct) {
					c.kind = h.column.kind
					c.reason = "it has values that " + policy.QuoteName(h.table.name) + "." + policy.QuoteName(h.column.name) + " has"
				}
			}
		}
	}
}

// sealCopies seals each column that may hold what is sealed in another table, as `postern check` would ask.
func sealCopies(tables []*Table) {
	sealed := map[string]string{} // by subject: the first column that has it
	for _, t := range tables {
		for _, c := range t.columns {
			for _, subject := range personal.Subjects(t.name, c.name) {
				if c.reason != "" && sealed[subject] == "" {
					sealed[subject] = policy.QuoteName(t.name) + "." + policy.QuoteName(c.name)
				}
			}
		}
	}
	again := false
	for _, t := range tables {
		for _, c := range t.columns {
			for _, subject := range personal.MayHold(t.name, c.name) {
				if c.reason == "" && sealed[subject] != "" {
					c.reason, again = "by its name, it may hold the same as "+sealed[subject], true
				}
			}
		}
	}
	if again {
		sealCopies(tables)
	}
}

// hashJoinKeys gives a domain to each sealed column by which two tables may be joined.
func hashJoinKeys(tables []*Table) {
	tablesWith, hasManyValues := map[string]map[*Table]bool{}, map[string]bool{}
	for _, t := range tables {
		for _, c := range t.columns {
			if c.domain = c.joinDomain(); c.domain == "" {
				continue
			}
			if tablesWith[c.domain] == nil {
				tablesWith[c.domain] = map[*Table]bool{}
			}
			tablesWith[c.domain][t] = true
			hasManyValues[c.domain] = hasManyValues[c.domain] || !c.fewValues
		}
	}
	for _, t := range tables {
		for _, c := range t.columns {
			if len(tablesWith[c.domain]) < 2 || !hasManyValues[c.domain] {
				c.domain = ""
			}
		}
	}
}

// joinDomain is empty for what is no key. The hash of a first name or a postcode would be given away by its count.
func (c *column) joinDomain() string {
	switch {
	case c.shape != Text && c.shape != Number:
		return ""
	case c.kind == personal.Name && personal.IsWholeName(c.name):
		return "name"
	}
	return c.kind.Domain()
}
