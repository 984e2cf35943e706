package main

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/sdk/internal/workspace"
)

func initVerb(g *globals) *cobra.Command {
	var lake gateway.Lake
	var catalog workspace.Catalog
	cmd := &cobra.Command{
		Use:   "init LAKE",
		Short: "Make a workspace for a folder of data files, or for s3://bucket/prefix",
		Long: "Write postern.toml, a policy that lists every table and column in commented-out grants, and a signing key.\n" +
			"Columns that look personal or secret get a grant of their own, which keeps them from the model.\n" +
			"Each file or sub-folder of LAKE is a table. Nothing is granted yet, and nothing is overwritten.",
		Args: exactly("LAKE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			lake.Location = args[0]
			var named *workspace.Catalog
			if catalog != (workspace.Catalog{}) {
				named = &catalog
			}
			tables, notes, err := workspace.InitWithCatalog(cmd.Context(), g.dir, lake, named, progress(cmd))
			if err != nil {
				return err
			}
			broken := printProblems(cmd, tables, notes)
			postern := "postern" + when(g.dir != ".", " -C "+shellQuote(g.dir))
			cmd.PrintErrf("Made a workspace with %s. Nothing is granted yet. Next:\n\n", count(len(tables)-broken, "table"))
			cmd.PrintErrf("  1. Check the guesses in %s, and uncomment the grants that you want.\n", printable(filepath.Join(g.dir, workspace.PolicyFile)))
			cmd.PrintErrf("  2. export POSTERN_TOKEN=$(%s token mint analyst)\n", postern)
			if i := slices.IndexFunc(tables, func(t gateway.TableInfo) bool { return t.Problem == "" }); i >= 0 {
				cmd.PrintErrf("  3. %s query %s\n", postern, shellQuote("SELECT * FROM "+sqlName(tables[i].Name)+" LIMIT 5"))
			}
			return printClientConfig(cmd.Context(), cmd.ErrOrStderr(), g.dir, "analyst")
		},
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
	}
	cmd.Flags().StringVar(&lake.S3Endpoint, "endpoint", "", "the `URL` of S3 storage other than AWS")
	cmd.Flags().StringVar(&lake.S3Region, "region", "", "the bucket's `REGION`")
	cmd.Flags().StringVar(&catalog.URL, "catalog", "", "the `URL` of an Iceberg REST catalog that names the tables in LAKE")
	cmd.Flags().StringVar(&catalog.Warehouse, "warehouse", "", "the catalog's warehouse, by `NAME`")
	cmd.Flags().StringVar(&catalog.Namespace, "namespace", "", "the catalog's namespace, by `NAME`")
	cmd.Flags().StringVar(&catalog.TokenEnv, "token-env", "", "the environment `VARIABLE` that has the catalog's token")
	cmd.Flags().StringVar(&catalog.CredentialEnv, "credential-env", "", "the environment `VARIABLE` that has id:secret, for OAuth")
	cmd.Flags().StringVar(&catalog.OAuthURL, "oauth-url", "", "the `URL` at which that is exchanged, if not the catalog's own")
	cmd.Flags().StringVar(&catalog.Scope, "scope", "", "the OAuth `SCOPE`, if not \"catalog\"")
	return cmd
}

// printProblems reports how the lake was read, and counts the tables that were not.
func printProblems(cmd *cobra.Command, tables []gateway.TableInfo, notes []string) (broken int) {
	for _, note := range notes {
		cmd.PrintErrln("note:", printable(note))
	}
	for _, t := range tables {
		if t.Problem != "" {
			cmd.PrintErrf("error: the table %q cannot be read: %s\n", t.Name, printable(t.Problem))
			broken++
		}
	}
	return broken
}

func count(n int, noun string) string { return fmt.Sprint(n, " ", noun, when(n != 1, "s")) }

var shellSafe = regexp.MustCompile(`^[\w./-]+$`)

func shellQuote(word string) string {
	if shellSafe.MatchString(word) {
		return word
	}
	return printable("'" + strings.ReplaceAll(word, "'", `'\''`) + "'")
}

// sqlName always quotes, since a table may be called order.
func sqlName(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }
