//go:build !linux

package store

// isOpenForWriting has no way to find out on this system.
func isOpenForWriting(string) bool { return false }
