package text

import (
	"fmt"
	"regexp"
)

// This file deals with a first row of which some field looks like data.

// noValue is what people write among numbers for one that they lack. Over numbers, it is no clear name.
var noValue = regexp.MustCompile(`^(?i:unknown|missing|none|pending|withheld|refused|tb[acd]|not \w+)$`)

// isExcused reports whether such a row holds names all the same. There are two cases:
//
//	country,2023,2024       a run of years beside a name, over cells that are no years
//	name,year,Honorary      one name that is also a value, beside a field that is clearly a name
func (s sample) isExcused(at int) bool {
	var years []int
	var words, clearNames, repeated, underYears int
	for i := range s.rows[at].fields {
		c := s.compare(at, i)
		switch year := yearOf(c.name); {
		case c.name == "":
		case year > 0 && c.years*4 <= c.cells:
			years, underYears = append(years, year), underYears+c.cells
		case looksLikeData(c.name), c.alike*2 > c.cells, mayBeMissing(c.name), noValue.MatchString(c.name):
			return false
		case c.same > 0:
			repeated++
		default:
			words++
			clearNames += when(c.verdict() == isNames, 1)
		}
	}
	if len(years) > 0 {
		return repeated == 0 && words > 0 && underYears > 0 && isRunOfYears(years)
	}
	return repeated == 1 && clearNames > 0
}

// yearOf returns zero for anything but a year that a report might have a column for.
func yearOf(cell string) int {
	if year := atoi(cell, 4); 1900 <= year && year <= 2100 {
		return year
	}
	return 0
}

// isRunOfYears holds for years that rise or fall throughout. Any two numbers
// do that, so two must be neighbours.
func isRunOfYears(years []int) bool {
	if len(years) < 2 {
		return false
	}
	direction := years[1] - years[0]
	if len(years) == 2 {
		return direction == 1 || direction == -1
	}
	for i := 1; i < len(years); i++ {
		if (years[i]-years[i-1])*direction <= 0 {
			return false
		}
	}
	return true
}

// refuseHeader names the first field that looks like data, and leads with the likelier setting.
func (s *scan) refuseHeader(top sample, at int) error {
	first, likeNames := 0, false
	for i := range top.rows[at].fields {
		c := top.compare(at, i)
		if first == 0 && c.verdict() == isData {
			first = i + 1
		}
		yearOverOthers := yearOf(c.name) > 0 && c.cells > 0 && c.years == 0
		_, isDate := parseDate(c.name, true)
		likeNames = likeNames || c.verdict() == isNames || yearOverOthers || isDate && c.cells > 0 && c.dates == 0
	}
	setting := "header = false (true if they are names; skip_rows if it is a title)"
	if likeNames {
		setting = "header = true if agents may see it as names (false if it is data; skip_rows if it is a title)"
	}
	e := s.fail(top.rows[at].line, "starts with a row that looks like data, not column names: set "+s.key(setting))
	e.Detail += fmt.Sprintf(", column %d", first)
	return e
}
