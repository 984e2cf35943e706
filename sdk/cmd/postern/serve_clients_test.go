//go:build integration && unix

package main

import (
	"cmp"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// node runs one of the clients in testdata/clients. They need Node 22 or later.
// Where the system's is older, MCP_CLIENTS_NODE gives the path of another.
func (u *newUser) node(script string, args ...string) string {
	u.Helper()
	dir, err := filepath.Abs("testdata/clients")
	u.check(err)
	node := cmp.Or(os.Getenv("MCP_CLIENTS_NODE"), "node")
	cmd := exec.CommandContext(u.Context(), node, append([]string{filepath.Join(dir, script)}, args...)...)
	// The inspector would otherwise look for the user's keychain.
	cmd.Dir, cmd.Env = u.dir, append(os.Environ(), "MCP_INSPECTOR_SECRET_STORE=memory", "POSTERN_BEARER="+u.token)
	out, err := cmd.CombinedOutput()
	if err != nil {
		u.Fatalf("%s %q: %v (this needs Node 22, and `npm ci` in testdata/clients)\n%s", script, args, err, out)
	}
	return string(out)
}

func TestTypeScriptClient(t *testing.T) {
	u := followInit(t, 1000)
	_, endpoint := u.startHTTP()
	u.find(u.node("client.mjs", u.config, endpoint), `(?m)^stdio ok\nHTTP ok$`)
}

func TestInspector(t *testing.T) {
	u := followInit(t, 1000)
	inspect := func(args ...string) string {
		return u.node("node_modules/.bin/mcp-inspector", append([]string{"--cli", "--config", u.write("mcp.json", []byte(u.config)), "--server", "postern", "--format", "json"}, args...)...)
	}
	for _, era := range []string{"legacy", "modern"} {
		listed := inspect("--protocol-era", era, "--method", "tools/list", "--strict")
		if u.find(listed, `"name":"run_code"`); strings.Contains(listed, "schemaFindings") {
			t.Errorf("the schemas are not portable:\n%s", listed)
		}
		u.find(inspect("--protocol-era", era, "--method", "tools/call", "--tool-name", "query", "--tool-arg", "sql=SELECT count(*) FROM users_data"), `"rows":\[\[10\]\]`)
	}
}

func TestConformance(t *testing.T) {
	u := followInit(t, 1000)
	_, endpoint := u.startHTTP()
	target, err := url.Parse(endpoint)
	u.check(err)
	// The suite sends no token, so a proxy adds one, and changes nothing else.
	proxy := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		r.Out.URL.Scheme, r.Out.URL.Host = target.Scheme, target.Host
		r.Out.Header.Set("Authorization", "Bearer "+u.token)
	}})
	defer proxy.Close()
	for _, scenario := range []string{"server-initialize", "ping", "tools-list", "resources-list", "server-sse-multiple-streams", "dns-rebinding-protection"} {
		u.find(u.node("node_modules/.bin/conformance", "server", "--url", proxy.URL+"/mcp", "--scenario", scenario), `Passed: [1-9]\d*/\d+, 0 failed, 0 warnings`)
	}
}
