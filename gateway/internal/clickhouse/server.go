// Package clickhouse reads tables that live in ClickHouse: it lowers a rewritten
// plan to one SELECT, and stages the answer as Parquet for the local engine.
//
//	server.go     read-only requests over HTTP, and what may be said of a failure
//	schema.go     a table's columns
//	engine.go     how its engine keeps rows, from what definition.go parses
//	final.go      the current rows of a table that keeps old versions
//	datatype.go   each type, as both engines spell it
//	condition.go  predicates that cannot throw
//	select.go     a plan, as far as ClickHouse is sure to answer it as DuckDB would
//	aggregate.go  its groups and measures
//	answer.go     the answer, whole or not at all
//	stage.go      under a limit, into the file that parquet.go writes
//
// The SQL suits versions 18.16 to 26. It holds no alias, since one would hide a
// column of the same name from a row filter.
package clickhouse

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/fault"
)

// Config says where a server is, and which of its tables to serve.
type Config struct {
	URL, User string
	Password  func() (string, error)
	Database  string
	Tables    map[string]string // Postern's name to the server's
}

// unanswered says why a server gave no answer, in this package's own words.
func unanswered(cause string) *fault.Error {
	return &fault.Error{Cause: cause, Hint: "try again; if it persists, tell the operator"}
}

var (
	errUnreachable = unanswered("ClickHouse cannot be reached at the configured url")
	errCertificate = unanswered("ClickHouse's certificate is not trusted")
	errLogin       = unanswered("ClickHouse does not accept the configured user and password, or denies that user the table")
	errShard       = unanswered("a ClickHouse shard cannot be reached")
	errFailed      = unanswered("ClickHouse failed on the query; its own log says why")
	errNoFinal     = fmt.Errorf("%w", errFailed) // the table's engine does not accept FINAL
	errCut         = unanswered("ClickHouse's answer broke off, or was not in its usual form")
	errNoTable     = unanswered("ClickHouse has no such table in the configured database, or shows the user none of its columns")
	errChanged     = unanswered("its columns changed, or its engine did, in ClickHouse while it was read")
)

// A Server is one HTTP endpoint, and a [source.Source]. It is safe for use by many goroutines.
type Server struct {
	config Config
	client *http.Client

	turn    chan struct{} // held while the rest is used
	tables  map[string]*schema
	err     error
	expires time.Time
}

// Open checks a configuration. It sends no request.
func Open(config Config) (*Server, error) {
	switch u, err := url.Parse(config.URL); {
	case err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https":
		return nil, errors.New("a ClickHouse url names its HTTP interface, as in https://host:8443 or http://host:8123")
	case u.User != nil || strings.ContainsAny(config.URL, "?#"):
		return nil, errors.New("a ClickHouse url takes no user, password or parameter; give user, password_env and database apart")
	case len(config.Tables) == 0:
		return nil, errors.New(`a ClickHouse server has no tables; list them, as in tables = { events = "events_all" }`)
	}
	config.Tables = maps.Clone(config.Tables)
	return &Server{config: config, turn: make(chan struct{}, 1), client: &http.Client{
		Transport: &http.Transport{
			Proxy:       http.ProxyFromEnvironment,
			DialContext: (&net.Dialer{Timeout: 3 * time.Second}).DialContext,
			// ClickHouse drops a connection that is idle for 3 s, and a POST that
			// meets the drop is not tried again.
			IdleConnTimeout: 2 * time.Second, MaxIdleConnsPerHost: 16,
		},
		// A redirect would take the password and the row filter elsewhere.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, nil
}

// Close drops the idle connections.
func (s *Server) Close() error {
	s.client.CloseIdleConnections()
	return nil
}

// query sends one statement, and calls row for each row of the answer. If it
// returns an error, the rows so far are not the answer.
func (s *Server) query(ctx context.Context, sql string, settings url.Values, width int, row func([]cell) error) error {
	parameters := url.Values{"query_id": {"postern-" + rand.Text()}}
	maps.Copy(parameters, settings)
	request, err := s.request(ctx, sql+settingsClause(settings)+" FORMAT JSONCompact", parameters)
	if err != nil {
		return err
	}
	response, err := s.client.Do(request)
	if err == nil {
		defer response.Body.Close()
	}
	switch {
	case err != nil:
		err = transportError(err)
	case response.StatusCode != http.StatusOK:
		err = statusError(response)
	default:
		err = readRows(response.Body, width, row)
	}
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// settingsClause repeats the pinned settings. ClickHouse drops a setting of the URL that
// equals the current value, and a table's own, such as skip_unavailable_shards, then wins.
func settingsClause(settings url.Values) string {
	var pins []string
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		switch value := pinned[name]; value {
		case "":
		case "0", "1":
			pins = append(pins, name+" = "+value)
		default:
			pins = append(pins, name+" = "+text(value))
		}
	}
	if len(pins) == 0 {
		return ""
	}
	return " SETTINGS " + strings.Join(pins, ", ")
}

// request makes every request read-only. A GET is so by ClickHouse's own rule,
// and suits a short statement; a POST says so in a setting.
func (s *Server) request(ctx context.Context, sql string, parameters url.Values) (*http.Request, error) {
	method, body := http.MethodPost, io.Reader(strings.NewReader(sql))
	if !parameters.Has("readonly") {
		method, body = http.MethodGet, nil
		parameters.Set("query", sql)
	}
	request, err := http.NewRequestWithContext(ctx, method, s.config.URL+"?"+parameters.Encode(), body)
	if err != nil {
		return nil, errUnreachable
	}
	password := ""
	if s.config.Password != nil {
		if password, err = s.config.Password(); err != nil {
			return nil, unanswered("there is no password for ClickHouse: " + err.Error())
		}
	}
	request.SetBasicAuth(cmp.Or(s.config.User, "default"), password)
	return request, nil
}

func transportError(err error) error {
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		return errCertificate
	}
	if failure, ok := errors.AsType[*url.Error](err); ok { // whose own text holds the statement
		return &unreachable{failure.Err}
	}
	return errUnreachable
}

// An unreachable is errUnreachable, with the cause for the operator.
type unreachable struct{ cause error }

func (*unreachable) Error() string { return errUnreachable.Cause }
func (*unreachable) Unwrap() error { return errUnreachable }

// withDetail tells the operator where a table was looked for.
func (s *Server) withDetail(name string, err error) error {
	failure, ok := errors.AsType[*fault.Error](err)
	if !ok {
		return err
	}
	detail := fmt.Sprintf("url %q, user %q, database %q, table %q", s.config.URL, cmp.Or(s.config.User, "default"), s.config.Database, s.config.Tables[name])
	if failure, ok := errors.AsType[*unreachable](err); ok {
		detail += fmt.Sprintf(": %q", failure.cause)
	}
	return &fault.Error{Cause: failure.Cause, Detail: detail}
}

var exceptionCode = regexp.MustCompile(`Code: (\d+)[.,]`)

// statusError keeps nothing of a failure but its kind.
func statusError(response *http.Response) error {
	start, _ := io.ReadAll(io.LimitReader(response.Body, 1<<10))
	code := response.Header.Get("X-ClickHouse-Exception-Code")
	if match := exceptionCode.FindSubmatch(start); code == "" && match != nil {
		code = string(match[1])
	}
	switch code {
	case "":
		return unanswered(fmt.Sprintf("the configured url gave HTTP status %d, and no answer from ClickHouse", response.StatusCode))
	case "192", "193", "194", "195", "497", "516":
		return errLogin
	case "181":
		return errNoFinal
	case "32", "209", "210", "279", "369", "519":
		return errShard
	}
	return errFailed
}

// quote writes a name or a text. Backslashes are escapes in both, so every byte
// that is not plainly harmless goes as its code.
func quote(text string, mark byte) string {
	out := []byte{mark}
	for _, c := range []byte(text) {
		if c < ' ' || c > '~' || strings.IndexByte("\\'`\"{}", c) >= 0 {
			out = fmt.Appendf(out, `\x%02X`, c)
		} else {
			out = append(out, c)
		}
	}
	return string(append(out, mark))
}

func ident(name string) string { return quote(name, '`') }
func text(value string) string { return quote(value, '\'') }
