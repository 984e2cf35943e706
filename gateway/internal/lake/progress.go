package lake

import (
	"context"
	"fmt"
	"io"
	"sync"
	"time"
)

// A meter reports on one step of a build: at once if the step is large, and
// then every two seconds. Quick work says nothing.
type meter struct {
	report func(string)
	label  string
	total  int64

	mu   sync.Mutex
	done int64
	next time.Time
}

const (
	largeStep      = 16 << 20
	reportInterval = 2 * time.Second
)

func (b *build) meter(verb string, bytes int64) *meter {
	m := &meter{report: b.progress, label: fmt.Sprintf("%s %q", verb, b.source.entry.Name), total: max(bytes, 1)}
	if bytes < largeStep {
		m.next = time.Now().Add(reportInterval)
	}
	return m
}

// skip counts bytes that needed no work.
func (m *meter) skip(bytes int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.done += bytes
}

func (m *meter) add(bytes int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.done += bytes; m.report != nil && time.Until(m.next) <= 0 {
		m.next = time.Now().Add(reportInterval)
		m.report(fmt.Sprintf("%s: %d%%", m.label, min(99, m.done*100/m.total)))
	}
}

// A meteredReader counts what is read, and stops when its context ends.
type meteredReader struct {
	ctx   context.Context
	in    io.Reader
	meter *meter
}

func (r meteredReader) Read(p []byte) (int, error) {
	if err := context.Cause(r.ctx); err != nil {
		return 0, err
	}
	n, err := r.in.Read(p)
	r.meter.add(int64(n))
	return n, err
}
