//go:build linux

package worker

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func init() {
	// This stands for an init function of the host's that stops without its settings.
	if os.Getenv(kindVariable) == "fussy" && os.Getenv("TEST_SETTING") == "" {
		os.Exit(1)
	}
	for _, kind := range []string{"test", "fussy"} {
		Register(kind, func(string, string) (Service, error) { return testService{os.Environ()}, nil })
	}
}

// A testService does what a request's first word says, and gives the error that it met.
type testService struct{ startedWith []string }

func (testService) Close() {}

func (s testService) Do(ctx context.Context, request []byte, host *Host) ([]byte, bool) {
	var result any
	switch verb, argument, _ := strings.Cut(string(request), " "); verb {
	case "pid":
		result = os.Getpid()
	case "environment":
		result = s.startedWith
	case "wait":
		host.Send([]byte(strconv.Itoa(os.Getpid())))
		<-ctx.Done()
	case "hang":
		host.Send([]byte(strconv.Itoa(os.Getpid())))
		time.Sleep(time.Hour)
	case "work", "send-and-work": // for so long, on the processor
		if verb != "work" {
			host.Send(nil)
		}
		length, _ := time.ParseDuration(argument)
		for start := ownTime(); ownTime()-start < length && ctx.Err() == nil; {
			result = "worked"
		}
	case "crash":
		panic("a cell")
	case "map":
		size, _ := strconv.Atoi(argument)
		_, result = syscall.Mmap(-1, 0, size<<20, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON)
		time.Sleep(2 * checkEvery)
	case "allocate":
		result = len(strings.Repeat("x", 1<<30))
	case "read":
		_, result = os.ReadFile(argument)
	case "write":
		result = os.WriteFile(argument, []byte("x"), 0o600)
	case "write-much":
		result = os.WriteFile(argument, make([]byte, 2<<20), 0o600)
	case "dial":
		_, result = net.Dial("tcp", argument)
	case "run":
		result = (&exec.Cmd{Path: argument, Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr}).Run()
	case "signal":
		pid, _ := strconv.Atoi(argument)
		result = syscall.Kill(pid, 0)
	case "unlimit":
		result = unix.Setrlimit(unix.RLIMIT_DATA, &unix.Rlimit{Cur: unix.RLIM_INFINITY, Max: unix.RLIM_INFINITY})
	}
	return fmt.Append(nil, result), false
}

func ownTime() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &now)
	return time.Duration(now.Nano())
}

const noHurry = 10 * time.Minute

type testPool struct {
	*testing.T
	*Pool
	spec Spec
}

func newTestPool(t *testing.T, config Config) *testPool {
	if config.Launcher == nil {
		config.Launcher = &Launcher{Required: true}
	}
	config.Most = max(config.Most, 1)
	p := &testPool{T: t, Pool: NewPool(config), spec: Spec{Kind: "test", MemoryBytes: 512 << 20, FileBytes: 1 << 20}}
	t.Cleanup(p.Close)
	return p
}

func (p *testPool) job(request string) Job {
	return Job{Spec: p.spec, Request: []byte(request), Timeout: noHurry, Receive: func(context.Context, []byte) error { return nil }}
}

// ask gives a job's result, or its error.
func (p *testPool) ask(request string) string {
	result, err := p.Do(p.Context(), p.job(request))
	if err != nil {
		return err.Error()
	}
	return string(result)
}

func (p *testPool) pid() int {
	p.Helper()
	pid, err := strconv.Atoi(p.ask("pid"))
	if err != nil {
		p.Fatal(err)
	}
	return pid
}

// begin starts a job that sends its worker's id, and does not end by itself.
func (p *testPool) begin(ctx context.Context, request string) (pid int, outcome <-chan error) {
	job, pids, ended := p.job(request), make(chan int, 1), make(chan error, 1)
	job.Receive = func(_ context.Context, message []byte) error {
		pid, err := strconv.Atoi(string(message))
		pids <- pid
		return err
	}
	go func() {
		_, err := p.Do(ctx, job)
		close(pids)
		ended <- err
	}()
	if pid = <-pids; pid == 0 {
		p.Fatal(<-ended)
	}
	return pid, ended
}

func alive(pid int) bool {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return err == nil && !strings.Contains(string(stat), ") Z ")
}

// eventually waits far longer than it should need to.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("it never came true that " + what)
		}
	}
}
