package lake

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/gateway/internal/lake/s3test"
)

func newBucket(t *testing.T) (*fixture, *s3test.Server) {
	server := s3test.Start(t)
	return newFixture(t, func(c *Config) { c.Location, c.Endpoint = "s3://bucket/lake", server.URL }), server
}

func TestObjectsAreDownloadedOncePerETag(t *testing.T) {
	f, server := newBucket(t)
	data := []byte(f.parquet("1 AS n"))
	for i := range 1100 {
		server.Put(fmt.Sprintf("lake/t/k=%d/%d [é+]?.parquet", i/2, i), data)
	}
	server.Put("lake/c.csv.gz", []byte(gzipped("n\n1\n")))
	table := f.table("t")
	f.wantRows(table, "k = 549", "1|549; 1|549")
	f.want("c", "n BIGINT", "1")
	if server.Downloads.Load() != 1101 {
		t.Errorf("%d downloads", server.Downloads.Load())
	}

	f.reopen()
	if f.table("t").Version != table.Version || f.queries.Load() != 0 {
		t.Error("an unchanged table was prepared again")
	}
	server.Put("lake/t/k=549/1099 [é+]?.parquet", []byte(f.parquet("2 AS n")))
	server.Put("lake/c.csv.gz", []byte(gzipped("n\n2\n")))
	f.wantRows(f.table("t"), "k = 549", "1|549; 2|549")
	if f.want("c", "n BIGINT", "2"); server.Downloads.Load() != 1103 {
		t.Errorf("%d downloads", server.Downloads.Load())
	}
}

func TestABrokenDownloadIsNeverUsed(t *testing.T) {
	f, server := newBucket(t)
	server.Put("lake/t.csv", []byte("n\n1\n"))
	server.Inject(func(w http.ResponseWriter, r *http.Request, healthy http.Handler) {
		s3test.Tamper(w, r, healthy, func(body []byte) []byte {
			if s3test.IsDownload(r) {
				body[2] = '7'
			}
			return body
		})
	})
	f.wantBroken("t", "t.csv", "damaged")
	server.Inject(nil)
	f.want("t", "n BIGINT", "1")
}

func TestATableTooLargeForTheCacheIsNotDownloaded(t *testing.T) {
	f, server := newBucket(t)
	f.limit = 100
	for _, name := range []string{"a.parquet.gz", "b.csv"} {
		server.Put("lake/"+name, make([]byte, 101))
		f.wantBroken(name[:1], name, "cache_mb")
	}
	if server.Downloads.Load() != 0 {
		t.Errorf("%d downloads", server.Downloads.Load())
	}
}

func TestKeysStayInsideTheCache(t *testing.T) {
	f, server := newBucket(t)
	long := strings.Repeat("x", 300)
	for _, dir := range []string{"k=..%2F..%2Fup", "k=" + long, "k=a b+c", "k="} {
		server.Put("lake/t/"+dir+"/a.parquet", []byte(f.parquet("1 AS n")))
	}
	f.want("t", "n INTEGER; k VARCHAR", "1|../../up; 1|a b+c; 1|"+long+"; 1|∅")
}

func TestBucketsWithALogAreRefused(t *testing.T) {
	for log, form := range logs {
		f, server := newBucket(t)
		server.Put("lake/t/data/a.csv", []byte("n\n1\n"))
		server.Put("lake/t/"+log, []byte("{}"))
		f.wantBroken("t", "t", form)
		f.config.Location += "/t"
		f.reopen()
		f.wantBroken("data", ".", form)
	}
}
