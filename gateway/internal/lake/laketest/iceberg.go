package laketest

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/twmb/avro"
	"github.com/twmb/avro/ocf"
)

// An Iceberg writes an Iceberg table, a commit at a time.
type Iceberg struct {
	Folder
	// Metadata is what the next commit writes, but for its snapshots.
	Metadata Object
	// Manifests are those of the last commit.
	Manifests []Object
	commits   int
}

// Elsewhere is where the tables' metadata says that they are.
const Elsewhere = "hdfs://namenode:8020/warehouse/table"

// Column is a column or a member.
func Column(id int, name string, typ any) Object {
	return Object{"id": id, "name": name, "type": typ, "required": false}
}

// NewIceberg starts a table in some version of the format, with no partitions.
func NewIceberg(f Folder, version int, columns ...Object) *Iceberg {
	t := &Iceberg{Folder: f, Metadata: Object{
		"format-version": version, "table-uuid": "a table", "location": Elsewhere,
		"schemas": []Object{}, "partition-specs": []Object{{"spec-id": 0, "fields": []Object{}}},
	}}
	t.SetSchema(columns...)
	return t
}

// SetSchema adds a schema, and makes it the current one.
func (t *Iceberg) SetSchema(columns ...Object) {
	schemas, schema := t.Metadata["schemas"].([]Object), Struct(columns...)
	schema["schema-id"] = len(schemas)
	t.Metadata["schemas"], t.Metadata["current-schema-id"] = append(schemas, schema), len(schemas)
}

// AddSpec adds a way to partition by one column, and gives its id.
func (t *Iceberg) AddSpec(transform string, column int) int {
	specs := t.Metadata["partition-specs"].([]Object)
	field := Object{"name": "part", "transform": transform, "source-id": column, "field-id": 1000}
	t.Metadata["partition-specs"] = append(specs, Object{"spec-id": len(specs), "fields": []Object{field}})
	return len(specs)
}

// A File is one entry of a manifest.
type File struct {
	Name, Query, Options string // as for [Folder.Parquet]
	Spec                 int
	Partition            any // a string or an int32
	// More has further fields of the entry, and takes the place of any usual ones.
	More Object
}

// Positions is a file of position deletes, from a query that gives a name and a position.
func Positions(name, query string) File {
	// It spells the paths otherwise than the manifests do.
	query = fmt.Sprintf("SELECT '/warehouse/table/' || #1 AS file_path, #2::BIGINT AS pos FROM (%s)", query)
	return File{Name: name, Query: query, More: Object{"content": 1}}
}

// Equality is a file of equality deletes.
func Equality(name, query, fieldIDs string, ids ...any) File {
	return File{Name: name, Query: query, Options: "FIELD_IDS " + fieldIDs + ",", More: Object{"content": 2, "equality_ids": ids}}
}

// Vector writes a deletion vector for a data file.
func (t *Iceberg) Vector(name, target string, positions ...uint64) File {
	blob := framed(t.bitmap(positions))
	t.Write(name, slices.Concat([]byte("PFA1"), blob, []byte("PFA1")))
	return File{Name: name, More: Object{
		"content": 1, "file_format": "PUFFIN", "record_count": len(positions),
		"referenced_data_file": Elsewhere + "/" + target, "content_offset": 4, "content_size_in_bytes": len(blob),
	}}
}

// Bounds is the fields that give one column's bounds.
func Bounds(column int, low, high []byte) Object {
	return Object{"lower_bounds": []any{Object{"key": column, "value": low}}, "upper_bounds": []any{Object{"key": column, "value": high}}}
}

const (
	listSchema = `{"type": "record", "name": "manifest_file", "fields": [
		{"name": "manifest_path", "type": "string"}, {"name": "partition_spec_id", "type": "int"},
		{"name": "sequence_number", "type": "long"}, {"name": "added_files_count", "type": "int"}]}`
	entrySchema = `{"type": "record", "name": "manifest_entry", "fields": [
		{"name": "status", "type": "int"}, {"name": "sequence_number", "type": ["null", "long"], "default": null},
		{"name": "data_file", "type": {"type": "record", "name": "r2", "fields": [
			{"name": "content", "type": "int", "default": 0}, {"name": "file_path", "type": "string"},
			{"name": "file_format", "type": "string", "default": "PARQUET"},
			{"name": "partition", "type": {"type": "record", "name": "r102", "fields": [
				{"name": "renamed", "type": ["null", "string", "int"], "field-id": 1000}]}},
			{"name": "record_count", "type": "long", "default": 1}, {"name": "file_size_in_bytes", "type": "long"},
			{"name": "lower_bounds", "default": null, "type": ["null", {"type": "array", "items":
				{"type": "record", "name": "pair", "fields": [{"name": "key", "type": "int"}, {"name": "value", "type": "bytes"}]}}]},
			{"name": "upper_bounds", "default": null, "type": ["null", {"type": "array", "items": "pair"}]},
			{"name": "key_metadata", "type": ["null", "bytes"], "default": null},
			{"name": "equality_ids", "type": ["null", {"type": "array", "items": "int"}], "default": null},
			{"name": "referenced_data_file", "type": ["null", "string"], "default": null},
			{"name": "content_offset", "type": ["null", "long"], "default": null},
			{"name": "content_size_in_bytes", "type": ["null", "long"], "default": null}]}}]}`
)

var schemas = map[string]*avro.Schema{listSchema: avro.MustParse(listSchema), entrySchema: avro.MustParse(entrySchema)}

func (t *Iceberg) avro(name, schema string, records []Object) {
	var out bytes.Buffer
	w, err := ocf.NewWriter(&out, schemas[schema], ocf.WithCodec(ocf.DeflateCodec(1)))
	t.check(err)
	for _, record := range records {
		t.check(w.Encode(record))
	}
	t.check(w.Close())
	t.Write(name, out.Bytes())
}

// Append writes the manifests of one more commit, and leaves it to [Iceberg.Commit] to make them count.
func (t *Iceberg) Append(files ...File) {
	t.commits++
	bySpec := map[int][]Object{}
	for _, f := range files {
		file := Object{
			"file_path": Elsewhere + "/" + f.Name, "file_size_in_bytes": t.Parquet(f.Name, f.Query, f.Options),
			"partition": Object{"renamed": f.Partition},
		}
		maps.Copy(file, f.More)
		status := cmp.Or(file["status"], any(1))
		delete(file, "status")
		bySpec[f.Spec] = append(bySpec[f.Spec], Object{"status": status, "data_file": file})
	}
	for spec, entries := range bySpec {
		name := fmt.Sprintf("metadata/%d-m%d.avro", t.commits, spec)
		t.avro(name, entrySchema, entries)
		added := slices.DeleteFunc(slices.Clone(entries), func(entry Object) bool { return entry["status"] != 1 })
		t.Manifests = append(t.Manifests, Object{
			"manifest_path": Elsewhere + "/" + name, "partition_spec_id": spec, "sequence_number": t.commits, "added_files_count": len(added),
		})
	}
}

// Commit adds some files, and gives the name of the new metadata file.
func (t *Iceberg) Commit(files ...File) string {
	t.Append(files...)
	list := fmt.Sprintf("metadata/snap-%d.avro", t.commits)
	t.avro(list, listSchema, t.Manifests)
	metadata := Object{
		"current-snapshot-id": t.commits,
		"snapshots":           []Object{{"snapshot-id": t.commits, "manifest-list": Elsewhere + "/" + list}},
	}
	maps.Copy(metadata, t.Metadata)
	name := fmt.Sprintf("metadata/v%d.metadata.json", t.commits)
	t.Write(name, t.json(metadata))
	return name
}
