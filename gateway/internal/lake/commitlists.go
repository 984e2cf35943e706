package lake

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/scan"
	"github.com/postern-sdk/postern/gateway/internal/lake/snapshot"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

// Databricks and Spark's streams write plain files, and beside them a list of those that count.
// The others are from a job that failed, is still running, or has been replaced.

// committed gives the files that the lists among them let stand, without the lists.
func (b *build) committed(ctx context.Context, listed []store.File) ([]store.File, error) {
	var files, markers []store.File
	streams := map[string][]store.File{} // by the folder that each governs
	for _, f := range listed {
		switch dir := path.Dir(f.Name); {
		case path.Base(dir) == store.SparkLog:
			streams[path.Dir(dir)] = append(streams[path.Dir(dir)], f)
		case store.IsCommitList(f.Name):
			markers = append(markers, f)
		default:
			files = append(files, f)
		}
	}
	all := len(files)
	files, err := b.withoutFailedJobs(ctx, files, markers)
	for dir, log := range streams {
		if err == nil {
			files, err = b.withoutUnlisted(ctx, files, dir, log)
		}
	}
	if err == nil && len(files) == 0 && all > 0 {
		return nil, store.NothingCommitted(b.source.entry.Name)
	}
	if err == nil && len(files) < all {
		b.notes = append(b.notes, fmt.Sprintf("files left out because they were never committed, or have been replaced: %d", all-len(files)))
	}
	return files, err
}

// readLists calls parse with each file. If it reports false, the table is refused.
func (b *build) readLists(ctx context.Context, lists []store.File, parse func(store.File, []byte) bool) error {
	err := b.newLogFolder(b.source.entry.Name).Read(ctx, lists, "", func(i int, data []byte) error {
		if !parse(lists[i], data) {
			return fault.New(lists[i].Name, "is a list of committed files that is damaged or still being written: "+
				"try again, or copy the folder again", "")
		}
		return nil
	})
	return scan.Explain(b.source.entry.Name, err)
}

var (
	markerName = regexp.MustCompile(`^_(started|committed)_((?:vacuum)?\d+)$`)
	jobInName  = regexp.MustCompile(`-tid-(\d+)-`)
)

// withoutFailedJobs honours _started_ID and _committed_ID. A job's files have its id in their names.
// The markers of an old job are cleared away, so a file whose job has none stands.
func (b *build) withoutFailedJobs(ctx context.Context, files, markers []store.File) ([]store.File, error) {
	hasMarker, added, removed := map[string]bool{}, map[string]bool{}, map[string]bool{}
	var commits []store.File
	for _, f := range markers {
		if match := markerName.FindStringSubmatch(path.Base(f.Name)); match != nil {
			if hasMarker[path.Dir(f.Name)+"/"+match[2]] = true; match[1] == "committed" {
				commits = append(commits, f)
			}
		}
	}
	err := b.readLists(ctx, commits, func(f store.File, data []byte) bool {
		var commit struct{ Added, Removed []string }
		if snapshot.HasTooManyValues(data) || json.Unmarshal(data, &commit) != nil {
			return false
		}
		for _, name := range commit.Added {
			added[path.Dir(f.Name)+"/"+name] = true
		}
		for _, name := range commit.Removed {
			removed[path.Dir(f.Name)+"/"+name] = true
		}
		return true
	})
	return slices.DeleteFunc(files, func(f store.File) bool {
		job := jobInName.FindStringSubmatch(path.Base(f.Name))
		return removed[f.Name] || job != nil && hasMarker[path.Dir(f.Name)+"/"+job[1]] && !added[f.Name]
	}), err
}

// withoutUnlisted honours a stream's log. That has a file for each batch, and now and then one for all so far.
func (b *build) withoutUnlisted(ctx context.Context, files []store.File, dir string, log []store.File) ([]store.File, error) {
	batches := map[int64]store.File{}
	var first, last int64 = 0, -1
	for _, f := range log {
		digits, compact := strings.CutSuffix(path.Base(f.Name), ".compact")
		if n, err := strconv.ParseInt(digits, 10, 64); err == nil && n >= 0 {
			if batches[n], last = f, max(last, n); compact {
				first = max(first, n)
			}
		}
	}
	var lists []store.File
	for n := first; n <= last; n++ {
		list, found := batches[n]
		if !found {
			return nil, fault.New(dir, "has a list of committed files with a batch missing: copy the folder again", fmt.Sprint("batch ", n))
		}
		lists = append(lists, list)
	}

	// The log has whole paths, and the folder may have been moved. So they are matched by their ends.
	paths := map[string][]string{} // by the file's own name
	err := b.readLists(ctx, lists, func(_ store.File, data []byte) bool {
		version, entries, _ := bytes.Cut(data, []byte("\n"))
		for line := range bytes.Lines(entries) {
			var entry struct{ Path, Action string }
			if json.Unmarshal(line, &entry) != nil {
				return false
			}
			plain, err := url.PathUnescape(entry.Path)
			if err != nil {
				return false
			}
			base := path.Base(plain)
			if paths[base] = append(paths[base], plain); entry.Action == "delete" {
				paths[base] = slices.DeleteFunc(paths[base], func(other string) bool { return other == plain })
			}
		}
		return string(bytes.TrimSpace(version)) == "v1"
	})
	return slices.DeleteFunc(files, func(f store.File) bool {
		rest, governed := strings.CutPrefix(f.Name, dir+"/")
		return governed && !slices.ContainsFunc(paths[path.Base(rest)], func(listed string) bool { return strings.HasSuffix(listed, "/"+rest) })
	}), err
}
