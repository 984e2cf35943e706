package inbox

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"time"
)

const (
	passVersion = 1
	// LinkLife is how long a sign-in link works, if it is not used.
	LinkLife    = time.Hour
	sessionLife = 30 * 24 * time.Hour

	linkKind, sessionKind = "link-", "session-"
)

// Sessions keeps a file for each sign-in link and each signed-in browser, which all of a workspace's
// processes share. A file is named by the hash of its secret, so reading the folder signs nobody in.
type Sessions struct{ Dir string }

// A pass is the content of such a file.
type pass struct {
	Version  int       `json:"version"`
	Person   string    `json:"person,omitempty"`
	Operator bool      `json:"operator,omitempty"`
	Expires  time.Time `json:"expires"`
	Run      string    `json:"run_id,omitempty"` // the page that a link leads to
}

func (s Sessions) path(kind, secret string) string {
	return filepath.Join(s.Dir, fmt.Sprintf("%s%x", kind, sha256.Sum256([]byte(secret))))
}

// NewLink returns a link that signs a viewer in, once. It leads to a run's page, or with "" to the front page.
func (s Sessions) NewLink(inboxURL string, viewer Viewer, runID string) (string, error) {
	secret, err := s.add(linkKind, pass{Person: viewer.Person, Operator: viewer.Operator, Run: runID}, LinkLife)
	return inboxURL + "/sign-in?code=" + secret, err
}

func (s Sessions) add(kind string, p pass, life time.Duration) (secret string, _ error) {
	if err := os.MkdirAll(s.Dir, 0o700); err != nil {
		return "", err
	}
	s.removeExpired()
	p.Version, p.Expires = passVersion, time.Now().Add(life).UTC()
	content, _ := json.Marshal(p) // it is plain data
	secret = rand.Text()
	return secret, os.WriteFile(s.path(kind, secret), content, 0o600)
}

func readPass(path string) (p pass, isValid bool) {
	content, err := os.ReadFile(path)
	isValid = err == nil && json.Unmarshal(content, &p) == nil && p.Version == passVersion && time.Now().Before(p.Expires)
	return p, isValid
}

func (s Sessions) removeExpired() {
	entries, _ := os.ReadDir(s.Dir)
	for _, entry := range entries {
		path := filepath.Join(s.Dir, entry.Name())
		if p, isValid := readPass(path); !isValid && p.Version == passVersion {
			_ = os.Remove(path) // it is of no use either way
		}
	}
}

// cookie has a name of the workspace's own, because a browser shares cookies among a host's ports.
func (s *server) cookie(secret string, life time.Duration) *http.Cookie {
	return &http.Cookie{
		Name:  fmt.Sprintf("postern_inbox_%.4x", sha256.Sum256([]byte(s.URL))),
		Value: secret, Path: s.base.EscapedPath() + "/", MaxAge: int(life.Seconds()),
		HttpOnly: true, Secure: s.base.Scheme == "https",
		SameSite: http.SameSiteLaxMode, // a link in a chat must bring it along
	}
}

func (s *server) sessionPath(r *http.Request) (_ string, ok bool) {
	cookie, err := r.Cookie(s.cookie("", 0).Name)
	if err != nil {
		return "", false
	}
	return s.Sessions.path(sessionKind, cookie.Value), true
}

func (s *server) viewerOf(r *http.Request) (Viewer, bool) {
	if s.SignedIn != nil {
		return s.SignedIn(r)
	}
	if path, ok := s.sessionPath(r); ok {
		if p, isValid := readPass(path); isValid {
			return Viewer{Person: p.Person, Operator: p.Operator}, true
		}
	}
	return Viewer{}, false
}

func (s *server) signIn(v *visit) {
	path := s.Sessions.path(linkKind, v.request.URL.Query().Get("code"))
	link, isValid := readPass(path)
	// Of two uses at once, only one can remove the file.
	if !isValid || os.Remove(path) != nil {
		s.show(v, http.StatusUnauthorized, "spent", "Sign in", nil)
		return
	}
	secret, err := s.Sessions.add(sessionKind, pass{Person: link.Person, Operator: link.Operator}, sessionLife)
	if err != nil {
		http.Error(v, "The sign-in cannot be saved. The operator should check the workspace's disk.", http.StatusInternalServerError)
		return
	}
	http.SetCookie(v, s.cookie(secret, sessionLife))
	if link.Run == "" {
		v.redirect("")
	} else {
		v.redirect("runs/" + url.PathEscape(link.Run))
	}
}

func (s *server) signOut(v *visit) {
	if path, ok := s.sessionPath(v.request); ok {
		_ = os.Remove(path) // it may have expired
	}
	http.SetCookie(v, s.cookie("", -time.Second))
	v.redirect("")
}

// redirect keeps the address relative, which [http.Redirect] would not.
func (v *visit) redirect(page string) {
	v.Header().Set("Location", v.root+page)
	v.WriteHeader(http.StatusSeeOther)
}
