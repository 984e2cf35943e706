package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/sdk/internal/workspace"
)

func acceptVerb(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "accept TABLE",
		Short: "Accept that columns of a Delta or Iceberg table have been renamed",
		Long: "A grant names a column. If that name comes to stand for another column, no grant gives it, and `postern check` says so.\n" +
			"Check the policy's grants on that name, and then run this. It also accepts a table that has moved, or lost its log.",
		Args: exactly("TABLE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			return g.asOperator(cmd, func(_ *workspace.Settings, gw *gateway.Gateway) error {
				accepted, err := gw.AcceptChanges(cmd.Context(), args[0])
				for _, change := range accepted {
					fmt.Fprintln(cmd.OutOrStdout(), "accepted:", printable(change))
				}
				if err == nil && len(accepted) == 0 {
					cmd.PrintErrln("There is nothing to accept.")
				}
				return err
			})
		},
	}
}
