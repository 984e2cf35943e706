//go:build unix

package stamp

import (
	"errors"
	"io/fs"

	"golang.org/x/sys/unix"
)

// Of looks at what a path leads to.
func Of(path string) (Stamp, error) { return by(unix.Stat, path) }

// OfLink is like [Of], but does not follow a link at the end of the path.
func OfLink(path string) (Stamp, error) { return by(unix.Lstat, path) }

func by(look func(string, *unix.Stat_t) error, path string) (Stamp, error) {
	var st unix.Stat_t
	err := look(path, &st)
	for errors.Is(err, unix.EINTR) {
		err = look(path, &st)
	}
	if err != nil {
		return Stamp{}, &fs.PathError{Op: "stat", Path: path, Err: err}
	}
	kind := st.Mode & unix.S_IFMT
	return Stamp{
		Folder: kind == unix.S_IFDIR, Regular: kind == unix.S_IFREG, Link: kind == unix.S_IFLNK,
		Size: st.Size, Inode: st.Ino, Modified: st.Mtim.Nano(), Changed: st.Ctim.Nano(),
	}, nil
}
