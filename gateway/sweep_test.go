package gateway

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
)

// sweepColumns has a column of each type. Every visible cell holds the first
// value, and in one of the twins the hidden cells hold the rest.
var sweepColumns = []struct {
	name, typ string
	values    []string
}{
	{"n", "BIGINT", []string{"2", "0", "-1", "9223372036854775807", "-9223372036854775808"}},
	{"i", "INTEGER", []string{"2", "0", "-1", "2147483647", "-2147483648"}},
	{"ti", "TINYINT", []string{"2", "0", "-1", "127", "-128"}},
	{"un", "UBIGINT", []string{"2", "0", "18446744073709551615"}},
	{"f", "DOUBLE", []string{"0.5", "'nan'", "'inf'", "-1e308", "1e308", "0"}},
	{"fl", "FLOAT", []string{"0.5", "'nan'", "'inf'", "-3e38", "3e38", "0"}},
	{"m", "DECIMAL(38,2)", []string{"1.5", "repeat('9', 36) || '.99'", "'-' || repeat('9', 36) || '.99'", "0"}},
	{"s", "VARCHAR", []string{"'1'", "'secret'", "''", "'('", "'{'", "'%zz'", "'%ff'", `'a\'`, "chr(0)", "'é😀'", "'$.['", "'[a'", "repeat('9', 20)"}},
	{"j", "JSON", []string{`'{"a":1}'`, "'[]'", "'null'", `'{"a":"x","a":[1,{}]}'`, "'1e400'"}},
	{"b", "BLOB", []string{"'1'", `'\xff\xfe'`, "''"}},
	{"d", "DATE", []string{"'2024-01-01'", "'infinity'", "'-infinity'", "'5000000-01-01'", "'5000000-01-01 (BC)'"}},
	{"ts", "TIMESTAMP", []string{"'2024-01-01'", "'infinity'", "'-infinity'", "'294247-01-10'", "'290309-12-23 (BC)'"}},
	{"tz", "TIMESTAMPTZ", []string{"'2024-01-01'", "'infinity'", "'-infinity'", "'294247-01-09'", "'290309-12-23 (BC)'"}},
	{"tn", "TIMESTAMP_NS", []string{"'2024-01-01'", "'infinity'", "'-infinity'", "'2262-04-11'", "'1677-09-23'"}},
	{"tm", "TIME", []string{"'01:00'", "'24:00:00'", "'00:00'"}},
	{"iv", "INTERVAL", []string{"'1 day'", "'2147483647 months'", "'2147483647 days'", "'0 days'", "'1 month 1 day 1 second'"}},
	{"u", "UUID", []string{"'018f0000-0000-7000-8000-000000000000'", "repeat('f', 32)", "repeat('0', 32)"}},
	{"l", "INTEGER[]", []string{"[1, 2]", "[]", "[NULL]", "[2147483647, 2147483647, 0]"}},
	{"lf", "DOUBLE[]", []string{"[1, 2]", "[]", "[3, NULL]", "['nan', 1e308, 0]"}},
	{"ls", "VARCHAR[]", []string{"['$.a', '$.b']", "[]", "[NULL]", "['$.[', 'secret', 'secret']"}},
	{"ll", "INTEGER[][]", []string{"[[1], [2]]", "[]", "[NULL]", "[[NULL]]"}},
	{"r", "STRUCT(a INTEGER, b VARCHAR)", []string{"{a: 1, b: '2'}", "{a: 0, b: 'secret'}", "{a: 2147483647, b: NULL}"}},
	{"kv", "MAP(INTEGER, VARCHAR)", []string{"MAP {1: '1'}", "MAP {1: 'secret'}", "MAP {2: NULL}", "MAP {}"}},
}

// sweepArguments gives what to pass for each type of parameter.
var sweepArguments = map[string][]string{
	"BIGINT": {"n", "2"}, "INTEGER": {"i", "2"}, "TINYINT": {"ti"}, "SMALLINT": {"ti::SMALLINT"}, "UBIGINT": {"un"}, "HUGEINT": {"n::HUGEINT"},
	"DOUBLE": {"f", "0.5"}, "FLOAT": {"fl"}, "DECIMAL": {"m", "1.5"}, "BOOLEAN": {"i > 1"}, "VARCHAR": {"s", "'day'", "'1'"}, "JSON": {"j"}, "BLOB": {"b"},
	"DATE": {"d", "DATE '2020-01-01'"}, "TIMESTAMP": {"ts", "TIMESTAMP '2020-01-01'"}, "TIMESTAMP WITH TIME ZONE": {"tz", "TIMESTAMPTZ '2020-01-01'"},
	"TIMESTAMP_NS": {"tn"}, "TIME": {"tm"}, "INTERVAL": {"iv", "INTERVAL 1 DAY"}, "UUID": {"u"}, "LAMBDA": {"lambda x: x + 1"},
	"LIST": {"l"}, "VARCHAR[]": {"ls"}, "DOUBLE[]": {"lf"}, "T[][]": {"ll"}, "STRUCT": {"r"}, "MAP": {"kv"}, "ANY": {"i", "s", "d", "l"},
}

var sweepAll = flag.Bool("sweep-all", false, "try every mix of arguments on every function, and not only the first")

// A sweep asks twin lakes the same things.
type sweep struct {
	*testing.T
	twins    [2]*world
	answered map[string]int
}

func newSweep(t *testing.T) *sweep {
	s := &sweep{T: t, answered: map[string]int{}}
	for twin := range s.twins {
		selects, granted := "id, id % 2 = 0 AS shown", "id"
		for _, c := range sweepColumns {
			cell := fmt.Sprintf("CASE WHEN shown OR %t THEN (%s)::%s", twin == 0, c.values[0], c.typ)
			for k, value := range c.values[1:] { // and NULL
				cell += fmt.Sprintf(" WHEN id // 2 %% %d = %d THEN (%s)::%s", len(c.values), k, value, c.typ)
			}
			selects, granted = selects+", "+cell+" END AS "+c.name, granted+", "+c.name
		}
		s.twins[twin] = newWorld(t, "CREATE TABLE t AS SELECT "+selects+" FROM range(132) AS x(id)",
			"grant p on t { "+granted+" } where shown = true or id < 0", Limits{Timeout: noHurry})
	}
	return s
}

func (s *sweep) compare(kind, sql string) {
	s.Helper()
	got, twin := s.twins[0].ask(p, sql), s.twins[1].ask(p, sql)
	if got != twin {
		s.Errorf("%s\n one: %.300s\nother: %.300s", sql, got, twin)
	}
	if strings.HasPrefix(got, "{") {
		s.answered[kind]++
	}
}

// condition puts an expression where an optimizer would move it beneath a row filter.
func condition(e string) string {
	return fmt.Sprintf("SELECT count(*), max(hash(%s)) FROM t WHERE hash(%[1]s) > 1", e)
}

func (s *sweep) wantAnswers(least map[string]int) {
	s.Logf("queries that gave rows: %v", s.answered)
	for kind, n := range least {
		if s.answered[kind] < n {
			s.Errorf("fewer than %d of kind %s gave rows", n, kind)
		}
	}
}

// overloads calls each with the calls that the table can supply for one overload
// of an allowed function. The first call passes only columns.
func (s *sweep) overloads(each func(kind string, calls []string)) {
	seen := map[string]bool{}
	for _, signature := range s.twins[0].texts(`SELECT DISTINCT array_to_string([function_type, lower(function_name)] || [CASE
			WHEN x IS NULL AND k = 1 AND regexp_matches(function_name, '^(list|array)_') THEN 'LIST' WHEN x IS NULL OR len(x) = 1 THEN 'ANY'
			WHEN x LIKE '%[]' AND x NOT IN ('VARCHAR[]', 'DOUBLE[]', 'T[][]') THEN 'LIST' ELSE split_part(x, '(', 1) END
			FOR x, k IN parameter_types || if(varargs IS NULL, [], [varargs])], ';')
		FROM duckdb_functions() WHERE function_type IN ('scalar', 'macro', 'aggregate', 'window')
			AND function_name NOT IN ('age', 'ago') -- which read the clock
			AND NOT regexp_matches(function_name, '^(icu_)?collate_[^d]') -- one locale stands for all
		ORDER BY 1`) {
		parts := strings.Split(signature, ";")
		_, err := s.twins[0].gate(s.Context(), fmt.Sprintf(`SELECT "%s"()`, parts[1]))
		if err != nil || len(parts) == 2 || len(parts) > 6 {
			continue
		}
		calls := []string{`"` + parts[1] + `"(`}
		for _, typ := range parts[2:] {
			var longer []string
			for _, call := range calls {
				for _, argument := range sweepArguments[typ] {
					longer = append(longer, call+argument+", ")
				}
			}
			calls = longer
		}
		calls = mapped(calls, func(call string) string { return strings.TrimSuffix(call, ", ") + ")" })
		calls = slices.DeleteFunc(calls, func(call string) bool {
			again := seen[call]
			seen[call] = true
			return again
		})
		if len(calls) > 0 {
			each(parts[0], calls)
		}
	}
}

func TestSyntaxOverHiddenExtremes(t *testing.T) {
	t.Parallel()
	s := newSweep(t)
	for part := range strings.FieldsSeq("year month day hour minute second microseconds epoch week yearweek isoyear dow doy quarter millennium era julian timezone timezone_hour timezone_minute") {
		for column := range strings.FieldsSeq("d ts tz tn tm iv") {
			s.compare("part", condition("date_part('"+part+"', "+column+")"))
			s.compare("part", condition("date_trunc('"+part+"', "+column+")"))
		}
	}
	for _, e := range []string{
		"s[n]", "s[i:n]", "l[n]", "l[i:n:ti]", "kv[i]", "j->s", "j->'$.a'", "s->>'a'", "'a' SIMILAR TO s", "s IN (1, 2)", "i IN l", "n BETWEEN 1.0000000000000000000000001 AND 3",
		"d < ts", "d < tz", "d < tn", "ts < tz", "ts < tn", "n < un", "n < m", "un < m", "f < m", "coalesce(d, tn)", "strftime(d, '%Y %j %U %c')", "strftime(tn, '%Y %c')",
		"tz AT TIME ZONE 'Asia/Tokyo'", "ts AT TIME ZONE 'Asia/Tokyo'", "try_strptime(s, '%Y')", "strptime(s, '%Y')",
	} {
		s.compare("syntax", condition(e))
	}
	s.wantAnswers(map[string]int{"part": 150, "syntax": 20})
}

func TestCastsOverHiddenExtremes(t *testing.T) {
	t.Parallel()
	s := newSweep(t)
	for value := range strings.FieldsSeq("n un f m s j b d ts tz tn iv l r kv r.a r.b l[1] kv[1]") {
		for target := range strings.FieldsSeq("TINYINT UBIGINT HUGEINT FLOAT DECIMAL(4,1) DECIMAL(38,30) BOOLEAN VARCHAR BLOB BIT JSON UUID DATE TIME TIMESTAMP TIMESTAMP_NS TIMESTAMPTZ INTERVAL TINYINT[] INT[2]") {
			s.compare("cast", condition(value+"::"+target))
			s.compare("select", "SELECT "+value+"::"+target+" FROM t ORDER BY id")
			s.compare("try", condition("TRY_CAST("+value+" AS "+target+")"))
		}
	}
	s.wantAnswers(map[string]int{"cast": 100, "select": 100, "try": 300})
}

func TestFunctionsOverHiddenExtremes(t *testing.T) {
	t.Parallel()
	s := newSweep(t)
	s.overloads(func(kind string, calls []string) {
		if !*sweepAll {
			calls = calls[:1]
		}
		for _, call := range calls {
			switch {
			case kind == "window":
				s.compare(kind, "SELECT "+call+" OVER (ORDER BY id) FROM t ORDER BY id")
			case kind == "aggregate" && (*sweepAll || !strings.Contains(call, ",") || strings.HasSuffix(call, " i)")):
				s.compare(kind, "SELECT "+call+" FROM t")
				s.compare(kind, "SELECT "+call+" OVER (ORDER BY id) FROM t ORDER BY id")
			case kind != "aggregate":
				s.compare(kind, condition(call))
			}
		}
	})
	// DuckDB believes that these cannot throw. The first would spell out a hidden text.
	for _, e := range []string{"s LIKE 'sec!' ESCAPE '!'", `'ab' ILIKE s ESCAPE '\'`, "like_escape('day', 'day', s)", "s COLLATE de < 'a'"} {
		s.compare("mistaken", condition(e))
	}
	s.compare("mistaken", "SELECT count(*) FROM t WHERE timezone_hour(nullif(d, '2024-01-01')) = 0")
	s.compare("mistaken", "SELECT DISTINCT s LIKE 'sec!' ESCAPE '!', r.b LIKE 'sec!' ESCAPE '!', kv[1] LIKE 'sec!' ESCAPE '!', [x LIKE 'sec!' ESCAPE '!' FOR x IN ls] FROM t")
	s.wantAnswers(map[string]int{"scalar": 400, "aggregate": 300, "macro": 30, "window": 4, "mistaken": 6})
}
