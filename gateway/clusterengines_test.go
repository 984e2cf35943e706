//go:build integration

package gateway

import (
	"strings"
	"testing"

	"github.com/postern-sdk/postern/gateway/internal/clickhouse/clustertest"
)

const versionColumns = "(id UInt8, region String, v UInt8, sign Int8, gone UInt8)"

// versions makes a table on each server. The first holds the rows, each in a part that is never merged.
func (b backend) versions(name, engine string, rows ...string) {
	for _, s := range b.servers {
		s.Exec("CREATE TABLE lake." + name + " " + versionColumns + " ENGINE = " + engine)
		s.Exec("SYSTEM STOP MERGES")
	}
	for _, row := range rows {
		b.servers[0].Exec("INSERT INTO lake." + name + " VALUES (" + row + ")")
	}
}

func TestClusterServesOnlyCurrentRows(t *testing.T) {
	onEachBackend(t, func(t *testing.T, b backend) {
		// Row 1 has left the region that the grant covers, and row 2 is still there.
		const was, cancelled, moved = "1, 'eu', 1, 1, 0", "1, 'eu', 1, -1, 0", "1, 'us', 2, 1, 0"
		const stays, loneCancel = "2, 'eu', 1, 1, 0", "3, 'eu', 1, -1, 0"
		b.versions("plain", "MergeTree ORDER BY id", stays)
		b.versions("replacing", "ReplacingMergeTree ORDER BY id", was, moved, stays)
		b.versions("parted", "ReplacingMergeTree(v) PARTITION BY region ORDER BY id", was, moved, stays)
		b.versions("unordered", "ReplacingMergeTree PARTITION BY region ORDER BY id")
		b.versions("collapsing", "CollapsingMergeTree(sign) ORDER BY id", was, cancelled, moved, stays, loneCancel)
		b.versions("versioned", "VersionedCollapsingMergeTree(sign, v) PARTITION BY region ORDER BY id",
			was, cancelled, moved, stays, loneCancel)
		b.versions("summing", "SummingMergeTree ORDER BY (id, region)", stays)
		b.versions("totals", "AggregatingMergeTree ORDER BY (id, region)", stays, stays)
		b.versions("over_plain", "Merge(lake, '^plain$')")
		b.versions("over_replacing", "Merge(lake, '^(plain|replacing)$')")
		b.versions("buffered", "Buffer(lake, replacing, 1, 10, 100, 10, 100, 1000, 10000)")
		b.versions("feed", "Null")
		first := b.servers[0]
		first.Exec("CREATE VIEW lake.viewed AS SELECT * FROM lake.plain")
		first.Exec("CREATE MATERIALIZED VIEW lake.own ENGINE = ReplacingMergeTree(v) ORDER BY id AS SELECT * FROM lake.feed")
		first.Exec("CREATE MATERIALIZED VIEW lake.target TO lake.parted AS SELECT * FROM lake.feed")
		first.Exec("SYSTEM STOP MERGES")
		for _, row := range []string{was, moved, stays} {
			first.Exec("INSERT INTO lake.feed VALUES (" + row + ")")
		}
		served := strings.Fields("plain replacing parted collapsing versioned summing totals over_plain viewed own target")
		refused := map[string]string{"unordered": "partitions", "over_replacing": "Merge", "buffered": "Buffer"}
		if b.current {
			b.versions("deleting", "ReplacingMergeTree(v, gone) ORDER BY id", was, "1, 'eu', 2, 1, 1", stays)
			first.Exec("CREATE TABLE lake.aliased ENGINE = Alias(lake, replacing)")
			b.versions("indexed", "ReplacingMergeTree(v) ORDER BY id")
			first.Exec("ALTER TABLE lake.indexed ADD INDEX by_region region TYPE set(9) GRANULARITY 1")
			for _, row := range []string{was, moved, stays} {
				first.Exec("INSERT INTO lake.indexed VALUES (" + row + ")")
			}
			// A profile may trade a right answer for speed.
			first.Exec("SET use_skip_indexes_if_final = 1, use_skip_indexes_if_final_exact_mode = 0, " +
				"optimize_move_to_prewhere_if_final = 1, do_not_merge_across_partitions_select_final = 1")
			served, refused["aliased"] = append(served, "deleting", "indexed"), "its engine, Alias"
		} else {
			b.versions("by_key", "Distributed(shards, lake, parted, intHash32(id))")
			b.versions("by_chance", "Distributed(shards, lake, parted, rand())")
			b.versions("by_region", "Distributed(shards, lake, parted, cityHash64(region))")
			// The server that is asked need not hold a shard, and cannot then see the engine.
			b.servers[1].Exec("CREATE TABLE lake.far " + versionColumns + " ENGINE = ReplacingMergeTree ORDER BY id")
			b.servers[1].Exec("CREATE TABLE lake.far_plain ENGINE = MergeTree ORDER BY id AS SELECT * FROM lake.plain")
			b.servers[1].Exec("INSERT INTO lake.far_plain VALUES (" + stays + ")")
			b.versions("unseen", "Distributed(second, lake, far)")
			b.versions("unseen_plain", "Distributed(second, lake, far_plain)")
			refused["unseen"] = "cannot see"
			served = append(served, "by_key", "unseen_plain")
			refused["by_chance"], refused["by_region"] = "sharding key", "sharding key"
		}

		files := newWorld(t, "SELECT 1", `grant p on t { id, region } where region = "eu"`)
		for _, name := range served {
			t.Run(name, func(t *testing.T) {
				w := files.withCluster(t, b.config("t", name), false, Limits{})
				w.wantRows(p, "SELECT id FROM t", "2\n")
				w.wantRows(p, "SELECT region, count(*) FROM t WHERE id < 3 GROUP BY 1", "\"eu\" 1\n")
			})
		}
		for name, cause := range refused {
			w := files.withCluster(t, b.config("t", name), false, Limits{})
			if said := w.wantCode(p, "FROM t", CodeLake); !strings.Contains(said.Message, cause) {
				t.Errorf("%s: want %q in: %v", name, cause, said)
			}
		}
		sent := files.withCluster(t, b.config("t", "parted"), false, Limits{}).sent("FROM t WHERE id = 2")
		_, early, _ := strings.Cut(sent, "FINAL WHERE")
		if early, _, _ = strings.Cut(early, "LIMIT"); !strings.Contains(early, "`id`") {
			t.Errorf("a condition on the key cannot use the index: %s", sent)
		}
	})
}

func TestClusterTableCannotSkipADeadShard(t *testing.T) {
	b := backend{servers: []*clustertest.Server{clustertest.Current(t)}, current: true}
	b.versions("part", "MergeTree ORDER BY id", "1, 'eu', 1, 1, 0")
	b.versions("lenient", "Distributed(half_dead, lake, part) SETTINGS skip_unavailable_shards = 1")
	if partial := b.servers[0].Exec("SELECT count() FROM lake.lenient"); partial != "1\n" {
		t.Fatalf("the table's own setting gave %q, and not a partial answer", partial)
	}
	w := newWorld(t, "SELECT 1", "grant p on t { id }").withCluster(t, b.config("t", "lenient"), false, Limits{})
	if said := w.wantCode(p, "SELECT count(*) FROM t", CodeLake); !strings.Contains(said.Message, "shard") {
		t.Error(said)
	}
}
