package gateway

import (
	"context"
	"testing"
)

// withCluster returns a world like w, but with the given tables in ClickHouse.
// It has w's other files only if files is set.
func (w *world) withCluster(t testing.TB, cluster ClickHouse, files bool, limits Limits) *world {
	t.Helper()
	other := &world{TB: t, trust: w.trust, plain: w.plain}
	if files {
		other.dir = t.TempDir()
		for _, name := range w.tables() {
			if cluster.Tables[name] == "" {
				other.save(name)
			}
		}
	}
	other.Gateway = must(Open(context.Background(), Config{
		Lake: Lake{Location: other.dir, ClickHouse: []ClickHouse{cluster}}, Trust: w.trust, Sinks: []string{"file", "hook"}, CacheDir: t.TempDir(), Limits: limits,
	}))
	t.Cleanup(func() { other.Close() })
	return other
}

// sent gives the statements that ClickHouse would get for a query.
func (w *world) sent(sql string) (sent string) {
	for _, basis := range must(w.admit(p)).Explain(context.Background(), sql) {
		sent += basis.Remote
	}
	return sent
}
