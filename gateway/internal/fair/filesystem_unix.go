//go:build unix

package fair

import (
	"errors"
	"strconv"

	"golang.org/x/sys/unix"
)

// fileSystemOf tells the file system of path from others, and says what an ordinary user may still write to it.
func fileSystemOf(path string) (id string, free int64, _ error) {
	var file unix.Stat_t
	var system unix.Statfs_t
	if err := errors.Join(unix.Stat(path, &file), unix.Statfs(path, &system)); err != nil {
		return "", 0, err
	}
	if system.Blocks == 0 { // as some file systems of the network say
		return "", 0, errors.ErrUnsupported
	}
	//nolint:unconvert // the fields' types differ between systems
	return strconv.FormatUint(uint64(file.Dev), 10), int64(min(uint64(system.Bavail)*uint64(system.Bsize), 1<<60)), nil
}
