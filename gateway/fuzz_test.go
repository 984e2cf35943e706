package gateway

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"
)

// FuzzGate sends any text through the gate, and what passes on to a lake whose
// hidden cells, hidden rows and paths all hold a mark that no granted cell has.
func FuzzGate(f *testing.F) {
	for sql := range strings.Lines(everyday) {
		f.Add(strings.ReplaceAll(sql, `\n`, "\n"))
	}
	for _, sql := range []string{
		"FROM 'users.parquet'", "FROM read_parquet('*')", "FROM duckdb_views()", "SELECT stats(name), current_query() FROM users",
		"WITH RECURSIVE c AS (SELECT 1 UNION FROM recurring.c) FROM c", "SELECT ssn::INT FROM users", "SELECT 1; COPY users TO 'x'", "FROM secrets",
	} {
		f.Add(sql)
	}
	const mark = "qzj7marked"
	w := newWorld(f, people+fmt.Sprintf(`UPDATE users SET ssn = '%s'; UPDATE users SET name = '%[1]s', profile = '"%[1]s"' WHERE id = 2;
		ALTER TABLE orders ADD note VARCHAR DEFAULT '%[1]s'; CREATE TABLE secrets AS SELECT '%[1]s' AS "%[1]s"`, mark),
		`grant p on users { id, name, email, region, age, joined, profile, tags } where name != "`+mark+`"
		grant p on orders { id, user_id, total, placed }`, Limits{Timeout: time.Second, MemoryBytes: 256 << 20, SQLBytes: 1 << 10})
	f.Fuzz(func(t *testing.T, sql string) {
		access := must(w.admit(p))
		q, err := access.SQL(t.Context(), sql)
		said := ""
		if err == nil {
			for name := range q.Reads() {
				if name != "users" && name != "orders" {
					t.Fatalf("the statement reads %q", name)
				}
			}
			said = show(q.Head(t.Context(), 100, 1<<16))
		} else if _, worded := errors.AsType[*Error](err); worded {
			said = err.Error()
		} else {
			t.Fatalf("an error without a code: %v", err)
		}
		for _, secret := range []string{mark, w.dir, w.config.CacheDir, "unworded: "} {
			if strings.Contains(said, secret) && !strings.Contains(strings.ToLower(sql), mark) {
				t.Fatalf("the answer holds %q: %s", secret, said)
			}
		}
	})
}
