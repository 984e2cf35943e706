package lake

import (
	"context"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/gateway/internal/lake/delta"
	"github.com/postern-sdk/postern/gateway/internal/lake/iceberg"
	lt "github.com/postern-sdk/postern/gateway/internal/lake/laketest"
	"github.com/postern-sdk/postern/gateway/internal/lake/snapshot"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

// A memoryFolder is a table's folder whose files are in a map.
type memoryFolder struct {
	logFolder
	files map[string][]byte
}

func (*memoryFolder) Name() string    { return "t" }
func (*memoryFolder) Address() string { return "/lake/t" }

func (m *memoryFolder) Read(_ context.Context, files []store.File, _ string, use func(int, []byte) error) error {
	for i, f := range files {
		if err := use(i, m.files[f.Name]); err != nil {
			return err
		}
	}
	return nil
}

// Whatever one file of a log holds, reading it does not panic, and names no file outside the table's folder.
func FuzzLogs(f *testing.F) {
	dir := f.TempDir()
	folder := lt.Folder{T: f, Dir: filepath.Join(dir, "t")}
	folder.Write("a", nil)
	d := &lt.Delta{Folder: folder}
	add := d.Add("a", "", "", lt.Object{"partitionValues": lt.Object{"p": "1.5"}, "stats": `{"minValues": {"c": "x"}, "maxValues": {"c": "y"}}`})
	d.Commit(lt.Protocol("columnMapping"), d.Delete(add, "i", 1), d.Delete(add, "u", 1),
		d.Metadata("name", []string{"id"}, lt.Field("id", "decimal(3,1)", "p", 1), lt.Field("s", "string", "c", 2)))
	table := lt.NewIceberg(folder, 3, lt.Column(1, "id", "long"), lt.Column(2, "l", lt.Object{"type": "list", "element": "uuid"}))
	metadata := table.Commit(lt.File{Name: "a", Spec: table.AddSpec("identity", 1), Partition: int32(1), More: lt.Bounds(1, []byte("1234"), nil)},
		table.Vector("v", "a", 1), lt.File{Name: "v", More: lt.Object{"content": 2, "equality_ids": []any{1}}})

	files := map[string][]byte{}
	_ = fs.WalkDir(os.DirFS(dir), ".", func(name string, _ fs.DirEntry, _ error) error {
		if strings.HasSuffix(name, ".json") || strings.HasSuffix(name, ".avro") {
			files[name], _ = os.ReadFile(filepath.Join(dir, name))
			f.Add(name, files[name])
		}
		return nil
	})
	f.Fuzz(func(t *testing.T, name string, data []byte) {
		changed := &memoryFolder{files: maps.Clone(files)}
		changed.files[name] = data
		fromDelta, _ := delta.Read(t.Context(), changed, []store.File{{Name: "t/_delta_log/00000000000000000000.json"}})
		fromIceberg, _ := iceberg.Read(t.Context(), changed, store.File{Name: "t/" + metadata})
		if fromDelta == nil && fromIceberg == nil {
			t.Fatal("one file broke both tables")
		}
		for _, s := range []*snapshot.Snapshot{fromDelta, fromIceberg} {
			for i := 0; s != nil && i < len(s.Files); i++ {
				if file := s.Files[i]; !store.Within("t", file.Name) {
					t.Error(file.Name)
				}
				for _, column := range s.Columns {
					s.Files[i].Range(column)
				}
			}
		}
	})
}
