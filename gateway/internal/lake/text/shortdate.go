package text

import (
	"math"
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
