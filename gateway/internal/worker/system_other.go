//go:build !linux

package worker

import (
	"os"
	"time"
)

// Outside Linux a worker is a process that can be killed, and no more than that.

func confine(setupRequest) []string {
	return []string{
		"memory: NOT LIMITED beyond DuckDB's own count, on this system",
		"files: NOT CONFINED beyond DuckDB's own settings, on this system",
		"network: NOT CONFINED beyond DuckDB's own settings, on this system",
	}
}

func ownExecutable() (string, error)   { return os.Executable() }
func nameProcess()                     {}
func widenPipe(*os.File)               {}
func beNice(int)                       {}
func lowerPriority()                   {}
func mappedMemory(int) int64           { return 0 }
func processorTime(int) time.Duration  { return 0 }
func isRunnable(int) bool              { return false }
func freeze(*os.Process) (thaw func()) { return func() {} }
