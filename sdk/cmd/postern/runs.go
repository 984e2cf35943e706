package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/postern-sdk/postern/sdk"
	"github.com/postern-sdk/postern/sdk/internal/runs"
	"github.com/postern-sdk/postern/sdk/internal/workspace"
)

// withRuns opens a client too, which ends the runs of any process that has died.
func (g *globals) withRuns(cmd *cobra.Command, work func(*sdk.Client, *workspace.Settings) error) error {
	settings, err := workspace.Load(g.dir)
	if err != nil {
		return err
	}
	client, err := g.open(cmd.Context(), cmd)
	if err != nil {
		return err
	}
	return errors.Join(work(client, settings), client.Close())
}

func findRun(store runs.Store, id string) (runs.Run, error) {
	// A model gives people the run's link, so that is what they may have copied.
	run, err := store.Get(id[strings.LastIndex(id, "/")+1:])
	if errors.Is(err, runs.ErrNoRun) {
		return run, fmt.Errorf("there is no run %.80q with a file sink; `postern runs` lists them", id)
	}
	return run, err
}

func runsVerb(g *globals) *cobra.Command {
	var format string
	cmd := &cobra.Command{
		Use:   "runs [ID]",
		Short: "List the runs that have a file sink, or show one",
		Long: "Show whether each run is queued, running, done or failed, the latest first. With an ID, show that run and its files.\n" +
			"This tells the outcome of sealed runs, so keep it from any model.",
		Example: "  postern runs\n  postern runs remove --older-than 30d",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := oneOf("--format", format, "table", "json"); err != nil {
				return err
			}
			return g.withRuns(cmd, func(_ *sdk.Client, settings *workspace.Settings) error {
				store := settings.Runs()
				if len(args) == 0 {
					return printRuns(cmd, store, format)
				}
				run, err := findRun(store, args[0])
				if err != nil {
					return err
				} else if format == "json" {
					return printRunJSON(cmd.OutOrStdout(), store, run)
				}
				return printRun(cmd.OutOrStdout(), store, run)
			})
		},
	}
	cmd.Flags().StringVar(&format, "format", "table", "`FORMAT`: table, or json for a line a run")
	cmd.AddCommand(removeRunsVerb(g))
	return cmd
}

func printRunJSON(out io.Writer, store runs.Store, run runs.Run) error {
	return printJSON(out, struct {
		runs.Run
		Files []runs.File `json:"files"`
	}{run, append([]runs.File{}, store.Files(run)...)})
}

func printRuns(cmd *cobra.Command, store runs.Store, format string) error {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "RUN\tSTATE\tACCEPTED\tWHO\tRESULT")
	isEmpty := true
	for run := range store.All() {
		if isEmpty = false; format == "json" {
			if err := printRunJSON(cmd.OutOrStdout(), store, run); err != nil {
				return err
			}
			continue
		}
		result := run.Code
		if files := store.Files(run); len(files) > 0 {
			result = words(result, files[0].Name+when(len(files) > 1, fmt.Sprintf(" and %d more", len(files)-1)))
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\n", run.ID, printable(string(run.State)), run.Accepted.Format(time.RFC3339), whoAsked(run), printable(result))
	}
	if isEmpty {
		cmd.PrintErrln("No run has had a file sink yet.")
	}
	if err := w.Flush(); err != nil || isEmpty || format == "json" {
		return err
	}
	return printTrimmed(cmd.OutOrStdout(), text.String())
}

func whoAsked(run runs.Run) string {
	return printable(cmp.Or(run.Principal, "-") + when(run.OnBehalfOf != "", " for "+run.OnBehalfOf))
}

func printRun(out io.Writer, store runs.Store, run runs.Run) error {
	var text strings.Builder
	line := func(label, value string) {
		if value != "" {
			fmt.Fprintf(&text, "%-9s %s\n", label+":", printable(value))
		}
	}
	line("run", run.ID)
	line("state", string(run.State))
	line("accepted", run.Accepted.Format(time.RFC3339))
	line("who", whoAsked(run))
	for _, query := range run.Queries {
		line("sql", when(query.Name != "", query.Name+" = ")+strings.Join(strings.Fields(query.SQL), " "))
	}
	if run.State == runs.Failed {
		what, next := runs.Advice(run.Code)
		line("cause", what)
		line("next", next)
		line("details", strings.Join(slices.DeleteFunc([]string{run.Code, run.Message, run.Hint}, func(s string) bool { return s == "" }), "; "))
	}
	for _, file := range store.Files(run) {
		line("file", fmt.Sprintf("%s (%s)", store.Path(run, file), count(int(file.Bytes), "byte")))
	}
	_, err := io.WriteString(out, text.String())
	return err
}

func removeRunsVerb(g *globals) *cobra.Command {
	var olderThan string
	cmd := &cobra.Command{
		Use:     "remove [ID...]",
		Short:   "Delete runs that have ended, with their files",
		Long:    "Delete the runs that are named, or all that ended longer ago than --older-than. The audit log keeps its records of them.",
		Example: "  postern runs remove --older-than 30d",
		RunE: func(cmd *cobra.Command, ids []string) error {
			age, isSpan := parseSpan(olderThan)
			if (len(ids) > 0) == cmd.Flags().Changed("older-than") || len(ids) == 0 && !isSpan {
				return usagef("name the runs to remove, or else give --older-than a length of time, such as 30d")
			}
			return g.withRuns(cmd, func(_ *sdk.Client, settings *workspace.Settings) error {
				store := settings.Runs()
				chosen, err := chooseRuns(store, ids, age)
				if err != nil {
					return err
				}
				for _, run := range chosen {
					if err := store.Remove(run); err != nil {
						return err
					}
				}
				cmd.PrintErrf("Removed %s.\n", count(len(chosen), "run"))
				return nil
			})
		},
	}
	cmd.Flags().StringVar(&olderThan, "older-than", "", "remove every run that ended longer ago than `TIME`, such as 30d")
	return cmd
}

// chooseRuns finds every run before any is removed, so that a mistake in one id removes nothing.
func chooseRuns(store runs.Store, ids []string, age time.Duration) (chosen []runs.Run, _ error) {
	for _, id := range ids {
		run, err := findRun(store, id)
		if err != nil {
			return nil, err
		}
		chosen = append(chosen, run)
	}
	if len(ids) > 0 {
		return chosen, nil
	}
	for run := range store.All() {
		if run.State.HasEnded() && time.Since(run.Time) > age {
			chosen = append(chosen, run)
		}
	}
	return chosen, nil
}
