// Package text reads CSV, TSV, JSON and the cells of sheets as people save them, and writes
// their rows out again in one strict form.
//
// It takes two passes. [Reader.Survey] sees every cell of a table, and
// [Reader.Plan] then picks for each column a type that loses nothing.
// [Reader.Stage] writes the rows. What is ambiguous stays text or is refused.
package text

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/fault"
)

// Options settle what a table's files leave open. Zero values mean "detect".
type Options struct {
	Encoding   string            // a WHATWG label, such as "windows-1251"
	Delimiter  string            // one ASCII character, or "tab"
	Decimal    string            // "." or ","
	DateFormat string            // such as "%d/%m/%Y"
	Header     *bool             // whether the first row holds column names
	SkipRows   int               // lines above the table
	Types      map[string]string // by column
	Escape     string            // what a backslash escapes: "none", "quotes" or "all"
	RowsIn     string            // the key of the JSON list that holds the rows, or "."
}

// A Version is a set of rules for reading files. What a version makes of a file that it
// can read never changes, since queries and grants rely on it.
type Version int

// The versions. docs/lakes.md says how they differ.
const (
	Version1 Version = 1
	Version2 Version = 2
)

// A Reader reads the files of one table. It is safe for goroutines.
type Reader struct {
	file      string // the table's file or folder
	section   string // its heading in postern.toml
	table     string
	options   Options
	version   Version
	encoding  encoding.Encoding
	delimiter byte
	dates     dateFormat
	types     map[string]Type // by folded name
}

// NewReader checks the options of the table that is kept in file, which may
// be a folder.
func NewReader(table, file string, o Options, version Version) (*Reader, error) {
	r := &Reader{file: file, table: table, options: o, version: version, types: map[string]Type{}}
	if r.section = "tables." + table; !bareKey.MatchString(table) {
		r.section = "tables." + strconv.Quote(table)
	}
	bad := func(key, want, detail string) (*Reader, error) {
		return nil, fault.New(file, fmt.Sprintf("has a wrong setting: %s must be %s", r.key(key), want), detail)
	}
	if o.Encoding != "" {
		var err error
		if r.encoding, err = htmlindex.Get(encodingAliases.Replace(ascii.Fold(o.Encoding))); err != nil {
			return bad("encoding", `a name such as "utf-8", "windows-1252" or "shift_jis"`, "")
		}
	}
	switch d := o.Delimiter; {
	case d == "tab" || d == `\t`:
		r.delimiter = '\t'
	case len(d) == 1 && !strings.Contains("\x00\r\n\"", d):
		r.delimiter = d[0]
	case d != "":
		return bad("delimiter", `one ASCII character, such as ";" or "\t"`, "")
	}
	if o.Decimal != "" && o.Decimal != "." && o.Decimal != "," {
		return bad("decimal", `"." or ","`, "")
	}
	if o.SkipRows < 0 {
		return bad("skip_rows", "zero or more", "")
	}
	var ok bool
	if r.dates, ok = parseDateFormat(o.DateFormat); !ok {
		return bad("date_format", `a day, a month and a year, such as "%d/%m/%Y"`, "")
	}
	r.dates.shortYears = version >= Version2
	if _, known := escapeNames[o.Escape]; !known && o.Escape != "" {
		return bad("escape", `"none", "quotes" or "all"`, "")
	}
	for _, name := range slices.Sorted(maps.Keys(o.Types)) {
		if r.types[ascii.Fold(name)], ok = parseType(o.Types[name]); !ok {
			return bad("each of types", "VARCHAR, BOOLEAN, BIGINT, DECIMAL(p,s), DOUBLE, DATE, TIMESTAMP or TIMESTAMPTZ", fmt.Sprintf("column %q", name))
		}
	}
	return r, nil
}

var (
	bareKey         = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)
	encodingAliases = strings.NewReplacer("cp932", "shift_jis", "cp936", "gbk", "cp949", "euc-kr", "cp950", "big5", "latin-1", "latin1", "utf16", "utf-16")
)

// key names a setting as a message should.
func (r *Reader) key(name string) string {
	return fmt.Sprintf("%s under [%s] in postern.toml", name, r.section)
}

// TypeOf returns the type that the options give a column.
func (r *Reader) TypeOf(column string) (Type, bool) {
	t, ok := r.types[ascii.Fold(column)]
	return t, ok
}

// A Type is a column type, in DuckDB's own spelling.
type Type string

// The types that a text column can have, besides DECIMAL(p,s).
const (
	Varchar     Type = "VARCHAR"
	Boolean     Type = "BOOLEAN"
	Bigint      Type = "BIGINT"
	Double      Type = "DOUBLE"
	Date        Type = "DATE"
	Timestamp   Type = "TIMESTAMP"
	TimestampTZ Type = "TIMESTAMP WITH TIME ZONE"
	JSON        Type = "JSON"
)

// MaxDigits is the width of DuckDB's widest DECIMAL.
const MaxDigits = 38

// Decimal returns the type of numbers with whole digits before the point and
// scale digits after it.
func Decimal(whole, scale int) Type { return Type(fmt.Sprintf("DECIMAL(%d,%d)", whole+scale, scale)) }

// Digits is the inverse of [Decimal].
func (t Type) Digits() (whole, scale int, ok bool) {
	var width int
	_, err := fmt.Sscanf(string(t), "DECIMAL(%d,%d)", &width, &scale)
	whole = width - scale
	return whole, scale, err == nil && whole >= 0 && scale >= 0 && 0 < width && width <= MaxDigits && t == Decimal(whole, scale)
}

func (t Type) isNumber() bool {
	_, _, decimal := t.Digits()
	return decimal || t == Bigint || t == Double
}

var typeNames = map[string]Type{
	"VARCHAR": Varchar, "TEXT": Varchar, "STRING": Varchar, "BOOLEAN": Boolean, "BOOL": Boolean,
	"BIGINT": Bigint, "INTEGER": Bigint, "INT": Bigint, "DOUBLE": Double, "FLOAT": Double,
	"DATE": Date, "TIMESTAMP": Timestamp, "TIMESTAMPTZ": TimestampTZ, "TIMESTAMPWITHTIMEZONE": TimestampTZ,
}

// parseType is an allow-list, because a type's name goes into SQL unquoted.
func parseType(name string) (Type, bool) {
	name = strings.ToUpper(strings.ReplaceAll(name, " ", ""))
	if t, ok := typeNames[name]; ok {
		return t, true
	}
	t := Type(strings.Replace(name, "NUMERIC", "DECIMAL", 1))
	_, _, ok := t.Digits()
	return t, ok
}
