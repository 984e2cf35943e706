package main

import (
	"github.com/spf13/cobra"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/sdk/internal/workspace"
)

// printVersionChanges says what moving the workspace to the latest version would change, if anything.
func printVersionChanges(cmd *cobra.Command, gw *gateway.Gateway) {
	changes, err := gw.VersionChanges(cmd.Context())
	if err != nil {
		cmd.PrintErrln("warning: the lake could not be compared with the latest version:", errorText(err))
	}
	if len(changes) == 0 {
		return
	}
	cmd.PrintErrf("note: `version = %d` in %s would change what follows. "+
		"Before you move, check the queries, row filters and masks that use these columns.\n",
		workspace.LatestVersion, workspace.ConfigFile)
	for _, change := range changes {
		cmd.PrintErrln("  " + printable(change))
	}
}
