package sandbox

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/sandbox/internal/abi"
	"github.com/postern-sdk/postern/sinks"
)

const (
	// rehearsalFuel is a count of the meter's checkpoints, worth a fraction of a
	// second. Unlike a time limit, it gives the same answer on a busy machine.
	rehearsalFuel = 4_000
	shownLogBytes = 900
)

// rehearsalNow is the clock in a rehearsal. The made-up dates lie just before it.
func rehearsalNow() time.Time { return time.Date(2025, time.June, 15, 12, 0, 0, 0, time.UTC) }

// Rehearse runs a program on a few rows made up from each input's columns, and
// returns its faults and its log as warnings for its author, who will hear nothing of
// the sealed run itself. It delivers nothing.
//
// It sees no data, and its seed and clock are fixed, so the warnings depend on
// its arguments and the sandbox's limits alone.
func (s *Sandbox) Rehearse(ctx context.Context, p *Program, schemas map[string][]table.Column, sinks []string) []string {
	j := &job{
		program: p,
		request: request{now: rehearsalNow(), seed: 1, sinks: sinks, inputs: map[string]*table.Table{}},
		outbox:  outbox{keepLogs: true},
		fuel:    rehearsalFuel,
	}
	for name, columns := range schemas {
		j.request.inputs[name] = madeUp(columns)
	}
	const lead = "rehearsal on made-up rows, not your data: "
	var warnings []string
	switch err := s.execute(ctx, j); {
	case errors.Is(err, errOutOfFuel):
		warnings = append(warnings, lead+"it had not ended when the rehearsal's short budget ran out; look for an endless loop")
	case err != nil:
		warnings = append(warnings, lead+"it failed, and a real run that fails delivers nothing: "+err.Error())
	case !slices.ContainsFunc(j.outbox.emissions, func(e emission) bool { return e.sink != abi.Log }):
		warnings = append(warnings, lead+"it emitted nothing, which may be only because no made-up row passes its filters; a sealed run delivers only what it passes to emit(sink, value)")
	default:
		// What went well is not shown: it would read like a receipt for the real run.
		for _, e := range j.outbox.emissions {
			if doubt := e.doubt(ctx); doubt != "" {
				warnings = append(warnings, lead+doubt)
				break
			}
		}
	}
	if logs := j.outbox.logs(); logs != nil {
		warnings = append(warnings, lead+"it logged: "+excerpt(strings.Join(logs, "\n"), shownLogBytes))
	}
	return warnings
}

// doubt says what is likely to be wrong with something that a rehearsal emitted.
func (e emission) doubt(ctx context.Context) string {
	const fileSink = "file"
	if e.sink == fileSink { // one with no folder can write nothing, and still judges names
		if _, err := sinks.File(fileSink, "").Stage(ctx, e.name); errors.Is(err, sinks.ErrName) {
			return fmt.Sprintf("the file sink would refuse %.80q, and then nothing is delivered: %v", e.name, err)
		}
	}
	const misspelt = "check that its input selects the column, and that the script spells it the same"
	extension, empty := strings.ToLower(path.Ext(e.name)), ""
	switch extension {
	case ".csv":
		empty = emptyColumn(e.body)
	case ".xlsx", ".parquet":
		if err := sinks.Encode(io.Discard, e.name, e.body); err != nil {
			return fmt.Sprintf("%.80q could not be written: %v", e.name, err)
		}
	}
	switch {
	case e.sink == abi.Log:
	case empty != "":
		return fmt.Sprintf("in %.80q, the column %.80q is empty in every row; %s", e.name, empty, misspelt)
	case bytes.Contains(e.body, []byte("undefined")):
		return fmt.Sprintf(`%.80q holds the word "undefined"; %s`, e.name, misspelt)
	case bytes.HasPrefix(e.body, []byte("[{")) && looksLikeJSON(e.body) && !slices.Contains([]string{"", ".json", ".txt"}, extension):
		return fmt.Sprintf("%.80q would hold a JSON array; rows are written as JSON or, by the name, as .csv, .xlsx or .parquet, and any other format as a string that you build", e.name)
	}
	return ""
}

// emptyColumn names a column of a CSV file that has rows and no value. Made-up
// rows hold no NULL, so the script has most likely read a name that they lack.
func emptyColumn(body []byte) string {
	rows, err := csv.NewReader(bytes.NewReader(body)).ReadAll()
	if err != nil || len(rows) < 2 {
		return ""
	}
	for i, name := range rows[0] {
		if !slices.ContainsFunc(rows[1:], func(row []string) bool { return row[i] != "" }) {
			return name
		}
	}
	return ""
}
