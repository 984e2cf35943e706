package lake

import (
	"strings"
	"testing"
)

func TestVersionsShareACacheAndKeepTheirTypes(t *testing.T) {
	f := newFixture(t)
	f.write("t.csv", "n,price\n1,1.50\nNA,2\n")
	for _, version := range []int{0, 2, 1} {
		f.config.Version = version
		if f.reopen(); version == 2 {
			f.want("t", "n BIGINT; price DECIMAL(38,2)", "1|1.50; ∅|2.00")
		} else {
			f.want("t", "n VARCHAR; price DECIMAL(18,2)", "1|1.50; NA|2.00")
		}
	}
	f.config.Version = 3
	_, err := Open(t.Context(), f.config)
	f.wantFault(err, ".", "set it to 1 or 2")
}

func TestWhatMovingWouldChange(t *testing.T) {
	f := newFixture(t)
	f.write("same.csv", "n,s\n1,NA\n")
	f.write("broken.csv", "n,s\n1,2,3\n")
	f.write("p.parquet", f.parquet("1.5 AS n"))
	f.write("b.xlsx", workbookOf("", oneNumber("s", 1)))
	changes := func() string {
		lines, err := f.VersionChanges(t.Context())
		f.check(err)
		return strings.Join(lines, "\n")
	}
	if got := changes(); got != "" {
		t.Errorf("nothing changes, but got:\n%s", got)
	}
	f.write("b_s.csv", "n\n1\n")
	f.write("c.csv", "debt,n,s\n$5,1,x\n$6,NA,NULL\n")
	f.write("e.csv", "n,s\n1,\"a \\\"b\\\" c\"\n")
	f.write("k.json", `{"1":"a"}`)
	f.write("l.csv", "version https://git-lfs.github.com/spec/v1\nsize 1\n")
	f.write("w.json", `{"data":[{"n":1}]}`)
	const want = `b_s: would be refused, since a sheet's table has its name
c: column "debt" would go from VARCHAR to BIGINT, in $
c: column "n" would go from VARCHAR to BIGINT, with NULL for the words that mean a missing value
c: column "s" would have NULL for the words that mean a missing value
e: backslashes in its cells would be read as escapes
k: could be read
l: would be refused: "l.csv" is a Git LFS pointer, not the data that it stands for: run ` + "`git lfs pull`" + `
w: its rows would be taken from inside its JSON object
w: column "data" would be gone
w: column "n" would be new, as BIGINT`
	if got := changes(); got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
	if n := f.queries.Load(); n != 0 {
		t.Errorf("comparing took %d statements, so something was converted", n)
	}
	f.config.Version = 2
	if f.reopen(); changes() != "" {
		t.Error("the latest version has changes")
	}
}
