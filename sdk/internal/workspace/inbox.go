package workspace

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/url"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/postern-sdk/postern/sdk/internal/runs"
)

// Inbox says where the inbox is.
type Inbox struct {
	// On means that replies link to it, and that `postern serve` hosts it.
	On      bool
	Address string // where the command listens
	URL     string // where a browser finds it, with no slash at the end
}

type inboxConfig struct {
	Address string `toml:"address"`
	URL     string `toml:"url"`
}

// settings gives an address even if there is no [inbox], so that `postern inbox` always works.
func (c *inboxConfig) settings(dir string) (inbox Inbox, err error) {
	if inbox.On = c != nil; c == nil {
		c = &inboxConfig{}
	}
	host, port := "", c.Address
	if c.Address == "" {
		port = strconv.Itoa(portFor(dir, 0))
	} else if strings.Contains(c.Address, ":") {
		host, port, _ = net.SplitHostPort(c.Address) // with an error, there is no port
	}
	if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 {
		return Inbox{}, errors.New(`inbox.address must be HOST:PORT, such as "127.0.0.1:8090"`)
	}
	if host == "" { // which to net.Listen means every interface
		host = "127.0.0.1"
	}
	inbox.Address, inbox.URL = net.JoinHostPort(host, port), "http://"+net.JoinHostPort(host, port)
	if c.URL == "" && net.ParseIP(host).IsUnspecified() {
		return Inbox{}, errors.New(`inbox.address is every interface, so add the address that people use, as in url = "https://inbox.example"`)
	}
	if c.URL != "" {
		if inbox.URL, err = InboxURL(c.URL); err != nil {
			return Inbox{}, fmt.Errorf("inbox.url %w", err)
		}
	}
	return inbox, nil
}

// InboxURL checks the address at which people reach an inbox. Its error completes a sentence about that.
func InboxURL(text string) (string, error) {
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.User != nil || strings.ContainsAny(text, "?#") {
		return "", errors.New("must be written as https://host or https://host/path")
	}
	return strings.TrimRight(u.String(), "/"), nil
}

// portFor spreads workspaces over ports that systems do not hand out by themselves.
func portFor(dir string, attempt int) int {
	const first, count = 20_000, 12_000
	sum := sha256.Sum256([]byte(realPath(dir)))
	return first + (int(binary.BigEndian.Uint16(sum[:]))+attempt)%count
}

// freeAddress returns an address for a new workspace, at which nothing listens now.
func freeAddress(dir string) (address string) {
	for attempt := range 100 {
		address = net.JoinHostPort("127.0.0.1", strconv.Itoa(portFor(dir, attempt)))
		if listener, err := net.Listen("tcp", address); err == nil {
			_ = listener.Close()
			break
		}
	}
	return address
}

// InboxDir holds the inbox's sign-ins. It is empty with no workspace.
func (s *Settings) InboxDir() string {
	if s.StateDir == "" {
		return ""
	}
	return filepath.Join(s.StateDir, "inbox")
}

// Runs returns the records of the runs that have a file sink. With no workspace they are kept only
// for an inbox, and lie in the first file sink's folder.
func (s *Settings) Runs() runs.Store {
	store := runs.Store{Folders: map[string]string{}}
	for name, sink := range s.Sinks {
		if sink.Dir != "" {
			store.Folders[name] = sink.Dir
		}
	}
	if s.StateDir != "" {
		store.Dir = filepath.Join(s.StateDir, "runs")
	} else if s.Inbox.On && len(store.Folders) > 0 {
		store.Dir = filepath.Join(store.Folders[slices.Min(slices.Collect(maps.Keys(store.Folders)))], ".runs")
	}
	return store
}
