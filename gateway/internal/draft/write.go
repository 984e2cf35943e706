package draft

import (
	"fmt"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/policy"
)

// Prose starts with two marks, so that it is still a comment when one is taken off every line.
const header = `## Who may read what. Whatever no grant covers is denied.
##
## To grant a table below, take the # off its grants and delete the columns to keep hidden.
## The second grant of a table has the columns that look personal or secret. They may be
## computed on and written to a file, and never reach the model. Nor can it join by one,
## unless the first grant gives its hash.
##
## THIS IS A GUESS, from the columns' names and their first thousand values. It cannot know what
## is sensitive to you, such as pay, health or free text. Read each grant before you use it.
##
## After a column, "as last(4)", "as first(1)", "as bucket(10)" or "as hash" masks it.
## After the braces, in this order:
##   when task("investigate")    only for tokens with this task
##   where region = "EU"         only these rows
##   to { file }                 only to these sinks, so never to the model
`

// Write gives the policy's text.
func Write(tables []*Table, principal string) string {
	for _, t := range tables {
		t.sealBareNames()
	}
	sealSameValues(tables)
	sealCopies(tables)
	hashJoinKeys(tables)

	var b strings.Builder
	b.WriteString(header)
	for _, t := range tables {
		b.WriteString("\n")
		t.write(&b, policy.QuoteName(principal))
	}
	return b.String()
}

func (t *Table) write(b *strings.Builder, principal string) {
	table := policy.QuoteName(t.name)
	if t.Broken {
		fmt.Fprintf(b, "## %s could not be read; `postern check` says why.\n", table)
		return
	}
	var open, sealed, openNotes, sealedNotes []string
	for _, c := range t.columns {
		name := policy.QuoteName(c.name)
		if c.reason == "" {
			open = append(open, name)
			continue
		}
		sealed, sealedNotes = append(sealed, name), append(sealedNotes, name+": "+c.reason+".")
		if c.domain != "" {
			open = append(open, name+" as "+policy.Mask{Kind: policy.Hash, Domain: c.domain}.String())
			openNotes = append(openNotes, name+": the model gets only a hash, so that it can join tables by it.")
		}
	}
	// A comment that accepts a warning stands last, directly above its grant.
	for _, c := range t.columns {
		if c.domain != "" && c.fewValues {
			openNotes = append(openNotes, "accept hash "+policy.QuoteName(c.name)+": it has few values here, so the model can see which come often")
		}
	}
	if t.sealsPartition() {
		openNotes = append(openNotes, "accept order: the table is sorted first, since its folders are named by a sealed column")
	}
	writeGrant(b, openNotes, principal+" on "+table, open, "")
	writeGrant(b, sealedNotes, principal+" on "+table, sealed, " to { file }")
}

func (t *Table) sealsPartition() bool {
	return slices.ContainsFunc(t.columns, func(c *column) bool {
		isPartition := slices.ContainsFunc(t.partitions, func(p string) bool { return ascii.Fold(p) == ascii.Fold(c.name) })
		return isPartition && c.reason != ""
	})
}

// writeGrant keeps a grant to one line, so that it cannot be uncommented without its `to`.
func writeGrant(b *strings.Builder, notes []string, holding string, columns []string, clause string) {
	if len(columns) == 0 {
		return
	}
	for _, note := range notes {
		fmt.Fprintf(b, "## %s\n", note)
	}
	fmt.Fprintf(b, "# grant %s { %s }%s\n", holding, strings.Join(columns, ", "), clause)
}
