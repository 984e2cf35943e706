package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/postern-sdk/postern/sandbox"
)

// sandboxVerb is hidden. Nobody needs it, but scripts written for release 1 call it.
func sandboxVerb(*globals) *cobra.Command {
	var output string
	build := &cobra.Command{
		Use:   "build",
		Short: "Fill the sandbox's cache now, which is optional",
		Args:  noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			options := sandbox.Options{Progress: progress(cmd)}
			if output == "" {
				box := sandbox.New(options)
				defer box.Close()
				err := box.Warm(cmd.Context())
				if err == nil {
					cmd.PrintErrln("The sandbox is ready.")
				}
				return err
			}
			guest, err := sandbox.Build(cmd.Context(), options)
			if err != nil {
				return err
			}
			if err := os.WriteFile(output, guest, 0o644); err != nil {
				return err
			}
			cmd.PrintErrf("Wrote %s. Nothing needs it: the script runtime is part of postern.\n", printable(output))
			return nil
		},
	}
	build.Flags().StringVarP(&output, "output", "o", "", "write the runtime to `FILE`")
	cmd := &cobra.Command{Use: "sandbox", Short: "Prepare the sandbox", Hidden: true}
	cmd.AddCommand(build)
	return cmd
}
