//go:build unix

package sandbox

import (
	"os"
	"strconv"
	"syscall"
	"testing"
	"time"
)

// cpuTime is the process's own, which a busy machine disturbs less than the clock.
func cpuTime() time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		panic(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func reportCPU(b *testing.B, total time.Duration) {
	b.ReportMetric(total.Seconds()*1000/float64(b.N), "cpu-ms/op")
}

const (
	trivialScript = `emit("llm", String(1 + 1))`
	helperScript  = `return aggregate(inputs.tx, "merchant", { n: "count", total: "sum(amount)" })`
	loopScript    = `
		const groups = new Map();
		for (const t of inputs.tx) {
			let g = groups.get(t.merchant);
			if (!g) groups.set(t.merchant, g = { merchant: t.merchant, n: 0, total: 0 });
			g.n++;
			g.total += t.amount;
		}
		return [...groups.values()];`
)

// benchmarkWarm times runs that each find an instance waiting.
func benchmarkWarm(b *testing.B, run func(*Sandbox)) {
	s := newSandbox(b, Options{})
	var cpu time.Duration
	for b.Loop() {
		b.StopTimer()
		s.work.Wait()
		if err := s.Warm(b.Context()); err != nil {
			b.Fatal(err)
		}
		b.StartTimer()
		start := cpuTime()
		run(s)
		cpu += cpuTime() - start
	}
	reportCPU(b, cpu)
}

func benchmarkScript(b *testing.B, source string, inputs tables) {
	p := compile(b, newSandbox(b, Options{}), "script.js", source)
	benchmarkWarm(b, func(s *Sandbox) { runIn(b.Context(), s, p, inputs).succeeded(b) })
}

func BenchmarkTrivial(b *testing.B) {
	b.Run("warm", func(b *testing.B) { benchmarkScript(b, trivialScript, nil) })
	b.Run("warm with compile", func(b *testing.B) {
		compile(b, newSandbox(b, Options{}), "script.js", "")
		benchmarkWarm(b, func(s *Sandbox) { runScript(b, s, trivialScript, nil).succeeded(b) })
	})
	b.Run("back to back", func(b *testing.B) {
		s := newSandbox(b, Options{})
		p := compile(b, s, "script.js", trivialScript)
		start := cpuTime()
		for b.Loop() {
			runIn(b.Context(), s, p, nil).succeeded(b)
		}
		reportCPU(b, cpuTime()-start)
	})
}

func BenchmarkRows(b *testing.B) {
	inputs := tables{"tx": transactions(100_000)}
	for _, c := range [][2]string{
		{"aggregate", helperScript},
		{"loop", loopScript},
		{"filter", `return inputs.tx.filter(t => t.amount > 500).length`},
		{"sortBy", `return sortBy(inputs.tx, "-amount")[0]`},
		{"join", `return join(inputs.tx, inputs.tx, "txn_id").length`},
		{"csv", `emit("file", inputs.tx, { name: "tx.csv" })`},
		{"json", `emit("file", inputs.tx)`},
	} {
		b.Run(c[0], func(b *testing.B) { benchmarkScript(b, c[1], inputs) })
	}
}

// BenchmarkMillionRows loops over the rows within the default memory. No two have the same time, so they share no text.
func BenchmarkMillionRows(b *testing.B) {
	for _, rows := range []int{100_000, 1_000_000} {
		columns := transactions(rows).Vectors()
		for i := range rows {
			columns[4].Texts[i] = time.Unix(int64(i), 0).UTC().Format("2006-01-02T15:04:05")
		}
		b.Run(strconv.Itoa(rows), func(b *testing.B) { benchmarkScript(b, loopScript, tables{"tx": tableOf(columns...)}) })
	}
}

// BenchmarkLoad is what the first script of a process waits for.
func BenchmarkLoad(b *testing.B) {
	compile(b, newSandbox(b, Options{}), "script.js", "")
	for name, dir := range map[string]string{"cached": "", "no cache": os.DevNull} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				interpreters.Clear()
				if _, err := loadInterpreter(b.Context(), Options{CacheDir: dir}.withDefaults()); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
