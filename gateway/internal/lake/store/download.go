package store

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/minio/minio-go/v7"
)

var errDamaged = errors.New("the download has the wrong length or checksum")

// Read implements [Store]. A File with no Stamp is whichever version is there.
// One with a Size of -1 may have any size, and use must bound what it reads:
// if use stops before the end, the rest is neither fetched nor checked.
func (s *S3) Read(ctx context.Context, f File, use func(io.Reader) error) error {
	t := &transfer{store: s, file: f, use: use}
	return s.retry(ctx, f.Name, t.whole)
}

// ReadRange hands use the bytes [offset, offset+length) of an object, and calls it afresh after a passing fault.
// Only if it succeeds were they that whole range, as stored, of an object with f's Size and Stamp. For any other
// object it returns [ErrChanged]. If f has no Stamp, it returns one that later calls can give.
// A Size of -1 stands for any size.
func (s *S3) ReadRange(
	ctx context.Context, f File, offset, length int64, use func(io.Reader) error,
) (stamp string, err error) {
	isPastTheEnd := f.Size >= 0 && (offset > f.Size || length > f.Size-offset)
	if offset < 0 || length < 0 || isPastTheEnd {
		return "", errRange(f.Name)
	}
	if length == 0 { // HTTP has no way to ask for this
		return f.Stamp, use(strings.NewReader(""))
	}
	t := &transfer{store: s, file: f, use: use}
	err = s.retry(ctx, f.Name, func(ctx context.Context, alive func()) error {
		return t.part(ctx, alive, offset, length)
	})
	if err != nil {
		return "", err
	}
	return t.stamp, nil
}

// A transfer is one read, with what its earlier attempts have shown.
type transfer struct {
	store *S3
	file  File
	use   func(io.Reader) error

	stamp string // of the latest reply
	unzip bool   // whether to take a gzip encoding for a proxy's work, and undo it
}

// get sends one request, and makes sure that the reply is of the file's version.
func (t *transfer) get(ctx context.Context, byteRange string) (io.ReadCloser, minio.ObjectInfo, error) {
	send := func(encoding, match string) (io.ReadCloser, minio.ObjectInfo, error) {
		options := minio.GetObjectOptions{Checksum: byteRange == "" && !t.unzip}
		for name, value := range map[string]string{"Accept-Encoding": encoding, "If-Match": match, "Range": byteRange} {
			if value != "" {
				options.Set(name, value)
			}
		}
		core := minio.Core{Client: t.store.client}
		body, info, _, err := core.GetObject(ctx, t.store.bucket, t.store.prefix+t.file.Name, options)
		return body, info, err
	}
	match := ""
	if byteRange != "" {
		match = ifMatch(t.file.Stamp)
	}
	// "identity" asks a proxy not to compress. S3 sends what is stored in any case.
	body, info, err := send("identity", match)
	refused := match != "" && minio.ToErrorResponse(err).StatusCode == http.StatusPreconditionFailed
	if refused {
		// A store that lists a strong ETag and serves a weak one refuses every If-Match.
		match = ""
		body, info, err = send("identity", match)
	}
	if err == nil && !gzipped(info) && info.Headers.Get("X-Goog-Stored-Content-Encoding") == "gzip" {
		// Google's store unpacks such an object for a client that does not accept gzip.
		body.Close()
		body, info, err = send("gzip", match)
	}
	if err != nil {
		return nil, info, err
	}
	if !sameVersion(t.file.Stamp, info) || refused && info.ETag == "" {
		body.Close()
		return nil, info, finalError{ErrChanged}
	}
	if t.stamp = t.file.Stamp; t.stamp == "" {
		t.stamp = stampOf(info)
	}
	return body, info, nil
}

func gzipped(info minio.ObjectInfo) bool { return strings.EqualFold(info.ContentEncoding, "gzip") }

// whole is one attempt at the whole object.
func (t *transfer) whole(ctx context.Context, alive func()) error {
	reply, info, err := t.get(ctx, "")
	if err != nil {
		return err
	}
	defer reply.Close()
	size := t.file.Size
	if t.file.Stamp == "" && size >= 0 && info.Size >= 0 && info.Size != size && !gzipped(info) {
		return finalError{ErrChanged}
	}
	var in io.Reader = reply
	if t.unzip && gzipped(info) {
		if in, err = gzip.NewReader(reply); err != nil {
			return errDamaged
		}
	}
	if size >= 0 {
		in = io.LimitReader(in, size+1)
	}
	sum := md5.New()
	body := &download{in: io.TeeReader(in, sum), alive: alive}
	useErr := t.use(body)
	// Only the size tells an object that is stored as gzip from one that a proxy has compressed.
	mayBeProxy := gzipped(info) && size >= 0 && info.Size != size
	if useErr != nil && body.err == nil && (!mayBeProxy || t.unzip) {
		return finalError{useErr}
	}
	if size >= 0 {
		_, _ = io.Copy(io.Discard, body) // body keeps the error
	}
	switch {
	case body.err != nil:
		return body.err
	case size >= 0 && body.size != size:
		t.unzip = mayBeProxy && !t.unzip
		return errDamaged
	case useErr != nil:
		return finalError{useErr}
	case size < 0 && !body.ended:
		return nil
	}
	claimed := claimedMD5(t.stamp, info.Headers)
	if claimed == nil || body.size == 0 || bytes.Equal(claimed, sum.Sum(nil)) {
		return nil
	}
	return t.confirm(ctx, alive, body, sum.Sum(nil))
}

// confirm decides on a download whose MD5 is not its ETag, since some stores' ETags only look like
// one. It fetches the object again from its second byte. Damage on the way, even
// of a kind that strikes every reply in the same place, then gives other bytes.
func (t *transfer) confirm(ctx context.Context, alive func(), first *download, sum []byte) error {
	again := md5.New()
	skipped := min(1, first.size-1)
	again.Write([]byte{first.firstByte}[:skipped])
	second := &transfer{
		store: t.store,
		file:  File{Name: t.file.Name, Size: first.size, Stamp: t.stamp},
		use:   func(in io.Reader) error { _, err := io.Copy(again, in); return err },
	}
	if err := second.part(ctx, alive, skipped, first.size-skipped); err != nil {
		return err
	}
	if !bytes.Equal(sum, again.Sum(nil)) {
		return errDamaged
	}
	return nil
}

// part is one attempt at a range.
func (t *transfer) part(ctx context.Context, alive func(), offset, length int64) error {
	last := offset + length - 1
	reply, info, err := t.get(ctx, fmt.Sprintf("bytes=%d-%d", offset, last))
	if minio.ToErrorResponse(err).StatusCode == http.StatusRequestedRangeNotSatisfiable {
		return finalError{ErrChanged}
	}
	if err != nil {
		return err
	}
	defer reply.Close()

	// The client lets only 200 and 206 through, and does not say which. Content-Range tells them apart.
	// Without it the reply must prove by its length that it is the whole object.
	total, header := info.Size, info.Headers.Get("Content-Range")
	from, to := offset, last
	if header != "" {
		if _, err := fmt.Sscanf(header, "bytes %d-%d/%d", &from, &to, &total); err != nil {
			return errDamaged
		}
	}
	size := t.file.Size
	if size < 0 {
		size = total
	}
	if total >= 0 && total != size || size <= last {
		return finalError{ErrChanged}
	}
	if from != offset || to != last {
		return errDamaged
	}
	// These are the bytes of the reply that come before the range, and after it.
	before, after := offset, size-last-1
	if header != "" {
		before, after = 0, 0
	} else if total == size {
		after = -1 // the length is proved, so the rest need not be fetched
	}

	body := &download{in: reply, alive: alive}
	if _, err := io.CopyN(io.Discard, body, before); err != nil {
		return errDamaged
	}
	wanted := io.LimitReader(body, length)
	useErr := t.use(wanted)
	if useErr != nil && body.err == nil && (!body.ended || body.size == before+length) {
		return finalError{useErr}
	}
	// The body keeps any error. One byte past the end shows a reply that is too long.
	_, _ = io.Copy(io.Discard, wanted)
	_, _ = io.CopyN(io.Discard, body, after+1)
	if body.err != nil {
		return body.err
	}
	if body.size != before+length+max(after, 0) {
		return errDamaged
	}
	return nil
}

// A download counts bytes, and tells the network's faults from its reader's.
type download struct {
	in        io.Reader
	alive     func()
	size      int64
	ended     bool
	firstByte byte
	err       error
}

func (d *download) Read(p []byte) (int, error) {
	n, err := d.in.Read(p)
	d.alive()
	if d.size == 0 && n > 0 {
		d.firstByte = p[0]
	}
	d.size += int64(n)
	if errors.Is(err, io.EOF) {
		d.ended = true
	} else if err != nil {
		d.err = err
	}
	return n, err
}
