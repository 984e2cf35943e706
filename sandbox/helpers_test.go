package sandbox

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/gateway/table"
)

// helperOutputs is what each script in testdata/helpers delivers. Node has no
// helpers, so it holds what release 1 gave, but for a median that now puts NaN last.
// Nothing rewrites it: a difference is a change in what users' scripts give.
const helperOutputs = "testdata/helper-outputs.json"

// A delivery is all that a script sent, in order. A file is "name: body".
type delivery struct {
	LLM   []string `json:"llm,omitempty"`
	Files []string `json:"files,omitempty"`
}

// helperInputs adds awkward values, names and sizes to scriptInputs.
func helperInputs() tables {
	nan, inf, minusZero := math.NaN(), math.Inf(1), math.Copysign(0, -1)
	in := scriptInputs()
	in["kinds"] = tableOf(
		ints("id", 1, 2, 3, 4),
		withNulls(ints("int", 7, 0, -3, 7), 1),
		withNulls(floats("float", 1.5, 0, 1e-7, 1e21), 1),
		withNulls(texts("decimal", table.Decimal, "12.50", "", "-0.05", "100"), 1),
		withNulls(table.Vector{Column: table.Column{Name: "flag"}, Kind: table.Bool, Ints: []int64{1, 0, 0, 1}}, 1),
		withNulls(texts("text", table.Text, "a", "", "", "null"), 1),
		withNulls(texts("at", table.Temporal, "2024-02-29T12:00:00.123456Z", "", "1969-12-31", "P1M2DT3S"), 1),
		withNulls(texts("blob", table.Blob, "aGk=", "", "", "+/8A"), 1),
		withNulls(texts("nested", table.Nested, `[1,null]`, "", `{"a":{}}`, `[1,null]`), 1),
		withNulls(ints("nothing", 0, 0, 0, 0), 0, 1, 2, 3),
	)
	in["wide"] = tableOf(
		texts("group", table.Text, "a", "a", "b", "b", "c", "c", "d", "d"),
		withNulls(ints("int", 1<<53, 1<<53+1, math.MaxInt64, math.MaxInt64-1, math.MinInt64, -1<<53-1, 5, 0), 7),
		withNulls(texts("huge", table.Decimal, "170141183460469231731687303715884105727", "1", "9007199254740993",
			"-9007199254740992", "-99999999999999999999", "9007199254740992", "5", ""), 7),
		withNulls(texts("decimal", table.Decimal, "1234567890123.45", "1.500000000000000000", "12345678901234567.89",
			"12345678901234567.88", "-0.1234567890123456", "0.000000000000000001", "", "0.00"), 6),
	)
	in["floats"] = tableOf(
		ints("id", 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12),
		texts("group", table.Text, "nan", "nan", "inf", "inf", "zero", "zero", "sum", "sum", "far", "far", "nan", "null"),
		withNulls(floats("x", nan, 1, inf, -inf, minusZero, 0, 0.1, 0.2, math.MaxFloat64, 5e-324, nan, 0), 11),
	)
	in["docs"] = tableOf(
		ints("id", 1, 2, 3, 4, 5, 6),
		withNulls(texts("doc", table.Nested, `{"b":1,"2":[true,null],"a":{"s":"é\n\"q\""}}`, `[1.0,1e21,-0.5]`,
			`{"__proto__":{"x":1}}`, `{"n":"9007199254740993"}`, `[1.0,1e21,-0.5]`, ""), 5),
		texts("json", table.Text, `{"a": 1}`, `[1,2]`, `null`, `"s"`, `12`, `{}`),
	)
	in["repeats"] = tableOf(ints("id", 1, 2), ints("id", 3, 4), ints("id_1", 5, 6), ints("id", 7, 8), ints("ID", 9, 10))
	in["names"] = tableOf(
		texts("a b", table.Text, "x", "y", "x"), ints("2024", 3, 1, 2), ints("7", 1, 1, 2),
		texts("__proto__", table.Text, "p", "q", "p"), ints("length", 10, 20, 30), ints("constructor", 1, 2, 3),
		ints("-n", 2, 3, 1), ints("sum(x)", 4, 5, 6), ints(`é,"q"`, 0, 0, 1), ints("=1", 1, 1, 1), ints("toJSON", 1, 2, 3),
	)
	in["formulas"] = tableOf(texts("text", table.Text, "=1+1", "+1", "-1.5", "-", "+1 555", "-1e5", "@name", " =x",
		"\tx", "\rx", "\n=x", "a=b", "'a", "a,b", "a;b", `a"b`, "a\r\nb", " a ", "", "＝1", "-.5", "--1"))
	in["words"] = tableOf(
		ints("id", 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14),
		withNulls(texts("word", table.Text, "😀", "～", "z", "Z", "é", "e\u0301", "𐀀", "\ue000", "", "", "a\x00b", "a", "王",
			"\u2028\x7f"), 9),
	)
	in["empty"] = tableOf(ints("id"), texts("name", table.Text), floats("x"))

	id, colour, size, price := ints("id"), texts("colour", table.Text), ints("size"), texts("price", table.Decimal)
	key, code, x := ints("id"), texts("code", table.Text), floats("x")
	var unpriced []int
	for i := range 3000 {
		id.Ints, size.Ints = append(id.Ints, int64(i)), append(size.Ints, int64(i*i%5))
		colour.Texts = append(colour.Texts, []string{"red", "grün", "青", "😀"}[i*i/7%4])
		price.Texts = append(price.Texts, fmt.Sprintf("%d.%d0", i%3, i%7))
		if i%11 == 0 {
			unpriced = append(unpriced, i)
		}
		n := i * 1103 % 3000
		key.Ints, x.Floats = append(key.Ints, int64(n)), append(x.Floats, float64(n-1500)/7)
		code.Texts = append(code.Texts, fmt.Sprintf("k%x", n*7919))
	}
	in["few"] = tableOf(id, colour, size, withNulls(price, unpriced...))
	in["unique"] = tableOf(key, code, x)

	var columns []table.Vector
	for i := range int64(40) {
		columns = append(columns, ints(fmt.Sprint("c", 39-i), i, i%3))
	}
	in["broad"] = tableOf(columns...)
	return in
}

func TestHelperScripts(t *testing.T) {
	var recorded map[string]delivery
	if err := json.Unmarshal(readFile(t, helperOutputs), &recorded); err != nil {
		t.Fatal(err)
	}
	paths, _ := filepath.Glob("testdata/helpers/*")
	if len(paths) != len(recorded) {
		t.Fatalf("found %d scripts and %d outputs", len(paths), len(recorded))
	}
	s, inputs := newSandbox(t, Options{}), helperInputs()
	for _, path := range paths {
		name := filepath.Base(path)
		t.Run(name, func(t *testing.T) {
			got := runScript(t, s, string(readFile(t, path)), inputs).succeeded(t)
			compareDelivered(t, "llm", got.llm, recorded[name].LLM)
			compareDelivered(t, "file", got.files, recorded[name].Files)
		})
	}
}

func compareDelivered(t *testing.T, sink string, got, want []string) {
	t.Helper()
	if len(got) != len(want) {
		t.Errorf("%s got %d messages, want %d\n got %q\nwant %q", sink, len(got), len(want), got, want)
		return
	}
	for m := range got {
		gotLines, wantLines := strings.Split(got[m], "\n"), strings.Split(want[m], "\n")
		if len(gotLines) != len(wantLines) {
			t.Errorf("%s message %d\n got %q\nwant %q", sink, m+1, got[m], want[m])
			continue
		}
		for i := range gotLines {
			if gotLines[i] != wantLines[i] {
				t.Errorf("%s message %d, line %d\n got %q\nwant %q", sink, m+1, i+1, gotLines[i], wantLines[i])
			}
		}
	}
}
