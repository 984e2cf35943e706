package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"github.com/postern-sdk/postern/gateway/internal/fault"
)

// S3 is a lake under a prefix of a bucket.
type S3 struct {
	client   *minio.Client
	bucket   string
	prefix   string // empty, or ending in a slash
	location string
	pause    time.Duration // before the first retry
	patience time.Duration // with a request that gives nothing
}

const (
	attempts = 5
	pageSize = 1000
)

// OpenS3 opens the lake at s3://bucket/prefix. It sends no request.
func OpenS3(location, endpoint, region string) (*S3, error) {
	// Not url.Parse: ? # and % are ordinary characters in a key.
	bucket, prefix, _ := strings.Cut(location[len("s3://"):], "/")
	if s3utils.CheckValidBucketName(bucket) != nil {
		return nil, fault.New(".", "has no valid bucket name: set lake in postern.toml to s3://bucket/prefix", "")
	}
	if prefix = strings.Trim(prefix, "/"); prefix != "" {
		prefix += "/"
	}
	endpoint = cmp.Or(endpoint, os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"), "s3.amazonaws.com")
	if !strings.Contains(endpoint, "://") {
		endpoint = "https://" + endpoint
	}
	// No detail: a mistaken URL may hold a password.
	badEndpoint := fault.New(".", "has a wrong endpoint: set endpoint under [s3] in postern.toml, or AWS_ENDPOINT_URL, to https://host[:port]", "")
	u, err := url.Parse(endpoint)
	if err != nil || u.Scheme != "https" && u.Scheme != "http" || u.User != nil || strings.Trim(u.Path, "/") != "" || u.RawQuery != "" {
		return nil, badEndpoint
	}
	client, err := minio.New(u.Host, &minio.Options{
		Creds:  standardCredentials(),
		Secure: u.Scheme == "https",
		Region: cmp.Or(region, os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION")),
		// The client does not retry a reply that breaks off, so retry does it all.
		MaxRetries: 1,
	})
	if err != nil {
		return nil, badEndpoint
	}
	return &S3{
		client: client, bucket: bucket, prefix: prefix, location: fmt.Sprintf("s3://%s/%s at %s", bucket, prefix, u.Host),
		pause: 100 * time.Millisecond, patience: 20 * time.Second,
	}, nil
}

// Root says which lake this is.
func (s *S3) Root() string { return s.location }

// Top implements [Store].
func (s *S3) Top(ctx context.Context) ([]Entry, error) {
	objects, err := s.list(ctx, "", false)
	if err != nil {
		return nil, err
	}
	var entries []Entry
	for _, object := range objects {
		name, folder := strings.CutSuffix(object.Name, "/")
		if err := refuseLog(".", name); err != nil {
			return nil, err
		}
		if name == icebergFolder && folder {
			if err := s.refuseIceberg(ctx); err != nil {
				return nil, err
			}
		}
		if name != "" && !hidden(name, folder) {
			entries = append(entries, Entry{Name: name, Folder: folder})
		}
	}
	return entries, nil
}

func (s *S3) refuseIceberg(ctx context.Context) error {
	objects, err := s.list(ctx, icebergFolder+"/", false)
	for _, object := range objects {
		err = cmp.Or(err, refuseLog(icebergFolder, path.Base(object.Name)))
	}
	return err
}

// Walk implements [Store].
func (s *S3) Walk(ctx context.Context, e Entry) (*Listing, error) {
	under := e.Name
	if e.Folder {
		under += "/"
	}
	objects, err := s.list(ctx, under, e.Folder)
	if err != nil {
		return nil, err
	}
	listing := &Listing{Pages: 1 + len(objects)/pageSize}
	for _, object := range objects {
		keep, err := admit(object.Name)
		if err != nil {
			return nil, err
		}
		if keep && (e.Folder || object.Name == e.Name) {
			listing.Files = append(listing.Files, object)
		}
	}
	listing.sort()
	return listing, nil
}

// admit treats each step of a key as a walk through folders would.
func admit(key string) (bool, error) {
	steps := strings.Split(key, "/")
	for i := 1; i < len(steps); i++ {
		if err := refuseLog(strings.Join(steps[:i], "/"), steps[i]); err != nil || hidden(steps[i], i < len(steps)-1) {
			return false, err
		}
	}
	return !strings.HasSuffix(key, "/"), nil
}

// list returns every key that starts with under, or none.
func (s *S3) list(ctx context.Context, under string, recursive bool) (files []File, err error) {
	err = s.retry(ctx, cmp.Or(strings.TrimSuffix(under, "/"), "."), func(ctx context.Context, alive func()) error {
		files = nil
		options := minio.ListObjectsOptions{Prefix: s.prefix + under, Recursive: recursive, MaxKeys: pageSize, FetchOwner: new(false)}
		seen := map[string]bool{}
		for object := range s.client.ListObjectsIter(ctx, s.bucket, options) {
			if object.Err != nil {
				return object.Err
			}
			// Some stores repeat a folder on the next page.
			if name, ok := strings.CutPrefix(object.Key, s.prefix); ok && !seen[name] {
				alive()
				seen[name] = true
				stamp := cmp.Or(object.ETag, object.LastModified.String())
				files = append(files, File{Name: name, Size: object.Size, Stamp: stamp})
			}
		}
		return nil
	})
	return files, err
}

// A finalError is not the store's fault, and is not retried.
type finalError struct{ error }

// retry calls request until it succeeds or its fault is not a passing one. A
// request that does not call alive for a while is cancelled.
func (s *S3) retry(ctx context.Context, name string, request func(ctx context.Context, alive func()) error) error {
	for attempt := 1; ; attempt++ {
		attemptCtx, cancel := context.WithCancel(ctx)
		watchdog := time.AfterFunc(s.patience, cancel)
		err := request(attemptCtx, func() { watchdog.Reset(s.patience) })
		if err == nil {
			err = attemptCtx.Err() // the client ends a cancelled listing as if it were complete
		}
		watchdog.Stop()
		cancel()
		if final, ok := errors.AsType[finalError](err); ok {
			return final.error
		}
		if err == nil || ctx.Err() != nil {
			return context.Cause(ctx)
		}
		reply := minio.ToErrorResponse(err)
		if !passing(reply) || attempt == attempts {
			return s.explain(name, reply, err)
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(s.pause << (attempt - 1)):
		}
	}
}

func passing(reply minio.ErrorResponse) bool {
	status := reply.StatusCode // zero if there was no reply
	return status < http.StatusMultipleChoices || status >= http.StatusInternalServerError ||
		status == http.StatusTooManyRequests || status == http.StatusRequestTimeout || reply.Code == "RequestTimeout"
}

// explain never quotes the store's own message, which may hold a key's id.
func (s *S3) explain(name string, reply minio.ErrorResponse, err error) error {
	detail := fmt.Sprintf("%s: HTTP %d, %.64q", s.location, reply.StatusCode, reply.Code)
	var cause string
	switch {
	case reply.Code == minio.NoSuchKey || reply.StatusCode == http.StatusPreconditionFailed:
		return ErrChanged
	case reply.Code == minio.NoSuchBucket:
		cause = "is in a bucket that does not exist: correct the lake's address"
	case reply.StatusCode == http.StatusMovedPermanently || reply.Code == "AuthorizationHeaderMalformed":
		cause = "is in another region: correct region under [s3] in postern.toml"
	case reply.StatusCode == http.StatusForbidden || reply.StatusCode == http.StatusUnauthorized || reply.Code == "ExpiredToken":
		cause = "may not be read with these AWS credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, for a user with s3:ListBucket and s3:GetObject"
	case errors.Is(err, errDamaged):
		cause, detail = "arrived damaged every time it was downloaded: check the network and the store", s.location
	default:
		cause = "cannot be read from the object store: try again, or check endpoint under [s3] in postern.toml"
		if reply.StatusCode == 0 {
			detail = fmt.Sprintf("%s: %.200q", s.location, err.Error())
		}
	}
	return fault.New(name, cause, detail)
}
