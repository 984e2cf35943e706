package text

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/fault"
)

// A Column says how the cells of one column are to be read.
type Column struct {
	Name     string
	Type     Type
	Declared bool // the type is from the options
	Mark     byte // the decimal mark
	DayFirst bool
}

// Plan chooses the columns of a table from its profile, and returns them with
// notes for the operator.
func (r *Reader) Plan(p *Profile) ([]Column, []string, error) {
	if err := r.checkDoubted(p); err != nil {
		return nil, nil, err
	}
	pl := planner{Reader: r, notes: slices.Clone(p.Notes)}
	for _, c := range p.Columns {
		pl.pointUsed = pl.pointUsed || c.Misfits&asNumber == asComma && c.Scale[0] > 0
		pl.commaUsed = pl.commaUsed || c.Misfits&asNumber == asPoint && c.Scale[1] > 0
	}
	var columns, partitions []Column
	unused := maps.Clone(r.types)
	for _, c := range p.Columns {
		if c.Unnamed && c.Cells == 0 {
			continue // left by a delimiter at the end of each line
		}
		delete(unused, ascii.Fold(c.Name))
		column, err := pl.column(c)
		if err != nil {
			return nil, nil, err
		}
		if c.Partition {
			partitions = append(partitions, column)
		} else {
			columns = append(columns, column)
		}
	}
	if len(columns) == 0 {
		return nil, nil, fault.New(r.file, "is empty: export it again, or remove it", "")
	}
	for _, name := range slices.Sorted(maps.Keys(unused)) {
		pl.notes = append(pl.notes, fmt.Sprintf("there is no column %q: correct %s", name, r.key("types")))
	}
	return append(columns, partitions...), pl.notes, nil
}

// checkDoubted refuses a doubtful header that has no name in common with any
// other file's. That is what the later pieces of a split file look like.
func (r *Reader) checkDoubted(p *Profile) error {
	shared := func(name string) bool { return p.Columns[p.places[name]].Files > 1 }
	for _, header := range slices.Sorted(maps.Keys(p.Doubted)) {
		if p.Files > 1 && !slices.ContainsFunc(strings.Split(header, "\n"), shared) {
			return fault.New(p.Doubted[header], "shares no column name with the table's other files, so its first row may be data: give each file a header, or set "+r.key("header"), "")
		}
	}
	return nil
}

type planner struct {
	*Reader
	pointUsed, commaUsed bool // some column can be read with only that mark
	notes                []string
}

func (p *planner) column(c *columnProfile) (Column, error) {
	column := Column{Name: c.Name, Type: Varchar, DayFirst: c.Misfits&asDayFirst == 0}
	fits := ^c.Misfits
	var markKnown bool
	column.Mark, markKnown = p.decimalMark(c)
	orderKnown := fits&asDate != asDate || c.Seen&hasSwappable == 0
	const noMark, noOrder = "its numbers could have a decimal point or a decimal comma", "its dates could be day first or month first"

	if declared, ok := p.TypeOf(c.Name); ok {
		column.Type, column.Declared = declared, true
		switch declared {
		case Varchar, Boolean:
		case Date, Timestamp, TimestampTZ:
			if !orderKnown || fits&asDate == 0 && c.Seen&hasSwappable != 0 && p.dates.layout == "" {
				return column, fault.New(p.file, "has a column that cannot be read: "+noOrder+"; set "+p.key("date_format"), fmt.Sprintf("column %q", c.Name))
			}
		default:
			if !markKnown && fits&asNumber != 0 {
				return column, fault.New(p.file, "has a column that cannot be read: "+noMark+"; set "+p.key("decimal"), fmt.Sprintf("column %q", c.Name))
			}
		}
		return column, nil
	}

	keptAsText := func(why, key string) {
		p.notes = append(p.notes, fmt.Sprintf("column %q is kept as text: %s; to change that, set %s", c.Name, why, p.key(key)))
	}
	switch {
	case c.Cells == 0:
	case fits&asJSON != 0:
		column.Type = JSON
	case fits&asBool != 0:
		column.Type = Boolean
	case fits&asDate != 0 && !orderKnown:
		keptAsText(noOrder, "date_format")
	case fits&asDate != 0:
		if column.Type = c.dateType(); column.Type == Varchar {
			keptAsText("only some of its times have a zone", "types")
		}
	case fits&asNumber != 0 && !markKnown:
		keptAsText(noMark, "decimal")
	case fits&asNumber != 0:
		if column.Type = c.numberType(column.Mark); column.Type == Varchar {
			keptAsText("its numbers are too long to be quantities", "types")
		} else if guess, key := p.numberGuess(c, column.Mark); guess != "" {
			p.notes = append(p.notes, fmt.Sprintf("column %q is read as numbers %s; to settle it, set %s", c.Name, guess, p.key(key)))
		}
	case fits&asShortDate != 0:
		keptAsText("its years have two digits", "date_format")
	case fits&asAmount != 0 && c.Typed < c.Cells:
		keptAsText(c.FirstText+" has a leading zero, a sign, a currency or a unit, which a number would lose", "types")
	case c.Typed == c.Cells:
		keptAsText("its values are written in more than one way", "types")
	case c.Typed*2 >= c.Cells:
		keptAsText(c.FirstText+" is not like the other values", "types")
	}
	return column, nil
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
			return ',', semicolons
		}
		return '.', true
	}
	return '.', c.Seen&hasComma == 0 && !semicolons && !p.commaUsed
}

func (c *columnProfile) dateType() Type {
	switch {
	case c.Seen&hasZone != 0 && c.Seen&hasNoZone != 0:
		return Varchar
	case c.Seen&hasZone != 0:
		return TimestampTZ
	case c.Seen&hasClock != 0:
		return Timestamp
	}
	return Date
}

// numberType uses only two widths of DECIMAL, because types are not secret and
// a tight one would tell the size of the largest hidden value.
func (c *columnProfile) numberType(mark byte) Type {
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
	case scale <= 4 && whole+scale <= 18:
		return Decimal(18-scale, scale)
	}
	return Decimal(MaxDigits-scale, scale)
}
