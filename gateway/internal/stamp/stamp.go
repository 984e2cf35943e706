// Package stamp tells whether a file has changed, without reading it.
package stamp

import "time"

// A Stamp is what the file system knows of a file, a folder or a link.
type Stamp struct {
	Folder, Regular, Link bool
	Size                  int64
	Inode                 uint64
	// Modified can be set at will, as cp -p and rsync do; Changed cannot.
	Modified, Changed int64
}

// tick is how long a file system's clock may stand still. Two changes within
// one tick can leave the same times behind.
const tick = 20 * time.Millisecond

// Age is the time since the last change.
func (s Stamp) Age() time.Duration { return time.Since(time.Unix(0, s.Changed)) }

// Settled reports whether any change from now on would give another stamp.
func (s Stamp) Settled() bool { return s.Age().Abs() >= tick }

// Settle waits until the stamp is settled.
func (s Stamp) Settle() {
	if !s.Settled() {
		time.Sleep(tick - s.Age())
	}
}
