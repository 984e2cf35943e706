//go:build linux

package sdk_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/sdk/internal/workspace"
)

// sales writes a table whose tenants are spread evenly over its rows.
func (x *bench) sales(rows int) {
	x.exec(`COPY (SELECT id, (hash(id) %% 100)::INT AS tenant, (hash(id, 1) %% 1000)::INT AS product, 'region ' || hash(id, 2) %% 8 AS region,
		(hash(id, 3) %% 100000 / 100)::DECIMAL(9, 2) AS amount, amount::DOUBLE AS weight FROM range(%d) r(id)) TO '%s/sales.parquet'`, rows, x.lake)
}

func BenchmarkJoinUnderANarrowFilter(b *testing.B) {
	x := newBench(b)
	x.sales(10_000_000)
	x.exec("COPY (SELECT id::INT AS id, 'kind ' || id %% 20 AS kind FROM range(1000) r(id)) TO '%s/products.parquet'", x.lake)
	x.grant(map[string]string{"sales": "tenant = 7"})
	const query = "SELECT kind, region, sum(amount) FROM sales JOIN products ON product = products.id GROUP BY ALL"
	b.Run("first", func(b *testing.B) {
		m := medians(15, func() { x.dropExtracts(); x.guarded(query) }, func() { x.direct(query) })
		report(b, m[0], m[1])
	})
	b.Run("later", func(b *testing.B) {
		m := medians(15, func() { x.guarded(query) }, func() { x.direct(query) })
		report(b, m[0], m[1])
	})
}

// No extract is kept between rounds. Memory is that of a process.
func BenchmarkGroupingOfAFilteredTable(b *testing.B) {
	for _, rows := range []int{10_000_000, 100_000_000} {
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			x := newBench(b)
			x.sales(rows)
			x.grant(nil)
			path := filepath.Join(x.dir, workspace.ConfigFile)
			must(0, os.WriteFile(path, regexp.MustCompile(`cache_mb = \d+`).ReplaceAll(must(os.ReadFile(path)), []byte("cache_mb = 100")), 0o600))
			x.grant(map[string]string{"sales": "tenant >= 15"})
			postern := x.command()
			for _, column := range []string{"amount", "weight"} {
				b.Run(column, func(b *testing.B) {
					query := "SELECT region, count(*), sum(" + column + ") FROM sales GROUP BY region"
					m := medians(5, func() { x.dropExtracts(); x.guarded(query) }, func() { x.direct(query) })
					report(b, m[0], m[1])
					x.dropExtracts()
					b.ReportMetric(postern("query", query), "peak-MiB")
				})
			}
		})
	}
}

// An edge of the threat model: a comparison skips row groups by their range, hidden rows included.
// Neither query finds a visible row. Only the first is within the range of a hidden one.
func BenchmarkWhatPruningTellsOfHiddenRows(b *testing.B) {
	x := newBench(b)
	x.exec("COPY (SELECT id, if(id = 7, 9000000, hash(id) %% 100000) AS salary FROM range(100000) r(id)) TO '%s/staff.parquet'", x.lake)
	x.grant(map[string]string{"staff": "id != 7"})
	above := func(salary int) func() {
		return func() {
			salary++ // so that no extract is found again
			x.guarded(fmt.Sprint("SELECT count(*) FROM staff WHERE salary > ", salary))
		}
	}
	m := medians(300, above(8_000_000), above(9_000_000))
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(m[0], "within-ms")
	b.ReportMetric(m[1], "beyond-ms")
}

// Plain DuckDB applies the same filter, as subqueries in a view.
func BenchmarkFollowedTables(b *testing.B) {
	x := newBench(b)
	x.exec("COPY (SELECT id, 'region ' || id %% 8 AS region FROM range(500000) r(id)) TO '%s/users.parquet'", x.lake)
	x.exec("COPY (SELECT id, (hash(id) %% 500000)::BIGINT AS user_id FROM range(1000000) r(id)) TO '%s/cards.parquet'", x.lake)
	x.exec(`COPY (SELECT id, (hash(id) %% 1000000)::BIGINT AS card_id, (id %% 50)::INT AS shop, (hash(id, 1) %% 100000 / 100)::DECIMAL(9, 2) AS amount
		FROM range(10000000) r(id)) TO '%s/payments.parquet'`, x.lake)
	x.inSQL = strings.NewReplacer("(cards.id", "(SELECT id FROM cards", "(users.id", "(SELECT id FROM users")
	x.grant(nil) // so that the inner views are there
	x.grant(map[string]string{"payments": "card_id in (cards.id where user_id in (users.id where region = 'region 3'))"})
	for name, query := range map[string]string{
		"total": "SELECT shop, sum(amount) FROM payments GROUP BY ALL",
		"rows":  "SELECT median(amount), count(DISTINCT card_id) FROM payments",
	} {
		b.Run(name+"/first", func(b *testing.B) {
			m := medians(5, func() { x.dropExtracts(); x.guarded(query) }, func() { x.direct(query) })
			report(b, m[0], m[1])
		})
		b.Run(name+"/later", func(b *testing.B) {
			m := medians(9, func() { x.guarded(query) }, func() { x.direct(query) })
			report(b, m[0], m[1])
		})
	}
}
