package cache

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

func open(t *testing.T, dir string, limit int64) *Cache {
	t.Helper()
	c, err := Open(dir, limit, 1<<20)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// put adds an entry of 100 bytes that was last used age ago.
func put(t *testing.T, c *Cache, name string, age time.Duration) Item {
	t.Helper()
	it, err := c.Ensure(KeyOf(name), "data", func(path string) error { return os.WriteFile(path, make([]byte, 100), 0o644) })
	then := time.Now().Add(-age)
	if err = errors.Join(err, os.Chtimes(c.Path(it), then, then), os.Chtimes(c.lockOf(string(it.Key)).Path(), then, then),
		os.Chtimes(filepath.Dir(c.Path(it)), then, then)); err != nil {
		t.Fatal(err)
	}
	return it
}

func present(c *Cache, items ...Item) (pattern string) {
	for _, it := range items {
		if _, err := os.Stat(c.Path(it)); err == nil {
			pattern += "y"
		} else {
			pattern += "n"
		}
	}
	return pattern
}

func TestEverythingIsPrivate(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "cache")
	if err := os.Mkdir(dir, 0o755); err != nil {
		t.Fatal(err)
	}
	c := open(t, dir, 1000)
	put(t, c, "a", 0)
	c.Save(KeyOf("b"), 1)
	seen := 0
	err := filepath.Walk(c.Dir(), func(path string, info fs.FileInfo, err error) error {
		if seen++; err == nil && info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has mode %v", path, info.Mode())
		}
		return err
	})
	if err != nil || seen != 5 {
		t.Errorf("saw %d files and folders: %v", seen, err)
	}
}

func TestAFailedWriteLeavesNothing(t *testing.T) {
	c := open(t, t.TempDir(), 1000)
	_, err := c.Ensure(KeyOf("a"), "data", func(path string) error {
		return errors.Join(os.WriteFile(path, []byte("half"), 0o600), fs.ErrClosed)
	})
	if left, _ := os.ReadDir(c.Dir()); !errors.Is(err, fs.ErrClosed) || len(left) != 0 {
		t.Errorf("error %v, left %v", err, left)
	}
	if _, err := c.Ensure(KeyOf("a"), "../../out", nil); !errors.Is(err, fs.ErrInvalid) {
		t.Errorf("a name outside the entry gave %v", err)
	}
}

func TestRacingWritersAgree(t *testing.T) {
	dir := t.TempDir()
	var writing, done sync.WaitGroup
	writing.Add(8)
	for i := range 8 {
		c := open(t, dir, 1000)
		done.Go(func() {
			it, err := c.Ensure(KeyOf("a"), "k=v/data", func(path string) error {
				writing.Done()
				writing.Wait()
				return os.WriteFile(path, []byte(strings.Repeat("x", i+1)), 0o600)
			})
			if err != nil || !c.Holds(it) {
				t.Errorf("writer %d: %v", i, err)
			}
		})
	}
	done.Wait()
}

func TestEvictionTakesTheOldestAndSparesWhatIsInUse(t *testing.T) {
	c := open(t, t.TempDir(), 350)
	oldest, used, old, recent := put(t, c, "a", 3*time.Hour), put(t, c, "b", 4*time.Hour), put(t, c, "c", time.Hour), put(t, c, "d", time.Second)
	c.Holds(used)
	c.Trim(time.Now().Add(-Grace))
	if got := present(c, oldest, used, old, recent); got != "nyyy" {
		t.Errorf("after Trim: %s", got)
	}
	c.limit, c.measured = 150, time.Time{}
	c.Trim(time.Now().Add(-Grace))
	if got := present(c, used, old, recent); got != "yny" {
		t.Errorf("after Trim with less room: %s", got)
	}
	c.Close()
	if got := present(c, used, recent); got != "yn" {
		t.Errorf("after Close: %s", got)
	}
}

func TestForgottenFilesAreRemoved(t *testing.T) {
	c := open(t, t.TempDir(), 1000)
	stale, dead, live := put(t, c, "a", shelfLife+time.Hour), put(t, c, "b", abandoned+time.Hour), put(t, c, "c", time.Second)
	for _, it := range []*Item{&dead, &live} {
		if err := os.Rename(filepath.Join(c.dir, string(it.Key)), filepath.Join(c.dir, draftPrefix+string(it.Key))); err != nil {
			t.Fatal(err)
		}
		it.Key = draftPrefix + it.Key
	}
	c.Close()
	if got := present(c, stale, dead, live); got != "nny" {
		t.Errorf("stale entry, dead draft, live draft: %s", got)
	}
}

func TestADamagedEntryIsMadeAgain(t *testing.T) {
	c := open(t, t.TempDir(), 1000)
	for _, damage := range []func(string) error{
		os.Remove,
		func(path string) error { return os.Truncate(path, 5) },
		func(path string) error { return os.WriteFile(path, append(make([]byte, 99), 1), 0o600) },
		func(path string) error { return os.Remove(filepath.Join(filepath.Dir(path), sumName)) },
	} {
		it := put(t, c, "a", 0)
		if err := damage(c.Path(it)); err != nil || c.Holds(it) {
			t.Fatalf("the damage went unnoticed: %v", err)
		}
		if it = put(t, c, "a", 0); it.Size != 100 {
			t.Errorf("size %d", it.Size)
		}
	}
}

func TestDamageIsFoundAfterAFileWasVerified(t *testing.T) {
	c := open(t, t.TempDir(), 1000)
	it := put(t, c, "a", 0)
	time.Sleep(25 * time.Millisecond) // a tick of the file system's clock
	if !c.Holds(it) || c.verified.Len() != 1 {
		t.Fatal("the verification was not kept")
	}
	if err := os.WriteFile(c.Path(it), append(make([]byte, 99), 1), 0o600); err != nil || c.Holds(it) {
		t.Errorf("the damage went unnoticed: %v", err)
	}
}

func TestAnEntryUnderAnotherNameOrWithOtherBytesIsNotTrusted(t *testing.T) {
	c := open(t, t.TempDir(), 1000)
	it := put(t, c, "a", 0)
	if err := os.Rename(filepath.Dir(c.Path(it)), filepath.Join(c.dir, string(KeyOf("b")))); err != nil || c.Find(KeyOf("b"), "data") != nil {
		t.Errorf("the entry passed for another: %v", err)
	}
	_, err := c.Ensure(it.Key, it.Name, func(path string) error { return os.WriteFile(path, append(make([]byte, 99), 1), 0o600) })
	if err != nil || c.Holds(it) {
		t.Errorf("an entry that was made again passed for the first: %v", err)
	}
}

func TestADamagedValueIsNotLoaded(t *testing.T) {
	c := open(t, t.TempDir(), 1000)
	c.Save("a", 41)
	path, value := filepath.Join(c.dir, "a.json"), 0
	content, err := os.ReadFile(path)
	if err != nil || !c.Load("a", &value) || value != 41 {
		t.Fatalf("loaded %d: %v", value, err)
	}
	content[len(content)-1]++
	if err := os.WriteFile(path, content, 0o600); err != nil || c.Load("a", &value) {
		t.Errorf("loaded %d: %v", value, err)
	}
}

func TestAnotherProcessSparesWhatIsPinnedOrBeingWritten(t *testing.T) {
	dir := t.TempDir()
	c, other := open(t, dir, 1000), open(t, dir, 150)
	pinned, free := put(t, c, "a", time.Hour), put(t, c, "b", time.Minute)
	pin := c.Find(pinned.Key, pinned.Name)
	defer pin.Release()
	_, err := c.Ensure(KeyOf("slow"), "data", func(path string) error {
		draft, then := filepath.Dir(path), time.Now().Add(-time.Hour)
		err := errors.Join(os.Chtimes(draft, then, then), os.Chtimes(filepath.Join(draft, sumName), then, then))
		other.evict(time.Now())
		return errors.Join(err, os.WriteFile(path, nil, 0o600))
	})
	if got := present(c, pinned, free); err != nil || got != "yn" {
		t.Errorf("pinned and free: %s, %v", got, err)
	}
}

func TestSmallEntriesAreBoundedInNumber(t *testing.T) {
	c, err := Open(t.TempDir(), 1<<30, 200)
	if err != nil {
		t.Fatal(err)
	}
	for i := range 500 {
		c.Save(KeyOf(i), i)
		c.Trim(time.Now())
	}
	if left, _ := os.ReadDir(c.dir); len(left) > 200 || len(left) < 50 {
		t.Errorf("%d entries are left", len(left))
	}
}
