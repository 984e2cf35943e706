package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/s3test"
)

func openS3(t *testing.T, location string) *S3 {
	t.Helper()
	s, err := OpenS3(location, "", "")
	if err != nil {
		t.Fatal(err)
	}
	s.pause = time.Millisecond
	return s
}

func wantFault(t *testing.T, err error, cause string) {
	t.Helper()
	e, ok := errors.AsType[*fault.Error](err)
	if !ok || !strings.Contains(e.Cause, cause) || strings.Contains(e.Error()+e.Detail, s3test.AccessKey) {
		t.Errorf("got %v, want a fault with %q", err, cause)
	}
}

func TestListingIsPagedAndWhole(t *testing.T) {
	server := s3test.Start(t)
	for i := range 2100 {
		server.Put(fmt.Sprintf("a?b/t/%04d.csv", i), []byte("x"))
	}
	for _, key := range []string{"a?b/t/_SUCCESS", "a?b/t/_temporary/0.csv", "a?b/t/../up.csv", "a?b/t2/0.csv", "a?b/u.csv", "a?b/.u.crc", "a?bc/v.csv"} {
		server.Put(key, []byte("x"))
	}
	s := openS3(t, "s3://bucket/a?b/")
	top, err := s.Top(t.Context())
	slices.SortFunc(top, func(a, b Entry) int { return strings.Compare(a.Name, b.Name) })
	if want := []Entry{{"t", true}, {"t2", true}, {"u.csv", false}}; err != nil || !slices.Equal(top, want) {
		t.Fatalf("top %v, %v", top, err)
	}
	var requests atomic.Int64
	server.Inject(func(w http.ResponseWriter, r *http.Request, healthy http.Handler) {
		if requests.Add(1) == 2 {
			s3test.Tamper(w, r, healthy, func(body []byte) []byte { return body[:len(body)/2] })
			return
		}
		healthy.ServeHTTP(w, r)
	})
	listing, err := s.Walk(t.Context(), top[0])
	if err != nil || len(listing.Files) != 2100 || listing.Pages != 3 || requests.Load() != 5 {
		t.Fatalf("after %d requests: %v", requests.Load(), err)
	}
}

func TestACancelledListingIsNotAShortOne(t *testing.T) {
	s3test.Start(t).Put("t/a.csv", []byte("x"))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	s := openS3(t, "s3://bucket")
	if _, err := s.Walk(ctx, Entry{"t", true}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	s.patience = time.Millisecond
	wantFault(t, s.retry(t.Context(), "t", func(ctx context.Context, _ func()) error { <-ctx.Done(); return nil }), "try again")
}

func TestPassingFaultsAreRetriedAndLastingOnesReported(t *testing.T) {
	const content = "the whole of the object"
	tamper := func(change func(http.ResponseWriter, []byte) []byte) s3test.Fault {
		return func(w http.ResponseWriter, r *http.Request, healthy http.Handler) {
			s3test.Tamper(w, r, healthy, func(body []byte) []byte { return change(w, body) })
		}
	}
	for name, c := range map[string]struct {
		fault s3test.Fault
		cause string
	}{
		"busy": {func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
			w.WriteHeader(http.StatusServiceUnavailable)
		}, "try again"},
		"hung up":   {func(http.ResponseWriter, *http.Request, http.Handler) { panic(http.ErrAbortHandler) }, "try again"},
		"stalled":   {func(_ http.ResponseWriter, r *http.Request, _ http.Handler) { <-r.Context().Done() }, "try again"},
		"cut short": {tamper(func(_ http.ResponseWriter, b []byte) []byte { return b[:5] }), "try again"},
		"altered":   {tamper(func(_ http.ResponseWriter, b []byte) []byte { b[0]++; return b }), "damaged"},
		"short, and encrypted so that the ETag is no checksum": {tamper(func(w http.ResponseWriter, b []byte) []byte {
			w.Header().Set("Content-Length", "5")
			w.Header().Set("X-Amz-Server-Side-Encryption", "aws:kms")
			return b[:5]
		}), "damaged"},
	} {
		t.Run(name, func(t *testing.T) {
			server := s3test.Start(t)
			server.Put("t.csv", []byte(content))
			s := openS3(t, "s3://bucket")
			listing, err := s.Walk(t.Context(), Entry{Name: "t.csv"})
			if err != nil {
				t.Fatal(err)
			}
			if name == "stalled" {
				s.patience = 300 * time.Millisecond
			}
			var faults atomic.Int64
			server.Inject(func(w http.ResponseWriter, r *http.Request, healthy http.Handler) {
				if faults.Add(-1) >= 0 {
					c.fault(w, r, healthy)
				} else {
					healthy.ServeHTTP(w, r)
				}
			})
			var got []byte
			read := func(in io.Reader) (err error) { got, err = io.ReadAll(in); return err }
			faults.Store(2)
			if err := s.Read(t.Context(), listing.Files[0], read); err != nil || string(got) != content {
				t.Errorf("after two faults: %q, %v", got, err)
			}
			faults.Store(100)
			wantFault(t, s.Read(t.Context(), listing.Files[0], read), c.cause)
		})
	}
}

func TestAnObjectReplacedSinceTheListingIsNotRead(t *testing.T) {
	server := s3test.Start(t)
	server.Put("t.csv", []byte("old"))
	s := openS3(t, "s3://bucket")
	listing, err := s.Walk(t.Context(), Entry{Name: "t.csv"})
	if err != nil {
		t.Fatal(err)
	}
	server.Put("t.csv", []byte("new"))
	if err := s.Read(t.Context(), listing.Files[0], func(io.Reader) error { return nil }); !errors.Is(err, ErrChanged) {
		t.Errorf("got %v", err)
	}
}

func TestRefusalsNameTheNextStep(t *testing.T) {
	server := s3test.Start(t)
	_, err := openS3(t, "s3://absent").Top(t.Context())
	wantFault(t, err, "bucket that does not exist")
	_, err = OpenS3("s3://", "", "")
	wantFault(t, err, "s3://bucket/prefix")
	_, err = OpenS3("s3://bucket", "http://"+s3test.AccessKey+":password@127.0.0.1", "")
	wantFault(t, err, "endpoint under [s3]")

	server.Inject(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		http.Error(w, "<Error><Code>InvalidAccessKeyId</Code><Message>"+s3test.AccessKey+"</Message></Error>", http.StatusForbidden)
	})
	_, err = openS3(t, "s3://bucket").Top(t.Context())
	if wantFault(t, err, "AWS_ACCESS_KEY_ID"); server.Lists.Load() != 1 {
		t.Errorf("a refusal was asked for %d times", server.Lists.Load())
	}
}

func TestEndpointPrecedence(t *testing.T) {
	general := s3test.Start(t).URL
	root := func(endpoint string) string {
		s, err := OpenS3("s3://bucket", endpoint, "")
		if err != nil {
			t.Fatal(err)
		}
		_, host, _ := strings.Cut(s.Root(), " at ")
		return "http://" + host
	}
	first := root("")
	t.Setenv("AWS_ENDPOINT_URL_S3", "http://127.0.0.1:2")
	if got := []string{first, root(""), root("http://127.0.0.1:3/")}; !slices.Equal(got, []string{general, "http://127.0.0.1:2", "http://127.0.0.1:3"}) {
		t.Errorf("got %v", got)
	}
}

func TestCredentialSources(t *testing.T) {
	server := s3test.Start(t)
	var authorization atomic.Value
	server.Inject(func(w http.ResponseWriter, r *http.Request, healthy http.Handler) {
		authorization.Store(r.Header.Get("Authorization"))
		healthy.ServeHTTP(w, r)
	})
	signsWith := func(key string) {
		t.Helper()
		if _, err := openS3(t, "s3://bucket").Top(t.Context()); err != nil || !strings.Contains(authorization.Load().(string), "Credential="+key+"/") {
			t.Errorf("want %s, got %q, %v", key, authorization.Load(), err)
		}
	}
	file := filepath.Join(t.TempDir(), "credentials")
	const profiles = "[default]\naws_access_key_id=DEFAULT\naws_secret_access_key=s\n[work]\naws_access_key_id=WORK\naws_secret_access_key=s\n"
	if err := os.WriteFile(file, []byte(profiles), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", file)
	signsWith(s3test.AccessKey)
	t.Setenv("AWS_ACCESS_KEY_ID", "")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "")
	signsWith("DEFAULT")
	t.Setenv("AWS_PROFILE", "work")
	signsWith("WORK")
}

// The sources are only listed here, never asked.
func TestWhenARoleIsTried(t *testing.T) {
	for _, c := range []struct {
		disabled, profile, identity string
		want                        bool
	}{{"TRUE", "", "", false}, {"", "", "", true}, {"", "work", "", false}, {"true", "", "token", true}} {
		s3test.Start(t)
		t.Setenv("AWS_EC2_METADATA_DISABLED", c.disabled)
		t.Setenv("AWS_PROFILE", c.profile)
		t.Setenv("AWS_WEB_IDENTITY_TOKEN_FILE", c.identity)
		sources := credentialSources()
		if _, got := sources[len(sources)-1].(*credentials.IAM); got != c.want {
			t.Errorf("%+v: got %t", c, got)
		}
	}
}

func TestFindingNoCredentialsIsRemembered(t *testing.T) {
	c := &chain{}
	if value, err := c.RetrieveWithCredContext(nil); err != nil || !value.SignerType.IsAnonymous() || c.IsExpired() {
		t.Errorf("got %+v, %v", value, err)
	}
}
