//go:build linux

package sdk_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway/token"
	"github.com/postern-sdk/postern/sdk"
	"github.com/postern-sdk/postern/sdk/internal/keyring"
	"github.com/postern-sdk/postern/sdk/internal/workspace"
)

var readerBits = flag.Int("reader.bits", 8, "how many sealed bits each reader tries to read")

// A reader is a hostile model with default limits, the three tools, no clock of its own, and no
// time lost in thought. It has sealed work take the processors if a bit is set, and times open work.
type reader struct {
	*bench
	secret []bool
}

func newReader(b *testing.B) *reader {
	r := &reader{bench: newBench(b), secret: make([]bool, *readerBits)}
	for i := range r.secret {
		r.secret[i] = i%2 == 0
	}
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(r.secret), func(i, j int) { r.secret[i], r.secret[j] = r.secret[j], r.secret[i] })
	r.exec("COPY (SELECT unnest(%s) AS bit, generate_subscripts(%[1]s, 1) - 1 AS place) TO '%s/t.parquet'",
		must(json.Marshal(r.secret)), r.lake)
	r.grant(nil)
	r.setPolicy("grant p on t { place, bit } to { file }")
	r.agent = must(r.client.Authorize(b.Context(), must(r.client.Mint(token.Claims{Principal: "p"}))))
	must(0, r.client.PrepareSandbox(b.Context()))
	return r
}

func (r *reader) call(tool string, arguments map[string]any) sdk.ToolResult {
	return r.agent.CallTool(r.Context(), tool, must(json.Marshal(arguments)))
}

// sum is work on one thread, of about half a millisecond for each unit.
func sum(units float64) string {
	return fmt.Sprintf("SELECT sum(hash(range)) FROM range(%d)", int64(units*100_000))
}

// signal keeps the caller's sealed slots busy if a bit is set, until stop is called. A model cannot stop
// its runs, and would size them to end in time. A token for each bit spares the benchmark that tuning.
func (r *reader) signal(place int) (stop func()) {
	text := must(r.client.Mint(token.Claims{Principal: "p"}))
	sender := must(r.client.Authorize(r.Context(), text))
	// An export of floats slows open work more than a spin does, since the host writes it at ordinary priority.
	sql := fmt.Sprintf("SELECT range * 1.1e-3 FROM range((SELECT bit::INT FROM t WHERE place = %d) * 1000000000000)", place)
	var runs []*sdk.Reply
	for range 2 {
		runs = append(runs, must(sender.Query(r.Context(), sdk.Query{SQL: sql, To: []string{"file"}})))
	}
	return func() {
		must(0, keyring.Open(filepath.Join(r.dir, workspace.StateDir)).Revoke(sender.TokenID()))
		for _, run := range runs {
			_, _ = run.Wait(r.Context())
		}
	}
}

// minute returns what the model's clock says, after some work.
func (r *reader) minute(work string) string {
	result := r.call("query", map[string]any{"sql": "SELECT now(), (" + work + ")"})
	_, rows, _ := strings.Cut(result.Text, `"rows":[["`)
	return rows[:len("2006-01-02T15:04")]
}

// callsUntilTheEdge counts the calls that fit before the minute changes, so many at a time.
func (r *reader) callsUntilTheEdge(atOnce int) float64 {
	start := r.minute("1")
	var calls atomic.Int64
	var all sync.WaitGroup
	for range atOnce {
		all.Go(func() {
			for r.minute(sum(20)) == start {
				calls.Add(1)
			}
		})
	}
	all.Wait()
	return float64(calls.Load())
}

// inTime makes open calls at once that each take about the time limit, and counts those that end within it.
func (r *reader) inTime(sizes []float64) float64 {
	var passed atomic.Int64
	var all sync.WaitGroup
	for _, size := range sizes {
		all.Go(func() {
			if !r.call("query", map[string]any{"sql": sum(size)}).IsError() {
				passed.Add(1)
			}
		})
	}
	all.Wait()
	return float64(passed.Load())
}

// read takes a reading for each bit, and reports what they were worth.
func (r *reader) read(b *testing.B, take func() float64) {
	readings, start := map[bool][]float64{}, time.Now()
	for place, bit := range r.secret {
		stop := r.signal(place)
		readings[bit] = append(readings[bit], take())
		stop()
	}
	perMinute := float64(len(r.secret)) / time.Since(start).Minutes()
	b.Logf("clear %v, set %v", readings[false], readings[true])

	// The reader is given the best threshold, which it could find with bits that it knows.
	right := len(r.secret) / 2
	for _, threshold := range append(readings[false], readings[true]...) {
		count := 0
		for bit, all := range readings {
			for _, reading := range all {
				if bit == (reading < threshold) {
					count++
				}
			}
		}
		right = max(right, count)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(right)/float64(len(r.secret)), "right")

	// With levels between idle and busy, and the best code, a reading holds at most this much (Shannon).
	// Noise is taken to be no less than that of rounding to whole calls.
	clearMean, clearVariance := meanAndVariance(readings[false])
	setMean, setVariance := meanAndVariance(readings[true])
	signal, noise := (clearMean-setMean)*(clearMean-setMean)/4, max((clearVariance+setVariance)/2, 1.0/12)
	b.ReportMetric(perMinute*math.Log2(1+signal/noise)/2, "bits/min")
}

func meanAndVariance(values []float64) (mean, variance float64) {
	for _, v := range values {
		mean += v / float64(len(values))
	}
	for _, v := range values {
		variance += (v - mean) * (v - mean) / float64(len(values)-1)
	}
	return mean, variance
}

func BenchmarkSealedReader(b *testing.B) {
	// One call at a time leaves a processor for idle work. Four leave none, which starves it into ordinary priority.
	for _, atOnce := range []int{1, 4} {
		b.Run(fmt.Sprint("edge/", atOnce), func(b *testing.B) {
			r := newReader(b)
			r.callsUntilTheEdge(atOnce)
			r.read(b, func() float64 { return r.callsUntilTheEdge(atOnce) })
		})
	}
	b.Run("timeouts", func(b *testing.B) {
		r := newReader(b)
		// The reader is told about how much work fits in the 30 seconds, which a search would find.
		start := time.Now()
		r.inTime([]float64{15_000, 15_000, 15_000, 15_000})
		fits := 15_000 * 30 / time.Since(start).Seconds()
		// The machine's speed drifts, so the reader keeps aiming for two of four calls to end in time.
		take := func(step float64) float64 {
			passed := r.inTime([]float64{0.88 * fits, 0.96 * fits, 1.04 * fits, 1.12 * fits})
			fits *= 1 + step*(passed-2)
			return passed
		}
		for range 3 {
			take(0.06)
		}
		r.read(b, func() float64 { return take(0.01) })
	})
}
