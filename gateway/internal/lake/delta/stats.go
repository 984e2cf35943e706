package delta

import (
	"encoding/json"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/lake/prune"
	"github.com/postern-sdk/postern/gateway/internal/lake/scan"
	"github.com/postern-sdk/postern/gateway/internal/lake/snapshot"
)

// statistics reads a file's when a query first compares a column. Most are never needed.
type statistics struct {
	*layout
	file   *scan.File
	add    *fileAction
	ranges sync.Map // by column
}

func (s *statistics) rangeOf(column *scan.Column) prune.Range {
	known, found := s.ranges.Load(column)
	if !found {
		known = s.read(column)
		s.ranges.Store(column, known)
	}
	return known.(prune.Range)
}

func (s *statistics) read(column *scan.Column) (r prune.Range) {
	if value, isPartition := s.file.Constants[column]; isPartition {
		return snapshot.RangeOf(column.Type, value)
	}
	var stats struct {
		NumRecords                      *int64
		MinValues, MaxValues, NullCount map[string]json.RawMessage
	}
	text := []byte(s.add.Stats)
	if len(text) == 0 {
		text = s.add.ParsedStats
	}
	if snapshot.IsNested(column.Type) || json.Unmarshal(text, &stats) != nil {
		return r
	}
	name := s.stored[column]
	// With a deletion vector, a count of NULLs means something only if it is none or all.
	if nulls, err := strconv.ParseInt(string(stats.NullCount[name]), 10, 64); err == nil {
		r.NoNulls, r.OnlyNulls = nulls == 0, stats.NumRecords != nil && nulls == *stats.NumRecords
	}
	r.Min, r.Max = bound(column.Type, stats.MinValues[name]), bound(column.Type, stats.MaxValues[name])
	if strings.HasPrefix(column.Type, "TIMESTAMP") { // the bounds are cut to the millisecond
		r.Min, r.Max = r.Min.Plus(-time.Millisecond), r.Max.Plus(time.Millisecond)
	}
	// A long text is cut short, perhaps inside a character. Some writers then add one that they take for the highest.
	const atTheCut = "?\x7f\ufffd\U0010ffff"
	if column.Type == "VARCHAR" && r.Min != nil && r.Max != nil {
		low, _ := r.Min.AsText()
		high, _ := r.Max.AsText()
		r.Min, r.Max = prune.Text(strings.TrimRight(low, atTheCut)), prune.Text(strings.TrimRight(high, atTheCut)+"\xff")
	} else if column.Type == "VARCHAR" {
		r.Min, r.Max = nil, nil
	}
	return r
}

func bound(typ string, raw json.RawMessage) *prune.Value {
	text := string(raw)
	isText := strings.HasPrefix(text, `"`) && json.Unmarshal(raw, &text) == nil
	switch {
	case typ == "VARCHAR" && !isText:
		return nil
	case snapshot.Precision(typ) > 15: // some writers pass it through a double
		return nil
	}
	return prune.Parse(typ, text)
}
