//go:build linux

package worker

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// needs skips a test on a kernel that lacks a kind of confinement.
func (p *testPool) needs(subject string) {
	lines, err := p.Confinement(p.Context(), p.spec)
	if err != nil {
		p.Fatal(err)
	}
	if all := strings.Join(lines, "\n"); strings.Contains(all, subject+": NOT CONFINED") {
		p.Skip(all)
	}
}

func (p *testPool) want(request, want string) {
	if p.Helper(); !strings.Contains(p.ask(request), want) {
		p.Errorf("%s: got %q, want %q", request, p.ask(request), want)
	}
}

const succeeded = "<nil>"

func TestAWorkerOpensOnlyItsOwnFolders(t *testing.T) {
	p, root := newTestPool(t, Config{}), t.TempDir()
	makeFolder := func(name string) string {
		dir := filepath.Join(root, name)
		if err := errors.Join(os.Mkdir(dir, 0o700), os.WriteFile(dir+"/file", nil, 0o600)); err != nil {
			t.Fatal(err)
		}
		return dir
	}
	lake, cache, keys := makeFolder("lake"), makeFolder("cache"), makeFolder("keys")
	if err := os.Symlink(keys+"/file", lake+"/link"); err != nil {
		t.Fatal(err)
	}
	p.spec.Read, p.spec.Write = []string{lake}, []string{cache}
	p.needs("files")
	p.want("read "+lake+"/file", succeeded)
	p.want("write "+cache+"/new", succeeded)
	p.want("write-much "+cache+"/new", "file too large")
	for _, request := range []string{
		"write " + lake + "/file", "write " + lake + "/new", "read " + keys + "/file", "write " + keys + "/new",
		"read " + lake + "/link", fmt.Sprintf("read /proc/%d/environ", os.Getpid()),
	} {
		p.want(request, "permission denied")
	}

	// A lake that is replaced whole is another folder to the kernel.
	if err := os.Rename(lake, lake+".old"); err != nil {
		t.Fatal(err)
	}
	p.want("read "+makeFolder("lake")+"/file", succeeded)
}

func TestAWorkerReachesNoNetworkAndNoProcess(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	p := newTestPool(t, Config{})
	p.needs("network")
	for _, request := range []string{"dial " + listener.Addr().String(), "run /bin/true", fmt.Sprint("signal ", os.Getpid()), "unlimit"} {
		p.want(request, "operation not permitted")
	}
}

func TestAWorkersMemoryIsLimited(t *testing.T) {
	p := newTestPool(t, Config{})
	pid := p.pid()
	p.want("map 600", "cannot allocate memory")
	p.want("map 20", succeeded)
	if p.pid() != pid {
		t.Error("a worker with room to spare was replaced")
	}
	if p.want("map 300", succeeded); p.pid() == pid {
		t.Error("a worker near its limit was kept")
	}
	p.want("allocate", ErrMemory.Error())
}

func TestEveryThreadOfASealedWorkerIsAtIdlePriority(t *testing.T) {
	p := newTestPool(t, Config{LowPriority: true})
	isIdle := func(pid int) bool {
		for _, thread := range threadsOf(pid) {
			id, _ := strconv.Atoi(filepath.Base(thread))
			if attributes, err := unix.SchedGetAttr(id, 0); err == nil && attributes.Policy != unix.SCHED_IDLE {
				return false
			}
		}
		return true
	}
	// On a machine that is busy with other tests, the worker is rightly an ordinary one.
	if pid := p.pid(); !isIdle(pid) && p.config.Launcher.busyUntil.Load() == 0 {
		t.Error("the worker has ordinary priority")
	}
	if isIdle(newTestPool(t, Config{}).pid()) {
		t.Error("an open worker has idle priority")
	}
}

// keepBusy takes every processor until the test ends.
func keepBusy(t *testing.T) {
	for range 2 * runtime.NumCPU() {
		hog := exec.Command("sh", "-c", "while :; do :; done")
		if err := hog.Start(); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _, _ = hog.Process.Kill(), hog.Wait() })
	}
}

// At idle priority, this much work would take several minutes on a busy machine.
const someWork = " 400ms"

func TestSealedWorkFinishesOnABusyMachine(t *testing.T) {
	p := newTestPool(t, Config{Most: 2, LowPriority: true})
	p.pid()
	keepBusy(t)
	job := p.job("work" + someWork)
	job.Timeout = time.Minute
	if result, err := p.Do(t.Context(), job); string(result) != "worked" || p.config.Launcher.busyUntil.Load() == 0 {
		t.Error(err)
	}
}

func TestWorkThatIsStarvedMidwayIsDoneAgainAsAWhole(t *testing.T) {
	p := newTestPool(t, Config{Most: 2, LowPriority: true})
	starts, messages := 0, 0
	err := Repeatable(t.Context(), func(ctx context.Context) error {
		starts++
		job := p.job("send-and-work" + someWork)
		job.Timeout, job.Receive = time.Minute, func(context.Context, []byte) error {
			if messages++; messages == 1 {
				keepBusy(t)
			}
			return nil
		}
		_, err := p.Do(ctx, job)
		return err
	})
	if err != nil || messages != starts || p.config.Launcher.busyUntil.Load() == 0 {
		t.Errorf("%v, after %d starts and %d messages", err, starts, messages)
	}
}

func TestAJobCannotRestForEver(t *testing.T) {
	p := newTestPool(t, Config{})
	job := p.job("hang")
	var asked atomic.Int64
	job.Timeout, job.Pace = 200*time.Millisecond, func(time.Duration) bool { return asked.Add(1) == 1 }
	if _, err := p.Do(t.Context(), job); !errors.Is(err, ErrTimeout) {
		t.Error(err)
	}
}

func TestAPacedJobRestsWithoutLosingItsTime(t *testing.T) {
	p := newTestPool(t, Config{})
	pid, job := p.pid(), p.job("work 300ms")
	job.Timeout = 3 * time.Second
	var used, restingSince atomic.Int64
	var froze atomic.Bool
	starting := processorTime(pid)
	job.Pace = func(more time.Duration) bool {
		if time.Duration(used.Add(int64(more))) < starting+100*time.Millisecond {
			return true
		}
		restingSince.CompareAndSwap(0, time.Now().UnixNano())
		if stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)); strings.Contains(string(stat), ") T ") {
			froze.Store(true)
		}
		return time.Since(time.Unix(0, restingSince.Load())) > job.Timeout
	}
	result, err := p.Do(t.Context(), job)
	if string(result) != "worked" || !froze.Load() || time.Duration(used.Load()) < 300*time.Millisecond {
		t.Errorf("%v; frozen: %t; %v counted", err, froze.Load(), time.Duration(used.Load()))
	}
}

func TestALongJobGivesWayAndItsWorkerIsReplaced(t *testing.T) {
	p := newTestPool(t, Config{})
	pid, job := p.pid(), p.job("wait")
	before, _ := unix.Getpriority(unix.PRIO_PROCESS, pid)
	lowered := errors.New("the priority was lowered")
	job.Timeout, job.GivesWay = 30*time.Second, func() bool { return true }
	job.Check = func(string) error {
		if now, _ := unix.Getpriority(unix.PRIO_PROCESS, pid); now < before || before == 1 {
			return lowered
		}
		return nil
	}
	if _, err := p.Do(t.Context(), job); !errors.Is(err, lowered) || before > 1 && p.pid() == pid {
		t.Error(err)
	}
}
