package store

import (
	"fmt"
	"slices"
	"time"
)

// state is what the file system knows of a file without reading it.
type state struct {
	folder, regular, link bool
	size                  int64
	inode                 uint64
	// modified can be set at will, as cp -p and rsync do; changed cannot.
	modified, changed int64
}

// watched is a file, a folder or a link as a listing found it.
type watched struct {
	path  string
	state state
}

// tick is how long a file system's clock may stand still. Two changes within
// one tick can leave the same times behind.
const tick = 20 * time.Millisecond

// pause is how long a writer that keeps a file open is presumed to be at work on it.
const pause = time.Minute

func (l *Listing) watch(path string, st state) {
	l.watched = append(l.watched, watched{path, st})
	if changed := time.Unix(0, st.changed); changed.After(l.newest) {
		l.newest = changed
	}
	if !st.regular {
		l.Route += fmt.Sprintf("%x-%x ", st.inode, st.movedAt())
	}
}

// movedAt is when a folder or a link was put in its place, or 0 if that is not known.
// A new file sets both of its folder's times, and moving the folder sets only one.
func (s state) movedAt() int64 {
	if s.folder && s.changed == s.modified {
		return 0
	}
	return s.changed
}

// settle waits until a further change would bear a later time than changed.
func settle(changed time.Time) {
	if age := time.Since(changed); age.Abs() < tick {
		time.Sleep(tick - age)
	}
}

// Settle returns once any change to the files would be noticed.
func (l *Listing) Settle() { settle(l.newest) }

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
		if w.state.folder {
			return now.inode != w.state.inode || now.movedAt() != 0 && now.movedAt() != w.state.movedAt()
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
		return w.state.regular && time.Since(time.Unix(0, w.state.changed)) < pause && isOpenForWriting(w.path)
	})
}

// now gives the zero state for a path that cannot be reached.
func (w watched) now() state {
	look := stat
	if w.state.link {
		look = lstat
	}
	st, _ := look(w.path)
	return st
}
