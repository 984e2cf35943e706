package delta

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/lake/footer"
	"github.com/postern-sdk/postern/gateway/internal/lake/snapshot"
)

type protocol struct {
	MinReaderVersion int
	ReaderFeatures   []string
}

// readerFeatures are those that this package honours. The two for variants only allow a
// type, and a column of that type is refused by itself.
var readerFeatures = []string{
	"columnMapping", "deletionVectors", "timestampNtz", "v2Checkpoint", "vacuumProtocolCheck",
	"typeWidening", "typeWidening-preview", "variantType", "variantType-preview",
}

func (p *protocol) check() error {
	if p.MinReaderVersion < 1 || p.MinReaderVersion > 3 {
		return snapshot.Unsupported(format, fmt.Sprint("version ", p.MinReaderVersion, " of the protocol for readers"))
	}
	for _, feature := range p.ReaderFeatures {
		if !slices.Contains(readerFeatures, feature) {
			return snapshot.Unsupported(format, fmt.Sprintf("the feature %.60q", feature))
		}
	}
	return nil
}

type metadata struct {
	ID               string
	Format           struct{ Provider string }
	SchemaString     string
	PartitionColumns []string
	Configuration    map[string]*string
}

// mappingMode says how files name their columns: "none", "name" or "id".
func (s *state) mappingMode() (string, error) {
	mode := s.metadata.Configuration["delta.columnMapping.mode"]
	switch supported := s.protocol.MinReaderVersion == 2 || slices.Contains(s.protocol.ReaderFeatures, "columnMapping"); {
	case mode == nil || !supported:
		return "none", nil
	case !slices.Contains([]string{"none", "name", "id"}, *mode):
		return "", snapshot.Unsupported(format, fmt.Sprintf("the column mapping %.60q", *mode))
	}
	return *mode, nil
}

// A dataType is a name such as "long", or an object for a nested type.
type dataType struct {
	Type                            string
	Fields                          []structField
	ElementType, KeyType, ValueType *dataType
}

func (t *dataType) UnmarshalJSON(data []byte) error {
	type object dataType
	if len(data) > 0 && data[0] == '"' {
		return json.Unmarshal(data, &t.Type)
	}
	return json.Unmarshal(data, (*object)(t))
}

type structField struct {
	Name     string
	Type     dataType
	Metadata struct {
		ID           *int64 `json:"delta.columnMapping.id"`
		PhysicalName string `json:"delta.columnMapping.physicalName"`
	}
}

var plainTypes = map[string]string{
	"string": "VARCHAR", "long": "BIGINT", "integer": "INTEGER", "short": "SMALLINT", "byte": "TINYINT",
	"float": "FLOAT", "double": "DOUBLE", "boolean": "BOOLEAN", "binary": "BLOB",
	"date": "DATE", "timestamp": "TIMESTAMP WITH TIME ZONE", "timestamp_ntz": "TIMESTAMP",
}

// fields reads the table's schema. Type widening needs nothing here, since each file is held against its column's type.
func (s *state) fields() ([]*snapshot.Field, error) {
	mode, err := s.mappingMode()
	if err != nil {
		return nil, err
	}
	var root dataType
	if snapshot.DecodeSchema([]byte(s.metadata.SchemaString), &root) != nil || root.Type != "struct" {
		return nil, snapshot.Damaged("its schema is not in the usual form")
	}
	whole, err := root.field(mode)
	if err != nil {
		return nil, err
	}
	return whole.Children, snapshot.Check(whole.Children)
}

func (t *dataType) field(mode string) (*snapshot.Field, error) {
	if t == nil {
		return nil, snapshot.Damaged("its schema lacks a type")
	}
	f := &snapshot.Field{ID: -1, Type: plainTypes[t.Type] + snapshot.Decimal(t.Type)}
	var parts []*dataType
	switch t.Type {
	case "struct":
		f.Type = footer.Struct
		return f, t.addMembers(f, mode)
	case "array":
		f.Type, parts = footer.List, []*dataType{t.ElementType}
	case "map":
		f.Type, parts = footer.Map, []*dataType{t.KeyType, t.ValueType}
	}
	if f.Type == "" {
		return nil, snapshot.Unsupported(format, fmt.Sprintf("the type %.60q", t.Type))
	}
	for _, part := range parts {
		child, err := part.field(mode)
		if err != nil {
			return nil, err
		}
		f.Children = append(f.Children, child)
	}
	return f, nil
}

func (t *dataType) addMembers(to *snapshot.Field, mode string) error {
	for _, member := range t.Fields {
		if member.Type.Type == "void" { // which no file holds
			continue
		}
		f, err := member.Type.field(mode)
		if err != nil {
			return err
		}
		f.Name, f.Stored = member.Name, member.Name
		if mode != "none" {
			f.Stored = member.Metadata.PhysicalName
		}
		if id := member.Metadata.ID; mode == "id" && id != nil {
			f.ID = *id
		}
		if f.Stored == "" || mode == "id" && f.ID < 0 {
			return snapshot.Damaged("the column %.80q has no physical name or no id", f.Name)
		}
		to.Children = append(to.Children, f)
	}
	return nil
}
