package iceberg

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/lake/scan"
	"github.com/postern-sdk/postern/gateway/internal/lake/snapshot"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

// What a file holds.
const (
	contentData = iota
	contentPositions
	contentEquality
)

// pathColumnID is that of file_path, in a file of positions.
const pathColumnID = 2147483546

// A fileSet collects the files of one version.
type fileSet struct {
	*table
	data   []found
	count  int
	groups map[string]int64 // a number for each spec and partition
	specs  map[*spec]bool   // those that data files have

	vectors map[string][]numbered[scan.Vector] // by data file
	// Positions are filed by their one data file if that is known, and else by their partition.
	positionsFor map[string][]numbered[*scan.File]
	positionsIn  map[int64][]numbered[*scan.File]
	equal        map[int64][]numbered[*scan.EqualityDeletes] // by partition
}

// found is a data file, as it is listed and as it is read.
type found struct {
	*listed
	file *scan.File
}

// numbered is a delete with its sequence number.
type numbered[T any] struct {
	sequence int64
	deletes  T
}

func newFileSet(t *table) *fileSet {
	return &fileSet{
		table: t, groups: map[string]int64{}, specs: map[*spec]bool{},
		vectors:      map[string][]numbered[scan.Vector]{},
		positionsFor: map[string][]numbered[*scan.File]{},
		positionsIn:  map[int64][]numbered[*scan.File]{},
		equal:        map[int64][]numbered[*scan.EqualityDeletes]{},
	}
}

func (s *fileSet) partitionOf(f *listed) int64 {
	if _, known := s.groups[f.group]; !known {
		s.groups[f.group] = int64(len(s.groups))
	}
	return s.groups[f.group]
}

func (s *fileSet) add(f *listed) error {
	name, err := s.resolve(f.Path)
	if err != nil {
		return err
	}
	file := &scan.File{File: store.File{Name: name, Size: f.Size}, Tag: s.UUID}
	isVector := f.Content == contentPositions && strings.EqualFold(f.Format, "puffin")
	switch s.count++; {
	case s.count > snapshot.MaxFiles:
		return snapshot.TooLarge(snapshot.MaxFiles, "files")
	case len(f.Key) > 0:
		return errEncrypted
	case isVector:
		return s.addVector(f, file)
	case !strings.EqualFold(f.Format, "parquet"):
		return snapshot.Unsupported(format, fmt.Sprintf("files in the format %.20q", f.Format))
	case f.Content == contentData:
		s.data, s.specs[f.spec] = append(s.data, found{f, file}), true
		return nil
	case f.Content == contentPositions:
		return s.addPositions(f, file)
	case f.Content == contentEquality:
		return s.addEquality(f, file)
	}
	return snapshot.Unsupported(format, fmt.Sprint("files with content of the kind ", f.Content))
}

func (s *fileSet) addVector(f *listed, file *scan.File) error {
	if f.Referenced == nil || f.Offset == nil || f.Length == nil {
		return snapshot.Damaged("a deletion vector's place is not given")
	}
	target, err := s.resolve(*f.Referenced)
	vector := scan.Vector{File: file, Offset: *f.Offset, Length: *f.Length, Rows: f.Rows}
	s.vectors[target] = append(s.vectors[target], numbered[scan.Vector]{f.sequence, vector})
	return err
}

func (s *fileSet) addPositions(f *listed, file *scan.File) error {
	deletes := numbered[*scan.File]{f.sequence, file}
	if f.Referenced == nil {
		low, _ := lookUp(f.LowerBounds, pathColumnID)
		high, _ := lookUp(f.UpperBounds, pathColumnID)
		_, outside := s.resolve(string(low))
		if namesOneFile := outside == nil && bytes.Equal(low, high); !namesOneFile {
			partition := s.partitionOf(f)
			s.positionsIn[partition] = append(s.positionsIn[partition], deletes)
			return nil
		}
		f.Referenced = new(string(low))
	}
	target, err := s.resolve(*f.Referenced)
	s.positionsFor[target] = append(s.positionsFor[target], deletes)
	return err
}

func (s *fileSet) addEquality(f *listed, file *scan.File) error {
	deletes := &scan.EqualityDeletes{File: file, Sequence: f.sequence, Partition: scan.AnyPartition}
	if slices.ContainsFunc(f.spec.Fields, func(t transform) bool { return t.Transform != "void" }) {
		deletes.Partition = s.partitionOf(f)
	}
	if len(f.EqualityIDs) == 0 {
		return snapshot.Damaged("a file of equality deletes names no column")
	}
	for _, id := range slices.Compact(slices.Sorted(slices.Values(f.EqualityIDs))) {
		column, err := s.columnOf(id)
		if err != nil {
			return err
		}
		deletes.Columns = append(deletes.Columns, column)
	}
	s.equal[deletes.Partition] = append(s.equal[deletes.Partition], numbered[*scan.EqualityDeletes]{f.sequence, deletes})
	return nil
}

// since gives the deletes with at least some sequence number, from lists that are sorted by it.
func since[T any](sequence int64, lists ...[]numbered[T]) (deletes []T) {
	for _, list := range lists {
		for i := len(list) - 1; i >= 0 && list[i].sequence >= sequence; i-- {
			deletes = append(deletes, list[i].deletes)
		}
	}
	return deletes
}

func anySince[T any](sequence int64, lists ...[]numbered[T]) bool {
	return slices.ContainsFunc(lists, func(list []numbered[T]) bool { return len(list) > 0 && list[len(list)-1].sequence >= sequence })
}

func sortEach[K comparable, T any](lists map[K][]numbered[T]) {
	for _, list := range lists {
		slices.SortStableFunc(list, func(a, b numbered[T]) int { return cmp.Compare(a.sequence, b.sequence) })
	}
}

// deletesOf gives nil if nothing applies to a file. Positions apply to files of their own commit too,
// and equality deletes only to older ones. The lists are made when they are needed, since each file may have many.
func (s *fileSet) deletesOf(f found) func() scan.Deletes {
	partition, sequence := s.partitionOf(f.listed), f.sequence
	vectors := s.vectors[f.file.Name]
	positions := [][]numbered[*scan.File]{s.positionsFor[f.file.Name], s.positionsIn[partition]}
	equal := [][]numbered[*scan.EqualityDeletes]{s.equal[partition], s.equal[scan.AnyPartition]}
	if anySince(sequence, vectors) {
		positions = nil // a vector holds all that they do
	} else if !anySince(sequence, positions...) && !anySince(sequence+1, equal...) {
		return nil
	}
	return func() scan.Deletes {
		return scan.Deletes{
			Vectors: since(sequence, vectors), Positions: since(sequence, positions...), Equal: since(sequence+1, equal...),
			Resolve: s.resolve, Sequence: sequence, Partition: partition,
		}
	}
}

func (s *fileSet) snapshot() (*snapshot.Snapshot, error) {
	sortEach(s.vectors)
	sortEach(s.positionsFor)
	sortEach(s.positionsIn)
	sortEach(s.equal)
	// Files of one age tend to have one schema, and so can share a scan.
	slices.SortFunc(s.data, func(a, b found) int {
		return cmp.Or(cmp.Compare(a.sequence, b.sequence), strings.Compare(a.file.Name, b.file.Name))
	})
	out := &snapshot.Snapshot{Columns: s.columns, Identities: map[string]string{}, OrderedBy: s.orderedBy()}
	seen := make(map[string]bool, len(s.data))
	for _, f := range s.data {
		if seen[f.file.Name] {
			return nil, snapshot.Damaged("a data file is listed twice")
		}
		if err := s.describe(f.listed, f.file); err != nil {
			return nil, scan.Explain(f.file.Name, err)
		}
		seen[f.file.Name], f.file.Deletes, out.Files = true, s.deletesOf(f), append(out.Files, f.file)
	}
	for _, column := range s.columns {
		out.Identities[column.Name] = fmt.Sprint(s.UUID, " ", s.ids[column])
	}
	return out, nil
}

func (s *fileSet) orderedBy() (names []string) {
	var transforms []transform
	for spec := range s.specs {
		transforms = append(transforms, spec.Fields...)
	}
	for _, order := range s.SortOrders {
		if order.ID == s.SortOrderID {
			transforms = append(transforms, order.Fields...)
		}
	}
	for _, t := range transforms {
		for _, id := range t.sources() {
			if t.Transform != "void" {
				names = append(names, s.nameOf(id))
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(names)))
}
