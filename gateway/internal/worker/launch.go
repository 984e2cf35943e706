package worker

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// A StartError says why no worker could be had. It may name a path.
type StartError struct{ Cause error }

func (e *StartError) Error() string { return "a worker process cannot start: " + e.Cause.Error() }

// A Launcher starts the workers of all the pools of one gateway.
// The zero Launcher runs this executable again, and falls back in silence.
type Launcher struct {
	Executable string            // in place of this one
	InProcess  bool              // every worker is a goroutine
	Required   bool              // none ever is
	Warn       func(line string) // told once if a kind of worker falls back to a goroutine

	ways      sync.Map     // from a kind to the way in which it first started
	busyUntil atomic.Int64 // see starved.go
}

// A way is how a worker is started. They are tried in this order.
type way int

const (
	// withFewVariables keeps tokens, passwords and cloud keys from the worker.
	withFewVariables way = iota
	// withAllVariables is for a program whose own init functions stop without theirs.
	withAllVariables
	asGoroutine
)

// fewVariables are what a process needs to load, and to find the sandbox's cache.
var fewVariables = []string{
	"PATH", "HOME", "TMPDIR", "XDG_CACHE_HOME", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "GOMAXPROCS",
	"SYSTEMROOT", "LOCALAPPDATA", "TEMP",
}

// A child is a running worker.
type child struct {
	wire    *wire
	process *os.Process // nil for a goroutine
	pid     int         // 0 for a goroutine
	kill    func()
	exited  chan struct{}
	stderr  lastWords
}

// launch starts a worker of a kind. Once a way has worked it is the only one that is
// tried, so that a caller cannot bring about the fall-back by using up some resource.
func (l *Launcher) launch(ctx context.Context, kind, name string) (*child, error) {
	if l.InProcess {
		return startGoroutine(kind)
	}
	switch known, _ := l.ways.Load(kind); known {
	case asGoroutine:
		return startGoroutine(kind)
	case withFewVariables, withAllVariables:
		return l.startProcess(ctx, kind, name, known.(way))
	}
	var err error
	for _, w := range []way{withFewVariables, withAllVariables} {
		var c *child
		if c, err = l.startProcess(ctx, kind, name, w); err == nil {
			l.ways.LoadOrStore(kind, w)
			return c, nil
		}
	}
	if l.Required || ctx.Err() != nil {
		return nil, err
	}
	if _, decided := l.ways.LoadOrStore(kind, asGoroutine); !decided && l.Warn != nil {
		l.Warn(fmt.Sprintf("WORKER PROCESSES CANNOT START, so %s jobs run in this process, where one request "+
			"can crash it or take all its memory; name a working executable, or require workers (%v)", kind, err))
	}
	return l.launch(ctx, kind, name)
}

// greetingTime is how long a program's init functions may take.
const greetingTime = 20 * time.Second

func (l *Launcher) startProcess(ctx context.Context, kind, name string, w way) (*child, error) {
	path, err := l.executable()
	if err != nil {
		return nil, err
	}
	c, theirs, err := newChild()
	if err != nil {
		return nil, err
	}
	// What a worker prints is never passed on: a crash dump can hold cells, and tells how a sealed run ended.
	cmd := exec.Command(path)
	cmd.Args = []string{"postern-worker (" + name + ")"}
	cmd.Env = append(environment(w), kindVariable+"="+kind, "GOTRACEBACK=none")
	cmd.Stderr, cmd.WaitDelay = &c.stderr, time.Second
	if err = attach(cmd, theirs); err == nil {
		err = c.run(cmd)
	}
	theirs.close()
	if err != nil {
		c.wire.close()
		return nil, err
	}

	ctx, cancel := context.WithTimeout(ctx, greetingTime)
	defer cancel()
	keepAlive := context.AfterFunc(ctx, c.kill)
	if greeted := c.greets(); !keepAlive() || !greeted {
		c.kill()
		<-c.exited
		return nil, fmt.Errorf("%s did not answer as a worker of this version of Postern (%v)", path, cmd.ProcessState)
	}
	return c, nil
}

func (l *Launcher) executable() (string, error) {
	if os.Getenv(kindVariable) != "" {
		return "", errors.New("this process was itself started as a worker")
	}
	if l.Executable != "" {
		return l.Executable, nil
	}
	// In a shared library, the executable is some other program.
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if setting.Key == "-buildmode" && !slices.Contains([]string{"exe", "pie"}, setting.Value) {
				return "", errors.New("this program is built as a library")
			}
		}
	}
	return ownExecutable()
}

func environment(w way) (variables []string) {
	if w == withAllVariables {
		return os.Environ()
	}
	for _, name := range fewVariables {
		if value, set := os.LookupEnv(name); set {
			variables = append(variables, name+"="+value)
		}
	}
	return variables
}

// newChild also returns the worker's ends of the pipes.
func newChild() (_ *child, theirs pipes, _ error) {
	ours, theirs, err := newPipes()
	return &child{wire: newWire(ours), exited: make(chan struct{})}, theirs, err
}

// run starts cmd from a thread that lives as long as it does.
// Linux kills the worker when that thread ends, however the host dies.
func (c *child) run(cmd *exec.Cmd) error {
	started := make(chan error)
	go func() {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(c.exited)
		err := cmd.Start()
		if started <- err; err == nil {
			_ = cmd.Wait() // its job, if it has one, reports its end
		}
	}()
	if err := <-started; err != nil {
		return err
	}
	c.process, c.pid = cmd.Process, cmd.Process.Pid
	c.kill = func() {
		_ = cmd.Process.Kill() // it may be dead already
		c.wire.close()
	}
	return nil
}

// startGoroutine starts a worker that cannot be killed. It ends when its job does.
func startGoroutine(kind string) (*child, error) {
	start, known := services.Load(kind)
	if !known {
		return nil, fmt.Errorf("there is no worker of the kind %q", kind)
	}
	c, theirs, err := newChild()
	if err != nil {
		return nil, err
	}
	c.kill = c.wire.close
	go func() {
		defer close(c.exited)
		defer theirs.close()
		host := &Host{wire: newWire(theirs)}
		if host.serve(start.(Start), func() {}); host.service != nil {
			host.service.Close()
		}
	}()
	c.greets()
	return c, nil
}

func (c *child) greets() bool {
	kind, payload, err := c.wire.read(int64(len(greeting)))
	return err == nil && kind == frameHello && string(payload) == greeting
}

// lastWords keeps the start of what a worker printed, only to tell why it died.
type lastWords struct{ text []byte }

func (w *lastWords) Write(text []byte) (int, error) {
	w.text = append(w.text, text[:min(len(text), 4096-len(w.text))]...)
	return len(text), nil
}

// tellOfMemory knows the words of Go, its race detector and C++ for a failed allocation.
func (w *lastWords) tellOfMemory() bool {
	return slices.ContainsFunc([]string{"out of memory", "cannot allocate", "failed to allocate", "bad_alloc", "pthread_create failed"},
		func(words string) bool { return bytes.Contains(bytes.ToLower(w.text), []byte(words)) })
}
