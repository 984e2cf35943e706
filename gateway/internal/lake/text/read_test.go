package text

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/simplifiedchinese"

	"github.com/postern-sdk/postern/gateway/internal/fault"
)

// A result is what the three steps make of some files.
type result struct {
	schema, rows, notes, hints string
	err                        *fault.Error
}

func fileOf(name, content string) File {
	f := File{Name: name, Open: func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(content)), nil }}
	if strings.HasSuffix(name, ".jsonl") {
		f.Format = JSONLines
	} else if strings.HasSuffix(name, ".json") {
		f.Format = JSONDocument
	}
	return f
}

func readFiles(o Options, files ...File) result { return readAs(Version1, o, files...) }

func readAs(version Version, o Options, files ...File) (res result) {
	err := func() error {
		r, err := NewReader("t", files[0].Name, o, version)
		if err != nil {
			return err
		}
		var all Profile
		for _, f := range files {
			var one Profile
			if err := r.Survey(&one, f); err != nil {
				return err
			}
			all.Merge(&one)
		}
		columns, notes, err := r.Plan(&all)
		if err != nil {
			return err
		}
		var schema []string
		for _, c := range columns {
			schema = append(schema, fmt.Sprintf("%s %s", c.Name, c.Type))
			res.hints += c.Unit + c.Mostly
		}
		var out strings.Builder
		stager := r.Stage(&out, columns)
		for _, f := range files {
			if err := stager.Add(f); err != nil {
				return err
			}
		}
		res.schema, res.notes = strings.Join(schema, "; "), strings.Join(notes, "\n")
		res.rows = strings.TrimSuffix(strings.TrimPrefix(strings.ReplaceAll(out.String(), "\n0,", "\n"), "0,"), "\n")
		return nil
	}()
	if err != nil && !errors.As(err, &res.err) {
		panic(err)
	}
	return res
}

func readCSV(content string, o Options) result { return readFiles(o, fileOf("t.csv", content)) }

func (r result) want(t *testing.T, schema, rows, note string) {
	t.Helper()
	if r.err != nil {
		t.Fatalf("%v (%s)", r.err, r.err.Detail)
	}
	if r.schema != schema || r.rows != rows || !strings.Contains(r.notes, note) {
		t.Errorf("got  %s\n%s\n%s\nwant %s\n%s\n%s", r.schema, r.rows, r.notes, schema, rows, note)
	}
}

func (r result) wantError(t *testing.T, cause, detail string) {
	t.Helper()
	if r.err == nil {
		t.Fatalf("got %s\n%s\nwant an error with %q", r.schema, r.rows, cause)
	}
	if !strings.Contains(r.err.Cause, cause) || !strings.Contains(r.err.Detail, detail) || strings.Contains(r.err.Error()+r.err.Detail, "secret") {
		t.Errorf("got %q (%s), want %q (%s) and no cell", r.err, r.err.Detail, cause, detail)
	}
}

func encode(t *testing.T, enc encoding.Encoding, s string) string {
	t.Helper()
	out, err := enc.NewEncoder().String(s)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

const (
	clean       = "id,name,amount,day\n1,Zoë Groß,1234.50,2026-03-14\n2,Bob,-77.00,2026-12-01\n"
	cleanSchema = "id BIGINT; name VARCHAR; amount DECIMAL(18,2); day DATE"
	cleanRows   = "1,\"Zoë Groß\",1234.5,2026-03-14\n2,\"Bob\",-77,2026-12-01"
)

func TestSavedFormsGiveTheCleanTable(t *testing.T) {
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	for name, c := range map[string]struct{ content, note string }{
		"clean":               {clean, ""},
		"byte-order mark":     {utf8Mark + clean, ""},
		"UTF-16":              {encode(t, utf16LE, utf8Mark+clean), ""},
		"UTF-16 big-endian":   {encode(t, utf16BE, utf8Mark+clean), ""},
		"UTF-16 unmarked":     {encode(t, utf16LE, clean), ""},
		"UTF-32":              {encode(t, marks[0].encoding, utf8Mark+clean), ""},
		"Windows-1252":        {encode(t, charmap.Windows1252, clean), "Windows-1252"},
		"CRLF":                {swap("\n", "\r\n"), ""},
		"CR":                  {swap("\n", "\r"), ""},
		"no last line end":    {strings.TrimSpace(clean), ""},
		"tabs":                {swap(",", "\t"), ""},
		"pipes":               {swap(",", "|"), ""},
		"decimal commas":      {swap(",", ";", ".", ","), ""},
		"thousands points":    {swap(",", ";", "1234.", "1.234,", ".", ","), ""},
		"thousands spaces":    {swap(",", ";", "1234.", "1\u00a0234,", ".", ","), ""},
		"thousands commas":    {swap("1234.50", `"1,234.50"`), ""},
		"brackets":            {swap("-77.00", "(77.00)"), ""},
		"typographic minus":   {swap("-77", "−77"), ""},
		"exponent":            {swap("1234.50", "1.2345E+03"), ""},
		"day first":           {swap("2026-03-14", "14.03.2026", "2026-12-01", "01.12.2026"), ""},
		"month first":         {swap("2026-03-14", "3/14/2026", "2026-12-01", "12/1/2026"), ""},
		"month names":         {swap("2026-03-14", "14 Mar 2026", "2026-12-01", `"December 1, 2026"`), ""},
		"separator line":      {"sep=;\n" + swap(",", ";"), ""},
		"title":               {"Sales report\n\n" + clean, "above line 3"},
		"title, padded":       {"Sales report,,,\n,,,\n" + clean, "above line 3"},
		"title with commas":   {"Sales, by day\nExported,2026-01-01\n" + clean, "above line 3"},
		"title with gaps":     {"Sales report,,,\nRegion: EU,North,,Page 1\n,,,\n" + clean, "above line 4"},
		"blank lines":         {"\n" + swap("\n", "\n \n"), ""},
		"rows of delimiters":  {clean + ",,,\n,,,\n", "blank rows skipped: 2"},
		"spaces round names":  {swap("id,name,", " id , name\u00a0,"), ""},
		"space after commas":  {swap(",", ", "), ""},
		"all quoted":          {`"` + strings.TrimSuffix(swap(",", `","`, "\n", "\"\n\""), `"`), ""},
		"trailing delimiter":  {swap("\n", ",\n"), ""},
		"trailing, rows only": {swap("14\n", "14,\n", "01\n", "01,\n"), ""},
		"two files joined":    {swap("\n2,", "\n"+utf8Mark+"id,name,amount,day\n2,"), "repeats of the header skipped: 1"},
	} {
		t.Run(name, func(t *testing.T) { readCSV(c.content, Options{}).want(t, cleanSchema, cleanRows, c.note) })
	}
}

func TestQuotesAndSpacesInCellsSurvive(t *testing.T) {
	readCSV("n,s\n1,\"a,\"\"b\"\"\r\nc\"\n2, x \n3,5\" nail\n4,\"Weird Al\" Y\n", Options{}).
		want(t, "n BIGINT; s VARCHAR", "1,\"a,\"\"b\"\"\r\nc\"\n2,\" x \"\n3,\"5\"\" nail\"\n4,\"\"\"Weird Al\"\" Y\"", "")
	readCSV("n,tags\n1,a;b;c\n2,d;e;f\n3,g;h;i\n", Options{}).want(t, "n BIGINT; tags VARCHAR", "1,\"a;b;c\"\n2,\"d;e;f\"\n3,\"g;h;i\"", "")
}

func TestDoubtfulRowsGetANote(t *testing.T) {
	readCSV("a,n\nx,1\nTotal,1\n", Options{}).want(t, "a VARCHAR; n BIGINT", "\"x\",1\n\"Total\",1", "line 3 looks like a total")
	readCSV("n\ts\n1\t\"a\n2\tb\"\n", Options{}).want(t, "n BIGINT; s VARCHAR", "1,\"a\n2\tb\"", "stray quote")
}

func TestBrokenTextIsRefusedWithoutQuotingIt(t *testing.T) {
	long := "n,s\n" + strings.Repeat("1,a\n", 20_000)
	for name, c := range map[string]struct{ content, cause, detail string }{
		"empty":              {"", "is empty", ""},
		"long row":           {long + "2,secret,x\n", "more or fewer fields", "line 20002"},
		"short row":          {clean + "3,secret\n", "more or fewer fields", "line 4"},
		"shifted into empty": {"n,s,t\n1,a,\n2,b,\n3,c,\n4,Smith, secret,\n", "more or fewer fields", "line 5"},
		"all rows wider":     {"n,s\n1,secret,x\n2,b,y\n", "more or fewer fields", "line 2"},
		"all rows narrower":  {"n,s,t\nsecret\nb\n", "more or fewer fields", "line 2"},
		"open quote":         {clean + "3,\"secret,1,2026-01-01\n4,x,1,2026-01-01\n", "quote", "line 4"},
		"quote closed lower": {clean + "3,\"secret,1,2026-01-01\n4,5\" x,1,2026-01-01\n", "quote", "line 4"},
		"endless row":        {"n,s\n1,\"" + strings.Repeat("secret", 3<<20) + "\"\n", "16 MiB", "line 2"},
		"too wide":           {strings.Repeat("a,", MaxColumns) + "a\n", "more columns", ""},
		"a workbook":         {"PK\x03\x04secret", "is not text", ""},
		"two encodings":      {clean + "3,secr\xe9t,1,2026-01-01\n", "encoding under [tables.t]", "line 4"},
		"a Cyrillic page":    {encode(t, charmap.Windows1251, "n,s\n1,Привет\n"), "encoding under [tables.t]", "line 2"},
		"an East Asian page": {encode(t, simplifiedchinese.GBK, "n,s\n1,北京大学\n"), "encoding under [tables.t]", "line 2"},
		"undefined in 1252":  {"n,s\n1,a\x81\n", "encoding under [tables.t]", "line 2"},
	} {
		t.Run(name, func(t *testing.T) { readCSV(c.content, Options{}).wantError(t, c.cause, c.detail) })
	}
}

func TestEncodingIsJudgedOnTheWholeFile(t *testing.T) {
	got := readCSV("n,s\n"+strings.Repeat("1,a\n", 40_000)+"2,caf\xe9\n", Options{})
	if !strings.HasSuffix(got.rows, `2,"café"`) {
		t.Errorf("the last row is wrong; notes: %s, error: %v", got.notes, got.err)
	}
}

func TestDataNeverBecomesColumnNamesUnnoticed(t *testing.T) {
	for name, content := range map[string]string{
		"a number":          "1,secret\n2,Bob\n",
		"one row":           "secret,12.50\n",
		"an address":        "secret,a@example.com\nBob,b@example.com\n",
		"an SSN":            "secret,123-45-6789\nBob,987-65-4321\n",
		"a date":            "secret,4 Mar 2026\nBob,x\n",
		"a code":            "C001,secret\nC002,Bob\n",
		"a series":          "user1,secret\nuser2,Bob\n",
		"a repeated value":  "secret,EU\nBob,US\nEve,EU\n",
		"a missing number":  "secret,N/A\nBob,3\n",
		"under a title":     "Customers\n\nsecret,30\nBob,41\n",
		"a full title":      "Account,secret\n\nDate,Amount\n2025-01-01,1.50\n2025-01-02,2.50\n",
		"commas in a list":  "name\nsecret, John\nDoe, Jane\n",
		"a sparse data row": "secret,,,\nAnn,1,2,3\nBob,4,5,6\n",
	} {
		t.Run(name, func(t *testing.T) { readCSV(content, Options{}).wantError(t, "header", "line") })
	}
	readCSV("Ann,Paris\nBob,Rome\n", Options{}).want(t, "Ann VARCHAR; Paris VARCHAR", `"Bob","Rome"`, "nothing tells it from data")
	readFiles(Options{}, fileOf("t/a.csv", "name,city\nAnn,Paris\n"), fileOf("t/b.csv", "secret,Rome\nEve,Oslo\n")).wantError(t, "shares no column name", "")
	readFiles(Options{}, fileOf("t.jsonl", `{"secret@example.com": 1}`)).wantError(t, "header = true", "line 1")
}

func TestUnusualHeadersAreStillFound(t *testing.T) {
	readCSV("n,q1\n1,a5\n", Options{}).want(t, "n BIGINT; q1 VARCHAR", `1,"a5"`, "")
	readCSV("Customer list\n\nemail\na@example.com\n", Options{}).want(t, "email VARCHAR", `"a@example.com"`, "above line 3")
}

func TestColumnsGetNamesOfTheirOwn(t *testing.T) {
	readCSV(",a,A,a_2,\"x\r\ny\",column1\n0,1,2,3,4,5\n", Options{}).
		want(t, "column1_2 BIGINT; a BIGINT; A_3 BIGINT; a_2 BIGINT; x y BIGINT; column1 BIGINT", "0,1,2,3,4,5", "repeats an earlier name")
}

func TestOptionsSettleWhatIsOpen(t *testing.T) {
	readCSV("1,Ann\n", Options{Header: new(false)}).want(t, "column1 BIGINT; column2 VARCHAR", `1,"Ann"`, "")
	readCSV("Title\n\nland,2025\nFR,3\n", Options{Header: new(true)}).want(t, "land VARCHAR; 2025 BIGINT", `"FR",3`, "")
	readCSV("a \"title,b\nx,y\nn,m\n1,2\n", Options{SkipRows: 2}).want(t, "n BIGINT; m BIGINT", "1,2", "")
	readCSV("a:b\n1:2\n", Options{Delimiter: ":"}).want(t, "a BIGINT; b BIGINT", "1,2", "")
	readCSV(encode(t, charmap.Windows1251, "n,s\n1,Привет\n"), Options{Encoding: "cp1251"}).want(t, "n BIGINT; s VARCHAR", `1,"Привет"`, "")
	readCSV("n,s\n1,secret\x81\n", Options{Encoding: "cp932"}).wantError(t, "not in the encoding", "line 2")
	readCSV("n,s\n1,secr\xe9t\n", Options{Encoding: "utf-8"}).wantError(t, "not UTF-8", "line 2")
	readCSV("n\n1\n", Options{Types: map[string]string{"m": "date"}}).want(t, "n BIGINT", "1", `no column "m"`)
	for key, o := range map[string]Options{
		"encoding": {Encoding: "klingon"}, "delimiter": {Delimiter: "::"}, "decimal": {Decimal: "x"}, "skip_rows": {SkipRows: -1},
		"date_format": {DateFormat: "%d/%m"}, "types": {Types: map[string]string{"id": "DECIMAL(9,2)'}); DROP"}},
	} {
		readCSV(clean, o).wantError(t, key+" under [tables.t] in postern.toml", "")
	}
}

func TestJSONLines(t *testing.T) {
	const schema = "id BIGINT; zip VARCHAR; amount DECIMAL(18,2); tags JSON; ok BOOLEAN; day DATE"
	const rows = "4111111111111111,\"12\",12.5,\"[\"\"a }\"\",{\"\"k\"\":1}]\",,\n2,\"\",,,true,2026-01-02"
	a, b := `{"id": 4111111111111111, "zip": "1\u0032", "amount": 12.50, "tags": ["a }", {"k": 1}]}`, `{"ok":true,"ID":2,"zip":"","amount":null,"day":"2026-01-02"}`
	for _, content := range []string{a + "\n" + b, utf8Mark + a + "\r\n\r\n" + b + "\r\n", "[\n" + a + ",\n" + b + "\n]\n", encode(t, utf16LE, utf8Mark+a+"\n"+b)} {
		readFiles(Options{}, fileOf("t.jsonl", content)).want(t, schema, rows, "")
	}
	readFiles(Options{}, fileOf("t.jsonl", `{"x":NaN,"s":"NaN","v":1}{"x":1e3,"v":"a"}`)).want(t, "x DOUBLE; s VARCHAR; v VARCHAR", "nan,\"NaN\",\"1\"\n1000,,\"a\"", "")
	for _, bad := range []string{`{"a":"secret`, `{"a":secret}`, `"secret"`, `[{"a":1}`, `{"a":1NaN}`, `{"a":1,}`} {
		readFiles(Options{}, fileOf("t.jsonl", "{\"a\":1}\n"+bad)).wantError(t, "not valid JSON Lines", "line 2")
	}
	readFiles(Options{}, fileOf("t.jsonl", `{"a":1,"A":"secret"}`)).wantError(t, "one key twice", "line 1")
}

func TestFilesOfOneTableShareTypes(t *testing.T) {
	a, b := fileOf("t/y=1/a.csv", "n,s\n1,x\n"), fileOf("t/y=2/b.csv", "Y,N,extra\n7,2.5,z\n")
	a.Partition, b.Partition = []Field{{"y", "1"}, {"zone", "EU"}}, []Field{{"y", "2"}, {"zone", ""}}
	readFiles(Options{}, a, fileOf("t/empty.csv", ""), b).
		want(t, "y BIGINT; n DECIMAL(18,1); s VARCHAR; extra VARCHAR; zone VARCHAR", "1,1,\"x\",,\"EU\"\n7,2.5,,\"z\",", `"t/empty.csv": holds no rows`)
}
