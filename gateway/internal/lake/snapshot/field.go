package snapshot

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/lake/footer"
	"github.com/postern-sdk/postern/gateway/internal/lake/scan"
)

// A Field is a column of a table, or a part of a nested one.
type Field struct {
	Name string
	// A file has it under this id, or if that is negative under the name Stored.
	ID     int64
	Stored string
	// Type is footer.Struct, footer.List or footer.Map, or else DuckDB's name for a plain type.
	Type     string
	Children []*Field
	Default  string // SQL for a file that lacks it; empty means NULL
}

// A NameMapping gives ids to the columns of a file that has none.
type NameMapping []struct {
	Names  []string    `json:"names"`
	ID     *int64      `json:"field-id"`
	Fields NameMapping `json:"fields"`
}

func (m NameMapping) lookUp(name string) (id int64, inner NameMapping) {
	for _, entry := range m {
		if slices.Contains(entry.Names, name) && entry.ID != nil {
			return *entry.ID, entry.Fields
		}
	}
	return -1, nil
}

// DecodeSchema is json.Unmarshal for a schema. It first bounds the nesting, since a type that
// decodes itself is scanned again at each level.
func DecodeSchema(data []byte, into any) error {
	const maxBytes, maxDepth = 16 << 20, 128
	tokens := json.NewDecoder(bytes.NewReader(data))
	for depth := 0; ; {
		token, err := tokens.Token()
		switch {
		case errors.Is(err, io.EOF):
			return json.Unmarshal(data, into)
		case err != nil:
			return err
		case token == json.Delim('{'), token == json.Delim('['):
			depth++
		case token == json.Delim('}'), token == json.Delim(']'):
			depth--
		}
		if depth > maxDepth || len(data) > maxBytes {
			return errors.New("the schema is too large")
		}
	}
}

// Check refuses a schema that is too large, or whose names SQL could not tell apart.
func Check(fields []*Field) error {
	count := 0
	var check func(fields []*Field, named bool, depth int) error
	check = func(fields []*Field, named bool, depth int) error {
		if count += len(fields); count > MaxColumns || depth > 32 {
			return TooLarge(MaxColumns, "columns, nested at most 32 deep")
		}
		if named && len(fields) == 0 {
			return scan.Refusal("has no columns, or a struct with no members: give it one", "")
		}
		seen := map[string]bool{}
		for _, f := range fields {
			key := ascii.Fold(f.Name)
			if named && (key == "" || seen[key] || !utf8.ValidString(key) || strings.Contains(key, "\x00")) {
				return scan.Refusal("has a column with no usable name, or two whose names differ only in case: rename one", fmt.Sprintf("column %.80q", f.Name))
			}
			seen[key] = true
			if err := check(f.Children, f.Type == footer.Struct, depth+1); err != nil {
				return err
			}
		}
		return nil
	}
	return check(fields, true, 0)
}

var plainName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)

// SQLType spells a field's type as DuckDB does.
func (f *Field) SQLType() string {
	switch f.Type {
	case footer.List:
		return f.Children[0].SQLType() + "[]"
	case footer.Map:
		return "MAP(" + f.Children[0].SQLType() + ", " + f.Children[1].SQLType() + ")"
	case footer.Struct:
		members := make([]string, len(f.Children))
		for i, member := range f.Children {
			name := member.Name
			if !plainName.MatchString(name) || duck.IsKeyword(name) {
				name = duck.Ident(name)
			}
			members[i] = name + " " + member.SQLType()
		}
		return "STRUCT(" + strings.Join(members, ", ") + ")"
	}
	return f.Type
}

// IsNested knows the types for which writers count the NULLs of the leaves, and not of the column.
func IsNested(typ string) bool {
	return strings.HasSuffix(typ, "]") || strings.HasPrefix(typ, "STRUCT") || strings.HasPrefix(typ, "MAP")
}

// Column makes a column that is looked for in each file by the field's id or stored name.
func (f *Field) Column(mapping NameMapping) *scan.Column {
	typ := f.SQLType()
	return &scan.Column{Name: f.Name, Type: typ, Default: f.Default, Find: func(s *footer.Schema) (scan.Cell, error) {
		place, inner, err := f.placeAmong(s.Columns, mapping)
		if err != nil || place < 0 {
			return scan.NotInFile, err
		}
		// The SQL is built with a mark in place of the column, once for each schema.
		sql, err := f.convert(mark, s.Columns[place], inner, 0)
		return scan.Cell{Place: place, Convert: func(column string) string {
			return "TRY_CAST(" + strings.ReplaceAll(sql, mark, column) + " AS " + typ + ")"
		}}, err
	}}
}

// mark is in no name, and in no text that duck.String has quoted.
const mark = "\x00"

// placeAmong finds a field among a file's columns, or among the members of one. It gives -1 if it is not there.
func (f *Field) placeAmong(nodes []*footer.Node, mapping NameMapping) (place int, inner NameMapping, _ error) {
	place, canTell := -1, f.ID < 0
	for i, node := range nodes {
		id, mapped := mapping.lookUp(node.Name)
		if node.ID >= 0 {
			id = node.ID
		}
		canTell = canTell || id >= 0
		if f.ID >= 0 && id != f.ID || f.ID < 0 && !strings.EqualFold(node.Name, f.Stored) {
			continue
		}
		if place >= 0 {
			return 0, nil, scan.Refusal("has two columns that could each be the table's: rewrite it", fmt.Sprintf("column %q", f.Name))
		}
		place, inner = i, mapped
	}
	if !canTell { // it would read as all NULL
		return 0, nil, scan.Refusal("has no field ids, and its table no name mapping for it: rewrite the file through the table", "")
	}
	return place, inner, nil
}

// convert gives SQL that reads a field from a file's node, and whose result casts to the field's type.
// It takes each struct apart, since a cast would match the members by their names in the file.
func (f *Field) convert(sql string, node *footer.Node, mapping NameMapping, depth int) (string, error) {
	item := fmt.Sprint("item", depth)
	child := func(i int, name, sql string) (string, error) {
		_, inner := mapping.lookUp(name)
		return f.Children[i].convert(sql, node.Children[i], inner, depth+1)
	}
	switch {
	case node.Type == footer.Null:
		return "NULL", nil
	case len(f.Children) == 0 && len(node.Children) == 0 && canWiden(node.Type, f.Type):
		return sql, nil
	case node.Type == "BLOB" && f.Type == "VARCHAR": // older writers do not mark their text
		return "TRY(decode(" + sql + "))", nil
	case node.Type == "VARCHAR" && f.Type == "BLOB":
		return "encode(" + sql + ")", nil
	case node.Type != f.Type:
		detail := fmt.Sprintf("column %q is %s in the file and %s in the table", f.Name, cmp.Or(node.Type, "of an unknown type"), f.Type)
		return "", scan.Refusal("has a column whose type is not the table's, nor one that widens to it: rewrite the file", detail)
	case f.Type == footer.Struct:
		return f.convertStruct(sql, node, mapping, depth)
	case f.Type == footer.List:
		element, err := child(0, "element", item)
		if element == item {
			return sql, err
		}
		return fmt.Sprintf("list_transform(%s, lambda %s: %s)", sql, item, element), err
	}
	key, keyErr := child(0, "key", item+".key")
	value, valueErr := child(1, "value", item+".value")
	if key == item+".key" && value == item+".value" {
		return sql, cmp.Or(keyErr, valueErr)
	}
	const entries = "TRY(map_from_entries(list_transform(map_entries(%s), lambda %s: {'key': %s, 'value': %s})))"
	return fmt.Sprintf(entries, sql, item, key, value), cmp.Or(keyErr, valueErr)
}

func (f *Field) convertStruct(sql string, node *footer.Node, mapping NameMapping, depth int) (string, error) {
	var members []string
	asStored := len(f.Children) == len(node.Children)
	for i, member := range f.Children {
		place, inner, err := member.placeAmong(node.Children, mapping)
		stored, value := fmt.Sprintf("struct_extract_at(%s, %d)", sql, place+1), cmp.Or(member.Default, "NULL")
		if err == nil && place >= 0 {
			value, err = member.convert(stored, node.Children[place], inner, depth)
		}
		if err != nil {
			return "", err
		}
		asStored = asStored && place == i && value == stored && node.Children[i].Name == member.Name
		members = append(members, duck.Ident(member.Name)+" := "+value)
	}
	if asStored {
		return sql, nil
	}
	return "CASE WHEN " + sql + " IS NOT NULL THEN struct_pack(" + strings.Join(members, ", ") + ") END", nil
}

var (
	integerDigits = map[string]int{"TINYINT": 3, "SMALLINT": 5, "INTEGER": 10, "BIGINT": 19}
	decimalType   = regexp.MustCompile(`^(?i:decimal)\(\s*(\d\d?)\s*,\s*(\d\d?)\s*\)$`)
)

// Decimal gives DuckDB's name for a type such as decimal(9, 2), or "" if it is none.
func Decimal(name string) string {
	if whole, scale, ok := digitsOf(name); ok && whole >= 0 && whole+scale >= 1 && whole+scale <= 38 {
		return fmt.Sprintf("DECIMAL(%d,%d)", whole+scale, scale)
	}
	return ""
}

// Scale gives the digits after the point of a decimal type.
func Scale(typ string) (int, bool) {
	_, scale, ok := digitsOf(typ)
	return scale, ok
}

// Precision gives the digits of a decimal type, and zero for any other.
func Precision(typ string) int {
	whole, scale, _ := digitsOf(typ)
	return whole + scale
}

func digitsOf(typ string) (whole, scale int, ok bool) {
	match := decimalType.FindStringSubmatch(typ)
	if match == nil {
		return 0, 0, false
	}
	width, _ := strconv.Atoi(match[1])
	scale, _ = strconv.Atoi(match[2])
	return width - scale, scale, true
}

// canWiden reports whether a table may give as one type what a file has as another.
func canWiden(stored, typ string) bool {
	digits := integerDigits[stored]
	storedWhole, storedScale, storesDecimal := digitsOf(stored)
	whole, scale, isDecimal := digitsOf(typ)
	switch {
	case stored == typ:
		return true
	case isDecimal:
		return digits > 0 && whole >= digits || storesDecimal && whole >= storedWhole && scale >= storedScale
	case integerDigits[typ] > 0:
		// Parquet has nothing narrower than 32 bits, and some writers do not mark what is.
		return digits > 0 && (digits <= integerDigits[typ] || stored == "INTEGER")
	case typ == "DOUBLE":
		return stored == "FLOAT" || digits > 0 && stored != "BIGINT"
	case strings.HasPrefix(typ, "TIMESTAMP"):
		return stored == "TIMESTAMP" || stored == "DATE" && (typ == "TIMESTAMP" || typ == "TIMESTAMP_NS")
	}
	return stored == "JSON" && typ == "VARCHAR" || stored == "BLOB" && typ == "UUID"
}
