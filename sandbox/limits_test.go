package sandbox

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway/table"
)

// endlessModules never end, and stay within every limit but time.
func endlessModules() map[string]assembly {
	halve := firstLocal + number(1) + subtract + callTo(helperFunction)
	return map[string]assembly{
		"loop":           {run: loop + again + end},
		"start function": {start: loop + again + end},
		"no loop":        {helper: firstLocal + ifThen + halve + halve + end, run: number(200) + callTo(helperFunction)},
		"long body":      {run: loop + strings.Repeat(number(64)+number(1)+"\x36\x00\x00", 5000) + again + end},
		"fills":          {pages: 4000, run: loop + number(0) + number(1) + number(4000<<16) + memoryFill + again + end},
		"copies":         {pages: 4000, run: loop + number(9) + number(0) + number(3999<<16) + memoryCopy + again + end},
		"growing by 0":   {run: loop + number(0) + memoryGrow + drop + again + end},
		"dropped logs":   {run: loop + strings.Repeat(number(0), 6) + callTo(emitFunction) + again + end},
	}
}

func endlessPrograms(tb testing.TB, s *Sandbox) map[string]*Program {
	programs := map[string]*Program{}
	for name, a := range endlessModules() {
		programs["wasm "+name] = compile(tb, s, "m.wasm", a.String())
	}
	for name, source := range map[string]string{
		"loop":     `for (;;) try { for (;;); } catch {} finally { continue }`,
		"no loop":  `const f = n => n && f(n - 1) + f(n - 1); f(200)`,
		"regex":    `/(?=(a+)+b)/.test("a".repeat(100))`,
		"promises": `const f = () => { Promise.resolve().then(f) }; f()`,
		"timers":   `const f = () => setTimeout(f); f()`,
		"bigint":   `let n = 3n; for (;;) n = n ** 3n % 7n ** 900000n`,
		"getter":   `throw { get a() { for (;;); } }`,
	} {
		programs["script "+name] = compile(tb, s, "script.js", source)
	}
	return programs
}

func TestEndlessProgramsTimeOut(t *testing.T) {
	s := newSandbox(t, Options{Timeout: 50 * time.Millisecond})
	for name, p := range endlessPrograms(t, s) {
		t.Run(name, func(t *testing.T) { runIn(t.Context(), s, p, nil, "file").failed(t, CodeTimeout, "more than 50ms") })
	}
}

// Native code that never returns to Go would hold up a collection, and with it
// the whole process, for ever: nothing ends these runs until one is over.
func TestCollectorIsNotStalled(t *testing.T) {
	s := newSandbox(t, Options{Timeout: time.Hour})
	for name, p := range endlessPrograms(t, s) {
		t.Run(name, func(t *testing.T) {
			ctx, cancel := context.WithCancel(t.Context())
			time.AfterFunc(30*time.Millisecond, func() {
				runtime.GC()
				cancel()
			})
			o := runIn(ctx, s, p, nil, "file")
			if o.failed(t, CodeTimeout, "stopped"); !errors.Is(o.failure, context.Canceled) {
				t.Errorf("%v does not wrap the context's error", o.failure)
			}
		})
	}
}

func TestOtherLimits(t *testing.T) {
	s := newSandbox(t, Options{MemoryBytes: 48 << 20, MaxEmissions: 50, MaxEmitBytes: 1 << 20, Timeout: time.Minute})
	for name, c := range map[string]struct {
		source  string
		code    Code
		message string
	}{
		"big strings":               {`const a = []; for (;;) try { a.push("0123456789".repeat(1e3).repeat(100)) } catch {}`, CodeMemory, "48 MiB"},
		"small objects":             {`let list; for (;;) list = { list }`, CodeMemory, "48 MiB"},
		"one buffer":                {`new ArrayBuffer(1e9)`, CodeMemory, "48 MiB"},
		"one buffer that is caught": {`try { new ArrayBuffer(2 ** 31 - 1) } catch {}`, CodeMemory, "48 MiB"},
		"past 4 GiB":                {`new ArrayBuffer(8e9)`, CodeScript, "RangeError"},
		"recursion":                 {"const f = n => f(n + 1) + 1\nf(0)", CodeScript, "line 1: RangeError: Maximum call stack"},
		"smallest recursion":        {"function f() { f() } f()", CodeScript, "line 1: RangeError: Maximum call stack"},
		"recursion by built-ins":    {`const f = () => [1].map(f); f()`, CodeLimit, "nest too deeply"},
		"nested data":               {`JSON.parse("[".repeat(1e6))`, CodeLimit, "nest too deeply"},
		"emissions":                 {`for (;;) try { emit("llm", "") } catch {}`, CodeLimit, "more than 50 messages"},
		"bytes":                     {`for (;;) emit("file", "x".repeat(1e5))`, CodeLimit, "more than 1 MiB"},
		"logs":                      {`for (;;) console.log("x".repeat(1e4))`, CodeLimit, "more than 1 MiB"},
		"wasm growth":               {assembly{run: loop + number(1) + memoryGrow + drop + again + end}.String(), CodeMemory, "48 MiB"},
		"wasm recursion":            {assembly{helper: firstLocal + callTo(helperFunction), run: number(0) + callTo(helperFunction)}.String(), CodeLimit, "nest too deeply"},
		"wasm emissions":            {assembly{run: loop + emitRange(emitFunction, 4, 0) + again + end}.String(), CodeLimit, "more than 50 messages"},
		"wasm unreachable":          {assembly{run: emitRange(emitFunction, 4, 5) + unreachable}.String(), CodeScript, "unreachable"},
	} {
		t.Run(name, func(t *testing.T) {
			file := "script.js"
			if strings.HasPrefix(name, "wasm") {
				file = "m.wasm"
			}
			runIn(t.Context(), s, compile(t, s, file, c.source), nil).failed(t, c.code, c.message)
		})
	}
	t.Run("at the limits and one past", func(t *testing.T) {
		runScript(t, s, `for (let i = 0; i < 50; i++) emit("llm", i)`, nil).succeeded(t)
		runScript(t, s, `for (let i = 0; i < 51; i++) emit("llm", i)`, nil).failed(t, CodeLimit, "50 messages")
		runScript(t, s, `emit("file", new Uint8Array(2 ** 20))`, nil).succeeded(t)
		runScript(t, s, `emit("file", new Uint8Array(2 ** 20 + 1))`, nil).failed(t, CodeLimit, "1 MiB")
	})
	t.Run("calls nest 10,000 deep", func(t *testing.T) {
		runScript(t, s, `const f = n => n && f(n - 1) + 1; f(10000)`, nil).succeeded(t)
	})
	t.Run("garbage in cycles is not held against a script", func(t *testing.T) {
		runScript(t, s, `for (let i = 0; i < 2000; i++) { const a = { b: new ArrayBuffer(1e5) }; a.a = a }`, nil).succeeded(t)
		runScript(t, s, `const kept = new ArrayBuffer(31e6); for (let i = 0; i < 2000; i++) { const a = [new ArrayBuffer(1e5)]; a.push(a) }`, nil).succeeded(t)
	})
	t.Run("garbage is not held against a script", func(t *testing.T) {
		runScript(t, s, `for (let i = 0; i < 200; i++) inputs.last = new ArrayBuffer(1e6)`, nil).succeeded(t)
	})
	t.Run("inputs", func(t *testing.T) {
		big := tables{"t": tableOf(texts("a", table.Text, strings.Repeat("x", 22<<20)))}
		runScript(t, s, ``, big).failed(t, CodeMemory, "the inputs take 22 MiB")
	})
	t.Run("too little to start", func(t *testing.T) {
		runScript(t, newSandbox(t, Options{MemoryBytes: 1 << 20}), ``, nil).failed(t, CodeMemory, "raise the limit")
	})
}

// wazero would let the stack reach 100 MB, which no memory limit counts.
func TestCallDepthIsBounded(t *testing.T) {
	descend := func(depth int32) assembly {
		return assembly{helper: firstLocal + ifThen + firstLocal + number(1) + subtract + callTo(helperFunction) + end, run: number(depth) + callTo(helperFunction)}
	}
	runModule(t, descend(50_000)).succeeded(t)
	runModule(t, descend(200_000)).failed(t, CodeLimit, "nest too deeply")
}

func TestNoStateSurvivesARun(t *testing.T) {
	s := newSandbox(t, Options{})
	script := compile(t, s, "script.js", `
		console.log(typeof left, [].stash, typeof JSON.parse, inputs.t[0].a, setTimeout(() => {}));
		globalThis.left = Array.prototype.stash = inputs.t[0].a = 1;
		JSON.parse = null;`)
	module := compile(t, s, "m.wasm", assembly{run: emitRange(emitFunction, 4, 6) + number(4) + number('x') + number(6) + memoryFill}.String())
	inputs := tables{"t": tableOf(ints("a", 7))}
	for range 2 * spareInstances {
		if got := runIn(t.Context(), s, script, inputs).succeeded(t).text(); got != "undefined undefined function 7 1" {
			t.Errorf("the script got %q", got)
		}
		if got := runIn(t.Context(), s, module, nil).succeeded(t).text(); got != "hello\x00" {
			t.Errorf("the module got %q", got)
		}
		s.work.Wait()
	}
}

func TestConcurrentRuns(t *testing.T) {
	s := newSandbox(t, Options{})
	p := compile(t, s, "script.js", `globalThis.n = inputs.t[0].a; for (let i = 0; i < 2000; i++); return n`)
	var runs sync.WaitGroup
	for i := range int64(12) {
		runs.Go(func() {
			if o := runIn(t.Context(), s, p, tables{"t": tableOf(ints("a", i))}); o.text() != fmt.Sprint(i) {
				t.Errorf("run %d got %+v", i, o)
			}
		})
	}
	runs.Wait()
}

func TestCloseStopsRuns(t *testing.T) {
	s := newSandbox(t, Options{Timeout: time.Hour})
	p := compile(t, s, "script.js", `for (;;);`)
	time.AfterFunc(30*time.Millisecond, func() { s.Close() })
	for range 2 {
		runIn(t.Context(), s, p, nil).failed(t, CodeUnavailable, "closed")
	}
	wantError(t, s.Warm(t.Context()), CodeUnavailable, "closed")
}

// BenchmarkStop reports how long after its time limit each program ends, at worst.
func BenchmarkStop(b *testing.B) {
	const limit = 200 * time.Millisecond
	s := newSandbox(b, Options{Timeout: limit})
	for name, p := range endlessPrograms(b, s) {
		b.Run(name, func(b *testing.B) {
			var worst time.Duration
			for b.Loop() {
				start := time.Now()
				runIn(b.Context(), s, p, nil, "file").failed(b, CodeTimeout, "")
				worst = max(worst, time.Since(start)-limit)
			}
			b.ReportMetric(worst.Seconds()*1000, "late-ms")
		})
	}
}
