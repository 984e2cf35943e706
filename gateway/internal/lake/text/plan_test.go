package text

import (
	"encoding/csv"
	"fmt"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"
)

// column reads one column, given as cells with a space between.
func column(cells, delimiter string, o Options) result {
	return columnAs(Version1, cells, delimiter, o)
}

func columnAs(version Version, cells, delimiter string, o Options) result {
	content := "x" + delimiter + "pad\n"
	for cell := range strings.SplitSeq(cells, " ") {
		content += `"` + strings.ReplaceAll(cell, "_", " ") + `"` + delimiter + "0\n"
	}
	got := readAs(version, o, fileOf("t.csv", content))
	got.schema = strings.TrimSuffix(strings.TrimPrefix(got.schema, "x "), "; pad BIGINT")
	got.rows = strings.NewReplacer(",0\n", " ", " ", "_", `"`, "").Replace(got.rows + "\n")
	got.rows = strings.TrimSuffix(got.rows, " ")
	return got
}

func TestTypesLoseNothing(t *testing.T) {
	for _, c := range []struct{ cells, schema, rows string }{
		{"1 -2 999999999999999", "BIGINT", "1 -2 999999999999999"},
		{"12.50 3", "DECIMAL(18,2)", "12.5 3"},
		{"0.12345678 1", "DECIMAL(38,8)", "0.12345678 1"},
		{"12345678901234567.25", "DECIMAL(38,2)", "12345678901234567.25"},
		{"0.30000000000000004 1e-05", "DOUBLE", "0.30000000000000004 0.00001"},
		{"0.12345678901234567891", "DECIMAL(38,20)", "0.12345678901234567891"},
		{"6.02e23", "DOUBLE", "602000000000000000000000"},
		{"1.5 NaN -inf", "DOUBLE", "1.5 nan -inf"},
		{"1,234,567 12", "BIGINT", "1234567 12"},
		{"TRUE false", "BOOLEAN", "true false"},
		{"2026-01-02 2026-01-02T3:04:05.5", "TIMESTAMP", "2026-01-02_00:00:00 2026-01-02_03:04:05.5"},
		{"2026-01-02T00:30:00+01:00 2026-01-02_10:00Z", "TIMESTAMP WITH TIME ZONE", "2026-01-01_23:30:00 2026-01-02_10:00:00"},
		{"1/13/2026_12:05_AM 1/2/2026_12:05_pm", "TIMESTAMP", "2026-01-13_00:05:00 2026-01-02_12:05:00"},
		{"01/01/2026", "DATE", "2026-01-01"},
	} {
		t.Run(c.cells, func(t *testing.T) { column(c.cells, ",", Options{}).want(t, c.schema, c.rows, "") })
	}
}

func TestWhatMightBeMisreadStaysText(t *testing.T) {
	for cells, note := range map[string]string{
		"1 007":                              "leading zero",
		"4111111111111111 1":                 "too long",
		"$-77.00 $3.10":                      "currency",
		"12_kg 3_kg":                         "unit",
		"+4930123456":                        "sign",
		"12E3 45E1":                          "",
		"123_456_789":                        "",
		"10.100.200.250":                     "",
		"1,234 5,678":                        "decimal under",
		"1 2 N/A":                            `line 4 of "t.csv"`,
		"1 true":                             "more than one way",
		"NaN":                                "",
		"1.5e999":                            "",
		"03/04/2026 05/06/2026":              "date_format under",
		"13/04/2026 04/13/2026":              "more than one way",
		"2026-02-30":                         "",
		"03/04/26 05-Jan-25":                 "two digits",
		"2026-01-02_24:00":                   "",
		"2026-01-02_10:00:00.123456789":      "",
		"2026-01-02_10:00_EST":               "",
		"2026-01-02_10:00Z 2026-01-02_10:00": "zone",
		"0." + strings.Repeat("123", 14):     "too long",
	} {
		t.Run(cells, func(t *testing.T) { column(cells, ",", Options{}).want(t, "VARCHAR", cells, note) })
	}
}

func TestDecimalMark(t *testing.T) {
	column("1.234", ",", Options{}).want(t, "DECIMAL(18,3)", "1.234", "")
	column("1.234", ";", Options{}).want(t, "VARCHAR", "1.234", "decimal under")
	column("1.234", ";", Options{Decimal: ","}).want(t, "BIGINT", "1234", "")
	column("1,234", ";", Options{Decimal: ","}).want(t, "DECIMAL(18,3)", "1.234", "")
	column("1,234", ";", Options{Decimal: "."}).want(t, "BIGINT", "1234", "")
	column("1.5", ";", Options{Decimal: ","}).want(t, "VARCHAR", "1.5", "decimal under")
	readCSV("a;b\n1.234;0,5\n", Options{}).want(t, "a BIGINT; b DECIMAL(18,1)", "1234,0.5", "")
	readCSV("a,b\n\"1,2\",0.5\n", Options{}).want(t, "a VARCHAR; b DECIMAL(18,1)", `"1,2",0.5`, "")
}

func TestAGuessAtNumbersGetsANote(t *testing.T) {
	for _, c := range []struct{ cells, delimiter, decimal, note string }{
		{"1,2 3 2,4", ",", "", "decimal comma, though"},
		{"101,102,103 104", ",", "", "between thousands, though"},
		{"1.200 950", "\t", "", "could stand between thousands"},
		{"1.1 1.10 1.2", ",", "", "codes or versions"},

		{"1,2 3", ",", ",", ""}, {"1,2 3", ";", "", ""}, {"1,234.50", ",", "", ""}, {"1.200 950", ",", "", ""},
		{"1.200 0.125", "\t", "", ""}, {"250.0 250.25 3", ",", "", ""}, {"1.50 2.25 3", ",", "", ""},
	} {
		got := column(c.cells, c.delimiter, Options{Decimal: c.decimal})
		if got.schema == "VARCHAR" || !strings.Contains(got.notes, c.note) || c.note == "" && got.notes != "" {
			t.Errorf("%+v: got %s, %q", c, got.schema, got.notes)
		}
	}
}

func TestDateFormat(t *testing.T) {
	for format, want := range map[string]string{"%d/%m/%Y": "2026-04-03", "%m/%d/%Y": "2026-03-04", "dd/mm/yyyy": "2026-04-03"} {
		column("03/04/2026", ",", Options{DateFormat: format}).want(t, "DATE", want, "")
	}
	column("03/04/2026_10:00", ",", Options{DateFormat: "%d/%m/%Y"}).want(t, "TIMESTAMP", "2026-04-03_10:00:00", "")
	column("03/04/26", ",", Options{DateFormat: "%d/%m/%y"}).want(t, "DATE", "2026-04-03", "")
	column("20260304", ",", Options{DateFormat: "%Y%m%d"}).want(t, "DATE", "2026-03-04", "")
	column("2026111", ",", Options{DateFormat: "%Y%m%d"}).want(t, "BIGINT", "2026111", "")
}

func TestDeclaredTypes(t *testing.T) {
	as := func(kind string) Options { return Options{Types: map[string]string{"X": kind}} }
	column("$-77.00 $1,200.5 N/A", ",", as("decimal(10, 2)")).want(t, "DECIMAL(10,2)", "-77 1200.5 ", "")
	column("007 4111111111111111 3.0", ",", as("BIGINT")).want(t, "BIGINT", "7 4111111111111111 3", "")
	column("1.10 NA", ",", as("text")).want(t, "VARCHAR", "1.10 NA", "")
	column("yes 0", ",", as("BOOLEAN")).want(t, "BOOLEAN", "true false", "")
	for cells, kind := range map[string]string{
		"1 1.5": "BIGINT", "1 9223372036854775808": "BIGINT", "1 NaN": "BIGINT", "1 0.12345": "DECIMAL(9,2)", "1 1000": "DECIMAL(5,2)",
		"1 secret": "DOUBLE", "1 9.9e308": "DOUBLE", "2026-01-01 2026-01-01_10:00": "DATE", "2026-01-01 2026-01-01_10:00Z": "TIMESTAMP",
	} {
		column(cells, ",", as(kind)).wantError(t, "cannot hold exactly", `line 3, column "x"`)
	}
	column("03/04/2026", ",", as("DATE")).wantError(t, "date_format", `column "x"`)
	column("1.234", ";", as("DOUBLE")).wantError(t, "decimal", `column "x"`)
}

func TestTheLastRowCounts(t *testing.T) {
	got := readCSV("n,m\n"+strings.Repeat("1,2\n", 50_000)+"oops,2.5\n", Options{})
	if got.schema != "n VARCHAR; m DECIMAL(18,1)" || !strings.HasSuffix(got.rows, `"oops",2.5`) || strings.Count(got.rows, "\n") != 50_000 {
		t.Errorf("schema %q, error %v", got.schema, got.err)
	}
}

// Cells fall across the ends of blocks at every kind of byte.
func TestWhatEncodingCSVWritesIsReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"a", "é", "世", `"`, ",", ";", "\n", " ", "\t", "\x00"}
	for round := range 9 {
		var content, want strings.Builder
		w := csv.NewWriter(&content)
		w.Comma = []rune{',', ';', '\t'}[round%3]
		records := [][]string{{"n", "s", "t"}}
		for n := 1; n < 9000; n++ {
			record := []string{fmt.Sprint(n), "", ""}
			fmt.Fprintf(&want, "\n%d", n)
			for i := 1; i < 3; i++ {
				for range 1 + random.IntN(6) {
					record[i] += pieces[random.IntN(len(pieces))]
				}
				fmt.Fprintf(&want, `,"%s"`, strings.ReplaceAll(record[i], `"`, `""`))
			}
			records = append(records, record)
		}
		if err := w.WriteAll(records); err != nil {
			t.Fatal(err)
		}
		if got := readCSV(content.String(), Options{}); got.rows != want.String()[1:] {
			t.Fatalf("round %d: rows differ; schema %q, error %v", round, got.schema, got.err)
		}
	}
}

func TestNumbersKeepTheirValue(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	read := 0
	for range 50_000 {
		text := make([]byte, 1+random.IntN(8))
		for i := range text {
			text[i] = "0011223456789..-+e"[random.IntN(18)]
		}
		n, ok := parseNumber(string(text), '.', false)
		want, valid := new(big.Rat), false
		if ok {
			_, valid = want.SetString(string(text))
		}
		if !valid {
			continue
		}
		if got, _ := new(big.Rat).SetString(string(n.appendTo(nil))); got.Cmp(want) != 0 {
			t.Fatalf("%s was read as %s", text, n.appendTo(nil))
		}
		read++
	}
	if read < 10_000 {
		t.Errorf("only %d numbers were read", read)
	}
}

// Whatever the survey accepts, the types that it chose can hold.
func FuzzSurveyAgreesWithStage(f *testing.F) {
	for _, seed := range []string{clean, "a;b\n1.234,5;03/04/2026 1:00 PM\n", "t\n\na,b\n\"x\ny\",(1.5)\n", `[{"a":[1,{"b":NaN}],"c":1e5},{"c":"2026-01-01"}]`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) {
		for _, name := range []string{"t.csv", "t.jsonl"} {
			if got := readFiles(Options{}, fileOf(name, content)); got.err != nil && strings.Contains(got.err.Cause, "cannot hold") {
				t.Errorf("%s: %s", name, got.err.Detail)
			}
		}
	})
}
