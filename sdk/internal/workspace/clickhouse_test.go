package workspace

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestWorkspaceWithOnlyClickHouse(t *testing.T) {
	logins := make(chan string, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		user, password, _ := r.BasicAuth()
		logins <- user + ":" + password
		http.Error(w, "Code: 516. Authentication failed", http.StatusForbidden)
	}))
	defer server.Close()
	dir := t.TempDir()
	t.Chdir(dir) // an empty lake is not the working folder, which the sink lies in
	text := `version = 1
		sinks.file.dir = "out"
		limits = { stream_rows = 50_000_000, stream_mb = 3 }
		[clickhouse.warehouse]
		url = "` + server.URL + `"
		user = "postern"
		password_env = "POSTERN_TEST_PASSWORD"
		tables = { events = "events_all" }`
	if err := os.WriteFile(filepath.Join(dir, ConfigFile), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	problem := func() string {
		s, err := Load(dir)
		if err != nil {
			t.Fatal(err)
		}
		found, err := s.survey(t.Context())
		tables := found.tables
		if limits := s.Gateway.Limits; err != nil || len(tables) != 1 || limits.StreamRows != 50_000_000 || limits.StreamBytes != 3<<20 {
			t.Fatalf("%v, %v, %+v", tables, err, limits)
		}
		return tables[0].Problem
	}

	if got := problem(); !strings.Contains(got, "set the environment variable POSTERN_TEST_PASSWORD") || len(logins) > 0 {
		t.Errorf("with no password: %s", got)
	}
	t.Setenv("POSTERN_TEST_PASSWORD", "secret")
	if got := problem(); !strings.Contains(got, "does not accept") || <-logins != "postern:secret" {
		t.Errorf("with a wrong one: %s", got)
	}
}
