package sinks

import (
	"bufio"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

	"github.com/postern-sdk/postern/caps"
)

// File returns a sink that writes each message to a file in dir, the run's own
// folder, which it makes on first use, private to the user. A file appears
// under its name only when it is whole and on disk, and never replaces another.
//
// A name is a relative path such as "reports/q1.csv", of letters, digits, spaces
// and plain punctuation. Any other, a repeated one, or FAILED gives [ErrName].
// Messages with no name are called output-1, output-2 and so on.
//
// It serves one run: with package sdk, use sdk.WithFileSink, which makes one for each.
// With an empty dir the sink writes nothing: it checks a name, and then fails.
func File(name, dir string) caps.Sink {
	f := &folder{dir: dir}
	return caps.Sink{Name: name, Path: dir, Stage: f.stage}
}

// MarkFailed writes code to dir/FAILED, which tells whoever waits for a run's
// files that none will come. It removes the files that the run had only staged.
func MarkFailed(dir, code string) error {
	entries, _ := os.ReadDir(dir) // there may be no folder yet
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), stagedPrefix) {
			_ = os.Remove(filepath.Join(dir, entry.Name())) // the mark matters more
		}
	}
	f, err := (&folder{dir: dir}).create(failedFile)
	if err != nil {
		return fmt.Errorf("sinks: marking the run as failed: %w", err)
	}
	defer f.Abort()
	if _, err = f.WriteString(code + "\n"); err == nil {
		err = f.Prepare()
	}
	// On a full disk the code may not fit, but the name alone still tells.
	if published := f.Commit(); !errors.Is(published, errNameTaken) {
		err = errors.Join(err, published)
	}
	if err != nil {
		return fmt.Errorf("sinks: marking the run as failed: %w", err)
	}
	return nil
}

// A folder is where one run's files go.
type folder struct {
	dir string

	mu      sync.Mutex
	unnamed int
	isFile  map[string]bool // by lower-case path: what staged names need it to be
}

func (d *folder) stage(_ context.Context, name string) (caps.Delivery, error) {
	name, err := d.claim(name)
	if err != nil {
		return nil, err
	}
	return d.create(name)
}

// claim finds a clash between names while it is still cheap. It ignores case,
// so that a run does the same on every file system.
func (d *folder) claim(name string) (string, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if name == "" {
		d.unnamed++
		name = "output-" + strconv.Itoa(d.unnamed)
	}
	if err := checkFileName(name); err != nil {
		return "", err
	}
	key := strings.ToLower(name)
	if _, taken := d.isFile[key]; taken {
		return "", errNameTaken
	}
	if d.isFile == nil {
		d.isFile = map[string]bool{}
	}
	for parent := path.Dir(key); parent != "."; parent = path.Dir(parent) {
		if d.isFile[parent] {
			return "", errNameTaken
		}
		d.isFile[parent] = false
	}
	d.isFile[key] = true
	return name, nil
}

// stagedPrefix starts with a dot, as no message's name can.
const stagedPrefix = ".staged-"

func (d *folder) create(name string) (*file, error) {
	if d.dir == "" {
		return nil, errors.New("the file sink has no folder; give it one")
	}
	if err := makeDir(d.dir); err != nil {
		return nil, diskError("making the run's folder", err)
	}
	staged := stagedPrefix + rand.Text()
	out, err := os.OpenFile(filepath.Join(d.dir, staged), os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode)
	if err != nil {
		return nil, diskError("creating the file", err)
	}
	// A write larger than the buffer goes straight through.
	return &file{dir: d.dir, name: name, staged: staged, out: out, buffer: bufio.NewWriterSize(out, 32<<10)}, nil
}

// A file is written under a hidden name, and gets its own at Commit.
type file struct {
	dir, name, staged string
	out               *os.File
	buffer            *bufio.Writer
}

func (f *file) Write(p []byte) (int, error) {
	n, err := f.buffer.Write(p)
	return n, diskError("writing the file", err)
}

func (f *file) WriteString(s string) (int, error) {
	n, err := f.buffer.WriteString(s)
	return n, diskError("writing the file", err)
}

// Prepare puts the content on disk, so that a full disk fails the send before
// any sink has delivered anything.
func (f *file) Prepare() error {
	err := f.buffer.Flush()
	if err == nil {
		err = f.out.Sync()
	}
	f.buffer = nil
	return diskError("writing the file", errors.Join(err, f.out.Close()))
}

func (f *file) Abort() {
	_ = f.out.Close()                             // closed already, if prepared
	_ = os.Remove(filepath.Join(f.dir, f.staged)) // at worst a hidden file stays
}

func (f *file) Commit() error {
	defer f.Abort()
	// A Root refuses to follow a link out of the folder.
	root, err := os.OpenRoot(f.dir)
	if err != nil {
		return diskError("opening the run's folder", err)
	}
	defer root.Close()
	if err := f.publish(root); err != nil {
		f.prune(root)
		if errors.Is(err, fs.ErrExist) {
			return errNameTaken
		}
		return diskError("naming the file", err)
	}
	if err := f.syncParents(root); err != nil {
		_ = f.Undo() // the error below is the one to report
		return diskError("flushing the run's folder", err)
	}
	return nil
}

// publish gives the file its name, unless that is taken.
func (f *file) publish(root *os.Root) error {
	if err := root.MkdirAll(path.Dir(f.name), dirMode); err != nil {
		return err
	}
	// Unlike a rename, a link never replaces a file.
	if root.Link(f.staged, f.name) == nil {
		_ = root.Remove(f.staged) // Abort tries again
		return nil
	}
	// Some file systems have no links.
	if _, err := root.Lstat(f.name); err == nil {
		return fs.ErrExist
	}
	return root.Rename(f.staged, f.name)
}

func (f *file) syncParents(root *os.Root) error {
	for dir := f.name; dir != "."; {
		dir = path.Dir(dir)
		if err := syncDir(root.Open, dir); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// Undo removes the file again.
func (f *file) Undo() error {
	root, err := os.OpenRoot(f.dir)
	if err == nil {
		defer root.Close()
		err = root.Remove(f.name)
	}
	if err == nil {
		f.prune(root)
		err = f.syncParents(root)
	}
	return diskError("removing the file", err)
}

// prune removes the file's folders if they are empty: their names are data too.
func (f *file) prune(root *os.Root) {
	for dir := path.Dir(f.name); dir != "."; dir = path.Dir(dir) {
		if info, err := root.Lstat(dir); err == nil && info.IsDir() {
			_ = root.Remove(dir) // fails, rightly, if it holds something
		}
	}
}
