package main

import (
	"context"
	"errors"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/sdk"
	"github.com/postern-sdk/postern/sdk/internal/workspace"
)

// progress prints a line about slow work to stderr.
func progress(cmd *cobra.Command) func(string) {
	return func(line string) { cmd.PrintErrln(printable(line)) }
}

func (g *globals) open(ctx context.Context, cmd *cobra.Command) (*sdk.Client, error) {
	return sdk.Open(ctx, g.dir,
		sdk.WithProgress(progress(cmd)),
		sdk.WithLogger(slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))),
		sdk.WithWorkers(gateway.Workers{Required: workspace.CommandRequiresWorkers}))
}

// asAgent runs work as the token's holder, and waits for any sealed run.
func (g *globals) asAgent(cmd *cobra.Command, work func(context.Context, *sdk.Agent) error) (err error) {
	// A model may run these verbs and read what they print.
	client, err := g.open(workspace.WithoutFindings(cmd.Context()), cmd)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, client.Close()) }()
	tok, missing := g.token()
	agent, err := client.Authorize(cmd.Context(), tok) // even with none, for the audit log
	if missing != nil {
		return missing
	}
	if err != nil {
		return err
	}
	return work(cmd.Context(), agent)
}

// asOperator runs work on the gateway itself, for verbs that show no rows.
func (g *globals) asOperator(cmd *cobra.Command, work func(*workspace.Settings, *gateway.Gateway) error) error {
	settings, err := workspace.Load(g.dir)
	if err != nil {
		return err
	}
	if err := settings.Trust.Check(); err != nil {
		return err
	}
	settings.Gateway.Progress = progress(cmd)
	settings.Gateway.Workers.Required = settings.Gateway.Workers.Required || workspace.CommandRequiresWorkers
	gw, err := settings.OpenGateway(cmd.Context())
	if err != nil {
		return err
	}
	return errors.Join(work(settings, gw), gw.Close())
}
