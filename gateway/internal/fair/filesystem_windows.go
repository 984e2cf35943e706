package fair

import (
	"path/filepath"

	"golang.org/x/sys/windows"
)

// fileSystemOf tells the file system of path from others, and says what this user may still write to it.
func fileSystemOf(path string) (id string, free int64, _ error) {
	folder, err := windows.UTF16PtrFromString(filepath.Dir(path))
	if err != nil {
		return "", 0, err
	}
	var available uint64
	err = windows.GetDiskFreeSpaceEx(folder, &available, nil, nil)
	return filepath.VolumeName(path), int64(available), err
}
