package gateway

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	lt "github.com/postern-sdk/postern/gateway/internal/lake/laketest"
)

func (h *house) icebergNumbers(name string, version int) *lt.Iceberg {
	return lt.NewIceberg(h.folder(name), version, lt.Column(1, "id", "long"), lt.Column(2, "pos", "string"))
}

// numbered is a data file whose second column is its id's last digit, or NULL for a zero.
func numbered(name string, from, to int) lt.File {
	query := fmt.Sprintf("SELECT id, nullif(id %% 10, 0)::VARCHAR AS pos FROM range(%d, %d) r(id)", from, to)
	return lt.File{Name: "data/" + name, Query: query, Options: "FIELD_IDS {id: 1, pos: 2},"}
}

func inPartition(f lt.File, spec int, value any) lt.File {
	f.Spec, f.Partition = spec, value
	return f
}

func TestIcebergDeletes(t *testing.T) {
	inEachStore(t, func(_ *testing.T, h *house) {
		table := h.icebergNumbers("t", 3)
		byTen := table.AddSpec("truncate[10]", 1)
		want := func(ids string) {
			h.Helper()
			h.mustPublish()
			h.wantIDs("t", ids)
		}
		equal := func(name, values string) lt.File {
			return lt.Equality("data/"+name, "SELECT unnest(["+values+"]::VARCHAR[]) AS other_name", "{other_name: 2}", 2)
		}
		gone := numbered("gone", 50, 51)
		gone.More = object{"status": 2}

		// Positions apply to files of their own commit, and equality deletes do not.
		table.Commit(inPartition(numbered("a", 0, 5), byTen, int32(0)), inPartition(numbered("b", 10, 15), byTen, int32(10)), gone,
			inPartition(lt.Positions("data/p1", "VALUES ('data/a', 4), ('data/rewritten', 0)"), byTen, int32(0)), equal("e1", "'1'"))
		want("0 1 2 3 10 11 12 13 14")
		table.Commit(inPartition(equal("e2", "'1', NULL"), byTen, int32(10)))
		want("0 1 2 3 12 13 14")
		table.Commit(equal("e3", "'2'"), inPartition(numbered("c", 21, 23), byTen, int32(20)))
		want("0 1 3 13 14 21 22")
		table.Commit(equal("e4", "'9'")) // Now c has deletes, and e3 is still none of them.
		want("0 1 3 13 14 21 22")
		table.Commit(inPartition(table.Vector("data/v.puffin", "data/a", 0, 4), byTen, int32(0)))
		want("1 3 13 14 21 22")
		// Deletes still compare a column that has been dropped.
		table.SetSchema(lt.Column(1, "id", "long"))
		table.Commit()
		want("1 3 13 14 21 22")
	})
}

func TestIcebergColumns(t *testing.T) {
	inEachStore(t, func(_ *testing.T, h *house) {
		withDefault := func(column object, value any) object { column["initial-default"] = value; return column }
		table := lt.NewIceberg(h.folder("t"), 3, lt.Column(1, "id", "long"), lt.Column(2, "region", "string"),
			lt.Column(3, "s", lt.Struct(lt.Column(5, "a", "string"), lt.Column(4, "b", "int"), withDefault(lt.Column(6, "c", "date"), "2024-02-29"))),
			withDefault(lt.Column(7, "note", "string"), "it's"))
		table.Metadata["properties"] = object{"schema.name-mapping.default": `[{"field-id": 1, "names": ["key", "id"]},
			{"field-id": 3, "names": ["old"], "fields": [{"field-id": 5, "names": ["text"]}]}]`}
		byRegion := table.AddSpec("identity", 2)
		table.Commit(
			lt.File{Name: "1", Query: "SELECT 1::INT AS note, {'a': 7, 'b': 'x'} AS id", Options: "FIELD_IDS {note: 1, id: {__duckdb_field_id: 3, a: 4, b: 5}},"},
			lt.File{Name: "2", Query: "SELECT 2 AS key, {'text': 'y'::BLOB} AS old, 'secret' AS note", Spec: byRegion, Partition: "EU"},
			lt.File{Name: "3", Query: "SELECT 3 AS id, NULL::VARCHAR AS note", Options: "FIELD_IDS {id: 1, note: 7},", Spec: byRegion})
		h.mustPublish()
		h.wantRows(p, "FROM t ORDER BY id", `1 null {"a":"x","b":7,"c":"2024-02-29"} "it's"
2 "EU" {"a":"y","b":null,"c":"2024-02-29"} "it's"
3 null null null
`)
		h.wantIDs("t WHERE region IS NULL", "1 3")
	})
}

func TestIcebergVersionOne(t *testing.T) {
	h := newHouse(t, false)
	table := h.icebergNumbers("t", 1)
	table.Append(numbered("a", 0, 2))
	var zipped bytes.Buffer
	out := gzip.NewWriter(&zipped)
	must(0, json.NewEncoder(out).Encode(object{
		"format-version": 1, "location": lt.Elsewhere + "/", "schema": lt.Struct(lt.Column(1, "id", "long")), "partition-spec": []object{},
		"current-snapshot-id": 1, "snapshots": []object{{"snapshot-id": 1, "manifests": []any{table.Manifests[0]["manifest_path"]}}},
	}))
	must(0, out.Close())
	table.Write("metadata/00010-ab.gz.metadata.json", zipped.Bytes())
	table.Write("metadata/00009-cd.metadata.json", []byte("{}"))
	if _, notes := h.publish(); !strings.Contains(notes, "a catalog wrote this table") {
		t.Error(notes)
	}
	h.wantIDs("t", "0 1")
}

func TestIcebergPrunesFiles(t *testing.T) {
	h := newHouse(t, false)
	table := h.icebergNumbers("t", 2)
	buckets := table.AddSpec("bucket[16]", 1)
	// The specification's own example: 34 hashes to 2017239379. These bounds are from before the column was widened.
	bounded := numbered("bounded", 100, 110)
	bounded.More = lt.Bounds(1, binary.LittleEndian.AppendUint32(nil, 100), binary.LittleEndian.AppendUint32(nil, 109))
	table.Commit(inPartition(numbered("ours", 34, 35), buckets, int32(2017239379%16)), inPartition(numbered("other", 0, 1), buckets, int32(12)), bounded)
	h.mustPublish()
	h.wantIDs("t WHERE id >= 109", "109")
	must(0, os.Remove(table.Path("data/other")))
	must(0, os.Remove(table.Path("data/bounded")))
	h.wantIDs("t WHERE id = 34", "34")
}

func TestIcebergRefusals(t *testing.T) {
	inEachStore(t, func(t *testing.T, h *house) {
		want := map[string]string{}
		spoil := func(words string, change func(table *lt.Iceberg)) {
			name := fmt.Sprint("t", len(want))
			table := h.icebergNumbers(name, 3)
			table.Commit(numbered("a", 0, 3))
			change(table)
			want[name] = words
		}
		entry := func(more object) func(*lt.Iceberg) {
			return func(table *lt.Iceberg) {
				f := numbered("b", 0, 1)
				f.More = more
				table.Commit(f)
			}
		}
		spoil("version 4 of the format", func(table *lt.Iceberg) { table.Metadata["format-version"] = 4; table.Commit() })
		spoil(`the type "geometry"`, func(table *lt.Iceberg) { table.SetSchema(lt.Column(1, "id", "geometry")); table.Commit() })
		spoil(`files in the format "ORC"`, entry(object{"file_format": "ORC"}))
		spoil("uses encryption", entry(object{"key_metadata": []byte("secret")}))
		spoil("equality deletes on a member of a struct", entry(object{"content": 2, "equality_ids": []any{9}}))
		spoil("listed twice", entry(object{"file_path": lt.Elsewhere + "/data/a"}))
		for _, path := range []string{lt.Elsewhere + "/../t0/data/a", lt.Elsewhere + "2/data/a", "/etc/passwd", "s3://bucket/lake/t0/data/a"} {
			spoil("outside its own folder", entry(object{"file_path": path}))
		}
		spoil("has no field ids", func(table *lt.Iceberg) { table.Commit(lt.File{Name: "b", Query: ids(0, 1)}) })
		spoil("fewer files than its list says", func(table *lt.Iceberg) { table.Manifests[0]["added_files_count"] = 2; table.Commit() })
		for words, snapshot := range map[string]object{
			"fewer files than its snapshot says": {"manifests": []string{}, "summary": object{"total-data-files": "1"}},
			"no list of manifests":               {},
		} {
			snapshot["snapshot-id"] = 2
			spoil(words, func(table *lt.Iceberg) { table.Metadata["snapshots"] = []object{snapshot}; table.Commit() })
		}
		spoil("only its catalog knows", func(table *lt.Iceberg) { table.Write("metadata/00001-ab.metadata.json", []byte("{}")) })
		spoil("is cut short", func(table *lt.Iceberg) { table.Write("metadata/1-m0.avro", []byte("Obj\x01secret")) })
		spoil("more metadata than Postern reads", func(table *lt.Iceberg) {
			table.Write("metadata/v2.metadata.json", []byte(`{"snapshots": [`+strings.Repeat("{},", 4_000_001)+"{}]}"))
		})
		h.wantProblems(want)

		// These are found only when the deletes are read.
		for name, deletes := range map[string]lt.File{
			"past":    lt.Positions("data/p", "VALUES ('data/a', 3)"),
			"alien":   lt.Positions("data/p", "VALUES ('../secret', 0)"),
			"lacking": lt.Equality("data/e", "SELECT 1 AS id", "{id: 1}", 1, 2),
		} {
			table := h.icebergNumbers(name, 2)
			table.Commit(numbered("a", 0, 3))
			table.Commit(deletes)
			h.publish()
			if failure := h.wantCode(p, "FROM "+name, CodeLake); strings.Contains(failure.Error(), "secret") {
				t.Error(failure.Error())
			}
		}
	})
}

// restCatalog serves one namespace, on two pages, to whoever has its latest token.
func restCatalog(t *testing.T, metadata *atomic.Pointer[string], tokens *atomic.Int64) string {
	mux := http.NewServeMux()
	answer := func(pattern string, body func(*http.Request) object) {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			signsIn := r.Method == http.MethodPost && r.FormValue("client_id") == "me" && r.FormValue("client_secret") == "se:cret"
			if !signsIn && r.Header.Get("Authorization") != fmt.Sprint("Bearer token", tokens.Load()) {
				http.Error(w, "secret", http.StatusUnauthorized)
				return
			}
			must(0, json.NewEncoder(w).Encode(body(r)))
		})
	}
	answer("POST /v1/oauth/tokens", func(*http.Request) object { return object{"access_token": fmt.Sprint("token", tokens.Add(1))} })
	answer("GET /v1/config", func(r *http.Request) object { return object{"overrides": object{"prefix": r.FormValue("warehouse")}} })
	answer("GET /v1/w/namespaces/a%1Fb/tables", func(r *http.Request) object {
		if r.FormValue("pageToken") == "" {
			return object{"identifiers": []object{}, "next-page-token": "2"}
		}
		return object{"identifiers": []object{{"name": "my orders"}}}
	})
	answer("GET /v1/w/namespaces/a%1Fb/tables/my%20orders", func(*http.Request) object { return object{"metadata-location": *metadata.Load()} })
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return server.URL
}

func TestARESTCatalogNamesTheTables(t *testing.T) {
	inEachStore(t, func(t *testing.T, h *house) {
		var metadata atomic.Pointer[string]
		var tokens atomic.Int64
		root := "file:" + h.dir
		if h.s3 != nil {
			root = "s3a://bucket/lake"
		}
		table, other := h.icebergNumbers("db/orders-1234", 2), h.icebergNumbers("db/payroll", 2)
		metadata.Store(new(root + "/db/orders-1234/" + table.Commit(numbered("a", 0, 2))))
		uncommitted := root + "/db/orders-1234/" + table.Commit(numbered("b", 2, 3))
		catalog := IcebergCatalog{URL: restCatalog(t, &metadata, &tokens), Warehouse: "w", Namespace: "a.b"}
		withSecret := func(field *func() (string, error), secret string) {
			catalog.Token, catalog.Credential = nil, nil
			*field = func() (string, error) { return secret, nil } //nolint:unparam // the field has this type
			h.world = h.reopen(func(c *Config) { c.Lake.Catalog = new(catalog) })
		}

		withSecret(&catalog.Token, "token0")
		h.mustPublish()
		h.wantIDs(`"my orders"`, "0 1")
		withSecret(&catalog.Credential, "me:wrong secret")
		if failure := h.wantCode(p, `FROM "my orders"`, CodeLake); !strings.Contains(failure.Message, "does not accept") || strings.Contains(failure.Error(), "secret") {
			t.Error(failure.Error())
		}
		withSecret(&catalog.Credential, "me:se:cret")
		h.mustPublish()
		tokens.Add(1) // which the gateway does not have
		metadata.Store(&uncommitted)
		h.mustPublish()
		h.wantIDs(`"my orders"`, "0 1 2")

		for address, words := range map[string]string{
			root + "/db/payroll/" + other.Commit(numbered("a", 7, 8)): "is no longer in the folder where it was",
			root + "/../outside/metadata/v1.metadata.json":            "elsewhere than in a table's folder inside the lake",
			"s3://another/lake/db/t/metadata/v1.metadata.json":        "elsewhere than in a table's folder inside the lake",
			root + "/metadata/v1.metadata.json":                       "elsewhere than in a table's folder inside the lake",
		} {
			metadata.Store(&address)
			h.wantProblems(map[string]string{"my orders": words})
		}
	})
}
