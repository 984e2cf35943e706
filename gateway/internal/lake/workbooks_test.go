package lake

import (
	"archive/zip"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

// A sheet is its name and its rows of XML.
type sheet struct{ name, rows string }

// The styles that workbookOf gives, by their numbers.
const testStyles = `<styleSheet><numFmts>
	<numFmt numFmtId="164" formatCode="[$-409]d\ mmm\ yyyy"/><numFmt numFmtId="165" formatCode="[h]:mm"/>
	<numFmt numFmtId="166" formatCode="#,##0\ [$€-407];[Red]0 &quot;days&quot;"/><numFmt numFmtId="167" formatCode="00000"/>
	<numFmt numFmtId="168" formatCode="[$JPY]\ 0"/><numFmt numFmtId="169" formatCode="000\-00"/>
	</numFmts><cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs><xf numFmtId="0"/>
	<xf numFmtId="164"/><xf numFmtId="165"/><xf numFmtId="166"/><xf numFmtId="167"/><xf numFmtId="20"/>
	<xf numFmtId="168"/><xf numFmtId="169"/>
	</cellXfs></styleSheet>`

// workbookOf writes a workbook by hand, so that it can hold what no library would write.
func workbookOf(shared string, sheets ...sheet) string {
	link := func(id, kind, target string) string {
		return fmt.Sprintf(`<Relationship Id=%q Type="http://x.example/%s" Target=%q/>`, id, kind, target)
	}
	parts := map[string]string{
		"_rels/.rels": link("w", "officeDocument", "xl/workbook.xml"), "xl/s.xml": "<sst>" + shared + "</sst>", "xl/y.xml": testStyles,
		"xl/_rels/workbook.xml.rels": link("s", "sharedStrings", "s.xml") + link("y", "styles", "/xl/y.xml"),
	}
	for i, s := range sheets {
		id := fmt.Sprint(i)
		parts["xl/workbook.xml"] += fmt.Sprintf(`<sheet name=%q r:id=%q/>`, s.name, id)
		parts["xl/_rels/workbook.xml.rels"] += link(id, "worksheet", id+".xml")
		parts["xl/"+id+".xml"] = "<worksheet><sheetData>" + s.rows + "</sheetData></worksheet>"
	}
	var out strings.Builder
	archive := zip.NewWriter(&out)
	for name, content := range parts {
		w, _ := archive.Create(name) // to memory
		_, _ = w.Write([]byte(content))
	}
	_ = archive.Close()
	return out.String()
}

func names(words ...string) string {
	row := "<row>"
	for _, word := range words {
		row += `<c t="inlineStr"><is><t>` + word + "</t></is></c>"
	}
	return row + "</row>"
}

func oneNumber(name string, n int) sheet {
	return sheet{name, names("n") + fmt.Sprintf("<row><c><v>%d</v></c></row>", n)}
}

func (f *fixture) wantNames(want string) {
	f.Helper()
	if got, err := f.Names(f.Context()); err != nil || strings.Join(got, " ") != want {
		f.Errorf("got the tables %q, %v; want %s", got, err, want)
	}
}

func (f *fixture) wantNotes(name string, wanted ...string) {
	f.Helper()
	notes := strings.Join(f.table(name).Notes, "\n")
	for _, want := range wanted {
		if !strings.Contains(notes, want) {
			f.Errorf("%s has the notes %q, and none with %q", name, notes, want)
		}
	}
}

func TestAWorkbookFromALibrary(t *testing.T) {
	for _, from1904 := range []bool{false, true} {
		f, book := newFixture(t), excelize.NewFile()
		f.check(book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
		rounded, err := book.NewStyle(&excelize.Style{NumFmt: 3})
		f.check(err)
		day := time.Date(2026, 3, 4, 0, 0, 0, 0, time.UTC)
		for _, name := range []string{"Q1 (draft)", "Pay", "Blank"} {
			_, err = book.NewSheet(name)
			f.check(err)
		}
		f.check(errors.Join(
			book.SetCellValue("Q1 (draft)", "B1", "Sales by day"),
			book.SetSheetRow("Q1 (draft)", "B3", &[]any{"day", "at", "amount", "paid", "zip", "n"}),
			book.SetSheetRow("Q1 (draft)", "B4", &[]any{day, day.Add(90 * time.Second), 1234.5678, true, "01234", 1}),
			book.SetSheetRow("Q1 (draft)", "B5", &[]any{day, day, 0.1, false, "Zoë", "N/A"}),
			book.SetCellStyle("Q1 (draft)", "D4", "D5", rounded),
			book.SetSheetCol("Pay", "A1", &[]any{"pay", 7}),
			book.SetSheetVisible("Pay", false),
			book.SaveAs(f.path("sales.xlsx"))))
		f.write("sales.csv", "n\n1\n")

		f.wantNames("sales sales_Pay sales_Q1_draft")
		f.want("SALES_q1_draft", "day DATE; at TIMESTAMP; amount DECIMAL(38,4); paid BOOLEAN; zip VARCHAR; n BIGINT",
			"2026-03-04|2026-03-04T00:00:00|0.1000|false|Zoë|∅; 2026-03-04|2026-03-04T00:01:30|1234.5678|true|01234|1")
		f.wantNotes("sales_Q1_draft", "above line 3")
		f.wantNotes("sales_Pay", "this sheet is hidden")
		f.want("sales", "n BIGINT", "1")
	}
}

func TestOddCells(t *testing.T) {
	f := newFixture(t)
	f.write("b.xlsx", workbookOf(`<si><r><t>a_x000D_</t></r><r><t>b</t></r><rPh><t>reading</t></rPh></si>`, sheet{"s",
		names("s", "n", "day", "took", "cost", "zip", "at") + `
		<row><c t="s"><v>0</v></c><c><v>0.10000000000000001</v></c><c s="1"><v>59</v></c><c s="2"><v>1.5</v></c>
			<c s="3"><v>5</v></c><c s="4"><v>1234</v></c><c s="5"><v>0.75</v></c></row>
		<row hidden="1"><c t="str"><f>A2</f><v>x</v></c><c t="e"><v>#DIV/0!</v></c><c s="1"><v>61</v></c></row>
		<row r="900000"><c r="B900000"><f>B2*2</f></c><c r="XFD900000"><v>1E-3</v></c></row>`}))
	f.want("b_s",
		"s VARCHAR; n DECIMAL(38,1); day DATE; took VARCHAR; cost BIGINT; zip VARCHAR; at VARCHAR; column16384 DECIMAL(38,3)",
		"a\rb|0.1|1900-02-28|36:00:00|5|01234|18:00:00|∅; x|∅|1900-03-01|∅|∅|∅|∅|∅; ∅|∅|∅|∅|∅|∅|∅|0.001")
	f.wantNotes("b_s", "an error are read as NULL (the first is in row 3, column 2)", "no stored value", "hidden and filtered rows")
	if unit := f.table("b_s").Hints["cost"].Unit; unit != "€" {
		t.Errorf("the unit is %q", unit)
	}
}

func TestWhatAFormatSaysOfANumber(t *testing.T) {
	f := newFixture(t)
	f.write("b.xlsx", workbookOf("", sheet{"s", names("mixed", "typed", "yen", "hours", "code") + `
		<row><c s="3"><v>5</v></c><c s="6"><v>5</v></c><c s="6"><v>5</v></c><c s="5"><v>1.25</v></c><c s="7"><v>12</v></c></row>
		<row><c s="6"><v>700</v></c><c t="str"><v>€7</v></c><c s="6"><v>7</v></c><c s="2"><v>-0.25</v></c></row>`}))
	f.config.Version = 2
	f.reopen()
	f.want("b_s", "mixed VARCHAR; typed VARCHAR; yen BIGINT; hours VARCHAR; code VARCHAR",
		"5 €|5 JPY|5|30:00:00|00012; 700 JPY|€7|7|-06:00:00|∅")
	if unit := f.table("b_s").Hints["yen"].Unit; unit != "JPY" {
		t.Errorf("the unit is %q", unit)
	}
}

func TestNumbersTypedAsTextInASheet(t *testing.T) {
	f := newFixture(t)
	f.write("b.xlsx", workbookOf("", sheet{"s", names("price", "n") + names("0,5", "1.200")}))
	f.want("b_s", "price DECIMAL(38,1); n BIGINT", "0.5|1200")
}

func TestASheetKeepsItsNameAndItsRows(t *testing.T) {
	f := newFixture(t)
	f.write("b.xlsx", workbookOf("", oneNumber("open", 1)))
	f.want("b_open", "n BIGINT", "1")
	f.write("b.xlsx", workbookOf("", oneNumber("closed", 22), oneNumber("open", 1)))
	f.want("b_open", "n BIGINT", "1")
	f.want("b_closed", "n BIGINT", "22")
	f.write("b.xlsx", workbookOf("", oneNumber("closed", 22)))
	for _, name := range []string{"b", "b_open"} {
		if _, err := f.Table(t.Context(), name); !errors.Is(err, ErrNotFound) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}

func TestTablesOfOneNameAreRefused(t *testing.T) {
	f := newFixture(t)
	f.write("a.xlsx", workbookOf("", oneNumber("x y", 1), oneNumber("X-Y", 2), oneNumber("b c", 3), oneNumber("csv", 4)))
	f.write("a_b.xlsx", workbookOf("", oneNumber("c", 5)))
	f.write("a_csv.csv", "n\n6\n")
	f.wantBroken("a_x_y", "a.xlsx", "two sheets")
	f.wantBroken("a_b_c", "a.xlsx", `a sheet of "a_b.xlsx"`)
	// Release 1 served the CSV file, so version 1 still does.
	f.want("a_csv", "n BIGINT", "6")
	f.wantNotes("a_csv", `the sheet "csv" of "a.xlsx" is not read`)
	f.config.Version = 2
	f.reopen()
	f.wantBroken("a_csv", "a_csv.csv", `a sheet of "a.xlsx"`)
}

func TestBadWorkbooksAreRefused(t *testing.T) {
	f := newFixture(t)
	one := func(shared, rows string) string { return workbookOf(shared, sheet{"s", names("a") + rows}) }
	const cell = "<c><v>1</v></c>"
	scattered := strings.Repeat("<row>"+cell+"</row>", 5000) + "<row>" + strings.Repeat(cell, 9000) + "</row>"
	mebibyte := strings.Repeat("secret, ", 1<<17)
	sheets := func(count int) (all []sheet) {
		for i := range count {
			all = append(all, oneNumber(fmt.Sprint("s", i), 1))
		}
		return all
	}
	const tooLarge, damaged = "unpacks to more than", "is a damaged"
	for name, c := range map[string]struct{ content, cause string }{
		"padded":    {workbookOf(strings.Repeat(strings.Repeat(" ", 1<<20)+"<x/>", 48), oneNumber("s", 1)), tooLarge},
		"token":     {one("", "<!--"+strings.Repeat(mebibyte, 3)+"-->"), tooLarge},
		"runs":      {one("<si>"+strings.Repeat("<t>"+mebibyte+"</t>", 17)+"</si>", ""), tooLarge},
		"wide":      {one("<si><t>"+mebibyte+"</t></si>", "<row>"+strings.Repeat(`<c t="s"><v>0</v></c>`, 17)+"</row>"), tooLarge},
		"repeated":  {one("<si><t>"+mebibyte+"</t></si>", strings.Repeat(`<row><c t="s"><v>0</v></c></row>`, 40)), tooLarge},
		"reread":    {workbookOf("<si><t>"+mebibyte+"</t></si>", sheets(300)...), tooLarge},
		"sheets":    {workbookOf("", sheets(1001)...), tooLarge},
		"scattered": {one("", scattered), tooLarge},
		"twice":     {one("", `<row><c r="A2"><v>1</v></c><c r="A2"><v>2</v></c></row>`), damaged},
		"backwards": {one("", `<row r="1"><c><v>1</v></c></row>`), damaged},
		"far":       {one("", `<row><c r="XFE2"><v>1</v></c></row>`), damaged},
		"unshared":  {one("", `<row><c t="s"><v>0</v></c></row>`), damaged},
		"word":      {one("", `<row><c><v>secret</v></c></row>`), damaged},
		"entity":    {one("", `<row><c><v>&secret;</v></c></row>`), damaged},
		"unclosed":  {one("", `<row><c><v>1</v></c>`), damaged},
		"headless":  {workbookOf("", sheet{"s", names("secret@example.com")}), "looks like data"},
		"blank":     {workbookOf("", sheet{"s", ""}), "no sheet that holds a value"},
		"locked":    {"\xd0\xcf\x11\xe0secret", "has a password"},
		"pointer":   {"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"},
	} {
		f.write(name+".xlsx", c.content)
		if detail := f.wantBroken(name+"_s", name+".xlsx", c.cause); strings.Contains(detail, "secret") {
			t.Errorf("%s: the detail quotes the file: %s", name, detail)
		}
	}
	f.write("folder/a.xlsx", workbookOf("", oneNumber("s", 1)))
	f.wantBroken("folder", "folder/a.xlsx", "move it to the top of the lake")
	f.write("locked.csv", "n\n1\n")
	f.want("locked", "n BIGINT", "1")
}

func TestAWorkbookInABucketIsFetchedOnceAndOnlyIfNeeded(t *testing.T) {
	f, server := newBucket(t)
	server.Put("lake/b.xlsx", []byte(workbookOf("", oneNumber("x", 1), oneNumber("y", 2))))
	server.Put("lake/c.csv", []byte("n\n3\n"))
	if f.want("c", "n BIGINT", "3"); server.Downloads.Load() != 1 {
		t.Error("another table waited for the workbook")
	}
	f.wantNames("b_x b_y c")
	f.want("b_x", "n BIGINT", "1")
	if f.want("b_y", "n BIGINT", "2"); server.Downloads.Load() != 2 {
		t.Errorf("%d downloads", server.Downloads.Load())
	}
}
