package main

import (
	"context"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/sdk"
)

func tablesVerb(g *globals) *cobra.Command {
	var format string
	cmd := &cobra.Command{
		Use:   "tables [TABLE]",
		Short: "List the tables and columns that the token's holder can read",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := oneOf("--format", format, "table", "json"); err != nil {
				return err
			}
			return g.asAgent(cmd, func(ctx context.Context, agent *sdk.Agent) error {
				listing, err := agent.Tables(ctx, strings.Join(args, ""))
				switch {
				case err != nil:
					return err
				case format == "json":
					return printJSON(cmd.OutOrStdout(), listing)
				case len(listing.Tables) == 0:
					cmd.PrintErrf("The token gives no table: no grant names %q exactly, or the token meets no grant's `when`. `postern check` lists the grants.\n", agent.Claims().Principal)
				}
				return printTables(cmd.OutOrStdout(), listing.Tables)
			})
		},
	}
	cmd.Flags().StringVar(&format, "format", "table", "`FORMAT`: table or json")
	return cmd
}

func printTables(out io.Writer, tables []gateway.TableInfo) error {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for i, t := range tables {
		if i > 0 {
			fmt.Fprintln(w)
		}
		fmt.Fprintln(w, words(t.Name, when(t.Filtered, "(some rows)"), t.Description, t.Problem))
		for _, c := range t.Columns {
			fmt.Fprintf(w, "  %s\t%s\t%s\n", printable(c.Name), printable(c.Type), words(
				when(c.Unit != "", "in "+c.Unit),
				when(c.Mostly != "", "mostly "+c.Mostly),
				when(c.Mask != "", "masked as "+c.Mask),
				when(len(c.ClearTo) > 0, "whole to "+strings.Join(c.ClearTo, ", ")),
				when(len(c.To) > 0, "only to "+strings.Join(c.To, ", ")),
				c.Description))
		}
	}
	if err := w.Flush(); err != nil {
		return err
	}
	return printTrimmed(out, text.String())
}

// printTrimmed drops the padding that a tabwriter leaves before an empty last cell.
func printTrimmed(out io.Writer, text string) error {
	var trimmed strings.Builder
	for line := range strings.Lines(text) {
		trimmed.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	_, err := io.WriteString(out, trimmed.String())
	return err
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

// words joins the parts that are not empty, for a terminal.
func words(parts ...string) string {
	var kept []string
	for _, part := range parts {
		if part != "" {
			kept = append(kept, printable(part))
		}
	}
	return strings.Join(kept, "  ")
}
