// Package tools has a host's own tools, some of which tell a model of a receipt.
package tools

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"strings"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/sdk"
	"github.com/postern-sdk/postern/sinks"
)

func export(ctx context.Context, agent *sdk.Agent) (sinks.Receipt, error) {
	return sdk.Run(ctx, agent, sdk.SQL("FROM users"), sdk.To("file"), func(c caps.Cap, t caps.Tagged[*table.Table]) (sinks.Receipt, error) {
		return sinks.ToFile(c, "users.csv", t)
	})
}

func say(value any) sdk.ToolResult { return sdk.ToolResult{Text: fmt.Sprint(value)} }

func direct(ctx context.Context, agent *sdk.Agent) sdk.ToolResult {
	receipt, _ := export(ctx, agent)
	return sdk.ToolResult{Text: fmt.Sprintf("wrote %d bytes", receipt.Bytes)} // want `a receipt goes into a ToolResult`
}

func encoded(receipt caps.Receipt) *sdk.ToolResult {
	encoded, _ := json.Marshal(map[string]any{"receipt": receipt})
	var text = string(encoded)
	return &sdk.ToolResult{Text: text} // want `receipt`
}

func counted(ctx context.Context, reply *sdk.Reply) (result sdk.ToolResult) {
	receipts, _ := reply.Wait(ctx)
	result.Text = fmt.Sprint(len(receipts), " files") // want `receipt`
	return result
}

func built(outcome sdk.Outcome) sdk.ToolResult {
	var text strings.Builder
	for _, receipt := range outcome.Receipts {
		fmt.Fprintln(&text, receipt.Bytes)
	}
	return say(text.String()) // want `receipt`
}

func honest(ctx context.Context, agent *sdk.Agent, outcome sdk.Outcome) []sdk.ToolResult {
	receipt, err := export(ctx, agent)
	log.Print(receipt.Bytes)
	id := receipt.RunID
	return []sdk.ToolResult{
		sdk.ToolFailure(err), {Text: "accepted as " + id}, say(outcome.URL),
		say(receipt.Bytes), //capscheck:ignore this run is open
	}
}
