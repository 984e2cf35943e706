package delta

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/lake/footer"
	"github.com/postern-sdk/postern/gateway/internal/lake/scan"
	"github.com/postern-sdk/postern/gateway/internal/lake/snapshot"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

// A layout is a table's columns, as its files need them.
type layout struct {
	stored     map[*scan.Column]string // each one's name in partition values and statistics
	partitions []*scan.Column
}

func (s *state) snapshot() (*snapshot.Snapshot, error) {
	if err := s.protocol.check(); err != nil {
		return nil, err
	}
	if provider := s.metadata.Format.Provider; provider != "parquet" {
		return nil, snapshot.Unsupported(format, fmt.Sprintf("files in the format %.60q", provider))
	}
	fields, err := s.fields()
	if err != nil {
		return nil, err
	}
	out, l := &snapshot.Snapshot{Identities: map[string]string{}}, &layout{stored: map[*scan.Column]string{}}
	clustered := s.clusteringColumns()
	for _, f := range fields {
		column := f.Column(nil)
		isPartition := slices.ContainsFunc(s.metadata.PartitionColumns, func(name string) bool { return strings.EqualFold(name, f.Name) })
		if isPartition {
			// The log's value counts, even where the file has the column too.
			column.Find = func(*footer.Schema) (scan.Cell, error) { return scan.NotInFile, nil }
			l.partitions = append(l.partitions, column)
		}
		if isPartition || slices.Contains(clustered, f.Stored) {
			out.OrderedBy = append(out.OrderedBy, f.Name)
		}
		out.Columns, l.stored[column] = append(out.Columns, column), f.Stored
		out.Identities[f.Name] = strings.ToLower(f.Stored)
		if f.ID >= 0 {
			out.Identities[f.Name] += fmt.Sprint(" ", f.ID)
		}
	}
	if len(l.partitions) != len(s.metadata.PartitionColumns) {
		return nil, snapshot.Damaged("a partition column is not in its schema")
	}

	// Files of one age tend to have one schema, and so can share a scan.
	adds := slices.SortedFunc(maps.Values(s.files), func(a, b *fileAction) int {
		return cmp.Or(cmp.Compare(a.ModificationTime, b.ModificationTime), strings.Compare(a.Path, b.Path))
	})
	for _, add := range adds {
		file, err := s.file(add, l)
		if err != nil {
			return nil, err
		}
		out.Files = append(out.Files, file)
	}
	return out, nil
}

// clusteringColumns gives the stored name of each column that the table is clustered by, or by a member of.
func (s *state) clusteringColumns() (names []string) {
	var configuration struct{ ClusteringColumns [][]string }
	_ = json.Unmarshal([]byte(s.clustering), &configuration) // most tables have none
	for _, path := range configuration.ClusteringColumns {
		names = append(names, path[:min(len(path), 1)]...)
	}
	return names
}

func (s *state) file(add *fileAction, l *layout) (*scan.File, error) {
	name, err := s.resolve(add.Path)
	if err != nil {
		return nil, err
	}
	f := &scan.File{File: store.File{Name: name, Size: add.Size}, Tag: fmt.Sprint(s.metadata.ID, " ", add.ModificationTime)}
	if len(l.partitions) > 0 {
		f.Constants = make(map[*scan.Column]*string, len(l.partitions))
	}
	for _, column := range l.partitions {
		if f.Constants[column], err = partitionValue(add.PartitionValues, l.stored[column], column); err != nil {
			return nil, scan.Explain(name, err)
		}
	}
	f.Range = (&statistics{layout: l, file: f, add: add}).rangeOf
	if add.DeletionVector == nil {
		return f, nil
	}
	vector, err := s.locate(add.DeletionVector)
	f.Deletes = func() scan.Deletes { return scan.Deletes{Vectors: []scan.Vector{vector}} }
	return f, err
}

// partitionValue gives nil for NULL, which an empty text is too. A time with no zone is taken to be in UTC.
func partitionValue(values map[string]*string, stored string, column *scan.Column) (*string, error) {
	text, found := values[stored]
	for name, other := range values {
		if !found && strings.EqualFold(name, stored) {
			text, found = other, true
		}
	}
	switch {
	case text == nil || *text == "":
		return nil, nil
	case column.Type == "BLOB":
		return new(snapshot.BlobText([]byte(*text))), nil
	case !snapshot.IsConstant(column.Type, *text):
		return nil, snapshot.Damaged("the partition value for %q is no %s", column.Name, column.Type)
	}
	return text, nil
}

// A vector says where a file's deletion vector is.
type vector struct {
	StorageType, PathOrInlineDv string
	Offset                      *int64
	SizeInBytes, Cardinality    int64
}

// id is empty for no vector.
func (v *vector) id() string {
	switch {
	case v == nil:
		return ""
	case v.Offset == nil:
		return v.StorageType + v.PathOrInlineDv
	}
	return fmt.Sprint(v.StorageType, v.PathOrInlineDv, "@", *v.Offset)
}

var errVector = snapshot.Damaged("a deletion vector's place is not in the usual form")

func (s *state) locate(v *vector) (found scan.Vector, err error) {
	const uuidCharacters = 20
	found.Rows, found.Length = v.Cardinality, v.SizeInBytes+8
	var name string
	switch v.StorageType {
	case "i":
		data, ok := decodeZ85(v.PathOrInlineDv)
		if !ok || v.SizeInBytes <= 0 || v.SizeInBytes > int64(len(data)) {
			return found, errVector
		}
		found.Inline = data[:v.SizeInBytes]
		return found, nil
	case "u":
		cut := max(len(v.PathOrInlineDv)-uuidCharacters, 0)
		id, ok := decodeZ85(v.PathOrInlineDv[cut:])
		if !ok || len(id) != 16 {
			return found, errVector
		}
		name = fmt.Sprintf("deletion_vector_%x-%x-%x-%x-%x.bin", id[:4], id[4:6], id[6:8], id[8:10], id[10:])
		name, err = snapshot.Below(s.folder, path.Join(v.PathOrInlineDv[:cut], name))
	case "p":
		name, err = s.resolve(v.PathOrInlineDv)
	default:
		return found, snapshot.Unsupported(format, fmt.Sprintf("deletion vectors of the kind %.10q", v.StorageType))
	}
	// With no offset, it follows the one byte that gives the file's version.
	found.File, found.Offset = &scan.File{File: store.File{Name: name, Size: -1}, Tag: s.metadata.ID}, *cmp.Or(v.Offset, new(int64(1)))
	return found, err
}

const z85Digits = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"

// decodeZ85 reads each five characters as four bytes, as ZeroMQ's RFC 32 says.
func decodeZ85(text string) (data []byte, ok bool) {
	for ; len(text) >= 5; text = text[5:] {
		var word uint64
		for i := range 5 {
			digit := strings.IndexByte(z85Digits, text[i])
			if digit < 0 {
				return nil, false
			}
			word = word*85 + uint64(digit)
		}
		if word >= 1<<32 {
			return nil, false
		}
		data = binary.BigEndian.AppendUint32(data, uint32(word))
	}
	return data, text == ""
}
