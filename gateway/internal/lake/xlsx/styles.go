package xlsx

import (
	"context"
	"encoding/xml"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A style is what a cell's number format says of its meaning. A workbook stores
// a date as a number of days, and only the format tells it from a quantity.
type style struct {
	shows  shows
	digits int    // to which a code such as 01234 is padded
	label  string // such as a currency or a unit
}

type shows int

const (
	aNumber shows = iota
	aDate
	aTimeOfDay
	aDuration
)

func (w *Workbook) readStyles(ctx context.Context) (styles []style, _ error) {
	if w.parts[w.stylesPart] == nil {
		return nil, nil
	}
	custom := map[string]style{}
	var section string
	err := w.eachElement(ctx, w.stylesPart, func(e xml.StartElement) {
		switch name, id := e.Name.Local, attribute(e, "numFmtId"); {
		case name == "numFmts", name == "cellXfs", name == "cellStyleXfs", name == "dxfs":
			section = name
		case name == "numFmt" && section == "numFmts":
			custom[id] = parseFormat(attribute(e, "formatCode"))
		case name == "xf" && section == "cellXfs" && len(styles) <= mostStyles:
			found, ok := custom[id]
			if !ok {
				found = builtInStyle(id)
			}
			styles = append(styles, found)
		}
	})
	if len(styles) > mostStyles {
		return nil, errTooLarge
	}
	return styles, err
}

// builtInStyle knows the formats that a workbook names only by number, East Asian and Thai ones included.
func builtInStyle(id string) style {
	n, _ := strconv.Atoi(id) // anything else is the general format
	switch {
	case n == 46, n == 79:
		return style{shows: aDuration}
	case 18 <= n && n <= 21, n == 32, n == 33, n == 45, n == 47, n == 75, n == 76, n == 78, n == 80:
		return style{shows: aTimeOfDay}
	case 14 <= n && n <= 22, 27 <= n && n <= 36, 50 <= n && n <= 58, 71 <= n && n <= 81:
		return style{shows: aDate}
	}
	return style{}
}

var (
	formatLiteral = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]`) // shown as it is, or a colour or locale
	elapsedTime   = regexp.MustCompile(`\[(h+|m+|s+)\]`)
	// labelPart finds [$€-407], "kg", \k and $. It also passes over what shows nothing: [Red], [$-409] and padding.
	labelPart  = regexp.MustCompile(`\[\$([^\]-]*)[^\]]*\]|"([^"]*)"|\\(.)|([A-Z]*\p{Sc})|[_*].|\[[^\]]*\]`)
	codeFormat = regexp.MustCompile(`^0(\\?[ -]|0){0,38}0$`) // such as 00000 or 000\-00\-0000
)

func parseFormat(code string) style {
	symbols := strings.ToLower(formatLiteral.ReplaceAllString(code, ""))
	switch {
	case elapsedTime.MatchString(strings.ToLower(code)):
		return style{shows: aDuration}
	case strings.ContainsAny(symbols, "yd"):
		return style{shows: aDate}
	case strings.ContainsAny(symbols, "hs"):
		return style{shows: aTimeOfDay}
	case strings.Contains(symbols, "m"):
		return style{shows: aDate}
	case codeFormat.MatchString(code):
		return style{digits: strings.Count(code, "0")}
	}
	return style{label: labelOf(code)}
}

// labelOf gives the text that a format shows beside a positive number.
func labelOf(code string) string {
	var label string
	positive, _, _ := strings.Cut(code, ";")
	for _, match := range labelPart.FindAllStringSubmatch(positive, 16) {
		label += strings.Join(match[1:], "")
	}
	return strings.Trim(label, " \u00a0.()-")
}

// number makes a cell of a stored number.
func (w *Workbook) number(value float64, s style) Cell {
	if s.shows != aNumber {
		if text, ok := w.timeText(value, s.shows); ok {
			return Cell{Kind: Time, Text: text}
		}
	}
	// These are the fewest digits that give the same double, so 0.10000000000000001 is 0.1.
	form := byte('f')
	if size := math.Abs(value); size >= 1e18 || 0 < size && size < 1e-18 {
		form = 'e'
	}
	text := strconv.FormatFloat(value, form, -1, 64)
	if len(text) < s.digits && strings.Trim(text, "0123456789") == "" {
		return Cell{Kind: Text, Text: strings.Repeat("0", s.digits-len(text)) + text}
	}
	return Cell{Kind: Number, Text: text, Label: s.label}
}

// timeText writes a number of days as a date, a time or a duration. It declines one that is no day of the calendar.
func (w *Workbook) timeText(days float64, shows shows) (string, bool) {
	const dayMillis, afterYear9999 = 86_400_000, 2_958_466
	if days < 0 && shows != aDate {
		text, ok := w.timeText(-days, aDuration)
		return "-" + text, ok
	}
	if days < 0 || days >= afterYear9999 {
		return "", false
	}
	// Excel keeps times to the millisecond.
	millis := int64(math.Round(days * dayMillis))
	whole := int(millis / dayMillis)
	clock := time.UnixMilli(millis % dayMillis).UTC()
	// A total of hours is often formatted as a time of day, and is no date in 1900.
	if shows == aDuration || shows == aTimeOfDay && whole <= 366 || whole == 0 && !w.from1904 {
		return fmt.Sprintf("%02d:%s", 24*whole+clock.Hour(), clock.Format("04:05.999")), true
	}
	// The 1900 system counts a 29 February 1900, which there never was.
	const falseLeapDay = 60
	day := time.Date(1899, 12, 30+whole, 0, 0, 0, 0, time.UTC)
	switch {
	case w.from1904:
		day = time.Date(1904, 1, 1+whole, 0, 0, 0, 0, time.UTC)
	case whole == falseLeapDay:
		return "", false
	case whole < falseLeapDay:
		day = day.AddDate(0, 0, 1)
	}
	if millis%dayMillis == 0 {
		return day.Format(time.DateOnly), true
	}
	return day.Format(time.DateOnly) + clock.Format(" 15:04:05.999"), true
}
