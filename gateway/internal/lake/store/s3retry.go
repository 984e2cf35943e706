package store

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/postern-sdk/postern/gateway/internal/fault"
)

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
