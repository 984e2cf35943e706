package text

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestBackslashEscapes(t *testing.T) {
	const schema = "n BIGINT; s VARCHAR"
	for content, rows := range map[string]string{
		`n,s` + "\n" + `1,"say \"hi\" now"`:                      `1,"say ""hi"" now"`,
		`n,s` + "\n" + `1,"5\" nail, a\\b"` + "\n" + `2,C:\new\`: `1,"5"" nail, a\b"` + "\n" + `2,"C:\new\"`,
		"n\ts\n1\tone\\\ntwo\n2\ta\\\tb\\tc\n3\t\\N\n":           "1,\"one\ntwo\"\n2,\"a\tb\tc\"\n3,",
	} {
		readLatest(content, Options{}).want(t, schema, rows, "read as escapes")
	}
	for content, rows := range map[string]string{
		"n,s\n1,C:\\temp\\\n2,\"D:\\new\\\"\n":           "1,\"C:\\temp\\\"\n2,\"D:\\new\\\"",
		"Paths\n\nn,s\n1,\\\\host\\n\n":                  `1,"\\host\n"`,
		`n,s` + "\n" + `1,"{""a"":""x\""y""}"` + "\n2,b": `1,"{""a"":""x\""y""}"` + "\n2,\"b\"",
	} {
		readLatest(content, Options{}).want(t, schema, rows, "")
	}
	// An escape would mend this row, but \U shows that the backslashes are a path's.
	readLatest("n,s\n1,a\n2,b\n3,C:\\Users\\,secret\n4,d\n", Options{}).wantError(t, "more or fewer fields", "line 4")
	readLatest("n,s,t\n1,C:\\temp\\,secret, x\n2,C:\\new,y\n", Options{}).wantError(t, "more or fewer fields", "line 2")
	readLatest("n\ts\n1\ta\\new\n2\ta\\bin\\\n(2 rows)\n", Options{}).want(t, schema, `1,"a\new"`+"\n"+`2,"a\bin\"`, "as a footer")
	readLatest("n\ts\n1\ta\\nb\n2\t\\N\n", Options{}).want(t, schema, `1,"a\nb"`+"\n2,", `set escape = "all"`)

	const spark = `n,s` + "\n" + `1,"a \"b\" c"`
	const asWritten = `1,"""a \""b\"" c"""`
	readCSV(spark, Options{}).want(t, schema, asWritten, "")
	readLatest(spark, Options{Escape: "none"}).want(t, schema, asWritten, "")
	readCSV(spark, Options{Escape: "quotes"}).want(t, schema, `1,"a ""b"" c"`, "")
	readCSV(spark, Options{Escape: "yes"}).wantError(t, "escape under", "")
	readCSV("n,s\n1,\"5\\\" secret, x\"\n", Options{}).wantError(t, `: set escape = "quotes" under`, "line 2")
}

func TestEscapedCellsComeBackAcrossBlocks(t *testing.T) {
	random := rand.New(rand.NewPCG(16, 1))
	pieces := []string{`"`, `\`, ",", "\n", "a", "n", "é"}
	for _, write := range []func(string) string{
		func(s string) string { return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(s) + `"` },
		strings.NewReplacer(`\`, `\\`, ",", `\,`, "\n", "\\\n").Replace,
	} {
		var content, want strings.Builder
		content.WriteString("n,s\n")
		for i := range 20_000 {
			cell := "x"
			for range random.IntN(8) {
				cell += pieces[random.IntN(len(pieces))]
			}
			fmt.Fprintf(&content, "%d,%s\n", i+1, write(cell))
			fmt.Fprintf(&want, "%d,\"%s\"\n", i+1, strings.ReplaceAll(cell, `"`, `""`))
		}
		if got := readLatest(content.String(), Options{}); got.rows+"\n" != want.String() {
			t.Errorf("the cells changed: %v, %s", got.err, got.notes)
		}
	}
}

func TestAFooterIsSkippedOnlyIfItCanBeNoRow(t *testing.T) {
	const table = "name,n\nAnn,1\n"
	for _, footer := range []string{"\nOpen deals\n\"Made by A. Person, today\"\n\n", "(1 row)\n", "\n(1 row affected)"} {
		readCSV(table+footer, Options{}).want(t, "name VARCHAR; n BIGINT", `"Ann",1`, "skipped as a footer")
	}
	long := table + strings.Repeat("Bo,2\n", 20_000)
	if got := readCSV(long+"\nThe end\n", Options{}); strings.Count(got.rows, "\n") != 20_000 {
		t.Errorf("a long file gave %v", got.err)
	}
	for name, tail := range map[string]string{
		"no gap":            "secret\n",
		"rows after it":     "\nsecret\nCy,3\n",
		"a number":          "\n17\n",
		"another delimiter": "\nsecret;3\n",
		"a quoted row":      "\n\"secret,3\"\n",
		"quoted lines":      "\n\"secret\nx\"\n",
		"several fields":    "\nsecret,3,4\n",
		"a long list":       "\n" + strings.Repeat("secret\n", longestFooter+1),
	} {
		t.Run(name, func(t *testing.T) { readCSV(long+tail, Options{}).wantError(t, "more or fewer fields", "line") })
	}
	readLatest("Deals\n\nname;n\nAnn;1\n\nMade by A, today\nThe end\nBye\n", Options{}).
		want(t, "name VARCHAR; n BIGINT", `"Ann",1`, "skipped as a footer")
	// Release 1 read this as one column.
	readCSV("s\na\tb\nc\td\n\ne\nf\n", Options{}).want(t, "s VARCHAR", "\"a\tb\"\n\"c\td\"\n\"e\"\n\"f\"", "")
	readCSV(table+",\nThe end,\n", Options{}).
		want(t, "name VARCHAR; n BIGINT", "\"Ann\",1\n\"The end\",", "line 4 on looks like a footer")
	readLatest("id,name\n1,Ann\n,Total\n", Options{}).want(t, "id BIGINT; name VARCHAR", "1,\"Ann\"\n,\"Total\"", "looks like a total")
}

func TestNamesThatLookLikeData(t *testing.T) {
	for content, schema := range map[string]string{
		"land,2023,2024\nA,1,2\n":                      "land VARCHAR; 2023 BIGINT; 2024 BIGINT",
		"land,2020,2010,2005\nA,1,2,3\n":               "land VARCHAR; 2020 BIGINT; 2010 BIGINT; 2005 BIGINT",
		"Source,WDI\n\nland,code,2023,2024\nA,a,1,2\n": "land VARCHAR; code VARCHAR; 2023 BIGINT; 2024 BIGINT",
		"n,Guest\n1,Full\n2,Guest\n":                   "n BIGINT; Guest VARCHAR",
	} {
		if got := readLatest(content, Options{}); got.schema != schema || !strings.Contains(got.notes, "looks like data") {
			t.Errorf("%q gave %s, %v, with the notes %q", content, got.schema, got.err, got.notes)
		}
	}
	for content, advice := range map[string]string{
		"secret,1963,1964\nBo,1970,1999\n":    "set header = false",
		"secret,EU\nBo,EU\n":                  "set header = false",
		"secret,?,EU\nBo,1,EU\n":              "set header = true",
		"secret,n,EU,a\nBo,1,EU,a\n":          "set header = true",
		"secret,2023,2024\n":                  "set header = false",
		"secret,2023,2024\nA,,\n":             "set header = false",
		"secret,EU,unknown\nBo,EU,3\n":        "set header = true",
		"secret,2023-03-01\nA,1\n":            "set header = true",
		"secret,2024\nA,1\n":                  "set header = true",
		"secret,2000,2050\nA,1,2\n":           "set header = true",
		"secret,2001,2003,2002\nA,1,2,3\n":    "set header = true",
		"2023,2024\n1,2\n":                    "set header = true",
		"secret,12.50,2023,2024\nA,1,2,3\n":   "set header = true",
		"C001,secret,2023,2024\nC002,b,2,3\n": "set header = true",
	} {
		t.Run(content, func(t *testing.T) { readLatest(content, Options{}).wantError(t, advice, "line 1, column") })
	}
	readLatest("name,,\nsecret,flu,Rome\nBo,cold,Oslo\n", Options{}).wantError(t, "no clear row of column names", "line 2")
}

func readDocument(content string, o Options) result {
	return readAs(Version2, o, fileOf("orders.json", content))
}

func TestJSONThatWrapsItsRows(t *testing.T) {
	const list = `[{"n":1}, {"n":NaN}]`
	for _, form := range []string{
		`{"anything":%s}`,
		"{\n \"count\": 2, \"next\": null,\n \"items\": %s, \"links\": [{\"a\":1}]\n}\n",
		`{"title":"x","data":%s,"errors":[]}`,
		`{"title":"x","T":%s}`,
		`{"success":true,"result":{"records":%s,"fields":["n"]}}`,
		`{"a.b":%s}`,
	} {
		readDocument(fmt.Sprintf(form, list), Options{}).want(t, "n DOUBLE", "1\nnan", "its rows are taken from the list")
	}
	wrapped := `{"data":` + list + `}`
	for name, got := range map[string]result{
		"a row with an id":   readDocument(`{"id":1,"data":`+list+`}`, Options{}),
		"a row with items":   readDocument(`{"buyer":"A","items":`+list+`}`, Options{}),
		"a row, deeper down": readDocument(`{"buyer":"A","basket":{"data":`+list+`}}`, Options{}),
		"two lists":          readDocument(`{"rows":`+list+`,"data":`+list+`}`, Options{}),
		"a list of the past": readDocument(`{"sales":`+list+`,"previous_sales":`+list+`}`, Options{}),
		"a list for a year":  readDocument(`{"data":`+list+`,"2024":`+list+`}`, Options{Header: new(true)}),
		"two rows":           readDocument(wrapped+wrapped, Options{}),
		"a setting":          readDocument(wrapped, Options{RowsIn: "."}),
		"JSON Lines":         readAs(Version2, Options{}, fileOf("t.jsonl", wrapped)),
		"version 1":          readAs(Version1, Options{}, fileOf("t.json", wrapped)),
	} {
		if !strings.HasSuffix(got.schema, " JSON") {
			t.Errorf("%s gave %s, %v", name, got.schema, got.err)
		}
	}
	readFiles(Options{RowsIn: "b.c"}, fileOf("t.json", `{"id":1,"b":{"c":`+list+`}}`)).want(t, "n DOUBLE", "1\nnan", "")
	readDocument(wrapped, Options{RowsIn: "rows"}).wantError(t, "correct rows_in", "")
	readDocument(wrapped+wrapped, Options{RowsIn: "data"}).wantError(t, "goes on after", "line 1")
	readDocument("{\"data\":[\n{\"n\":secret}]}", Options{}).wantError(t, "no valid JSON object", "line 2")
	readDocument(`{"data":[{"n":"secret"}`, Options{}).wantError(t, "not valid JSON", "line 1")
	readDocument(`{"data":[{"secret@example.com":1}]}`, Options{}).wantError(t, "key that looks like data", "line 1")

	page := fileOf("t/1.json", wrapped)
	readAs(Version2, Options{}, page, fileOf("t/2.json", `{"data":[]}`)).want(t, "n DOUBLE", "1\nnan", "")
	readAs(Version2, Options{}, page, fileOf("t/2.json", `{"count":0,"users":[]}`)).want(t, "n DOUBLE", "1\nnan", "")
	readAs(Version2, Options{}, page, fileOf("t/2.json", wrapped+wrapped)).wantError(t, "only some seem to wrap", "")
}

func TestWrappedRowsMayOutgrowOneRow(t *testing.T) {
	row := `{"s":"` + strings.Repeat("x", 1<<20) + `"}`
	got := readDocument(`{"data":[`+strings.Repeat(row+",", 17)+row+`]}`, Options{})
	if got.schema != "s VARCHAR" || strings.Count(got.rows, "\n") != 17 {
		t.Errorf("got %s, %v", got.schema, got.err)
	}
}

func TestJSONWhoseKeysAreData(t *testing.T) {
	const codes = `{"0100":"Farms", "1002":null}`
	readDocument(codes, Options{}).want(t, "key VARCHAR; value VARCHAR", "\"0100\",\"Farms\"\n\"1002\",", "key and value")
	readDocument(codes, Options{Header: new(true)}).want(t, "0100 VARCHAR; 1002 VARCHAR", `"Farms",`, "")
	readDocument(`{"CUST-1001":1}`, Options{}).want(t, "key VARCHAR; value BIGINT", `"CUST-1001",1`, "key and value")
	readDocument(`{"Al":1,"Bo":2,"Cy":3}`, Options{}).want(t, "Al BIGINT; Bo BIGINT; Cy BIGINT", "1,2,3", "agents see its keys")
	readDocument(`{"1":secret}`, Options{}).wantError(t, "not valid JSON", "line 1")
}
