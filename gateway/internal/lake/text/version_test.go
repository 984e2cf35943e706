package text

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"
)

func readLatest(content string, o Options) result {
	return readAs(Version2, o, fileOf("t.csv", content))
}

// Queries and grants rely on the first column of results, which is what release 1 gave.
func TestTypesOfEachVersion(t *testing.T) {
	for _, c := range []struct{ cells, type1, rows1, type2, rows2, hint2 string }{
		{"9 NA 100", "VARCHAR", "", "BIGINT", "9  100", ""},
		{"9 N/A - ? null", "VARCHAR", "", "BIGINT", "9    ", ""},
		{"2024-07-16_10:00:00.000 NULL", "VARCHAR", "", "TIMESTAMP", "2024-07-16_10:00:00 ", ""},
		{"9 #DIV/0!", "VARCHAR", "", "BIGINT", "9 ", ""},
		{"￥１２ ￥3", "VARCHAR", "", "BIGINT", "12 3", "¥"},
		{"true None", "VARCHAR", "", "BOOLEAN", "true ", ""},
		{"DE NA None -", "VARCHAR", "", "VARCHAR", "", ""},
		{"NA NA", "VARCHAR", "", "VARCHAR", "", ""},
		{`DE NULL Null \N`, "VARCHAR", "", "VARCHAR", "DE  Null ", ""},

		{"$9000 $120000", "VARCHAR", "", "BIGINT", "9000 120000", "$"},
		{"-$1.50 $-2 ($3) $(4.00) $_- $.5", "VARCHAR", "", "DECIMAL(38,2)", "-1.5 -2 -3 -4 0 0.5", "$"},
		{"$1,234 $950 7", "VARCHAR", "", "BIGINT", "1234 950 7", "$"},
		{"1.234,50_€ -7_€", "VARCHAR", "", "DECIMAL(38,2)", "1234.5 -7", "€"},
		{"CHF_1'200 CHF_3", "VARCHAR", "", "BIGINT", "1200 3", "CHF"},
		{"9% 12.5% 0", "VARCHAR", "", "DECIMAL(38,1)", "9 12.5 0", "%"},
		{"12_kg 3_kg", "VARCHAR", "", "BIGINT", "12 3", "kg"},
		{"$5 €5", "VARCHAR", "", "VARCHAR", "", "numbers"},
		{"$5 7 8", "VARCHAR", "", "VARCHAR", "", "numbers"},
		{"9% 8% 0.5", "VARCHAR", "", "VARCHAR", "", "numbers"},
		{"1.234_€ 5_€", "VARCHAR", "", "VARCHAR", "", "numbers"},
		{"5_secret 6_secret", "VARCHAR", "", "VARCHAR", "", ""},
		{"USD100 USD200", "VARCHAR", "", "VARCHAR", "", ""},
		{"kr._100 kr._200", "VARCHAR", "", "VARCHAR", "", ""},
		{"$1€2", "VARCHAR", "", "VARCHAR", "", ""},

		{"3/14/19 11/2/25", "VARCHAR", "", "DATE", "2019-03-14 2025-11-02", ""},
		{"14.03.99 01.02.25", "VARCHAR", "", "DATE", "1999-03-14 2025-02-01", ""},
		{"05-Jan-25_9:30", "VARCHAR", "", "TIMESTAMP", "2025-01-05_09:30:00", ""},
		{"3/4/19 11/2/25", "VARCHAR", "", "VARCHAR", "", "dates"},
		{"3/14/55 3/14/19", "VARCHAR", "", "VARCHAR", "", "dates"},
		{"25/01/05 25/01/06 25/02/07", "VARCHAR", "", "VARCHAR", "", "dates"},
		{"19/01/01 20/01/01 21/01/01", "VARCHAR", "", "VARCHAR", "", "dates"},
		{"05/01/25 30/01/25", "VARCHAR", "", "DATE", "2025-01-05 2025-01-30", ""},
		{"19-03-14", "VARCHAR", "", "VARCHAR", "", "dates"},
		{"1.13.10 10.13.12", "VARCHAR", "", "VARCHAR", "", "dates"},

		{"17.0 5550001234.0 3", "DECIMAL(18,1)", "17 5550001234 3", "BIGINT", "17 5550001234 3", ""},
		{"17.0 1.5", "DECIMAL(18,1)", "17 1.5", "DECIMAL(38,1)", "17 1.5", ""},
		{"17.00 3.00", "DECIMAL(18,2)", "17 3", "DECIMAL(38,2)", "17 3", ""},
		{"1 2 many NA NA NA", "VARCHAR", "", "VARCHAR", "", "numbers"},
		{"1 few many", "VARCHAR", "", "VARCHAR", "", ""},
	} {
		t.Run(c.cells, func(t *testing.T) {
			asWritten := func(rows string) string {
				if rows == "" {
					return c.cells
				}
				return rows
			}
			columnAs(Version1, c.cells, ",", Options{}).want(t, c.type1, asWritten(c.rows1), "")
			latest := columnAs(Version2, c.cells, ",", Options{})
			latest.want(t, c.type2, asWritten(c.rows2), "")
			if latest.hints != c.hint2 {
				t.Errorf("got the hint %q, want %q", latest.hints, c.hint2)
			}
		})
	}
}

func TestVersion1HasHintsToo(t *testing.T) {
	for cells, want := range map[string]string{"$9 $10": "numbers", "9 NA NA NA 10": "numbers", "3/14/19": "dates", "a": ""} {
		if got := column(cells, ",", Options{}).hints; got != want {
			t.Errorf("%s: got %q, want %q", cells, got, want)
		}
	}
}

func TestADeclaredTextColumnStaysAsWritten(t *testing.T) {
	o := Options{Types: map[string]string{"x": "VARCHAR"}}
	columnAs(Version2, "$1 NULL NA", ",", o).want(t, "VARCHAR", "$1 NULL NA", "")
}

func TestAmountsKeepTheirValue(t *testing.T) {
	random := rand.New(rand.NewPCG(16, 2))
	forms := []string{"$%s", "-$%s", "$-%s", "($%s)", "$(%s)", "$_%s", "%s$", "+$%s"}
	for range 200 {
		var cells []string
		var want []*big.Rat
		for range 5 {
			digits := fmt.Sprintf("%d.%02d", random.Int64N(1<<random.IntN(50)), random.IntN(100))
			form := forms[random.IntN(len(forms))]
			value, _ := new(big.Rat).SetString(digits)
			if strings.ContainsAny(form, "-(") {
				value.Neg(value)
			}
			cells, want = append(cells, fmt.Sprintf(form, digits)), append(want, value)
		}
		got := columnAs(Version2, strings.Join(cells, " "), ",", Options{})
		for i, text := range strings.Split(got.rows, " ") {
			if value, ok := new(big.Rat).SetString(text); !ok || value.Cmp(want[i]) != 0 {
				t.Fatalf("%q gave %q", cells, got.rows)
			}
		}
	}
}

func TestTypesMakeDatesOfDayCounts(t *testing.T) {
	as := func(kind string) Options { return Options{Types: map[string]string{"x": kind}} }
	column("46095.5 46096.25", ",", as("TIMESTAMP")).
		want(t, "TIMESTAMP", "2026-03-14_12:00:00 2026-03-15_06:00:00", "days since 1900")
	column("46095 2026-03-15", ",", as("DATE")).want(t, "DATE", "2026-03-14 2026-03-15", "")
	column("46095.5", ",", as("DATE")).wantError(t, "change types under", `column "x"`)
	for _, noDayCount := range []string{"2024", "20240314", "04609"} {
		column(noDayCount, ",", as("DATE")).wantError(t, "change date_format or types", "line 2")
	}
}

func TestMissingWordsAmongJSONNumbers(t *testing.T) {
	file := fileOf("t.jsonl", `{"n":1,"s":"NULL","q":"$5"}`+"\n"+`{"n":"N/A","s":"x","q":"$6"}`)
	readAs(Version2, Options{}, file).want(t, "n BIGINT; s VARCHAR; q VARCHAR", "1,\"NULL\",\"$5\"\n,\"x\",\"$6\"", "")
}

func TestAGitLFSPointerIsNoTable(t *testing.T) {
	const pointer = "version https://git-lfs.github.com/spec/v1\noid sha256:00ff\nsize 12\n"
	readLatest(pointer, Options{}).wantError(t, "git lfs pull", "")
	readFiles(Options{}, fileOf("t.jsonl", pointer)).wantError(t, "git lfs pull", "")
	if old := readCSV(pointer, Options{}); old.err != nil || !strings.Contains(old.notes, "git lfs pull") {
		t.Errorf("version 1 gave %v, with the notes %q", old.err, old.notes)
	}
}
