package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/postern-sdk/postern/sdk"
	"github.com/postern-sdk/postern/sdk/internal/workspace"
)

// An inboxHost serves a workspace's inbox. Of several processes, whichever has the port serves it.
// That one also holds a lock, by which the others tell it from a stranger at the same port.
type inboxHost struct {
	workspace.Inbox
	dir string
}

func newInboxHost(settings *workspace.Settings) inboxHost {
	return inboxHost{settings.Inbox, settings.InboxDir()}
}

func (h inboxHost) lock() *flock.Flock {
	_, port, _ := net.SplitHostPort(h.Address) // the settings have checked it
	return flock.New(filepath.Join(h.dir, "serving-"+port+".lock"))
}

var errServedAlready = errors.New("another process of this workspace serves the inbox")

// A heldListener gives up the lock as it closes.
type heldListener struct {
	net.Listener
	lock *flock.Flock
}

func (l heldListener) Close() error { return errors.Join(l.lock.Close(), l.Listener.Close()) }

func (h inboxHost) listen(ctx context.Context) (net.Listener, error) {
	if err := os.MkdirAll(h.dir, 0o700); err != nil {
		return nil, err
	}
	lock := h.lock()
	// Another of the workspace's processes may be between taking the port and taking the lock.
	for tries := 1; ; tries++ {
		listener, err := net.Listen("tcp", h.Address)
		if err == nil {
			if err := lock.RLock(); err != nil {
				return nil, errors.Join(err, listener.Close())
			}
			return heldListener{listener, lock}, nil
		}
		if h.isLocked() {
			return nil, errServedAlready
		}
		if tries == 5 || !pause(ctx, 50*time.Millisecond) {
			return nil, fmt.Errorf("the inbox cannot listen (%w); give it another address under [inbox] in postern.toml", err)
		}
	}
}

// isLocked asks twice, since a process that is only asking holds the lock for a moment too.
func (h inboxHost) isLocked() bool {
	for range 2 {
		lock := h.lock()
		isFree, err := lock.TryLock()
		if _ = lock.Close(); isFree || err != nil {
			return false
		}
		time.Sleep(time.Duration(5+rand.IntN(10)) * time.Millisecond)
	}
	return true
}

// pause returns false if ctx ends first.
func pause(ctx context.Context, length time.Duration) bool {
	select {
	case <-time.After(length):
		return true
	case <-ctx.Done():
		return false
	}
}

// serve serves until ctx ends.
func (h inboxHost) serve(ctx context.Context, client *sdk.Client, listener net.Listener) error {
	defer listener.Close()
	handler, err := client.Inbox(nil)
	if err != nil {
		return err
	}
	server := &http.Server{
		Handler: handler, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute, MaxHeaderBytes: 64 << 10,
		ErrorLog: log.New(io.Discard, "", 0), // the text of a panic could hold a cell
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(listener); ctx.Err() == nil {
		return err
	}
	return nil
}

// serveInTurn serves whenever no other process does, until ctx ends. Trouble with the inbox must not stop an MCP server.
func (h inboxHost) serveInTurn(ctx context.Context, client *sdk.Client, logger *slog.Logger) {
	for hasWarned := false; ; {
		listener, err := h.listen(ctx)
		if err == nil {
			err = h.serve(ctx, client, listener)
		}
		if ctx.Err() == nil && !errors.Is(err, errServedAlready) && !hasWarned {
			logger.Warn("links to the inbox will not work for now", "cause", err)
			hasWarned = true
		}
		if !pause(ctx, time.Second) {
			return
		}
	}
}

// warning is for an inbox whose cookies and files would cross a network in the clear.
func (h inboxHost) warning() string {
	host, _, _ := net.SplitHostPort(h.Address)
	isLoopback := host == "localhost" || net.ParseIP(host).IsLoopback()
	return when(!isLoopback && !strings.HasPrefix(h.URL, "https:"),
		"WARNING: OTHER MACHINES CAN REACH THE INBOX, AND THERE IS NO TLS. Put it behind a proxy that has TLS.\n")
}
