package engine

import (
	"fmt"
	"os"
	"runtime/metrics"
	"time"
)

// watchMemory stops a job once the process has grown by twice the memory limit
// since the job began. DuckDB's own limit leaves out the strings and lists that
// expressions build. A short job ends before the first look, and pays nothing.
func (e *Engine) watchMemory(j *job) (stop func()) {
	const every = 20 * time.Millisecond
	timer := time.AfterFunc(every, func() {
		ticker := time.NewTicker(every)
		defer ticker.Stop()
		base, others, excused := nativeBytes(), int64(-1), int64(0)
		for {
			now := nativeBytes()
			// Growth while the other engine works may be its doing, so start afresh.
			if other := e.config.Yields; other != nil && (len(other.slots.taken) > 0 || other.started.Load() != others) {
				base, others = now, other.started.Load()
			}
			if e.config.OtherMemory != nil { // its peak, as it is given back a moment after it is counted out
				excused = max(excused, e.config.OtherMemory())
			}
			if base = min(base, now); now-base > 2*e.config.MemoryBytes+excused {
				j.stop(ErrMemory)
			}
			select {
			case <-ticker.C:
			case <-j.done:
				return
			}
		}
	})
	return func() { timer.Stop() }
}

// nativeBytes is the resident memory that Go's runtime does not account for,
// or 0 on a system with no /proc.
func nativeBytes() int64 {
	statm, err := os.ReadFile("/proc/self/statm")
	if err != nil {
		return 0
	}
	var size, resident, shared int64
	if _, err := fmt.Sscan(string(statm), &size, &resident, &shared); err != nil {
		return 0
	}
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return (resident-shared)*int64(os.Getpagesize()) - int64(samples[0].Value.Uint64()-samples[1].Value.Uint64())
}
