//go:build integration

package gateway

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/gateway/plan"
)

var (
	clusterSeed   = flag.Uint64("cluster-seed", 1, "the seed of TestClusterAnswersAsDuckDBDoes")
	clusterRounds = flag.Int("cluster-rounds", 6, "how many policies it tries")
)

func TestClusterAnswersAsDuckDBDoes(t *testing.T) {
	onEachBackend(t, func(t *testing.T, b backend) {
		s := newSample(t, *clusterSeed, b.current)
		remote := s.local.withCluster(t, b.mirror(s.local, "sample", s.theirs, "d, m, tiny, key"), true, Limits{})
		seen, failures := map[string]int{}, 0
		for round := range *clusterRounds {
			grants := s.grant(round)
			for i := range 120 {
				var request, want, got, sent string
				if i%4 == 0 {
					q := s.plan()
					request, want, got = plan.Format(q), s.local.askPlan(q), remote.askPlan(q)
				} else {
					request = s.sql()
					want, got, sent = s.local.ask(p, request), remote.ask(p, request), remote.sent(request)
				}
				if strings.Contains(request, "avg(") {
					got, want = roundMeans(got), roundMeans(want)
				}
				// A row that ClickHouse has dropped cannot make DuckDB throw.
				if got != want && !strings.HasPrefix(want, "data:") {
					t.Errorf("%s%s\nsent %s\n got %.1500s\nwant %.1500s", grants, request, sent, got, want)
					if failures++; failures == 5 {
						t.FailNow()
					}
				}
				for _, clause := range []string{" WHERE ", " GROUP BY ", " HAVING ", " ORDER BY ", "sum"} {
					if strings.Contains(sent, clause) && strings.Contains(want, `"rows":[[`) {
						seen[clause]++
					}
				}
			}
		}
		if t.Logf("pushed down, with rows: %v", seen); len(seen) < 5 || seen[" GROUP BY "] < 50 || seen[" ORDER BY "] < 30 {
			t.Error("too little was pushed down")
		}
	})
}

// The first promise, with each lake both in files and in ClickHouse.
func TestClusterTwinLakes(t *testing.T) {
	// ClickHouse has no struct, no NULL array and no date so far away.
	const fit = `; CREATE OR REPLACE TABLE t AS SELECT * EXCLUDE (r)
		REPLACE (coalesce(l, []) AS l, CASE WHEN d > '2100-01-01' THEN '2100-01-01' WHEN d < '1971-01-01' THEN '1971-01-01' ELSE d END AS d,
		CASE WHEN abs(f) = 1e308 THEN sign(f) * 2 ** 40 ELSE f END AS f) FROM t`
	const columns = "id Int32, zone Int32, n Nullable(Int64), i Nullable(Int32), f Nullable(Float64), m Nullable(Decimal(18, 2)), s Nullable(String), d Nullable(Date), l Array(Nullable(Int32))"
	pushed := []string{
		"SELECT $c, count(*), sum(i), max(m), avg(n), min(f) FROM t GROUP BY 1 ORDER BY 1", "SELECT id FROM t ORDER BY $c DESC, id LIMIT 4",
		"SELECT id, $c FROM t WHERE i > 1 OR $c IS NULL ORDER BY id", "SELECT count($c), min($c), sum(m) FROM t WHERE NOT (m < 2)",
	}
	onEachBackend(t, func(t *testing.T, b backend) {
		outcomes := map[string]int{}
		for seed := range uint64(5) {
			r := rand.New(rand.NewPCG(seed, 1))
			grants, setups := twins(r, false)
			var files *world
			var roomy, tight [2]*world
			for twin, setup := range setups {
				files = newWorld(t, setup+fit, grants)
				cluster := b.mirror(files, fmt.Sprintf("twin_%d_%d", seed, twin), columns, "id")
				roomy[twin] = files.withCluster(t, cluster, false, Limits{})
				tight[twin] = files.withCluster(t, cluster, false, Limits{StreamRows: 20, StreamBytes: 150})
			}
			for range 40 {
				sql := strings.NewReplacer("$e", pick(r, throwing), "$c", pick(r, twinColumns).name).Replace(pick(r, pick(r, [][]string{twinShapes, twinShapes, pushed})))
				got, twin, want := roomy[0].ask(p, sql), roomy[1].ask(p, sql), files.ask(p, sql)
				limited, limitedTwin := tight[0].ask(p, sql), tight[1].ask(p, sql)
				if got != twin || got != want || limited != limitedTwin {
					t.Fatalf("seed %d\n%s%s\n one: %s\ntwin: %s\nfile: %s\nunder limits:\n%s\n%s", seed, grants, sql, got, twin, want, limited, limitedTwin)
				}
				for _, outcome := range []string{got, limited} {
					kind, _, _ := strings.Cut(outcome, ":")
					outcomes[kind]++
				}
			}
		}
		if outcomes[`{"columns"`] < 100 || outcomes["data"] < 5 || outcomes["limit"] < 10 {
			t.Errorf("too few outcomes of some kind: %v", outcomes)
		}
	})
}
