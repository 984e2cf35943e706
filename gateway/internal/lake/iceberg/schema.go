package iceberg

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/lake/footer"
	"github.com/postern-sdk/postern/gateway/internal/lake/scan"
	"github.com/postern-sdk/postern/gateway/internal/lake/snapshot"
)

// A dataType is a name such as "long", or an object for a nested type. A schema is one too.
type dataType struct {
	Type                string
	SchemaID            int64 `json:"schema-id"`
	Fields              []structField
	Element, Key, Value *dataType
}

func (t *dataType) UnmarshalJSON(data []byte) error {
	type object dataType
	if len(data) > 0 && data[0] == '"' {
		return json.Unmarshal(data, &t.Type)
	}
	return json.Unmarshal(data, (*object)(t))
}

type structField struct {
	ID      int64
	Name    string
	Type    dataType
	Default json.RawMessage `json:"initial-default"`
}

var plainTypes = map[string]string{
	"boolean": "BOOLEAN", "int": "INTEGER", "long": "BIGINT", "float": "FLOAT", "double": "DOUBLE",
	"string": "VARCHAR", "uuid": "UUID", "binary": "BLOB", "date": "DATE", "time": "TIME",
	"timestamp": "TIMESTAMP", "timestamptz": "TIMESTAMP WITH TIME ZONE", "timestamp_ns": "TIMESTAMP_NS", "timestamptz_ns": "TIMESTAMPTZ_NS",
	"unknown": "INTEGER", // no file has such a column, so it is always NULL
}

// A schema is a table's columns, with those that it once had.
type schema struct {
	columns []*scan.Column
	ids     map[*scan.Column]int64
	byID    map[int64]*scan.Column
	mapping snapshot.NameMapping

	current *dataType
	earlier []*dataType // the latest first
}

func (t *table) readSchemas() error {
	t.ids, t.byID = map[*scan.Column]int64{}, map[int64]*scan.Column{}
	if len(t.Schemas) == 0 || t.CurrentSchemaID == nil {
		t.Schemas, t.CurrentSchemaID = []json.RawMessage{t.Schema}, nil
	}
	for _, text := range slices.Backward(t.Schemas) {
		root := new(dataType)
		if snapshot.DecodeSchema(text, root) != nil || root.Type != "struct" {
			return snapshot.Damaged("a schema is not in the usual form")
		}
		if t.CurrentSchemaID == nil || root.SchemaID == *t.CurrentSchemaID {
			t.current = root
		} else {
			t.earlier = append(t.earlier, root)
		}
	}
	if mapping := t.Properties["schema.name-mapping.default"]; mapping != "" && snapshot.DecodeSchema([]byte(mapping), &t.mapping) != nil {
		return snapshot.Damaged("its name mapping is not in the usual form")
	}
	whole, err := t.current.field()
	if err != nil {
		return err
	}
	for _, f := range whole.Children {
		if t.byID[f.ID] != nil {
			return snapshot.Damaged("two columns have the id %d", f.ID)
		}
		t.columns = append(t.columns, t.addColumn(f))
	}
	return snapshot.Check(whole.Children)
}

func (s *schema) addColumn(f *snapshot.Field) *scan.Column {
	column := f.Column(s.mapping)
	s.ids[column], s.byID[f.ID] = f.ID, column
	return column
}

// columnOf finds a column by its id, even one that has been dropped: deletes may still compare it.
func (s *schema) columnOf(id int64) (*scan.Column, error) {
	if column := s.byID[id]; column != nil {
		return column, nil
	}
	for _, earlier := range s.earlier {
		if i := slices.IndexFunc(earlier.Fields, func(f structField) bool { return f.ID == id }); i >= 0 {
			f, err := earlier.Fields[i].field()
			if err != nil {
				return nil, err
			}
			f.Name = fmt.Sprint("dropped column ", id)
			return s.addColumn(f), snapshot.Check([]*snapshot.Field{f})
		}
	}
	return nil, snapshot.Unsupported(format, "equality deletes on a member of a struct")
}

// nameOf gives the name of the column that has an id, or has a member with it.
func (s *schema) nameOf(id int64) string {
	for _, f := range s.current.Fields {
		if f.holds(id) {
			return f.Name
		}
	}
	return fmt.Sprint("dropped column ", id)
}

func (f structField) holds(id int64) bool {
	return f.ID == id || slices.ContainsFunc(f.Type.Fields, func(member structField) bool { return member.holds(id) })
}

func (t *dataType) field() (*snapshot.Field, error) {
	if t == nil {
		return nil, snapshot.Damaged("its schema, or a type in it, is missing")
	}
	f := &snapshot.Field{Type: plainTypes[t.Type] + snapshot.Decimal(t.Type)}
	var parts []func() (*snapshot.Field, error)
	switch {
	case t.Type == "struct":
		f.Type = footer.Struct
		for _, member := range t.Fields {
			parts = append(parts, member.field)
		}
	case t.Type == "list":
		f.Type, parts = footer.List, append(parts, t.Element.field)
	case t.Type == "map":
		f.Type, parts = footer.Map, append(parts, t.Key.field, t.Value.field)
	case strings.HasPrefix(t.Type, "fixed["):
		f.Type = "BLOB"
	case f.Type == "":
		return nil, snapshot.Unsupported(format, fmt.Sprintf("the type %.60q", t.Type))
	}
	for _, part := range parts {
		child, err := part()
		if err != nil {
			return nil, err
		}
		f.Children = append(f.Children, child)
	}
	return f, nil
}

func (f structField) field() (*snapshot.Field, error) {
	out, err := f.Type.field()
	if err != nil {
		return nil, err
	}
	if f.ID < 0 {
		return nil, snapshot.Damaged("the column %.80q has no id", f.Name)
	}
	out.Name, out.ID = f.Name, f.ID
	out.Default, err = defaultOf(out, f.Default)
	return out, err
}

// defaultOf gives SQL for the value that a field has in files from before it was added.
func defaultOf(f *snapshot.Field, value json.RawMessage) (string, error) {
	text := string(value)
	switch compact := strings.Join(strings.Fields(text), ""); {
	case text == "" || text == "null":
		return "", nil
	case f.Type == footer.Struct && compact == "{}":
		members := make([]string, len(f.Children))
		for i, member := range f.Children {
			members[i] = duck.Ident(member.Name) + " := " + cmp.Or(member.Default, "NULL")
		}
		return "struct_pack(" + strings.Join(members, ", ") + ")", nil
	case f.Type == footer.List && compact == "[]":
		return "[]", nil
	case len(f.Children) > 0:
		return "", snapshot.Unsupported(format, "a default that is a map, or a list with items")
	}
	_ = json.Unmarshal(value, &text) // a number or a Boolean stays as it is written
	valid := true
	if f.Type == "BLOB" {
		data, err := hex.DecodeString(text)
		text, valid = snapshot.BlobText(data), err == nil
	}
	if !valid || !snapshot.IsConstant(f.Type, text) {
		return "", snapshot.Damaged("the default of %.80q is no %s", f.Name, f.Type)
	}
	return "TRY_CAST(" + duck.String(text) + " AS " + f.Type + ")", nil
}
