package store

import (
	"cmp"
	"crypto/md5"
	"encoding/hex"
	"net/http"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
)

// stampOf gives an object's ETag, or for a store that has none the time of its last change.
func stampOf(info minio.ObjectInfo) string { return cmp.Or(info.ETag, info.LastModified.String()) }

// stampTime reads a stamp that is a time.
func stampTime(stamp string) (time.Time, bool) {
	when, err := time.Parse("2006-01-02 15:04:05.999999999 -0700 MST", stamp)
	return when, err == nil
}

// bareETag drops the quotes and the mark of a weak ETag, in which a listing and a reply may differ.
func bareETag(etag string) string {
	return strings.Trim(strings.TrimPrefix(strings.Trim(etag, `"`), "W/"), `"`)
}

// sameVersion reports whether nothing in a reply tells it from the version with that stamp.
func sameVersion(stamp string, reply minio.ObjectInfo) bool {
	if when, ok := stampTime(stamp); ok {
		return when.IsZero() || when.Unix() == reply.LastModified.Unix() // a header has whole seconds
	}
	return stamp == "" || reply.ETag == "" || bareETag(stamp) == bareETag(reply.ETag)
}

// ifMatch gives the header that pins a request to a stamp. It is empty unless the stamp is a strong ETag.
func ifMatch(stamp string) string {
	if _, isTime := stampTime(stamp); isTime || stamp == "" || strings.HasPrefix(stamp, "W/") {
		return ""
	}
	return `"` + bareETag(stamp) + `"`
}

// claimedMD5 returns the MD5 that an ETag seems to be, or nil. An ETag is no MD5 for an
// upload in parts, under KMS or a customer's key, or in a directory bucket.
func claimedMD5(etag string, header http.Header) []byte {
	raw, err := hex.DecodeString(bareETag(etag))
	if err != nil || len(raw) != md5.Size ||
		strings.HasPrefix(header.Get("X-Amz-Server-Side-Encryption"), "aws:kms") ||
		header.Get("X-Amz-Server-Side-Encryption-Customer-Algorithm") != "" ||
		header.Get("X-Amz-Storage-Class") == "EXPRESS_ONEZONE" {
		return nil
	}
	return raw
}
