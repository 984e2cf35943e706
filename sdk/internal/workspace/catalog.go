package workspace

import (
	"fmt"
	"os"

	"github.com/postern-sdk/postern/gateway"
)

// A Catalog is the [catalog] section. It has no key for a secret itself, since postern.toml is meant to be committed.
type Catalog struct {
	URL           string `toml:"url"`
	Warehouse     string `toml:"warehouse"`
	Namespace     string `toml:"namespace"`
	TokenEnv      string `toml:"token_env"`
	CredentialEnv string `toml:"credential_env"`
	OAuthURL      string `toml:"oauth_url"`
	Scope         string `toml:"scope"`
}

// settings gives nil if there is no catalog.
func (c *Catalog) settings() *gateway.IcebergCatalog {
	if c == nil {
		return nil
	}
	return &gateway.IcebergCatalog{
		URL: c.URL, Warehouse: c.Warehouse, Namespace: c.Namespace, OAuthURL: c.OAuthURL, Scope: c.Scope,
		Token: fromEnvironment(c.TokenEnv), Credential: fromEnvironment(c.CredentialEnv),
	}
}

// fromEnvironment reads a secret when it is needed, so that verbs such as `token mint` work without it.
// With no variable, it gives nil.
func fromEnvironment(variable string) func() (string, error) {
	if variable == "" {
		return nil
	}
	return func() (string, error) {
		secret, set := os.LookupEnv(variable)
		if !set {
			return "", fmt.Errorf("set the environment variable %s for Postern's own process; "+
				`an MCP client passes on only what its "env" lists`, variable)
		}
		return secret, nil
	}
}
