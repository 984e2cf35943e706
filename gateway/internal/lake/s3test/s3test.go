// Package s3test runs an S3 server on loopback, with faults on request.
package s3test

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

// The bucket that a Server has, and the access key in the test's environment.
const (
	Bucket    = "bucket"
	AccessKey = "TESTKEY"
)

// A Fault answers a request in place of the real handler, which it may call.
type Fault func(w http.ResponseWriter, r *http.Request, healthy http.Handler)

// A Server holds one bucket in memory.
type Server struct {
	URL              string
	Lists, Downloads atomic.Int64
	// BytesSent counts the bytes in the bodies of replies about objects.
	BytesSent atomic.Int64

	t       testing.TB
	backend *s3mem.Backend
	fault   atomic.Pointer[Fault]
	fetched sync.Map // of keys
}

// Start starts a server. It replaces every AWS setting in the environment, so
// that no test can reach AWS or a metadata service.
func Start(t testing.TB) *Server {
	s := &Server{t: t, backend: s3mem.New()}
	if err := s.backend.CreateBucket(Bucket); err != nil {
		t.Fatal(err)
	}
	healthy := gofakes3.New(s.backend).Server()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if IsDownload(r) {
			s.Downloads.Add(1)
			s.fetched.Store(strings.TrimPrefix(r.URL.Path, "/"+Bucket+"/"), true)
			w = countingWriter{w, &s.BytesSent}
		} else {
			s.Lists.Add(1)
		}
		if fault := s.fault.Load(); fault != nil && *fault != nil {
			(*fault)(w, r, healthy)
		} else {
			healthy.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	s.URL = server.URL

	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	absent := filepath.Join(t.TempDir(), "absent")
	for name, value := range map[string]string{
		"AWS_ACCESS_KEY_ID": AccessKey, "AWS_SECRET_ACCESS_KEY": "testsecret", "AWS_REGION": "us-east-1", "AWS_ENDPOINT_URL": s.URL,
		"AWS_EC2_METADATA_DISABLED": "true", "AWS_EC2_METADATA_SERVICE_ENDPOINT": s.URL,
		"AWS_SHARED_CREDENTIALS_FILE": absent, "AWS_CONFIG_FILE": absent,
		"AWS_MAX_ATTEMPTS": "5", // so that a lasting fault takes a second, not half a minute
	} {
		t.Setenv(name, value)
	}
	return s
}

// IsDownload tells a request for an object from one about the bucket.
func IsDownload(r *http.Request) bool { return strings.Trim(r.URL.Path, "/") != Bucket }

// Inject sends every request to fault, or with nil to the real handler.
func (s *Server) Inject(fault Fault) { s.fault.Store(&fault) }

// Put stores an object.
func (s *Server) Put(key string, data []byte) {
	header := map[string]string{"Last-Modified": time.Now().UTC().Format(http.TimeFormat)}
	if _, err := s.backend.PutObject(Bucket, key, header, bytes.NewReader(data), int64(len(data)), nil); err != nil {
		s.t.Fatal(err)
	}
}

// Delete removes an object.
func (s *Server) Delete(key string) {
	if _, err := s.backend.DeleteObject(Bucket, key); err != nil {
		s.t.Fatal(err)
	}
}

// TakeFetched returns, in order, the keys of the objects that were asked for since it was last called.
func (s *Server) TakeFetched() (keys []string) {
	for key := range s.fetched.Range {
		s.fetched.Delete(key)
		keys = append(keys, key.(string))
	}
	slices.Sort(keys)
	return keys
}

type countingWriter struct {
	http.ResponseWriter
	count *atomic.Int64
}

// Write counts first, so that a client never holds bytes that are yet to be counted.
func (w countingWriter) Write(p []byte) (int, error) {
	w.count.Add(int64(len(p)))
	return w.ResponseWriter.Write(p)
}

func (w countingWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// Tamper answers with the real headers, and what change makes of the real body.
func Tamper(w http.ResponseWriter, r *http.Request, healthy http.Handler, change func(body []byte) []byte) {
	reply := httptest.NewRecorder()
	healthy.ServeHTTP(reply, r)
	for name, values := range reply.Header() {
		w.Header()[name] = values
	}
	_, _ = w.Write(change(reply.Body.Bytes())) // the client may have gone
}
