package gateway

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	lt "github.com/postern-sdk/postern/gateway/internal/lake/laketest"
)

// withDeletedRows writes the table t of a twin as Delta or as Iceberg, among deleted rows that are as wild as can be.
func (h *house) withDeletedRows(r *rand.Rand, setup string, asDelta bool, deleted int) {
	h.exec(setup)
	wild := "SELECT 1000 + i AS id, i % 5 AS zone"
	for _, c := range twinColumns {
		values := mapped(c.wild, func(value string) string { return "(" + value + ")::" + c.typ })
		wild += fmt.Sprintf(", [%s][1 + i %% %d] AS %s", strings.Join(values, ", "), len(values), c.name)
	}
	h.exec(fmt.Sprintf(`CREATE TABLE stored AS SELECT * EXCLUDE (place) REPLACE (id::BIGINT AS id, zone::BIGINT AS zone) FROM (
		SELECT *, rowid::DOUBLE AS place FROM t UNION ALL SELECT *, hash(id, %d) %% 4000 / 100 FROM (%s FROM range(%d) r(i))) ORDER BY place, id`,
		r.IntN(1000), wild, deleted))
	var positions []uint64
	for _, position := range must(h.plain.Query(h.Context(), "SELECT rowid FROM stored WHERE id >= 1000")).Vectors()[0].Ints {
		positions = append(positions, uint64(position))
	}
	const options = "ROW_GROUP_SIZE 2048, FIELD_IDS {id: 1, zone: 2, n: 3, i: 4, f: 5, m: 6, s: 7, d: 8, l: 9, r: {__duckdb_field_id: 10, a: 11, b: 12}},"
	types := []any{"long", "long", "long", "integer", "double", "decimal(18,2)", "string", "date",
		object{"type": "array", "elementType": "integer"}, lt.Struct(lt.Field("a", "integer"), lt.Field("b", "string"))}
	field := func(i int, name string) object { return lt.Field(name, types[i]) }
	if !asDelta {
		types[3], types[8], types[9] = "int", object{"type": "list", "element": "int"}, lt.Struct(lt.Column(11, "a", "int"), lt.Column(12, "b", "string"))
		field = func(i int, name string) object { return lt.Column(i+1, name, types[i]) }
	}
	var fields []object
	for i, name := range strings.Fields("id zone n i f m s d l r") {
		fields = append(fields, field(i, name))
	}
	if asDelta {
		d := h.delta("t")
		d.Commit(lt.Protocol("deletionVectors"), d.Metadata("none", nil, fields...), d.Delete(d.Add("a", "FROM stored", options, nil), "u", positions...))
	} else {
		table := lt.NewIceberg(h.folder("t"), 2, fields...)
		table.Commit(lt.File{Name: "a", Query: "FROM stored", Options: options}, lt.Positions("p", "SELECT 'a', rowid FROM stored WHERE id >= 1000 AND id % 2 = 0"))
		table.Commit(lt.Equality("e", "SELECT id FROM stored WHERE id >= 1000 AND id % 2 = 1", "{id: 1}", 1))
	}
	h.mustPublish()
}

// Deleted rows are hidden rows. One twin has two, and the other thousands. In S3, that one is read in several pieces.
func TestTwinLakesWithDeletedRows(t *testing.T) {
	answered := 0
	for seed := range uint64(6) {
		r := rand.New(rand.NewPCG(seed, 2))
		grants, setups := twins(r, false)
		if seed >= 2 && seed < 5 { // nothing is hidden but what is deleted
			grants, setups[1] = "grant p on t { id, zone, n, i, f, m, s, d, l, r }", setups[0]
		}
		var houses [2]*house
		for twin, deleted := range []int{2, 9000} {
			houses[twin] = newHouse(t, seed >= 4, Limits{CacheBytes: 100 << 10})
			houses[twin].withDeletedRows(r, setups[twin], seed%2 == 0, deleted)
			houses[twin].setPolicy(grants)
		}
		for range 30 {
			sql := strings.ReplaceAll(pick(r, pick(r, [][]string{twinShapes, looseShapes})), "$e", pick(r, throwing))
			got, twin := houses[0].ask(p, sql), houses[1].ask(p, sql)
			if got != twin {
				t.Fatalf("seed %d\n%s%s\n one: %s\nother: %s", seed, grants, sql, got, twin)
			}
			if strings.HasPrefix(got, "{") {
				answered++
			}
		}
	}
	if answered < 60 {
		t.Errorf("only %d queries gave rows", answered)
	}
}
