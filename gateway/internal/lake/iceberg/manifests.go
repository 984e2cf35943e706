package iceberg

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"

	"github.com/twmb/avro"
	"github.com/twmb/avro/ocf"

	"github.com/postern-sdk/postern/gateway/internal/lake/snapshot"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

// A manifest is one entry of a manifest list.
type manifest struct {
	Path     string `avro:"manifest_path"`
	SpecID   int64  `avro:"partition_spec_id"`
	Sequence int64  `avro:"sequence_number"`
	Key      []byte `avro:"key_metadata"`

	// Writers have two names for each of these.
	Added        *int64 `avro:"added_files_count"`
	AddedData    *int64 `avro:"added_data_files_count"`
	Existing     *int64 `avro:"existing_files_count"`
	ExistingData *int64 `avro:"existing_data_files_count"`
}

// liveFiles counts the files that the list says a manifest has, as far as it says.
func (m manifest) liveFiles() int64 {
	return *cmp.Or(m.Added, m.AddedData, new(int64)) + *cmp.Or(m.Existing, m.ExistingData, new(int64))
}

// An entry is one file in a manifest.
type entry struct {
	Status   int64    `avro:"status"`
	Sequence *int64   `avro:"sequence_number"`
	File     dataFile `avro:"data_file"`
}

const statusDeleted = 2

type dataFile struct {
	Content     int64          `avro:"content"`
	Path        string         `avro:"file_path"`
	Format      string         `avro:"file_format"`
	Partition   map[string]any `avro:"partition"`
	Rows        int64          `avro:"record_count"`
	Size        int64          `avro:"file_size_in_bytes"`
	NullCounts  []pair[int64]  `avro:"null_value_counts"`
	LowerBounds []pair[[]byte] `avro:"lower_bounds"`
	UpperBounds []pair[[]byte] `avro:"upper_bounds"`
	Key         []byte         `avro:"key_metadata"`
	EqualityIDs []int64        `avro:"equality_ids"`
	Referenced  *string        `avro:"referenced_data_file"`
	Offset      *int64         `avro:"content_offset"`
	Length      *int64         `avro:"content_size_in_bytes"`
}

// A pair is what is known of one column, by its id.
type pair[T any] struct {
	ID    int64 `avro:"key"`
	Value T     `avro:"value"`
}

func lookUp[T any](pairs []pair[T], id int64) (value T, found bool) {
	for _, p := range pairs {
		if p.ID == id {
			return p.Value, true
		}
	}
	return value, false
}

// A listed file is a live entry, with what it takes from its manifest.
type listed struct {
	dataFile
	sequence int64
	spec     *spec
	values   []any  // one for each field of the spec
	group    string // the same for files with one spec and one partition
}

var errEncrypted = snapshot.Unsupported(format, "encryption")

// readManifests calls add for each file of a version.
func (t *table) readManifests(ctx context.Context, v version, add func(*listed) error) error {
	if v.KeyID != "" {
		return errEncrypted
	}
	manifests, err := t.readList(ctx, v)
	if err != nil {
		return err
	}
	files, seen := make([]store.File, len(manifests)), map[string]bool{}
	for i, m := range manifests {
		if files[i].Name, err = t.resolve(m.Path); err != nil {
			return err
		}
		switch files[i].Size = -1; {
		case len(m.Key) > 0:
			return errEncrypted
		case seen[files[i].Name]:
			return snapshot.Damaged("a manifest is listed twice")
		}
		seen[files[i].Name] = true
	}
	return t.folder.Read(ctx, files, t.UUID, func(i int, data []byte) error {
		// A file that is cut at the end of a block reads as a whole one with fewer entries.
		live := int64(0)
		err := t.readManifest(files[i].Name, data, manifests[i], func(f *listed) error {
			live++
			return add(f)
		})
		if err == nil && live < manifests[i].liveFiles() {
			return snapshot.Damaged("%q has fewer files than its list says", path.Base(files[i].Name))
		}
		return err
	})
}

func (t *table) readList(ctx context.Context, v version) (manifests []manifest, _ error) {
	if v.ManifestList == "" && v.Manifests == nil {
		return nil, snapshot.Damaged("its current snapshot has no list of manifests")
	}
	if v.ManifestList == "" {
		for _, path := range v.Manifests {
			manifests = append(manifests, manifest{Path: path, SpecID: -1})
		}
		return manifests, nil
	}
	name, err := t.resolve(v.ManifestList)
	if err != nil {
		return nil, err
	}
	err = t.folder.Read(ctx, []store.File{{Name: name, Size: -1}}, t.UUID, func(_ int, data []byte) error {
		return readAvro(name, data, func(*ocf.Reader) (func(*manifest) error, error) {
			return func(m *manifest) error {
				manifests = append(manifests, *m)
				return t.folder.Spend(int64(100 + len(m.Path) + len(m.Key)))
			}, nil
		})
	})
	return manifests, err
}

// maxBlockBytes bounds one block of an Avro file, unpacked. Writers end a block at 64 KiB or so.
const maxBlockBytes = 16 << 20

// readAvro calls start with a file's header, and what that returns with each of its records.
// The library's own errors are never used, since they can quote a value.
func readAvro[T any](name string, data []byte, start func(*ocf.Reader) (func(*T) error, error)) error {
	damaged := snapshot.Damaged("%q is cut short, or not in the usual form", path.Base(name))
	anyName := avro.WithLaxNames(func(string) error { return nil })
	in, err := ocf.NewReader(bytes.NewReader(data),
		ocf.WithSchemaOpts(anyName), ocf.WithDecodeOpts(avro.SkipUnknown()), ocf.WithMaxDecompressedBlockBytes(maxBlockBytes))
	if err != nil {
		return damaged
	}
	defer in.Close()
	use, err := start(in)
	for err == nil {
		record := new(T)
		if err = in.Decode(record); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return damaged
		}
		err = use(record)
	}
	return err
}

func (t *table) readManifest(name string, data []byte, m manifest, add func(*listed) error) error {
	return readAvro(name, data, func(in *ocf.Reader) (func(*entry) error, error) {
		if m.SpecID < 0 {
			m.SpecID, _ = strconv.ParseInt(string(in.Metadata()["partition-spec-id"]), 10, 64) // zero if there is none
		}
		i := slices.IndexFunc(t.Specs, func(s spec) bool { return s.ID == m.SpecID })
		if i < 0 {
			return nil, snapshot.Damaged("the partition spec %d is not listed", m.SpecID)
		}
		fields, err := partitionFields(in.Schema().Root(), &t.Specs[i])
		return func(e *entry) error {
			if err := t.folder.Spend(e.File.bytes()); err != nil || e.Status == statusDeleted {
				return err
			}
			// A file that was added with its manifest takes that manifest's number.
			f := &listed{dataFile: e.File, sequence: m.Sequence, spec: &t.Specs[i], group: fmt.Sprint(m.SpecID)}
			if e.Sequence != nil {
				f.sequence = *e.Sequence
			}
			for _, field := range fields {
				value := e.File.Partition[field.Name]
				f.values, f.group = append(f.values, value), f.group+" "+spell(value, field.Type)
			}
			f.Partition = nil
			return add(f)
		}, err
	})
}

// bytes is about what a file's entry takes in memory.
func (f *dataFile) bytes() int64 {
	size := 300 + len(f.Path) + len(f.Format) + len(f.Key) + 16*len(f.NullCounts) + 8*len(f.EqualityIDs)
	for _, bound := range slices.Concat(f.LowerBounds, f.UpperBounds) {
		size += 32 + len(bound.Value)
	}
	for _, value := range f.Partition {
		size += 32 + len(spell(value, avro.SchemaNode{}))
	}
	if f.Referenced != nil {
		size += len(*f.Referenced)
	}
	return int64(size)
}

// partitionFields finds, in a manifest's own schema, the field for each of a spec's. Their names may differ.
func partitionFields(root *avro.SchemaNode, s *spec) ([]avro.SchemaField, error) {
	stored := root.Fields
	for _, name := range []string{"data_file", "partition"} {
		i := slices.IndexFunc(stored, func(f avro.SchemaField) bool { return f.Name == name })
		if i < 0 {
			return nil, snapshot.Damaged("a manifest has no %s", name)
		}
		stored = stored[i].Type.Fields
	}
	fields := make([]avro.SchemaField, len(s.Fields))
	for i, wanted := range s.Fields {
		place := slices.IndexFunc(stored, func(f avro.SchemaField) bool {
			return wanted.FieldID != nil && f.Props["field-id"] == *wanted.FieldID
		})
		if place < 0 && len(stored) == len(s.Fields) { // version 1 need not give ids
			place = i
		}
		if place < 0 {
			return nil, snapshot.Damaged("a manifest lacks a field of its partition spec")
		}
		fields[i] = stored[place]
	}
	return fields, nil
}
