package sdk

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"runtime/debug"
	"strings"

	"github.com/postern-sdk/postern/gateway"
)

// A Tool describes one of the calls that a model can make, in no framework's
// terms. Give the model [Tools], and pass its calls to [Agent.CallTool].
type Tool struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	// InputSchema is the JSON Schema of the arguments.
	InputSchema json.RawMessage `json:"input_schema"`
	// ReadOnly means that no call has an effect. The other tools can add a file
	// or call a webhook; none changes or deletes anything.
	ReadOnly bool `json:"-"`
}

// A ToolResult is the answer to a model's call. All of it may go to the model.
type ToolResult struct {
	// Text is the answer for a model that reads text.
	Text string
	// Structured is the same answer as a JSON object.
	Structured json.RawMessage
	// Code is empty unless the call was refused or failed, in which case Text
	// says why, and how to ask instead.
	Code gateway.Code

	// sealed is a function so that printing or encoding the result cannot show it.
	sealed func() *Reply
}

// SealedRun returns the reply of a sealed call that was accepted. Through it the host
// can learn the run's id, and wait for its outcome.
func (r ToolResult) SealedRun() (_ *Reply, ok bool) {
	if r.sealed == nil {
		return nil, false
	}
	return r.sealed(), true
}

// IsError reports whether the call was refused or failed.
func (r ToolResult) IsError() bool { return r.Code != "" }

// A tool is a [Tool] with what it does.
type tool struct {
	name, description, schema string
	readOnly                  bool
	operation                 string // as the audit log names it
	example                   string // of good arguments
	// parse takes the arguments that it knows, and returns the call to make.
	parse func(*arguments) func(context.Context, *Agent) (ToolResult, error)
}

// The schemas are written by hand, with one string for each type, because
// Gemini's clients reject a type that is a list.
const toSchema = `"to":{"type":"array","items":{"type":"string"},"description":"Sinks for the result. Default [\"llm\"], which is you."}`

var tools = []tool{{
	name: "list_tables", operation: "tables", readOnly: true, parse: parseListTables,
	description: `Lists the tables and columns that you may use, and your sinks: the places where results may go. Call it first. ` +
		`A column with "to" may go only to those sinks; if llm is not among them, you can compute on it and send it there, but never see it. ` +
		`A column with "mask" is masked, except to its "clear_to" sinks. A "filtered" table shows only some rows. ` +
		`A column with "mostly" holds numbers or dates as text, so convert it before you compare, sort or add.`,
	schema:  `{"type":"object","properties":{"table":{"type":"string","description":"One table, or a pattern such as *order*. Default: all."}},"additionalProperties":false}`,
	example: `{} or {"table":"orders"}`,
}, {
	name: "query", operation: "query", parse: parseQuery,
	description: `Runs one read-only SELECT, in DuckDB's dialect, on the tables from list_tables. Double-quote a name such as "limit" or "order". ` +
		`Returns {columns, rows, truncated}. Long results are cut, so filter and aggregate in SQL. ` +
		`A call can read only the columns that may go to every sink in "to". ` +
		`Without llm, as in to:["file"], the call is sealed: the whole result goes to the sink, and you get only {run_id, sinks, warnings, url}, never rows, counts or the outcome. ` +
		`That reply means accepted: do not retry, and give the user the url, where they see the outcome and the files (with no url, give the run_id).`,
	schema: `{"type":"object","properties":{"sql":{"type":"string"},` + toSchema +
		`,"name":{"type":"string","description":"For a sink other than llm, a file name that ends in .csv, .xlsx, .parquet or .json."}},"required":["sql"],"additionalProperties":false}`,
	example: `{"sql":"SELECT count(*) FROM orders"}, adding "to":["file"] for a sink other than you`,
}, {
	name: "run_code", operation: "code", parse: parseRunCode,
	description: `Runs JavaScript or TypeScript on query results, for what SQL cannot do. No imports, files or network. ` +
		`inputs.NAME is an array of row objects (NULL is null; dates, JSON columns and decimals past 15 digits are strings; integers past 2^53 are BigInt). ` +
		`emit(sink, value, {name}?) is the only way out, to a sink in "to": a string goes as it is, anything else as JSON, and rows as a real file for a .csv, .xlsx or .parquet name. console.log goes to llm. ` +
		`chart(rows, {type:"bar"|"line"|"point", x, y, series?, title?}) returns an image, to emit under a .svg name. Text under a .md name is shown as Markdown. ` +
		`Fast helpers: aggregate(rows, "key", {n:"count", total:"sum(amount)"}), sortBy(rows, "-total"), join(left, right, {user_id:"id"}), toCSV(rows). ` +
		`Example: emit("file", inputs.tx.filter(t => t.amount > 500), {name:"big.csv"}). ` +
		`"to" works as in query, so give the user the url; a sealed call's warnings say how the code fared on made-up rows, which hold no NULL.`,
	schema: `{"type":"object","properties":{"code":{"type":"string"},"inputs":{"type":"array","description":"The queries whose results the code gets.","items":` +
		`{"type":"object","properties":{"name":{"type":"string"},"sql":{"type":"string"}},"required":["name","sql"],"additionalProperties":false}},` +
		toSchema + `},"required":["code"],"additionalProperties":false}`,
	example: `{"code":"emit('llm', inputs.tx.length)","inputs":[{"name":"tx","sql":"SELECT * FROM orders"}],"to":["llm"]}`,
}}

// Tools describes list_tables, query and run_code. They are the same for every
// caller, and say nothing of any lake.
func Tools() []Tool {
	described := make([]Tool, len(tools))
	for i, t := range tools {
		described[i] = Tool{Name: t.name, Description: t.description, InputSchema: json.RawMessage(t.schema), ReadOnly: t.readOnly}
	}
	return described
}

// CallTool makes a model's call to one of the [Tools], with the name and the
// JSON arguments as the model wrote them. A sealed call is answered before it
// reads any data, and [Client.Close] waits for its run.
//
// It returns no error, because whatever goes wrong is for the model to read.
func (a *Agent) CallTool(ctx context.Context, name string, arguments json.RawMessage) (result ToolResult) {
	defer func() {
		if recover() != nil { // the value may hold a cell
			a.client.logger.Error("a tool panicked", "stack", string(debug.Stack()))
			result = ToolFailure(nil)
		}
	}()
	result, err := a.callTool(ctx, name, arguments)
	if err == nil {
		return result
	}
	if result = ToolFailure(err); result.Code == gateway.CodeInternal || result.Code == CodeSandbox {
		a.client.logger.Error("a tool failed", "tool", name, "cause", err)
	}
	return result
}

func (a *Agent) callTool(ctx context.Context, name string, text json.RawMessage) (ToolResult, error) {
	var names []string
	for _, t := range tools {
		if names = append(names, t.name); t.name != name {
			continue
		}
		args := readArguments(text)
		call := t.parse(args)
		if mistake := args.mistake(); mistake != "" {
			return a.rejectCall(t.operation, mistake, "call "+t.name+" with "+t.example)
		}
		return call(ctx, a)
	}
	return a.rejectCall("tool", fmt.Sprintf("there is no tool %.80q", name), "the tools are "+strings.Join(names, ", "))
}

// rejectCall puts a call that makes no sense in the audit log, like any other.
func (a *Agent) rejectCall(operation, message, hint string) (ToolResult, error) {
	_, err := a.decide(operation, nil, func(*request) error {
		if err := a.client.gateway.InForce(a.token); err != nil {
			return err
		}
		return &Error{Code: gateway.CodeInvalid, Message: message, Hint: hint}
	})
	return ToolResult{}, err
}

// ToolFailure words an error, such as one from [Client.Authorize], for a model.
// Only an [*Error] keeps its own words: any other may hold a path or a cell.
//
// The outcome of a sealed run is never told. Its error gives just what nil gives, so a tool that ends in
// ToolFailure(err) says the same whatever became of its run. One that first checks err for nil gives that away itself.
func ToolFailure(err error) ToolResult {
	failure, ok := errors.AsType[*Error](err)
	switch _, isSealed := errors.AsType[sealedOutcome](err); {
	case !ok || failure.Code == "" || isSealed:
		failure = &Error{
			Code: gateway.CodeInternal, Message: "the call has no result for you: either it was sealed, or it failed inside Postern",
			Hint: "do not retry a sealed call; the operator can find the outcome in the log",
		}
	case failure.Code == CodeSandbox: // its words may hold a path
		failure = &Error{Code: CodeSandbox, Message: "scripts cannot run here now", Hint: "use query, or try again later"}
	}
	type details struct {
		Code    gateway.Code `json:"code"`
		Message string       `json:"message"`
		Hint    string       `json:"hint,omitempty"`
	}
	return ToolResult{
		Code:       failure.Code,
		Text:       string(failure.Code) + ": " + failure.Error(),
		Structured: toJSON(map[string]details{"error": {failure.Code, failure.Message, failure.Hint}}),
	}
}

func parseQuery(args *arguments) func(context.Context, *Agent) (ToolResult, error) {
	q := Query{SQL: args.required("sql"), To: args.sinks("to"), Name: args.optional("name")}
	return func(ctx context.Context, a *Agent) (ToolResult, error) {
		reply, err := a.Query(ctx, q)
		if err != nil {
			return ToolResult{}, err
		}
		if reply.Sealed {
			return sealedResult(reply), nil
		}
		text := reply.Output[0]
		if len(reply.Sinks) > 1 { // the other sinks' readers find their copy by it
			text = fmt.Sprintf(`%s,"run_id":%q}`, strings.TrimSuffix(text, "}"), reply.RunID)
		}
		if reply.URL != "" {
			text = fmt.Sprintf(`%s,"url":%s}`, strings.TrimSuffix(text, "}"), toJSON(reply.URL))
		}
		return ToolResult{Text: text, Structured: json.RawMessage(text)}, nil
	}
}

func parseRunCode(args *arguments) func(context.Context, *Agent) (ToolResult, error) {
	script := Script{Source: []byte(args.required("code")), Inputs: args.inputs("inputs"), To: args.sinks("to")}
	return func(ctx context.Context, a *Agent) (ToolResult, error) {
		reply, err := a.RunCode(ctx, script)
		if err != nil {
			return ToolResult{}, err
		}
		if reply.Sealed {
			return sealedResult(reply), nil
		}
		structured := map[string]any{"output": append([]string{}, reply.Output...)}
		lines := reply.Output
		if len(lines) == 0 {
			lines = []string{`The script ended well, and sent you nothing. To see a value, emit("llm", value).`}
		}
		if len(reply.Sinks) > 1 {
			structured["run_id"], lines = reply.RunID, append(lines, "run_id: "+reply.RunID)
		}
		if reply.URL != "" {
			structured["url"], lines = reply.URL, append(lines, "url: "+reply.URL)
		}
		return ToolResult{Text: strings.Join(lines, "\n"), Structured: toJSON(structured)}, nil
	}
}

func sealedResult(reply *Reply) ToolResult {
	result := jsonResult(toJSON(reply))
	result.sealed = func() *Reply { return reply }
	return result
}

func jsonResult(object json.RawMessage) ToolResult {
	return ToolResult{Text: string(object), Structured: object}
}

// toJSON leaves < and > as they are, for a model to read.
func toJSON(value any) json.RawMessage {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // it is only given strings and numbers, in lists and objects
	return bytes.TrimSuffix(text.Bytes(), []byte("\n"))
}
