// Package delta reads the log of a Delta Lake table, as its protocol describes it.
//
//	segment.go  which checkpoint and commits make up the latest version
//	replay.go   their actions, applied in order
//	schema.go   the protocol's features, and the columns
//	files.go    each data file's partition values and deletion vector
//	stats.go    its statistics
package delta

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"path"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/lake/snapshot"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

const format = "Delta Lake"

// An action is one line of a commit, or one row of a checkpoint. Readers must pass over those that they do not know.
type action struct {
	Add, Remove    *fileAction
	MetaData       *metadata
	Protocol       *protocol
	DomainMetadata *struct {
		Domain, Configuration string
		Removed               bool
	}
	Sidecar *struct {
		Path        string
		SizeInBytes int64
	}
}

// checkpointColumns leaves out the removes. In a checkpoint they only tell a vacuum what it may delete.
var checkpointColumns = []string{"add", "metaData", "protocol", "domainMetadata", "sidecar"}

type fileAction struct {
	Path                   string
	PartitionValues        map[string]*string
	Size, ModificationTime int64
	Stats                  string
	ParsedStats            json.RawMessage `json:"stats_parsed"`
	DeletionVector         *vector
}

// state is a table, as far as its log has been replayed.
type state struct {
	folder     snapshot.Folder
	protocol   *protocol
	metadata   *metadata
	clustering string // the configuration of that domain
	files      map[string]*fileAction
	sidecars   []store.File
}

// Read gives the latest version of the table whose log has the given files.
func Read(ctx context.Context, folder snapshot.Folder, log []store.File) (*snapshot.Snapshot, error) {
	segment, err := findSegment(log)
	if err != nil {
		return nil, err
	}
	s := &state{folder: folder, files: map[string]*fileAction{}}
	if err := s.readCheckpoint(ctx, segment.checkpoint); err != nil {
		return nil, err
	}
	if err := s.readJSON(ctx, segment.commits, s.applyCommit); err != nil {
		return nil, err
	}
	if s.protocol == nil || s.metadata == nil {
		return nil, snapshot.Damaged("it gives no protocol, or no metadata")
	}
	return s.snapshot()
}

func (s *state) readCheckpoint(ctx context.Context, parts []store.File) (err error) {
	apply := func(row []byte) error {
		var a action
		if snapshot.HasTooManyValues(row) || json.Unmarshal(row, &a) != nil {
			return snapshot.Damaged("a row of the checkpoint is not in the usual form")
		}
		return s.applyCheckpoint([]action{a})
	}
	switch {
	case len(parts) == 0:
		return nil
	case strings.HasSuffix(parts[0].Name, ".json"):
		err = s.readJSON(ctx, parts, s.applyCheckpoint)
	default:
		err = s.folder.Rows(ctx, parts, checkpointColumns, apply)
	}
	if err != nil || len(s.sidecars) == 0 {
		return err
	}
	return s.folder.Rows(ctx, s.sidecars, []string{"add"}, apply)
}

// readJSON gives apply the actions of each file. The decoder's own errors are never used, since they can quote a cell.
func (s *state) readJSON(ctx context.Context, files []store.File, apply func([]action) error) error {
	return s.folder.Read(ctx, files, "", func(i int, data []byte) error {
		var actions []action
		for lines := json.NewDecoder(bytes.NewReader(data)); ; {
			var line json.RawMessage
			var a action
			if err := lines.Decode(&line); errors.Is(err, io.EOF) && lines.InputOffset() > 0 {
				return apply(actions)
			} else if err != nil || snapshot.HasTooManyValues(line) || json.Unmarshal(line, &a) != nil {
				return snapshot.Damaged("%q is empty, cut short or not in the usual form", path.Base(files[i].Name))
			}
			if a != (action{}) {
				actions = append(actions, a)
			}
			if len(actions) > 2*snapshot.MaxFiles {
				return errTooManyFiles
			}
		}
	})
}

var errTooManyFiles = snapshot.TooLarge(snapshot.MaxFiles, "files")

func (s *state) applyCheckpoint(actions []action) error {
	for _, a := range actions {
		if a.Sidecar != nil {
			// Sidecars lie in one folder, and may be named by their whole path.
			name, err := url.PathUnescape(path.Base(a.Sidecar.Path))
			if err != nil || len(s.sidecars) == snapshot.MaxFiles {
				return snapshot.Damaged("a sidecar's path is not valid")
			}
			if name, err = snapshot.Below(s.folder, store.DeltaLog+"/_sidecars/"+name); err != nil {
				return err
			}
			s.sidecars = append(s.sidecars, store.File{Name: name, Size: a.Sidecar.SizeInBytes})
		}
		if err := s.apply(a); err != nil {
			return err
		}
	}
	return nil
}

// applyCommit takes the removes first, since a commit's actions have no order. To delete
// more rows of a file, it removes the file with its old vector and adds it with a new one.
func (s *state) applyCommit(actions []action) error {
	for _, a := range actions {
		if a.Remove == nil {
			continue
		}
		key := s.keyOf(a.Remove)
		if present := s.files[key]; present != nil && present.DeletionVector.id() == a.Remove.DeletionVector.id() {
			delete(s.files, key)
		}
	}
	for _, a := range actions {
		if err := s.apply(a); err != nil {
			return err
		}
	}
	return nil
}

func (s *state) apply(a action) error {
	if a.Protocol != nil {
		s.protocol = a.Protocol
	}
	if a.MetaData != nil {
		s.metadata = a.MetaData
	}
	if domain := a.DomainMetadata; domain != nil && domain.Domain == "delta.clustering" {
		if s.clustering = domain.Configuration; domain.Removed {
			s.clustering = ""
		}
	}
	if a.Add != nil {
		s.files[s.keyOf(a.Add)] = a.Add
	}
	if len(s.files) > snapshot.MaxFiles {
		return errTooManyFiles
	}
	return nil
}

// keyOf is the same for two spellings of one path. One that leaves the folder is refused later, unless it is removed.
func (s *state) keyOf(f *fileAction) string {
	if name, err := s.resolve(f.Path); err == nil {
		return name
	}
	return fmt.Sprintf("%q", f.Path)
}

// resolve gives the name in the lake of a path in the log, which is a URI.
func (s *state) resolve(uri string) (string, error) {
	plain, err := url.PathUnescape(uri)
	switch {
	case err != nil:
		return "", snapshot.Damaged("a file's path is not a valid URI")
	case snapshot.IsAbsolute(uri):
		return snapshot.Resolve(s.folder, plain)
	}
	return snapshot.Below(s.folder, strings.TrimPrefix(plain, "./"))
}
