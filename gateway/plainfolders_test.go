package gateway

import (
	"fmt"
	"strings"
	"testing"
)

func TestCommitListsAreHonoured(t *testing.T) {
	inEachStore(t, func(t *testing.T, h *house) {
		jobs := h.folder("jobs/day=1")
		for id, name := range []string{"tid-1-replaced", "tid-2-committed", "tid-2-repeated", "tid-3-failed", "tid-4-ancient"} {
			jobs.Parquet("part-0-"+name+".parquet", ids(id, id+1), "")
		}
		jobs.Write("_committed_1", []byte(`{"added": ["part-0-tid-1-replaced.parquet"], "removed": []}`))
		jobs.Write("_committed_2", []byte(`{"added": ["part-0-tid-2-committed.parquet"], "removed": ["part-0-tid-1-replaced.parquet"]}`))
		jobs.Write("_started_2", nil)
		jobs.Write("_started_3", nil)

		stream := h.folder("stream")
		for id := range 4 {
			stream.Write(fmt.Sprintf("a b=%d/part.csv", id), fmt.Appendf(nil, "id\n%d\n", id))
		}
		batch := func(id int) []byte {
			return fmt.Appendf(nil, "v1\n"+`{"path": "s3a://elsewhere/out/a%%20b=%d/part.csv", "action": "add"}`, id)
		}
		stream.Write("_spark_metadata/8", batch(3)) // which the compacted one stands for
		stream.Write("_spark_metadata/9.compact", batch(0))
		stream.Write("_spark_metadata/10", batch(2))

		if _, notes := h.publish(); !strings.Contains(notes, "jobs: files left out because they were never committed, or have been replaced: 3") {
			t.Error(notes)
		}
		h.wantIDs("jobs", "1 4")
		h.wantIDs("stream", "0 2")
		jobs.Write("_committed_3", []byte(`{"added": ["part-0-tid-3-failed.parquet"]}`))
		h.mustPublish()
		h.wantIDs("jobs", "1 3 4")

		jobs.Write("_committed_3", []byte(`{"added": ["secret`))
		stream.Write("_spark_metadata/12", batch(1))
		h.folder("begun").Write("a.csv", []byte("id\n1\n"))
		h.folder("begun").Write("_spark_metadata/.0.draft.tmp", nil)
		h.wantProblems(map[string]string{
			"jobs": "is a list of committed files that is damaged", "stream": "with a batch missing",
			"begun": "no file that its writer has committed",
		})
	})
}

func TestOtherLogsRefuseTheirTable(t *testing.T) {
	inEachStore(t, func(_ *testing.T, h *house) {
		want := map[string]string{}
		for file, form := range map[string]string{
			"base_0000005/000000_0": "Hive", "p=1/delta_0000001_0000001_0000/000000_0": "Hive", "delete_delta_0000002_0000002/x": "Hive",
			"base_-9223372036854775808/0": "Hive", "delta_20000001_20000001_0000/0": "Hive",
			"snapshot/snapshot-1": "Paimon", "ducklake-0197c7a8-1111-7222-8333-444455556666.parquet": "DuckLake", ".hoodie/x": "Hudi",
		} {
			name := fmt.Sprint("t", len(want))
			h.folder(name).Parquet(file, ids(0, 1), "")
			h.folder(name).Parquet("data.parquet", ids(0, 1), "")
			want[name] = form
		}
		h.folder("dated").Parquet("delta_20240101_20240131/a.parquet", ids(0, 1), "")
		h.folder("dated").Parquet("metadata/a.parquet", ids(1, 2), "")
		h.wantProblems(want)
		h.wantIDs("dated", "0 1")
	})
}

func TestParquetIsKnownByItsContent(t *testing.T) {
	inEachStore(t, func(t *testing.T, h *house) {
		table := h.folder("t")
		table.Parquet("part-00000-5f2c-c000", ids(0, 1), "")
		table.Parquet("part-00001-5f2c.c000", ids(1, 2), "")
		table.Write("README", []byte("PAR for the course"))
		if _, notes := h.publish(); !strings.Contains(notes, `not Parquet are ignored, the first being "t/README"`) {
			t.Error(notes)
		}
		h.wantIDs("t", "0 1")
	})
}

func TestPartitionValuesWithAPoint(t *testing.T) {
	inEachStore(t, func(t *testing.T, h *house) {
		for id, value := range []string{"9.00", "10.00", "-0.5"} {
			h.folder("prices").Parquet("price="+value+"/a.parquet", ids(id, id+1), "")
			h.folder("releases").Parquet(fmt.Sprintf("v=1.1%s/a.parquet", strings.Repeat("0", id)), ids(id, id+1), "")
		}
		h.mustPublish()
		h.wantRows(p, "SELECT max(price) FROM prices", "\"9.00\"\n")
		if changes := fmt.Sprint(must(h.VersionChanges(t.Context()))); !strings.Contains(changes, "DECIMAL(20,2)") || strings.Contains(changes, "releases") {
			t.Error(changes)
		}
		h.world = h.reopen(func(c *Config) { c.Lake.Version = 2 })
		h.wantIDs("prices WHERE price > 9.5", "1")
		h.wantIDs("releases WHERE v = '1.10'", "1")
		if _, notes := h.publish(); !strings.Contains(notes, `partition column "v" is kept as text`) {
			t.Error(notes)
		}
	})
}
