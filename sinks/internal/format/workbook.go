package format

import (
	"archive/zip"
	"bufio"
	"compress/flate"
	"fmt"
	"io"
	"strconv"
	"unicode/utf8"

	"github.com/postern-sdk/postern/gateway/table"
)

// A workbook is written here, and not by a library, for two reasons. It goes straight to its sink,
// with no temporary file of sealed data. And no code in this package can write a formula or a link.

const (
	maxSheetRows    = 1 << 20
	maxSheetColumns = 1 << 14
)

const (
	xmlStart        = `<?xml version="1.0" encoding="UTF-8" standalone="yes"?>` + "\n"
	schemas         = "http://schemas.openxmlformats.org/"
	sheetNamespace  = ` xmlns="` + schemas + `spreadsheetml/2006/main"`
	relationship    = schemas + "officeDocument/2006/relationships"
	relationshipsIn = `<Relationships xmlns="` + schemas + `package/2006/relationships">`
	mediaType       = "application/vnd.openxmlformats-"
)

// fixedParts are the files of a workbook besides its one sheet.
var fixedParts = [][2]string{
	{"[Content_Types].xml", `<Types xmlns="` + schemas + `package/2006/content-types">` +
		`<Default Extension="rels" ContentType="` + mediaType + `package.relationships+xml"/>` +
		`<Default Extension="xml" ContentType="application/xml"/>` +
		override("workbook", "sheet.main") + override("worksheets/sheet1", "worksheet") + override("styles", "styles") +
		`</Types>`},
	{"_rels/.rels", relationshipsIn + related(1, "officeDocument", "xl/workbook") + `</Relationships>`},
	{"xl/workbook.xml", `<workbook` + sheetNamespace + ` xmlns:r="` + relationship + `">` +
		`<bookViews><workbookView/></bookViews><sheets><sheet name="Sheet1" sheetId="1" r:id="rId1"/></sheets></workbook>`},
	{"xl/_rels/workbook.xml.rels", relationshipsIn +
		related(1, "worksheet", "worksheets/sheet1") + related(2, "styles", "styles") + `</Relationships>`},
	{"xl/styles.xml", styleSheet},
}

func override(part, kind string) string {
	return `<Override PartName="/xl/` + part + `.xml" ContentType="` + mediaType + `officedocument.spreadsheetml.` + kind + `+xml"/>`
}

func related(id int, kind, part string) string {
	return fmt.Sprintf(`<Relationship Id="rId%d" Type="%s/%s" Target="%s.xml"/>`, id, relationship, kind, part)
}

func writeWorkbook(w io.Writer, stream *table.Stream) error {
	if len(stream.Columns()) > maxSheetColumns {
		return errTooManyColumns
	}
	archive := zip.NewWriter(w)
	archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) {
		return flate.NewWriter(w, flate.BestSpeed)
	})
	for _, part := range fixedParts {
		file, err := archive.Create(part[0])
		if err == nil {
			_, err = io.WriteString(file, xmlStart+part[1])
		}
		if err != nil {
			return err
		}
	}
	file, err := archive.Create("xl/worksheets/sheet1.xml")
	if err != nil {
		return err
	}
	if err := writeSheet(file, stream); err != nil {
		return err
	}
	if err := archive.SetComment(Mark); err != nil {
		return err
	}
	return archive.Close()
}

// A sheet writes rows. Its buffer keeps the first error, which flushing returns.
type sheet struct {
	out     *bufio.Writer
	letters []string // of each column
	rows    int
	line    []byte
}

func writeSheet(w io.Writer, stream *table.Stream) error {
	s := &sheet{out: bufio.NewWriterSize(w, 64<<10)}
	for batch, err := range stream.Batches() {
		if err == nil && s.rows == 0 {
			err = s.begin(batch)
		}
		if err == nil {
			err = s.addRows(batch)
		}
		if err != nil {
			return err
		}
	}
	if s.rows == 0 {
		if err := s.begin(stream.Shape()); err != nil {
			return err
		}
	}
	_, _ = s.out.WriteString("</sheetData></worksheet>")
	return s.out.Flush()
}

// begin writes the header, which stays in view, and makes each column as wide as its first rows need.
func (s *sheet) begin(first *table.Table) error {
	_, _ = s.out.WriteString(xmlStart + `<worksheet` + sheetNamespace + `><sheetViews><sheetView workbookViewId="0">` +
		`<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>`)
	columns, widths := first.Vectors(), ""
	for i := range columns {
		s.letters = append(s.letters, columnLetters(i))
		widths += fmt.Sprintf(`<col min="%d" max="%[1]d" width="%d" customWidth="1"/>`, i+1, widthOf(&columns[i]))
	}
	if widths != "" {
		_, _ = s.out.WriteString("<cols>" + widths + "</cols>")
	}
	_, _ = s.out.WriteString("<sheetData>")
	return s.addRow(func(i int) cell { return cell{kind: textCell, style: headerStyle, value: columns[i].Name} })
}

func columnLetters(i int) string {
	letter := string(rune('A' + i%26))
	if i < 26 {
		return letter
	}
	return columnLetters(i/26-1) + letter
}

func widthOf(v *table.Vector) int {
	const narrowest, widest, sampled = 10, 60, 200
	width := utf8.RuneCountInString(v.Name)
	for row := range min(v.Len(), sampled) {
		width = max(width, utf8.RuneCount(v.AppendJSON(nil, row)))
	}
	return min(max(width+2, narrowest), widest)
}

func (s *sheet) addRows(batch *table.Table) error {
	if s.rows+batch.Len() > maxSheetRows {
		return errTooManyRows
	}
	columns := batch.Vectors()
	for row := range batch.Len() {
		if err := s.addRow(func(i int) cell { return cellAt(&columns[i], row) }); err != nil {
			return err
		}
	}
	return nil
}

func (s *sheet) addRow(cellOf func(column int) cell) (err error) {
	s.rows++
	number := strconv.Itoa(s.rows)
	s.line = append(append(append(s.line[:0], `<row r="`...), number...), `">`...)
	for i, letters := range s.letters {
		if s.line, err = cellOf(i).appendXML(s.line, letters, number); err != nil {
			return err
		}
	}
	s.line = append(s.line, "</row>"...)
	_, err = s.out.Write(s.line)
	return err
}
