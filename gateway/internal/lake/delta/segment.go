package delta

import (
	"cmp"
	"maps"
	"path"
	"regexp"
	"slices"
	"strconv"

	"github.com/postern-sdk/postern/gateway/internal/lake/snapshot"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

// A segment is the files of a log from which its latest version follows.
type segment struct {
	checkpoint []store.File // all its parts; none if the commits start at version 0
	commits    []store.File // those after it, in order
}

var (
	commitName    = regexp.MustCompile(`^(\d{20})\.json$`)
	compactedName = regexp.MustCompile(`^\d{20}\.(\d{20})\.compacted\.json$`)
	// A checkpoint is one file, one of several parts, or named with a UUID.
	checkpointName = regexp.MustCompile(`^(\d{20})\.checkpoint\.(?:parquet|(\d{10})\.(\d{10})\.parquet|[0-9A-Za-z-]+\.(?:json|parquet))$`)
)

// LogFiles keeps the commits and checkpoints among a folder's files.
func LogFiles(files []store.File) []store.File {
	return slices.DeleteFunc(slices.Clone(files), func(f store.File) bool {
		name := path.Base(f.Name)
		return !commitName.MatchString(name) && !checkpointName.MatchString(name) && !compactedName.MatchString(name)
	})
}

type checkpointID struct {
	version, parts int64
	name           string // of one that is a single file
}

// findSegment goes by the listing alone. The file _last_checkpoint is only a hint, and may be stale.
// A compacted file only shows how far the log goes, since the commits that it stands for are kept too.
func findSegment(log []store.File) (s segment, _ error) {
	commits, checkpoints := map[int64]store.File{}, map[checkpointID]map[int64]store.File{}
	latest := int64(-1)
	for _, f := range log {
		name := path.Base(f.Name)
		if match := commitName.FindStringSubmatch(name); match != nil {
			commits[number(match[1])], latest = f, max(latest, number(match[1]))
		}
		if match := compactedName.FindStringSubmatch(name); match != nil {
			latest = max(latest, number(match[1]))
		}
		match := checkpointName.FindStringSubmatch(name)
		if match == nil || f.Size == 0 {
			continue
		}
		id, part := checkpointID{version: number(match[1]), parts: 1, name: name}, int64(1)
		if match[2] != "" {
			id.name, part, id.parts = "", number(match[2]), number(match[3])
		}
		if checkpoints[id] == nil {
			checkpoints[id] = map[int64]store.File{}
		}
		if 1 <= part && part <= id.parts {
			checkpoints[id][part] = f
		}
		latest = max(latest, id.version)
	}

	start := checkpointID{version: -1}
	for id, parts := range checkpoints {
		isWhole := len(parts) > 0 && int64(len(parts)) == id.parts
		if isWhole && cmp.Or(cmp.Compare(id.version, start.version), cmp.Compare(id.name, start.name), cmp.Compare(id.parts, start.parts)) > 0 {
			start = id
		}
	}
	for _, part := range slices.Sorted(maps.Keys(checkpoints[start])) {
		s.checkpoint = append(s.checkpoint, checkpoints[start][part])
	}
	for version := start.version; version < latest; version++ {
		commit, found := commits[version+1]
		if !found {
			return s, snapshot.Damaged("the commit of version %d is missing", version+1)
		}
		s.commits = append(s.commits, commit)
	}
	return s, nil
}

// number reads digits. Too many give the largest number, which no whole log reaches.
func number(digits string) int64 {
	n, _ := strconv.ParseInt(digits, 10, 64)
	return n
}
