package quickjs

import (
	_ "embed"
	"encoding/json"
	"slices"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // for a machine that has no zones of its own
)

// zoneNames lists the zones of the IANA database, which package time cannot do.
//
//go:embed zones.txt
var zoneNames string

// lastListedYear leaves a full cycle of calendars after the last change that is known in advance,
// which is Morocco's in 2087. For a later year, prelude/zones.js reads one with the same calendar.
const lastListedYear = 2127

// A zone is a series of periods. The first has no start.
type zone struct {
	Clocks []clock `json:"clocks"`
	// Uses has the place in Clocks for each period.
	Uses []int `json:"uses"`
	// Steps has the seconds from each start to the next. The first counts from 1970.
	Steps []int64 `json:"steps"`
}

type clock struct {
	Offset       int    `json:"offset"` // in seconds
	Abbreviation string `json:"abbreviation"`
}

// zoneData holds every zone, because a script can compute a zone's name and cannot ask the host.
// Its first line is JSON that gives, for each name in lower case, where that zone's JSON lies after the line.
var zoneData = sync.OnceValue(func() string {
	var zones strings.Builder
	byName, byContent := map[string][2]int{}, map[string][2]int{}
	for name := range strings.FieldsSeq(zoneNames) {
		location, err := time.LoadLocation(name)
		if err != nil {
			continue // it is newer than this machine's zones and Go's
		}
		encoded, _ := json.Marshal(listPeriods(location)) // it is plain data
		place, ok := byContent[string(encoded)]
		if !ok {
			place = [2]int{zones.Len(), zones.Len() + len(encoded)}
			byContent[string(encoded)] = place
			zones.Write(encoded)
		}
		byName[strings.ToLower(name)] = place
	}
	index, _ := json.Marshal(byName)
	return string(index) + "\n" + zones.String()
})

func listPeriods(location *time.Location) zone {
	z := zone{Steps: []int64{}}
	var lastStart int64
	for at := time.Date(1700, time.January, 1, 0, 0, 0, 0, location); at.Year() <= lastListedYear; {
		var current clock
		current.Abbreviation, current.Offset = at.Zone()
		if !slices.Contains(z.Clocks, current) {
			z.Clocks = append(z.Clocks, current)
		}
		switch use := slices.Index(z.Clocks, current); {
		case z.Uses == nil:
			z.Uses = []int{use}
		case use != z.Uses[len(z.Uses)-1]:
			z.Uses, z.Steps = append(z.Uses, use), append(z.Steps, at.Unix()-lastStart)
			lastStart = at.Unix()
		}

		_, end := at.ZoneBounds()
		if end.IsZero() {
			break
		}
		if !end.After(at) {
			// Where a zone follows a rule, Go ends the last period of a leap year a day early.
			end = at.Add(24 * time.Hour)
		}
		at = end
	}
	return z
}
