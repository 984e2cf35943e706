package text

import (
	"fmt"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
)

// A Profile is what the cells of some files have in common. It holds no cell.
// Profiles merge, so a table that gains a file need not be read again. The zero
// value is the profile of no files.
type Profile struct {
	Columns []*columnProfile
	Notes   []string
	Files   int // that have columns
	// Escaped and Unwrapped count the files that were read with backslash escapes,
	// and those whose rows were found inside one JSON object.
	Escaped, Unwrapped int
	// Doubted has a file's name for each header that may be a row of data. The
	// key is the header's column names, folded, a line each.
	Doubted map[string]string
	places  map[string]int // by folded name
}

// MaxNotes bounds the notes about files, of which a folder could give thousands.
const MaxNotes = 20

type columnProfile struct {
	Name      string
	Unnamed   bool    // in every file
	Partition bool    // in every file
	Files     int     // that have it
	Givers    int     // files that have it, or lie in a partition folder for it
	Misfits   reading // the readings that some cell rules out
	Seen      trait   // what some cell has
	Whole     [2]int  // most digits before the mark, if that is a point or a comma
	Scale     [2]int  // and after it
	Shortest  int     // fewest digits after a point, where there are any
	Padded    int     // most digits after a point, where the last is 0
	Cells     int64   // not NULL
	Typed     int64   // with some reading other than text
	FirstText string  // where the first other cell is

	Values, Numbers, Dates int64 // cells that are no word for a missing value, and what those look like

	ShortDates shortDates

	Unit    string // that cells are written with, or mixedUnits
	Bare    int64  // numbers other than zero that are written with none
	ShownIn string // the currency or unit in which a sheet shows cells, or mixedUnits
	Shown   int64  // those cells

	declared Type
}

// A reading is a set of ways to take a cell.
type reading uint16

const (
	asPoint reading = 1 << iota // a number with a decimal point
	asComma                     // a number with a decimal comma
	asDouble
	asBool
	asDayFirst
	asMonthFirst
	asJSON
	asAmount    // digits, perhaps with leading zeros, a currency sign or a unit
	asShortDate // a date with a two-digit year

	asNumber = asPoint | asComma
	asDate   = asDayFirst | asMonthFirst
)

// A trait is a set of things seen in cells.
type trait uint32

const (
	hasPoint trait = 1 << iota
	hasComma
	hasFloat  // NaN, infinity, or a huge number with an exponent
	hasFinite // a number that is not NaN or infinity
	hasLongCode
	hasClock
	hasZone
	hasNoZone
	hasSwappable
	hasFraction // digits after the mark, other than a single zero
	hasShortYear
	hasMissingWord
	hasNullWord
	inCommaFile
	inSemicolonFile
	inSheet
)

// longCode is the length of a card number. Whole numbers this long are names
// for things, and a double cannot hold them all.
const longCode = 16

var decimalMarks = [2]byte{'.', ','}

func (p *Profile) place(name string, unnamed, partition bool) int {
	if p.places == nil {
		p.places = map[string]int{}
		for i, c := range p.Columns {
			p.places[ascii.Fold(c.Name)] = i
		}
	}
	i, ok := p.places[ascii.Fold(name)]
	if !ok {
		i = len(p.Columns)
		p.places[ascii.Fold(name)] = i
		p.Columns = append(p.Columns, &columnProfile{Name: name, Unnamed: true, Partition: true})
	}
	c := p.Columns[i]
	c.Unnamed, c.Partition = c.Unnamed && unnamed, c.Partition && partition
	return i
}

func (p *Profile) note(text string) {
	if len(p.Notes) < MaxNotes {
		p.Notes = append(p.Notes, text)
	} else if len(p.Notes) == MaxNotes {
		p.Notes = append(p.Notes, "further notes on this table's files are left out")
	}
}

// Merge adds the profile of other files to p.
func (p *Profile) Merge(other *Profile) {
	for _, o := range other.Columns {
		i := p.place(o.Name, o.Unnamed, o.Partition)
		c := p.Columns[i]
		c.Misfits, c.Seen = c.Misfits|o.Misfits, c.Seen|o.Seen
		c.Files, c.Cells, c.Typed = c.Files+o.Files, c.Cells+o.Cells, c.Typed+o.Typed
		c.Givers += o.Givers
		c.Values, c.Numbers, c.Dates = c.Values+o.Values, c.Numbers+o.Numbers, c.Dates+o.Dates
		c.Unit, c.Bare = mergeUnits(c.Unit, o.Unit), c.Bare+o.Bare
		c.ShownIn, c.Shown = mergeUnits(c.ShownIn, o.ShownIn), c.Shown+o.Shown
		for m := range decimalMarks {
			c.Whole[m], c.Scale[m] = max(c.Whole[m], o.Whole[m]), max(c.Scale[m], o.Scale[m])
		}
		c.ShortDates.merge(o.ShortDates)
		c.noteFraction(o.Shortest, o.Padded)
		if c.FirstText == "" {
			c.FirstText = o.FirstText
		}
	}
	for _, text := range other.Notes {
		p.note(text)
	}
	for header, file := range other.Doubted {
		p.doubt(header, file)
	}
	p.Files += other.Files
	p.Escaped += other.Escaped
	p.Unwrapped += other.Unwrapped
}

// SomeFileLacks reports whether a file that has other columns lacks this column of the profile.
func (p *Profile) SomeFileLacks(column string) bool {
	return p.Columns[p.places[ascii.Fold(column)]].Givers < p.Files
}

func (p *Profile) doubt(header, file string) {
	if p.Doubted == nil {
		p.Doubted = map[string]string{}
	}
	p.Doubted[header] = file
}

// Survey reads a whole file and adds it to the profile. A fault in the file's
// text is a *fault.Error; any other error is from reading its bytes.
func (r *Reader) Survey(p *Profile, f File) error {
	s := &scan{Reader: r, file: f}
	s.note = func(text string) { p.note(fmt.Sprintf("%q: %s", f.Name, text)) }
	var names []string
	given := map[int]bool{}
	s.column = func(h heading) int {
		i := p.place(h.name, h.unnamed, h.partition)
		p.Columns[i].declared, _ = r.TypeOf(h.name)
		given[i] = true
		if !h.partition {
			p.Columns[i].Files++
			names = append(names, ascii.Fold(h.name))
		}
		return i
	}
	s.row = func(line int, cells []cell) error {
		for _, cell := range cells {
			s.observeCell(p.Columns[cell.column], cell, line)
		}
		return nil
	}
	err := s.run()
	if len(names) > 0 {
		p.Files++
		p.Escaped += when(s.escapes != noEscapes, 1)
		p.Unwrapped += when(s.unwrapped, 1)
		for i := range given {
			p.Columns[i].Givers++
		}
	}
	if s.doubted {
		p.doubt(strings.Join(names, "\n"), f.Name)
	}
	return err
}
