package gateway

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/gateway/policy"
)

const clinic = `
	CREATE TABLE users AS SELECT i AS id, 'Person ' || i AS name, 'p' || i || '@x.example' AS email, 20 + i % 50 AS age, i % 2 = 0 AS hiv,
		['A', 'B', 'O'][1 + i % 3] AS blood, ['EU', 'US'][1 + i % 2] AS region, 1000 + i AS badge, '3/14/19' AS opened,
		(i * 1.25)::DECIMAL(9, 2) AS balance FROM range(300) r(i);
	CREATE TABLE orders AS SELECT i AS id, i % 300 AS user_id, 'p' || i % 300 || '@x.example' AS customer_email, 'Widget' AS name,
		i % 2 = 0 AS had_hiv FROM range(600) r(i)`

func newClinic(t *testing.T) (*world, []TableInfo) {
	w := newWorld(t, clinic, "")
	cases := filepath.Join(w.dir, "cases")
	must(0, os.Mkdir(cases, 0o700))
	must(0, os.WriteFile(filepath.Join(cases, "a.csv"), []byte("id,sealed_at\n1,2024-01-01\n"), 0o600))
	must(0, os.WriteFile(filepath.Join(cases, "b.csv"), []byte("id\n2\n"), 0o600))
	must(0, os.WriteFile(filepath.Join(w.dir, "broken.parquet"), nil, 0o600))
	tables, _, err := w.Catalog(t.Context())
	must(0, err)
	return w, tables
}

const sealedEmail = "grant p on users { id, email } to { file }\n"

// Each policy gives the model what its author meant to hold back. Want has the finding's line, name and words.
var leakyPolicies = []struct{ want, grants string }{
	{"2 overlap email: email reaches the model in the clear here, though it is sealed on line 1", "grant p on users { id, email, age } to { file }\ngrant p on users { id, email }"},
	{"2 overlap email: email reaches the model in the clear here on the rows where age > 0, though", sealedEmail + "grant p on users { email } where age > 0"},
	{"2 overlap email", sealedEmail + "grant p on users { email } to { llm }"},
	{"2 overlap email", sealedEmail + `right($p, "users", "email") <- principal($p);`},
	{"2 overlap email", sealedEmail + `grant p on users { email } when on_behalf_of($u), m($u, $r) where region = $r; m("a", "EU");`},
	{"2 overlap email", sealedEmail + `grant p on users { email } when principal($p), staff($p); staff("p");`},
	{"2 overlap email", sealedEmail + `grant p on users { email } when attr("region", $r)`},
	{"4 overlap email", sealedEmail + "# accept overlap email\ngrant p on users { email } where hiv\ngrant p on users { email } where age > 0"},
	{"2 overlap name: name reaches the model in the clear here on the rows where region = $r, though it is masked",
		"grant p on users { name as first(1) }\n" + `grant p on users { name } when attr("r", $r) where region = $r`},
	{"2 elsewhere customer_email: customer_email reaches the model here, but users.email is sealed on line 1", sealedEmail + "grant p on orders { id, customer_email }"},
	{"2 elsewhere had_hiv: had_hiv reaches the model here", "grant p on users { hiv } to { file }\ngrant p on orders { had_hiv }"},
	{"2 elsewhere user_id", "grant p on users { id as hash }\ngrant p on orders { user_id }"},
	{"1 hash hiv: hiv has so few values", "grant p on users { hiv as hash }"},
	{"1 hash blood: blood has so few values", `grant p on users { blood as hash("b") }`},
	{"1 type hiv: hiv is BOOLEAN, so a part of its text tells the whole", "grant p on users { hiv as first(1) }"},
	{"1 hash-key badge: users.badge and users.id on line 1 are hashed under one key", "grant p on users { id as hash, badge as hash }"},
	{"2 filter hiv: hiv is sealed on line 1, but this `where` tells", "grant p on users { hiv } to { file }\ngrant p on users { id } where hiv"},
	{"2 filter hiv", "grant p on users { hiv } to { file }\ngrant p on orders { id } where user_id in (users.id where hiv)"},
	{"2 filter email", sealedEmail + "grant p on orders { id } where name in (users.email where age > 1)"},
	{"2 filter id", sealedEmail + "grant p on orders { user_id } where user_id in (users.id)"},
	{"1 several user_id", `grant p on orders { id } when attr("r", $r) where user_id not in (users.id where region = $r)`},
	{"1 type age: age is BIGINT, so bucket(1) hides nothing", "grant p on users { age as bucket(1) }"},
	{"1 absent sealed_at: some file of cases lacks sealed_at", "grant p on cases { id } where not (sealed_at is not null)"},
	{"1 type opened: opened is VARCHAR, so only cells written as 2024-01-31", `grant p on users { id } where opened >= "2024-01-01"`},
	{"1 type opened: opened is VARCHAR, so it is ordered as text", `grant p on orders { id } where user_id in (users.id where opened >= "Jan 1 2024")`},
	{"1 type opened: opened is VARCHAR, so it is ordered as text", `grant p on users { id } when attr("since", $s) where opened >= $s`},
}

func summary(findings []policy.Finding) string {
	return strings.Join(mapped(findings, func(f policy.Finding) string { return fmt.Sprintf("%d %s: %s", f.Line, f.Name, f.Message) }), "\n")
}

func TestCheckFindsWhatReachesTheModel(t *testing.T) {
	w, tables := newClinic(t)
	for _, leaky := range leakyPolicies {
		want, grants := leaky.want, leaky.grants
		w.setPolicy(grants)
		found := must(w.CheckRows(t.Context(), tables))
		if len(found) != 1 || !found[0].Warning || !strings.HasPrefix(summary(found), want) {
			t.Errorf("%s\n got %s\nwant %s", grants, summary(found), want)
			continue
		}
		lines := strings.Split(grants, "\n")
		w.setPolicy(strings.Join(slices.Insert(lines, found[0].Line-1, "# accept "+found[0].Name+": we know"), "\n"))
		if found := must(w.CheckRows(t.Context(), tables)); len(found) > 0 {
			t.Errorf("%s\nis not accepted: %s", grants, summary(found))
		}
	}
}

func TestCheckFindsMistakesInWhatIsFollowed(t *testing.T) {
	w, tables := newClinic(t)
	for where, want := range map[string]string{
		"user_id in (user.id)":                     "unknown table user; did you mean users?",
		"user_id in (users.idd)":                   "unknown column idd in users, so this grant gives nothing",
		"user_id in (users.id where user_id = 1)":  "unknown column user_id in users",
		"user_id in (users.email)":                 "user_id is BIGINT and users.email is VARCHAR, so this condition never holds",
		"user_id in (broken.id)":                   "broken cannot be read, so this grant gives nothing",
		`user_id in (users.id where age = "high")`: "age is BIGINT, so this comparison never holds",
	} {
		w.setPolicy("# accept type age\ngrant p on orders { id } where " + where)
		if found := w.Check(tables); len(found) != 1 || found[0].Warning || !strings.HasPrefix(found[0].Message, want) {
			t.Errorf("%s\n got %s\nwant %s", where, summary(found), want)
		}
	}
}

func TestCheckIsQuietOnSoundPolicies(t *testing.T) {
	w, tables := newClinic(t)
	for _, grants := range []string{
		sealedEmail + "grant p on users { id, region }\ngrant p on orders { id, user_id }",
		sealedEmail + "grant q on users { email }\ngrant q on orders { customer_email } where had_hiv",
		sealedEmail + `grant p on users { email } when task("investigate")`,
		sealedEmail + `grant p on users { email as hash } grant p on orders { customer_email as hash }`,
		"grant p on users { name } to { file }\ngrant p on orders { name }",
		`grant p on users { name } where region = "EU" grant p on users { name as first(1) } where region != "EU"`,
		`grant p on users { name } where hiv grant p on users { name as first(1) } where not hiv`,
		"grant p on users { id as hash, email as hash, name as hash } grant p on orders { user_id as hash }",
		`grant p on users { id as hash("user"), badge as hash("badge") }`,
		"grant p on users { hiv as hash } to { file }",
		"grant p on users { hiv } to { file } grant p on users { id } where hiv to { file }",
		"grant p on users { balance as bucket(1), age as bucket(10) } where hiv",
		"grant p on cases { id } where sealed_at is not null",
		`grant p on users { id } where opened in ("2024-01-01", "none")`,
		sealedEmail + `grant p on users { email } when on_behalf_of($u), m($u, "risk"); m("a", "risk");`,
		sealedEmail + "grant p on orders { id } where user_id in (users.id where age > 1)",
		"grant p on users { id } where hiv grant p on users { id, hiv } where hiv to { file }",
		`grant p on orders { id } when attr("r", $r) where user_id in (users.id where region = $r)`,
	} {
		w.setPolicy(grants)
		if found := must(w.CheckRows(t.Context(), tables)); len(found) > 0 {
			t.Errorf("%s\n got %s", grants, summary(found))
		}
	}
}

func TestFindingsAreToldOnceTheyCanBeKnown(t *testing.T) {
	w, _ := newClinic(t)
	w.setPolicy("grant p on users { age as bucket(1) } to { llm, mail }\ngrant p on orders { nme } grant p on gone { id }")
	var told []policy.Finding
	w = w.reopen(func(c *Config) { c.Findings = func(f policy.Finding) { told = append(told, f) } })
	want := func(patterns ...string) {
		t.Helper()
		w.reviewer.wait()
		if !regexp.MustCompile("^" + strings.Join(patterns, ".*\n") + ".*$").MatchString(summary(told)) {
			t.Errorf("got\n%s\nwant %q", summary(told), patterns)
		}
		told = nil
	}
	want("1 : unknown sink mail")
	w.ask(p, "FROM users")
	want("1 type age", "2 table gone")
	w.ask(p, "FROM users, orders")
	want("2 : unknown column nme")
	w.setPolicy("grant p on users { id } where id in (broken.id)")
	w.ask(p, "FROM users")
	want("1 : broken cannot be read")
	w.setPolicy("grant p on users { hiv as hash }")
	w.ask(p, "FROM users")
	want("1 hash hiv")
}

func TestHashDomains(t *testing.T) {
	w := newWorld(t, `CREATE TABLE t AS SELECT 'x' AS plain, 'x' AS a, 'x' AS also_a, 'x' AS b, 'a' AS name`,
		`grant p on t { plain as hash, a as hash("a"), also_a as hash("a"), b as hash("b"), name as hash }`)
	w.wantRows(p, "SELECT a = also_a, a = b, a = plain, length(b) FROM t", "true false false 64\n")
	// A cell that holds a domain's name does not give away that domain's key.
	hashes := must(w.query(t.Context(), p, "SELECT name, a FROM t")).Vectors()
	if keyed := hmacHex(must(hex.DecodeString(hashes[0].Texts[0])), "x"); keyed == hashes[1].Texts[0] {
		t.Error("the key of a domain is the plain hash of its name")
	}
}

func hmacHex(key []byte, text string) string {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(text))
	return hex.EncodeToString(mac.Sum(nil))
}

const exports = `
	CREATE TABLE accounts AS SELECT i AS id, 'Zed Quux' || i AS name, 'zq' || i || '@x.example' AS login, DATE '1980-01-01' AS "Date of Birth",
		'DE89 3704 0044 0532 0130 00' AS payout, 4111111111111111 AS ref2, true AS email_verified, '$2b$12$' || repeat('q', 53) AS h,
		{'contact': {'phone': '1'}} AS extra, 'Tier ' || i % 3 AS tier FROM range(100) r(i);
	CREATE TABLE orders AS SELECT i AS id, i % 100 AS account_id, 'zq' || i % 100 || '@x.example' AS "E-Mail", NULL::VARCHAR AS payout,
		i * 1.5 AS total FROM range(300) r(i);
	CREATE TABLE ledger AS SELECT 'zq' || i % 3 || '@x.example' AS who, 'Zed Quux' || i % 50 AS party, 'Quux Zed' AS manager, 4 AS fax FROM range(100) r(i);
	CREATE TABLE products AS SELECT i AS id, 'Blue Widget' AS name, '2024-01-0' || i AS code, 1234567890123456 + i AS barcode FROM range(1, 9) r(i);
	CREATE TABLE "x
grant p on accounts { h }" AS SELECT 1 AS "a
b"`

func TestTheDraftSealsWhatLooksPersonal(t *testing.T) {
	w := newWorld(t, exports, "")
	w.exec(fmt.Sprintf("COPY (SELECT 1 AS n, '12345' AS zip) TO '%s/visits' (FORMAT parquet, PARTITION_BY zip)", w.dir))
	tables, _, err := w.Catalog(t.Context())
	draft := must(w.DraftPolicy(t.Context(), must(tables, err), "p"))
	for _, want := range []string{
		"THIS IS A GUESS",
		`# grant p on accounts { id, name as hash("name"), login as hash("email"), email_verified, tier }` + "\n",
		`# grant p on accounts { name, login, "Date of Birth", payout, ref2, h, extra } to { file }`,
		`# grant p on orders { id, account_id, "E-Mail" as hash("email"), total }` + "\n",
		"## payout: by its name, it may hold the same as accounts.payout.\n",
		"## ref2: some of its values look like, or hold, a card number.\n",
		`# grant p on ledger { who as hash("email"), party as hash("name"), manager as hash("name"), fax }`,
		"## party: it has values that accounts.name has.\n",
		"# grant p on products { id, name, code, barcode }\n",
	} {
		if !strings.Contains(draft, want) {
			t.Errorf("no %q in:\n%s", want, draft)
		}
	}
	if value := regexp.MustCompile(`zq|Zed|3704|4111|1980|qqq|12345`).FindString(draft); value != "" {
		t.Errorf("the draft has a value: %s", value)
	}
	if w.setPolicy(draft); len(w.trust.Policy().Flows()) > 0 {
		t.Error("the draft grants something")
	}

	w.setPolicy(regexp.MustCompile(`(?m)^#`).ReplaceAllString(draft, ""))
	if found := must(w.CheckRows(t.Context(), tables)); len(found) > 0 {
		t.Error(summary(found))
	}
	for _, sink := range []string{"llm", "file"} {
		w.wantRows(p, `SELECT count(*) FROM accounts a JOIN orders o ON login = "E-Mail" AND a.id = account_id`, "300\n", sink)
	}
	w.wantCode(p, "SELECT h FROM accounts", CodeWrongSink)
}
