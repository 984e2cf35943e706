package format

import (
	"strconv"
	"strings"
	"time"
)

// parseMoment reads a date or a timestamp as package table holds it: in ISO 8601, in UTC, and with any year.
func parseMoment(text string) (_ time.Time, ok bool) {
	const shortest = len("2006-01-02")
	if len(text) < shortest {
		return time.Time{}, false
	}
	yearEnd := 1 + strings.IndexByte(text[1:], '-')
	year, err := strconv.Atoi(text[:yearEnd])
	if err != nil || yearEnd < 4 || yearEnd > 4 && text[0] != '+' && text[0] != '-' {
		return time.Time{}, false
	}
	layout := time.RFC3339
	// Package time reads only four digits, so a leap year stands in for the real one.
	standIn := "2000" + strings.TrimSuffix(text[yearEnd:], "Z") + "Z"
	if len(standIn) == shortest+1 {
		layout, standIn = time.DateOnly, "2000"+text[yearEnd:]
	}
	t, err := time.Parse(layout, standIn)
	moment := time.Date(year, t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), time.UTC)
	return moment, err == nil && moment.Day() == t.Day()
}

// parseClock reads a time of day.
func parseClock(text string) (sinceMidnight time.Duration, ok bool) {
	if text == "24:00:00" {
		return 24 * time.Hour, true
	}
	t, ok := parseMoment("1970-01-01T" + text)
	return t.Sub(time.Unix(0, 0)), ok
}
