package gateway

import (
	"context"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/policy"
)

// A sampleColumn has the same cells on both engines. near holds other constants
// worth comparing it with, as SQL.
type sampleColumn struct {
	name, duck, clickhouse string
	cells, near            []string
	current                bool // version 18.16 lacks the type
}

var (
	nearNumbers = []string{"0", "-1", "2.5", "-0.5", "-0.051", "128", "-129", "1e2", "'2'", "'2.5'", "99999999999999999999", "NULL"}
	nearTimes   = []string{
		"'2024-03-10'", "'2024-03-10 06:59:59.5'", "'2024-03-10T09:00:00+02:00'", "'2024-03-10 07:00'", "'1969-12-31'", "'2300-01-01'", "'2024-3-10'",
		"DATE '2024-03-10'", "TIMESTAMP '2024-03-10 07:00:00'", "TIMESTAMPTZ '2024-03-10 02:00:00-05'", "'2024-03-10 07:00:00.1234569'",
	}
	nearTexts = []string{"'b'", "'\\'", "'\\'' OR 1 --'", "'zz'", "'{x:String}'"}
)

var sampleColumns = []sampleColumn{
	{"tiny", "TINYINT", "Int8", []string{"-128", "0", "2", "3", "127"}, nearNumbers, false},
	{"n", "BIGINT", "Nullable(Int64)", []string{"-9223372036854775808", "0", "2", "9223372036854775807", "9223372036854775806"}, nearNumbers, false},
	{"u", "UBIGINT", "UInt64", []string{"0", "3", "18446744073709551615"}, nearNumbers, false},
	{"m", "DECIMAL(9,2)", "Decimal(9, 2)", []string{"-0.05", "-0.50", "0", "2.50", "12.35", "9999999.99"}, nearNumbers, false},
	{"cost", "DECIMAL(18,4)", "Nullable(Decimal(18, 4))", []string{"-0.0001", "0", "2.5", "99999999999999.9999"}, nearNumbers, false},
	{"wide", "DECIMAL(38,10)", "Nullable(Decimal(38, 10))", []string{"-1.5", "0", "123456789012345678901234.0000000001", "-99999999999999999999999999.9999999999"}, nearNumbers, false},
	{"f", "DOUBLE", "Nullable(Float64)", []string{"nan", "inf", "-inf", "0", "2.5", "-0.5", "100"}, nearNumbers, false},
	{"r", "FLOAT", "Float32", []string{"0", "2.5", "-0.5", "0.125"}, nearNumbers, false},
	{"s", "VARCHAR", "Nullable(String)", []string{"", "a", "a\x00", "a\x00b", "A", "é", "it's", `back\slash`, "\\N", "\t\n\"", "2"}, nearTexts, false},
	{"a `b\\", "VARCHAR", "String", []string{"", "b", "bb"}, nearTexts, false},
	{"fixed", "VARCHAR", "FixedString(3)", []string{"b", "abc", ""}, nearTexts, false},
	{"e", "VARCHAR", `Nullable(Enum8('z' = 1, 'it\'s' = 2, 'b' = -3))`, []string{"z", "it's", "b"}, nearTexts, false},
	{"d", "DATE", "Date", []string{"1970-01-02", "2024-03-10", "2024-03-11", "2100-01-01"}, nearTimes, false},
	{"at", "TIMESTAMPTZ", "Nullable(DateTime('America/New_York'))", []string{"1970-01-01 00:00:00", "2024-03-10 06:59:59", "2024-03-10 07:00:00", "2024-03-10 00:00:00"}, nearTimes, false},
	{"key", "UUID", "UUID", []string{"00000000-0000-0001-0000-000000000002", "00000000-0000-0002-0000-000000000001", "f0000000-0000-0000-a000-000000000000"},
		[]string{"'F0000000-0000-0000-A000-000000000000'", "'f000000000000000a000000000000000'"}, false},
	{"l", "INTEGER[]", "Array(Nullable(Int32))", []string{"[]", "[1, NULL]", "[3]"}, []string{"[3]"}, false},
	{"ll", "DECIMAL(9,1)[][]", "Array(Array(Decimal(9, 1)))", []string{"[]", "[[]]", "[[1.5], [2.0, 3.0]]"}, []string{"[]"}, false},
	{"b", "BOOLEAN", "Nullable(Bool)", []string{"true", "false"}, []string{"true", "false", "1"}, true},
	{"low", "VARCHAR", "LowCardinality(Nullable(String))", []string{"", "b", "c"}, nearTexts, true},
	{"old", "DATE", "Nullable(Date32)", []string{"1900-01-01", "1969-12-31", "2024-03-10"}, nearTimes, true},
	{"ms", "TIMESTAMPTZ", "DateTime64(3, 'Asia/Tokyo')", []string{"2024-03-10 06:59:59.5", "2024-03-10 07:00:00.123", "2024-03-10 07:00:00"}, nearTimes, true},
	{"us", "TIMESTAMPTZ", "DateTime64(6)", []string{"2024-03-10 07:00:00.123456", "2024-03-10 07:00:00.123457"}, nearTimes, true},
	{"ns", "TIMESTAMP_NS", "Nullable(DateTime64(9))", []string{"2024-03-10 07:00:00.1234569", "2024-03-10 07:00:00.000000001", "2024-03-10 07:00:00"}, nearTimes, true},
}

// A sample makes a table of every type, and random requests for it.
type sample struct {
	*rand.Rand
	columns []sampleColumn
	local   *world
	theirs  string // the columns, as ClickHouse declares them
}

func newSample(t *testing.T, seed uint64, current bool) *sample {
	s := &sample{Rand: rand.New(rand.NewPCG(seed, 8))}
	s.columns = slices.DeleteFunc(slices.Clone(sampleColumns), func(c sampleColumn) bool { return c.current && !current })
	ours, theirs := "id INTEGER, zone INTEGER", "id Int32, zone Nullable(Int32)"
	for _, c := range s.columns {
		ours += ", " + duck.Ident(c.name) + " " + c.duck
		theirs += ", `" + strings.NewReplacer("`", "\\`", `\`, `\\`).Replace(c.name) + "` " + c.clickhouse
	}
	var rows []string
	for id := range 60 {
		row := fmt.Sprintf("(%d, %s", id, pick(s.Rand, []string{"0", "1", "2", "NULL"}))
		for _, c := range s.columns {
			if strings.Contains(c.clickhouse, "Nullable") && !strings.HasPrefix(c.clickhouse, "Array") && s.IntN(4) == 0 {
				row += ", NULL"
			} else {
				row += ", " + duck.String(pick(s.Rand, c.cells)) + "::" + c.duck
			}
		}
		rows = append(rows, row+")")
	}
	s.local = newWorld(t, "CREATE TABLE t ("+ours+"); INSERT INTO t VALUES "+strings.Join(rows, ", ")+"; CREATE TABLE near AS SELECT range::INT AS k, range * 2 AS v FROM range(-1, 9)", "")
	s.theirs = theirs
	return s
}

func (s *sample) column() sampleColumn { return pick(s.Rand, s.columns) }
func (s *sample) name() string         { return duck.Ident(s.column().name) }

// grant sets a policy with row filters of every type, hidden cells and masks.
func (s *sample) grant(round int) string {
	grants := "grant p on near { k, v }\n"
	for i := range 1 + round%3 {
		list := "id"
		for _, c := range s.columns {
			if i == 0 || s.IntN(3) > 0 {
				list += ", " + policy.QuoteName(c.name)
				if mask := map[string]string{"s": "last(1)", "cost": "bucket(2)", "at": "first(7)", "key": "hash", "l": "hash", "u": "hash"}[c.name]; mask != "" && round > 0 && s.IntN(3) == 0 {
					list += " as " + mask
				}
			}
		}
		c := s.column()
		where := fmt.Sprintf("%s %s %q", policy.QuoteName(c.name), pick(s.Rand, []string{"!=", "<=", ">="}), strings.ReplaceAll(pick(s.Rand, c.cells), "\x00", ""))
		where = "where " + pick(s.Rand, []string{"zone = 0 or " + where, "not (zone in (1, 2) and " + where + ")", "zone is null or not (zone = \"x\") or " + where})
		if round == 0 {
			where = ""
		}
		grants += fmt.Sprintf("grant p on t { %s } %s\n", list, where)
	}
	s.local.setPolicy(grants)
	return grants
}

func (s *sample) condition(depth int) string {
	c := s.column()
	name := duck.Ident(c.name)
	value := func() string {
		if cell := pick(s.Rand, c.cells); s.IntN(2) == 0 {
			return pick(s.Rand, c.near)
		} else if strings.Trim(cell, "-.0123456789") == "" && c.duck != "VARCHAR" && c.duck != "DATE" && c.duck != "UUID" {
			return cell
		}
		return duck.String(pick(s.Rand, c.cells))
	}
	op := pick(s.Rand, []string{"=", "<>", "<", "<=", ">", ">="})
	switch n := s.IntN(6 + 4*min(depth, 1)); n {
	case 0:
		return name + pick(s.Rand, []string{" IS NULL", " IS NOT NULL"})
	case 1:
		return name + pick(s.Rand, []string{" IN (", " NOT IN ("}) + value() + ", " + value() + ", " + value() + ")"
	case 2:
		return name + " BETWEEN " + value() + " AND " + value()
	case 3:
		return value() + " " + op + " " + name
	case 4, 5:
		return name + " " + op + " " + value()
	case 6:
		return "NOT (" + s.condition(depth-1) + ")"
	default:
		return "(" + s.condition(depth-1) + []string{" AND ", " OR "}[n%2] + s.condition(depth-1) + ")"
	}
}

func (s *sample) measure() string {
	if s.IntN(2) == 0 {
		return pick(s.Rand, []string{"count", "min", "max"}) + "(" + s.name() + ")"
	}
	return pick(s.Rand, []string{"sum", "avg"}) + "(" + pick(s.Rand, []string{"id", "tiny", "n", "u", "m", "cost", "wide", "f", "r"}) + ")"
}

// sampleShapes have a column for $c and $d, a condition for $w, a measure for $m and $n, and a direction for $o.
var sampleShapes = []string{
	"SELECT id FROM t WHERE $w ORDER BY id", "SELECT * FROM t WHERE $w ORDER BY id LIMIT 3", "SELECT id, $c FROM t ORDER BY $c $o, id LIMIT 7 OFFSET 2",
	"SELECT $c AS x, id FROM t WHERE $w ORDER BY x $o, $d, 2 DESC LIMIT 9", "SELECT count(*), $m, $n FROM t WHERE $w", "SELECT $m, count(1) FROM t WHERE id < 0",
	"SELECT $c, count(*), $m FROM t GROUP BY 1 ORDER BY 1", "SELECT $c, $d, $m FROM t WHERE $w GROUP BY ALL ORDER BY ALL LIMIT 5",
	"SELECT $c AS x, $m AS y FROM t GROUP BY x ORDER BY y $o, x LIMIT 3", "SELECT $c, $m FROM t GROUP BY $c HAVING count(*) > 9 ORDER BY $n $o, 1 LIMIT 2",
	"SELECT $c FROM t GROUP BY 1 HAVING $m > 2 OR sum(m) < 2.5 ORDER BY 1 LIMIT 3", "SELECT DISTINCT $c FROM t WHERE $w ORDER BY 1 $o LIMIT 3",
	"SELECT year(d), count(*), round(sum(m) / 3, 2), count(DISTINCT $c), $m FROM t WHERE id % 2 = 0 AND $w GROUP BY 1 ORDER BY 1",
	"SELECT $c, tiny, $m FROM t GROUP BY ROLLUP (1, 2) ORDER BY ALL LIMIT 20", "SELECT $c, median(tiny) FROM t GROUP BY 1 ORDER BY 1",
	"SELECT id, v FROM t JOIN near ON tiny = k WHERE $w ORDER BY ALL", "SELECT id, k FROM near LEFT JOIN t ON tiny = k WHERE $w ORDER BY ALL",
	"WITH g AS (SELECT tiny, $m AS x FROM t WHERE $w GROUP BY 1) SELECT v, x FROM g JOIN near ON k = tiny ORDER BY 1",
	"SELECT id FROM t WHERE $w UNION SELECT id FROM T WHERE $c IS NULL ORDER BY 1", "SELECT k, (SELECT count(*) FROM t WHERE tiny < k AND $w) FROM near ORDER BY 1",
	"SELECT DISTINCT count(*) FROM t GROUP BY $c ORDER BY 1 LIMIT 2", "SELECT 7 FROM t WHERE $w", "SELECT 'x', count(*) FROM t WHERE $w GROUP BY 1", "DESCRIBE t",
	"SELECT $c, count(*) FROM t GROUP BY 1 HAVING $c IS NOT NULL ORDER BY 1", "SELECT count(*), $m FROM t UNION ALL BY NAME SELECT count(*) FROM near ORDER BY 1",
	"SELECT sum(tiny) AS tiny, $c FROM t GROUP BY 2 HAVING tiny > 0 ORDER BY tiny $o, 2 LIMIT 2", "SELECT id, row_number() OVER (ORDER BY id DESC) FROM t ORDER BY id LIMIT 2",
}

func (s *sample) sql() string {
	return strings.NewReplacer("$c", s.name(), "$d", s.name(), "$w", s.condition(2), "$m", s.measure(), "$n", s.measure(),
		"$o", pick(s.Rand, []string{"", "DESC", "DESC", "NULLS FIRST"})).Replace(pick(s.Rand, sampleShapes))
}

func (s *sample) plan() plan.Plan {
	c, key := s.column(), s.column().name
	value := pick(s.Rand, []any{pick(s.Rand, c.cells), pick(s.Rand, c.cells), 2.5, int64(-1), 0.1, 1e300, plan.Decimal("-0.051"), time.Date(2024, 3, 10, 7, 0, 0, 123456999, time.UTC)})
	where := pick(s.Rand, []plan.Predicate{
		plan.Compare{Column: c.name, Op: pick(s.Rand, []plan.Op{plan.EQ, plan.NE, plan.LT, plan.GE}), Value: value}, plan.Or{}, plan.And{},
		plan.Not{Term: plan.In{Column: c.name, Values: []any{value, pick(s.Rand, c.cells)}}}, plan.Not{Term: plan.In{Column: c.name}},
	})
	rows := plan.Filter{Input: plan.Scan{Relation: "T"}, Where: where}
	measures := []plan.Measure{{Func: plan.Count, As: "rows"}, {Func: pick(s.Rand, []plan.Func{plan.Min, plan.Max, plan.Sum, plan.Avg}), Column: s.column().name, As: "x"}}
	groups := plan.Aggregate{Input: rows, GroupBy: []string{key}, Measures: measures}
	top := func(p plan.Plan, first, then string) plan.Plan {
		return plan.Limit{Input: plan.Sort{Input: p, Keys: []plan.SortKey{{Column: first, Descending: s.IntN(2) == 0}, {Column: then}}}, Rows: s.IntN(9)}
	}
	return pick(s.Rand, []plan.Plan{
		plan.Project{Input: top(rows, key, "id"), Columns: []string{"id", c.name}}, plan.Aggregate{Input: rows, Measures: measures}, top(groups, "x", key),
		top(plan.Filter{Input: groups, Where: plan.Compare{Column: "rows", Op: plan.GT, Value: 5}}, "rows", key),
		plan.Aggregate{Input: top(rows, key, "id"), Measures: measures}, top(plan.Filter{Input: top(plan.Scan{Relation: "t"}, key, "id"), Where: where}, "id", "id"),
		top(plan.Join{Left: groups, Right: plan.Scan{Relation: "near"}, LeftKey: "rows", RightKey: "v"}, key, "k"),
		plan.Aggregate{Input: plan.Join{Left: rows, Right: plan.Scan{Relation: "t"}, LeftKey: "id", RightKey: "tiny"}, Measures: measures},
		plan.Aggregate{Input: groups, Measures: []plan.Measure{{Func: plan.Max, Column: "rows", As: "most"}}},
	})
}

func (w *world) askPlan(q plan.Plan) string {
	prepared, err := must(w.admit(p)).Plan(context.Background(), q)
	return show(collect(context.Background(), prepared, err))
}

var longFraction = regexp.MustCompile(`[\[,]-?\d+\.\d+(e\+\d+)?|[\[,]-?\d{16,}`)

// roundMeans drops the last digits of doubles. DuckDB's own average changes in
// them when the query also has the sum.
func roundMeans(result string) string {
	return longFraction.ReplaceAllStringFunc(result, func(number string) string {
		return fmt.Sprintf("%s%.13g", number[:1], must(strconv.ParseFloat(number[1:], 64)))
	})
}
