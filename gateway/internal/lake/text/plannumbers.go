package text

import (
	"fmt"
	"slices"
)

// inferNumber chooses the type of a column all of whose cells can be read as numbers.
func (p *planner) inferNumber(c *columnProfile) Type {
	mark, known := p.decimalMark(c)
	kind := c.numberType(mark, p.version)
	switch {
	case c.hasMixedUnits():
		const note = "column %q is kept as text: it has more than one currency or unit; export the amount and its unit as two columns"
		p.notes = append(p.notes, fmt.Sprintf(note, c.Name))
		return Varchar
	case c.Unit != "" && c.unit() == "":
		return p.keepAsText(c, "only some of its numbers have a currency or unit", "types")
	case !known:
		return p.keepAsText(c, noMark, "decimal")
	case kind == Varchar:
		return p.keepAsText(c, "its numbers are too long to be quantities", "types")
	case c.Unit != "" && c.Bare > 0:
		p.noteOn(c, "is read as amounts of one currency, though some lack its sign; to settle it", "types")
	case c.Unit == "":
		if guess, key := p.numberGuess(c, mark); guess != "" {
			p.noteOn(c, "is read as numbers "+guess+"; to settle it", key)
		}
	}
	return kind
}

func (c *columnProfile) hasMixedUnits() bool { return mergeUnits(c.Unit, c.ShownIn) == mixedUnits }

// unit returns the one unit of a column of numbers, if it has one. A few amounts may
// lack their currency's sign. But 0.5 beside 9% could be a half, or half of one percent.
func (c *columnProfile) unit() string {
	switch kind := units[c.Unit]; {
	case c.hasMixedUnits():
	case kind == measure && c.Bare == 0, kind >= currency && c.Bare*2 <= c.Cells:
		return c.Unit
	case c.Unit == "" && units[c.ShownIn] != 0 && c.Shown*2 > c.Cells:
		return c.ShownIn
	}
	return ""
}

// numberGuess says what else a column that was taken for numbers could be.
func (p *planner) numberGuess(c *columnProfile, mark byte) (guess, key string) {
	switch settled := p.options.Decimal != ""; {
	case mark == '.' && c.Padded > c.Shortest:
		return "in which 1.1 and 1.10 are the same, though they could be codes or versions", "types"
	case settled:
	case mark == ',' && c.Seen&(hasComma|hasPoint) == hasComma && c.Seen&inCommaFile != 0:
		return "with a decimal comma, though its cells could be lists", "decimal or types"
	case mark == '.' && c.Seen&(hasComma|hasPoint) == hasComma:
		return "with commas between thousands, though its cells could be lists", "decimal or types"
	case mark == '.' && c.Seen&(hasPoint|inCommaFile) == hasPoint && c.Misfits&asComma == 0 && !p.pointUsed:
		return "with a decimal point, though its points could stand between thousands", "decimal"
	}
	return "", ""
}

// decimalMark decides between 1.234 and 1,234.
func (p *planner) decimalMark(c *columnProfile) (mark byte, known bool) {
	point, comma := c.Misfits&asPoint == 0, c.Misfits&asComma == 0
	semicolons := c.Seen&inSemicolonFile != 0
	switch {
	case c.Seen&(hasPoint|hasComma) == 0:
		return '.', true
	case p.options.Decimal == ",":
		return ',', comma
	case p.options.Decimal == ".":
		return '.', point
	case point && !comma:
		return '.', true
	case comma && !point:
		// 10.100.200.250 has no fraction, and "1,2" among points may be a list.
		return ',', c.Scale[1] > 0 && (semicolons || !p.pointUsed)
	case p.pointUsed != p.commaUsed:
		if p.commaUsed {
			return ',', semicolons || c.Seen&inSheet != 0
		}
		return '.', true
	case units[c.Unit] == pointCurrency:
		// Prices seldom have three decimals, so $1,234 is a thousand and more. $1.234 may be either.
		return '.', c.Seen&hasPoint == 0 && !semicolons && !p.commaUsed
	case units[c.Unit] == currency:
		return '.', false
	}
	return '.', c.Seen&hasComma == 0 && !semicolons && !p.commaUsed
}

// numberType never fits a DECIMAL's width to its values, because types are not
// secret and a tight one would tell the size of the largest hidden value.
func (c *columnProfile) numberType(mark byte, version Version) Type {
	m := slices.Index(decimalMarks[:], mark)
	whole, scale := c.Whole[m], c.Scale[m]
	float := c.Seen&hasFloat != 0
	switch {
	case c.Seen&hasFinite == 0, c.Seen&hasLongCode != 0 && scale == 0:
		return Varchar
	case (float || scale > 9) && c.Misfits&asDouble == 0:
		return Double // measurements: as decimals, their products would overflow
	case float || whole+scale > MaxDigits:
		return Varchar
	case scale == 0 && whole <= 18:
		return Bigint
	case version >= Version2 && c.Seen&hasFraction == 0 && whole <= 18:
		return Bigint // pandas writes 17.0 for 17 in any column that has a gap
	case version == Version1 && scale <= 4 && whole+scale <= 18:
		// DuckDB keeps a product of such columns to 18 digits too, where it soon overflows.
		return Decimal(18-scale, scale)
	}
	return Decimal(MaxDigits-scale, scale)
}
