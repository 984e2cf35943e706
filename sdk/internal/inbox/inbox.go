// Package inbox is the web app in which a person sees the runs that were made for them, and their files.
//
// Its pages have no script. A model wrote the files and the requests, so all of both is shown as text,
// or through package preview. docs/inbox.md has the rest.
package inbox

import (
	"cmp"
	"crypto/rand"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/sdk/internal/runs"
)

// A Viewer is someone who is signed in.
type Viewer struct {
	Person   string
	Operator bool
}

func (v Viewer) sees(run runs.Run) bool {
	return v.Operator || v.Person != "" && v.Person == run.OnBehalfOf
}

// Config sets up an inbox.
type Config struct {
	URL      string // where people reach it
	Runs     runs.Store
	AuditLog string
	// Refresh ends the runs of any process that has died.
	Refresh func()
	// SignedIn says who is making a request. If it is nil, Sessions does.
	SignedIn func(*http.Request) (Viewer, bool)
	Sessions Sessions
}

type server struct {
	Config
	base     *url.URL
	previews previews
	// confirmationKey signs the link past a download's warning.
	confirmationKey string
}

// New returns the inbox's handler.
func New(config Config) (http.Handler, error) {
	base, err := url.Parse(config.URL)
	if err != nil {
		return nil, err
	}
	return &server{Config: config, base: base, confirmationKey: rand.Text()}, nil
}

// A visit is one request for a page.
type visit struct {
	http.ResponseWriter
	request *http.Request
	// root leads back to the front page. Every link is relative, so the inbox works wherever it is mounted.
	root   string
	viewer Viewer
}

// policy lets a page load only the inbox's own style sheet and images.
const policy = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	for name, value := range map[string]string{
		"Content-Security-Policy": policy, "X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin",
		"Cross-Origin-Resource-Policy": "same-origin", "Cross-Origin-Opener-Policy": "same-origin", "Cache-Control": "no-store",
	} {
		w.Header().Set(name, value)
	}
	if refusal := s.checkSite(r); refusal != "" {
		http.Error(w, refusal, http.StatusForbidden)
		return
	}
	if s.base.Path != "" && r.URL.Path == s.base.Path {
		http.Redirect(w, r, s.base.EscapedPath()+"/", http.StatusFound)
		return
	}
	path, hadPrefix := strings.CutPrefix(r.URL.Path, s.base.Path+"/")
	if !hadPrefix { // the host or a proxy has stripped it
		path = strings.TrimPrefix(path, "/")
	}
	parts := strings.Split(path, "/")
	s.route(&visit{ResponseWriter: w, request: r, root: cmp.Or(strings.Repeat("../", len(parts)-1), "./")}, parts)
}

func (s *server) route(v *visit, parts []string) {
	path, method, hasLinks := strings.Join(parts, "/"), v.request.Method, s.SignedIn == nil
	switch {
	case hasLinks && path == "sign-out" && method == http.MethodPost:
		s.signOut(v)
		return
	case method != http.MethodGet && method != http.MethodHead:
		v.Header().Set("Allow", "GET, HEAD")
		http.Error(v, "The inbox only shows things.", http.StatusMethodNotAllowed)
		return
	case path == "style.css":
		http.ServeFileFS(v, v.request, webFiles, "web/style.css")
		return
	case path == "favicon.ico":
		v.WriteHeader(http.StatusNoContent)
		return
	case hasLinks && path == "sign-in" && method == http.MethodGet:
		s.signIn(v)
		return
	}

	// Nothing about any run is looked up before this, so to a stranger they all look the same.
	var isSignedIn bool
	if v.viewer, isSignedIn = s.viewerOf(v.request); !isSignedIn {
		s.show(v, http.StatusUnauthorized, "stranger", "Sign in", nil)
		return
	}
	switch {
	case path == "":
		s.showRuns(v)
	case path == "audit" && v.viewer.Operator:
		s.showFlows(v)
	case parts[0] == "runs" && (len(parts) == 2 || len(parts) == 3):
		s.routeRun(v, parts[1], strings.Join(parts[2:], ""))
	default:
		s.showNotFound(v)
	}
}

func (s *server) routeRun(v *visit, id, action string) {
	run, err := s.Runs.Get(id)
	if err == nil && !run.State.HasEnded() {
		s.Refresh()
		run, err = s.Runs.Get(id)
	}
	if err != nil || !v.viewer.sees(run) {
		s.showNotFound(v)
		return
	}
	files := s.Runs.Files(run)
	wanted := v.request.URL.Query().Get("file")
	chosen := slices.IndexFunc(files, func(file runs.File) bool { return keyOf(file) == wanted })
	switch {
	case action == "" && wanted == "":
		s.showRun(v, run, files, false)
	case action == "" && chosen >= 0:
		s.showRun(v, run, files[chosen:chosen+1], true)
	case action == "download" && chosen >= 0:
		s.download(v, run, files[chosen])
	case action == "image" && chosen >= 0:
		s.showImage(v, run, files[chosen])
	default:
		s.showNotFound(v)
	}
}

// keyOf is how a link names a file. It is only ever compared with the files that are there.
func keyOf(file runs.File) string { return file.Sink + "/" + file.Name }

// checkSite turns away requests that another site has a browser make: those from its pages,
// and those to a name that its owner has pointed at this machine. Following a link is allowed.
func (s *server) checkSite(r *http.Request) (refusal string) {
	host := (&url.URL{Host: r.Host}).Hostname()
	address, err := netip.ParseAddr(host)
	isLoopback := strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
	if !isLoopback && (host == "" || !strings.EqualFold(host, s.base.Hostname())) {
		return "The inbox does not go by this name. The operator can set its url under [inbox], or with sdk.WithInbox."
	}
	const foreign = "Another site cannot use the inbox."
	for _, text := range r.Header.Values("Origin") {
		origin, err := url.Parse(text)
		if err != nil || origin.Host == "" || !strings.EqualFold(origin.Host, r.Host) && !strings.EqualFold(origin.Host, s.base.Host) {
			return foreign
		}
	}
	site := r.Header.Get("Sec-Fetch-Site")
	if (site == "cross-site" || site == "same-site") && r.Header.Get("Sec-Fetch-Dest") != "document" {
		return foreign
	}
	return ""
}
