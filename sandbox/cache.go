package sandbox

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// staleAfter is how long another version's files are kept after their last use.
const staleAfter = 14 * 24 * time.Hour

// cacheFolder returns the folder for a module's native code. It refuses one that others
// can reach, since whoever can write there can run anything in this process.
func cacheFolder(base string, module []byte) (string, error) {
	if base == "" {
		user, err := os.UserCacheDir()
		if err != nil {
			return "", err
		}
		base = filepath.Join(user, "postern")
	}
	root := filepath.Join(base, "sandbox")
	if err := os.MkdirAll(root, 0o700); err != nil {
		return "", err
	}
	if info, err := os.Lstat(root); err != nil || !info.IsDir() || !private(info) {
		return "", fmt.Errorf("%s is not a folder that only you can reach; remove it", root)
	}
	dir := filepath.Join(root, fmt.Sprintf("%.12x", sha256.Sum256(module)))
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	// A folder that cannot be changed can still be read.
	if os.Chtimes(dir, time.Time{}, time.Now()) == nil {
		removeStale(root)
	}
	return dir, nil
}

func removeStale(root string) {
	versions, _ := os.ReadDir(root)
	for _, version := range versions {
		if info, err := version.Info(); err == nil && time.Since(info.ModTime()) > staleAfter {
			_ = os.RemoveAll(filepath.Join(root, version.Name())) // only space is at stake
		}
	}
}
