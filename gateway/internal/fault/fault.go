// Package fault says why a table cannot be read, in two parts: one that an
// agent may see, and one for the operator.
package fault

import (
	"fmt"
	"strings"
)

// An Error is why a source gave no answer, in the source's own words.
// Those of DuckDB or a server can quote a cell, a row filter or an address.
type Error struct {
	// File is at the top of the lake, or "." for the lake itself. A file inside a
	// table's folder is shown as "folder/…": its name can tell of hidden rows.
	// It is empty for a table that has no files.
	File string
	// Cause says what is wrong and what to do. Like File it may reach an agent,
	// so it holds no absolute path, cell, column name, line number or count.
	Cause string
	// Detail is for the operator alone. It may hold paths, column names and
	// line numbers, but nothing from inside a row.
	Detail string
	// Hint may tell an agent what to do next.
	Hint   string
	Reason Reason
}

// A Reason is the kind of an [Error].
type Reason int

// The reasons.
const (
	Unreadable Reason = iota
	NoTables          // the source is there, and empty
	TooMuch           // the answer is past a limit; Cause says from where
	BadGrant          // the source cannot apply a grant's condition
	HasLog            // a folder was taken for plain files, and has a log
	NotParquet        // a file does not end as a Parquet file does
)

// Error returns only what an agent may see.
func (e *Error) Error() string {
	switch e.File {
	case "":
		return e.Cause
	case ".":
		return "the lake " + e.Cause
	}
	return fmt.Sprintf("%q %s", e.File, e.Cause)
}

// New makes an error about file. The cause reads on from the file's name.
func New(file, cause, detail string) *Error {
	if folder, _, inside := strings.Cut(file, "/"); inside {
		file, detail = folder+"/…", strings.TrimSuffix(fmt.Sprintf("%q: %s", file, detail), ": ")
	}
	return &Error{File: file, Cause: cause, Detail: detail}
}
