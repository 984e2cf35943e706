package preview

import (
	"bytes"
	"regexp"
	"unicode/utf8"
)

// readDelimited reads CSV or its kin. Unlike package csv it keeps an empty line,
// which in a table of one column is a row, and it tells whether a field was in quotes.
func readDelimited(content []byte, delimiter byte, isCut bool) *Table {
	var t *Table
	var row [][]byte
	// A spreadsheet would read such a file in another encoding, or split it at another character.
	hasFormula := !utf8.Valid(content) || bytes.IndexByte(content, 0) >= 0 || namesDelimiter.Match(content[:min(len(content), 8)])
	for len(content) > 0 {
		field, rest, wasQuoted := cutField(content, delimiter)
		hasFormula = hasFormula || mayBeFormula(field, wasQuoted)
		if len(field) > 1 && field[0] == '\'' && mayBeFormula(field[1:], true) {
			field = field[1:] // the apostrophe is there for spreadsheets
		}
		if len(row) <= maxColumns {
			row = append(row, field)
		}
		if len(rest) > 1 && rest[0] == delimiter {
			content = rest[1:]
			continue
		}
		if content = rest[min(len(rest), 1):]; isCut && len(content) == 0 && t != nil {
			break // this row may be cut short
		}

		if t == nil {
			header := make([]string, len(row))
			for i, name := range row {
				header[i] = string(name)
			}
			t = newTable(header)
		} else if !t.addRow(row) {
			break
		}
		row = row[:0]
	}
	if t != nil {
		t.LacksRows = t.LacksRows || isCut
		t.MayHoldFormula = hasFormula || t.LacksRows
	}
	return t
}

// cutField returns the first field, and the content from its delimiter or the end of its line on.
func cutField(content []byte, delimiter byte) (field, rest []byte, wasQuoted bool) {
	end := 0
	if content[0] == '"' {
		for end = 1; end < len(content); end += 2 { // each turn passes a quote that is doubled
			next := bytes.IndexByte(content[end:], '"')
			if next < 0 {
				return content, nil, false
			}
			if end += next; end+1 == len(content) || content[end+1] != '"' {
				break
			}
		}
		end = min(end+1, len(content))
	}
	quotedEnd := end
	for end < len(content) && content[end] != delimiter && content[end] != '\n' {
		end++
	}
	field, rest = bytes.TrimSuffix(content[:end], []byte("\r")), content[end:]
	if quotedEnd < 2 || quotedEnd != len(field) {
		return field, rest, false
	}
	if field = field[1 : len(field)-1]; bytes.IndexByte(field, '"') >= 0 {
		field = bytes.ReplaceAll(field, []byte(`""`), []byte(`"`))
	}
	return field, rest, true
}

var (
	namesDelimiter = regexp.MustCompile(`(?i)^"?sep=`)
	formulaStart   = regexp.MustCompile(`^[\s"]*[=+\-@]`)
	// laterFormula allows for a spreadsheet that splits fields at other characters.
	laterFormula = regexp.MustCompile(`[,;\t\r\n][\s"]*[=+\-@]`)
)

func mayBeFormula(field []byte, wasQuoted bool) bool {
	if !wasQuoted && bytes.ContainsAny(field, ",;\t\r\n") && laterFormula.Match(field) {
		return true
	}
	if len(field) == 0 || field[0] > '@' || field[0] >= '0' && field[0] <= '9' {
		return false
	}
	_, isNumber := Number(string(field))
	return !isNumber && string(field) != "-Infinity" && formulaStart.Match(field)
}
