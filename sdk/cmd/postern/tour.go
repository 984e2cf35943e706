package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/gateway/token"
	"github.com/postern-sdk/postern/sdk"
	"github.com/postern-sdk/postern/sdk/internal/bank"
	"github.com/postern-sdk/postern/sinks"
)

// A tour walks through the bank. Everything that it prints, it has computed.
type tour struct {
	dir    string
	client *sdk.Client
	out    io.Writer

	mailingRun string // its id, once it has run
}

func (t *tour) show(ctx context.Context) error {
	for _, step := range []func(context.Context) error{t.paperCases, t.join, t.mailingList} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	dir := shellQuote(t.dir)
	_, err := fmt.Fprintf(t.out, `
Try next (from the clone, "go install ./sdk/cmd/postern" puts postern on your PATH):
  export POSTERN_TOKEN=$(postern -C %s token mint CRM)
  postern -C %[1]s tables
  postern -C %[1]s query 'SELECT region, avg(age) FROM users_data GROUP BY ALL'
  postern -C %[1]s run %s --in users='%s' --to file
`, dir, shellQuote(filepath.Join(t.dir, "mailing.ts")), mailingInput)
	return errors.Join(err, printClientConfig(ctx, t.out, t.dir, "CRM"))
}

func (t *tour) agent(ctx context.Context, principal string) (*sdk.Agent, error) {
	tok, err := t.client.Mint(token.Claims{Principal: principal})
	if err != nil {
		return nil, err
	}
	return t.client.Authorize(ctx, tok)
}

func (t *tour) indented(text string) {
	fmt.Fprintln(t.out, "   "+strings.ReplaceAll(strings.TrimRight(text, "\n"), "\n", "\n   "))
}

func (t *tour) paperCases(ctx context.Context) error {
	users := plan.Scan{Relation: "users_data"}
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "PRINCIPAL\tPLAN\tREWRITER\tGATEWAY")
	for _, c := range []struct {
		principal string
		plan      plan.Plan
	}{
		{"CRM", users},
		{"CRM", plan.Project{Input: users, Columns: []string{"ssn", "email"}}},
		{"CRM", plan.Filter{Input: users, Where: plan.IsTrue{Column: "ssn"}}},
		{"CardOps", users},
		{"FraudRisk", users},
		{"Marketing", users},
		{"CRM", plan.Scan{Relation: "credit_bureau_imports"}},
	} {
		rewriter := "refuse"
		if rewritten, err := plan.Rewrite(bank.Catalog, bank.PaperPolicy, c.principal, c.plan); err == nil {
			rewriter = "accept: " + cmp.Or(strings.Join(plan.Schema(bank.Catalog, rewritten), " "), "no columns")
		}
		outcome, err := t.runPlan(ctx, c.principal, c.plan)
		if refusal, ok := errors.AsType[*sdk.Error](err); ok && refusal.Refused() {
			outcome = "refuse: " + string(refusal.Code)
		} else if err != nil {
			return err
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", c.principal, plan.Format(c.plan), rewriter, outcome)
	}
	if err := w.Flush(); err != nil {
		return err
	}
	fmt.Fprintln(t.out, "1. The paper's seven cases. The gateway also refuses a table in which the caller has no column.")
	t.indented(text.String())
	return nil
}

// runPlan runs a plan through the gateway, and says what came of it.
func (t *tour) runPlan(ctx context.Context, principal string, p plan.Plan) (string, error) {
	agent, err := t.agent(ctx, principal)
	if err != nil {
		return "", err
	}
	var told strings.Builder
	_, err = sdk.Run(ctx, agent, sdk.Plan(p), sdk.ToModel(&told), func(c caps.Cap, result caps.Tagged[*table.Table]) (sinks.Receipt, error) {
		return sinks.ToLLM(c, caps.Map(result, func(result *table.Table) string {
			if len(result.Columns()) == 0 {
				return "accept: no columns"
			}
			return fmt.Sprintf("accept: %d columns, %d rows", len(result.Columns()), result.Len())
		}))
	})
	return strings.TrimSpace(told.String()), err
}

func (t *tour) join(ctx context.Context) error {
	const sql = "SELECT region, count(*) AS payments, sum(amount) AS total FROM transactions_data\n" +
		"JOIN cards_data USING (card_id) JOIN users_data ON id = user_id GROUP BY ALL ORDER BY total DESC"
	agent, err := t.agent(ctx, "FraudRisk")
	if err != nil {
		return err
	}
	reply, err := agent.Query(ctx, sdk.Query{SQL: sql, Format: sdk.FormatTable})
	if err != nil {
		return err
	}
	fmt.Fprintln(t.out, "\n2. FraudRisk joins and aggregates, without seeing a name or a card number.")
	t.indented(sql + "\n" + reply.Output[0])
	return nil
}

const mailingInput = "SELECT name, email, region FROM users_data"

func (t *tour) mailingList(ctx context.Context) error {
	agent, err := t.agent(ctx, "CRM")
	if err != nil {
		return err
	}
	code := sdk.Script{Name: "mailing.ts", Source: []byte(bank.Mailing), Inputs: map[string]string{"users": mailingInput}, To: []string{"file"}}
	reply, err := agent.RunCode(ctx, code)
	if err != nil {
		return err
	}
	if _, err := reply.Wait(ctx); err != nil {
		return err
	}
	t.mailingRun = reply.RunID
	path := filepath.Join(t.dir, "out", reply.RunID, "mailing.csv")
	file, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	var told bytes.Buffer
	if err := printJSON(&told, reply); err != nil {
		return err
	}
	rows := strings.Split(strings.TrimSpace(string(file)), "\n")[1:]
	leaked := 0
	for _, row := range rows {
		if _, address, _ := strings.Cut(row, ","); strings.Contains(told.String(), address) {
			leaked++
		}
	}
	fmt.Fprintln(t.out, "\n3. CRM's script, mailing.ts, runs in the sandbox. Its e-mail grant says: to { file }.")
	t.indented(fmt.Sprintf("%s has %d addresses, such as: %s\nThe model's reply has %d of them:\n%s",
		printable(path), len(rows), strings.Join(rows[:min(len(rows), 1)], ""), leaked, told.String()))

	code.To = []string{"llm"}
	outcome := "accepted: the policy has been edited"
	if _, err := agent.RunCode(ctx, code); errors.Is(err, sdk.ErrRefused) {
		outcome = "refused: " + strings.Replace(err.Error(), "; ", ";\n", 1)
	} else if err != nil {
		return err
	}
	fmt.Fprintln(t.out, "\n4. The same script, asking for the llm sink.")
	t.indented(outcome)
	return nil
}
