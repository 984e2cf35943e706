//go:build unix

package store

import (
	"errors"
	"io/fs"

	"golang.org/x/sys/unix"
)

func stat(path string) (state, error)  { return stateBy(unix.Stat, path) }
func lstat(path string) (state, error) { return stateBy(unix.Lstat, path) }

func stateBy(look func(string, *unix.Stat_t) error, path string) (state, error) {
	var st unix.Stat_t
	err := look(path, &st)
	for errors.Is(err, unix.EINTR) {
		err = look(path, &st)
	}
	if err != nil {
		return state{}, &fs.PathError{Op: "stat", Path: path, Err: err}
	}
	kind := st.Mode & unix.S_IFMT
	return state{
		folder: kind == unix.S_IFDIR, regular: kind == unix.S_IFREG, link: kind == unix.S_IFLNK,
		size: st.Size, inode: st.Ino, modified: st.Mtim.Nano(), changed: st.Ctim.Nano(),
	}, nil
}
