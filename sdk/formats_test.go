package sdk_test

import (
	"strings"
	"testing"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/sdk"
)

const everyType = `SELECT true b, 1::TINYINT ti, 4000000000::UINTEGER ui, 9007199254740993 bi, 18446744073709551615::UBIGINT ub,
	0.1::FLOAT f, 'nan'::DOUBLE d, -12.50::DECIMAL(9,2) de, -123456789012345678901.5::DECIMAL(38,4) wide,
	DATE '2024-02-29' da, DATE '0044-03-15 (BC)' bc, 'infinity'::DATE inf, TIME '13:04:05.5' t, TIMESTAMP '1969-01-02 03:04:05.123456' ts,
	'2024-01-02 03:04:05+02'::TIMESTAMPTZ tz, '2024-01-02 03:04:05.123456789'::TIMESTAMP_NS ns,
	'550e8400-e29b-41d4-a716-446655440000'::UUID u, 'a\x00'::BLOB bl, '{"a":1}'::JSON j, '=1+1' txt, NULL::INT n,
	[1, NULL, 3] l, []::INT[] el, {'z': 1, 'a "b"': [{'q': DATE '2020-01-01'}, NULL]} s, MAP {'b': 'x', 'a': NULL} m, [[1.5], [], NULL] ll`

// export runs a sealed query, and returns its run's id.
func (s *shop) export(sql, name string) string {
	s.Helper()
	reply := must(s.agent.Query(s.Context(), sdk.Query{SQL: sql, To: []string{"file"}, Name: name}))
	must(reply.Wait(s.Context()))
	return reply.RunID
}

func (s *shop) runScript(source string, inputs map[string]string) string {
	s.Helper()
	reply := must(s.agent.RunCode(s.Context(), sdk.Script{Source: []byte(source), Inputs: inputs, To: []string{"file"}}))
	must(reply.Wait(s.Context()))
	return reply.RunID
}

// DuckDB reads each file back as a table, and must find the types and values that it gave.
func TestParquetKeepsEveryType(t *testing.T) {
	s := openShop(t, shopUsers)
	fromScript := s.out(s.runScript(`emit("file", inputs.t, "a.parquet"); emit("file", inputs.t.map(r => ({ ...r })), "b.parquet")`,
		map[string]string{"t": strings.Replace(everyType, "0.1::FLOAT", "0.1::DOUBLE", 1)}))
	s.write("lake/fromquery.parquet", s.out(s.export(everyType, "a.Parquet"))["a.Parquet"])
	s.write("lake/fromscript.parquet", fromScript["a.parquet"])
	s.write("lake/fromcopies.parquet", fromScript["b.parquet"])
	const columns = "{ b, ti, ui, bi, ub, f, d, de, wide, da, bc, inf, t, ts, tz, ns, u, bl, j, txt, n, l, el, s, m, ll }\n"
	s.write("policy.postern", "grant p on fromquery "+columns+"grant p on fromscript "+columns+"grant p on fromcopies "+columns)
	s.client.Close()

	client := must(sdk.Open(t.Context(), s.dir))
	defer client.Close()
	ask := func(sql string) string {
		return must(must(client.Authorize(t.Context(), s.token)).Query(t.Context(), sdk.Query{SQL: sql})).Output[0]
	}
	want := ask(everyType)
	for _, table := range []string{"fromquery", "fromscript", "fromcopies"} {
		if got := ask("FROM " + table); got != want {
			t.Errorf("%s\n got %s\nwant %s", table, got, want)
		}
		want = strings.Replace(want, "FLOAT", "DOUBLE", 1)
	}
}

func TestAQuerysName(t *testing.T) {
	s := openShop(t, shopUsers)
	for name, want := range map[string][2]string{
		"":           {"result.csv", "id\n"},
		"Kunden (ä)": {"Kunden (ä).csv", "id\n"},
		"a.JSON":     {"a.JSON", `{"columns"`},
		"a.xlsx":     {"a.xlsx", "PK"},
	} {
		if files := s.out(s.export("SELECT id FROM users", name)); len(files) != 1 || !strings.HasPrefix(files[want[0]], want[1]) {
			t.Errorf("%q gave %.40q", name, files)
		}
	}
	for name, to := range map[string]string{
		"../a.csv": "file", "a.pdf": "file", "FAILED": "file", "a/": "file", strings.Repeat("a", 254): "file", "a.csv": "llm",
	} {
		if _, err := s.agent.Query(t.Context(), sdk.Query{SQL: "SELECT 1", To: []string{to}, Name: name}); code(err) != gateway.CodeInvalid {
			t.Errorf("%q to %s: got %v", name, to, err)
		}
	}
}

func TestExcelsLimitIsTheRunsCause(t *testing.T) {
	s := openShop(t, shopUsers)
	for _, reply := range []*sdk.Reply{
		must(s.agent.Query(t.Context(), sdk.Query{SQL: "SELECT repeat(email, 9999) FROM users", To: []string{"file"}, Name: "a.xlsx"})),
		must(s.agent.RunCode(t.Context(), script(`emit("file", [{ a: "x".repeat(40000) }], "a.xlsx")`, "file"))),
	} {
		if _, err := reply.Wait(t.Context()); code(err) != gateway.CodeLimit || !strings.Contains(err.Error(), "32,767 characters") {
			t.Errorf("got %v", err)
		}
	}
}
