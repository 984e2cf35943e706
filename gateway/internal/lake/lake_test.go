package lake

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestEachFormatIsATable(t *testing.T) {
	f := newFixture(t)
	const text = "id,price\n1,12.50\n"
	data := f.parquet("1::BIGINT AS id, 12.5::DECIMAL(18,2) AS price")
	for name, content := range map[string]string{
		"a.parquet": data, "b.snappy.PARQUET": data, "c.parquet.gz": gzipped(data), "d.parquet.gzip": data, "e/000000_0": data, "e/manifest.json": "{}",
		"F.CSV": text, "g.csv.gz": gzipped(text), "h.tsv": "id\tprice\n1\t12.50\n", "i.jsonl.GZ": gzipped(`{"id":1,"price":12.50}`),
		"j/part-0.json": `{"id":1,"price":12.50}`, "j/_SUCCESS": "", "j/.part-0.json.crc": "x", "j/_temporary/0/part-1.json": "x",
		"README.md": "x", ".hidden.csv": "x", "~$F.CSV": "x", "F.xls": "x",
	} {
		f.write(name, content)
	}
	names, err := f.Names(t.Context())
	if err != nil || strings.Join(names, "") != "Fabcdeghij" {
		t.Fatalf("got %v, %v", names, err)
	}
	for _, name := range names {
		f.want(strings.ToUpper(name), "id BIGINT; price DECIMAL(18,2)", "1|12.50")
	}
	if notes := f.table("e").Notes; len(notes) != 1 || !strings.Contains(notes[0], "manifest.json") {
		t.Errorf("notes %q", notes)
	}
	f.write("k.csv", text)
	if _, err := f.Table(t.Context(), "\u212a"); !errors.Is(err, ErrNotFound) {
		t.Errorf("the Kelvin sign gave %v", err)
	}
}

func TestTextValuesReachTheEngineExactly(t *testing.T) {
	t.Setenv("TZ", "America/New_York")
	f := newFixture(t)
	f.write("t.csv", "zip,card,owed,at,ok,x,\"a \"\"b\"\": é\"\n01234,4111111111111111,$-77.00,2026-03-08T02:30:00+01:00,TRUE,0.30000000000000004,\"l1\r\nl2\x00\\\"\n,,,,,1,\n")
	f.want("t", `zip VARCHAR; card VARCHAR; owed VARCHAR; at TIMESTAMP WITH TIME ZONE; ok BOOLEAN; x DOUBLE; a "b": é VARCHAR`,
		"01234|4111111111111111|$-77.00|2026-03-08T01:30:00Z|true|0.30000000000000004|l1\r\nl2\x00\\; ∅|∅|∅|∅|∅|1|∅")
	f.write("j.jsonl", `{"s":"","n":[NaN,"\ud800"]}`+"\n{}\n")
	f.want("j", "s VARCHAR; n JSON", "|[NaN,\"\ufffd\"]; ∅|∅")
	f.write("header.csv", "a,b\n")
	f.want("header", "a VARCHAR; b VARCHAR", "")
	big := strings.Repeat("x", 3<<20)
	f.write("big.csv", "n,s\n1,\""+big+"\"\n")
	if got, err := f.scan(f.table("big"), "true"); err != nil || got != "1|"+big {
		t.Errorf("a long cell came back with %d bytes, %v", len(got), err)
	}
}

func TestCellsThatLookLikeRowsSurviveConversion(t *testing.T) {
	f := newFixture(t)
	cell := strings.Repeat("\n0,2,x", 50) + "\n"
	f.write("t.csv", "n,s\n"+strings.Repeat("1,\""+cell+"\"\n", 5000))
	result, err := f.confined().Query(t.Context(), "SELECT count(*) AS n FROM "+f.table("t").From+" WHERE n = 1 AND s = $1", cell)
	if f.check(err); result.Row(0).Int("n") != 5000 {
		t.Errorf("%d rows are intact", result.Row(0).Int("n"))
	}
}

func TestABrokenTableNamesItsFileAndStopsNoOther(t *testing.T) {
	f := newFixture(t)
	good := f.parquet("'secret' AS a")
	zipped := gzipped("a\n" + strings.Repeat("secret\n1\n", 1000))
	cases := []struct{ name, file, content, cause string }{
		{"cut", "cut.parquet", good[:len(good)-9], "cut short"},
		{"fake", "fake.parquet", "secret,2\n", "not a Parquet file"},
		{"lfs", "lfs.parquet", "version https://git-lfs.github.com/spec/v1\n", "git lfs pull"},
		{"zero", "zero.parquet", "", "is empty"},
		{"blank", "blank.csv", "\n", "is empty"},
		{"ragged", "ragged.csv", "a,b\n1,2\n1,2\n3,secret,4\n5,6\n", "more or fewer fields"},
		{"zip", "zip.csv.gz", zipped[:len(zipped)-6], "gzip"},
		{"book", "book.ods", "PK", "format that Postern does not read"},
		{"parts", "parts/b.parquet", "PAR1secret", "cut short"},
		{"packed", "packed/b.parquet.zst", "x", "format that Postern does not read"},
	}
	for _, c := range cases {
		f.write(c.file, c.content)
	}
	for _, name := range []string{"good.parquet", "parts/a.parquet", "packed/a.parquet", "mixed/a.parquet", "twin.parquet", "hive/who=secret/a.parquet"} {
		f.write(name, good)
	}
	for _, name := range []string{"mixed/a.csv", "TWIN.csv", "docs/readme.txt", "hive/who=secret/b.parquet"} {
		f.write(name, "a\n1\n")
	}
	for _, c := range cases {
		if detail := f.wantBroken(c.name, c.file, c.cause); strings.Contains(detail, "secret") {
			t.Errorf("%s: the detail quotes the file: %s", c.name, detail)
		}
	}
	f.wantBroken("mixed", "mixed", "mixes file formats")
	f.wantBroken("twin", "TWIN.csv", `"twin.parquet"`)
	f.wantBroken("docs", "docs", "holds no Parquet")
	if detail := f.wantBroken("hive", "hive/who=secret/b.parquet", "not a Parquet file"); !strings.Contains(detail, "hive/who=secret/b.parquet") {
		t.Errorf("the operator is not told which file: %s", detail)
	}
	f.want("good", "a VARCHAR", "secret")
	f.write("cut.parquet", good)
	f.want("cut", "a VARCHAR", "secret")
}

func TestAnUnusableLake(t *testing.T) {
	f := newFixture(t)
	_, err := f.Names(t.Context())
	f.wantFault(err, ".", "holds no tables")
	f.write("t.csv", "a\n1\n")
	for cause, c := range map[string]Config{
		"does not exist":     {Location: f.path("absent")},
		"is a file":          {Location: f.path("t.csv")},
		"no usable location": {Location: "gs://bucket"},
		"Postern's cache":    {Location: f.path("."), CacheDir: f.path("cache")},
		"two sections":       {Location: f.path("."), Tables: map[string]TextOptions{"t": {}, "T": {}}},
	} {
		_, err := Open(t.Context(), c)
		f.wantFault(err, ".", cause)
	}
	f.config.CacheDir = f.path(".postern/cache")
	f.reopen()
	f.want("t", "a BIGINT", "1")
}

func TestNamesAreNeverPatterns(t *testing.T) {
	// Both, as DuckDB reads a pattern that matches nothing as a plain name.
	testNames(t, "plain")
	testNames(t, "it's [a]*")
}

func testNames(t *testing.T, folder string) {
	parent := t.TempDir()
	f := newFixture(t, func(c *Config) {
		c.Location, c.CacheDir = filepath.Join(parent, folder), filepath.Join(parent, "c[a]che")
		if err := os.Mkdir(c.Location, 0o700); err != nil {
			t.Fatal(err)
		}
	})
	names := []string{"a1", "a[1]", "a?", "a*", "**", `a\[1`, `q'"; --`, "é: ü", "a{1,2}", "n\nl"}
	for _, name := range names {
		data := f.parquet("'" + strings.ReplaceAll(name, "'", "''") + "' AS s")
		f.write(name+".parquet", data)
		f.write("d"+name+"/"+name+"/"+name+".parquet", data)
		f.write("d"+name+"/"+name+".parquet", data)
		f.write("c"+name+".csv", "n\n1\n")
	}
	for _, name := range names {
		f.want(name, "s VARCHAR", name)
		f.want("d"+name, "s VARCHAR", name+"; "+name)
		f.want("c"+name, "n BIGINT", "1")
	}
	if os.WriteFile(f.path("caf\xe9.parquet"), []byte(f.parquet("1 AS n")), 0o600) == nil { // not on every file system
		f.want("caf\ufffd", "n INTEGER", "1")
	}
}

func TestLinks(t *testing.T) {
	f := newFixture(t)
	outside := filepath.Join(t.TempDir(), "o.parquet")
	f.write("real/a.parquet", f.parquet("1 AS n"))
	f.write("loop/a.parquet", f.parquet("1 AS n"))
	for _, name := range []string{"thief/a.parquet", "kept/a.parquet", ".store/b.parquet"} {
		f.write(name, f.parquet("1 AS n"))
	}
	f.write("swap.parquet", f.parquet("1 AS n"))
	f.check(os.WriteFile(outside, []byte(f.parquet("2 AS n")), 0o600))
	for link, target := range map[string]string{
		"file.parquet": "real/a.parquet", "folder": "real", "out.parquet": outside, "out2.csv": outside,
		"outdir": filepath.Dir(outside), "dead.csv": "absent", "loop/again": ".", "root": ".",
		"thief/b.parquet": "../real/a.parquet", "kept/b.parquet": "../.store/b.parquet",
	} {
		f.check(os.Symlink(target, f.path(link)))
	}
	f.want("file", "n INTEGER", "1")
	f.want("folder", "n INTEGER", "1")
	f.wantBroken("out", "out.parquet", "out of the lake")
	f.wantBroken("out2", "out2.csv", "out of the lake")
	f.wantBroken("outdir", "outdir", "out of the lake")
	f.wantBroken("thief", "thief/b.parquet", "out of its table's folder")
	f.want("kept", "n INTEGER", "1; 1")
	f.wantBroken("dead", "dead.csv", "link to nothing")
	f.wantBroken("loop", "loop/again", "read already")
	f.wantBroken("root", "root", "read already")

	// A link that comes after the listing is left to the engine's confinement.
	before := f.table("swap")
	f.check(errors.Join(os.Remove(f.path("swap.parquet")), os.Symlink(outside, f.path("swap.parquet"))))
	if rows, err := f.scan(before, "true"); err == nil {
		t.Errorf("the engine read %q from outside the lake", rows)
	}

	link := filepath.Join(t.TempDir(), "current")
	f.check(os.Symlink(f.config.Location, link))
	f.config.Location = link
	f.reopen()
	f.want("real", "n INTEGER", "1")
	f.check(errors.Join(os.Remove(link), os.Symlink(t.TempDir(), link)))
	f.wantBroken("real", ".", "restart")
}

var logs = map[string]string{"_delta_log/0.json": "Delta", "metadata/v1.metadata.json": "Iceberg", ".hoodie/hoodie.properties": "Hudi"}

func TestTablesWithALogAreRefused(t *testing.T) {
	for log, form := range logs {
		f := newFixture(t)
		data := f.parquet("1 AS n")
		for _, dir := range []string{"t/", "deep/er/"} {
			f.write(dir+"data/a.parquet", data)
			f.write(dir+log, "{}")
		}
		f.wantBroken("t", "t", form)
		f.wantBroken("deep", "deep/er", form)
		f.config.Location = f.path("t")
		f.reopen()
		f.wantBroken("data", ".", form)
	}
}

func TestOptionsReachTheirTable(t *testing.T) {
	f := newFixture(t)
	f.write("Sales.csv", "day\n03/04/2026\n")
	f.want("sales", "day VARCHAR", "03/04/2026")
	if notes := f.table("sales").Notes; !slices.ContainsFunc(notes, func(n string) bool { return strings.Contains(n, "date_format under [tables.Sales]") }) {
		t.Errorf("notes %q", notes)
	}
	f.config.Tables = map[string]TextOptions{"SALES": {DateFormat: "%d/%m/%Y"}}
	f.reopen()
	f.want("sales", "day DATE", "2026-04-03")
}
