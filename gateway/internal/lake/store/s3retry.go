package store

import (
	"context"
	"crypto/tls"
	"errors"
	"math"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"strconv"
	"time"

	"github.com/minio/minio-go/v7"
)

const (
	// retryPauses is how long a passing fault is tried for, in units of the first pause: 30 seconds.
	retryPauses      = 300
	hopelessAttempts = 4
)

// A finalError is not the store's fault, and is not retried.
type finalError struct{ error }

// retry calls request until it succeeds or its fault is not a passing one. A
// request that does not call alive for a while is cancelled.
func (s *S3) retry(ctx context.Context, name string, request func(ctx context.Context, alive func()) error) error {
	var giveUp time.Time
	hopelessFaults := 0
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
		if attempt == 1 { // not earlier: a long download may break off near its end
			giveUp = time.Now().Add(retryPauses * s.pause)
		}
		if hopeless(err) {
			hopelessFaults++
		}
		late := attempt > 2 && time.Now().After(giveUp)
		if !passing(reply) || late || attempt >= s.attempts || hopelessFaults == hopelessAttempts {
			return s.explain(name, reply, err)
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(s.backoff(attempt)):
		}
	}
}

func passing(reply minio.ErrorResponse) bool {
	status := reply.StatusCode // zero if there was no reply
	return status < http.StatusMultipleChoices || status >= http.StatusInternalServerError ||
		status == http.StatusTooManyRequests || status == http.StatusRequestTimeout ||
		reply.Code == "RequestTimeout" || reply.Code == "SlowDown" || reply.Code == "KMS.ThrottlingException"
}

// hopeless reports whether a fault is one that half a minute seldom mends, such as a typo in the endpoint.
func hopeless(err error) bool {
	_, noHost := errors.AsType[*net.DNSError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, noCredentials := errors.AsType[credentialError](err)
	network, ok := errors.AsType[*net.OpError](err)
	return noHost || untrusted || noCredentials || ok && network.Op == "dial" ||
		errors.Is(err, http.ErrSchemeMismatch) || errors.Is(err, errDamaged)
}

// backoff is the pause after an attempt. It doubles up to a ceiling, and its second
// half is left to chance, so that requests which failed together do not return together.
func (s *S3) backoff(attempt int) time.Duration {
	longest := s.pause << min(attempt-1, 6)
	return longest/2 + rand.N(longest/2+1)
}

// maxAttempts honours the variable with which AWS's own tools are told to try less.
func maxAttempts() int {
	if n, err := strconv.Atoi(os.Getenv("AWS_MAX_ATTEMPTS")); err == nil && n > 0 {
		return n
	}
	return math.MaxInt
}
