package text

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"golang.org/x/text/encoding"

	"github.com/postern-sdk/postern/gateway/internal/fault"
)

// MaxColumns bounds a table's width. JSON whose keys are data has no other end.
const MaxColumns = 10_000

// A Format is a kind of text file.
type Format int

// The formats. CSV and TSV differ only in the delimiter that they try first.
const (
	CSV Format = iota
	TSV
	JSONLines
	JSONDocument // JSON Lines, or else one object that wraps the rows
	Sheet
)

// A File is one file of a table.
type File struct {
	Name   string // relative to the lake
	Format Format
	Open   func() (io.ReadCloser, error) // called more than once
	Sheet  SheetRows                     // in place of Open, for a sheet
	// Partition holds values that every row has, unless the file has a column
	// of that name itself.
	Partition []Field
}

// A Field is a column's name and value. The empty value is NULL.
type Field struct{ Name, Value string }

// A heading is a column as one file introduces it.
type heading struct {
	name      string
	unnamed   bool // the name is made up
	partition bool
}

// A cell is a value that is not NULL.
type cell struct {
	column int
	kind   cellKind
	text   string
	// shownIn is the currency or unit that a sheet shows beside a number.
	shownIn string
}

type cellKind uint8

const (
	untyped    cellKind = iota // from CSV, which has no types
	jsonString                 // may be a date, but never a number
	jsonNumber
	jsonBool
	jsonNested
)

// A scan is one pass over one file.
type scan struct {
	*Reader
	file   File
	column func(heading) int // gives a column's place in the table
	row    func(line int, cells []cell) error
	note   func(string)

	dialect   trait // inCommaFile, inSemicolonFile, inSheet or none
	doubted   bool  // the header may be a row of data
	partition []cell

	fileEncoding encoding.Encoding
	noBackslash  bool // the file is known to have none
	escapes      escapes
	unwrapped    bool // the rows are inside one JSON object
}

func (s *scan) run() error {
	if s.file.Format == Sheet {
		return s.readSheet()
	}
	var err error
	if s.fileEncoding, err = s.detectEncoding(); err != nil {
		return err
	}
	if s.file.Format == JSONLines || s.file.Format == JSONDocument {
		return s.readJSON()
	}
	if s.escapes, err = s.chooseEscapes(); err != nil {
		return err
	}
	return s.decode(s.readDelimited)
}

// declare registers a column of the file's own.
func (s *scan) declare(h heading) (int, error) {
	i := s.column(h)
	if i >= MaxColumns {
		return 0, s.tooWide()
	}
	s.partition = slices.DeleteFunc(s.partition, func(c cell) bool { return c.column == i })
	return i, nil
}

func (s *scan) tooWide() error {
	return fault.New(s.file.Name, "has more columns than a table may: split it, or nest the keys that vary", fmt.Sprintf("the limit is %d", MaxColumns))
}

// declarePartition must come before the first declare.
func (s *scan) declarePartition() {
	for _, f := range s.file.Partition {
		if i := s.column(heading{name: f.Name, partition: true}); f.Value != "" {
			s.partition = append(s.partition, cell{column: i, text: f.Value})
		}
	}
}

// fail makes an error about a line, or with line zero about the file.
func (s *scan) fail(line int, cause string) *fault.Error {
	if line == 0 {
		return fault.New(s.file.Name, cause, "")
	}
	return fault.New(s.file.Name, cause, fmt.Sprintf("line %d", line))
}

// explain names the file and line in a parser's error.
func (s *scan) explain(line int, err error) error {
	if errors.Is(err, errQuote) || errors.Is(err, errLongLine) || errors.Is(err, errJSON) {
		return s.fail(line, err.Error())
	}
	return err
}
