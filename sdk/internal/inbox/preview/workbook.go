package preview

import (
	"archive/zip"
	"bufio"
	"bytes"
	"html"
	"io"
	"math"
	"regexp"
	"strconv"
	"time"
)

// readWorkbook reads a workbook that Postern wrote, and knows only that layout.
func readWorkbook(file io.ReaderAt, size int64) *Table {
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return nil
	}
	sheet, err := archive.Open("xl/worksheets/sheet1.xml")
	if err != nil {
		return nil
	}
	defer sheet.Close()
	rows := bufio.NewScanner(sheet)
	rows.Buffer(make([]byte, 1<<20), 64<<20)
	rows.Split(func(data []byte, _ bool) (int, []byte, error) {
		if end := bytes.Index(data, []byte("</row>")); end >= 0 {
			return end + len("</row>"), data[:end], nil
		}
		return 0, nil, nil
	})
	if !rows.Scan() {
		return nil
	}

	var header []string
	for _, name := range sheetCells(nil, rows.Bytes()) {
		header = append(header, string(name))
	}
	t := newTable(header)
	var cells [][]byte
	for rows.Scan() {
		if cells = sheetCells(cells[:0], rows.Bytes()); !t.addRow(cells) {
			break
		}
	}
	t.LacksRows = t.LacksRows || rows.Err() != nil
	return t
}

func sheetCells(cells [][]byte, row []byte) [][]byte {
	for {
		_, rest, found := bytes.Cut(row, []byte(`<c r="`))
		attributes, rest, _ := bytes.Cut(rest, []byte(">"))
		if !found || len(cells) > maxColumns {
			return cells
		}
		column := 0
		for i := 0; i < len(attributes) && i < 3 && attributes[i] >= 'A'; i++ {
			column = 26*column + int(attributes[i]-'A') + 1
		}
		for len(cells) < column-1 {
			cells = append(cells, nil)
		}
		isText := bytes.HasSuffix(attributes, []byte(`"inlineStr"`))
		_, rest, _ = bytes.Cut(bytes.TrimPrefix(rest, []byte("<is>")), []byte(">"))
		value, rest, _ := bytes.Cut(rest, []byte("<"))
		if row = rest; isText {
			cells = append(cells, unescaped(value))
		} else {
			cells = append(cells, shownValue(value, attributes))
		}
	}
}

var excelEscape = regexp.MustCompile(`_x[0-9A-F]{4}_`)

func unescaped(text []byte) []byte {
	if !bytes.ContainsAny(text, "&_") {
		return text
	}
	return excelEscape.ReplaceAllFunc([]byte(html.UnescapeString(string(text))), func(escape []byte) []byte {
		code, _ := strconv.ParseUint(string(escape[2:6]), 16, 16)
		return []byte(string(rune(code)))
	})
}

// layouts has the styles of dates and times, by their places in the workbook's list.
var layouts = map[string]string{` s="2"`: time.DateOnly, ` s="3"`: "2006-01-02 15:04:05.999", ` s="4"`: "15:04:05.999"}

func shownValue(value, attributes []byte) []byte {
	if bytes.HasSuffix(attributes, []byte(`t="b"`)) {
		return strconv.AppendBool(nil, string(value) == "1")
	}
	layout, isMoment := layouts[string(attributes[max(len(attributes)-len(` s="2"`), 0):])]
	if !isMoment {
		return value
	}
	const dayOf1970 = 25569
	days, _ := strconv.ParseFloat(string(value), 64)
	return time.UnixMilli(int64(math.Round((days-dayOf1970)*86400e3))).UTC().AppendFormat(nil, layout)
}
