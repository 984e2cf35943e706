package sdk_test

import (
	"context"
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/gateway/token"
	"github.com/postern-sdk/postern/sdk"
	"github.com/postern-sdk/postern/sdk/internal/bank"
	"github.com/postern-sdk/postern/sinks"
)

// A toolUser is one principal's agent on a bank of ten customers.
type toolUser struct {
	*sdk.Agent
	t      *testing.T
	client *sdk.Client
	dir    string
}

func newToolUser(t *testing.T, grants string, options ...sdk.Option) toolUser {
	t.Helper()
	u := toolUser{t: t, dir: t.TempDir()}
	public, private, err := ed25519.GenerateKey(nil)
	u.check(err)
	rules, err := policy.Parse("policy.postern", []byte(grants))
	u.check(errors.Join(err, bank.Generate(u.path("lake"), 1000)))
	u.client, err = sdk.Open(t.Context(), "", append([]sdk.Option{
		sdk.WithLake(gateway.Lake{Location: u.path("lake")}), sdk.WithPolicy(rules), sdk.WithPublicKeys(public), sdk.WithCacheDir(u.path("cache")),
		sdk.WithFileSink("file", u.path("out")), sdk.WithAuditLog(u.path("audit"), false), sdk.WithLogger(slog.New(slog.DiscardHandler)),
	}, options...)...)
	u.check(err)
	t.Cleanup(func() { u.check(u.client.Close()) })
	tok, err := token.Mint(private, token.Claims{Principal: "CRM"})
	u.check(err)
	u.Agent, err = u.client.Authorize(t.Context(), tok)
	u.check(err)
	return u
}

func (u toolUser) path(name string) string { return filepath.Join(u.dir, name) }

func (u toolUser) check(err error) {
	if u.t.Helper(); err != nil {
		u.t.Fatal(err)
	}
}

// expect makes a call whose text must match pattern.
func (u toolUser) expect(tool, arguments, pattern string) sdk.ToolResult {
	u.t.Helper()
	result := u.CallTool(u.t.Context(), tool, []byte(arguments))
	if !regexp.MustCompile(pattern).MatchString(result.Text) || !json.Valid(result.Structured) || result.Structured[0] != '{' {
		u.t.Errorf("%s %.200s:\ngot  %.600s\nand  %.200s\nwant %s", tool, arguments, result.Text, result.Structured, pattern)
	}
	if failed := strings.HasPrefix(string(result.Structured), `{"error":`); failed != result.IsError() {
		u.t.Errorf("%s %.200s: IsError is %t for %s", tool, arguments, !failed, result.Text)
	}
	return result
}

const sealedToolReply = `^\{"run_id":"\w{20}","sinks":\["\w+"\],"warnings":\[("rehearsal .*")?\]\}$`

func ExampleTools() {
	for _, tool := range sdk.Tools() {
		fmt.Println(tool.Name, tool.ReadOnly)
	}
	// Output:
	// list_tables true
	// query false
	// run_code false
}

func TestToolsForgiveSlipsWithOneMeaning(t *testing.T) {
	u := newToolUser(t, bank.Policy)
	const ten = `^\{"columns":\[\{"name":"n","type":"BIGINT"\}\],"rows":\[\[10\]\],"truncated":false\}$`
	for _, to := range []string{``, `,"to":null`, `,"to":""`, `,"to":[]`, `,"to":"llm"`, `,"to":["llm"]`, `,"to":"[]"`} {
		if r := u.expect("query", `{"sql":"SELECT count(*) n FROM users_data"`+to+`}`, ten); r.Text != string(r.Structured) {
			t.Errorf("the text is not the structured result: %s", r.Structured)
		}
	}
	for _, to := range []string{`["file"]`, `"file"`, `"[\"file\"]"`, ` [ "file", "file" ] `} {
		u.expect("query", `{"sql":"SELECT email FROM users_data","to":`+to+`}`, sealedToolReply)
	}
	u.expect("query", `"{\"sql\":\"SELECT count(*) n FROM users_data\"}"`, ten)
	for _, arguments := range []string{``, ` `, `null`, `{}`, `""`, `{"table":null}`, `{"table":""}`, `{"table":"USERS_data"}`, `{"table":"*SER*"}`} {
		u.expect("list_tables", arguments, `^\{"tables":\[\{"name":"users_data","columns"`)
	}
	for _, inputs := range []string{
		`[{"name":"u","sql":"FROM users_data"}]`, `{"name":"u","sql":"FROM users_data"}`, `{"u":"FROM users_data"}`,
		`"[{\"name\":\"u\",\"sql\":\"FROM users_data\"}]"`,
	} {
		u.expect("run_code", `{"code":"emit('llm', inputs.u.length)","inputs":`+inputs+`}`, `^10$`)
	}
	for _, inputs := range []string{``, `,"inputs":null`, `,"inputs":[]`, `,"inputs":{}`} {
		u.expect("run_code", `{"code":"console.log('a<'); emit('llm', [1])"`+inputs+`}`, `^a<\n\[1\]$`)
	}
}

func TestToolsSayHowToAsk(t *testing.T) {
	u := newToolUser(t, bank.Policy)
	mistakes := [][3]string{
		{"query", `{"sql":"SELECT 1","too":["file"]}`, `"too" is not one of: sql, to, name; call query with \{`},
		{"query", `{"sql":"SELECT 1","To":["file"]}`, `"To" is not one of`},
		{"query", `{"sql":"SELECT 1","to":["file"],"to":null}`, `"to" is given twice`},
		{"query", `{"query":"SELECT 1"}`, `"query" is not one of`},
		{"query", `{}`, `"sql" is missing`},
		{"query", `{"sql":["SELECT 1"]}`, `"sql" must be a string`},
		{"query", `{"sql":"SELECT 1","to":false}`, `"to" must be a list`},
		{"query", `{"sql":"SELECT 1","to":{"file":true}}`, `"to" must be a list`},
		{"query", `{"sql":"SELECT 1","to":"[file]"}`, `"to" must be a list`},
		{"query", `{"sql":"SELECT 1"`, `the arguments are not a JSON object`},
		{"query", `{"sql":"SELECT 1"}{"to":"file"}`, `the arguments are not a JSON object`},
		{"query", `[]`, `the arguments are not a JSON object`},
		{"list_tables", `{"table":7}`, `"table" must be a string`},
		{"list_tables", `{"table":"` + strings.Repeat("*", 5000) + `"}`, `"table" is longer`},
		{"run_code", `{"inputs":[]}`, `"code" is missing`},
		{"run_code", `{"code":"1","inputs":["SELECT 1"]}`, `"inputs" must be a list of \{name, sql\}`},
		{"run_code", `{"code":"1","inputs":[null]}`, `"inputs" must be a list`},
		{"run_code", `{"code":"1","inputs":"{oops"}`, `in "inputs", .*not a JSON object`},
		{"run_code", `{"code":"1","inputs":[{"sql":"SELECT 1"}]}`, `in "inputs", "name" is missing`},
		{"run_code", `{"code":"1","inputs":[{"name":"a","sql":"SELECT 1","to":"file"}]}`, `in "inputs", "to" is not one of: name, sql`},
		{"run_code", `{"code":"1","inputs":[{"name":"a","sql":"SELECT 1"},{"name":"a","sql":"SELECT 2"}]}`, `in "inputs", the name "a" is given twice`},
		{"sql", `{}`, `there is no tool "sql"; the tools are list_tables, query, run_code$`},
	}
	for _, m := range mistakes {
		u.expect(m[0], m[1], `^invalid: `+m[2])
	}
	log, err := os.ReadFile(u.path("audit"))
	if u.check(err); strings.Count(string(log), `"decision":"refuse","code":"invalid"`) != len(mistakes) {
		t.Errorf("want %d refusals in the audit log:\n%s", len(mistakes), log)
	}

	u.expect("query", `{"sql":"SELECT email FROM users_data"}`, `^wrong_sink: .*to: \["file"\]`)
	u.expect("query", `{"sql":"SELECT ssn FROM users_data","to":"file"}`, `^unknown_column: .*id, name, email, region, age`)
	u.expect("query", `{"sql":"SELECT 1","to":[null]}`, `^sink: .*file, llm$`)
	u.expect("list_tables", `{"table":"cards_data"}`, `^unknown_table: .*users_data`)
	u.expect("list_tables", `{"table":"card*"}`, `^\{"tables":\[\],.*None of your tables`)
	u.expect("run_code", `{"code":"let let","to":"file"}`, `^script: `)
	u.expect("run_code", `{"code":"const a = 1"}`, `sent you nothing.*emit`)
	u.expect("query", `{"sql":"SELECT 1","to":["llm","file"]}`, `"truncated":false,"run_id":"\w{20}"\}$`)
	u.expect("run_code", `{"code":"emit('llm', 1)","to":["llm","file"]}`, `^1\nrun_id: \w{20}$`)
}

// The examples in a tool's description and hints are what a model will copy.
func TestToolExamplesRun(t *testing.T) {
	u := newToolUser(t, "grant CRM on transactions_data { amount, merchant }")
	description := sdk.Tools()[2].Description
	helpers := regexp.MustCompile(`Fast helpers: (.*)\. Example: (.*?\))\. `).FindStringSubmatch(description)
	code, _ := json.Marshal(`const rows = inputs.tx.map(t => ({key: t.merchant, amount: t.amount, total: 1}));
		const left = [{user_id: 1}], right = [{id: 1}];
		console.log([` + helpers[1] + `].every(result => result.length > 0));` + helpers[2])
	u.expect("run_code", `{"code":`+string(code)+`,"inputs":{"tx":"FROM transactions_data"},"to":["llm","file"]}`, `^true\n`)
	for _, tool := range sdk.Tools() {
		example := regexp.MustCompile(`with (?:\{\} or )?(\{.*\})`).FindStringSubmatch(u.expect(tool.Name, `7`, `^invalid`).Text)[1]
		u.expect(tool.Name, strings.ReplaceAll(example, "orders", "transactions_data"), `^(\{"|1000$)`)
	}
}

func TestSealedToolCallIsAnsweredWhileItsRunIsHeldUp(t *testing.T) {
	release, bodies := make(chan struct{}), make(chan string, 10)
	u := newToolUser(t, "grant CRM on users_data { email } to { held }", sdk.WithLimits(sdk.Limits{Scripts: 1, SealedQueue: 2}),
		sdk.WithSink(sinks.Func("held", false, func(_ context.Context, _ string, body []byte) error {
			<-release
			bodies <- string(body)
			return nil
		})))
	// One runs, two wait, and the rest find the queue full. The replies are all alike.
	for range 3 {
		for tool, arguments := range map[string]string{
			"query":    `{"sql":"FROM users_data","to":"held"}`,
			"run_code": `{"code":"emit('held', inputs.u)","inputs":{"u":"FROM users_data"},"to":"held"}`,
		} {
			if r := u.expect(tool, arguments, sealedToolReply); r.Text != string(r.Structured) {
				t.Errorf("the text is not the structured result: %s", r.Structured)
			}
		}
	}
	close(release)
	u.check(u.client.Close())
	if len(bodies) != 3 || !strings.Contains(<-bodies, "@mail.example") {
		t.Errorf("Close did not wait for three deliveries")
	}
}

func TestListTablesToolGivesTheCallersView(t *testing.T) {
	u := newToolUser(t, "grant CRM on users_data { ssn as last(4) } where age > 20\ngrant CRM on users_data { email, ssn } to { file }",
		sdk.WithDescription("users_data", "Customers <all>.", map[string]string{"email": "Checked.", "age": "Not granted."}))
	u.expect("list_tables", `{}`, "^"+regexp.QuoteMeta(`{"tables":[{"name":"users_data","description":"Customers <all>.","columns":[`+
		`{"name":"email","type":"VARCHAR","description":"Checked.","to":["file"]},`+
		`{"name":"ssn","type":"VARCHAR","mask":"last(4)","clear_to":["file"]}],"filtered":true}],"sinks":["file","llm"]}`)+"$")
	newToolUser(t, "").expect("list_tables", `{}`, `Nothing is granted`)
}

func TestListTablesToolStaysShort(t *testing.T) {
	lake, source := t.TempDir(), t.TempDir()
	if err := bank.Generate(source, 1); err != nil {
		t.Fatal(err)
	}
	var grants strings.Builder
	for i := range 1000 {
		name := fmt.Sprintf("department_%03d_customers", i)
		fmt.Fprintf(&grants, "grant CRM on %s { id, name, region, age }\n", name)
		if err := os.Link(filepath.Join(source, "users_data.parquet"), filepath.Join(lake, name+".parquet")); err != nil {
			t.Fatal(err)
		}
	}
	u := newToolUser(t, grants.String(), sdk.WithLake(gateway.Lake{Location: lake}))
	for arguments, pattern := range map[string]string{
		`{}`:                                   `"note":"These are \d{3} of 1000 tables.*pattern`,
		`{"table":"department_9*"}`:            `\{"name":"department_999_customers"\}\].*"note":"For a table's columns`,
		`{"table":"*_99*"}`:                    `"department_999_customers","columns".*"llm"\]\}$`,
		`{"table":"department_999_customers"}`: `^\{"tables":\[\{"name":"department_999_customers","columns"`,
	} {
		if text := u.expect("list_tables", arguments, pattern).Text; len(text) > 12<<10 {
			t.Errorf("%s gave %d bytes", arguments, len(text))
		}
	}
}

func TestToolCallsThatAreCancelledSaySo(t *testing.T) {
	u := newToolUser(t, bank.Policy)
	ctx, cancel := context.WithCancelCause(t.Context())
	cancel(errors.New("a cause of the host's"))
	for range 20 { // a call may see a free slot before it sees the context
		for tool, arguments := range map[string]string{"query": `{"sql":"SELECT 1"}`, "run_code": `{"code":"1"}`} {
			if r := u.CallTool(ctx, tool, []byte(arguments)); r.Code != gateway.CodeCanceled || strings.Contains(r.Text, "host") {
				t.Fatalf("%s: %s", tool, r.Text)
			}
		}
	}
}

func TestToolFailuresHideOtherErrorsWords(t *testing.T) {
	for _, err := range []error{nil, errors.New("open /secret"), &sdk.Error{Message: "/secret"}, fmt.Errorf("/secret: %w", &sdk.Error{Code: gateway.CodeBusy, Err: errors.New("/secret")})} {
		if r := sdk.ToolFailure(err); !r.IsError() || strings.Contains(r.Text+string(r.Structured), "secret") {
			t.Errorf("%v became %+v", err, r)
		}
	}
	failing := func(name string, fail func() error) sdk.Option {
		return sdk.WithSink(sinks.Func(name, true, func(context.Context, string, []byte) error { return fail() }))
	}
	u := newToolUser(t, bank.Policy,
		failing("fails", func() error { return errors.New("secret") }), failing("panics", func() error { panic("secret") }))
	for _, r := range []sdk.ToolResult{
		sdk.ToolFailure(&sdk.Error{Code: sdk.CodeSandbox, Message: "/secret"}),
		u.expect("query", `{"sql":"SELECT 1","to":"fails"}`, `^delivery: `),
		u.expect("query", `{"sql":"SELECT 1","to":"panics"}`, `^(internal|delivery): `),
	} {
		if strings.Contains(r.Text+string(r.Structured), "secret") {
			t.Errorf("the model got %s", r.Text)
		}
	}
}
