package store

import (
	"cmp"
	"fmt"
	"net/url"
	"os"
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
	attempts int
}

const pageSize = 1000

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
		Region: cmp.Or(region, os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"), profileSetting("region")),
		// The client does not retry a reply that breaks off, so retry does it all.
		MaxRetries: 1,
	})
	if err != nil {
		return nil, badEndpoint
	}
	return &S3{
		client: client, bucket: bucket, prefix: prefix, location: fmt.Sprintf("s3://%s/%s at %s", bucket, prefix, u.Host),
		pause: 100 * time.Millisecond, patience: 20 * time.Second, attempts: maxAttempts(),
	}, nil
}

// Root says which lake this is.
func (s *S3) Root() string { return s.location }
