package gateway

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/token"
)

const cardsAndPayments = `
	CREATE TABLE users AS FROM (VALUES (1, 'EU'), (2, 'US'), (3, NULL), (NULL, 'EU')) AS t(id, region);
	CREATE TABLE cards AS FROM (VALUES (10, 1), (11, 1), (20, 2), (30, 3), (40, 4), (50, NULL), (NULL, 1)) AS t(card_id, user_id);
	CREATE TABLE payments AS FROM (VALUES (1, 10), (2, 11), (3, 20), (4, 30), (5, 40), (6, 50), (7, NULL), (8, 99)) AS t(id, card_id);`

const byRegion = `grant p on payments { id } when attr("region", $r)
	where card_id in (CARDS.Card_ID where user_id in (users.id where REGION = $r))`

func inRegions(regions ...string) string {
	return must(token.Mint(rootKey, token.Claims{Principal: "p", Attrs: map[string][]string{"region": regions}}))
}

const paymentIDs = "SELECT string_agg(id, '' ORDER BY id) FROM payments"

// nullCases has, for each filter, the payments that it covers.
var nullCases = map[string]string{
	`card_id in (cards.card_id)`:     "123456",
	`card_id not in (cards.card_id)`: "8",
	// Card 50 has no user, so whether it is user 1's is not known, and neither filter covers it.
	`card_id in (cards.card_id where user_id = 1)`:     "12",
	`card_id not in (cards.card_id where user_id = 1)`: "3458",
	// User 3 has no region. User 4 is not there, and so is surely not in the EU.
	`card_id in (cards.card_id where user_id in (users.id where region = "EU"))`:         "12",
	`card_id not in (cards.card_id where user_id in (users.id where region = "EU"))`:     "358",
	`card_id in (cards.card_id where user_id not in (users.id where region = "EU"))`:     "35",
	`not card_id in (cards.card_id where user_id not in (users.id where region = "EU"))`: "128",
	// With no key at all, a NULL is still covered by neither.
	`card_id not in (cards.card_id where user_id is not null and user_id = 77)`: "1234568",
	// A comparison that cannot be made keeps no row out, and so lets none in.
	`card_id not in (cards.card_id where user_id = "one") or id = 1`:  "18",
	`card_id not in (users.region) or id = 1`:                         "1",
	`card_id in (cards.card_id) and id in (payments.id where id > 5)`: "6",
}

func TestRowsFollowOtherTables(t *testing.T) {
	w := newWorld(t, cardsAndPayments, byRegion)
	w.wantRows(inRegions("EU"), paymentIDs, "\"12\"\n")
	w.wantRows(inRegions("EU", "US"), paymentIDs, "\"123\"\n")
	w.wantRows(inRegions("EU"), paymentIDs, "\"12\"\n", "file")
	w.wantRows(inRegions("') OR true --"), paymentIDs, "null\n")
	if hint := w.wantCode(inRegions("EU"), "FROM cards", CodeUnknownTable).Hint; !strings.HasSuffix(hint, ": payments") {
		t.Error(hint)
	}
	listing := must(w.Tables(t.Context(), must(w.Verify(inRegions("EU"))), ""))
	if len(listing.Tables) != 1 || !listing.Tables[0].Filtered {
		t.Error(listing)
	}
	for where, want := range nullCases {
		w.setPolicy("grant p on payments { id } where " + where)
		if got := rows(w.query(t.Context(), p, paymentIDs)); got != fmt.Sprintf("%q\n", want) {
			t.Errorf("%s: got %s, want %s", where, got, want)
		}
	}

	// Cells follow tables as rows do.
	w.setPolicy(`grant p on payments { id, card_id as bucket(50) } where id < 5
		grant p on payments { card_id } where card_id in (cards.card_id where user_id = 2)`)
	w.wantRows(p, "FROM payments ORDER BY id", "1 \"0\"\n2 \"0\"\n3 \"20\"\n4 \"0\"\n")
}

func TestKeysMatchExactly(t *testing.T) {
	w := newWorld(t, `CREATE TABLE t AS SELECT i::TINYINT AS id, printf('00000000-0000-0000-0000-%012d', i)::UUID AS u, i::DOUBLE AS f FROM range(1, 5) r(i);
		CREATE TABLE k AS FROM (VALUES (1.0, 3::BIGINT, 'NaN'::DOUBLE, 'no'), (1.5, 1000, 4, '00000000-0000-0000-0000-000000000002')) v(m, n, f, s)`, "")
	for where, want := range map[string]string{"id in (k.m)": "1", "id in (k.n)": "3", "id in (k.f)": "4", "u in (k.s)": "2", "f in (k.m)": "1"} {
		w.setPolicy("grant p on t { id } where " + where)
		w.wantRows(p, "SELECT id FROM t -- "+where, want+"\n")
	}
}

func TestNotInKnowsAKeyInAnyForm(t *testing.T) {
	w := newWorld(t, `CREATE TABLE t AS SELECT i AS id, (1e6 + i)::DOUBLE AS f, (1000000 + i)::DECIMAL(38, 18) AS m,
		printf('A0EEBC99-0000-0000-0000-%012d', i) AS s, s::UUID AS u FROM range(100) r(i)`, "")
	for _, pair := range [][2]string{{"f", "m"}, {"m", "f"}, {"s", "u"}, {"u", "s"}} {
		w.setPolicy(fmt.Sprintf("grant p on t { id } where %s not in (t.%s where id > 0)", pair[0], pair[1]))
		w.wantRows(p, "SELECT count(*) FROM t -- "+pair[0], "1\n")
	}
}

func TestNoProgressLineNamesAFollowedTable(t *testing.T) {
	var lines []string
	w := newWorld(t, cardsAndPayments, "grant p on payments { id } where card_id in (cards.card_id)")
	w = w.reopen(func(c *Config) { c.Progress = func(line string) { lines = append(lines, line) } })
	w.open.extracts.ProgressEvery = time.Microsecond
	w.wantRows(p, paymentIDs, "\"123456\"\n")
	if all := strings.Join(lines, "\n"); !strings.Contains(all, "payments") || strings.Contains(all, "cards") {
		t.Errorf("%.300s", all)
	}
}

func TestFollowedTablesChange(t *testing.T) {
	w, eu := newWorld(t, cardsAndPayments, byRegion), inRegions("EU")
	w.wantRows(eu, paymentIDs, "\"12\"\n")
	waiting := must(must(w.admit(eu)).SQL(t.Context(), paymentIDs))

	w.exec("UPDATE users SET region = if(id = 2, 'EU', 'US')")
	w.save("users")
	w.wantRows(eu, paymentIDs, "\"3\"\n")
	if got := rows(collect(t.Context(), waiting, nil)); got != "\"3\"\n" {
		t.Errorf("a query that waited gave %s", got)
	}

	users := filepath.Join(w.dir, "users.parquet")
	for name, spoil := range map[string]func(){
		"broken":      func() { must(0, os.WriteFile(users, []byte("PAR1"), 0o600)) },
		"missing":     func() { must(0, os.Remove(users)) },
		"with no key": func() { w.exec(fmt.Sprintf("COPY (SELECT 'EU' AS region) TO '%s'", users)) },
	} {
		for _, grant := range []string{byRegion, `grant p on payments { id } where card_id not in (users.id)`} {
			w.setPolicy(grant)
			w.save("users")
			w.lake.Invalidate("users")
			waiting := must(must(w.admit(eu)).SQL(t.Context(), paymentIDs))
			spoil()
			w.lake.Invalidate("users")
			w.wantCode(eu, paymentIDs, CodeUnknownTable)
			if got := rows(collect(t.Context(), waiting, nil)); !strings.HasPrefix(got, "lake: ") || strings.Contains(got, "users") {
				t.Errorf("%s: a query that waited gave %s", name, got)
			}
		}
	}
}

func TestADamagedPageDoesNotNameAFollowedTable(t *testing.T) {
	w := newWorld(t, cardsAndPayments, byRegion)
	users := filepath.Join(w.dir, "users.parquet")
	data := must(os.ReadFile(users))
	copy(data[4:], strings.Repeat("\xff", 40))
	must(0, os.WriteFile(users, data, 0o600))
	w.lake.Invalidate("users")
	failure := w.wantCode(inRegions("EU"), paymentIDs, CodeLake)
	if text := failure.Error(); !strings.Contains(text, errFollowed.Cause) || strings.Contains(text, "users") {
		t.Error(text)
	}
}

func TestNoPlanFollowsATable(t *testing.T) {
	w := newWorld(t, cardsAndPayments, "grant p on payments { id }")
	_, err := must(w.admit(p)).Plan(t.Context(), plan.Filter{
		Input: plan.Scan{Relation: "payments"}, Where: plan.InTable{Column: "id", Table: "users", Key: "id"},
	})
	if refusal, _ := errors.AsType[*plan.Refusal](err); refusal == nil || refusal.Reason != plan.MalformedPlan {
		t.Error(err)
	}
}

func TestExplainSaysWhatIsFollowed(t *testing.T) {
	w := newWorld(t, cardsAndPayments, `grant p on payments { id } where card_id in (cards.card_id where user_id in (users.region))
		grant p on payments { card_id } where card_id in (gone.id)`)
	basis := must(w.admit(p)).Explain(t.Context(), "FROM payments")[0]
	want := []string{
		"cards, which the caller is not shown", "users, which the caller is not shown",
		"gone, which is not in the lake, so a grant that follows it gives nothing",
		"users in vain: its region is VARCHAR, and user_id is INTEGER",
	}
	if !slices.Equal(basis.Follows, want) || basis.Rows != "card_id in (cards.card_id where user_id in (users.region))" {
		t.Errorf("%+v", basis)
	}
}

// A join gives its rows in an order that depends on which side is the larger.
func TestTheSizeOfAFollowedTableDoesNotShow(t *testing.T) {
	var answers []string
	for _, keys := range []int{500, 400_000} {
		w := newWorld(t, fmt.Sprintf(`CREATE TABLE t AS SELECT hash(i) %% 500 AS k, i AS id FROM range(5000) r(i);
			CREATE TABLE keys AS SELECT i::UBIGINT AS k FROM range(%d) r(i)`, keys), "grant p on t { id } where k in (keys.k)")
		w = w.reopen(func(c *Config) { c.Lake.Order = map[string]Order{"t": OrderStored} })
		answers = append(answers, w.ask(p, "SELECT md5(list(id)::VARCHAR), count(*) FROM t"))
	}
	if answers[0] != answers[1] || !strings.Contains(answers[0], "5000") {
		t.Error(answers)
	}
}

// followedZones gives a twin's tables for filters that follow them to some zones.
// The twins have the same keys for those, and differ in all else.
func followedZones(r *rand.Rand, twin int) string {
	return fmt.Sprintf(`; CREATE TABLE zones AS SELECT i %% 5 AS z, i %% 5 + 100 AS owner, %s AS note FROM range(5) r(i), range(%d)
			UNION ALL SELECT i + 1000, 100 + i %% 7, NULL FROM range(%d) r(i) UNION ALL SELECT NULL, 100, NULL FROM range(%d);
		CREATE TABLE owners AS SELECT 100 + i %% 5 AS id, i %% 5 AS home FROM range(%d) r(i)`,
		[]string{"'1'", "'secret'"}[twin], 1+r.IntN(3), twin*r.IntN(5000), twin, 5+twin*r.IntN(50))
}

func TestTextIsComparedWithADateOnlyIfItIsOne(t *testing.T) {
	w := newWorld(t, `CREATE TABLE t AS FROM (VALUES (1, '3/14/19'), (2, '11/02/2025'), (3, '2019-03-14'), (4, '2025-11-02 10:00'),
		(5, '2023-99-99'), (6, NULL), (7, 'none')) v(id, opened)`, "")
	for where, want := range textDateCases {
		w.setPolicy("grant p on t { id } where " + where)
		w.wantRows(p, "SELECT string_agg(id, '' ORDER BY id) FROM t -- "+where, fmt.Sprintf("%q\n", want))
	}
	// The caller's own SQL means what it does in DuckDB.
	w.setPolicy("grant p on t { id, opened } where id < 3")
	w.wantRows(p, "SELECT id FROM t WHERE opened >= '2024-01-01'", "1\n")
}

var textDateCases = map[string]string{
	`opened >= "2024-01-01"`: "4", `opened < "2024-01-01"`: "3", `not opened < "2024-01-01"`: "4",
	`opened != "2019-03-14"`: "47", `opened not in ("2019-03-14", "x")`: "47", `opened in ("2019-03-14", "3/14/19")`: "13",
}
