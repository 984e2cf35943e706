package sinks

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"syscall"
	"time"
	"unicode/utf8"

	"github.com/postern-sdk/postern/caps"
)

const defaultWebhookTimeout = 10 * time.Second

// Webhook returns a sink that posts each message to address, once, and counts
// any answer but 2xx as a failure. It follows no redirect. timeout covers one
// post from start to end; zero means ten seconds. Scopes may share the sink.
//
// A message's name travels percent-encoded in the header Postern-Name, and the
// run's id in Postern-Run-Id. Errors hold nothing of address, which may be a secret, or of the response.
func Webhook(name, address string, timeout time.Duration) (caps.Sink, error) {
	return WebhookWith(name, address, WebhookOptions{Timeout: timeout})
}

// WebhookOptions set up [WebhookWith]. A zero field means its default.
type WebhookOptions struct {
	// Timeout covers one post from start to end. The default is ten seconds.
	Timeout time.Duration
	// Secret signs each post as Standard Webhooks describes. It is "whsec_" and then 24 to 64 bytes in base64.
	Secret string
	// Headers are added to each post, such as Authorization.
	Headers map[string]string
	// Retries is how often a post is tried again, up to 10 times, if it gets no answer, or 408, 429 or 5xx.
	// Each try has the same Webhook-Id, by which the receiver can tell a repeat.
	Retries int
}

const maxRetries = 10

// WebhookWith is [Webhook] with more options. Errors hold nothing of the secret or the headers' values.
func WebhookWith(name, address string, o WebhookOptions) (caps.Sink, error) {
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return caps.Sink{}, fmt.Errorf("sinks: the URL of webhook %q is not valid; write it as https://host/path", name)
	}
	if o.Timeout < 0 {
		return caps.Sink{}, fmt.Errorf("sinks: the time-out of webhook %q is negative; give one such as 10s", name)
	}
	if o.Retries < 0 || o.Retries > maxRetries {
		return caps.Sink{}, fmt.Errorf("sinks: the retries of webhook %q must be from 0 to %d", name, maxRetries)
	}
	key, err := signingKey(o.Secret)
	if err != nil {
		return caps.Sink{}, fmt.Errorf("sinks: the secret of webhook %q %w", name, err)
	}
	headers, err := extraHeaders(o.Headers)
	if err != nil {
		return caps.Sink{}, fmt.Errorf("sinks: in webhook %q, %w", name, err)
	}
	hook := &webhook{address: address, key: key, headers: headers, retries: o.Retries, client: http.Client{
		Timeout:       cmp.Or(o.Timeout, defaultWebhookTimeout),
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		// A post on a kept connection fails if the receiver has just closed it, and
		// net/http logs whatever arrives on an idle one.
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true, MaxResponseHeaderBytes: 64 << 10},
	}}
	return caps.Sink{Name: name, Stage: hook.stage}, nil
}

type webhook struct {
	address string
	key     []byte // nil if posts are not signed
	headers http.Header
	retries int
	client  http.Client
}

func (h *webhook) stage(ctx context.Context, name string) (caps.Delivery, error) {
	if len(name) > maxNameBytes {
		return nil, errNameTooLong
	}
	return &held{deliver: func(body []byte) error { return h.deliver(ctx, name, body) }}, nil
}

// The wait before a retry doubles from the first to the longest, unless the receiver asks for more.
const firstWait, longestWait = 500 * time.Millisecond, 30 * time.Second

func (h *webhook) deliver(ctx context.Context, name string, body []byte) error {
	id := "msg_" + rand.Text()
	for try := 0; ; try++ {
		status, header, err := h.post(ctx, id, name, body)
		wait, mayPassLater := firstWait<<try, true
		if err != nil {
			err = describePost(ctx, err)
		} else if status/100 != 2 {
			err = errors.New("the receiver did not answer 2xx, and redirects are not followed; check the URL and the receiver's log")
			mayPassLater = status == http.StatusRequestTimeout || status == http.StatusTooManyRequests || status/100 == 5
			asked, _ := strconv.ParseUint(header.Get("Retry-After"), 10, 16)
			wait = max(wait, time.Duration(asked)*time.Second)
		}
		if err == nil || !mayPassLater || try == h.retries {
			return err
		}
		select {
		case <-time.After(min(wait, longestWait)):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// post reads nothing of the response's body.
func (h *webhook) post(ctx context.Context, id, name string, body []byte) (status int, _ http.Header, _ error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, h.address, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("User-Agent", "postern")
	maps.Copy(request.Header, h.headers)
	request.Header.Set("Content-Type", contentType(name, body))
	if runID := caps.RunID(ctx); runID != "" {
		request.Header.Set("Postern-Run-Id", url.QueryEscape(runID))
	}
	if name != "" {
		request.Header.Set("Postern-Name", strings.ReplaceAll(url.QueryEscape(name), "+", "%20"))
	}
	sign(request.Header, h.key, id, body)
	response, err := h.client.Do(request)
	if err != nil {
		return 0, nil, err
	}
	_ = response.Body.Close()
	return response.StatusCode, response.Header, nil
}

// contentType never returns a type that a browser would run.
func contentType(name string, body []byte) string {
	switch {
	case !utf8.Valid(body):
		return "application/octet-stream"
	case isCSV(name):
		return "text/csv; charset=utf-8"
	case json.Valid(body):
		return "application/json"
	default:
		return "text/plain; charset=utf-8"
	}
}

// describePost wraps nothing from net/http, whose errors quote the URL, the
// host, and a malformed response.
func describePost(ctx context.Context, err error) error {
	var (
		lookup      *net.DNSError
		certificate *tls.CertificateVerificationError
		network     net.Error
	)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.As(err, &lookup):
		return errors.New("the receiver's host name could not be resolved; check the URL")
	case errors.As(err, &network) && network.Timeout():
		return fmt.Errorf("%w: the receiver did not answer in time, though it may have the message; check it, or raise the time-out", context.DeadlineExceeded)
	case errors.As(err, &certificate):
		return errors.New("the receiver's TLS certificate is not trusted; renew it, or add its authority to this system")
	case errors.Is(err, syscall.ECONNREFUSED):
		return errors.New("the receiver refused the connection; check the URL, and that it is running")
	default:
		return errors.New("the connection to the receiver failed, though it may have the message; check the URL and the receiver's log")
	}
}
