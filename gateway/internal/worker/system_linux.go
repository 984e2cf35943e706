package worker

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// ownExecutable still gives this very program after its file has been replaced.
func ownExecutable() (string, error) { return "/proc/self/exe", nil }

// processAttributes keeps a terminal's Ctrl-C from a worker that is still starting.
// It makes no new session: Linux would give that a fair share of the processor, whatever its priority.
func processAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

// nameProcess replaces "exe" in the output of top.
func nameProcess() { _ = os.WriteFile("/proc/self/comm", []byte("postern-worker"), 0) }

// widenPipe lets a worker run a few batches ahead of its reader. It changes only the speed.
func widenPipe(pipe *os.File) {
	if raw, err := pipe.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _, _ = unix.FcntlInt(fd, unix.F_SETPIPE_SZ, 1<<20) })
	}
}

func threadsOf(pid int) []string {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*", pid)) // the pattern is well formed
	return threads
}

// lowerPriority moves every thread to idle priority. A thread hands its priority on to those
// that it starts, so the work is done once a round finds no new one.
func lowerPriority() {
	done := map[string]bool{}
	for found := true; found; {
		found = false
		for _, thread := range threadsOf(os.Getpid()) {
			if id, err := strconv.Atoi(filepath.Base(thread)); err == nil && !done[thread] {
				done[thread], found = true, true
				// The first is for a kernel that refuses the second.
				_ = unix.Setpriority(unix.PRIO_PROCESS, id, 19)
				_ = unix.SchedSetAttr(id, &unix.SchedAttr{Policy: unix.SCHED_IDLE, Nice: 19}, 0)
			}
		}
	}
}

// beNice lowers the priority of a worker's threads by ten steps from the host's.
func beNice(pid int) {
	own, _ := unix.Getpriority(unix.PRIO_PROCESS, 0) // the system call gives 20 less the nice value
	for _, thread := range threadsOf(pid) {
		if id, err := strconv.Atoi(filepath.Base(thread)); err == nil {
			_ = unix.Setpriority(unix.PRIO_PROCESS, id, 20-own+10) // the thread may have ended
		}
	}
}

// mappedMemory returns the memory that counts against a process's limit, or 0 if it cannot tell.
func mappedMemory(pid int) int64 {
	statm, _ := os.ReadFile(fmt.Sprintf("/proc/%d/statm", pid))
	const data = 5
	fields := strings.Fields(string(statm))
	if len(fields) <= data {
		return 0
	}
	pages, _ := strconv.ParseInt(fields[data], 10, 64)
	return pages * int64(os.Getpagesize())
}

// processorTime returns how long a process has run, or 0 once it has gone.
func processorTime(pid int) time.Duration {
	var clock unix.Timespec
	_ = unix.ClockGettime(int32(^pid<<3|2), &clock) // the id that clock_getcpuclockid gives
	return time.Duration(clock.Nano())
}

// isRunnable reports whether any thread of a process wants a processor now.
func isRunnable(pid int) bool {
	return slices.ContainsFunc(threadsOf(pid), func(thread string) bool {
		stat, _ := os.ReadFile(filepath.Join(thread, "stat"))
		return bytes.Contains(stat, []byte(") R "))
	})
}

// freeze stops a process until thaw is called. If it has died, neither does anything.
func freeze(process *os.Process) (thaw func()) {
	_ = process.Signal(syscall.SIGSTOP)
	return func() { _ = process.Signal(syscall.SIGCONT) }
}
