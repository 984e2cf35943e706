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
	// WordsAreNull means that some cells hold a word for a missing value, which is read as NULL.
	WordsAreNull bool
	// KeepsUnits means that a number in a sheet becomes text with the unit that it is shown in.
	KeepsUnits bool

	// Agents are told these two, so they are coarse, and come from fixed lists.
	Unit   string // of a column of numbers, such as "$" or "%"
	Mostly string // "numbers" or "dates", for a text column most of whose cells are such
}

// Plan chooses the columns of a table from its profile, and returns them with
// notes for the operator.
func (r *Reader) Plan(p *Profile) ([]Column, []string, error) {
	if err := r.checkDoubted(p); err != nil {
		return nil, nil, err
	}
	if 0 < p.Unwrapped && p.Unwrapped < p.Files {
		cause := "has JSON files of which only some seem to wrap their rows in an object: set "
		advice := r.key("rows_in") + ` to the key of the rows, or to "." if each object is a row`
		return nil, nil, fault.New(r.file, cause+advice, "")
	}
	pl := planner{Reader: r, notes: slices.Clone(p.Notes)}
	for _, c := range p.Columns {
		pl.pointUsed = pl.pointUsed || c.Misfits&asNumber == asComma && c.Scale[0] > 0
		pl.commaUsed = pl.commaUsed || c.Misfits&asNumber == asPoint && c.Scale[1] > 0
	}
	var columns, partitions []Column
	unused := maps.Clone(r.types)
	for _, c := range p.Columns {
		if c.Unnamed && c.Cells == 0 && c.Seen&hasMissingWord == 0 {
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

const (
	noMark  = "its numbers could have a decimal point or a decimal comma"
	noOrder = "its dates could be day first or month first"
)

func (p *planner) column(c *columnProfile) (Column, error) {
	column := Column{Name: c.Name, DayFirst: c.Misfits&asDayFirst == 0}
	column.Mark, _ = p.decimalMark(c)
	if column.Type, column.Declared = p.TypeOf(c.Name); column.Declared {
		if err := p.checkDeclared(c, column.Type); err != nil {
			return column, err
		}
	} else if column.Type = p.infer(c); column.Type == Varchar {
		column.Mostly, column.WordsAreNull = c.mostly(), c.Seen&hasNullWord != 0
	} else {
		column.WordsAreNull = c.Seen&hasMissingWord != 0
	}
	if column.WordsAreNull {
		p.noteOn(c, "has words for a missing value, which are read as NULL; to keep them as text", "types")
	}
	if column.Type.isNumber() {
		column.Unit = c.unit()
		if c.hasMixedUnits() {
			p.noteOn(c, "has more than one currency or unit, which its type drops; to keep them", "types")
		}
	}
	column.KeepsUnits = column.Type == Varchar && c.hasMixedUnits()
	return column, nil
}

// noteOn adds a note that ends by naming a setting.
func (p *planner) noteOn(c *columnProfile, text, key string) {
	p.notes = append(p.notes, fmt.Sprintf("column %q %s, set %s", c.Name, text, p.key(key)))
}

func (p *planner) keepAsText(c *columnProfile, why, key string) Type {
	p.noteOn(c, "is kept as text: "+why+"; to change that", key)
	return Varchar
}

// checkDeclared refuses a column whose cells could be read as its declared type in two ways.
func (p *planner) checkDeclared(c *columnProfile, declared Type) error {
	refuse := func(why, key string) error {
		cause := "has a column that cannot be read: " + why + "; set " + p.key(key)
		return fault.New(p.file, cause, fmt.Sprintf("column %q", c.Name))
	}
	fits := ^c.Misfits
	switch declared {
	case Varchar, Boolean:
	case Date, Timestamp, TimestampTZ:
		if !c.orderKnown() || fits&asDate == 0 && c.Seen&hasSwappable != 0 && p.dates.layout == "" {
			return refuse(noOrder, "date_format")
		}
		if c.Numbers > 0 && p.dates.layout == "" {
			p.noteOn(c, "has numbers, which are read as a spreadsheet's days since 1900; if they are not", "date_format")
		}
	default:
		if _, known := p.decimalMark(c); !known && fits&asNumber != 0 {
			return refuse(noMark, "decimal")
		}
	}
	return nil
}

// infer chooses the type of a column that has none declared.
func (p *planner) infer(c *columnProfile) Type {
	switch fits := ^c.Misfits; {
	case c.Cells == 0:
	case fits&asJSON != 0:
		return JSON
	case fits&asBool != 0:
		return Boolean
	case fits&asDate != 0:
		return p.inferDate(c)
	case fits&asNumber != 0:
		return p.inferNumber(c)
	case fits&asShortDate != 0:
		return p.keepAsText(c, "its years have two digits", "date_format")
	case fits&asAmount != 0 && c.Typed < c.Cells:
		const why = " has a leading zero, a sign, a currency or a unit, which a number would lose"
		return p.keepAsText(c, c.FirstText+why, "types")
	case c.Typed == c.Cells:
		return p.keepAsText(c, "its values are written in more than one way", "types")
	case c.Typed*2 >= c.Cells, c.FirstText != "" && c.Typed*2 > c.Values:
		return p.keepAsText(c, c.FirstText+" is not like the other values", "types")
	}
	return Varchar
}

func (p *planner) inferDate(c *columnProfile) Type {
	switch {
	case !c.orderKnown():
		return p.keepAsText(c, noOrder, "date_format")
	case c.Seen&hasShortYear != 0 && c.ShortDates.mayStartWithYear():
		return p.keepAsText(c, "its years have two digits, and could come first or last", "date_format")
	case c.dateType() == Varchar:
		return p.keepAsText(c, "only some of its times have a zone", "types")
	case c.Seen&hasShortYear != 0:
		const guess = "is read as dates that end in a two-digit year, from %d to %d; if they are not"
		p.noteOn(c, fmt.Sprintf(guess, firstShortYear, lastShortYear), "date_format or types")
	}
	return c.dateType()
}

func (c *columnProfile) orderKnown() bool { return c.Misfits&asDate != 0 || c.Seen&hasSwappable == 0 }

// mostly says what more than half of a text column's values look like.
func (c *columnProfile) mostly() string {
	switch {
	case c.Numbers*2 > c.Values:
		return "numbers"
	case c.Dates*2 > c.Values:
		return "dates"
	}
	return ""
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
