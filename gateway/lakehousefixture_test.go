package gateway

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/gateway/internal/lake/laketest"
	"github.com/postern-sdk/postern/gateway/internal/lake/s3test"
	"github.com/postern-sdk/postern/gateway/policy"
)

type object = laketest.Object

// A house is a world whose tables have logs. They are written on disk, and may be served from S3.
type house struct {
	*world
	s3       *s3test.Server // nil on disk
	uploaded map[string]bool
}

func newHouse(t testing.TB, inS3 bool, limits ...Limits) *house {
	h := &house{world: newWorld(t, "", "", limits...)}
	if inS3 {
		h.s3 = s3test.Start(t)
		h.world = h.reopen(func(c *Config) { c.Lake.Location = "s3://" + s3test.Bucket + "/lake" })
	}
	return h
}

func inEachStore(t *testing.T, test func(*testing.T, *house)) {
	t.Run("disk", func(t *testing.T) { test(t, newHouse(t, false)) })
	t.Run("s3", func(t *testing.T) { test(t, newHouse(t, true)) })
}

func (h *house) folder(name string) laketest.Folder {
	return laketest.Folder{T: h.TB, Dir: filepath.Join(h.dir, name), Exec: h.exec}
}

func (h *house) delta(name string) *laketest.Delta { return &laketest.Delta{Folder: h.folder(name)} }

// publish makes the gateway see what has been written, and grants p every column of every table.
func (h *house) publish() (problems map[string]string, notes string) {
	h.upload()
	tables, all, err := h.Catalog(h.Context())
	must(0, err)
	problems = map[string]string{}
	var grants strings.Builder
	for _, t := range tables {
		columns := mapped(t.Columns, func(c ColumnInfo) string { return policy.QuoteName(c.Name) })
		if t.Problem != "" {
			problems[t.Name], columns = t.Problem, []string{"id"}
		}
		grants.WriteString("grant p on " + policy.QuoteName(t.Name) + " { " + strings.Join(columns, ", ") + " }\n")
	}
	h.setPolicy(grants.String())
	return problems, strings.Join(all, "\n")
}

func (h *house) upload() {
	if h.s3 != nil {
		stale := h.uploaded
		h.uploaded = map[string]bool{}
		must(0, filepath.WalkDir(h.dir, func(path string, entry fs.DirEntry, err error) error {
			if key := "lake" + filepath.ToSlash(strings.TrimPrefix(path, h.dir)); err == nil && entry.Type().IsRegular() {
				h.s3.Put(key, must(os.ReadFile(path)))
				h.uploaded[key] = true
				delete(stale, key)
			}
			return err
		}))
		for key := range stale {
			h.s3.Delete(key)
		}
	}
	h.lake.Invalidate("")
	names, _ := h.lake.Names(h.Context())
	for _, name := range names {
		h.lake.Invalidate(name)
	}
}

// mustPublish is publish for tables that are all sound.
func (h *house) mustPublish() {
	h.Helper()
	if problems, _ := h.publish(); len(problems) > 0 {
		h.Fatal(problems)
	}
}

// wantIDs checks the sorted ids of the rows that the rest of a query gives.
func (h *house) wantIDs(rest, want string) {
	h.Helper()
	h.wantRows(p, "SELECT coalesce(string_agg(id, ' ' ORDER BY id), '') FROM "+rest, `"`+want+"\"\n")
}

func (h *house) wantProblems(want map[string]string) {
	h.Helper()
	problems, _ := h.publish()
	for table, words := range want {
		if !strings.Contains(problems[table], words) {
			h.Errorf("%s:\n got %q\nwant %q", table, problems[table], words)
		}
		if failure := h.wantCode(p, `FROM "`+table+`"`, CodeLake); strings.Contains(failure.Error(), "secret") {
			h.Errorf("%s: %v", table, failure.Error())
		}
	}
}
