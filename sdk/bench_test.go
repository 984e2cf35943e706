//go:build linux

package sdk_test

import (
	"database/sql"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	_ "github.com/duckdb/duckdb-go/v2"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/gateway/token"
	"github.com/postern-sdk/postern/sdk"
	"github.com/postern-sdk/postern/sdk/internal/bank"
	"github.com/postern-sdk/postern/sdk/internal/workspace"
	"github.com/postern-sdk/postern/sinks"
)

// A bench is one lake, behind a workspace with tokens and audit on, and behind
// plain DuckDB with its default settings.
type bench struct {
	*testing.B
	dir, lake string
	plain     *sql.DB
	tables    []gateway.TableInfo
	client    *sdk.Client
	token     string
	agent     *sdk.Agent
	inSQL     *strings.Replacer // turns a grant's filter into SQL
}

func newBench(b *testing.B) *bench {
	x := &bench{B: b, dir: b.TempDir(), lake: b.TempDir(), plain: must(sql.Open("duckdb", "")), inSQL: strings.NewReplacer()}
	b.Cleanup(func() { x.plain.Close() })
	return x
}

func (x *bench) exec(format string, args ...any) { must(x.plain.Exec(fmt.Sprintf(format, args...))) }

// grant gives every column, on both sides, under each table's filter if it has one.
func (x *bench) grant(filters map[string]string) {
	if x.tables == nil {
		tables, _, err := workspace.Init(x.Context(), x.dir, gateway.Lake{Location: x.lake}, nil)
		x.tables = must(tables, err)
	}
	var grants strings.Builder
	for _, t := range x.tables {
		var columns []string
		for _, c := range t.Columns {
			columns = append(columns, c.Name)
		}
		where := ""
		if filters[t.Name] != "" {
			where = "where " + filters[t.Name]
		}
		fmt.Fprintf(&grants, "grant p on %s { %s } %s\n", t.Name, strings.Join(columns, ", "), where)
		if path := filepath.Join(x.lake, t.Name+".parquet"); len(x.tables) < 10 && len(must(filepath.Glob(path))) == 1 {
			x.exec("CREATE OR REPLACE VIEW %s AS FROM '%s' %s", t.Name, path, x.inSQL.Replace(where))
		}
	}
	must(0, os.WriteFile(filepath.Join(x.dir, workspace.PolicyFile), []byte(grants.String()), 0o600))
	client := must(sdk.Open(x.Context(), x.dir))
	x.Cleanup(func() { client.Close() })
	x.client = client
	x.token = must(client.Mint(token.Claims{Principal: "p"}))
	x.agent = must(client.Authorize(x.Context(), x.token))
}

func (x *bench) dropExtracts() {
	for _, entry := range must(filepath.Glob(filepath.Join(x.dir, workspace.StateDir, "cache", "extracts-open", "[0-9a-f]*"))) {
		must(0, os.RemoveAll(entry))
	}
}

// direct reads a whole result from plain DuckDB.
func (x *bench) direct(query string) {
	rows := must(x.plain.Query(query))
	defer rows.Close()
	cells := make([]any, len(must(rows.Columns())))
	for i := range cells {
		cells[i] = new(any)
	}
	for rows.Next() {
		must(0, rows.Scan(cells...))
	}
	must(0, rows.Err())
}

// guarded reads a whole result through Postern.
func (x *bench) guarded(query string) {
	must(sdk.Run(x.Context(), x.agent, sdk.SQL(query), sdk.ToModel(io.Discard), func(c caps.Cap, result caps.Tagged[*table.Table]) (sinks.Receipt, error) {
		return sinks.ToLLM(c, result)
	}))
}

// command returns a function that runs postern as a process, and gives its peak
// memory in MiB. That is read while it runs: rusage would count its parent's too.
func (x *bench) command() func(args ...string) float64 {
	binary := filepath.Join(x.TempDir(), "postern")
	must(exec.Command("go", "build", "-o", binary, "./cmd/postern").Output())
	return func(args ...string) (peak float64) {
		cmd := exec.Command(binary, args...)
		cmd.Dir, cmd.Env = x.dir, append(os.Environ(), "POSTERN_TOKEN="+x.token)
		must(0, cmd.Start())
		exited := make(chan error)
		go func() { exited <- cmd.Wait() }()
		for {
			select {
			case err := <-exited:
				return must(peak, err)
			case <-time.After(40 * time.Millisecond):
			}
			peak = max(peak, memoryOf(cmd.Process.Pid, "VmHWM:"))
		}
	}
}

// memoryOf adds up one figure of a process and of its workers, in MiB. So it counts the pages
// of the executable, which they share, once for each. A process that has just ended counts as 0.
func memoryOf(pid int, figure string) (total float64) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if _, rest, found := strings.Cut(string(status), figure); found {
		total = must(strconv.ParseFloat(strings.Fields(rest)[0], 64)) / 1024
	}
	for _, path := range must(filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", pid))) {
		children, _ := os.ReadFile(path)
		for child := range strings.FieldsSeq(string(children)) {
			total += memoryOf(must(strconv.Atoi(child)), figure)
		}
	}
	return total
}

// medians times each function in turn, rounds times after one to warm up, so
// that a busy moment falls on all alike. It gives each one's median in ms.
func medians(rounds int, functions ...func()) []float64 {
	times := make([][]float64, len(functions))
	for round := range rounds + 1 {
		for k := range functions {
			i := (k + round) % len(functions)
			start := time.Now()
			if functions[i](); round > 0 {
				times[i] = append(times[i], time.Since(start).Seconds()*1000)
			}
		}
	}
	middle := make([]float64, len(functions))
	for i := range times {
		slices.Sort(times[i])
		middle[i] = times[i][rounds/2]
	}
	return middle
}

func report(b *testing.B, postern, duckdb float64) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(postern, "postern-ms")
	b.ReportMetric(duckdb, "duckdb-ms")
	b.ReportMetric(postern/duckdb, "ratio")
}

var tpchFilters = map[string]string{
	"customer": "c_acctbal > 0", "lineitem": "l_shipmode != 'FOB'", "nation": "n_name != 'PERU'", "orders": "o_orderstatus != 'P'",
	"part": "p_size <= 45", "partsupp": "ps_availqty > 500", "region": "r_name != 'AFRICA'", "supplier": "s_acctbal > 0",
}

func BenchmarkTPCH(b *testing.B) {
	x := newBench(b)
	x.exec("CALL dbgen(sf = 1)")
	for name := range tpchFilters {
		x.exec("COPY %s TO '%s/%[1]s.parquet'; DROP TABLE %[1]s", name, x.lake)
	}
	queries := make([]string, 22)
	for i := range queries {
		must(0, x.plain.QueryRow("SELECT query FROM tpch_queries() WHERE query_nr = ?", i+1).Scan(&queries[i]))
	}
	b.Run("cold", func(b *testing.B) {
		x.grant(tpchFilters)
		all := func(run func(string)) {
			for _, query := range queries {
				run(query)
			}
		}
		m := medians(3, func() { x.dropExtracts(); all(x.guarded) }, func() { all(x.direct) })
		report(b, m[0], m[1])
	})
	for i, filters := range []map[string]string{nil, tpchFilters} {
		b.Run([]string{"columns", "rowfilters"}[i], func(b *testing.B) {
			x.grant(filters)
			var postern, duckdb float64
			var each []string
			for n, query := range queries {
				m := medians(5, func() { x.guarded(query) }, func() { x.direct(query) })
				postern, duckdb, each = postern+m[0], duckdb+m[1], append(each, fmt.Sprintf("Q%d %.0f/%.0f", n+1, m[0], m[1]))
			}
			b.Log("ms, Postern/DuckDB:", strings.Join(each, ", "))
			report(b, postern, duckdb)
		})
	}
}

// lookUps returns a function that looks up one user, each time step further on.
func lookUps(run func(string), step int) func() {
	id := 4000
	return func() {
		id += step
		run(fmt.Sprint("SELECT id, name, region FROM users_data WHERE id = ", id))
	}
}

func BenchmarkPointQuery(b *testing.B) {
	x := newBench(b)
	must(0, bank.Generate(x.lake, 1_000_000))
	x.grant(nil)
	for step, name := range []string{"repeated", "new"} {
		b.Run(name, func(b *testing.B) {
			m := medians(2000, lookUps(x.guarded, step), lookUps(x.direct, step))
			report(b, m[0], m[1])
		})
	}
	b.Run("process", func(b *testing.B) {
		postern := x.command()
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(medians(21, func() { postern("query", "SELECT id, name, region FROM users_data WHERE id = 4000") })[0], "postern-ms")
	})
	b.Run("filtered", func(b *testing.B) {
		x.grant(map[string]string{"users_data": "age > 20"})
		m := medians(2000, lookUps(x.guarded, 1), lookUps(x.direct, 1))
		report(b, m[0], m[1])
	})
	// A look-up that computes anything gets an extract of its own each time.
	b.Run("computed", func(b *testing.B) {
		computed := func(run func(string)) func() {
			return lookUps(func(query string) { run(strings.Replace(query, "name", "upper(name)", 1)) }, 1)
		}
		m := medians(500, computed(x.guarded), computed(x.direct))
		report(b, m[0], m[1])
	})
}

// Postern runs as a process, so that its peak memory is its own.
func BenchmarkExport(b *testing.B) {
	for _, rows := range []int{1_000_000, 10_000_000} {
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			x := newBench(b)
			must(0, bank.Generate(x.lake, rows))
			x.grant(nil)
			postern, peak := x.command(), 0.0
			m := medians(3,
				func() { peak = max(peak, postern("query", "--to", "file", "FROM transactions_data")) },
				func() { x.exec("COPY transactions_data TO '%s/plain.csv'", x.dir) })
			if results := must(filepath.Glob(filepath.Join(x.dir, "out", "*", "result.csv"))); len(results) != 4 {
				b.Fatal("an export failed")
			}
			report(b, m[0], m[1])
			b.ReportMetric(peak, "peak-MiB")
		})
	}
}

// Each lake at one size and at ten times that.
func BenchmarkScale(b *testing.B) {
	for _, tt := range []struct {
		name         string
		size         int
		query, files string
		make         func(x *bench, n int)
	}{
		{"rows", 1_000_000, "SELECT i % 10, count(*) FROM t0 GROUP BY ALL", "t0.parquet", func(x *bench, n int) {
			x.exec("COPY (FROM range(%d) r(i)) TO '%s/t0.parquet'", n, x.lake)
		}},
		{"columns", 100, "FROM t0", "t0.parquet", func(x *bench, n int) {
			x.exec("COPY (SELECT %s FROM range(10) r(i)) TO '%s/t0.parquet'", strings.Repeat("i, ", n), x.lake)
		}},
		{"tables", 100, "FROM t0", "t0.parquet", func(x *bench, n int) {
			for i := range n {
				x.exec("COPY (FROM range(10) r(i)) TO '%s/t%d.parquet'", x.lake, i)
			}
		}},
		{"files", 1000, "SELECT sum(i) FROM t0", "t0/*/*.parquet", func(x *bench, n int) {
			x.exec("COPY (SELECT i, i AS k FROM range(%d) r(i)) TO '%s/t0' (FORMAT parquet, PARTITION_BY k)", n, x.lake)
		}},
	} {
		for _, n := range []int{tt.size, 10 * tt.size} {
			b.Run(fmt.Sprint(tt.name, "/", n), func(b *testing.B) {
				x := newBench(b)
				tt.make(x, n)
				x.grant(nil)
				x.exec("CREATE OR REPLACE VIEW t0 AS FROM '%s/%s'", x.lake, tt.files)
				m := medians(9, func() { x.guarded(tt.query) }, func() { x.direct(tt.query) })
				report(b, m[0], m[1])
				b.ReportMetric(x.command()("query", tt.query), "peak-MiB")
			})
		}
	}
}

// Each token has a view of its own, and the caches must not keep them all.
func BenchmarkTenThousandAllowSets(b *testing.B) {
	x := newBench(b)
	x.exec("COPY (FROM range(10000) r(id)) TO '%s/t.parquet'", x.lake)
	x.grant(nil)
	x.setPolicy(`grant p on t { id } when attr("id", $i) where id = $i`)
	b.ReportMetric(0, "ns/op")
	for n := 1; n <= 10_000; n++ {
		x.agent = must(x.client.Authorize(b.Context(), must(x.client.Mint(token.Claims{Principal: "p", Attrs: map[string][]string{"id": {fmt.Sprint(n)}}}))))
		if x.guarded("FROM t"); n == 2000 || n == 10_000 {
			debug.FreeOSMemory()
			b.ReportMetric(memoryOf(os.Getpid(), "VmRSS:"), fmt.Sprint("MiB-after-", n))
		}
	}
}

func BenchmarkPolicyChange(b *testing.B) {
	x := newBench(b)
	x.exec("COPY (SELECT 1 AS a, 2 AS b) TO '%s/t.parquet'", x.lake)
	x.grant(nil)
	var slowest time.Duration
	for i := range 10 {
		start := time.Now()
		x.setPolicy("grant p on t { " + []string{"a", "b"}[i%2] + " }")
		slowest = max(slowest, time.Since(start))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(slowest.Seconds()*1000, "slowest-ms")
}

// setPolicy waits until the agent, authorized earlier, is served under it.
func (x *bench) setPolicy(grants string) {
	must(0, os.WriteFile(filepath.Join(x.dir, workspace.PolicyFile), []byte(grants), 0o600))
	for hash := must(policy.Parse("", []byte(grants))).Hash(); must(x.agent.Tables(x.Context(), "")).PolicyHash != hash; {
		time.Sleep(time.Millisecond)
	}
}
