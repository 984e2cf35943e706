package iceberg

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/snapshot"
)

// CatalogConfig says where a REST catalog is, and how to sign in.
type CatalogConfig struct {
	URL, Warehouse string
	Namespace      string // with dots between its levels
	// Token gives a bearer token, and Credential "id:secret" for OAuth. At most one is set.
	Token, Credential func() (string, error)
	OAuthURL, Scope   string
}

// A Catalog names the tables of one namespace, and says where the current metadata of each is.
// It is never asked for credentials to the files. It is safe for goroutines.
type Catalog struct {
	config CatalogConfig
	client *http.Client

	mu      sync.Mutex
	tables  string // the URL of the namespace's tables, once it is known
	token   string
	expires time.Time
}

const (
	maxCatalogTables = 100_000
	maxCatalogPages  = 2000
)

// OpenCatalog checks a configuration. It sends no request.
func OpenCatalog(config CatalogConfig) (*Catalog, error) {
	config.URL = strings.TrimSuffix(config.URL, "/")
	config.OAuthURL = cmp.Or(config.OAuthURL, config.URL+"/v1/oauth/tokens")
	for _, address := range []string{config.URL, config.OAuthURL} {
		u, err := url.Parse(address)
		if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" || u.User != nil || strings.ContainsAny(address, "?#") {
			// The address is not quoted, since a mistaken one may hold a password.
			return nil, errors.New("a catalog's url and oauth_url are like https://host/path, with no user, password or parameter")
		}
	}
	switch {
	case config.Namespace == "":
		return nil, errors.New(`a catalog needs a namespace, such as "sales"`)
	case config.Token != nil && config.Credential != nil:
		return nil, errors.New("a catalog takes a token or a credential, and not both")
	}
	// A redirect would take the token elsewhere.
	noRedirect := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Catalog{config: config, client: &http.Client{Timeout: 20 * time.Second, CheckRedirect: noRedirect}}, nil
}

// Tables lists the names in the namespace.
func (c *Catalog) Tables(ctx context.Context) (names []string, _ error) {
	tables, err := c.tablesURL(ctx)
	if err != nil {
		return nil, err
	}
	query := ""
	for range maxCatalogPages {
		var page struct {
			Identifiers []struct{ Name string }
			Next        string `json:"next-page-token"`
		}
		if err := c.get(ctx, tables+query, &page); err != nil {
			return nil, err
		}
		for _, table := range page.Identifiers {
			names = append(names, table.Name)
		}
		if len(names) > maxCatalogTables {
			break
		}
		if page.Next == "" {
			return names, nil
		}
		query = "?pageToken=" + url.QueryEscape(page.Next)
	}
	return nil, catalogFault("lists more tables than Postern takes: use a smaller namespace", "")
}

// Metadata gives the address of a table's current metadata file.
func (c *Catalog) Metadata(ctx context.Context, table string) (string, error) {
	tables, err := c.tablesURL(ctx)
	if err != nil {
		return "", err
	}
	var loaded struct {
		Location string `json:"metadata-location"`
	}
	err = c.get(ctx, tables+"/"+url.PathEscape(table)+"?snapshots=refs", &loaded)
	return loaded.Location, err
}

// tablesURL asks the catalog, the first time, for the prefix of its paths.
func (c *Catalog) tablesURL(ctx context.Context) (string, error) {
	c.mu.Lock()
	tables := c.tables
	c.mu.Unlock()
	if tables != "" {
		return tables, nil
	}
	address := c.config.URL + "/v1/config"
	if c.config.Warehouse != "" {
		address += "?warehouse=" + url.QueryEscape(c.config.Warehouse)
	}
	var settings struct{ Defaults, Overrides struct{ Prefix string } }
	if err := c.get(ctx, address, &settings); err != nil {
		return "", err
	}
	tables = c.config.URL + "/v1/"
	if prefix := strings.Trim(cmp.Or(settings.Overrides.Prefix, settings.Defaults.Prefix), "/"); prefix != "" {
		tables += prefix + "/"
	}
	tables += "namespaces/" + url.PathEscape(strings.ReplaceAll(c.config.Namespace, ".", "\x1f")) + "/tables"
	c.mu.Lock()
	defer c.mu.Unlock()
	c.tables = tables
	return tables, nil
}

// get tries once more with a new token if the catalog no longer takes the last.
func (c *Catalog) get(ctx context.Context, address string, into any) error {
	for attempt := 1; ; attempt++ {
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
		if err != nil {
			return errCatalogAnswer
		}
		token, err := c.bearer(ctx, attempt > 1)
		if err != nil {
			return err
		}
		if token != "" {
			request.Header.Set("Authorization", "Bearer "+token)
		}
		err = c.send(request, into)
		if !errors.Is(err, errCatalogLogin) || attempt > 1 || c.config.Credential == nil {
			return err
		}
	}
}

func (c *Catalog) bearer(ctx context.Context, renew bool) (string, error) {
	read := c.config.Token
	if c.config.Credential != nil {
		read = c.config.Credential
	}
	if read == nil {
		return "", nil
	}
	secret, err := read()
	if err != nil {
		return "", catalogFault("needs a token or a credential, and there is none: "+err.Error(), "")
	}
	if c.config.Credential == nil {
		return secret, nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if renew || time.Now().After(c.expires) {
		err = c.signIn(ctx, secret)
	}
	return c.token, err
}

// signIn gets a token by OAuth's client credentials grant.
func (c *Catalog) signIn(ctx context.Context, credential string) error {
	id, secret, hasID := strings.Cut(credential, ":")
	form := url.Values{"grant_type": {"client_credentials"}, "client_secret": {credential}, "scope": {cmp.Or(c.config.Scope, "catalog")}}
	if hasID {
		form["client_id"], form["client_secret"] = []string{id}, []string{secret}
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.config.OAuthURL, strings.NewReader(form.Encode()))
	if err != nil {
		return errCatalogAnswer
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	granted := struct {
		Token   string `json:"access_token"`
		Seconds int64  `json:"expires_in"`
	}{Seconds: 3600}
	if err := c.send(request, &granted); err != nil {
		return err
	}
	c.token, c.expires = granted.Token, time.Now().Add(time.Duration(min(granted.Seconds, 86400))*time.Second*9/10)
	return nil
}

func catalogFault(cause, detail string) error {
	return fault.New(".", "has a catalog that "+cause, detail)
}

var (
	errCatalogLogin  = catalogFault("does not accept the token or the credential, or denies it this namespace: correct it in the environment", "")
	errCatalogAnswer = catalogFault("did not answer in the usual form: check url under [catalog] in postern.toml", "")
)

// send never quotes the catalog's own words, which may hold a token.
func (c *Catalog) send(request *http.Request, into any) error {
	reply, err := c.client.Do(request)
	if request.Context().Err() != nil {
		return context.Cause(request.Context())
	} else if err != nil {
		return catalogFault("cannot be reached: check url under [catalog] in postern.toml", request.URL.Host)
	}
	defer reply.Body.Close()
	const tokenExpired = 419
	switch status := reply.StatusCode; {
	case status == http.StatusUnauthorized, status == http.StatusForbidden, status == tokenExpired,
		status == http.StatusBadRequest && request.Method == http.MethodPost:
		return errCatalogLogin
	case status == http.StatusNotFound:
		return catalogFault("has no such warehouse, namespace or table: check [catalog] in postern.toml", "")
	case status != http.StatusOK:
		return catalogFault("failed: try again", fmt.Sprint("HTTP ", status))
	}
	body, err := io.ReadAll(io.LimitReader(reply.Body, snapshot.MaxFileBytes))
	if err != nil || snapshot.HasTooManyValues(body) || json.Unmarshal(body, into) != nil {
		return errCatalogAnswer
	}
	return nil
}
