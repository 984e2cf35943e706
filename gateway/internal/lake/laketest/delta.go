package laketest

import (
	"bytes"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"maps"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/duck"
)

// A Delta writes a Delta table, a commit at a time.
type Delta struct {
	Folder
	Version int // of the next commit
	files   int
}

// Protocol is an action for a table with some features.
func Protocol(features ...string) Object {
	return Object{"protocol": Object{"minReaderVersion": 3, "minWriterVersion": 7, "readerFeatures": append([]string{}, features...)}}
}

// Field is a column or a member. Mapped is its physical name and its id, if it has those.
func Field(name string, typ any, mapped ...any) Object {
	metadata := Object{}
	if len(mapped) > 0 {
		metadata = Object{"delta.columnMapping.physicalName": mapped[0], "delta.columnMapping.id": mapped[1]}
	}
	return Object{"name": name, "type": typ, "nullable": true, "metadata": metadata}
}

// Struct is a struct type, in either format.
func Struct(fields ...Object) Object { return Object{"type": "struct", "fields": fields} }

// Metadata is an action that sets the schema. The mode is that of column mapping.
func (d *Delta) Metadata(mode string, partitions []string, fields ...Object) Object {
	return Object{"metaData": Object{
		"id": "a table", "format": Object{"provider": "parquet"}, "schemaString": string(d.json(Struct(fields...))),
		"partitionColumns": append([]string{}, partitions...), "configuration": Object{"delta.columnMapping.mode": mode},
	}}
}

// Add writes a data file as [Folder.Parquet] does, and gives the action that adds it, with any more fields.
func (d *Delta) Add(name, query, options string, more Object) Object {
	d.files++
	add := Object{"path": name, "size": d.Parquet(name, query, options), "modificationTime": d.files, "partitionValues": Object{}}
	maps.Copy(add, more)
	return Object{"add": add}
}

// Remove gives the action that undoes an add.
func Remove(add Object) Object { return Object{"remove": add["add"]} }

// Delete gives the add of the same file with some rows deleted. The kind of vector is "i", "u" or "p".
func (d *Delta) Delete(add Object, kind string, positions ...uint64) Object {
	bitmap, id := d.bitmap(positions), make([]byte, 16)
	_, _ = rand.Read(id) // which never fails
	name := fmt.Sprintf("ab/deletion_vector_%x-%x-%x-%x-%x.bin", id[:4], id[4:6], id[6:8], id[8:10], id[10:])
	vector := Object{"storageType": kind, "sizeInBytes": len(bitmap), "cardinality": len(positions), "pathOrInlineDv": z85(bitmap)}
	if kind != "i" {
		d.Write(name, append([]byte{1}, framed(bitmap)...))
		vector["offset"], vector["pathOrInlineDv"] = 1, map[string]string{"u": "ab" + z85(id), "p": "file://" + d.Path(name)}[kind]
	}
	again := maps.Clone(add["add"].(Object))
	again["deletionVector"] = vector
	return Object{"add": again}
}

func z85(data []byte) string {
	const digits = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"
	var text strings.Builder
	for padded := append(bytes.Clone(data), 0, 0, 0); len(padded) >= 4; padded = padded[4:] {
		word := uint64(binary.BigEndian.Uint32(padded))
		for unit := uint64(85 * 85 * 85 * 85); unit > 0; unit /= 85 {
			text.WriteByte(digits[word/unit%85])
		}
	}
	return text.String()
}

// Commit writes the next version.
func (d *Delta) Commit(actions ...Object) {
	d.Log(fmt.Sprintf("%020d.json", d.Version), actions...)
	d.Version++
}

// Log writes actions to a file of the log, as JSON or as Parquet by its name. It gives the file's size.
func (d *Delta) Log(name string, actions ...Object) int64 {
	var lines []byte
	for _, action := range actions {
		lines = append(append(lines, d.json(action)...), '\n')
	}
	if name = "_delta_log/" + name; strings.HasSuffix(name, ".json") {
		d.Write(name, lines)
		return int64(len(lines))
	}
	d.Write(".actions", lines)
	return d.Parquet(name, "FROM read_json("+duck.String(d.Path(".actions"))+", format = 'newline_delimited', sample_size = -1)", "")
}
