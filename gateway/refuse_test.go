package gateway

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/engine"
)

const crm = `grant p on users { id, name, region, age } where age > 1 and ssn != "the filter's secret"
	grant p on users { id, email } to { file }
	grant p on orders { total } to { file }`

func TestGateRefuses(t *testing.T) {
	w := newWorld(t, people, crm)
	for code, statements := range map[Code]string{
		CodeNotAllowed: `INSERT INTO users VALUES (1)
			DELETE FROM users
			CREATE TABLE x AS SELECT 1
			COPY users TO '$lake/x.csv'
			ATTACH '$lake/x.db'
			SET enable_external_access = true
			PRAGMA database_list
			CALL dbgen(sf = 0)
			EXPLAIN SELECT * FROM users
			INSTALL httpfs
			WITH x AS (COPY users TO '$lake/x.csv') SELECT 1
			WITH x AS (DELETE FROM users RETURNING *) FROM x
			WITH x AS (INSERT INTO users SELECT 1 RETURNING *) FROM x
			SELECT (WITH x AS (COPY (SELECT 1) TO '$lake/x.csv') SELECT 1)
			SELECT 1 UNION (WITH x AS (UPDATE users SET id = 1) SELECT 1)
			SELECT 1; SELECT 2
			SELECT 1; COPY users TO '$lake/x.csv'
			-- nothing
			FROM read_parquet('$lake/users.parquet')
			FROM main.read_parquet('$lake/users.parquet')
			FROM users, LATERAL (FROM glob('$lake/*'))
			FROM range((SELECT count(*) FROM read_text('$lake/users.parquet')))
			FROM duckdb_views()
			FROM query('SELECT 1')
			FROM query_table('users')
			FROM histogram(users, id)
			FROM parquet_metadata('$lake/users.parquet')
			SELECT pg_get_viewdef(1)
			SELECT pg_catalog.pg_get_viewdef(1)
			SELECT current_query()
			SELECT CURRENT_SETTING('allowed_directories')
			SELECT ('allowed_directories').current_setting()
			SELECT stats(age) FROM users
			SELECT age.stats() FROM users
			SELECT id FROM users ORDER BY stats(age)
			SELECT id FROM users LIMIT len(current_query())
			SELECT sum(id) FILTER (stats(age) > '') OVER (ORDER BY id) FROM users
			SELECT * REPLACE (stats(age) AS age) FROM users
			SELECT list_transform([1], x -> current_query())
			PIVOT users ON id IN (len(current_query())) USING count(*)
			PIVOT users ON region USING count(*)
			SELECT list_aggregate([1], 'bitstring_agg')
			SELECT list_aggregate([1], 'su' || 'm')
			SELECT list_aggregate([1], name) FROM users
			SELECT list_aggr(*COLUMNS(*), 'sum') FROM (SELECT [1] a, 'string_agg' b)
			SELECT sum(id) EXPORT_STATE FROM users
			FROM postern_rows(1)
			SELECT sleep_ms(1000)
			SELECT no_such_function()
			SELECT $1
			FROM users a JOIN BY (TYPE right_semi) users b ON true
			SELECT from_json('1', '"MAP(INT,Variant)"')
			SHOW allowed_directories
			SHOW DATABASES
			FROM users AT (VERSION => 1)`,
		CodeUnknownTable: `FROM '$lake/users.parquet'
			FROM 'users.parquet'
			FROM users.parquet
			FROM duckdb_views
			FROM sqlite_master
			FROM information_schema.columns
			FROM pg_catalog.pg_class
			FROM temp.users
			FROM system.main.duckdb_views
			DESCRIBE duckdb_views
			WITH duckdb_views AS (FROM duckdb_views) FROM duckdb_views
			WITH a AS (FROM duckdb_views), duckdb_views AS (SELECT 1) FROM a
			WITH duckdb_views AS (SELECT 1) FROM main.duckdb_views
			WITH RECURSIVE duckdb_views AS (FROM duckdb_views UNION FROM duckdb_views) FROM duckdb_views
			FROM (WITH duckdb_views AS (SELECT 1) SELECT 1), duckdb_views
			WITH "duc` + "\u212a" + `db_views" AS (SELECT 1) FROM duckdb_views
			WITH "/..$lake/u*.parquet" AS (SELECT 1) FROM recurring."/..$lake/u*.parquet"
			WITH RECURSIVE csv AS (SELECT 1 UNION FROM csv) FROM recurring.csv
			WITH RECURSIVE csv AS (FROM recurring.csv UNION FROM csv) FROM csv
			WITH RECURSIVE csv(k, v) USING KEY (k, max((FROM recurring.csv))) AS (SELECT 1, 1 UNION FROM csv) FROM csv
			SELECT count(*) FROM "Odd ""Name"""`,
		CodeUnknownColumn: `SELECT ssn FROM users
			SELECT filename FROM users
			SELECT file_row_number FROM users
			SELECT rowid FROM users
			SELECT source.ssn FROM users AS source`,
		CodeWrongSink: `SELECT email FROM users
			SELECT count(*) FROM orders`,
		CodeSyntax:  `SELEKT 1`,
		CodeInvalid: "SELECT sum(name) FROM users\nSELECT 'abc'::INT\nSELECT id FROM users WHERE age > 'old'\nSELECT name, count(*) FROM users",
		CodeData:    `SELECT name::INT FROM users`,
	} {
		for sql := range strings.Lines(statements) {
			failure := w.wantCode(p, strings.ReplaceAll(sql, "$lake", w.dir), code)
			for _, secret := range []string{"filter's secret", "read_parquet(", "Ada", "900-", w.dir} {
				if strings.Contains(failure.Error(), secret) && !strings.Contains(sql, "$lake") {
					t.Errorf("%s: the error holds %q: %v", sql, secret, failure)
				}
			}
			if refused := code != CodeInvalid && code != CodeData; failure.Code == code && errors.Is(&failure, ErrRefused) != refused {
				t.Errorf("%s: refused is not %t", sql, refused)
			}
		}
	}
	if files := must(os.ReadDir(w.dir)); len(files) != 3 {
		t.Errorf("the lake was written to: %v", files)
	}
}

func TestHiddenNamesReadLikeMissingOnes(t *testing.T) {
	w := newWorld(t, people+"CREATE TABLE ssn AS SELECT 1 AS a", crm)
	for _, form := range []string{
		"SELECT ? FROM users", "SELECT u.? FROM users u", "SELECT id FROM users WHERE ? = ''", "SELECT id FROM users ORDER BY ?",
		"SELECT count(*) FROM users GROUP BY ?", "SELECT count(*) FROM users HAVING ? > ''", "SELECT * EXCLUDE (?) FROM users",
		"SELECT * REPLACE (1 AS ?) FROM users", "FROM users a JOIN users b USING (?)", "SELECT COLUMNS('?') FROM users",
		"SELECT COLUMNS(['?']) FROM users", "SELECT id FROM users UNION SELECT 1 ORDER BY ?", "SELECT count(?) OVER () FROM users",
		"SELECT (SELECT ?) FROM users", "SELECT [? FOR x IN [1]] FROM users", "FROM ?", "DESCRIBE ?", "SELECT 1 WHERE EXISTS (FROM main.?)",
		"FROM users a WHERE EXISTS (FROM users b WHERE b.? IS NULL)", "SELECT (SELECT max(b.?) FROM users b)", "FROM users a, LATERAL (SELECT b.? FROM (FROM users) b)",
		"FROM users QUALIFY rank() OVER (ORDER BY ?) = 1", "SELECT 'é' FROM users u QUALIFY rank() OVER (ORDER BY u.?) = 1", "UNPIVOT users ON ?",
	} {
		hidden, missing := w.ask(p, strings.ReplaceAll(form, "?", "ssn")), w.ask(p, strings.ReplaceAll(form, "?", "ssq"))
		if strings.ReplaceAll(hidden, "ssn", "ssq") != missing || !strings.HasPrefix(hidden, "unknown_") {
			t.Errorf("%s:\n hidden: %s\nmissing: %s", form, hidden, missing)
		}
	}
	for sql, want := range map[string]string{
		"SELECT ssn FROM users":   `unknown_column: the column "ssn" does not exist or is not granted; users has id, name, region, age`,
		"FROM ssn":                `unknown_table: the table "ssn" does not exist or is not granted; the tables that you can read are: users`,
		"SELECT email FROM users": `wrong_sink: the column "email" of "users" may go only to file, and this request sends to llm; leave it out, or ask again with to: ["file"] (on the command line, --to file)`,
	} {
		if got := w.ask(p, sql); got != want {
			t.Errorf("%s:\n got %s\nwant %s", sql, got, want)
		}
	}
	w.wantRows(p, "SHOW TABLES", "\"users\"\n")
	w.wantRows(p, "SHOW TABLES", "\"orders\"\n\"users\"\n", "file")
	w.wantRows(p, "SELECT column_name FROM (DESCRIBE users)", "\"id\"\n\"name\"\n\"region\"\n\"age\"\n")
}

// Even if the gate took a name for a CTE's by mistake, it would find an empty view.
func TestACTENameResolvesToNothingReal(t *testing.T) {
	w := newWorld(t, people, crm)
	file := filepath.Join(w.dir, "users.parquet")
	for _, name := range []string{"duckdb_views", "'" + file + "'"} {
		q := must(must(w.admit(p)).SQL(t.Context(), "WITH "+strings.ReplaceAll(name, "'", `"`)+" AS (SELECT 1) FROM "+name))
		q.compute = "FROM " + name
		if got := show(collect(t.Context(), q, nil)); !strings.Contains(got, `"nothing"`) {
			t.Errorf("%s: %.200s", name, got)
		}
	}
}

// Even if the gate let a file's name through, the statement would not get as far as the lake.
func TestAStatementThatReadsAFileDoesNotBind(t *testing.T) {
	w := newWorld(t, people, crm)
	q := must(must(w.admit(p)).SQL(t.Context(), "SELECT 1"))
	var answers []string
	for _, file := range []string{"users.parquet", "absent.parquet"} {
		q.sql = "FROM '" + filepath.Join(w.dir, file) + "'"
		answers = append(answers, strings.ReplaceAll(fmt.Sprint(q.bind(t.Context())), file, ""))
	}
	if answers[0] != answers[1] || !strings.Contains(answers[0], "Cannot access") {
		t.Error(answers)
	}
}

// The lock-down is the second wall, behind the gate.
func TestEngineIsLockedDown(t *testing.T) {
	w := newWorld(t, people, crm)
	outside := filepath.Join(t.TempDir(), "x.csv")
	if err := os.WriteFile(outside, []byte("a\n1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, sql := range []string{"FROM '" + outside + "'", "COPY (SELECT 1) TO '" + w.dir + "/x.csv'"} {
		if rows, err := w.open.engine.Run(t.Context(), engine.Statement{SQL: sql}); err == nil {
			rows.Close()
			t.Errorf("the engine ran %s", sql)
		}
	}
	for _, sql := range []string{"SET enable_external_access = true", "SET disabled_optimizers = ''", "SET memory_limit = '1TB'", "LOAD httpfs"} {
		object := engine.Object{Name: sql, Define: func() string { return sql }}
		if _, err := w.open.engine.Bind(t.Context(), engine.Statement{SQL: "SELECT 1", Objects: []engine.Object{object}}); err == nil {
			t.Errorf("the engine ran %s", sql)
		}
	}
}

func TestAFileRewrittenInPlaceIsReadAfresh(t *testing.T) {
	w := newWorld(t, "CREATE TABLE t AS SELECT 1 AS pub", "grant p on t { pub }")
	path, written := filepath.Join(w.dir, "t.parquet"), time.Now().Add(-time.Hour)
	for i, columns := range []string{"'public-0' AS pub, 'SECRET-0' AS sec", "'SECRET-1' AS sec, 'public-1' AS pub"} {
		next := filepath.Join(t.TempDir(), "next.parquet")
		w.exec("COPY (SELECT " + columns + ") TO '" + next + "'")
		must(0, errors.Join(os.WriteFile(path, must(os.ReadFile(next)), 0o600), os.Chtimes(path, written, written)))
		w.wantRows(p, "FROM t", fmt.Sprintf("\"public-%d\"\n", i))
		w.lake.Invalidate("t")
	}
}

func TestReadsListsAColumnThatAMacroNames(t *testing.T) {
	w := newWorld(t, `CREATE TABLE u AS SELECT 'kim' AS "current_user", now() AS "current_timestamp"`, "grant p on u { current_user, current_timestamp }")
	for call, want := range map[string]string{"user": "current_user", "user()": "current_user", "ago('1 day')": "current_timestamp"} {
		if got := must(must(w.admit(p)).SQL(t.Context(), "SELECT "+call+" FROM u")).Reads()["u"]; len(got) != 1 || got[0] != want {
			t.Errorf("%s reads %q", call, got)
		}
	}
}

func TestBrokenTable(t *testing.T) {
	w := newWorld(t, people, crm+"\ngrant p on broken { a }")
	for _, name := range []string{"broken", "hidden"} {
		if err := os.WriteFile(filepath.Join(w.dir, name+".parquet"), []byte("not Parquet at all"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if failure := w.wantCode(p, "FROM broken", CodeLake); !strings.Contains(failure.Message, "broken.parquet") || strings.Contains(failure.Message, w.dir) {
		t.Error(failure)
	}
	w.wantCode(p, "FROM hidden", CodeUnknownTable)
	w.wantRows(p, "SELECT count(*) FROM users", "3\n")

	// A file that goes bad under a view that is already made.
	if err := os.WriteFile(filepath.Join(w.dir, "users.parquet"), []byte("no longer Parquet"), 0o600); err != nil {
		t.Fatal(err)
	}
	if failure := w.wantCode(p, "SELECT count(*) FROM users", CodeLake); strings.Contains(failure.Error(), w.dir) {
		t.Error(failure)
	}
}

func TestRefusalsSayHowToAsk(t *testing.T) {
	w := newWorld(t, people+`CREATE TABLE iris AS SELECT 1 AS "Sepal.Length"`, crm+`
		grant p on iris { "Sepal.Length" }
		grant p on "Odd \"Name\"" { "a b", select }
		grant p on orders { id } to { llm }
		grant p on orders { id } to { file }`)
	for sql, want := range map[string]string{
		"FROM users a WHERE id IN (SELECT b.email FROM users b)": `wrong_sink: the column "email" of "users" may go only to file`,
		"SELECT o.name FROM orders o, users":                     `unknown_column: "o" has no column "name" at that place in the query; orders has id; users has id,`,
		"WITH c AS (SELECT id FROM users) SELECT name FROM c":    `unknown_column: there is no column "name" at that place`,
		"SELECT id FROM users UNION SELECT 1 ORDER BY name":      `"name"`,
		`SELECT "Sepal.Length", count(*) FROM iris`:              "must appear in the GROUP BY",
		"SELECT x.name FROM users":                               `invalid: Referenced table "x" not found`,
		"UNPIVOT users ON ssn":                                   `the column "ssn" does not exist`,
		`FROM users WHERE name = "Ada"`:                          "text goes in single quotes",
		`SELECT x FROM "Odd ""Name"""`:                           `"Odd ""Name""" has "a b", "select"`,
		"SELECT to_char(now(), 'YYYY')":                          "in DuckDB, write strftime(",
		"SELECT stdev(1)":                                        "did you mean stddev?",
		"SELECT stats(1)":                                        "other than those that read files or settings",
	} {
		if got := w.ask(p, sql); !strings.Contains(got, want) {
			t.Errorf("%s:\n got %s\nwant %s", sql, got, want)
		}
	}
	got := w.ask(p, "SELECT 1 // 0")
	if !strings.Contains(got, "by zero") || strings.Contains(got, "TRY") || strings.Contains(got, "SET") {
		t.Error(got)
	}
	if failure := w.wantCode(p, "SELECT id FROM orders", CodeWrongSink, "file", "llm"); !strings.Contains(failure.Message, "all at once") {
		t.Error(failure)
	}
	for _, word := range w.texts("SELECT keyword_name FROM duckdb_keywords()") {
		if got, err := w.plain.Query(t.Context(), "SELECT "+sqlName(word)+` FROM (SELECT 'x' AS "`+word+`")`); rows(got, err) != "\"x\"\n" {
			t.Errorf("a hint would spell the column %s in a way that does not read it", word)
		}
	}
}
