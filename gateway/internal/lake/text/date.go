package text

import (
	"strconv"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
)

// A moment is a date, with or without a time of day and a zone.
type moment struct {
	time.Time
	clock, zoned bool
	swappable    bool // day and month were both numbers before the year, and differ
	shortYear    bool // the year had two digits
}

// parseDate reads 2026-03-04, 2026/3/4, 4 Mar 2026, Mar 4, 2026 and 04/03/2026
// (or with dots or dashes), each with an optional time. A year has four digits.
func parseDate(s string, dayFirst bool) (m moment, ok bool) {
	if len(s) < len("1/1/2000") || len(s) > 48 {
		return m, false
	}
	a, s := cutWord(s)
	first, s := cutSeparator(s)
	b, s := cutWord(s)
	second, s := cutSeparator(s)
	c, s := cutDigits(s)
	numeric := first == second && len(first) == 1 && first != " "
	var year, month, day int
	switch {
	case first == "" || second == "":
		return m, false
	case len(a) == 4 && numeric && a[0] <= '9':
		year, month, day = atoi(a, 4), atoi(b, 2), atoi(c, 2)
	case len(c) != 4:
		return m, false
	case monthNamed(b) > 0:
		year, month, day = atoi(c, 4), monthNamed(b), atoi(a, 2)
	case monthNamed(a) > 0:
		year, month, day = atoi(c, 4), monthNamed(a), atoi(b, 2)
	case numeric:
		if year, month, day = atoi(c, 4), atoi(a, 2), atoi(b, 2); dayFirst {
			month, day = day, month
		}
		m.swappable = month != day
	}
	if year < 1 || month < 1 || month > 12 || day < 1 {
		return m, false
	}
	if m.Time = time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC); m.Day() != day {
		return m, false
	}
	if s == "" {
		return m, true
	}
	return m, (s[0] == 'T' || s[0] == ' ') && m.addClock(s[1:])
}

// addClock reads H:MM[:SS[.ffffff]] [AM|PM] [zone].
func (m *moment) addClock(s string) bool {
	var parts [3]int
	n := 0
	for ; n < len(parts) && (n == 0 || strings.HasPrefix(s, ":")); n++ {
		var digits string
		digits, s = cutDigits(s[min(n, 1):])
		if parts[n] = atoi(digits, 2); parts[n] < 0 || parts[n] > 59 || n > 0 && len(digits) != 2 {
			return false
		}
	}
	hour, micros := parts[0], 0
	if n == 3 && strings.HasPrefix(s, ".") {
		var digits string
		digits, s = cutDigits(s[1:])
		// A TIMESTAMP would drop nanoseconds.
		if digits == "" || len(strings.TrimRight(digits, "0")) > 6 {
			return false
		}
		micros = atoi((digits + "00000")[:6], 6)
	}
	s = strings.TrimLeft(s, " \u202f")
	if len(s) >= 2 && (ascii.Fold(s[:2]) == "am" || ascii.Fold(s[:2]) == "pm") {
		if hour < 1 || hour > 12 {
			return false
		}
		if hour %= 12; s[0]|0x20 == 'p' {
			hour += 12
		}
		s = strings.TrimPrefix(s[2:], " ")
	}
	offset, ok := parseZone(s)
	m.clock, m.zoned = true, s != ""
	m.Time = m.Add(time.Duration(hour*3600+parts[1]*60+parts[2]-offset)*time.Second + time.Duration(micros)*time.Microsecond)
	return ok && n >= 2 && hour < 24 && m.Year() >= 1
}

// parseZone returns the seconds east of UTC. Other names than UTC's are ambiguous.
func parseZone(s string) (offset int, ok bool) {
	if s == "" || s == "Z" || s == "UTC" || s == "GMT" {
		return 0, true
	}
	digits := strings.Replace(s[1:], ":", "", 1)
	if len(digits) == 2 {
		digits += "00"
	}
	n := atoi(digits, 4)
	if offset = n/100*3600 + n%100*60; s[0] == '-' {
		offset = -offset
	}
	return offset, (s[0] == '+' || s[0] == '-') && len(digits) == 4 && n >= 0 && n/100 < 24 && n%100 < 60
}

// atoi returns -1 for anything but one to most digits.
func atoi(s string, most int) int {
	if digits, rest := cutDigits(s); digits == "" || rest != "" || len(digits) > most {
		return -1
	}
	n, _ := strconv.Atoi(s)
	return n
}

// cutWord cuts off a run of digits, or else one of ASCII letters.
func cutWord(s string) (word, rest string) {
	if word, rest = cutDigits(s); word != "" {
		return word, rest
	}
	i := 0
	for i < len(s) && 'a' <= s[i]|0x20 && s[i]|0x20 <= 'z' {
		i++
	}
	return s[:i], s[i:]
}

func cutSeparator(s string) (separator, rest string) {
	switch {
	case strings.HasPrefix(s, ", "):
		return s[:2], s[2:]
	case s != "" && (s[0] == '-' || s[0] == '/' || s[0] == '.' || s[0] == ' '):
		return s[:1], s[1:]
	}
	return "", s
}

func monthNamed(word string) int {
	for month := time.January; month <= time.December && len(word) >= 3; month++ {
		if name := month.String(); strings.EqualFold(word, name) || strings.EqualFold(word, name[:3]) {
			return int(month)
		}
	}
	return 0
}

// A dateFormat is the option date_format. The zero value is none.
type dateFormat struct {
	layout       string // for time.Parse
	dayFirst     bool
	clock, zoned bool
	shortYears   bool // two-digit years are read in the usual forms too
}

var (
	spreadsheetFormat = strings.NewReplacer("YYYY", "%Y", "YY", "%y", "MM", "%m", "DD", "%d")
	directives        = map[byte]string{
		'Y': "2006", 'y': "06", 'm': "1", 'b': "Jan", 'B': "January", 'd': "2",
		'H': "15", 'I': "3", 'M': "04", 'S': "05", 'p': "PM", 'z': "Z0700",
	}
)

func parseDateFormat(format string) (f dateFormat, ok bool) {
	if format == "" {
		return f, true
	}
	if !strings.Contains(format, "%") {
		format = spreadsheetFormat.Replace(strings.ToUpper(format))
	}
	seen := ""
	for i := 0; i < len(format); i++ {
		// Any other literal could mean something in a Go layout.
		if strings.IndexByte(" -/.,:T", format[i]) >= 0 {
			f.layout += format[i : i+1]
			continue
		}
		if format[i] != '%' || i+1 == len(format) || directives[format[i+1]] == "" {
			return f, false
		}
		i++
		part := directives[format[i]]
		// With nothing to part them, as in 20260304, numbers have two digits.
		if len(part) == 1 && (strings.HasPrefix(format[i+1:], "%") || i > 2 && format[i-3] == '%') {
			part = "0" + part
		}
		f.layout, seen = f.layout+part, seen+format[i:i+1]
	}
	day, month := strings.IndexByte(seen, 'd'), strings.IndexAny(seen, "mbB")
	f.dayFirst, f.clock, f.zoned = day < month, strings.ContainsAny(seen, "HI"), strings.Contains(seen, "z")
	return f, day >= 0 && month >= 0 && strings.ContainsAny(seen, "Yy")
}

// parse reads a date in the format, or in a usual form with the format's order
// of day and month. Without a format, the order is the caller's.
func (f dateFormat) parse(s string, dayFirst bool) (moment, bool) {
	if f.layout == "" {
		return f.parseUsual(s, dayFirst)
	}
	if t, err := time.Parse(f.layout, s); err == nil {
		return moment{Time: t.UTC(), clock: f.clock, zoned: f.zoned}, t.Nanosecond()%1000 == 0 && t.UTC().Year() >= 1
	}
	m, ok := f.parseUsual(s, f.dayFirst)
	m.swappable = false
	return m, ok
}

func (f dateFormat) parseUsual(s string, dayFirst bool) (moment, bool) {
	m, ok := parseDate(s, dayFirst)
	if !ok && !m.swappable && f.shortYears {
		return parseShortDate(s, dayFirst)
	}
	return m, ok
}
