package sinks

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// signingKey returns nil for no secret. Its error completes a sentence about the secret.
func signingKey(secret string) ([]byte, error) {
	if secret == "" {
		return nil, nil
	}
	key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(strings.TrimSpace(secret), "whsec_"))
	if err != nil || len(key) < 24 || len(key) > 64 {
		return nil, errors.New(`must be "whsec_" and then 24 to 64 bytes in base64; make one with: echo whsec_$(openssl rand -base64 32)`)
	}
	return key, nil
}

// sign adds the headers of Standard Webhooks. With no key, it leaves out the signature.
func sign(header http.Header, key []byte, id string, body []byte) {
	now := strconv.FormatInt(time.Now().Unix(), 10)
	header.Set("Webhook-Id", id)
	header.Set("Webhook-Timestamp", now)
	if key == nil {
		return
	}
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(id + "." + now + "."))
	mac.Write(body)
	header.Set("Webhook-Signature", "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
}

var (
	headerName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_-]*$`)
	ownHeader  = regexp.MustCompile(`(?i)^(?:(?:content|postern|webhook)-.*|host|connection|transfer-encoding)$`)
)

func extraHeaders(given map[string]string) (http.Header, error) {
	headers := http.Header{}
	for name, value := range given {
		switch value = strings.TrimSpace(value); {
		case !headerName.MatchString(name):
			return nil, errors.New("a header's name must be letters, digits, - and _")
		case ownHeader.MatchString(name):
			return nil, fmt.Errorf("the header %s is set by Postern; leave it out", name)
		case value == "" || strings.ContainsFunc(value, unicode.IsControl):
			return nil, fmt.Errorf("the value of the header %s must be one line of text", name)
		}
		headers.Set(name, value)
	}
	return headers, nil
}
