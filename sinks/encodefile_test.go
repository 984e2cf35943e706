package sinks_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"

	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/sinks"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func oneColumn(typeName string, kind table.Kind, values ...string) *table.Table {
	return must(table.New(table.Vector{Column: table.Column{Name: "v", Type: typeName}, Kind: kind, Texts: values}))
}

// sheetOf has another program read a workbook. Each cell is given as Excel would show it, and text is in quotes.
func sheetOf(t *testing.T, value any) (rows []string) {
	t.Helper()
	book := must(excelize.OpenReader(strings.NewReader(must(encoded(value, "a.XLSX")))))
	defer book.Close()
	for r, row := range must(book.GetRows("Sheet1")) {
		for c := range row {
			name := must(excelize.CoordinatesToCellName(c+1, r+1))
			if formula := must(book.GetCellFormula("Sheet1", name)); formula != "" {
				t.Errorf("%s is the formula %s", name, formula)
			}
			if must(book.GetCellType("Sheet1", name)) == excelize.CellTypeInlineString {
				row[c] = `"` + row[c] + `"`
			}
		}
		rows = append(rows, strings.Join(row, " "))
	}
	return rows
}

const cells = "postern cells 1\n"

func TestWorkbooksHaveTrueTypes(t *testing.T) {
	type person struct {
		Name   string `json:"name"`
		Age    int    `json:"age,omitempty"`
		Joined string `json:"joined"`
	}
	for want, value := range map[string]any{
		`"id" "name"|1 "Ada"|2 "=A1"`:            people(t),
		`"v"|12.50|"12345678901234567.25"|-0.01`: oneColumn("DECIMAL(38,2)", table.Decimal, "12.50", "12345678901234567.25", "-0.01"),
		`"v"|123456789012345|"1234567890123456"`: must(table.New(table.Vector{
			Column: table.Column{Name: "v"}, Kind: table.Int, Ints: []int64{123456789012345, 1234567890123456},
		})),
		`"v"|0.25|"NaN"|"-Infinity"`: must(table.New(table.Vector{
			Column: table.Column{Name: "v"}, Kind: table.Float, Floats: []float64{0.25, math.NaN(), math.Inf(-1)},
		})),
		`"v"|2024-02-29|1900-03-01|"1900-02-28"|"infinity"|2024-01-02 03:04:05|13:04:05|"P3D"`: oneColumn("", table.Temporal,
			"2024-02-29", "1900-03-01", "1900-02-28", "infinity", "2024-01-02T03:04:05Z", "13:04:05", "P3D"),
		`"v"|"007"|"+1"|"@a"|"2024-01-02"|"<&>"`: oneColumn("VARCHAR", table.Text, "007", "+1", "@a", "2024-01-02", "<&>"),
		`"v"`:                                    oneColumn("VARCHAR", table.Text),
		`"a" "b"|"1"|"2" "3" "4"`:                [][]string{{"a", "b"}, {"1"}, {"2", "3", "4"}},
		`"name" "joined" "age"|"Ada" 2024-01-02|"Bo" 2023-05-06 7`: []person{{"Ada", 0, "2024-01-02"}, {"Bo", 7, "2023-05-06"}},
		`"m"|"Total"|1.5|TRUE|2024-01-02|"[1]"`:                    []byte(cells + `[{"name":"m"}]` + "\n\"Total\"\n1.5\ntrue\n\"2024-01-02\"\n[1]\n"),
	} {
		if got := strings.Join(sheetOf(t, value), "|"); got != want {
			t.Errorf(" got %s\nwant %s", got, want)
		}
	}
}

func TestAnyTextSurvivesAWorkbook(t *testing.T) {
	random, pieces := rand.New(rand.NewPCG(1, 2)), []string{"_x0041", "_", "\a", "\r", "\n", " ", "&amp;", "]]>", "😀", "=", "'", "\uffff"}
	texts := make([]string, 300)
	for i := range texts {
		for range 1 + random.IntN(5) {
			texts[i] += pieces[random.IntN(len(pieces))]
		}
	}
	for i, got := range sheetOf(t, oneColumn("VARCHAR", table.Text, texts...))[1:] {
		if got != `"`+texts[i]+`"` {
			t.Errorf("got %+q, want %+q", got, texts[i])
		}
	}
}

func structOf(members int) string {
	return "STRUCT(" + strings.Repeat("m DATE, ", members-1) + "m DATE)"
}

func nulls(count int) string { return "[" + strings.Repeat("null,", count-1) + "null]" }

func TestLimitsOfFormatsAreNamed(t *testing.T) {
	rows := func(n int) *table.Table {
		return must(table.New(table.Vector{Texts: make([]string, n), Null: slices.Repeat([]bool{true}, n)}))
	}
	for _, c := range []struct {
		name  string
		value any
		want  string
	}{
		{"a.xlsx", rows(1<<20 - 1), ""},
		{"a.xlsx", rows(1 << 20), "1,048,575 rows"},
		{"a.xlsx", [][]string{make([]string, 1<<14)}, ""},
		{"a.xlsx", [][]string{make([]string, 1<<14+1)}, "16,384 columns"},
		{"a.xlsx", [][]string{{strings.Repeat("é", 32767)}}, ""},
		{"a.xlsx", [][]string{{strings.Repeat("😀", 16384)}}, "32,767 characters"},
		{"a.parquet", oneColumn("HUGEINT", table.Decimal, strings.Repeat("1", 39)), "39 digits"},
		{"a.parquet", [][]string{}, "at least one column"},
		{"a.parquet", oneColumn(structOf(1000)+"[]", table.Nested, nulls(2001)), "2,000,000 values"},
		{"a.parquet", oneColumn("STRUCT(a "+structOf(9000)+", b "+structOf(9000)+")", table.Nested, "{}"), "16,384 columns"},
		{"a.parquet", oneColumn("STRUCT("+strings.Repeat("a", 1<<15)+" "+structOf(1000)+")", table.Nested, "{}"), "16 MiB"},
		{"a.xlsx", []byte(cells + fmt.Sprintf(`[{"name":"a","type":%q},{"name":"b","type":%[1]q}]`, structOf(9000))), "16,384 columns"},
	} {
		err := sinks.Encode(io.Discard, c.name, c.value)
		if _, isLimit := errors.AsType[sinks.FormatLimit](err); isLimit != (c.want != "") || !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s, want %q: got %v", c.name, c.want, err)
		}
	}
}

func TestAScriptsCellsKeepTheirInputsType(t *testing.T) {
	for _, c := range [][3]string{
		{"DECIMAL(10,2)", "12.5 null 3", "int64 v (DECIMAL(10,2))"},
		{"DECIMAL(10,2)", "12.345", "double v"},
		{"VARCHAR", `"2024-01-02"`, "binary v (STRING)"},
		{"", `"2024-01-02" null`, "int32 v (DATE)"},
		{"DATE", `"2024-01"`, "binary v (STRING)"},
		{"INTEGER", `"1"`, "binary v (STRING)"},
		{"INTEGER", "3000000000", "int64 v (INT(64,true))"},
		{"", "1 NaN 2.5", "double v"},
		{"", "1 18446744073709551616", "v (DECIMAL(38,0))"},
		{"", "0.5 123456789012345678", "binary v (STRING)"},
		{"", `"2024-01-02T03:04:05.000Z"`, "TIMESTAMP(isAdjustedToUTC=true"},
		{"VARCHAR[]", `["a"] [] null`, "group v (LIST)"},
		{"TIMESTAMP", `"2024-01-02T03:04:05.123456789"`, "binary v (STRING)"},
		{"VARCHAR[]", `[1]`, "binary v (STRING)"},
		{structOf(1000) + "[]", nulls(100_000), "binary v (STRING)"},
		{structOf(1000) + "[]", nulls(1500) + " " + nulls(1500), "binary v (STRING)"},
		{strings.Repeat("STRUCT(a ", 20) + "DATE" + strings.Repeat(")[][][][][][][][]", 20), "[]", "binary v (STRING)"},
	} {
		header := `[{"name":"v","type":"` + c[0] + `"}]`
		content := must(encoded([]byte(cells+header+"\n"+strings.ReplaceAll(c[1], " ", "\n")+"\n"), "a.parquet"))
		file := must(parquet.OpenFile(strings.NewReader(content), int64(len(content))))
		if schema := file.Schema().String(); !strings.Contains(schema, c[2]) || int(file.NumRows()) != len(strings.Fields(c[1])) {
			t.Errorf("%s as %s: got %d rows of %s", c[1], c[0], file.NumRows(), schema)
		}
	}
}

func TestOnlyATableGetsTheMarkThatTheInboxTrusts(t *testing.T) {
	const mark = "written by Postern from a table"
	for _, name := range []string{"a.xlsx", "a.parquet"} {
		ours := must(encoded(people(t), name))
		again := must(encoded([]byte(ours), name))
		if !strings.Contains(ours, mark) || strings.Contains(again, mark) || len(again) != len(ours) {
			t.Errorf("%s: the mark is missing from a table, or kept in bytes", name)
		}
		for _, value := range []any{7, []int{1}, errors.New("no"), []byte(cells + "[{}]\n{\n"), []byte(cells + "[{},{}]\n1\n")} {
			if err := sinks.Encode(io.Discard, name, value); !errors.Is(err, sinks.ErrFormat) {
				t.Errorf("%v as %s: got %v", value, name, err)
			}
		}
	}
}

// A guest in WebAssembly chooses every byte of its cells.
func FuzzCells(f *testing.F) {
	f.Add(`[{"name":"a","type":"STRUCT(x MAP(DATE, DECIMAL(4,1)[]), \"y\" UUID)"},{"name":"a"}]`, `{"x":{"2024-01-02":[1.5]},"y":null}`+"\n-1e5\n")
	f.Add(`[{"type":"UNION(a TIME WITH TIME ZONE, b ENUM('c'))[2]"},{"type":"BIGNUM"}]`, `[{"b":"c"}]`+"\n\"+12345-01-01\"\n")
	f.Fuzz(func(t *testing.T, header, body string) {
		for _, name := range []string{"a.xlsx", "a.parquet"} {
			var out bytes.Buffer
			err := sinks.Encode(&out, name, []byte(cells+header+"\n"+body))
			if _, isLimit := errors.AsType[sinks.FormatLimit](err); err != nil && !isLimit && !errors.Is(err, sinks.ErrFormat) {
				t.Errorf("%s: %v", name, err)
			}
		}
	})
}
