// Package cache keeps derived files on disk: private, bounded, checked before
// they are trusted, and shared safely between processes.
//
// An entry is a folder named by a hash of what it was made from. It holds one
// file and that file's checksum. It appears whole, by a rename, and never changes.
// A damaged entry is removed, and is then made again like any that is missing.
package cache

import (
	"bufio"
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"time"

	"github.com/gofrs/flock"
	lru "github.com/hashicorp/golang-lru/v2"
)

// A Cache is safe for goroutines.
type Cache struct {
	dir   string
	limit int64
	// leastCharge is what a small entry counts for. Eviction looks at every entry,
	// so their number needs a bound too.
	leastCharge int64
	verified    *lru.Cache[Key, verification]

	mu       sync.Mutex
	size     int64 // when last measured, plus what this process has added
	measured time.Time
	grown    bool
}

// Open makes or opens a cache in dir, for so many bytes in at most so many entries.
func Open(dir string, bytes, entries int64) (*Cache, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	if dir, err = filepath.EvalSymlinks(dir); err != nil {
		return nil, err
	}
	if info, err := os.Stat(dir); err == nil && info.Mode().Perm()&0o077 != 0 {
		if err := os.Chmod(dir, 0o700); err != nil {
			return nil, err
		}
	}
	verified, err := lru.New[Key, verification](1 << 17)
	return &Cache{dir: dir, limit: bytes, leastCharge: bytes / entries, verified: verified}, err
}

// Dir returns the folder that holds every entry, with links resolved.
func (c *Cache) Dir() string { return c.dir }

// A Key names an entry.
type Key string

// KeyOf hashes values that encoding/json can write.
func KeyOf(values ...any) Key {
	sum := sha256.New()
	if err := json.NewEncoder(sum).Encode(values); err != nil {
		panic("cache: a key's part is not plain data")
	}
	return Key(hex.EncodeToString(sum.Sum(nil)[:16]))
}

// An Item is the one file of an entry.
type Item struct {
	Key  Key
	Name string // inside the entry, with slashes
	Size int64
	Sum  string
}

// Path returns where an item is.
func (c *Cache) Path(it Item) string {
	return filepath.Join(c.dir, string(it.Key), filepath.FromSlash(it.Name))
}

// A Pin is an item in use. No process evicts it until Release.
type Pin struct {
	Item
	lock *flock.Flock
}

// Release ends the use.
func (p *Pin) Release() { _ = p.lock.Close() }

// lockOf returns the lock of an entry or a draft. Its users share it, and eviction takes it alone.
func (c *Cache) lockOf(name string) *flock.Flock {
	return flock.New(filepath.Join(c.dir, name, sumName), flock.SetFlag(os.O_RDONLY))
}

// Find returns an item that is there and undamaged, or nil.
func (c *Cache) Find(key Key, name string) *Pin {
	pin := &Pin{Item: Item{Key: key, Name: name}, lock: c.lockOf(string(key))}
	// Where there are no locks, an evicted file vanishes under its reader, which [Cache.Holds] tells.
	_, _ = pin.lock.TryRLock()
	var intact bool
	if pin.Item, intact = c.verify(pin.Item); !intact {
		pin.Release()
		if runtime.GOOS == "windows" { // where the lock kept a damaged entry from being removed
			c.verify(pin.Item)
		}
		return nil
	}
	return pin
}

// Make calls write to make an item's file, and keeps it.
// Write may leave other files beside it only if it fails.
func (c *Cache) Make(key Key, name string, write func(path string) error) (*Pin, error) {
	if !filepath.IsLocal(filepath.FromSlash(name)) {
		return nil, fs.ErrInvalid
	}
	draft, lock, err := c.newDraft()
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(draft)
	defer lock.Close()
	path, sumPath := filepath.Join(draft, filepath.FromSlash(name)), filepath.Join(draft, sumName)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	if err := write(path); err != nil {
		return nil, err
	}
	// Nothing is synced. What a power cut tears will fail its checksum.
	private := os.Chmod(path, 0o600)
	sum, err := sumOfFile(key, path)
	if err := errors.Join(private, err, os.WriteFile(sumPath, []byte(sum), 0o600)); err != nil {
		return nil, err
	}
	if runtime.GOOS == "windows" { // which renames no folder that has an open file
		_ = lock.Close()
	}
	for range 2 {
		// If another process was first, its entry is as good. If that is damaged, Find removes it.
		err = os.Rename(draft, filepath.Join(c.dir, string(key)))
		if pin := c.Find(key, name); pin != nil {
			c.grow(pin.Size)
			return pin, nil
		}
	}
	return nil, errors.Join(fs.ErrNotExist, err)
}

// Ensure finds an item or makes it. It stays for as long as it is used now and then.
func (c *Cache) Ensure(key Key, name string, write func(path string) error) (it Item, err error) {
	pin := c.Find(key, name)
	if pin == nil {
		if pin, err = c.Make(key, name, write); err != nil {
			return it, err
		}
	}
	pin.Release()
	return pin.Item, nil
}

// WriteFile creates or truncates a private file, and lets write fill it.
func WriteFile(path string, write func(*bufio.Writer) error) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	defer f.Close()
	out := bufio.NewWriterSize(f, 64<<10)
	if err := write(out); err != nil {
		return err
	}
	return errors.Join(out.Flush(), f.Close())
}

// Load reads a value kept by [Cache.Save], and reports whether there was an undamaged one.
func (c *Cache) Load(key Key, value any) bool {
	path := filepath.Join(c.dir, string(key)+".json")
	content, err := os.ReadFile(path)
	sum, data, _ := bytes.Cut(content, []byte("\n"))
	if err != nil || string(sum) != sumOfBytes(key, data) {
		return false
	}
	markUsed(path)
	return json.Unmarshal(data, value) == nil
}

// Forget removes a value that [Cache.Save] kept.
func (c *Cache) Forget(key Key) { _ = os.Remove(filepath.Join(c.dir, string(key)+".json")) }

// Save keeps a small value, replacing any under that key. If it cannot, the
// value is merely worked out again next time.
func (c *Cache) Save(key Key, value any) {
	data, err := json.Marshal(value)
	if err != nil {
		return
	}
	content := append([]byte(sumOfBytes(key, data)+"\n"), data...)
	draft := filepath.Join(c.dir, draftPrefix+rand.Text())
	err = errors.Join(os.MkdirAll(c.dir, 0o700), os.WriteFile(draft, content, 0o600))
	if err != nil || os.Rename(draft, filepath.Join(c.dir, string(key)+".json")) != nil {
		_ = os.Remove(draft)
		return
	}
	c.grow(int64(len(content)))
}
