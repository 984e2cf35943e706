package store

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/stamp"
)

// watched is a file, a folder or a link as a listing found it.
type watched struct {
	path  string
	state stamp.Stamp
}

// pause is how long a writer that keeps a file open is presumed to be at work on it.
const pause = time.Minute

func (l *Listing) watch(path string, st stamp.Stamp) {
	l.watched = append(l.watched, watched{path, st})
	if st.Changed > l.newest.Changed {
		l.newest = st
	}
}

// Route changes when a folder or a link on the way to the files is swapped.
func (l *Listing) Route() string {
	var route strings.Builder
	for _, w := range l.watched {
		if !w.state.Regular {
			fmt.Fprintf(&route, "%x-%x ", w.state.Inode, movedAt(w.state))
		}
	}
	return route.String()
}

// movedAt is when a folder or a link was put in its place, or 0 if that is not known.
// A new file sets both of its folder's times, and moving the folder sets only one.
func movedAt(s stamp.Stamp) int64 {
	if s.Folder && s.Changed == s.Modified {
		return 0
	}
	return s.Changed
}

// Settle returns once any change to the files would be noticed.
func (l *Listing) Settle() { l.newest.Settle() }

// Current reports whether listing again is sure to give the same. It reads no
// folder, since a new or removed file changes the folder's own times. In object
// storage it is always false.
func (l *Listing) Current() bool {
	if l.watched == nil {
		return false
	}
	return !slices.ContainsFunc(l.watched, func(w watched) bool { return w.now() != w.state })
}

// Disturbed reports whether a listed path on this machine may have led to other
// bytes at any time since the listing. A new file beside it is no disturbance.
func (l *Listing) Disturbed() bool {
	return slices.ContainsFunc(l.watched, func(w watched) bool {
		now := w.now()
		if w.state.Folder {
			return now.Inode != w.state.Inode || movedAt(now) != 0 && movedAt(now) != movedAt(w.state)
		}
		return now != w.state
	})
}

// BeingWritten reports whether a program may be half-way through one of the files.
//
// Times cannot tell that: a write sets them as it starts. Until a rewrite in
// place ends, the file has its old footer behind its new pages.
func (l *Listing) BeingWritten() bool {
	return slices.ContainsFunc(l.watched, func(w watched) bool {
		return w.state.Regular && w.state.Age() < pause && isOpenForWriting(w.path)
	})
}

// now gives the zero stamp for a path that cannot be reached.
func (w watched) now() stamp.Stamp {
	look := stamp.Of
	if w.state.Link {
		look = stamp.OfLink
	}
	st, _ := look(w.path)
	return st
}
