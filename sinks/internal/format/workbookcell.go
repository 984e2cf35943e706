package format

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/postern-sdk/postern/gateway/table"
)

// A cell is one value of a sheet.
type cell struct {
	kind  cellKind
	style style
	value string
}

type cellKind int

const (
	emptyCell cellKind = iota
	numberCell
	booleanCell
	textCell
)

// A style is a place in the style sheet's list. The inbox's reader knows these places too.
type style byte

const (
	plainStyle style = iota
	headerStyle
	dateStyle
	timestampStyle
	clockStyle
	// quotedStyle keeps text from becoming a formula when someone edits its cell.
	quotedStyle
	// integerStyle keeps a long number from being shown with an exponent.
	integerStyle
	twoDecimalsStyle
)

const styleSheet = `<styleSheet` + sheetNamespace + `><numFmts count="3">` +
	`<numFmt numFmtId="164" formatCode="yyyy\-mm\-dd"/><numFmt numFmtId="165" formatCode="yyyy\-mm\-dd\ hh:mm:ss"/>` +
	`<numFmt numFmtId="166" formatCode="hh:mm:ss"/></numFmts>` +
	`<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font></fonts>` +
	`<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>` +
	`<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>` +
	`<cellStyleXfs count="1"><xf/></cellStyleXfs><cellXfs count="8">` +
	`<xf numFmtId="0"/><xf numFmtId="0" fontId="1" applyFont="1" quotePrefix="1"/>` +
	`<xf numFmtId="164" applyNumberFormat="1"/><xf numFmtId="165" applyNumberFormat="1"/><xf numFmtId="166" applyNumberFormat="1"/>` +
	`<xf numFmtId="0" quotePrefix="1"/><xf numFmtId="1" applyNumberFormat="1"/><xf numFmtId="2" applyNumberFormat="1"/>` +
	`</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`

// cellAt gives a value the type that Excel has for it. What Excel would change is written as text:
// a number past 15 digits, NaN, the infinities, and a date outside its calendar.
func cellAt(v *table.Vector, row int) cell {
	if v.IsNull(row) {
		return cell{}
	}
	switch v.Kind {
	case table.Bool:
		return cell{kind: booleanCell, value: strconv.FormatInt(v.Ints[row], 10)}
	case table.Int:
		return exactNumber(strconv.FormatInt(v.Ints[row], 10))
	case table.Float:
		digits := string(v.AppendJSON(nil, row))
		if math.IsNaN(v.Floats[row]) || math.IsInf(v.Floats[row], 0) {
			return text(strings.Trim(digits, `"`))
		}
		return cell{kind: numberCell, value: digits}
	case table.Decimal:
		c := exactNumber(v.Texts[row])
		if c.kind == numberCell && strings.HasSuffix(v.Type, ",2)") {
			c.style = twoDecimalsStyle
		}
		return c
	case table.Temporal:
		return moment(v.Texts[row])
	}
	if v.Type == mixedType {
		return mixed(v.Texts[row])
	}
	return text(v.Texts[row])
}

func text(value string) cell {
	if start := strings.TrimLeft(value, " \t\r\n"); start != "" && strings.ContainsRune("=+-@'", rune(start[0])) {
		return cell{kind: textCell, style: quotedStyle, value: value}
	}
	return cell{kind: textCell, value: value}
}

func exactNumber(digits string) cell {
	const excelDigits, shownInFull = 15, 11
	whole, fraction, _ := strings.Cut(digits, ".")
	if len(digits) > excelDigits && len(strings.TrimLeft(whole+strings.TrimRight(fraction, "0"), "-0")) > excelDigits {
		return text(digits)
	}
	if fraction == "" && len(whole) > shownInFull {
		return cell{kind: numberCell, style: integerStyle, value: digits}
	}
	return cell{kind: numberCell, value: digits}
}

// Excel counts days from its day zero. It takes 1900 for a leap year, so earlier dates would be off by one.
var (
	dayZero  = time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
	firstDay = time.Date(1900, time.March, 1, 0, 0, 0, 0, time.UTC)
)

func moment(value string) cell {
	days := func(style style, seconds float64) cell {
		return cell{kind: numberCell, style: style, value: strconv.FormatFloat(seconds/86400, 'f', -1, 64)}
	}
	if t, ok := parseMoment(value); ok && !t.Before(firstDay) && t.Year() <= 9999 {
		seconds := float64(t.Unix()-dayZero.Unix()) + float64(t.Nanosecond())/1e9
		if len(value) == len(time.DateOnly) {
			return days(dateStyle, seconds)
		}
		return days(timestampStyle, seconds)
	}
	if clock, ok := parseClock(value); ok && clock < 24*time.Hour {
		return days(clockStyle, clock.Seconds())
	}
	return text(value)
}

// mixed reads a cell of a column whose values are of several types.
func mixed(encoded string) cell {
	switch shapeOf(encoded) {
	case booleanShape:
		return cell{kind: booleanCell, value: map[string]string{"false": "0", "true": "1"}[encoded]}
	case integerShape, wideIntegerShape:
		return exactNumber(encoded)
	case floatShape:
		if json.Valid([]byte(encoded)) {
			return cell{kind: numberCell, value: encoded}
		}
	case dateShape, timestampShape, instantShape:
		return moment(unquoted(encoded))
	}
	return text(unquoted(encoded))
}

const maxCellUnits = 32767

func (c cell) appendXML(line []byte, letters, row string) ([]byte, error) {
	if c.kind == emptyCell {
		return line, nil
	}
	line = append(append(append(line, `<c r="`...), letters...), row...)
	if c.style != plainStyle {
		line = append(append(line, `" s="`...), '0'+byte(c.style))
	}
	switch c.kind {
	case booleanCell:
		line = append(line, `" t="b`...)
	case textCell:
		if len(c.value) > maxCellUnits && len(utf16.Encode([]rune(c.value))) > maxCellUnits {
			return nil, errCellTooLong
		}
		line = append(line, `" t="inlineStr"><is><t xml:space="preserve">`...)
		return append(appendEscaped(line, c.value), "</t></is></c>"...), nil
	}
	return append(append(append(line, `"><v>`...), c.value...), "</v></c>"...), nil
}

// appendEscaped writes what XML cannot hold as Excel does, as in _x0007_, and so escapes such text too.
func appendEscaped(line []byte, value string) []byte {
	for i, r := range value {
		switch {
		case r == '<':
			line = append(line, "&lt;"...)
		case r == '>':
			line = append(line, "&gt;"...)
		case r == '&':
			line = append(line, "&amp;"...)
		case r == '\r':
			line = append(line, "&#13;"...)
		case r < ' ' && r != '\n' && r != '\t', r == 0xfffe, r == 0xffff, r == '_' && looksEscaped(value[i:]):
			line = fmt.Appendf(line, "_x%04X_", r)
		default:
			line = utf8.AppendRune(line, r)
		}
	}
	return line
}

// looksEscaped ignores the closing underscore, which the escape of a later character could supply.
func looksEscaped(text string) bool {
	return len(text) > len("_x0000") && text[1] == 'x' && strings.Trim(text[2:6], "0123456789abcdefABCDEF") == ""
}
