//go:build linux

package worker

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestAWorkerThatStopsIsKeptAndOneThatDoesNotIsKilled(t *testing.T) {
	p := newTestPool(t, Config{})
	kept := false
	for range 20 { // on a loaded machine, even a willing worker can be late
		ctx, cancel := context.WithCancel(t.Context())
		pid, outcome := p.begin(ctx, "wait")
		if cancel(); !errors.Is(<-outcome, context.Canceled) {
			t.Error("the job was not canceled")
		}
		if kept = p.pid() == pid; kept {
			break
		}
	}
	if !kept {
		t.Error("a worker that stopped was replaced")
	}

	pid, job := p.pid(), p.job("hang")
	job.Timeout = 10 * time.Millisecond
	if _, err := p.Do(t.Context(), job); !errors.Is(err, ErrTimeout) {
		t.Error(err)
	}
	// The pool has one place, so the next job waits for the old worker's death.
	if p.pid() == pid || alive(pid) {
		t.Error("the worker lives on")
	}
}

func TestAFailedCheckStopsAJob(t *testing.T) {
	p, tooMuch := newTestPool(t, Config{}), errors.New("too much")
	job := p.job("wait")
	job.Check = func(string) error { return tooMuch }
	if _, err := p.Do(t.Context(), job); !errors.Is(err, tooMuch) {
		t.Error(err)
	}
}

func TestACrashCostsOneJob(t *testing.T) {
	p := newTestPool(t, Config{Most: 2})
	pid, outcome := p.begin(t.Context(), "hang")
	if got := p.ask("crash"); got != ErrCrashed.Error() || !alive(pid) {
		t.Errorf("the job gave %q; the other worker lives: %t", got, alive(pid))
	}
	if err := syscall.Kill(pid, syscall.SIGKILL); err != nil || !errors.Is(<-outcome, ErrCrashed) {
		t.Error("a killed worker's job did not fail:", err)
	}
	// An idle worker's death costs nothing, even just before a job.
	for range 5 {
		if err := syscall.Kill(p.pid(), syscall.SIGKILL); err != nil {
			t.Fatal(err)
		}
	}
}

func TestAWorkerOutlastsASignalToStopTheServer(t *testing.T) {
	p := newTestPool(t, Config{})
	pid := p.pid()
	if err := errors.Join(syscall.Kill(pid, syscall.SIGTERM), syscall.Kill(pid, syscall.SIGINT)); err != nil {
		t.Fatal(err)
	}
	if p.ask("work 50ms") != "worked" || p.pid() != pid {
		t.Error("the worker was replaced")
	}
}

func TestThePoolGrowsAndShrinks(t *testing.T) {
	scratches := t.TempDir()
	p := newTestPool(t, Config{Most: 3, KeepOne: true, Scratch: func() (string, func()) {
		dir, _ := os.MkdirTemp(scratches, "")
		return dir, func() { os.Remove(dir) }
	}})
	p.idleTime = 50 * time.Millisecond
	ctx, cancel := context.WithCancel(t.Context())
	var pids []int
	for range 3 {
		pid, _ := p.begin(ctx, "wait")
		pids = append(pids, pid)
	}
	fourth, giveUp := context.WithTimeout(ctx, 200*time.Millisecond)
	defer giveUp()
	if _, err := p.Do(fourth, p.job("pid")); !errors.Is(err, context.DeadlineExceeded) {
		t.Error("a fourth worker started:", err)
	}
	cancel()
	last := p.pid()
	workers := func() int {
		left, _ := os.ReadDir(scratches)
		return len(left)
	}
	eventually(t, "one worker is left", func() bool { return workers() == 1 })
	if time.Sleep(4 * p.idleTime); workers() != 1 {
		t.Error("the last worker was not kept")
	}
	p.Close()
	eventually(t, "none is left", func() bool { return workers() == 0 && !slices.ContainsFunc(append(pids, last), alive) })
	if got := p.ask("pid"); got != ErrClosed.Error() {
		t.Error(got)
	}
}

func TestNoWorkerOutlivesItsHost(t *testing.T) {
	const asHost = "POSTERN_TEST_HOST"
	if os.Getenv(asHost) != "" {
		p := newTestPool(t, Config{Most: 3})
		busy, _ := p.begin(t.Context(), "hang")
		frozen, _ := p.begin(t.Context(), "hang")
		fmt.Println(busy, frozen, p.pid())
		time.Sleep(time.Hour)
	}
	host := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	host.Env = append(os.Environ(), asHost+"=1")
	out, _ := host.StdoutPipe()
	if err := host.Start(); err != nil {
		t.Fatal(err)
	}
	pids := make([]int, 3)
	if _, err := fmt.Fscan(bufio.NewReader(out), &pids[0], &pids[1], &pids[2]); err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(syscall.Kill(pids[1], syscall.SIGSTOP), host.Process.Kill()); err != nil || host.Wait() == nil {
		t.Fatal(err)
	}
	eventually(t, "every worker has died", func() bool { return !slices.ContainsFunc(pids, alive) })
}

// This is all that ends a worker on systems other than Linux.
func TestAWorkerEndsWhenItsPipesClose(t *testing.T) {
	p := newTestPool(t, Config{})
	p.pid()
	wire := p.idle[0].wire
	pid, _ := p.begin(t.Context(), "hang")
	wire.lifeline.Close()
	eventually(t, "the worker has died", func() bool { return !alive(pid) })
}

func TestAWorkerGetsTheEnvironmentOnlyIfItCannotStartWithout(t *testing.T) {
	t.Setenv("TEST_SETTING", "a password")
	p := newTestPool(t, Config{})
	if got := p.ask("environment"); strings.Contains(got, "a password") || !strings.Contains(got, "PATH=") {
		t.Error(got)
	}
	if p.spec.Kind = "fussy"; !strings.Contains(p.ask("environment"), "a password") {
		t.Error("the worker did not start")
	}
}

func TestAHostFallsBackLoudlyUnlessWorkersAreRequired(t *testing.T) {
	for _, executable := range []string{"/bin/true", filepath.Join(t.TempDir(), "missing")} {
		var warnings []string
		launcher := &Launcher{Executable: executable, Warn: func(line string) { warnings = append(warnings, line) }}
		for range 2 {
			if pid := newTestPool(t, Config{Launcher: launcher}).pid(); pid != os.Getpid() {
				t.Errorf("the job ran in %d", pid)
			}
		}
		if len(warnings) != 1 || !strings.Contains(warnings[0], executable) {
			t.Error(warnings)
		}
		required := newTestPool(t, Config{Launcher: &Launcher{Executable: executable, Required: true}})
		if got := required.ask("pid"); !strings.Contains(got, "cannot start") {
			t.Error(got)
		}
	}
}

func TestOnceAWorkerHasStartedThereIsNoFallingBack(t *testing.T) {
	launcher := &Launcher{Executable: os.Args[0]}
	if newTestPool(t, Config{Launcher: launcher}).pid() == os.Getpid() {
		t.Fatal("no worker started")
	}
	launcher.Executable = "/bin/true"
	if got := newTestPool(t, Config{Launcher: launcher}).ask("pid"); !strings.Contains(got, "cannot start") {
		t.Error(got)
	}
}

func FuzzUnpack(f *testing.F) {
	f.Add(Pack("", "one", "eight by", "\xff\x00"), "a", "")
	f.Add([]byte("\xff\xff\xff\xff\xff\xff\xff\xff"), "", "b")
	f.Fuzz(func(t *testing.T, payload []byte, a, b string) {
		if parts := Unpack(payload); parts != nil && len(Pack(parts...)) != len(payload) {
			t.Errorf("%q gave %q", payload, parts)
		}
		if got := Unpack(Pack(a, b)); !slices.Equal(got, []string{a, b}) {
			t.Errorf("%q", got)
		}
	})
}
