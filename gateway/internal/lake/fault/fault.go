// Package fault says why a table cannot be read, in two parts: one that an
// agent may see, and one for the operator.
package fault

import (
	"fmt"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/source"
)

// An Error is a fault in the lake's files or settings.
type Error struct {
	// File is at the top of the lake, or "." for the lake itself. A file inside a
	// table's folder is shown as "folder/…": its name can tell of hidden rows.
	File string
	// Cause says what is wrong and what to do. Like File it may reach an agent,
	// so it holds no absolute path, cell, column name, line number or count.
	Cause string
	// Detail is for the operator alone. It may hold paths, column names and
	// line numbers, but nothing from inside a row.
	Detail string
	Reason source.Reason
}

// Error returns only what an agent may see.
func (e *Error) Error() string {
	if e.File == "." {
		return "the lake " + e.Cause
	}
	return fmt.Sprintf("%q %s", e.File, e.Cause)
}

// Unwrap gives the error as every source words one.
func (e *Error) Unwrap() error {
	return &source.Error{Reason: e.Reason, Cause: e.Error(), Detail: e.Detail}
}

// New makes an error about file. The cause reads on from the file's name.
func New(file, cause, detail string) *Error {
	if folder, _, inside := strings.Cut(file, "/"); inside {
		file, detail = folder+"/…", strings.TrimSuffix(fmt.Sprintf("%q: %s", file, detail), ": ")
	}
	return &Error{File: file, Cause: cause, Detail: detail}
}
