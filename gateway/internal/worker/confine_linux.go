package worker

import (
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	seccomp "github.com/elastic/go-seccomp-bpf"
	"github.com/elastic/go-seccomp-bpf/arch"
	"github.com/landlock-lsm/go-landlock/landlock"
	landlocksys "github.com/landlock-lsm/go-landlock/landlock/syscall"
	"golang.org/x/sys/unix"
)

// confine takes from this process all that the kernel lets it, and says what is in force.
// Each step leaves no way to undo the ones before it.
func confine(request setupRequest) []string {
	os.Clearenv()
	// If the machine runs out of memory, the kernel should kill a worker and not its host.
	_ = os.WriteFile("/proc/self/oom_score_adj", []byte("1000"), 0)
	return []string{
		describe("memory", limitResources(request.Spec), fmt.Sprintf("at most %d MiB for each worker", request.MemoryBytes>>20)),
		describe("files", limitFiles(request.Spec), "only the lake and the worker's own caches, by Landlock"),
		describe("network", limitSystemCalls(), "none, and no new processes, by seccomp"),
	}
}

func describe(subject string, err error, inForce string) string {
	if err != nil {
		return fmt.Sprintf("%s: NOT CONFINED, since the kernel does not allow it (%v)", subject, err)
	}
	return subject + ": " + inForce
}

// limitResources uses RLIMIT_DATA, since an idle worker has gigabytes of address space that it never uses.
func limitResources(spec Spec) error {
	limit := func(resource int, most int64) error {
		var now unix.Rlimit
		if err := unix.Getrlimit(resource, &now); err != nil {
			return err
		}
		lower := min(now.Cur, uint64(most))
		return unix.Setrlimit(resource, &unix.Rlimit{Cur: lower, Max: lower})
	}
	debug.SetMemoryLimit(spec.MemoryBytes / 2) // so that garbage is collected before the hard limit is met
	return errors.Join(
		limit(unix.RLIMIT_DATA, mappedMemory(os.Getpid())+spec.MemoryBytes),
		limit(unix.RLIMIT_FSIZE, spec.FileBytes),
		limit(unix.RLIMIT_CORE, 0), // a core file would hold cells
	)
}

func limitFiles(spec Spec) error {
	if _, err := landlocksys.LandlockGetABIVersion(); err != nil {
		return err
	}
	return landlock.V5.BestEffort().RestrictPaths(
		landlock.RODirs(spec.Read...).IgnoreIfMissing(),
		landlock.RWDirs(spec.Write...).IgnoreIfMissing(),
		landlock.ROFiles("/dev/urandom").IgnoreIfMissing(),
		// DuckDB reads the size of a huge page when it first needs one. Without them, TPC-H takes 8% longer.
		landlock.RODirs("/sys/kernel/mm/transparent_hugepage").IgnoreIfMissing(),
	)
}

// systemCalls is all that a confined worker may ask of the kernel, whatever the arguments.
const systemCalls = `
	read write readv writev pread64 pwrite64 preadv pwritev lseek close fcntl flock
	open openat stat lstat fstat newfstatat fstatat statx statfs fstatfs access faccessat faccessat2
	readlink readlinkat getcwd getdents64 mkdir mkdirat rmdir unlink unlinkat rename renameat renameat2
	fsync fdatasync ftruncate fallocate fadvise64
	mmap munmap mremap mprotect madvise mincore brk membarrier
	futex set_robust_list rseq sched_yield sched_getaffinity getcpu
	epoll_create1 epoll_ctl epoll_wait epoll_pwait epoll_pwait2 eventfd2 pipe2 poll ppoll
	rt_sigaction rt_sigprocmask rt_sigreturn sigaltstack restart_syscall
	nanosleep clock_nanosleep clock_gettime clock_getres gettimeofday time
	getpid gettid getrandom getrlimit getrusage sysinfo uname exit exit_group`

func limitSystemCalls() error {
	machine, err := arch.GetInfo("")
	if err != nil {
		return err
	}
	names := slices.DeleteFunc(strings.Fields(systemCalls), func(name string) bool {
		_, exists := machine.SyscallNames[name]
		return !exists
	})
	only := func(name string, argument uint32, operation seccomp.Operation, value int) seccomp.NameWithConditions {
		condition := seccomp.Condition{Argument: argument, Operation: operation, Value: uint64(value)}
		return seccomp.NameWithConditions{Name: name, Conditions: seccomp.ArgumentConditions{condition}}
	}
	return seccomp.LoadFilter(seccomp.Filter{
		NoNewPrivs: true,
		Flag:       seccomp.FilterFlagTSync,
		Policy: seccomp.Policy{
			DefaultAction: seccomp.ActionErrno,
			Syscalls: []seccomp.SyscallGroup{
				// A filter cannot read the arguments of clone3. Told that there is none, the C library uses clone.
				{Action: seccomp.ActionErrno | seccomp.Action(unix.ENOSYS), Names: []string{"clone3"}},
				{Action: seccomp.ActionAllow, Names: names, NamesWithCondtions: []seccomp.NameWithConditions{
					only("clone", 0, seccomp.BitsSet, unix.CLONE_THREAD), // a thread, and not a process
					only("tgkill", 0, seccomp.Equal, os.Getpid()),        // a signal to itself
					only("prlimit64", 2, seccomp.Equal, 0),               // to read a limit
				}},
			},
		},
	})
}
