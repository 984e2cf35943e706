package store

import (
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"

	"github.com/minio/minio-go/v7"

	"github.com/postern-sdk/postern/gateway/internal/fault"
)

func errRange(name string) error {
	return fault.New(name, "names bytes that lie outside it: write the file again", "")
}

// plainCode is the form of S3's own codes. Anything else in that place may be a store's free text.
var plainCode = regexp.MustCompile(`^(?:KMS\.)?(?:[A-Z]{1,4}[a-z]+)+$`)

// explain never quotes the store's own message, which may hold a key's id.
func (s *S3) explain(name string, reply minio.ErrorResponse, err error) error {
	detail := fmt.Sprintf("%s: HTTP %d", s.location, reply.StatusCode)
	if plainCode.MatchString(reply.Code) {
		detail += fmt.Sprintf(", %.64q", reply.Code)
	}
	denied := reply.StatusCode == http.StatusForbidden || reply.StatusCode == http.StatusUnauthorized
	message := strings.ToLower(reply.Message)
	source, sourceFailed := errors.AsType[credentialError](err)
	var cause string
	switch {
	case sourceFailed:
		return fault.New(".", "has no AWS credentials, because "+string(source), s.location)
	case reply.Code == minio.NoSuchKey || reply.StatusCode == http.StatusPreconditionFailed:
		return ErrChanged
	case reply.Code == minio.NoSuchBucket:
		cause = "is in a bucket that does not exist: correct the lake's address"
	case reply.StatusCode == http.StatusMovedPermanently || reply.Code == "AuthorizationHeaderMalformed":
		cause = "is in another region: correct region under [s3] in postern.toml"
	case reply.Code == "InvalidObjectState":
		cause = "is archived: restore it with `aws s3api restore-object`, or move it to a storage class that can be read"
	case reply.Code == "RequestTimeTooSkewed":
		cause = "cannot be read while this machine's clock differs from the store's: set the clock"
	case strings.HasPrefix(reply.Code, "KMS.") && !passing(reply), denied && strings.Contains(message, "kms"):
		cause = "is encrypted with a KMS key that these credentials cannot use: " +
			"allow them kms:Decrypt on the key, and check that it is enabled"
	case strings.Contains(message, "requester pays") || reply.Code == "UserProjectMissing" ||
		reply.Code == "RequestPayerDenied":
		cause = "is in a Requester Pays bucket, and Postern does not agree to charges: " +
			"use credentials of the bucket's own account, or copy the data"
	case reply.Code == "ExpiredToken":
		cause = "may not be read with AWS credentials that have expired: renew them and AWS_SESSION_TOKEN"
	case denied:
		cause = "may not be read with these AWS credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, " +
			"or AWS_PROFILE, for a user with s3:ListBucket and s3:GetObject"
		if reply.Code == minio.AccessDenied { // which is all that AWS says of such a bucket
			cause += "; if it is a Requester Pays bucket, the user must be of the bucket's own account"
		}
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
