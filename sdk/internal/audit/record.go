package audit

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"slices"
	"time"
	"unicode/utf8"
)

// The values of Record.Kind and Record.Decision.
const (
	KindDecision = "decision"
	KindOutcome  = "outcome"

	Allow  = "allow"
	Refuse = "refuse"
)

// A Record is the decision on a request, or the outcome of one that was
// allowed. It has no field for an error's text, which could hold a cell.
type Record struct {
	Kind       string              `json:"kind"`
	RunID      string              `json:"run_id"`
	Principal  string              `json:"principal,omitempty"`
	Task       string              `json:"task,omitempty"`
	OnBehalfOf string              `json:"on_behalf_of,omitempty"`
	TokenID    string              `json:"token_id,omitempty"`
	PolicyHash string              `json:"policy_hash,omitempty"`
	Operation  string              `json:"operation,omitempty"` // authorize, tables, query, run or code
	SQL        []string            `json:"sql,omitempty"`
	CodeHash   string              `json:"code_hash,omitempty"`
	Columns    map[string][]string `json:"columns,omitempty"` // by table
	Sinks      []string            `json:"sinks,omitempty"`
	Decision   string              `json:"decision,omitempty"`
	Code       string              `json:"code,omitempty"` // a fixed error code

	// An outcome's totals. Entry gives them their stored form.
	Rows, Bytes int64         `json:"-"`
	Duration    time.Duration `json:"-"`
}

// An Entry is a record as it is stored, without its place in the chain.
type Entry struct {
	Version int       `json:"version"`
	Time    time.Time `json:"time"`
	Record
	Totals
	// Truncated means that the record was cut to fit. SQLHash is then the
	// SHA-256 of its whole SQL, each statement followed by a NUL.
	Truncated bool   `json:"truncated,omitempty"`
	SQLHash   string `json:"sql_hash,omitempty"`
}

// Totals are pointers so that an outcome stores its zeros and a decision nothing.
type Totals struct {
	RowCount     *int64   `json:"rows,omitempty"`
	ByteCount    *int64   `json:"bytes,omitempty"`
	Milliseconds *float64 `json:"duration_ms,omitempty"`
}

// A refused caller chooses much of a record, and must not be able to fill the
// disk with one. Each list has its own budget, so padding the SQL cannot push
// the columns out.
const (
	maxFieldBytes  = 1 << 10
	maxSQLBytes    = 16 << 10
	maxColumnBytes = 64 << 10
	maxSinkBytes   = 2 << 10
)

func newEntry(r Record) (*Entry, error) {
	if r.Kind != KindDecision && r.Kind != KindOutcome {
		return nil, fmt.Errorf("an audit record is a decision or an outcome, not %.20q", r.Kind)
	}
	e := &Entry{Version: version, Time: time.Now().UTC().Truncate(time.Microsecond), Record: r}
	if r.Kind == KindOutcome {
		e.Totals = Totals{&e.Rows, &e.Bytes, new(float64(r.Duration.Microseconds()) / 1000)}
	}
	for _, field := range e.texts() {
		*field.value = e.cut(*field.value, maxFieldBytes)
	}
	e.SQL, _ = e.cutList(r.SQL, maxSQLBytes)
	e.Sinks, _ = e.cutList(r.Sinks, maxSinkBytes)
	e.cutColumns()
	if e.Truncated && len(r.SQL) > 0 {
		sum := sha256.New()
		for _, sql := range r.SQL {
			sum.Write(append([]byte(sql), 0))
		}
		e.SQLHash = hex.EncodeToString(sum.Sum(nil))
	}
	return e, nil
}

// RoomFor returns the most bytes that a decision and its outcome take in the file.
func RoomFor(decision Record) int64 {
	const links, outcome = 2 * linkBytes, 256
	entry, err := newEntry(decision)
	if err != nil {
		return 0
	}
	body, _ := entry.body() // Append reports what cannot be written
	return int64(len(body) + links + outcome + len(entry.Principal))
}

// restoreTotals fills in the Record's totals from their stored form.
func (e *Entry) restoreTotals() {
	if e.RowCount != nil && e.ByteCount != nil && e.Milliseconds != nil {
		e.Rows, e.Bytes = *e.RowCount, *e.ByteCount
		e.Duration = time.Duration(math.Round(*e.Milliseconds*1000)) * time.Microsecond
	}
}

type textField struct {
	name  string
	value *string
}

func (e *Entry) texts() [11]textField {
	return [...]textField{
		{"kind", &e.Kind}, {"run_id", &e.RunID}, {"principal", &e.Principal}, {"task", &e.Task},
		{"on_behalf_of", &e.OnBehalfOf}, {"token_id", &e.TokenID}, {"policy_hash", &e.PolicyHash},
		{"operation", &e.Operation}, {"code_hash", &e.CodeHash}, {"decision", &e.Decision}, {"code", &e.Code},
	}
}

// cut shortens text to limit bytes, between two characters.
func (e *Entry) cut(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	e.Truncated = true
	for limit > 0 && !utf8.RuneStart(text[limit]) {
		limit--
	}
	return text[:limit]
}

// cutList returns the start of list that fits the budget, and what is left of
// the budget. An item costs one more than its length, so empty ones count.
func (e *Entry) cutList(list []string, budget int) ([]string, int) {
	for i, text := range list {
		if len(text) >= budget {
			e.Truncated = true
			if budget <= 1 {
				return list[:i], 0
			}
			return append(slices.Clip(list[:i]), e.cut(text, budget-1)), 0
		}
		budget -= len(text) + 1
	}
	return list, budget
}

func (e *Entry) cutColumns() {
	budget := maxColumnBytes
	kept := make(map[string][]string, len(e.Columns))
	for _, table := range slices.Sorted(maps.Keys(e.Columns)) {
		if budget -= len(table) + 1; budget < 0 {
			e.Truncated = true
			break
		}
		if kept[table], budget = e.cutList(e.Columns[table], budget); kept[table] == nil {
			kept[table] = []string{} // count(*) reads a table and no column
		}
	}
	e.Columns = kept
}

// logRecord gives the entry to slog under the names that it has in the file.
func (e *Entry) logRecord() slog.Record {
	r := slog.NewRecord(e.Time, slog.LevelInfo, "postern audit", 0)
	for _, field := range e.texts() {
		if *field.value != "" {
			r.AddAttrs(slog.String(field.name, *field.value))
		}
	}
	if len(e.SQL) > 0 {
		r.Add("sql", e.SQL)
	}
	if len(e.Columns) > 0 {
		r.Add("columns", e.Columns)
	}
	if len(e.Sinks) > 0 {
		r.Add("sinks", e.Sinks)
	}
	if e.Kind == KindOutcome {
		r.Add("rows", e.Rows, "bytes", e.Bytes, "duration_ms", *e.Milliseconds)
	}
	if e.Truncated {
		r.Add("truncated", true, "sql_hash", e.SQLHash)
	}
	return r
}
