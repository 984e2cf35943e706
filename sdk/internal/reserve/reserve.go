// Package reserve keeps a little room on a workspace's disk, as a file that means
// nothing. Whoever fills the disk, the audit log can go on for a while, and a
// token can still be revoked.
package reserve

import (
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path/filepath"
	"syscall"
)

const (
	fileName = "reserved-space"
	size     = 2 << 20
	step     = 128 << 10
)

// What each user of the room must leave for the others.
const (
	ForAuditLog   = size / 2
	ForRevocation = 0
)

// Keep makes the file in dir, or fills it up again, as far as there is room.
func Keep(dir string) {
	path := filepath.Join(dir, fileName)
	var have int64
	if info, err := os.Stat(path); err == nil {
		have = info.Size()
	}
	if have >= size {
		return
	}
	if file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600); err == nil {
		defer file.Close()
		// Zeros would take no room on a file system that compresses.
		_, _ = io.CopyN(file, rand.Reader, size-have)
	}
}

// Write calls write. While that fails for a full disk, it gives back some of the
// room in dir and calls it again, until only leave is left.
func Write(dir string, leave int64, write func() error) error {
	for {
		err := write()
		if dir == "" || !errors.Is(err, syscall.ENOSPC) && !errors.Is(err, syscall.EDQUOT) {
			return err
		}
		path := filepath.Join(dir, fileName)
		info, missing := os.Stat(path)
		if missing != nil || info.Size() <= leave || os.Truncate(path, max(info.Size()-step, leave)) != nil {
			return err
		}
	}
}
