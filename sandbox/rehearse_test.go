package sandbox

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway/table"
)

func TestRehearse(t *testing.T) {
	// A rehearsal runs on fuel, so a time limit that no run could meet is nothing to it.
	s := newSandbox(t, Options{Timeout: time.Nanosecond})
	schemas := map[string][]table.Column{"users": {{Name: "id", Type: "INTEGER"}, {Name: "email", Type: "VARCHAR"}}}
	for source, want := range map[string][]string{
		`console.log(inputs.users.length, new Date()); emit("file", inputs.users.slice(0, 1), { name: "a.csv" })`: {
			"it logged: 6 2025-06-15T12:00:00.000Z"},
		"\ninputs.users.map(u => u.mail.trim())":                                   {"it failed, and a real run that fails delivers nothing: line 2: TypeError"},
		`emit("llm", inputs.users)`:                                                {`it failed, and a real run that fails delivers nothing: line 1: TypeError: emit: this run has no sink "llm"`},
		`return inputs.users`:                                                      {"it emitted nothing"},
		`console.log("start"); for (;;);`:                                          {"it had not ended", "it logged: start"},
		`emit("file", "x", "../a.txt")`:                                            {`the file sink would refuse "../a.txt"`},
		`emit("file", inputs.users.map(u => ({ id: u.id, e: u.Email })), "a.csv")`: {`in "a.csv", the column "e" is empty in every row`},
		`emit("file", "Dear " + inputs.users[0].name)`:                             {`"output.txt" holds the word "undefined"`},
		`emit("file", inputs.users, "a.xlsx")`:                                     nil,
		`emit("file", [{}], "a.parquet")`:                                          {`"a.parquet" could not be written: a Parquet file needs at least one column`},
		`emit("file", inputs.users, "a.pdf")`:                                      {`"a.pdf" would hold a JSON array`},
		"```ts\nemit('file', inputs.users, 'a.json')\n```\n":                       nil,
		`for (const u of inputs.users) emit("file", u)`:                            nil,
		`console.log(Math.random(), inputs.users[0])`:                              {"it emitted nothing", "it logged: 0."},
	} {
		p := compile(t, s, "script.ts", source)
		got := s.Rehearse(t.Context(), p, schemas, []string{"file"})
		if !slices.EqualFunc(got, want, func(got, want string) bool {
			return strings.HasPrefix(got, "rehearsal on made-up rows, not your data: "+want) && len(got) < 500
		}) {
			t.Errorf("%s\ngot %q\nwant %q", source, got, want)
		}
		if again := s.Rehearse(t.Context(), p, schemas, []string{"file"}); !slices.Equal(got, again) {
			t.Errorf("%s\nfirst %q\nthen %q", source, got, again)
		}
	}
}

func TestRehearsalStopsAtTheSamePoint(t *testing.T) {
	s := newSandbox(t, Options{})
	p := compile(t, s, "script.js", `for (let i = 0; ; i++) console.log(i)`)
	first := s.Rehearse(t.Context(), p, nil, []string{"file"})
	interpreters.Clear() // as in another process
	if second := newSandbox(t, Options{}).Rehearse(t.Context(), p, nil, []string{"file"}); len(first) != 2 || !slices.Equal(first, second) {
		t.Errorf("first %q\nthen %q", first, second)
	}
}

func TestMadeUpValuesFitTheirTypes(t *testing.T) {
	for typeName, want := range map[string]string{
		"BOOLEAN":                  `true`,
		"HUGEINT":                  `42`,
		"DECIMAL(10,2)":            `42.5`,
		"DECIMAL(10,0)":            `42`,
		"DATE":                     `"2025-06-14"`,
		"TIMESTAMP":                `"2025-06-14T23:00:00"`,
		"TIMESTAMP WITH TIME ZONE": `"2025-06-14T23:00:00Z"`,
		"ENUM('it''s, (a', 'b')":   `"it's, (a"`,
		"VARCHAR[]":                `["c 1","c 2"]`,
		"INTEGER[3][]":             `[[42,7,1250],[7,1250,18]]`,
		"MAP(INTEGER, DATE)":       `{"1":"2025-06-14"}`,
		"UNION(a INTEGER, b DATE)": `{"a":42}`,
		`STRUCT(a DECIMAL(4,1), "b ""c"" [" STRUCT(d BOOLEAN)[1])`: `{"a":42.5,"b \"c\" [":[{"d":true}]}`,
		"":        `"c 1"`,
		"ENUM(":   `""`,
		"STRUCT(": `{"":" 1"}`,
	} {
		v := madeUp([]table.Column{{Name: "c", Type: typeName}}).Vectors()[0]
		if got := string(v.AppendJSON(nil, 0)); got != want {
			t.Errorf("%s: got %s, want %s", typeName, got, want)
		}
	}
}
