package gateway

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/gateway/token"
)

var (
	rootKey    = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	hashSecret = []byte("a secret that only the gateway has")
)

type fixedTrust struct {
	policy  atomic.Pointer[policy.Policy]
	revoked sync.Map
	broken  error
}

func (f *fixedTrust) Policy() *policy.Policy      { return f.policy.Load() }
func (f *fixedTrust) HashSecret() ([]byte, error) { return hashSecret, nil }
func (f *fixedTrust) PublicKeys() ([]ed25519.PublicKey, error) {
	return []ed25519.PublicKey{rootKey.Public().(ed25519.PublicKey)}, nil
}

func (f *fixedTrust) Revoked(ids []string) (bool, error) {
	return slices.ContainsFunc(ids, func(id string) bool {
		_, revoked := f.revoked.Load(id)
		return revoked
	}), f.broken
}

func (f *fixedTrust) revoke(id string) { f.revoked.Store(id, true) }

// A world is a lake, a gateway over it, and plain DuckDB with the same tables.
type world struct {
	testing.TB
	*Gateway
	dir   string
	trust *fixedTrust
	plain *duck.Conn
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// newWorld runs setup on plain DuckDB, and writes each table it made to the lake.
func newWorld(t testing.TB, setup, grants string, limits ...Limits) *world {
	t.Helper()
	db := must(duck.Open(nil))
	w := &world{TB: t, dir: t.TempDir(), trust: new(fixedTrust), plain: must(db.Connect())}
	t.Cleanup(func() { w.plain.Close(); db.Close() })
	w.exec("SET TimeZone = 'UTC'; SET lambda_syntax = 'ENABLE_SINGLE_ARROW';" + setup)
	for _, name := range w.tables() {
		w.save(name)
	}
	w.setPolicy(grants)
	config := Config{Lake: Lake{Location: w.dir}, Trust: w.trust, Sinks: []string{"file", "hook"}, CacheDir: t.TempDir()}
	if len(limits) > 0 {
		config.Limits = limits[0]
	}
	return w.reopen(func(c *Config) { *c = config })
}

// reopen returns a world with a gateway of its own, as another process would have.
// Unless change says otherwise, it has the same lake, policy and cache.
func (w *world) reopen(change ...func(*Config)) *world {
	var config Config
	if w.Gateway != nil {
		config = w.config
	}
	for _, c := range change {
		c(&config)
	}
	other := *w
	other.Gateway = must(Open(context.Background(), config))
	w.Cleanup(func() { other.Close() })
	return &other
}

// extractFiles lists the extracts in the cache of the open or the sealed lane.
func (w *world) extractFiles(lane string) []string {
	return must(filepath.Glob(filepath.Join(w.config.CacheDir, "extracts-"+lane, "*", "*.parquet*")))
}

func (w *world) dropExtracts() {
	for _, entry := range must(filepath.Glob(filepath.Join(w.config.CacheDir, "extracts-open", "[0-9a-f]*"))) {
		must(0, os.RemoveAll(entry))
	}
}

func (w *world) exec(sql string) {
	w.Helper()
	if err := w.plain.Exec(context.Background(), sql); err != nil {
		w.Fatalf("%s: %v", sql, err)
	}
}

func (w *world) texts(sql string) []string {
	return must(w.plain.Query(context.Background(), sql)).Vectors()[0].Texts
}

func (w *world) tables() []string { return w.texts("SELECT table_name FROM duckdb_tables()") }

func (w *world) save(name string) {
	w.exec(fmt.Sprintf("COPY %s TO %s", duck.Ident(name), duck.String(filepath.Join(w.dir, name+".parquet"))))
}

func (w *world) setPolicy(grants string) {
	w.Helper()
	p, err := policy.Parse("policy", []byte(grants))
	if err != nil {
		w.Fatalf("%v in:\n%s", err, grants)
	}
	w.trust.policy.Store(p)
}

// grantAll gives the principal p every column of every table.
func (w *world) grantAll() {
	var grants string
	for _, grant := range w.texts(`SELECT format('grant p on "{}" {{ {} }}', table_name, string_agg('"' || column_name || '"', ', '))
		FROM duckdb_columns() WHERE NOT internal GROUP BY table_name`) {
		grants += grant + "\n"
	}
	w.setPolicy(grants)
}

func mint(principal string) string {
	return must(token.Mint(rootKey, token.Claims{Principal: principal}))
}

// p is the token of the usual principal.
var p = mint("p")

func (w *world) admit(tok string, sinks ...string) (*Access, error) {
	verified, err := w.Verify(tok)
	if err != nil {
		return nil, err
	}
	return w.Admit(verified, sinks)
}

func collect(ctx context.Context, q *Query, err error) (result *table.Table, _ error) {
	if err == nil {
		_, err = q.Run(ctx, func(stream *table.Stream) (err error) {
			result, err = stream.Collect(math.MaxInt64)
			return err
		})
	}
	return result, err
}

func (w *world) query(ctx context.Context, tok, sql string, sinks ...string) (*table.Table, error) {
	access, err := w.admit(tok, sinks...)
	if err != nil {
		return nil, err
	}
	q, err := access.SQL(ctx, sql)
	return collect(ctx, q, err)
}

// show gives a result as its JSON, and an error as its code and words.
func show(result *table.Table, err error) string {
	if failure, ok := errors.AsType[*Error](err); ok {
		return string(failure.Code) + ": " + failure.Error()
	} else if err != nil {
		return "unworded: " + err.Error()
	}
	return string(must(result.MarshalJSON()))
}

func (w *world) ask(tok, sql string) string {
	return show(w.query(context.Background(), tok, sql))
}

// rows is like ask, without the columns.
func rows(result *table.Table, err error) string {
	if err != nil {
		return show(nil, err)
	}
	var out []byte
	vectors := result.Vectors()
	for i := range result.Len() {
		for c := range vectors {
			out = append(vectors[c].AppendJSON(out, i), " \n"[(c+1)/len(vectors)])
		}
	}
	return string(out)
}

func (w *world) wantRows(tok, sql, want string, sinks ...string) {
	w.Helper()
	if got := rows(w.query(context.Background(), tok, sql, sinks...)); got != want {
		w.Errorf("%s:\n got %q\nwant %q", sql, got, want)
	}
}

func (w *world) wantCode(tok, sql string, want Code, sinks ...string) Error {
	w.Helper()
	result, err := w.query(context.Background(), tok, sql, sinks...)
	failure, ok := errors.AsType[*Error](err)
	if !ok || failure.Code != want {
		w.Errorf("%.200s:\n got %.300s\nwant %s", sql, show(result, err), want)
		return Error{}
	}
	return *failure
}

const people = `CREATE TABLE users AS FROM (VALUES
	(1, 'Ada', 'ada@x.example', '900-11-1111', 'EU', 36, DATE '2020-01-05', '{"tier": "gold"}', ['a', 'b']),
	(2, 'Bo', 'bo@x.example', '900-22-2222', 'US', 17, DATE '2021-06-15', '{"tier": "tin"}', ['b']),
	(3, 'Cy', NULL, '900-33-3333', 'EU', 52, DATE '2021-12-31', '{}', []),
	(4, '44', 'd@x.example', NULL, NULL, NULL, NULL, NULL, NULL)) AS t(id, name, email, ssn, region, age, joined, profile, tags);
	CREATE TABLE orders AS SELECT i AS id, i % 3 + 1 AS user_id, (i * 7.25)::DECIMAL(9, 2) AS total, TIMESTAMP '2024-01-01' + to_days(i::INT) AS placed FROM range(12) AS t(i);
	CREATE TABLE "Odd ""Name""" AS SELECT 1 AS "a b", 2 AS "select", {'order': 1, 'x y': [2]} AS s;`
