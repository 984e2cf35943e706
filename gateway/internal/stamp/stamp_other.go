//go:build !unix

package stamp

import "os"

// Of looks at what a path leads to.
func Of(path string) (Stamp, error) { return by(os.Stat, path) }

// OfLink is like [Of], but does not follow a link at the end of the path.
func OfLink(path string) (Stamp, error) { return by(os.Lstat, path) }

func by(look func(string) (os.FileInfo, error), path string) (Stamp, error) {
	info, err := look(path)
	if err != nil {
		return Stamp{}, err
	}
	modified := info.ModTime().UnixNano()
	return Stamp{
		Folder: info.IsDir(), Regular: info.Mode().IsRegular(), Link: info.Mode()&os.ModeSymlink != 0,
		Size: info.Size(), Modified: modified, Changed: modified,
	}, nil
}
