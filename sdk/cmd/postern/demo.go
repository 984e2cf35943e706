package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/sdk"
	"github.com/postern-sdk/postern/sdk/internal/bank"
	"github.com/postern-sdk/postern/sdk/internal/workspace"
)

// demoMark is in the state folder of a workspace that demo made, and so may use again.
const demoMark = "demo"

func demoVerb(g *globals) *cobra.Command {
	var transactions int
	var noOpen bool
	cmd := &cobra.Command{
		Use:   "demo [DIR]",
		Short: "Make a bank's workspace (default ./bank) and walk through it",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if transactions < 1 {
				return usagef("--transactions must be at least 1")
			}
			if dir := cmp.Or(strings.Join(args, ""), "bank"); filepath.IsAbs(dir) {
				g.dir = dir
			} else {
				g.dir = filepath.Join(g.dir, dir)
			}
			if err := makeBank(cmd.Context(), g.dir, transactions); err != nil {
				return err
			}
			return g.withRuns(cmd, func(client *sdk.Client, settings *workspace.Settings) error {
				t := &tour{dir: g.dir, client: client, out: cmd.OutOrStdout()}
				if err := t.show(cmd.Context()); err != nil {
					return err
				}
				fmt.Fprintln(t.out, "\nThe person who asked for the mailing list sees it in the inbox:")
				// Serving goes on until Ctrl-C, so it is only for someone who is there to press it.
				if file, ok := t.out.(*os.File); !ok || !term.IsTerminal(int(file.Fd())) {
					_, err := fmt.Fprintf(t.out, "  postern -C %s inbox %s\n", shellQuote(g.dir), t.mailingRun)
					return err
				}
				return invitation{runID: t.mailingRun, noOpen: noOpen}.offer(cmd, client, settings)
			})
		},
	}
	cmd.Flags().IntVar(&transactions, "transactions", 1_000_000, "generate `N` transactions")
	cmd.Flags().BoolVar(&noOpen, "no-open", false, "do not open a browser at the end")
	return cmd
}

// makeBank fills an empty folder, leaves an earlier demo as it is, and touches
// no other.
func makeBank(ctx context.Context, dir string, transactions int) (err error) {
	mark := filepath.Join(dir, workspace.StateDir, demoMark)
	if _, err := os.Stat(mark); err == nil {
		return nil
	}
	if entries, err := os.ReadDir(dir); len(entries) > 0 || err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s is not an empty folder, and demo overwrites nothing; name another, as in `postern demo bank2`", dir)
	}
	lake := filepath.Join(dir, "lake")
	if err := bank.Generate(lake, transactions); err != nil {
		return err
	}
	if _, _, err := workspace.Init(ctx, dir, gateway.Lake{Location: lake}, nil); err != nil {
		return err
	}
	config, err := os.ReadFile(filepath.Join(dir, workspace.ConfigFile))
	if err != nil {
		return err
	}
	write := func(name, text string) error { return os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644) }
	if err := errors.Join(write(workspace.ConfigFile, string(config)+bank.Descriptions), write(workspace.PolicyFile, bank.Policy), write("mailing.ts", bank.Mailing)); err != nil {
		return err
	}
	return os.WriteFile(mark, nil, 0o600)
}
