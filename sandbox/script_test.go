package sandbox

import (
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/postern-sdk/postern/caps"
)

func TestSyntaxErrors(t *testing.T) {
	s := newSandbox(t, Options{})
	for source, want := range map[string]string{
		"const a = 1;\r\nconst b = ;":         "line 2: Unexpected \";\"\n  2 | const b = ;",
		"if (true) {\n  emit('llm', 1)\n":     "line 2: the script ends too soon",
		"emit('llm', 1)\n}":                   "line 2: the script ends too soon",
		"let a: number = 1\nlet a = 2":        "line 2: The symbol \"a\" has already been declared",
		"\nimport fs from 'fs'":               "line 2: import is not available, as there are no modules; read data from inputs.NAME",
		"import { a } from 'lodash'":          "line 1: import is not available",
		"import * as d3 from 'd3'":            "line 1: import is not available",
		"import 'x'":                          "line 1: import is not available",
		"export default function () {}":       "line 1: export is not available",
		"const x = 1 importance":              "line 1: Expected \";\"",
		"df = pd.read_csv('a')\nfor x in df:": "line 2: Expected \"(\"",
		"a = \x1b[2J":                         "a = \ufffd[2J",
	} {
		t.Run(source, func(t *testing.T) {
			_, err := s.Compile(t.Context(), "script.ts", []byte(source))
			wantError(t, err, CodeSyntax, want)
		})
	}
	_, err := s.Compile(t.Context(), "script.py", nil)
	wantError(t, err, CodeSyntax, ".js, .ts or .wasm")
	_, err = s.Compile(t.Context(), "script.js", make([]byte, 64<<10+1))
	wantError(t, err, CodeLimit, "larger than 64 KiB")
	_, err = newSandbox(t, Options{SourceBytes: 1 << 30}).Compile(t.Context(), "script.js", make([]byte, maxSourceBytes+1))
	wantError(t, err, CodeLimit, "larger than 128 KiB")
}

func TestRunErrors(t *testing.T) {
	s := newSandbox(t, Options{})
	for source, want := range map[string]string{
		"interface A {\n a: 1\n}\n\nconst x: any = null;\nx.y.z":       "line 6: TypeError: Cannot read property 'y' of null\n  6 | x.y.z",
		"function f() {\n throw new RangeError('no')\n}\nawait 1\nf()": "line 2: RangeError: no\n  2 | throw new RangeError('no')\n  called from line 5",
		"\n\nthrow 'text'":                                     "line 3: Uncaught 'text'",
		"const s = '😀é'; let a = [s,\nmissing]":                "line 2: ReferenceError: missing is not defined",
		"async function main() {\n await 0; nope()\n}\nmain()": "line 2: ReferenceError: nope",
		"setTimeout(() => {\n nope() })":                       "line 2: ReferenceError: nope",
		"\nnew RegExp('(')":                                    "line 2: SyntaxError",
		"const a = 1;\nconst b = a.x.y":                        "line 2: TypeError: Cannot read property 'y' of undefined",
		"inputs.tx.map(t => ({\na: t.amount,\nb: t.x.y }))":    "line 3: TypeError: Cannot read property 'y'",
		"inputs.tx\n.find(t => false)\n.amount":                "line 3: TypeError: Cannot read property 'amount'",
		"const a = 1;\nconst { b } = a.x":                      "line 2: TypeError",
		"inputs.tx\n.groupBy(\n1)":                             "line 2: TypeError: groupBy is not a function",
		"let a: number[] = [];\nMath.sum(\n...a)":              "line 2: TypeError: sum is not a function",
		"[1].map(2)":                                       "line 1: TypeError: not a function",
		"await new Promise(() => {})":                      "never settles",
		"const fs = require('fs')":                         "line 1: Error: require and import are not available, as there are no modules or files; read data from inputs.NAME",
		"\nawait import('fs')":                             "line 2: Error: require and import are not available",
		"await fetch('/')":                                 "line 1: Error: fetch is not available, as there is no network; read data from inputs.NAME and send results with emit",
		"process.stdout.write('a')":                        "process is not defined",
		"inputs.txs.map(t => t)":                           `there is no input named "txs"; the inputs are [tx]`,
		"emit('webhook', 1)":                               `line 1: TypeError: emit: this run has no sink "webhook", only: llm, file`,
		"tx.length":                                        "tx is not defined; write inputs.tx",
		"print(1)":                                         "use console.log",
		"await query('FROM t')":                            "give each query as an input",
		"emit('', 1)":                                      `no sink ""`,
		"emit(inputs.tx)":                                  "emit takes a sink's name and then a value",
		"emit('llm', undefined)":                           "nothing to send",
		"emit('llm', [Promise.resolve(1)])":                "await it first",
		"emit('file', 1, { filename: 'a' })":               `there is no option "filename"`,
		"emit('file', 1, { name: 'a.csv' })":               "needs an array of rows",
		"const a = []; a.push(a); return a":                "holds itself",
		"aggregate(inputs.tx, 'shop')":                     `there is no column "shop"; the columns are txn_id, card_id, amount`,
		"aggregate(inputs.tx, [], { n: 'total(amount)' })": `such as "sum(amount)"`,
		"aggregate(inputs.tx, [], { n: 'sum(merchant)' })": "need numbers",
		"sortBy([{ a: 1 }], 'b')":                          `no column "b"`,
		"join(inputs.tx, inputs.tx)":                       "needs the columns to match",
		"(1).toLocaleString('ja-JP')":                      "locale ja-JP is not available here; use one of en-US",
		"(1).toLocaleString('en', { style: 'unit' })":      "style: unit is not available",
		"throw new Error('\\x1b[2J' + 'x'.repeat(1e6))":    "Error: \ufffd[2Jxxx",
	} {
		t.Run(source, func(t *testing.T) {
			o := runScript(t, s, "emit('file', 'held back');"+source, tables{"tx": transactions(3)})
			o.failed(t, CodeScript, strings.Replace(want, "  1 | ", "  1 | emit('file', 'held back');", 1))
			if len(o.failure.Message) > 2*maxMessageBytes {
				t.Errorf("the message has %d bytes", len(o.failure.Message))
			}
		})
	}
}

func TestEmissions(t *testing.T) {
	s := newSandbox(t, Options{})
	for _, c := range []struct {
		source     string
		to         []string
		llm, files []string
	}{
		{source: `console.log("a"); console.log("b"); emit("llm", { c: 1 }); return "d"`, llm: []string{"a\nb", `{"c":1}`, "d"}},
		{source: `console.log("a"); emit("file", "b", { name: "b.txt" }); return "c"`, to: []string{"file"}, files: []string{"b.txt: b"}},
		{source: `return emit("llm", "once")`, llm: []string{"once"}},
		{source: `const r = emit("file", "é", "a.txt"); return [r.sink, r.bytes]`, llm: []string{`["file",2]`}, files: []string{"a.txt: é"}},
		{source: `emit("file", inputs.t); emit("file", "[text"); emit("file", new Uint8Array([0, 255]), "a.bin")`, files: []string{`output.json: [{"a":1,"a_1":2}]`, "output-2.txt: [text", "a.bin: \x00\xff"}},
		{source: `emit("file", inputs.t, { name: "A.CSV", columns: ["a_1"] })`, files: []string{"A.CSV: a_1\n2\n"}},
		{source: `return [new Map([["a", new Set([1])]]), 2n ** 64n, NaN, -1 / 0, new Map([[{}, 1]]), new Error("e")]`, llm: []string{`[{"a":[1]},"18446744073709551616","NaN","-Infinity",[[{},1]],"Error: e"]`}},
		{source: `console.table(inputs.t)`, llm: []string{"a,a_1\n1,2"}},
		{source: `for (let i = 0; i < 1500; i++) console.log()`, llm: []string{strings.Repeat("\n", 1499)}},
		{source: "\ufefftotal = 1; return total", llm: []string{"1"}},
		{source: `const type = 1, a = 2, as = 3; return a ? (type) : as => 0`, llm: []string{"1"}},
		{source: `emit("file", ["x".repeat(5000)])`, files: []string{`output.json: ["` + strings.Repeat("x", 5000) + `"]`}},
		{source: ``},
	} {
		o := runScript(t, s, c.source, tables{"t": tableOf(ints("a", 1), ints("a", 2))}, c.to...).succeeded(t)
		if !slices.Equal(o.llm, c.llm) || !slices.Equal(o.files, c.files) {
			t.Errorf("%s\ngot %q, %q\nwant %q, %q", c.source, o.llm, o.files, c.llm, c.files)
		}
	}
	o := runScript(t, s, `emit("file", "abc")`, nil).succeeded(t)
	if want := []caps.Receipt{{Sink: "file", Bytes: 3}}; !slices.Equal(o.receipts, want) {
		t.Errorf("receipts: %v", o.receipts)
	}
}

func TestLogsAccompanyOnlyOpenFailures(t *testing.T) {
	s := newSandbox(t, Options{})
	const source = `for (let i = 0; i < 30; i++) console.log(i); throw 1`
	if logs := runScript(t, s, source, nil).failure.Logs; len(logs) != keptLogLines || logs[0] != "10" || logs[19] != "29" {
		t.Errorf("open: %q", logs)
	}
	if logs := runScript(t, s, source, nil, "file").failure.Logs; logs != nil {
		t.Errorf("sealed: %q", logs)
	}
}

// Whatever a script makes of a secret, the caller of Run sees one and the same error.
func TestFailuresLookAlikeFromOutside(t *testing.T) {
	s := newSandbox(t, Options{Timeout: time.Second, MemoryBytes: 40 << 20, MaxEmissions: 3})
	p := compile(t, s, "script.js", `[
		() => { throw new Error("secret") }, () => { for (;;); }, () => new ArrayBuffer(1e9),
		() => { for (;;) emit("file", "secret") }, () => emit("secret", 1), function f() { f() },
	][inputs.t[0].secret]()`)
	for secret := range int64(6) {
		o := runIn(t.Context(), s, p, tables{"t": tableOf(ints("secret", secret))}, "file")
		if o.err == nil || o.err.Error() != caps.ErrFailed.Error() || o.receipts != nil || o.files != nil {
			t.Errorf("secret %d: %+v", secret, o)
		}
	}
}

func TestClockAndRandomness(t *testing.T) {
	s := newSandbox(t, Options{})
	before := time.Now().Truncate(time.Minute).UnixMilli()
	got := runScript(t, s, `const t = Date.now(); for (let i = 0; i < 1e4; i++); return t === +new Date() && t`, nil).succeeded(t).text()
	if now, _ := strconv.ParseInt(got, 10, 64); now < before || now > time.Now().UnixMilli() || now%60_000 != 0 {
		t.Errorf("now is %s, want the start of the minute", got)
	}
	if a, b := runScript(t, s, `return Math.random()`, nil).text(), runScript(t, s, `return Math.random()`, nil).text(); a == b {
		t.Errorf("two runs drew %s", a)
	}
}

func TestDeclarationsCoverEveryGlobal(t *testing.T) {
	s := newSandbox(t, Options{})
	// The language's own globals cannot be enumerated.
	names := strings.Fields(runScript(t, s, `return Object.keys(globalThis).join(" ")`, nil).succeeded(t).text())
	if len(names) < 10 {
		t.Fatalf("globals: %v", names)
	}
	for _, name := range names {
		if !strings.Contains(Declarations(), " "+name) && name != "require" && name != "fetch" {
			t.Errorf("script.d.ts lacks %s", name)
		}
	}
	o := runScript(t, s, string(readFile(t, "testdata/helpers.ts")), scriptInputs()).succeeded(t)
	if want := "totals.csv: region,year,n\n,2025,34\nEU,2025,14\nUS,2025,12\n"; o.files[0] != want {
		t.Errorf("got %q", o.files)
	}
}
