package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/stamp"
)

// Local is a lake in a folder.
type Local struct {
	given string // as configured, made absolute
	root  string // with links resolved
}

// OpenLocal opens the lake in dir.
func OpenLocal(dir string) (*Local, error) {
	given, err := filepath.Abs(dir)
	if err != nil {
		return nil, Unreadable(".", err)
	}
	root, err := filepath.EvalSymlinks(given)
	if err != nil {
		return nil, Unreadable(".", err)
	}
	if st, err := stamp.Of(root); err != nil {
		return nil, Unreadable(".", err)
	} else if !st.Folder {
		return nil, fault.New(".", "is a file: name the folder that holds it", given)
	}
	return &Local{given: given, root: root}, nil
}

// Root returns the lake's folder, with links resolved.
func (l *Local) Root() string { return l.root }

// Holds reports whether a resolved path is in the lake, and if so whether it
// could be listed as part of a table.
func (l *Local) Holds(resolved string) (inside, listed bool) {
	rel, err := filepath.Rel(l.root, resolved)
	if err != nil || !filepath.IsLocal(rel) {
		return false, false
	}
	for ; rel != "."; rel = filepath.Dir(rel) {
		if hidden(filepath.Base(rel), true) {
			return true, false
		}
	}
	return true, true
}

func (l *Local) path(name string) string { return filepath.Join(l.root, filepath.FromSlash(name)) }

// Top implements [Store].
func (l *Local) Top(context.Context) ([]Entry, error) {
	// The engine's allowed folders are fixed when it starts.
	if now, err := filepath.EvalSymlinks(l.given); err == nil && now != l.root {
		return nil, fault.New(".", "is a link that now leads elsewhere: restart Postern", l.given)
	}
	children, err := os.ReadDir(l.root)
	if err != nil {
		return nil, Unreadable(".", err)
	}
	logs, _ := os.ReadDir(l.path(IcebergLog)) // most lakes have no such folder
	for _, child := range logs {
		if err := refuseLog(IcebergLog, child.Name()); err != nil {
			return nil, err
		}
	}
	var entries []Entry
	for _, child := range children {
		e := Entry{Name: child.Name(), Folder: child.IsDir()}
		if err := refuseLog(".", e.Name); err != nil {
			return nil, err
		}
		if child.Type()&fs.ModeSymlink != 0 {
			st, _ := stamp.Of(l.path(e.Name)) // Walk reports a dead link
			e.Folder = st.Folder
		}
		if !hidden(e.Name, e.Folder) {
			entries = append(entries, e)
		}
	}
	return entries, nil
}

// Walk implements [Store].
func (l *Local) Walk(ctx context.Context, e Entry) (*Listing, error) {
	w := &walk{Local: l, ctx: ctx, listing: &Listing{}}
	if err := w.visit(e.Name, l.root, true); err != nil {
		return nil, err
	}
	w.listing.sort()
	return w.listing, nil
}

type walk struct {
	*Local
	ctx     context.Context
	listing *Listing
	top     string          // the table's own file or folder, resolved
	folders map[string]bool // resolved
}

// visit lists name, whose folder resolves to parent.
func (w *walk) visit(name, parent string, mayBeLink bool) error {
	resolved, st, err := w.reach(name, parent, mayBeLink)
	switch {
	case err != nil:
		return err
	case st.Folder:
		return w.folder(name, resolved, st)
	}
	return w.add(name, st)
}

// reach resolves a name, checks where any link leads, and watches what is there.
func (w *walk) reach(name, parent string, mayBeLink bool) (resolved string, st stamp.Stamp, _ error) {
	full := w.path(name)
	resolved = filepath.Join(parent, path.Base(name))
	if mayBeLink {
		var err error
		if resolved, err = filepath.EvalSymlinks(full); err != nil {
			return "", st, w.explain(name, err)
		}
		// The locked-down engine resolves links too, and would refuse to read it.
		inside, listed := w.Holds(resolved)
		if !inside {
			return "", st, fault.New(name, "is a link that leads out of the lake: copy, hard-link or mount its target into the lake", "")
		}
		// Whoever can write to one table's folder must not get another's rows under its grants.
		if w.top = cmp.Or(w.top, resolved); listed && !strings.HasPrefix(resolved+string(filepath.Separator), w.top+string(filepath.Separator)) {
			return "", st, fault.New(name, "is a link that leads out of its table's folder, to other data of the lake: copy or hard-link its target", "")
		}
	}
	st, err := stamp.Of(full)
	if err != nil {
		return "", st, w.explain(name, err)
	}
	w.listing.watch(full, st)
	if mayBeLink {
		if own, err := stamp.OfLink(full); err == nil && own.Link {
			w.listing.watch(full, own)
		}
	}
	return resolved, st, nil
}

func (w *walk) folder(name, resolved string, st stamp.Stamp) error {
	if err := context.Cause(w.ctx); err != nil {
		return err
	}
	if w.folders[resolved] || resolved == w.root {
		return fault.New(name, "leads, through a link, to a folder that is read already: remove the link", "")
	}
	if w.folders == nil {
		w.folders = map[string]bool{}
	}
	w.folders[resolved] = true
	st.Settle()
	children, err := os.ReadDir(w.path(name))
	if err != nil {
		return w.explain(name, err)
	}
	for _, child := range children {
		if err := refuseLog(name, child.Name()); err != nil {
			return err
		}
	}
	isBatch := func(child fs.DirEntry) bool { return !hidden(child.Name(), false) }
	if path.Base(name) == SparkLog && !slices.ContainsFunc(children, isBatch) {
		return NothingCommitted(path.Dir(name))
	}
	for _, child := range children {
		if hidden(child.Name(), child.IsDir()) && !IsCommitList(name+"/"+child.Name()) {
			continue
		}
		if err := w.visit(name+"/"+child.Name(), resolved, child.Type()&fs.ModeSymlink != 0); err != nil {
			return err
		}
	}
	return nil
}

// explain tells a name that has just been removed from one that cannot be read.
func (w *walk) explain(name string, err error) error {
	if _, gone := os.Lstat(w.path(name)); errors.Is(gone, fs.ErrNotExist) {
		return ErrChanged
	}
	return Unreadable(name, err)
}

// Read implements [Store]. [Listing.Disturbed] tells whether the file
// stood still meanwhile.
func (l *Local) Read(_ context.Context, f File, use func(io.Reader) error) error {
	file, err := os.Open(f.Path)
	if err != nil {
		return Unreadable(f.Name, err)
	}
	defer file.Close()
	return use(file)
}

// Unreadable explains an error from the file system.
func Unreadable(name string, err error) error {
	cause := "cannot be read: check the disk, and any links in its path"
	switch {
	case errors.Is(err, fs.ErrNotExist) && name == ".":
		cause = "does not exist: correct its path"
	case errors.Is(err, fs.ErrNotExist):
		cause = "is gone, or is a link to nothing: restore or remove it"
	case errors.Is(err, fs.ErrPermission):
		cause = "may not be read by the user who runs Postern: change its permissions"
	}
	return fault.New(name, cause, fmt.Sprintf("%q", err.Error()))
}
