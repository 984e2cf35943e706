package sandbox

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/gateway/table"
)

func TestValuesAreExact(t *testing.T) {
	inputs := tables{
		"i": tableOf(withNulls(ints("v", 1<<53, 1<<53+1, math.MinInt64, 0), 3)),
		"f": tableOf(floats("v", 0.1, math.NaN(), math.Inf(-1), math.Copysign(0, -1))),
		"d": tableOf(texts("v", table.Decimal, "-12.50", "0.07", "123456789012.345000", "0.000000000000000001", "1234567890123.456", "9007199254740992", "-170141183460469231731687303715884105727")),
		"t": tableOf(texts("v", table.Text, "", "a\x00😀"), texts("__proto__", table.Blob, "AQI=", ""), texts("toString", table.Nested, `{"a":[1]}`, "[]")),
	}
	got := runScript(t, newSandbox(t, Options{}), `
		for (const name of "ifd") console.log(inputs[name].map(r => r.v));
		console.log(JSON.stringify(inputs.i), inputs.t.map(Object.entries));
		console.log(sortBy(inputs.d.filter(r => true), "v").map(r => r.v));
		console.log(aggregate(inputs.i.slice(0, 2), [], { sum: "sum(v)" }), aggregate([{ v: 2 ** 53 - 1 }, { v: 2 }], [], { sum: "sum(v)" }));`, inputs).succeeded(t).text()
	want := `[ 9007199254740992, 9007199254740993n, -9223372036854775808n, null ]
[ 0.1, NaN, -Infinity, -0 ]
[ -12.5, 0.07, 123456789012.345, 1e-18, '1234567890123.456', 9007199254740992, -170141183460469231731687303715884105727n ]
[{"v":9007199254740992},{"v":"9007199254740993"},{"v":"-9223372036854775808"},{"v":null}] [ [ [ 'v', '' ], [ '__proto__', 'AQI=' ], [ 'toString', { a: [ 1 ] } ] ], [ [ 'v', 'a\u0000😀' ], [ '__proto__', '' ], [ 'toString', [] ] ] ]
[ -170141183460469231731687303715884105727n, -12.5, 1e-18, 0.07, 123456789012.345, '1234567890123.456', 9007199254740992 ]
[ { sum: 18014398509481985n } ] [ { sum: 9007199254740993n } ]`
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	runScript(t, newSandbox(t, Options{}), `aggregate(inputs.d, [], { sum: "sum(v)" })`, inputs).failed(t, CodeScript, "too many digits")
}

func randomText(random *rand.Rand, pieces ...string) string {
	var s string
	for range random.IntN(5) {
		s += pieces[random.IntN(len(pieces))]
	}
	return s
}

func TestCSVAndJSONAgreeWithTable(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	text, whole, decimal := texts("=name", table.Text), ints("a,b"), texts("d", table.Decimal)
	for range 1500 {
		text.Texts = append(text.Texts, randomText(random, "=", "+", "-", "@", " ", "\t", "\r", "\n", "1", ".", ",", ";", `"`, `\`, "é", "a", "'"))
		whole.Ints = append(whole.Ints, random.Int64()>>random.IntN(64)*int64(1-2*random.IntN(2)))
		decimal.Texts = append(decimal.Texts, "-1"+randomText(random, "0", "98765")+"."+randomText(random, "0", "4321")+"1")
	}
	input := tableOf(withNulls(text, 5, 9), whole, decimal)
	var csv strings.Builder
	if err := input.WriteCSV(&csv); err != nil {
		t.Fatal(err)
	}
	rows, _ := json.Marshal(slices.Collect(input.Rows()))
	s := newSandbox(t, Options{})
	for _, expression := range []string{"inputs.t", "inputs.t.slice()", "inputs.t.map(r => ({ ...r }))"} {
		o := runScript(t, s, `const rows = `+expression+`; emit("llm", toCSV(rows)); emit("llm", rows)`, tables{"t": input}).succeeded(t)
		if o.llm[0] != csv.String() {
			t.Errorf("%s: the CSV differs from gateway/table's", expression)
		}
		if o.llm[1] != strings.ReplaceAll(string(rows), `\u000d`, `\r`) {
			t.Errorf("%s: the JSON differs from gateway/table's", expression)
		}
	}
}

// Each helper is held to a plain version of itself, on columns and on objects.
func TestHelpersAgreeWithPlainCode(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	made := func(rows int) *table.Table {
		k, n, x := texts("k", table.Text), ints("n"), floats("x")
		for range rows {
			k.Texts = append(k.Texts, []string{"a", "b", "é", ""}[random.IntN(4)])
			n.Ints, x.Floats = append(n.Ints, random.Int64N(4)), append(x.Floats, float64(random.IntN(40))/10-1)
		}
		if rows == 0 {
			return tableOf(k, n, x)
		}
		return tableOf(withNulls(k, random.IntN(rows), 0), withNulls(n, random.IntN(rows)), withNulls(x, random.IntN(rows), 0))
	}
	s := newSandbox(t, Options{})
	p := compile(t, s, "script.js", `
		const same = (what, got, want) => {
			if (JSON.stringify(got) !== JSON.stringify(want)) throw new Error(what + JSON.stringify({ got, want }));
			checks++;
		};
		const order = (a, b, sign) => a === b ? 0 : a === null ? 1 : b === null ? -1 : a < b ? -sign : sign;
		const changed = rows => { rows.forEach(r => r.n = r.n && r.n % 2); return rows.reverse() };
		let checks = 0;
		for (const form of [rows => rows, rows => rows.slice(), rows => rows.map(r => ({ ...r })), changed]) {
			const left = form(inputs.left), right = form(inputs.right);
			same("aggregate",
				aggregate(left, ["k", "n"], { rows: "count", xs: "count(x)", kinds: "count_distinct(x)", sum: "sum(x)", avg: "avg(x)", mid: "median(x)", min: "min(x)", max: "max(x)" }),
				[...Map.groupBy(left, r => JSON.stringify([r.k, r.n])).values()].map(rows => {
					const xs = rows.map(r => r.x).filter(x => x !== null), up = xs.toSorted((a, b) => a - b), n = xs.length;
					const sum = n ? xs.reduce((a, b) => a + b) : null;
					return { k: rows[0].k, n: rows[0].n, rows: rows.length, xs: n, kinds: new Set(xs).size, sum, avg: sum / n, mid: (up[n - 1 >> 1] + up[n >> 1]) / 2, min: up[0] ?? null, max: up.at(-1) ?? null };
				}));
			same("one group", aggregate(left, [], { n: "count(*)" }), [{ n: left.length }]);
			same("sortBy", sortBy(left, "-k", r => r.n), left.toSorted((a, b) => order(a.k, b.k, -1) || order(a.n, b.n, 1)));
			for (const how of ["inner", "left"]) {
				same("join", join(left, right, ["k", "n"], { how }), left.flatMap(l => {
					const matches = right.filter(r => l.k !== null && l.n !== null && r.k === l.k && r.n === l.n);
					if (how === "left" && !matches.length) matches.push({ x: null });
					return matches.map(r => ({ ...l, x_1: r.x }));
				}));
			}
		}
		return checks;`)
	for _, sizes := range [][2]int{{0, 3}, {1, 1}, {7, 30}, {60, 12}} {
		if got := runIn(t.Context(), s, p, tables{"left": made(sizes[0]), "right": made(sizes[1])}).succeeded(t).text(); got != "20" {
			t.Errorf("%v: %s checks ran", sizes, got)
		}
	}
}

// A large input makes its rows late, and one with a column named by a number makes them as views.
func TestLateRowsActLikeAnArray(t *testing.T) {
	plain := transactions(1000)
	inputs := tables{"plain": plain, "views": tableOf(append([]table.Vector{ints("0", make([]int64, 1000)...)}, plain.Vectors()...)...)}
	s := newSandbox(t, Options{})
	for _, action := range []string{
		`[rows.length, rows[0], rows[999], rows[1000], rows[-1], rows["01"], rows[1.5], 5 in rows, "map" in rows]`,
		`[rows[3] === rows[3], rows.at(-1), rows.slice(2, 4), Array.isArray(rows), String(rows[0]), rows.indexOf(rows[7])]`,
		`(row => [...rows].includes(row))(rows[500])`,
		`[Object.keys(rows).length, Object.entries(rows[1]), { ...rows[2] }, "amount" in rows[0], rows.concat(1).length]`,
		`rows[2].amount = 5`,
		`rows[2].extra = 5`,
		`delete rows[2].amount`,
		`Object.assign(rows[0], { card_id: null })`,
		`rows[1] = rows[0]`,
		`rows.push({ amount: 1 })`,
		`rows.length = 3`,
		`Object.assign(Object.create(rows[0]), { amount: 9 }).amount`,
		`Object.setPrototypeOf(rows[0], { get double() { return 2 * this.amount } }).double`,
		`["get", "set", "has", "own", "cells", "groups", "small", "sizes", "picked"].forEach(name => Object.prototype[name] = 1), rows.reverse()[0]`,
		`(Map = Set = Array = Math = null, rows[0])`,
		`rows.sort((a, b) => b.amount - a.amount) === rows`,
		`rows.splice(1, 900).length`,
		`rows.forEach(row => row.amount *= 2)`,
	} {
		for name, input := range inputs {
			copied, _ := json.Marshal(slices.Collect(input.Rows()))
			outputs := make([]string, 2)
			for i, rows := range []string{"inputs.t", "JSON.parse(inputs.copy[0].json)"} {
				source := "const rows = " + rows + "; console.log(" + action + `);
					console.log(aggregate(rows, "card_id", { n: "count", total: "sum(amount)" }), toCSV(rows));
					return rows`
				given := tables{"t": input, "copy": tableOf(texts("json", table.Text, string(copied)))}
				outputs[i] = runScript(t, s, source, given).succeeded(t).text()
			}
			if outputs[0] != outputs[1] {
				t.Errorf("%s, %s\n got %.300s\nwant %.300s", name, action, outputs[0], outputs[1])
			}
		}
	}
}

// As objects these rows would take twice the memory that there is.
func TestWideRowsFitAsViews(t *testing.T) {
	values := make([]string, 20_000)
	for i := range values {
		values[i] = strconv.Itoa(i)
	}
	var columns []table.Vector
	for i := range 60 {
		columns = append(columns, texts("c"+strconv.Itoa(i), table.Text, values...))
	}
	s := newSandbox(t, Options{MemoryBytes: 32 << 20})
	source := `let total = 0; for (const row of inputs.t) total += +row.c59; return total`
	if got := runScript(t, s, source, tables{"t": tableOf(columns...)}).succeeded(t).text(); got != "199990000" {
		t.Errorf("got %s", got)
	}
}
