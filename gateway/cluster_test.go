package gateway

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/table"
)

// A scripted server has ClickHouse's schema tables, and misbehaves to order when
// asked for rows. The tests with real servers are behind the integration tag.
type scripted struct {
	*world
	server *httptest.Server

	mu       sync.Mutex
	columns  [][]string
	answer   http.HandlerFunc
	requests []*http.Request // for rows
}

const (
	scriptedPassword = "the password"
	scriptedGrants   = `grant p on events { id, kind, amount, day, score, email as hash } where tenant = "the filter's secret"
		grant p on users { id, name }`
	scriptedFilter = " FROM `events_all` WHERE (`tenant` = 'the filter\\x27s secret')"
)

func jsonCompact(rows ...[]string) string {
	return fmt.Sprintf(`{"meta": [], "data": %s, "rows": %d, "statistics": {}}`, must(json.Marshal(append([][]string{}, rows...))), len(rows))
}

func newScripted(t *testing.T, limits Limits) *scripted {
	s := &scripted{columns: [][]string{
		{"id", "UInt32", ""}, {"kind", "String", ""}, {"amount", "Int64", ""}, {"day", "Date", "MATERIALIZED"}, {"score", "Float64", ""}, {"email", "String", ""}, {"tenant", "String", ""},
		{"ratio", "Float64", "ALIAS"}, {"state", "AggregateFunction(uniq, UInt8)", ""}, {"x", "UInt8", ""}, {"X", "UInt8", ""},
	}}
	s.server = httptest.NewServer(s)
	t.Cleanup(s.server.Close)
	s.world = newWorld(t, people, scriptedGrants).withCluster(t, s.config(), true, limits)
	return s
}

func (s *scripted) config() ClickHouse {
	return ClickHouse{URL: s.server.URL, Password: func() (string, error) { return scriptedPassword, nil }, Tables: map[string]string{"events": "events_all"}}
}

func (s *scripted) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	sql := r.URL.Query().Get("query") + string(must(io.ReadAll(r.Body)))
	if r.Method != http.MethodGet && r.URL.Query().Get("readonly") != "2" {
		s.Errorf("a request is not read-only: %s", sql)
	}
	s.mu.Lock()
	answer := s.answer
	switch {
	case strings.Contains(sql, "system.settings"):
		answer = reply(200, jsonCompact([]string{"skip_unavailable_shards", "1"}, []string{"max_execution_time", "0"}))
	case strings.Contains(sql, "system.tables"):
		answer = reply(200, jsonCompact([]string{"default", "events_all", "MergeTree", "MergeTree ORDER BY id"}))
	case strings.Contains(sql, "system.columns"):
		answer = reply(200, jsonCompact(mapped(s.columns, func(c []string) []string { return slices.Concat([]string{"events_all"}, c, []string{"0"})[:5] })...))
	default:
		s.requests = append(s.requests, r)
	}
	s.mu.Unlock()
	answer(w, r)
}

func (s *scripted) answers(answer http.HandlerFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answer = answer
}

func reply(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func TestClusterGetsOnlyLoweredSQL(t *testing.T) {
	s := newScripted(t, Limits{})
	const id, kind, count = "SELECT toString(`id`)", "SELECT `kind`", ", toString(count())"
	filtered := func(condition string) string {
		return strings.Replace(scriptedFilter, "WHERE ", "WHERE (", 1) + " AND " + condition + ")"
	}
	for sql, want := range map[string]string{
		`SELECT id AS "mine" /* mine */ FROM events mine`:                                             id + scriptedFilter,
		`SELECT kind FROM events WHERE kind = 'a\'' OR 1 --é'`:                                        kind + filtered("(`kind` = 'a\\x5C\\x27 OR 1 --\\xC3\\xA9')"),
		"SELECT id FROM events WHERE id >= 18.5 AND 100 // id > 1 ORDER BY id LIMIT 3":                id + filtered("(`id` > 18)"),
		"SELECT id + 1 FROM events WHERE id NOT IN (1, -1) ORDER BY id DESC LIMIT 3 OFFSET 2":         id + filtered("(`id` NOT IN (1))") + " ORDER BY `id` DESC LIMIT 5",
		"SELECT kind, count(*) n FROM events GROUP BY ALL HAVING n > 5 ORDER BY n DESC, 1 LIMIT 2":    kind + count + scriptedFilter + " GROUP BY `kind` HAVING (count() > 5) ORDER BY count() DESC, `kind` LIMIT 2",
		"SELECT upper(kind), count(*) / 2 FROM events GROUP BY 1 ORDER BY 2 LIMIT 2":                  kind + count + scriptedFilter + " GROUP BY `kind`",
		"WITH g AS (SELECT kind, count(*) n FROM events GROUP BY 1) FROM g JOIN users ON name = kind": kind + count + scriptedFilter + " GROUP BY `kind`",
		"SELECT DISTINCT kind FROM events ORDER BY ALL LIMIT 1":                                       kind + scriptedFilter + " GROUP BY `kind` ORDER BY `kind` LIMIT 1",
		"SELECT name FROM events e JOIN users u ON u.id = e.id WHERE e.id < 9 AND u.id > 2":           id + filtered("(`id` < 9)"),
		"SELECT name FROM users LEFT JOIN events e ON users.id = e.id WHERE e.id IS NULL":             id + scriptedFilter,
		"SELECT name FROM users JOIN events USING (id) WHERE id < 9":                                  id + scriptedFilter,
		"SELECT id FROM events WHERE id < 9 USING SAMPLE 5 ROWS":                                      id + scriptedFilter,
		"SELECT geomean(id) FROM events LIMIT 1":                                                      id + scriptedFilter,
		"SELECT count(*) FROM events WHERE email = 'x' GROUP BY email":                                "SELECT `email`" + scriptedFilter,
		"SELECT count(*) FROM events GROUP BY score":                                                  "SELECT toString(`score`)" + scriptedFilter,
		"SELECT id FROM events WHERE id IN (" + strings.Repeat("12345, ", 16000) + "1) LIMIT 1":       id + scriptedFilter,
		"SELECT (SELECT max(users.name) || kind FROM events) FROM users":                              kind + scriptedFilter,
		"DESCRIBE events": "",
	} {
		if _, err := must(s.admit(p)).SQL(t.Context(), sql); err != nil {
			t.Errorf("%.200s: %v", sql, err)
		} else if got := s.sent(sql); got != want {
			t.Errorf("%.200s\n got %.500s\nwant %s", sql, got, want)
		}
	}

	top := plan.Limit{Rows: 2, Input: plan.Sort{Keys: []plan.SortKey{{Column: "mine"}}, Input: plan.Aggregate{
		Input: plan.Scan{Relation: "events"}, GroupBy: []string{"KIND"}, Measures: []plan.Measure{{Func: plan.Count, As: "mine"}},
	}}}
	if got, want := must(must(s.admit(p, "file")).Plan(t.Context(), top)).recipes["events"].Remote, kind+count+scriptedFilter+" GROUP BY `kind` ORDER BY count() LIMIT 2"; got != want {
		t.Errorf("a plan:\n got %s\nwant %s", got, want)
	}
	s.wantCode(p, "SELECT tenant FROM events", CodeUnknownColumn)
	if len(s.requests) > 0 {
		t.Error("preparing a query read rows")
	}
}

func TestClusterNeverGivesPartOfAnAnswer(t *testing.T) {
	s := newScripted(t, Limits{})
	whole := jsonCompact([]string{"1"}, []string{"2"})
	s.answers(reply(200, whole))
	s.wantRows(p, "SELECT id FROM events ORDER BY id", "1\n2\n")
	if got := s.requests[0].URL.Query(); got.Get("skip_unavailable_shards") != "0" || got.Get("max_execution_time") == "0" {
		t.Errorf("the settings are %v", got)
	}

	const exception = "Code: 241. DB::Exception: the filter's secret at 127.0.0.1"
	answers := []http.HandlerFunc{
		reply(500, exception), reply(502, "<html>the filter's secret"), reply(200, whole+exception), reply(200, `{"data": [["1"],`+exception),
		reply(200, `{"data": [["1"]], "rows": 1, "exception": "`+exception+`"}`), reply(200, `{"data": [["1"]], "rows": 2}`), reply(200, `{"data": [["1"]]}`),
		reply(200, jsonCompact([]string{"1", "2"})),
		func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/" {
				http.Redirect(w, r, "/elsewhere?"+r.URL.RawQuery, http.StatusTemporaryRedirect)
			} else {
				reply(200, whole)(w, r)
			}
		},
	}
	for cut := range whole {
		answers = append(answers, reply(200, whole[:cut]))
	}
	for i, answer := range answers {
		s.answers(answer)
		said := s.wantCode(p, "SELECT id FROM events", CodeLake)
		if text := said.Error(); said.Err != nil || strings.Contains(text, "secret") || strings.Contains(text, "127.0.0.1") || strings.Contains(text, scriptedPassword) {
			t.Errorf("answer %d: %v", i, said)
		}
	}
	if left := append(s.extractFiles("open"), s.extractFiles("sealed")...); len(left) > 0 {
		t.Errorf("%d extracts are left", len(left))
	}
}

func TestClusterColumnThatChangesUnderAQuery(t *testing.T) {
	s := newScripted(t, Limits{})
	s.answers(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.columns[6][1] = "UInt8"
		reply(200, jsonCompact([]string{"1"}))(w, r)
	})
	if said := s.wantCode(p, "SELECT id FROM events", CodeLake); !strings.Contains(said.Message, "changed") {
		t.Error(said)
	}
}

func TestClusterLimitsCountOnlyWhatIsVisible(t *testing.T) {
	s := newScripted(t, Limits{StreamRows: 2, StreamBytes: 100})
	long := []string{strings.Repeat("x", 200)}
	s.answers(reply(200, jsonCompact(long, long)))
	s.wantRows(p, "SELECT length(email) FROM events", "64\n64\n")
	s.wantCode(p, "SELECT kind FROM events", CodeLimit)
	s.answers(reply(200, jsonCompact([]string{"a"}, []string{"b"}, []string{"c"})))
	s.wantCode(p, "SELECT kind FROM events", CodeLimit)
}

func TestClusterTimeLimitHoldsForEachPart(t *testing.T) {
	s := newScripted(t, Limits{SealedTimeout: 300 * time.Millisecond})
	s.answers(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	s.wantCode(p, "SELECT id FROM events", CodeTimeout, "file")
	s.answers(reply(200, jsonCompact([]string{"1"})))
	s.wantCode(p, "SELECT max(hash(id + range)) FROM events, range(100000000000)", CodeTimeout, "file")
}

func TestClusterRowsArePrivateAndSealedWorkHasItsOwnLane(t *testing.T) {
	s := newScripted(t, Limits{Concurrent: 1, Queued: 1})
	s.answers(reply(200, jsonCompact([]string{"1"})))
	sealed := must(must(s.admit(p, "file")).SQL(t.Context(), "SELECT id FROM events"))
	must(sealed.Run(t.Context(), func(*table.Stream) error {
		if files := s.extractFiles("sealed"); len(files) != 1 || must(os.Stat(files[0])).Mode().Perm() != 0o600 {
			t.Errorf("the extracts are %v", files)
		}
		s.wantRows(p, "SELECT id FROM events", "1\n")

		// The one sealed slot is taken, so one query waits and the other cannot.
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		outcomes := make(chan string, 2)
		for range 2 {
			go func() { outcomes <- show(collect(ctx, sealed, nil)) }()
		}
		if got := <-outcomes; !strings.HasPrefix(got, "busy") {
			t.Error(got)
		}
		cancel()
		<-outcomes
		return nil
	}))
	if left := append(s.extractFiles("open"), s.extractFiles("sealed")...); len(left) > 0 {
		t.Errorf("%d extracts are left", len(left))
	}
}

func TestClusterHidesTheOrderOfAHiddenPartitionKey(t *testing.T) {
	s := newScripted(t, Limits{})
	s.columns[6] = append(s.columns[6], "1")
	s.answers(reply(200, jsonCompact([]string{"2"}, []string{"3"}, []string{"1"})))
	s.wantRows(p, "SELECT id FROM events", "1\n2\n3\n")
	for sql, want := range map[string]string{
		"SELECT id FROM events LIMIT 2":               " ORDER BY `id` LIMIT 2",
		"SELECT id FROM events ORDER BY kind LIMIT 2": " ORDER BY `kind`, `id`, `kind` LIMIT 2",
		"SELECT email FROM events LIMIT 2":            scriptedFilter, // ClickHouse cannot sort by a mask
	} {
		if got := s.sent(sql); !strings.HasSuffix(got, want) {
			t.Errorf("%s: %s", sql, got)
		}
	}
}

func TestClusterRefusesAGrantThatItCannotApply(t *testing.T) {
	s := newScripted(t, Limits{})
	s.setPolicy(`grant p on events { id } where not (day < "2024/1/5")`)
	if said := s.wantCode(p, "SELECT id FROM events", CodePolicy); strings.Contains(said.Error(), "2024/") {
		t.Error(said)
	}
}

func TestClusterInListings(t *testing.T) {
	s := newScripted(t, Limits{})
	listed := must(s.Tables(t.Context(), must(s.Verify(p)), "EVENTS")).Tables
	if events := listed[0]; events.Name != "events" || !events.Filtered || len(events.Columns) != 6 || events.Columns[3].Type != "DATE" {
		t.Errorf("the listing is %v", listed)
	}
	tables, notes, err := s.Catalog(t.Context())
	if err != nil || len(tables) != 4 || len(tables[1].Columns) != 7 || len(notes) != 4 {
		t.Errorf("the catalog is %v, %q, %v", tables, notes, err)
	}

	// With no files, or an empty folder of them.
	for _, location := range []string{"", t.TempDir()} {
		g := must(Open(t.Context(), Config{Lake: Lake{Location: location, ClickHouse: []ClickHouse{s.config()}}, Trust: s.trust, CacheDir: t.TempDir()}))
		if tables, _, err := g.Catalog(t.Context()); err != nil || len(tables) != 1 || tables[0].Problem != "" {
			t.Errorf("in %q the catalog is %v, %v", location, tables, err)
		}
		g.Close()
	}
}

func TestClusterProblemsSpareOtherTables(t *testing.T) {
	s := newScripted(t, Limits{})
	closed := httptest.NewServer(s)
	untrusted := httptest.NewTLSServer(s)
	defer untrusted.Close()
	closed.Close()
	for want, change := range map[string]func(*ClickHouse){
		"cannot be reached":   func(c *ClickHouse) { c.URL = closed.URL },
		"certificate":         func(c *ClickHouse) { c.URL = untrusted.URL },
		"set it":              func(c *ClickHouse) { c.Password = func() (string, error) { return "", errors.New("set it") } },
		"no such table":       func(c *ClickHouse) { c.Tables["events"] = "other" },
		"both have that name": func(c *ClickHouse) { c.Tables = map[string]string{"Events": "events_all"} },
	} {
		config := s.config()
		change(&config)
		s.exec("CREATE OR REPLACE TABLE events AS SELECT 1 AS id") // a file, unless ClickHouse has that very name
		w := s.withCluster(t, config, true, Limits{})
		w.wantRows(p, "SELECT count(*) FROM users", "4\n")
		said := w.wantCode(p, "SELECT id FROM events", CodeLake)
		tables, _, _ := w.Catalog(t.Context())
		reported := slices.ContainsFunc(tables, func(info TableInfo) bool {
			return strings.Contains(info.Problem, want) && (strings.Contains(info.Problem, config.URL) || want == "both have that name")
		})
		if !strings.Contains(said.Message, want) || strings.Contains(said.Error(), "127.0.0.1") || !reported {
			t.Errorf("want %q in %v, and in %v", want, said, tables)
		}
		w.wantCode(mint("stranger"), "SELECT id FROM events", CodeUnknownTable)
	}
}

func TestClusterConfigurationIsChecked(t *testing.T) {
	tables := map[string]string{"t": "t"}
	for _, cluster := range []ClickHouse{
		{URL: "127.0.0.1:9000", Tables: tables}, {URL: "http://user:secret@127.0.0.1:1", Tables: tables}, {URL: "http://127.0.0.1:1?password=secret", Tables: tables},
		{URL: "http://127.0.0.1:1"}, {URL: "http://127.0.0.1:1", Tables: map[string]string{"t": "a", "T": "b"}},
	} {
		_, err := Open(context.Background(), Config{Lake: Lake{ClickHouse: []ClickHouse{cluster}}, Trust: new(fixedTrust), CacheDir: t.TempDir()})
		if err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%v: %v", cluster, err)
		}
	}
}
