package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/agnivade/levenshtein"
	"github.com/spf13/cobra"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/sdk/internal/workspace"
)

func checkVerb(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "check",
		Short: "Hold the policy against the lake: mistakes, and who may send what where",
		Args:  noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return g.asOperator(cmd, func(settings *workspace.Settings, gw *gateway.Gateway) error { return check(cmd, settings, gw) })
		},
	}
}

func check(cmd *cobra.Command, settings *workspace.Settings, gw *gateway.Gateway) error {
	tables, notes, err := gw.Catalog(cmd.Context())
	if err != nil {
		return fmt.Errorf("%s: %w", settings.Gateway.Lake.Location, err)
	}
	mistakes := printProblems(cmd, tables, notes)
	printVersionChanges(cmd, gw)

	ring := settings.Trust.Ring
	_, keys := ring.PublicKeys()
	_, revocations := ring.Revoked(nil)
	if err := cmp.Or(keys, revocations); err != nil {
		cmd.PrintErrln("error: every token is refused:", errorText(err))
		mistakes++
	} else if _, err := ring.HashSecret(); err != nil {
		cmd.PrintErrln("warning: tables with a hash mask are refused:", errorText(err))
	}

	mistakes += checkSections(cmd, settings, tables)
	findings, err := gw.CheckRows(cmd.Context(), tables)
	if err != nil {
		cmd.PrintErrln("error:", errorText(err))
		mistakes++
	}
	mistakes += printFindings(cmd, findings)

	flows := settings.Trust.Policy().Flows()
	if len(flows) == 0 {
		cmd.PrintErrf("Nothing is granted yet. Uncomment a grant in %s.\n", workspace.PolicyFile)
	} else if err := printFlows(cmd.OutOrStdout(), flows); err != nil {
		return err
	}
	mistakes += printConfinement(cmd, gw)
	if mistakes > 0 {
		return fmt.Errorf("found %s", count(mistakes, "error"))
	}
	return nil
}

// printFindings counts those that are mistakes.
func printFindings(cmd *cobra.Command, findings []policy.Finding) (mistakes int) {
	for _, f := range findings {
		place := fmt.Sprintf("%s:%d:%d:", workspace.PolicyFile, f.Line, f.Column)
		if f.Warning {
			cmd.PrintErrln(place, "warning:", printable(f.Message))
			cmd.PrintErrln("    If that is meant, write above the statement: # accept", printable(f.Name))
		} else {
			cmd.PrintErrln(place, "error:", printable(f.Message))
			mistakes++
		}
	}
	return mistakes
}

// printConfinement says what holds a worker on this machine. It counts a mistake if none can start.
func printConfinement(cmd *cobra.Command, gw *gateway.Gateway) (mistakes int) {
	lines, err := gw.Confinement(cmd.Context())
	if err != nil {
		cmd.PrintErrln("error: no query can run:", errorText(err))
		return 1
	}
	fmt.Fprintln(cmd.OutOrStdout(), "\nQueries and sealed scripts run in worker processes. Their confinement:")
	for _, line := range lines {
		fmt.Fprintln(cmd.OutOrStdout(), "  "+printable(line))
	}
	return 0
}

// checkSections counts the [tables.NAME] sections that are for no table.
func checkSections(cmd *cobra.Command, settings *workspace.Settings, tables []gateway.TableInfo) (mistakes int) {
	for _, name := range slices.Sorted(maps.Keys(settings.Descriptions)) {
		table := nearest(name, tables, func(t gateway.TableInfo) string { return t.Name })
		if !strings.EqualFold(table.Name, name) {
			cmd.PrintErrf("%s: error: the lake has no table %q, so its section has no effect; the nearest is %q\n", workspace.ConfigFile, name, table.Name)
			mistakes++
			continue
		}
		for _, column := range slices.Sorted(maps.Keys(settings.Descriptions[name].Columns)) {
			if near := nearest(column, table.Columns, func(c gateway.ColumnInfo) string { return c.Name }).Name; near != "" && !strings.EqualFold(near, column) {
				cmd.PrintErrf("%s: warning: %q has no column %q to describe; the nearest is %q\n", workspace.ConfigFile, table.Name, column, near)
			}
		}
	}
	return mistakes
}

// nearest gives the item whose name is most alike, whatever its case, or zero if there are none.
func nearest[T any](name string, items []T, nameOf func(T) string) (best T) {
	least := math.MaxInt
	for _, other := range items {
		if distance := levenshtein.ComputeDistance(strings.ToLower(name), strings.ToLower(nameOf(other))); distance < least {
			best, least = other, distance
		}
	}
	return best
}

func printFlows(out io.Writer, flows []policy.Flow) error {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "LINE\tPRINCIPAL\tTABLE\tTO\tCOLUMNS")
	for _, f := range flows {
		fmt.Fprintf(w, "%d\t%s\t%s\t%s\t%s\n", f.Line, printable(f.Principal), printable(f.Table),
			words(strings.Join(f.Sinks, ", "), when(len(f.Sinks) == 0, "any sink")),
			words(strings.Join(f.Columns, ", "), when(f.When != "", "when "+f.When), when(f.Where != "", "where "+f.Where)))
	}
	if err := w.Flush(); err != nil {
		return err
	}
	return printTrimmed(out, text.String())
}
