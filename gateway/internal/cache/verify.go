package cache

import (
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/stamp"
)

// sumName is the file that holds an entry's checksum. Its time says when the entry was last used.
const sumName = ".sum"

// trustedFor is how long a verification stands. A failing disk changes no file's times.
const trustedFor = time.Hour

// A verification says that a file had its checksum when it had this stamp.
type verification struct {
	stamp stamp.Stamp
	sum   string
	at    time.Time
}

// Holds reports whether all the items are there, with the very bytes that they had.
func (c *Cache) Holds(items ...Item) bool {
	for _, it := range items {
		if now, intact := c.verify(it); !intact || now != it {
			return false
		}
	}
	return true
}

// verify fills in an item's size and checksum, and marks it as used. It removes a damaged one.
// A process reads each file once for this, and again if its stamp changes.
func (c *Cache) verify(it Item) (_ Item, intact bool) {
	entry := filepath.Join(c.dir, string(it.Key))
	now, err := stamp.Of(c.Path(it))
	last, known := c.verified.Get(it.Key)
	if err == nil && known && last.stamp == now && time.Since(last.at) < trustedFor {
		it.Size, it.Sum = now.Size, last.sum
		markUsed(filepath.Join(entry, sumName))
		return it, true
	}
	settled := now.Settled()
	if _, err := os.Lstat(entry); err != nil {
		return it, false
	}
	recorded, _ := os.ReadFile(filepath.Join(entry, sumName))
	if it.Sum, err = sumOfFile(it.Key, c.Path(it)); err != nil || it.Sum != string(recorded) {
		c.remove(string(it.Key))
		return it, false
	}
	if settled {
		c.verified.Add(it.Key, verification{now, it.Sum, time.Now()})
	}
	now, err = stamp.Of(c.Path(it))
	it.Size = now.Size
	markUsed(filepath.Join(entry, sumName))
	return it, err == nil
}

func markUsed(path string) {
	if info, err := os.Stat(path); err == nil && time.Since(info.ModTime()) > Grace/8 {
		now := time.Now()
		_ = os.Chtimes(path, now, now) // at worst it is evicted early
	}
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// newSum starts with the key, so that an entry under another's name is damaged too.
// It guards against accidents. Whoever can write here on purpose can read the lake.
func newSum(key Key) hash.Hash32 {
	sum := crc32.New(castagnoli)
	sum.Write([]byte(key))
	return sum
}

func sumOfBytes(key Key, data []byte) string {
	sum := newSum(key)
	sum.Write(data)
	return fmt.Sprintf("%x-%d", sum.Sum(nil), len(data))
}

func sumOfFile(key Key, path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	sum := newSum(key)
	size, err := io.Copy(sum, file)
	return fmt.Sprintf("%x-%d", sum.Sum(nil), size), err
}
