package cache

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"
)

// newDraft makes a folder to work in. Its lock tells it from one whose process has died.
func (c *Cache) newDraft() (dir string, _ *flock.Flock, _ error) {
	for range 3 {
		name := draftPrefix + rand.Text()
		dir = filepath.Join(c.dir, name)
		sumPath := filepath.Join(dir, sumName)
		if err := errors.Join(os.MkdirAll(dir, 0o700), os.WriteFile(sumPath, nil, 0o600)); err != nil {
			_ = os.RemoveAll(dir)
			return "", nil, err
		}
		// Another process's Sweep may have come before the lock. An error means that there are no locks here.
		lock := c.lockOf(name)
		if locked, err := lock.TryRLock(); locked || err != nil {
			if _, err := os.Stat(sumPath); err == nil {
				return dir, lock, nil
			}
		}
		_ = lock.Close()
	}
	return "", nil, fs.ErrNotExist
}

// Scratch returns a private folder that is no entry, or "" if none can be made.
func (c *Cache) Scratch() (dir string, remove func()) {
	dir, lock, err := c.newDraft()
	if err != nil {
		return "", func() {}
	}
	return dir, func() {
		_ = lock.Close()
		_ = os.RemoveAll(dir) // or else Sweep does
	}
}

// Sweep removes the drafts and scratch folders of processes that have died.
func (c *Cache) Sweep() {
	entries, _ := os.ReadDir(c.dir) // what cannot be listed cannot be removed
	for _, entry := range entries {
		if !entry.IsDir() || !strings.HasPrefix(entry.Name(), draftPrefix) {
			continue
		}
		lock := c.lockOf(entry.Name())
		if unused, _ := lock.TryLock(); unused {
			_ = os.RemoveAll(filepath.Join(c.dir, entry.Name())) // eviction tries again
		}
		_ = lock.Close()
	}
}
