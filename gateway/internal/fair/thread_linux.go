package fair

import (
	"time"

	"golang.org/x/sys/unix"
)

// threadTime returns how long this thread has run.
func threadTime() time.Duration {
	var clock unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &clock) // every kernel has this clock
	return time.Duration(clock.Nano())
}
