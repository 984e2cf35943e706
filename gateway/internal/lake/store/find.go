package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/stamp"
)

// This file is for tables whose own log says which files they have.

// Within reports whether a name is a clean path below a folder. Only such names are looked up,
// so no log can reach another table's files, or leave the lake.
func Within(folder, name string) bool {
	rest, below := strings.CutPrefix(name, folder+"/")
	return below && fs.ValidPath(rest) && rest != "." && !strings.ContainsAny(rest, "\\\x00")
}

func outside(folder string) error {
	return fault.New(folder, "names a file outside its own folder: copy the whole table into one folder", "")
}

// Address implements [Store].
func (s *S3) Address() string { return strings.TrimSuffix("s3://"+s.bucket+"/"+s.prefix, "/") }

// NameOf implements [Store]. Hadoop has schemes of its own for S3.
func (s *S3) NameOf(address string) (string, bool) {
	scheme, rest, _ := strings.Cut(address, "://")
	name, inLake := strings.CutPrefix(rest, s.bucket+"/"+s.prefix)
	return name, inLake && fs.ValidPath(name) && slices.Contains([]string{"s3", "s3a", "s3n"}, scheme)
}

// Address implements [Store].
func (l *Local) Address() string { return filepath.ToSlash(l.given) }

// NameOf implements [Store].
func (l *Local) NameOf(address string) (string, bool) {
	whole := "/" + strings.TrimLeft(strings.TrimPrefix(address, "file:"), "/")
	for _, root := range []string{l.given, l.root} {
		if name, inLake := strings.CutPrefix(whole, "/"+strings.TrimLeft(filepath.ToSlash(root), "/")+"/"); inLake {
			return name, fs.ValidPath(name)
		}
	}
	return "", false
}

// List implements [Store].
func (s *S3) List(ctx context.Context, folder, dir string) (*Listing, error) {
	objects, err := s.list(ctx, folder+"/"+dir+"/", false)
	listing := &Listing{Pages: 1 + len(objects)/pageSize}
	listing.Files = slices.DeleteFunc(objects, func(f File) bool { return strings.HasSuffix(f.Name, "/") })
	listing.sort()
	return listing, err
}

// Find implements [Store]. It sends no request: an object that is not there fails when it is read.
func (s *S3) Find(_ context.Context, folder string, files []File) (*Listing, error) {
	for _, f := range files {
		if !Within(folder, f.Name) {
			return nil, outside(folder)
		}
	}
	return &Listing{Files: files}, nil
}

// List implements [Store].
func (l *Local) List(ctx context.Context, folder, dir string) (*Listing, error) {
	f := l.newFinder(ctx)
	dir = folder + "/" + dir
	if st, err := stamp.OfLink(l.path(dir)); errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) || st.Regular {
		return f.listing, nil
	}
	if err := f.enter(dir); err != nil {
		return nil, err
	}
	f.listing.newest.Settle()
	children, err := os.ReadDir(l.path(dir))
	if err != nil {
		return nil, f.explain(dir, err)
	}
	for _, child := range children {
		// Writers make a file under another name first, and it may be gone by now.
		if child.IsDir() || strings.HasPrefix(child.Name(), ".") {
			continue
		}
		if err := f.file(dir + "/" + child.Name()); err != nil && !errors.Is(err, ErrChanged) {
			return nil, err
		}
	}
	return f.listing, nil
}

// Find implements [Store].
func (l *Local) Find(ctx context.Context, folder string, files []File) (*Listing, error) {
	f := l.newFinder(ctx)
	for _, file := range files {
		if !Within(folder, file.Name) {
			return nil, outside(folder)
		}
		err := f.enter(path.Dir(file.Name))
		if err == nil {
			err = f.file(file.Name)
		}
		if errors.Is(err, ErrChanged) {
			return nil, Missing{file.Name}
		} else if err != nil {
			return nil, err
		}
	}
	return f.listing, nil
}

// Missing is the [ErrChanged] for a file that a log names, and that is not there.
type Missing struct{ Name string }

func (Missing) Error() string { return ErrChanged.Error() }
func (Missing) Unwrap() error { return ErrChanged }

// A finder looks up files by name. Only the entry at the top of the lake may be a link.
type finder struct {
	walk
	entered map[string]bool
}

func (l *Local) newFinder(ctx context.Context) *finder {
	return &finder{walk: walk{Local: l, ctx: ctx, listing: &Listing{}}, entered: map[string]bool{}}
}

// enter checks and watches each folder on the way to dir.
func (f *finder) enter(dir string) error {
	if f.entered[dir] {
		return nil
	}
	f.entered[dir] = true
	if !strings.Contains(dir, "/") {
		_, _, err := f.reach(dir, f.root, true)
		return err
	}
	if err := f.enter(path.Dir(dir)); err != nil {
		return err
	}
	_, err := f.plain(dir)
	return err
}

func (f *finder) file(name string) error {
	st, err := f.plain(name)
	if err != nil {
		return err
	}
	return f.add(name, st)
}

// plain watches a file or a folder that is no link.
func (f *finder) plain(name string) (stamp.Stamp, error) {
	st, err := stamp.OfLink(f.path(name))
	if err != nil {
		return st, f.explain(name, err)
	}
	if st.Link {
		return st, fault.New(name, "is a link, which a table with a log may not hold: copy or hard-link its target", "")
	}
	f.listing.watch(f.path(name), st)
	return st, nil
}

// add lists a file that has been reached.
func (w *walk) add(name string, st stamp.Stamp) error {
	if !st.Regular {
		return fault.New(name, "is not an ordinary file: remove it from the lake", "")
	}
	version := fmt.Sprintf("%x-%x-%x", st.Inode, st.Modified, st.Changed)
	w.listing.Files = append(w.listing.Files, File{Name: name, Size: st.Size, Stamp: version, Path: w.path(name)})
	return nil
}
