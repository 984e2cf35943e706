package gateway

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/gateway/table"
)

// unknownTable refuses a table in the same words whether it is hidden or not
// there. Only a caller who has it for another sink is told more.
func (a *Access) unknownTable(ctx context.Context, name string) error {
	if stored, err := a.table(ctx, name); err == nil && stored != nil {
		if sinks := a.sinksFor(ctx, stored, func(policy.Column) bool { return true }); len(sinks) > 0 {
			return a.wrongSink(fmt.Sprintf("the table %q", stored.Name), sinks)
		}
	}
	return noSuchTable(name, a.tableNames(ctx))
}

func noSuchTable(name string, tables []string) error {
	return &Error{
		Code: CodeUnknownTable, Message: fmt.Sprintf("the table %.200q does not exist or is not granted", name),
		Hint: "the tables that you can read are: " + list(tables),
	}
}

// unknownColumn is the same for a column. Its qualifier may be empty.
func (q *Query) unknownColumn(ctx context.Context, qualifier, name string) error {
	var have []string
	for _, v := range q.views {
		named := func(c policy.Column) bool { return ascii.Fold(c.Name) == ascii.Fold(name) }
		if sinks := q.access.sinksFor(ctx, v.stored, named); len(sinks) > 0 && !slices.ContainsFunc(v.granted.Columns, named) {
			return q.access.wrongSink(fmt.Sprintf("the column %q of %q", name, v.stored.Name), sinks)
		}
		if line := sqlName(v.stored.Name) + " has " + list(names(v.sql.Columns)); !slices.Contains(have, line) {
			have = append(have, line)
		}
	}
	message := fmt.Sprintf("the column %.200q does not exist or is not granted", name)
	switch {
	case q.has(name) && qualifier != "":
		message = fmt.Sprintf("%.200q has no column %.200q at that place in the query", qualifier, name)
	case q.has(name):
		message = fmt.Sprintf("there is no column %.200q at that place in the query", name)
	case slices.ContainsFunc([]string{`= "`, `="`, `> "`, `LIKE "`, `IN ("`}, func(before string) bool { return strings.Contains(q.sql, before+name+`"`) }):
		have = append(have, "text goes in single quotes")
	}
	return &Error{Code: CodeUnknownColumn, Message: message, Hint: strings.Join(have, "; ")}
}

// sinksFor lists the sinks to which the caller may send some matching column.
func (a *Access) sinksFor(ctx context.Context, stored *source.Table, match func(policy.Column) bool) []string {
	return slices.DeleteFunc(a.usableSinks(), func(sink string) bool {
		return !slices.ContainsFunc(a.grant(ctx, stored, []string{sink}).Columns, match)
	})
}

func (a *Access) wrongSink(what string, sinks []string) error {
	message := fmt.Sprintf("%s may go only to %s, and this request sends to %s", what, list(sinks), list(a.sinks))
	if !slices.ContainsFunc(a.sinks, func(sink string) bool { return !slices.Contains(sinks, sink) }) {
		message = fmt.Sprintf("%s may go to each of %s, but no one grant lets it go to them all at once", what, list(a.sinks))
	}
	return &Error{
		Code:    CodeWrongSink,
		Message: message,
		Hint:    fmt.Sprintf("leave it out, or ask again with to: [%q] (on the command line, --to %[1]s)", sinks[0]),
	}
}

// missingColumn matches the binder's many ways to say that it lacks a column.
var missingColumn = regexp.MustCompile(`(?s)^(?:Referenced column "(.*?)" (?:was )?not found` +
	`|(?:Values list|Table) ".*?" does not have a column named "(.*)"` +
	`|Column "+(.*?)"+ (?:in \w+ list not found|does not exist on|was selected but was not found|referenced in)` +
	`|No matching columns found that match regex "(.*?)"(?:\n|$))`)

// missingReference matches the ways that do not name it. In a subquery the binder
// goes on to look in the outer query, and blames the table for not being there.
var missingReference = regexp.MustCompile(`^Referenced (?:table|column) `)

// ambiguousColumn matches what the binder says in HAVING and in a union's ORDER
// BY, whether the column is misplaced or missing.
var ambiguousColumn = regexp.MustCompile(`^(?:column|Could not ORDER BY column) "(.*?)"+(?::| )`)

// missingIn finds the column, if any, for lack of which a statement did not bind.
func (q *Query) missingIn(failure *duck.Error) (qualifier, column string, missing bool) {
	qualifier, column = q.gated.ColumnAt(failure.Fields["position"])
	if match := missingColumn.FindStringSubmatch(failure.Message); match != nil {
		return qualifier, strings.Join(match[1:], ""), true
	}
	if match := ambiguousColumn.FindStringSubmatch(failure.Message); match != nil {
		// A dot may follow a table's name, or be part of the column's.
		parts := strings.Split(strings.ReplaceAll(match[1], `"`, ""), ".")
		for i := range parts {
			if q.has(strings.Join(parts[i:], ".")) {
				return "", "", false
			}
		}
		return "", parts[len(parts)-1], true
	}
	return qualifier, column, column != "" && missingReference.MatchString(failure.Message)
}

func (q *Query) has(column string) bool {
	return slices.ContainsFunc(q.views, func(v *view) bool {
		return slices.ContainsFunc(v.sql.Columns, func(c table.Column) bool { return ascii.Fold(c.Name) == ascii.Fold(column) })
	})
}
