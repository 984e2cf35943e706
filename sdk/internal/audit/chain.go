package audit

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// A chain is the writing end of a log file. Other processes write to it too,
// so all that it remembers of the file is checked again under the lock.
type chain struct {
	path string
	file *os.File
	info fs.FileInfo // of file
	size int64       // where the last line that this process knows of ends
	head digest      // that line's hash
}

func openChain(path string) (*chain, error) {
	path, err := filepath.Abs(path) // it is looked up again at each append
	if err != nil {
		return nil, err
	}
	c := &chain{path: path}
	return c, c.open()
}

// open starts on the file that is now at the path.
func (c *chain) open() error {
	file, err := os.OpenFile(c.path, os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	info, err := file.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = fmt.Errorf("%s is not a regular file", c.path)
	}
	if err != nil {
		return errors.Join(err, file.Close())
	}
	if dir, err := os.Open(filepath.Dir(c.path)); err == nil {
		if info.Size() == 0 {
			_ = dir.Sync() // makes a new file last, where a folder can be synced at all
		}
		_ = dir.Close()
	}
	old := c.file
	c.file, c.info, c.size, c.head = file, info, 0, origin
	if old != nil {
		return errors.Join(old.Sync(), old.Close())
	}
	return nil
}

func (c *chain) append(body []byte) (err error) {
	size, err := c.acquire()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, unlock(c.file)) }()
	if size != c.size {
		if err := c.catchUp(size); err != nil {
			return err
		}
	}
	line, hash := seal(body, c.head)
	if _, err := c.file.Write(line); err != nil {
		// A full disk takes part of a line. If it cannot be taken back now, the
		// next append finds it torn.
		_ = truncate(c.file, c.size)
		return err
	}
	c.size, c.head = c.size+int64(len(line)), hash
	return nil
}

// acquire locks the file that is now at the path, and returns its size. Records
// must not follow a log that was moved away or deleted.
func (c *chain) acquire() (int64, error) {
	for range 3 {
		if err := lock(c.file); err != nil {
			return 0, err
		}
		if info, err := os.Stat(c.path); err == nil && os.SameFile(info, c.info) {
			return info.Size(), nil
		}
		if err := errors.Join(unlock(c.file), c.open()); err != nil {
			return 0, err
		}
	}
	return 0, fmt.Errorf("%s is replaced as fast as it is opened", c.path)
}

// hasRoom writes a few blocks beside the log, and removes them.
func (c *chain) hasRoom() error {
	probe, err := os.CreateTemp(filepath.Dir(c.path), ".probe-*")
	if errors.Is(err, fs.ErrPermission) { // the log itself may be all that can be written there
		return nil
	} else if err != nil {
		return err
	}
	defer os.Remove(probe.Name())
	_, err = probe.Write(make([]byte, 16<<10))
	return errors.Join(err, probe.Close())
}

// catchUp finds the head of the chain as other processes have left it.
func (c *chain) catchUp(size int64) error {
	size, head, err := c.readHead(size)
	if err != nil {
		return err
	}
	// If lines that this process wrote are gone from the end, it links to them
	// all the same, so that Verify shows the gap. An emptied log starts anew.
	if size == 0 || size >= c.size {
		c.head = head
	}
	c.size = size
	return nil
}

// readHead returns the file's size and last hash, once it ends in a newline.
func (c *chain) readHead(size int64) (int64, digest, error) {
	if size == 0 {
		return 0, origin, nil
	}
	tail, err := c.readTail(size, linkBytes+1)
	if err != nil {
		return 0, digest{}, err
	}
	line, whole := bytes.CutSuffix(tail, []byte("\n"))
	if !whole {
		if size, err = c.mendTail(size); err != nil {
			return 0, digest{}, err
		}
		return c.readHead(size)
	}
	if _, hash, ok := link(line); ok {
		return size, hash, nil
	}
	// A damaged last line stays as evidence, and does not stop the gateway.
	return size, digestOf(line), nil
}

// mendTail drops a torn line, or else supplies the missing newline.
func (c *chain) mendTail(size int64) (int64, error) {
	tail, err := c.readTail(size, maxLineBytes)
	if err != nil {
		return 0, err
	}
	rest := tail[bytes.LastIndexByte(tail, '\n')+1:]
	if len(rest) < maxLineBytes && torn(rest) {
		size -= int64(len(rest))
		return size, truncate(c.file, size)
	}
	_, err = c.file.WriteString("\n")
	return size + 1, err
}

func (c *chain) readTail(size int64, limit int) ([]byte, error) {
	tail := make([]byte, min(size, int64(limit)))
	_, err := c.file.ReadAt(tail, size-int64(len(tail)))
	return tail, err
}
