package lake

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"
)

// BenchmarkFiles times each way of getting a partitioned table, and beside them
// the engine's own cost for a query that reads one partition.
func BenchmarkFiles(b *testing.B) {
	for _, files := range []int{1000, 10_000} {
		f := newFixture(b)
		data := f.parquet("1 AS n")
		for i := range files {
			f.write(fmt.Sprintf("t/k=%d/%d.parquet", i/10, i), data)
		}
		run := func(name string, step func()) {
			b.Run(fmt.Sprintf("%s/%d", name, files), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					step()
				}
			})
		}
		run("cold", func() { f.check(os.RemoveAll(f.cache.Dir())); f.reopen(); f.table("t") })
		run("new process", func() { f.reopen(); f.table("t") })
		run("recheck", func() { f.table("t") })
		run("one changed", func() { f.write("t/k=0/0.parquet", data); f.table("t") })
		f.interval = time.Hour
		ctx := b.Context()
		f.check(f.confined().Exec(ctx, "CREATE VIEW v AS SELECT * FROM "+f.table("t").From))
		run("fresh", func() {
			if _, err := f.Table(ctx, "t"); err != nil {
				f.check(err)
			}
		})
		run("pruned query", func() { f.check(f.conn.Exec(ctx, "SELECT sum(n) FROM v WHERE k = 7")) })
	}
}

func BenchmarkConvert(b *testing.B) {
	for name, row := range map[string]string{
		"t.csv":   "%d,Customer %d,%d.50,2026-03-14 10:00:00\n",
		"t.jsonl": `{"id":%d,"name":"Customer %d","amount":%d.50,"at":"2026-03-14 10:00:00"}` + "\n",
	} {
		for _, rows := range []int{100_000, 1_000_000} {
			b.Run(fmt.Sprintf("%s/%d", name, rows), func(b *testing.B) {
				var content strings.Builder
				if name == "t.csv" {
					content.WriteString("id,name,amount,at\n")
				}
				for i := range rows {
					fmt.Fprintf(&content, row, i, i, i%1000)
				}
				f := newFixture(b, func(c *Config) { c.Version = 2 })
				f.write(name, content.String())
				b.SetBytes(int64(content.Len()))
				for b.Loop() {
					f.check(os.RemoveAll(f.cache.Dir()))
					f.table("t")
				}
			})
		}
	}
}
