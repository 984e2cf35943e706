package sandbox_test

import (
	"context"
	"fmt"
	"log"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/sandbox"
	"github.com/postern-sdk/postern/sinks"
)

func ExampleSandbox_Run() {
	ctx := context.Background()
	box := sandbox.New(sandbox.Options{})
	defer box.Close()

	program, err := box.Compile(ctx, "total.ts", []byte(`return aggregate(inputs.tx, [], { total: "sum(amount)" })`))
	if err != nil {
		log.Fatal(err)
	}
	tx, err := table.New(table.Vector{Column: table.Column{Name: "amount"}, Kind: table.Int, Ints: []int64{30, 12}})
	if err != nil {
		log.Fatal(err)
	}

	model := sinks.LLM(1000, 1000, func(text string) error {
		_, err := fmt.Println(text)
		return err
	})
	_, err = caps.Run(ctx, caps.Scope{Sinks: []caps.Sink{model}}, map[string]*table.Table{"tx": tx},
		func(c caps.Cap, inputs caps.Tagged[map[string]*table.Table]) ([]caps.Receipt, error) {
			return box.Run(ctx, c, program, inputs)
		})
	if err != nil {
		log.Fatal(err)
	}
	// Output: [{"total":42}]
}

func ExampleSandbox_Rehearse() {
	ctx := context.Background()
	box := sandbox.New(sandbox.Options{})
	defer box.Close()

	program, err := box.Compile(ctx, "list.js", []byte(`emit("file", inputs.users.map(u => u.mail.trim()))`))
	if err != nil {
		log.Fatal(err)
	}
	schemas := map[string][]table.Column{"users": {{Name: "email", Type: "VARCHAR"}}}
	for _, warning := range box.Rehearse(ctx, program, schemas, []string{"file"}) {
		fmt.Println(warning)
	}
	// Output:
	// rehearsal on made-up rows, not your data: it failed, and a real run that fails delivers nothing: line 1: TypeError: Cannot read property 'trim' of undefined
	//   1 | emit("file", inputs.users.map(u => u.mail.trim()))
}
