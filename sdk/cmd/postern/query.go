package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/postern-sdk/postern/sdk"
)

const toUsage = "send to `SINK`; repeat for several (default llm, which is stdout)"

func queryVerb(g *globals) *cobra.Command {
	var q sdk.Query
	cmd := &cobra.Command{
		Use:   "query SQL",
		Short: "Run a query as the token's holder",
		Long: "Run one SELECT, in DuckDB's dialect, on what the token's holder is granted. With - for SQL, read it from stdin.\n\n" +
			"With --to and without llm the request is sealed: stdout gets only the run's id and link, whatever happens to the run.\n" +
			"The file sink writes out/<run id>/result.csv, or the --name. `postern inbox` and `postern runs` show how it went.",
		Example: "  postern query 'SELECT region, count(*) FROM users_data GROUP BY ALL'\n  postern query --to file --name customers.xlsx 'SELECT name, email FROM users_data'",
		Args:    exactly("SQL"),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if err := oneOf("--format", string(q.Format), "table", "json", "csv"); err != nil {
				return err
			}
			if cmd.Flags().Changed("max-rows") && q.MaxRows < 1 {
				return usagef("--max-rows must be at least 1")
			}
			if q.MaxRows > 0 && len(q.To) > 0 && !slices.Contains(q.To, "llm") {
				return usagef("--max-rows cuts only what is printed, and other sinks get every row; put a LIMIT in the query")
			}
			if q.SQL, err = sqlArgument(cmd, args[0]); err != nil {
				return err
			}
			return g.asAgent(cmd, func(ctx context.Context, agent *sdk.Agent) error {
				reply, err := agent.Query(ctx, q)
				if err != nil {
					return err
				}
				return printReply(cmd, reply)
			})
		},
	}
	cmd.Flags().StringArrayVar(&q.To, "to", nil, toUsage)
	cmd.Flags().StringVar(&q.Name, "name", "", "call the result `NAME`, which ends in .csv, .xlsx, .parquet or .json")
	cmd.Flags().StringVar((*string)(&q.Format), "format", "table", "`FORMAT`: table, json or csv")
	cmd.Flags().IntVar(&q.MaxRows, "max-rows", 0, "print at most `N` rows (default model_rows in postern.toml)")
	return cmd
}

func oneOf(flag, value string, allowed ...string) error {
	if slices.Contains(allowed, value) {
		return nil
	}
	return usagef("%s must be one of %s, not %q", flag, strings.Join(allowed, ", "), value)
}

// maxStdin is far above any limit on SQL, which the gateway then reports.
const maxStdin = 64 << 20

func sqlArgument(cmd *cobra.Command, arg string) (string, error) {
	if arg != "-" {
		return arg, nil
	}
	text, err := io.ReadAll(io.LimitReader(cmd.InOrStdin(), maxStdin))
	return string(decodeText(text)), err
}

// printReply prints what a model may be told. For a sealed request it says
// nothing of the outcome, on either stream: a model may be running the command.
func printReply(cmd *cobra.Command, reply *sdk.Reply) error {
	out := cmd.OutOrStdout()
	if reply.Sealed {
		return printJSON(out, reply)
	}
	file, isFile := out.(*os.File)
	for _, text := range reply.Output {
		if isFile && term.IsTerminal(int(file.Fd())) {
			text = printableLines(text)
		}
		if _, err := fmt.Fprintln(out, text); err != nil {
			return err
		}
	}
	for _, warning := range reply.Warnings {
		cmd.PrintErrln("postern:", printable(warning))
	}
	if len(reply.Sinks) > 1 {
		cmd.PrintErrln("postern: the run's id is", reply.RunID)
	}
	return nil
}

func printableLines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = printable(line)
	}
	return strings.Join(lines, "\n")
}

func printJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}
