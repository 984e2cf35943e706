//go:build integration

package gateway

import (
	"fmt"
	"strings"
	"testing"
)

// copyTable puts a table of w into ClickHouse, under its own name.
func (b backend) copyTable(w *world, name, columns string) {
	w.exec("CREATE OR REPLACE VIEW t AS FROM " + name)
	b.mirror(w, name, "n UInt8 MATERIALIZED 0, "+columns, "n")
	w.exec("DROP VIEW t")
}

func TestRowsFollowTablesAcrossSources(t *testing.T) {
	onEachBackend(t, func(t *testing.T, b backend) {
		files := newWorld(t, cardsAndPayments+`
			CREATE TABLE dates AS FROM (VALUES (1, '3/14/19'), (2, '11/02/2025'), (3, '2019-03-14'), (4, '2025-11-02 10:00'), (6, NULL), (7, 'none')) v(id, opened);
			CREATE TABLE many AS SELECT i AS id, printf('00000000-0000-0000-0000-%012d', i)::UUID AS u FROM range(300000) r(i);
			CREATE TABLE few AS FROM many WHERE id % 50000 = 0`, "")
		b.copyTable(files, "users", "id Nullable(Int32), region Nullable(String)")
		b.copyTable(files, "cards", "card_id Nullable(UInt16), user_id Nullable(Int64)")
		b.copyTable(files, "payments", "id Int32, card_id Nullable(Int32)")
		b.copyTable(files, "dates", "id Int32, opened Nullable(String)")
		b.copyTable(files, "few", "id Int32, u UUID")
		serve := func(limits Limits, remote ...string) *world {
			cluster := b.config(remote[0], remote[0])
			for _, name := range remote {
				cluster.Tables[name] = name
			}
			return files.withCluster(t, cluster, true, limits)
		}

		for _, remote := range [][]string{{"payments"}, {"cards"}, {"users"}, {"payments", "users"}, {"payments", "cards", "users"}} {
			w := serve(Limits{}, remote...)
			for where, want := range nullCases {
				w.setPolicy("grant p on payments { id } where " + where)
				if got := rows(w.query(t.Context(), p, paymentIDs)); got != fmt.Sprintf("%q\n", want) {
					t.Errorf("%v in ClickHouse, %s: got %s, want %s", remote, where, got, want)
				}
			}
		}

		w := serve(Limits{}, "dates", "few")
		for where, want := range textDateCases {
			w.setPolicy("grant p on dates { id } where " + where)
			w.wantRows(p, "SELECT string_agg(id, '' ORDER BY id) FROM dates -- "+where, fmt.Sprintf("%q\n", want))
		}
		for _, key := range []string{"id", "u"} {
			w.setPolicy(fmt.Sprintf("grant p on few { id } where %s in (many.%[1]s where id < 120000)", key))
			w.wantRows(p, "SELECT count(*) FROM few", "3\n")
		}
		w.setPolicy("grant p on few { id } where id in (many.id)")
		if failure := w.wantCode(p, "FROM few", CodePolicy); strings.Contains(failure.Error(), "many") {
			t.Error(failure.Error())
		}

		// Keys do not use up the caller's own allowance of rows, and none is kept.
		w = serve(Limits{StreamRows: 7}, "payments", "cards")
		w.setPolicy("grant p on payments { id } where card_id in (cards.card_id)")
		w.wantRows(p, paymentIDs, "\"123456\"\n")
		w = serve(Limits{}, "cards")
		w.wantRows(p, paymentIDs, "\"123456\"\n")
		if kept := w.extractFiles("open"); len(kept) > 0 {
			t.Error(kept)
		}
	})
}
