//go:build !unix

package store

import "os"

func stat(path string) (state, error)  { return stateBy(os.Stat, path) }
func lstat(path string) (state, error) { return stateBy(os.Lstat, path) }

func stateBy(look func(string) (os.FileInfo, error), path string) (state, error) {
	info, err := look(path)
	if err != nil {
		return state{}, err
	}
	modified := info.ModTime().UnixNano()
	return state{
		folder: info.IsDir(), regular: info.Mode().IsRegular(), link: info.Mode()&os.ModeSymlink != 0,
		size: info.Size(), modified: modified, changed: modified,
	}, nil
}
