package text

import (
	"math"
	"math/bits"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// shortDate is a date with a two-digit year, as spreadsheets write it.
var shortDate = regexp.MustCompile(`^\d\d?[-/.](\d\d?|\pL{3})[-/.]\d\d( \d.*)?$`)

func isShortDate(s string) bool {
	// The pattern is slow, and most cells fail before it.
	first, rest := cutDigits(s)
	return first != "" && len(first) <= 2 && len(rest) >= len("/1/00") && shortDate.MatchString(s)
}

// Two-digit years between these two could be birthdays or due dates, so they are not read.
const (
	lastShortYear  = 2039
	firstShortYear = 1969
)

// parseShortDate reads 3/14/19, 14.03.19 and 14-Mar-19, each with an optional time.
// It declines 19-03-14, which as often starts with the year, and 1.13.10, which is a version.
func parseShortDate(s string, dayFirst bool) (moment, bool) {
	if !isShortDate(s) {
		return moment{}, false
	}
	day, _, _ := strings.Cut(s, " ")
	at := len(day) - 2 // where the year starts
	named := !isDigit(rune(day[at-2]))
	switch separator := day[at-1]; {
	case named, separator == '/':
	case separator == '.' && len(day) == len("14.03.19") && day[3:5] <= "12":
	default:
		return moment{}, false
	}
	var century string
	switch year := atoi(day[at:], 2); {
	case 2000+year <= lastShortYear:
		century = "20"
	case 1900+year >= firstShortYear:
		century = "19"
	default:
		return moment{}, false
	}
	m, ok := parseDate(s[:at]+century+s[at:], dayFirst)
	m.shortYear = true
	return m, ok
}

// shortDates is what a column's dates tell of where their year stands. 25/01/05 is a day in 2005, or in 2025.
type shortDates struct {
	YearIsLast    bool   // some date can be read in no other way
	Firsts, Lasts uint32 // a bit for each number that starts one of the others, or ends it
}

// see takes a text that [parseShortDate] has read.
func (d *shortDates) see(date string) {
	if len(date) < len("25/01/05") || isDigit(rune(date[2])) || isDigit(rune(date[5])) {
		d.YearIsLast = true
		return
	}
	first, middle, last := atoi(date[:2], 2), atoi(date[3:5], 2), atoi(date[6:8], 2)
	if first < 1 || middle < 1 || middle > 12 || last < 1 || last > 31 {
		d.YearIsLast = true
		return
	}
	d.merge(shortDates{Firsts: 1 << first, Lasts: 1 << last})
}

func (d *shortDates) merge(other shortDates) {
	*d = shortDates{d.YearIsLast || other.YearIsLast, d.Firsts | other.Firsts, d.Lasts | other.Lasts}
}

// mayStartWithYear takes the first numbers for days if they reach the end of a month, and vary more than the last.
func (d *shortDates) mayStartWithYear() bool {
	startsWithDay := d.Firsts >= 1<<28 && bits.OnesCount32(d.Firsts) > bits.OnesCount32(d.Lasts)
	return !d.YearIsLast && !startsWithDay
}

// parseSerialDate reads a spreadsheet's count of days, such as 46095.5. It takes only
// five digits, the years 1927 to 2173, so that 2024 and 20240314 are not mistaken for one.
func parseSerialDate(s string) (moment, bool) {
	whole, rest := cutDigits(s)
	if len(whole) != 5 || whole[0] == '0' {
		return moment{}, false
	}
	var fraction string
	if rest != "" && (rest[0] == '.' || rest[0] == ',') {
		fraction, rest = cutDigits(rest[1:])
	}
	days, err := strconv.ParseFloat(whole+"."+fraction, 64)
	// Spreadsheets keep times to the millisecond.
	elapsed := time.Duration(math.Round(days*86400e3)) * time.Millisecond
	return moment{Time: time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC).Add(elapsed)}, err == nil && rest == ""
}
