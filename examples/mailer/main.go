// Mailer gives a model a tool that e-mails the bank's customers, and shows how to make that safe.
//
//	export POSTERN_TOKEN=$(postern -C bank token mint CRM --on-behalf-of kim)
//	go run ./examples/mailer '{"letter":"new-card","region":"EU"}'
//
// A model that could choose a recipient could mail sealed data to anyone. So here:
//
//   - The sink is for the host alone. No query or script can name it.
//   - The host writes the SQL. A model's SQL could select any address that it liked.
//   - The model only picks from lists. Text of its own could hold a link.
//   - The model hears the same whatever becomes of the run.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"net/mail"
	"os"
	"slices"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/sdk"
	"github.com/postern-sdk/postern/sinks"
)

// grants stands in for the bank's policy, which has no mailer.
const grants = `grant CRM on users_data { name, email, region } to { mailer }`

var (
	letters = map[string]string{"new-card": "Your new card is on its way.", "new-terms": "Our terms change next month."}
	regions = []string{"EU", "US", "APAC", "LATAM"}
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal(`give the tool's arguments, such as '{"letter":"new-card","region":"EU"}'`)
	}
	if err := run(context.Background(), []byte(os.Args[1])); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, arguments []byte) error {
	rules, err := policy.Parse("grants", []byte(grants))
	if err != nil {
		return err
	}
	client, err := sdk.Open(ctx, "bank", sdk.WithPolicy(rules), sdk.WithLimits(sdk.Limits{Sends: 10_000}),
		sdk.WithHostSink(sinks.Func("mailer", false, deliver)))
	if err != nil {
		return err
	}
	defer client.Close()
	agent, err := client.Authorize(ctx, os.Getenv("POSTERN_TOKEN"))
	if err != nil {
		return err
	}
	result, sending := sendLetters(ctx, agent, arguments)
	fmt.Println("the model reads:", result.Text)
	return <-sending
}

// sendLetters is the tool. It answers before it reads any data, because a model can time a call.
func sendLetters(ctx context.Context, agent *sdk.Agent, arguments []byte) (_ sdk.ToolResult, outcome <-chan error) {
	ended := make(chan error, 1)
	var choice struct{ Letter, Region string }
	if json.Unmarshal(arguments, &choice) != nil || letters[choice.Letter] == "" || !slices.Contains(regions, choice.Region) {
		close(ended)
		return sdk.ToolFailure(&sdk.Error{
			Code: gateway.CodeInvalid, Message: "there is no such letter or region",
			Hint: "the letters are new-card and new-terms, and the regions are EU, US, APAC and LATAM",
		}), ended
	}

	letter := letters[choice.Letter]
	customers := sdk.SQL("SELECT name, email FROM users_data WHERE region = '" + choice.Region + "'") // one of the list
	go func() {
		_, err := sdk.Run(context.WithoutCancel(ctx), agent, customers, sdk.To("mailer"),
			func(c caps.Cap, customers caps.Tagged[*table.Table]) ([]caps.Receipt, error) {
				return caps.Send(c, caps.Map(customers, func(t *table.Table) []caps.Message { return compose(t, letter) }))
			})
		if failure, ok := errors.AsType[*caps.DeliveryError](err); ok {
			log.Printf("%d letters went out before the failure; failure.Names() has their recipients", len(failure.Places))
		}
		ended <- err
	}()
	return sdk.ToolResult{Text: "The request was accepted."}, ended
}

// compose gives each customer their own name, and nothing of anyone else's.
func compose(customers *table.Table, letter string) (messages []caps.Message) {
	for customer := range customers.Rows() {
		body := "Dear " + customer.Text("name") + ", " + letter
		messages = append(messages, caps.Message{Sink: "mailer", Name: customer.Text("email"), Write: func(w io.Writer) error {
			_, err := io.WriteString(w, body)
			return err
		}})
	}
	return messages
}

// deliver stands in for a mail server. The recipient comes from the lake, so it is checked like any input.
func deliver(ctx context.Context, recipient string, body []byte) error {
	address, err := mail.ParseAddress(recipient)
	if err != nil {
		return err
	}
	claims, _ := sdk.ClaimsOf(ctx)
	_, err = fmt.Printf("mail for %s, to %s: %q\n", claims.OnBehalfOf, address.Address, body)
	return err
}
