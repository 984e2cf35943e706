//go:build !linux

package fair

import "time"

// threadTime counts nothing where sealed workers have ordinary priority anyway.
func threadTime() time.Duration { return 0 }
