package store

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/lake/s3test"
)

const digits = "0123456789"

// rewrite lets change alter a healthy reply, whose length is then set to match.
func rewrite(change func(h http.Header, body []byte) []byte) s3test.Fault {
	return func(w http.ResponseWriter, r *http.Request, healthy http.Handler) {
		reply := httptest.NewRecorder()
		healthy.ServeHTTP(reply, r)
		maps.Copy(w.Header(), reply.Header())
		w.Header().Del("Content-Length")
		body := change(w.Header(), reply.Body.Bytes())
		w.WriteHeader(reply.Code)
		_, _ = w.Write(body)
	}
}

func header(name, value string) s3test.Fault {
	return rewrite(func(h http.Header, body []byte) []byte { h.Set(name, value); return body })
}

func TestARangeIsExactOrFails(t *testing.T) {
	server := s3test.Start(t)
	server.Put("t", []byte(digits))
	s, f := openS3(t, "s3://bucket"), File{Name: "t", Size: 10}
	var got []byte
	read := func(f File) (string, error) {
		return s.ReadRange(t.Context(), f, 2, 3, func(in io.Reader) (err error) { got, err = io.ReadAll(in); return err })
	}
	var err error
	if f.Stamp, err = read(f); err != nil || f.Stamp == "" || string(got) != "234" || server.BytesSent.Load() != 3 {
		t.Fatalf("%q, %v", got, err)
	}
	if keys := server.TakeFetched(); !slices.Equal(keys, []string{"t"}) || server.TakeFetched() != nil {
		t.Errorf("fetched %v", keys)
	}
	for name, harmless := range map[string]s3test.Fault{
		"ignores Range": func(w http.ResponseWriter, r *http.Request, healthy http.Handler) {
			r.Header.Del("Range")
			healthy.ServeHTTP(w, r)
		},
		"weak ETag": header("ETag", `W/"`+f.Stamp+`"`),
		"gzip":      header("Content-Encoding", "gzip"),
	} {
		server.Inject(harmless)
		if _, err := read(f); err != nil || string(got) != "234" {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
	for _, damaging := range []s3test.Fault{
		header("Content-Range", "bytes 3-5/10"),
		rewrite(func(_ http.Header, body []byte) []byte { return body[:2] }),
		rewrite(func(_ http.Header, body []byte) []byte { return append(body, 'x') }),
	} {
		server.Inject(damaging)
		_, err := read(f)
		wantFault(t, err, "damaged")
	}
	server.Inject(nil)
	wantChanged := func(why string, f File) {
		if _, err := read(f); !errors.Is(err, ErrChanged) {
			t.Errorf("%s: %v", why, err)
		}
	}
	wantChanged("another size", File{Name: "t", Size: 11})
	server.Put("t", []byte("9876543210"))
	wantChanged("replaced", f)
	server.Delete("t")
	wantChanged("deleted", f)
}

func TestOddRepliesAreReadAsStored(t *testing.T) {
	server := s3test.Start(t)
	server.Put("t", []byte(digits))
	compress := rewrite(func(h http.Header, body []byte) []byte {
		var out bytes.Buffer
		zip := gzip.NewWriter(&out)
		_, _ = zip.Write(body)
		_ = zip.Close()
		h.Set("Content-Encoding", "gzip")
		return out.Bytes()
	})
	noMD5 := strings.Repeat("ab", 16)
	for name, c := range map[string]struct {
		fault s3test.Fault
		file  File
	}{
		"no size":        {nil, File{Name: "t", Size: -1}},
		"weak listing":   {header("ETag", `"v1"`), File{Name: "t", Size: 10, Stamp: `W/"v1`}},
		"no MD5":         {header("ETag", noMD5), File{Name: "t", Size: 10, Stamp: noMD5}},
		"stored as gzip": {header("Content-Encoding", "gzip"), File{Name: "t", Size: 10}},
		"a proxy's gzip": {compress, File{Name: "t", Size: 10}},
	} {
		server.Inject(c.fault)
		var got []byte
		use := func(in io.Reader) (err error) { got, err = io.ReadAll(in); return err }
		if err := openS3(t, "s3://bucket").Read(t.Context(), c.file, use); err != nil || string(got) != digits {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
}

func refuse(status int, code, message string) s3test.Fault {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		http.Error(w, "<Error><Code>"+code+"</Code><Message>"+message+s3test.AccessKey+"</Message></Error>", status)
	}
}

func TestTrueCauses(t *testing.T) {
	server := s3test.Start(t)
	for cause, refusal := range map[string]s3test.Fault{
		"is archived":    refuse(403, "InvalidObjectState", ""),
		"clock":          refuse(403, "RequestTimeTooSkewed", ""),
		"kms:Decrypt":    refuse(403, "AccessDenied", "not authorized to perform: kms:Decrypt "),
		"is enabled":     refuse(400, "KMS.DisabledException", ""),
		"Requester Pays": refuse(403, "AccessDenied", "Access Denied "),
	} {
		server.Inject(refusal)
		wantFault(t, openS3(t, "s3://bucket").Read(t.Context(), File{Name: "t"}, nil), cause)
	}
}

func TestBackoff(t *testing.T) {
	server := s3test.Start(t)
	t.Setenv("AWS_MAX_ATTEMPTS", "")
	server.Inject(refuse(503, "SlowDown", ""))
	s, start := openS3(t, "s3://bucket"), time.Now()
	_, err := s.Top(t.Context())
	if wantFault(t, err, "try again"); time.Since(start) < retryPauses*s.pause {
		t.Errorf("gave up after %v", time.Since(start))
	}

	s.pause = time.Hour
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := s.Top(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("when the context ends: %v", err)
	}

	closed := httptest.NewServer(nil)
	closed.Close()
	t.Setenv("AWS_ENDPOINT_URL", closed.URL)
	s, start = openS3(t, "s3://bucket"), time.Now()
	s.pause = 20 * time.Millisecond
	_, err = s.Top(t.Context())
	if wantFault(t, err, "check endpoint"); time.Since(start) > retryPauses*s.pause/2 {
		t.Errorf("a wrong endpoint was tried for %v", time.Since(start))
	}
}

func writeConfig(t *testing.T, text string) {
	path := filepath.Join(t.TempDir(), "config")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("AWS_CONFIG_FILE", path)
}

func TestAFailedCredentialSourceSendsNothing(t *testing.T) {
	for cause, config := range map[string]string{
		"credential_process": "[default]\ncredential_process = echo " + s3test.AccessKey,
		"aws sso login":      "[default]\nsso_start_url = http://127.0.0.1:1\nsso_role_name = r\nsso_account_id = 1",
	} {
		server := s3test.Start(t)
		t.Setenv("HOME", t.TempDir())
		t.Setenv("AWS_ACCESS_KEY_ID", "")
		writeConfig(t, config)
		_, err := openS3(t, "s3://bucket").Top(t.Context())
		if wantFault(t, err, cause); server.Lists.Load() != 0 {
			t.Errorf("%s: a request was sent", cause)
		}
	}
}

func TestAProfilesRegionComesAfterTheEnvironments(t *testing.T) {
	server := s3test.Start(t)
	writeConfig(t, "[default]\nregion=no\n[profile work]\ns3 =\n  region = no\nregion = eu-west-2 # London\n")
	t.Setenv("AWS_PROFILE", "work")
	for variable, want := range map[string]string{"": "/eu-west-2/", "eu-west-1": "/eu-west-1/"} {
		t.Setenv("AWS_REGION", variable)
		server.Inject(func(w http.ResponseWriter, r *http.Request, healthy http.Handler) {
			if !strings.Contains(r.Header.Get("Authorization"), want) {
				t.Errorf("the request is not signed for %s", want)
			}
			healthy.ServeHTTP(w, r)
		})
		if _, err := openS3(t, "s3://bucket").Top(t.Context()); err != nil {
			t.Error(err)
		}
	}
}
