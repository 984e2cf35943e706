package lake

import (
	"fmt"
	"strings"
	"testing"
)

func TestDriftIsWidenedIfNoValueChanges(t *testing.T) {
	f := newFixture(t)
	const large = "9007199254740993::BIGINT" // which no DOUBLE holds
	const fine, early = "'2026-01-01 00:00:00.000000001'::TIMESTAMP_NS", "'1500-01-01'::TIMESTAMP"
	for i, c := range []struct{ a, b, kind, rows string }{
		{"5::BIGINT", "1.5::DOUBLE", "DOUBLE", "1.5; 5"},
		{large, "7::DOUBLE", "BIGINT", "7; 9007199254740993"},
		{"0.1::DECIMAL(18,2)", "1.5::DOUBLE", "DOUBLE", "0.1; 1.5"},
		{"1.5::DECIMAL(38,1)", "0.123456::DECIMAL(10,6)", "DECIMAL(38,6)", "0.123456; 1.500000"},
		{fine, "'2026-01-02'::TIMESTAMP", "TIMESTAMP_NS", "2026-01-01T00:00:00.000000001; 2026-01-02T00:00:00"},
		{"'2026-01-01'::TIMESTAMP_NS", early, "TIMESTAMP", "1500-01-01T00:00:00; 2026-01-01T00:00:00"},
		{"'2026-01-01'::DATE", early, "TIMESTAMP", "1500-01-01T00:00:00; 2026-01-01T00:00:00"},
		{"{'a': 1}", "{'b': 'x', 'A': 5000000000}", "STRUCT(a BIGINT, b VARCHAR)", `{"a":1,"b":null}; {"a":5000000000,"b":"x"}`},
		{"{'a': 1, 'b': 2}", "{'b': 3, 'a': 4}", "STRUCT(a INTEGER, b INTEGER)", `{"a":1,"b":2}; {"a":4,"b":3}`},
		{`[{'x, "y" (': 1}]`, `[{'x, "y" (': 2, 'z': [3]}, NULL]`, `STRUCT("x, ""y"" (" INTEGER, z INTEGER[])[]`,
			`[{"x, \"y\" (":1,"z":null}]; [{"x, \"y\" (":2,"z":[3]},null]`},
		{"[1::BIGINT]", "[2.5::DOUBLE]", "DOUBLE[]", "[1]; [2.5]"},
		{"MAP {'k': 1}", "MAP {'k': 5000000000}", "MAP(VARCHAR, BIGINT)", `{"k":1}; {"k":5000000000}`},

		{a: large, b: "1.5::DOUBLE"},
		{a: "[{'n': " + large + "}]", b: "[{'n': 1.5::DOUBLE}]"},
		{a: "1e35::DECIMAL(38,1)", b: "0.123456::DECIMAL(10,6)"},
		{a: fine, b: early},
		{a: "1", b: "'1'"},
		{a: "{'a': 1}", b: "{'a': '1'}"},
		{a: "{'a': 1}", b: "[{'a': 1}]"},
		{a: early, b: "'2026-01-01'::TIMESTAMPTZ"},
	} {
		name := fmt.Sprint("t", i)
		f.write(name+"/1.parquet", f.parquet(c.a+" AS v"))
		f.write(name+"/2.parquet", f.parquet(c.b+" AS v"))
		if c.kind != "" {
			f.want(name, "v "+c.kind, c.rows)
		} else if detail := f.wantBroken(name, name, "disagree on a column's type"); !strings.Contains(detail, `column "v"`) {
			t.Errorf("%s and %s: the detail is %s", c.a, c.b, detail)
		}
	}
	// A later file has a type that was seen before, and a value that does not fit.
	f.write("t0/3.parquet", f.parquet(large+" AS v"))
	f.wantBroken("t0", "t0", "disagree on a column's type")
}
