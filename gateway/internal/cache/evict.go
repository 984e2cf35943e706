package cache

import (
	"crypto/rand"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	// Grace is how long after its use an entry is presumed to be under a query.
	Grace = 2 * time.Minute
	// shelfLife keeps copies of deleted data from staying for good.
	shelfLife = 30 * 24 * time.Hour
	// abandoned is the age at which a draft that nobody has locked is removed.
	abandoned = time.Minute

	draftPrefix = "tmp-"
)

// Fits reports whether an item can stay once it is no longer in use.
func (c *Cache) Fits(it Item) bool { return it.Size <= c.limit }

// charge is what an entry counts for. One that does not fit will be dropped,
// and so must not push out the others.
func (c *Cache) charge(bytes int64) int64 {
	if bytes > c.limit {
		return 0
	}
	return max(bytes, c.leastCharge)
}

func (c *Cache) grow(bytes int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.size, c.grown = c.size+c.charge(bytes), true
}

// Trim evicts the least recently used entries until the cache is within its
// limit, sparing those that are pinned or were used after spare. It does nothing
// in a process that has added nothing, and measures the folder only now and then.
func (c *Cache) Trim(spare time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	since := time.Since(c.measured)
	if c.grown && (since > 10*time.Second || c.size > c.limit) || c.size > c.limit && since > time.Second {
		c.evict(spare)
	}
}

// Close brings the cache within its limit, sparing only what is pinned.
func (c *Cache) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.grown || c.size > c.limit {
		c.evict(time.Now())
	}
}

type usage struct {
	name string
	size int64
	used time.Time
}

func (c *Cache) evict(spare time.Time) {
	entries, _ := os.ReadDir(c.dir) // what cannot be listed cannot be evicted
	var kept []usage
	c.size, c.measured, c.grown = 0, time.Now(), false
	for _, entry := range entries {
		u := c.measure(entry.Name())
		switch draft := strings.HasPrefix(u.name, draftPrefix); {
		case draft && time.Since(u.used) < abandoned:
		case draft, time.Since(u.used) > shelfLife, u.size > c.limit:
			c.Drop(Key(u.name))
		default:
			kept, c.size = append(kept, u), c.size+c.charge(u.size)
		}
	}
	if c.size <= c.limit {
		return
	}
	// Room for some small entries is left, or a full cache would be measured for each.
	target := c.limit - 128*c.leastCharge
	slices.SortFunc(kept, func(a, b usage) int { return a.used.Compare(b.used) })
	for _, u := range kept {
		if c.size <= target || u.used.After(spare) {
			return
		}
		if c.Drop(Key(u.name)) {
			c.size -= c.charge(u.size)
		}
	}
}

// Drop removes an entry unless it is pinned.
func (c *Cache) Drop(key Key) bool {
	lock := c.lockOf(string(key))
	free, err := lock.TryLock()
	_ = lock.Close()
	return (free || err != nil) && c.remove(string(key))
}

// remove renames first, so that nobody finds half an entry.
func (c *Cache) remove(name string) bool {
	doomed := filepath.Join(c.dir, draftPrefix+rand.Text())
	return os.Rename(filepath.Join(c.dir, name), doomed) == nil && os.RemoveAll(doomed) == nil
}

func (c *Cache) measure(name string) usage {
	u := usage{name: name}
	_ = filepath.Walk(filepath.Join(c.dir, name), func(_ string, info fs.FileInfo, err error) error {
		if err != nil {
			u.used = time.Now() // another process is at work on it
			return err
		}
		if !info.IsDir() && info.Name() != sumName {
			u.size += info.Size()
		}
		if info.ModTime().After(u.used) {
			u.used = info.ModTime()
		}
		return nil
	})
	return u
}
