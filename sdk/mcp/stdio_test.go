package mcp

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"io"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	protocol "github.com/mark3labs/mcp-go/mcp"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/sdk"
)

// A pipe is the client's end of ServeStdio.
type pipe struct {
	t      testing.TB
	in     *io.PipeWriter
	out    *io.PipeReader
	lines  *bufio.Reader
	signal context.CancelFunc
	ended  chan error
}

func servePipe(b *testBank, token func() (string, error)) *pipe {
	ctx, signal := context.WithCancel(b.t.Context())
	stdin, in := io.Pipe()
	out, stdout := io.Pipe()
	p := &pipe{b.t, in, out, bufio.NewReader(out), signal, make(chan error, 1)}
	go func() {
		p.ended <- ServeStdio(ctx, b.Client, token, stdin, stdout, Options{Logger: quiet, MessageBytes: 100 << 10})
		stdout.Close()
	}()
	b.t.Cleanup(func() { in.Close(); out.Close() })
	return p
}

func fixed(token string) func() (string, error) {
	return func() (string, error) { return token, nil }
}

func (p *pipe) send(line string) {
	_, err := io.WriteString(p.in, line+"\n")
	check(p.t, err)
}

func (p *pipe) receive() string {
	p.t.Helper()
	line, err := p.lines.ReadString('\n')
	if err != nil || !json.Valid([]byte(line)) {
		p.t.Fatalf("got %q, %v", line, err)
	}
	return line
}

func (p *pipe) ask(line string) string {
	p.send(line)
	return p.receive()
}

func TestStdioGoesOnAfterBadMessages(t *testing.T) {
	b := openBank(t)
	p := servePipe(b, fixed(b.token("FraudRisk")))
	expect(t, p.ask("\uFEFF"+initialize+"\r"), `"protocolVersion":"2025-06-18"`)
	for line, want := range badMessages {
		expect(t, p.ask(line), want)
	}
	expect(t, p.ask(call(1, countCall)+strings.Repeat(" ", 1<<20)), `over the limit of 102400 bytes`)
	for _, unanswered := range []string{"", " \r", cancellation(99), `{"jsonrpc":"2.0","id":5,"result":{}}`, `{"jsonrpc":"2.0","method":"tools/call","params":` + countCall + `}`} {
		p.send(unanswered)
	}
	expect(t, p.ask(call("last", countCall)), `"id":"last".*`+counted)
	expect(t, p.ask(call(int64(1<<53+1), countCall)), `"id":9007199254740993,`)
}

func TestToolDefinitions(t *testing.T) {
	p := servePipe(openBank(t), fixed(""))
	line := p.ask(request(1, "tools/list", `{}`))
	if len(line) > 4000 || strings.Contains(line, `"type":[`) {
		t.Errorf("the definitions take %d bytes, or have a list as a type:\n%s", len(line), line)
	}
	const reads, sends = `"readOnlyHint":true,"destructiveHint":false,"idempotentHint":true,"openWorldHint":false`, `"readOnlyHint":false,"destructiveHint":false,"idempotentHint":false,"openWorldHint":true`
	expect(t, line, reads+`.*"name":"list_tables".*`+sends+`.*"name":"query".*`+sends+`.*"name":"run_code"`)
	expect(t, p.ask(request(2, "resources/read", `{"uri":"`+scriptAPI+`"}`)), `declare function emit`)
}

func TestStdioAsksForTheTokenOnEveryCall(t *testing.T) {
	b := openBank(t)
	var current atomic.Value
	current.Store(func() (string, error) { return b.token("FraudRisk"), errors.New("open /secret/path") })
	p := servePipe(b, func() (string, error) { return current.Load().(func() (string, error))() })
	expect(t, p.ask(initialize), `"serverInfo"`)
	answer := p.ask(call(1, countCall))
	if expect(t, answer, `"isError":true.*no token.*postern token mint.*--token-file`); strings.Contains(answer, "secret") {
		t.Errorf("the model got %s", answer)
	}
	current.Store(fixed(b.expiredToken()))
	expect(t, p.ask(call(1, countCall)), `"isError":true.*expired.*postern token mint`)
	current.Store(fixed(b.token("FraudRisk")))
	expect(t, p.ask(call(1, countCall)), counted)
}

func TestStdioCancelStopsTheEngineAndTheSandbox(t *testing.T) {
	b := openBank(t)
	check(t, b.PrepareSandbox(t.Context()))
	p := servePipe(b, fixed(b.token("FraudRisk")))
	for i, params := range []string{endlessCall, runawayCall} {
		p.send(call(i, params))
		b.await(i+1, allowed)
		expect(t, p.ask(call(i, countCall)), `"id":null.*still under way`)
		p.send(cancellation(i))
		b.await(i+1, canceled)
	}
	expect(t, p.ask(call(2, countCall)), `"id":2,.*`+counted) // and the cancelled calls got no answer
}

func TestStdioProgress(t *testing.T) {
	b := openBank(t)
	p := servePipe(b, fixed(b.token("FraudRisk")))
	expect(t, p.ask(call(1, `{"_meta":{"progressToken":"p"},`+endlessCall[1:])), `notifications/progress.*"progress":1,"progressToken":"p"`)
	p.send(cancellation(1))
}

func TestStdioDrains(t *testing.T) {
	for name, stop := range map[string]func(*pipe){"at the end of input": func(p *pipe) { p.in.Close() }, "on a signal": func(p *pipe) { p.signal() }} {
		t.Run(name, func(t *testing.T) {
			b := openBank(t, sdk.WithQueryLimits(gateway.Limits{Timeout: 500 * time.Millisecond}))
			p := servePipe(b, fixed(b.token("FraudRisk")))
			p.send(call(1, endlessCall))
			b.await(1, allowed)
			stop(p)
			expect(t, p.receive(), `"code":"timeout"`) // it ran to its own end
			check(t, <-p.ended)
		})
	}
}

func TestStdioStopsWorkThatNobodyWillRead(t *testing.T) {
	b := openBank(t)
	p := servePipe(b, fixed(b.token("FraudRisk")))
	p.send(call(1, endlessCall))
	b.await(1, allowed)
	p.out.Close()
	p.send(call(2, countCall))
	if err := <-p.ended; !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
	b.await(1, canceled)
}

func TestStdioRefusesOverload(t *testing.T) {
	release := make(chan struct{})
	defer close(release)
	p := servePipe(openBank(t), func() (string, error) {
		<-release
		return "", nil
	})
	for i := range maxPending {
		p.send(call(i, countCall))
	}
	expect(t, p.ask(call("one more", countCall)), `"id":"one more".*requests are under way`)
}

func TestEncodeAgreesWithMarshal(t *testing.T) {
	for _, text := range []string{`{}`, `{"a":"<\u2028é\"}}\\n"}`, "{\n}"} {
		for _, modern := range []bool{false, true} {
			result := &protocol.CallToolResult{Content: []protocol.Content{protocol.NewTextContent(text)}, RawStructuredContent: []byte(text), IsError: modern}
			if modern {
				result.SetResultType(protocol.ResultTypeComplete)
				result.EnsureResultMeta().SetServerInfo(protocol.Implementation{Name: "postern"})
			}
			response := protocol.JSONRPCResponse{JSONRPC: "2.0", ID: protocol.NewRequestId("}}"), Result: result}
			fast, err := encode(response)
			check(t, err)
			slow, err := json.Marshal(response)
			var got, want any
			check(t, errors.Join(err, json.Unmarshal(fast, &got), json.Unmarshal(slow, &want)))
			if !reflect.DeepEqual(got, want) || strings.Contains(string(fast), "\n") {
				t.Errorf("got  %s\nwant %s", fast, slow)
			}
		}
	}
}
