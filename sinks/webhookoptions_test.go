package sinks_test

import (
	"encoding/base64"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	standard "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/sinks"
)

func TestSignedPostsAreRetriedUnderOneID(t *testing.T) {
	key := "whsec_" + base64.StdEncoding.EncodeToString([]byte(strings.Repeat(secret, 3)))
	verifier := must(standard.NewWebhook(key))
	for _, c := range []struct {
		retries, posts int
		statuses       []int
		want           error
	}{
		{0, 1, []int{503}, caps.ErrDelivery},
		{2, 3, []int{429, 500, 200}, nil},
		{1, 2, []int{503, 503}, caps.ErrDelivery},
		{2, 1, []int{400}, caps.ErrDelivery},
	} {
		ids := make(chan string, 10)
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if err := verifier.Verify(must(io.ReadAll(r.Body)), r.Header); err != nil || r.Header.Get("Authorization") != "Bearer "+secret {
				t.Errorf("the signature (%v) or the header is wrong", err)
			}
			w.WriteHeader(c.statuses[min(len(ids), len(c.statuses)-1)])
			ids <- r.Header.Get("Webhook-Id")
		}))
		options := sinks.WebhookOptions{Secret: key, Retries: c.retries, Headers: map[string]string{"authorization": "Bearer " + secret}}
		expectError(t, deliver(must(sinks.WebhookWith("hook", server.URL, options)), `{"a":1}`, "a"), c.want)
		server.Close()
		if len(ids) != c.posts {
			t.Errorf("%v: %d posts, want %d", c.statuses, len(ids), c.posts)
		}
		for first := <-ids; len(ids) > 0; {
			if id := <-ids; id != first {
				t.Errorf("a retry of %s has the id %s", first, id)
			}
		}
	}
}

func TestBadWebhookOptionsAreRefused(t *testing.T) {
	for want, options := range map[string]sinks.WebhookOptions{
		"24 to 64 bytes":   {Secret: "whsec_" + secret},
		"from 0 to 10":     {Retries: 11},
		"set by Postern":   {Headers: map[string]string{"webhook-signature": secret}},
		"one line of text": {Headers: map[string]string{"A": secret + "\r\nB: 1"}},
		"must be letters":  {Headers: map[string]string{"A: " + secret: "1"}},
	} {
		_, err := sinks.WebhookWith("hook", "http://127.0.0.1:1", options)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), secret) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
