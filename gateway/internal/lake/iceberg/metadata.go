// Package iceberg reads the metadata of an Apache Iceberg table, in versions 1 to 3 of its format.
//
//	metadata.go   which file is the current one, and what it says
//	schema.go     the columns
//	manifests.go  the lists of files
//	files.go      each data file, and the deletes that apply to it
//	values.go     partition values and bounds
//	catalog.go    a REST catalog, which names tables and their current files
package iceberg

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strconv"

	"github.com/postern-sdk/postern/gateway/internal/lake/scan"
	"github.com/postern-sdk/postern/gateway/internal/lake/snapshot"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

const format = "Apache Iceberg"

// metadataName is v7.metadata.json where the folder is the table's catalog, and 00007-UUID.metadata.json under another.
var metadataName = regexp.MustCompile(`^(?:v(\d{1,18})|(\d{1,18})-[0-9A-Za-z-]+)(?:\.gz)?\.metadata\.json(?:\.gz)?$`)

// Current picks the metadata file with the highest version. The file version-hint.text may lag behind.
// The note is for the operator, and may be empty.
func Current(log []store.File) (current store.File, note string, _ error) {
	highest, ties := int64(-1), 0
	for _, f := range log {
		match := metadataName.FindStringSubmatch(path.Base(f.Name))
		if match == nil {
			continue
		}
		switch version, _ := strconv.ParseInt(match[1]+match[2], 10, 64); {
		case version == highest:
			ties++
		case version > highest:
			current, highest, ties, note = f, version, 0, ""
			if match[2] != "" {
				note = "a catalog wrote this table, and its newest metadata is read, which a failed commit may have left; " +
					"to be sure, name the catalog under [catalog] in postern.toml"
			}
		}
	}
	if highest < 0 || ties > 0 {
		return current, "", scan.Refusal("is an Iceberg table whose current version only its catalog knows: "+
			"name that under [catalog] in postern.toml", "no one metadata file has the highest number")
	}
	return current, note, nil
}

type metadata struct {
	FormatVersion int    `json:"format-version"`
	UUID          string `json:"table-uuid"`
	Location      string
	Properties    map[string]string

	Schemas         []json.RawMessage
	CurrentSchemaID *int64          `json:"current-schema-id"`
	Schema          json.RawMessage // in version 1
	Specs           []spec          `json:"partition-specs"`
	Spec            []transform     `json:"partition-spec"` // in version 1
	SortOrders      []struct {
		ID     int64 `json:"order-id"`
		Fields []transform
	} `json:"sort-orders"`
	SortOrderID int64 `json:"default-sort-order-id"`

	CurrentSnapshotID *int64 `json:"current-snapshot-id"`
	Snapshots         []version
}

// A spec says how files are partitioned.
type spec struct {
	ID     int64 `json:"spec-id"`
	Fields []transform
}

// A transform derives a partition value or a sort key from a column.
type transform struct {
	Transform string
	SourceID  *int64  `json:"source-id"`
	SourceIDs []int64 `json:"source-ids"`
	FieldID   *int64  `json:"field-id"`
}

func (t transform) sources() []int64 {
	if t.SourceID != nil {
		return []int64{*t.SourceID}
	}
	return t.SourceIDs
}

// A version is what the format calls a snapshot.
type version struct {
	ID           int64    `json:"snapshot-id"`
	ManifestList string   `json:"manifest-list"`
	Manifests    []string // in version 1, in place of the list
	KeyID        string   `json:"key-id"`
	Summary      map[string]any
}

// totalFiles counts the files that a version says it has, as far as it says.
func (v version) totalFiles() (total int64) {
	for _, key := range []string{"total-data-files", "total-delete-files"} {
		count, _ := strconv.ParseInt(fmt.Sprint(v.Summary[key]), 10, 32)
		total += count
	}
	return total
}

// A table is one that is being read.
type table struct {
	folder snapshot.Folder
	metadata
	schema
}

// Read gives the current version of the table that a metadata file describes.
func Read(ctx context.Context, folder snapshot.Folder, file store.File) (*snapshot.Snapshot, error) {
	t := &table{folder: folder}
	err := folder.Read(ctx, []store.File{file}, "", func(_ int, data []byte) error { return t.decode(data) })
	if err != nil {
		return nil, err
	}
	if t.FormatVersion < 1 || t.FormatVersion > 3 {
		return nil, snapshot.Unsupported(format, fmt.Sprint("version ", t.FormatVersion, " of the format"))
	}
	if len(t.Specs) == 0 {
		t.Specs = []spec{{Fields: t.Spec}}
	}
	if err := t.readSchemas(); err != nil {
		return nil, err
	}
	files := newFileSet(t)
	if t.CurrentSnapshotID != nil && *t.CurrentSnapshotID != -1 {
		i := slices.IndexFunc(t.Snapshots, func(v version) bool { return v.ID == *t.CurrentSnapshotID })
		if i < 0 {
			return nil, snapshot.Damaged("its current snapshot is not listed")
		}
		if err := t.readManifests(ctx, t.Snapshots[i], files.add); err != nil {
			return nil, err
		}
		// A list that is cut at the end of a block reads as a whole one, perhaps without its deletes.
		if int64(files.count) < t.Snapshots[i].totalFiles() {
			return nil, snapshot.Damaged("its manifests have fewer files than its snapshot says")
		}
	}
	return files.snapshot()
}

// decode never uses the decoder's own errors, since they can quote a value.
func (t *table) decode(data []byte) error {
	damaged := snapshot.Damaged("its metadata file is cut short, or not in the usual form")
	if unzipped, err := gzip.NewReader(bytes.NewReader(data)); err == nil {
		if data, err = io.ReadAll(io.LimitReader(unzipped, snapshot.MaxFileBytes+1)); err != nil {
			return damaged
		}
		if len(data) > snapshot.MaxFileBytes {
			return snapshot.TooLarge(snapshot.MaxFileBytes>>20, "MiB in one file")
		}
	}
	if snapshot.HasTooManyValues(data) {
		return snapshot.TooLarge(snapshot.MaxValues, "values in one file")
	}
	if json.Unmarshal(data, &t.metadata) != nil {
		return damaged
	}
	return nil
}

// resolve gives the name in the lake of a path in the metadata. The table may have been written elsewhere.
func (t *table) resolve(path string) (string, error) {
	return snapshot.Resolve(t.folder, path, t.Location)
}
