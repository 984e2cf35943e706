package main

import (
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postern-sdk/postern/sdk"
	"github.com/postern-sdk/postern/sdk/internal/inbox"
	"github.com/postern-sdk/postern/sdk/internal/workspace"
)

// An invitation is a sign-in that the command is to offer.
type invitation struct {
	person, runID string
	noOpen        bool
}

func inboxVerb(g *globals) *cobra.Command {
	var invite invitation
	cmd := &cobra.Command{
		Use:   "inbox [ID]",
		Short: "Sign in to the inbox, which shows what runs wrote to a file sink",
		Long: "Print a link that signs a browser in, once, and open it. With an ID, the link leads to that run.\n" +
			"If nothing serves the inbox, serve it until Ctrl-C. `postern serve` serves it too.",
		Example: "  postern inbox\n  postern inbox --for kim@example.com",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("for") && invite.person == "" {
				return usagef("--for needs a name, as it is in a token's --on-behalf-of")
			}
			invite.runID = strings.Join(args, "")
			invite.noOpen = invite.noOpen || invite.person != "" // opening it here would use it up
			return g.withRuns(cmd, func(client *sdk.Client, settings *workspace.Settings) error {
				if invite.runID != "" {
					run, err := findRun(settings.Runs(), invite.runID)
					if err != nil {
						return err
					}
					invite.runID = run.ID
				}
				return invite.offer(cmd, client, settings)
			})
		},
	}
	cmd.Flags().BoolVar(&invite.noOpen, "no-open", false, "do not open a browser")
	cmd.Flags().StringVar(&invite.person, "for", "", "make the link for `PERSON`, who sees only the runs made on their behalf")
	return cmd
}

// offer prints the link only once this workspace has the port, so that it never goes to another program.
func (i invitation) offer(cmd *cobra.Command, client *sdk.Client, settings *workspace.Settings) error {
	host := newInboxHost(settings)
	listener, err := host.listen(cmd.Context())
	if err == nil {
		defer listener.Close()
	} else if !errors.Is(err, errServedAlready) {
		return err
	}
	viewer := inbox.Viewer{Person: i.person, Operator: i.person == ""}
	link, err := inbox.Sessions{Dir: settings.InboxDir()}.NewLink(host.URL, viewer, i.runID)
	if err != nil {
		return err
	}
	if _, err := fmt.Fprintln(cmd.OutOrStdout(), link); err != nil {
		return err
	}
	cmd.PrintErr("This link signs in once, within an hour. Keep it from any model.\n" + host.warning() +
		when(!host.On, "For replies to link to the inbox, add the line [inbox] at the end of postern.toml.\n"))
	if !i.noOpen && openBrowser(link) != nil {
		cmd.PrintErrln("No browser could be started, so open the link yourself.")
	}
	if listener == nil {
		return nil
	}
	cmd.PrintErrf("Serving the inbox at %s. Ctrl-C stops.\n", host.URL)
	return host.serve(cmd.Context(), client, listener)
}

func openBrowser(link string) error {
	opener := exec.Command("xdg-open", link)
	switch runtime.GOOS {
	case "darwin":
		opener = exec.Command("open", link)
	case "windows":
		opener = exec.Command("rundll32", "url.dll,FileProtocolHandler", link)
	}
	if err := opener.Start(); err != nil {
		return err
	}
	go func() { _ = opener.Wait() }() // it may last as long as the browser
	return nil
}
