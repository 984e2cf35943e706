package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/gateway/token"
	"github.com/postern-sdk/postern/sdk/internal/workspace"
)

func explainVerb(g *globals) *cobra.Command {
	var to []string
	cmd := &cobra.Command{
		Use:   "explain SQL",
		Short: "Show the decision on a query, and the grants behind it",
		Long: "Show whether the token's holder may run a query, and the policy lines that decide it. It reads no row.\n" +
			"It is for the operator: a row filter can name columns and values that the holder cannot see.",
		Args: exactly("SQL"),
		RunE: func(cmd *cobra.Command, args []string) error {
			sql, err := sqlArgument(cmd, args[0])
			if err != nil {
				return err
			}
			return g.asOperator(cmd, func(settings *workspace.Settings, gw *gateway.Gateway) error {
				return explain(cmd, g, gw, settings.Trust.Policy(), sql, to)
			})
		},
	}
	cmd.Flags().StringArrayVar(&to, "to", nil, "as a request that sends to `SINK`; repeat for several (default llm)")
	return cmd
}

// explain prints the decision, and returns it if it is not to allow.
func explain(cmd *cobra.Command, g *globals, gw *gateway.Gateway, current *policy.Policy, sql string, to []string) error {
	text, err := g.token()
	if err != nil {
		return err
	}
	tok, err := gw.Verify(text)
	if err != nil {
		return err
	}
	access, err := gw.Admit(tok, to)
	if err != nil {
		return err
	}
	source, err := os.ReadFile(filepath.Join(g.dir, workspace.PolicyFile))
	if err != nil {
		return err
	}
	lines := strings.Split(string(decodeText(source)), "\n")

	_, verdict := access.SQL(cmd.Context(), sql)
	decision, kind := "allow", "open"
	if verdict != nil {
		decision = "refuse: " + verdict.Error()
	}
	if access.Sealed() {
		kind = "sealed"
	}
	var out strings.Builder
	field := func(name, value string) { fmt.Fprintf(&out, "%-10s %s\n", name, printable(value)) }
	claims := tok.Claims()
	field("decision", decision)
	field("principal", words(claims.Principal, when(claims.Task != "", "task "+claims.Task), when(claims.OnBehalfOf != "", "for "+claims.OnBehalfOf)))
	field("sinks", strings.Join(access.Sinks(), ", ")+" ("+kind+")")
	for _, basis := range access.Explain(cmd.Context(), sql) {
		out.WriteString("\n")
		field("table", basis.Table)
		if len(basis.Columns) == 0 {
			if failure, ok := errors.AsType[*gateway.Error](verdict); ok && !failure.Refused() {
				field("columns", "not known")
				continue
			}
			field("columns", "none for this token and these sinks")
			for _, table := range basis.Follows {
				field("follows", table)
			}
			if narrowing, err := token.Inspect(text); err == nil {
				for _, limit := range narrowing.Limits {
					field("only if", limit)
				}
			}
			for _, f := range current.Flows() {
				if f.Principal == policy.QuoteName(claims.Principal) && strings.EqualFold(f.Table, policy.QuoteName(basis.Table)) {
					field("not met", fmt.Sprintf("%s:%d: %s", workspace.PolicyFile, f.Line, statementAt(lines, f.Line)))
				}
			}
			continue
		}
		field("columns", strings.Join(basis.Columns, ", "))
		field("rows", cmp.Or(basis.Rows, "all"))
		for _, table := range basis.Follows {
			field("follows", table)
		}
		for _, line := range basis.Lines {
			field("granted by", fmt.Sprintf("%s:%d: %s", workspace.PolicyFile, line, statementAt(lines, line)))
		}
		if basis.Remote != "" {
			field("clickhouse", basis.Remote)
		}
		for _, note := range basis.Notes {
			field("note", note+", so that comparison never holds")
		}
	}
	_, err = fmt.Fprint(cmd.OutOrStdout(), out.String())
	return cmp.Or(verdict, err)
}

// statementAt gives a line of the policy, with the indented lines that follow it.
func statementAt(lines []string, line int) string {
	if line < 1 || line > len(lines) {
		return ""
	}
	indent := func(s string) int { return len(s) - len(strings.TrimLeft(s, " \t")) }
	parts := []string{strings.TrimSpace(lines[line-1])}
	for _, next := range lines[line:] {
		if indent(next) <= indent(lines[line-1]) {
			break
		}
		parts = append(parts, strings.TrimSpace(next))
	}
	return strings.Join(parts, " ")
}
