package text

import (
	"fmt"
	"strings"

	"golang.org/x/text/width"
)

// observeCell adds one cell to the profile of its column.
func (s *scan) observeCell(c *columnProfile, cell cell, line int) {
	text, ok := s.typedText(cell, c.declared != "")
	if !ok {
		return
	}
	missing := mayBeMissing(text)
	if missing && s.version >= Version2 {
		c.Seen |= hasMissingWord | when(isNullWord(cell), hasNullWord)
		return
	}
	var fits reading
	if s.version >= Version2 && (cell.kind == untyped || c.declared != "") {
		fits = c.observeQuantity(text)
	}
	if fits == 0 {
		fits = c.observe(text, cell.kind, s.dates)
		if fits&asNumber != 0 && (text[0] != '0' || strings.Trim(text, "0.,") != "") {
			c.Bare++
		}
	}
	if cell.shownIn != "" {
		c.ShownIn, c.Shown = mergeUnits(c.ShownIn, cell.shownIn), c.Shown+1
	}
	if !missing {
		c.tally(text, fits)
	}
	if c.Misfits&asAmount == 0 && (fits&asNumber != 0 || cell.kind != jsonString && isAmount(text)) {
		fits |= asAmount
	}
	if c.Misfits&asShortDate == 0 && isShortDate(text) {
		fits |= asShortDate
	}
	c.Misfits |= ^fits
	if c.Cells++; fits&^(asAmount|asShortDate) != 0 {
		c.Typed++
	} else if c.FirstText == "" {
		c.FirstText = fmt.Sprintf("line %d of %q", line, s.file.Name)
	}
	c.Seen |= s.dialect
}

// typedText returns a cell as a column that is not text reads it, and false if that is NULL.
// With wordsAreNull, so are the words for a missing value.
func (r *Reader) typedText(c cell, wordsAreNull bool) (string, bool) {
	text := strings.TrimSpace(c.text)
	// East Asian keyboards type １２ for 12. All such characters start with this byte.
	if r.version >= Version2 && c.kind == untyped && strings.IndexByte(text, 0xef) >= 0 {
		text = width.Fold.String(text)
	}
	if wordsAreNull && (isMissing(text) || r.version >= Version2 && mayBeMissing(text)) {
		return "", false
	}
	return text, text != ""
}

// tally counts what a cell looks like to a reader, whether or not its column can have that type.
func (c *columnProfile) tally(text string, fits reading) {
	c.Values++
	switch {
	case fits&asNumber != 0:
		c.Numbers++
	case fits&asDate != 0 || isShortDate(text):
		c.Dates++
	case fits == 0:
		rest, _ := cutUnit(text)
		if _, ok := parseNumber(rest, '.', false); ok {
			c.Numbers++
		}
	}
}

// observe records a cell's traits and returns the readings that fit it.
func (c *columnProfile) observe(text string, kind cellKind, dates dateFormat) (fits reading) {
	if kind == jsonNested {
		return asJSON
	}
	if isBool(text) && kind != jsonString {
		return asBool
	}
	if kind != jsonString || c.declared != "" {
		fits = c.observeNumber(text, kind, c.declared != "")
	}
	if fits != 0 && dates.layout == "" {
		return fits
	}
	m, ok := dates.parse(text, true)
	if ok {
		fits |= asDate
	}
	if m.swappable {
		fits &^= asMonthFirst
		if swapped, ok := dates.parse(text, false); ok {
			m, fits = swapped, fits|asMonthFirst
		}
	}
	if fits&asDate != 0 {
		c.Seen |= when(m.clock, hasClock) | when(m.zoned, hasZone) | when(!m.zoned, hasNoZone)
		c.Seen |= when(m.swappable, hasSwappable) | when(m.shortYear, hasShortYear)
		if m.shortYear {
			c.ShortDates.see(text)
		}
	}
	return fits
}

// observeQuantity is for a number with a unit. The unit shows that it is no code, so it is read leniently.
func (c *columnProfile) observeQuantity(text string) reading {
	rest, unit := cutUnit(text)
	if unit == "" {
		return 0
	}
	fits := c.observeNumber(rest, untyped, true)
	if fits != 0 {
		c.Unit = mergeUnits(c.Unit, unit)
	}
	return fits
}

func (c *columnProfile) observeNumber(text string, kind cellKind, lenient bool) (fits reading) {
	var n number
	var ok, marked bool
	for m, mark := range decimalMarks {
		// Only a CSV's points and commas depend on the writer's country.
		if m == 0 || marked {
			n, ok = parseNumber(text, mark, lenient || kind == jsonNumber)
		}
		if m == 0 && kind != jsonNumber && (ok || text[0] <= '9' || text[0] >= 0x80 || lenient) {
			traits := when(strings.Contains(text, "."), hasPoint) | when(strings.Contains(text, ","), hasComma)
			c.Seen, marked = c.Seen|traits, traits != 0
		}
		if !ok {
			continue
		}
		fits |= asPoint<<m | when(n.fitsDouble(), asDouble)
		c.Whole[m], c.Scale[m] = max(c.Whole[m], len(n.whole)), max(c.Scale[m], len(n.frac))
		if m == 0 && kind == untyped && !n.exponent {
			c.noteFraction(len(n.frac), when(strings.HasSuffix(n.frac, "0"), len(n.frac)))
		}
		c.Seen |= when(n.exponent && len(n.whole) >= longCode || n.special != "", hasFloat) |
			when(n.special == "", hasFinite) |
			when(n.frac != "" && n.frac != "0", hasFraction) |
			when(kind == untyped && !n.exponent && n.frac == "" && len(n.whole) >= longCode, hasLongCode)
	}
	return fits
}

func (c *columnProfile) noteFraction(digits, padded int) {
	if c.Padded = max(c.Padded, padded); digits > 0 && (c.Shortest == 0 || digits < c.Shortest) {
		c.Shortest = digits
	}
}

func when[T reading | trait | int](holds bool, bits T) T {
	if holds {
		return bits
	}
	return 0
}
