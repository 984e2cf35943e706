package caps

import (
	"errors"
	"fmt"
	"io"
	"sync"
)

// Send stages each message with its sink, and returns a receipt for each. They
// are delivered when the callback of [Run] succeeds.
//
// If Send fails, so does the call of Run that made c, and nothing is delivered.
func Send(c Cap, m Tagged[[]Message]) (receipts []Receipt, err error) {
	sc, err := c.live()
	if err != nil {
		return nil, err
	}
	messages, unopened := m.openIn(sc)
	if err := sc.beginSend(len(messages)); err != nil {
		return nil, err
	}
	s := send{scope: sc}
	err = ErrFailed // stands if a Write ends its goroutine
	defer func() {
		if err = sc.finishSend(s.batch, err, s.cause); err != nil {
			receipts = nil
			abortAll(s.batch)
		}
	}()

	if misuse, ok := unopened.(scopeError); ok { //nolint:errorlint // a cause that wraps one has to stay sealed
		return nil, misuse
	}
	if unopened != nil {
		return nil, s.failed(unopened)
	}
	receipts = make([]Receipt, len(messages))
	for i, message := range messages {
		if err := s.stage(message); err != nil {
			return nil, err
		}
		receipts[i] = s.batch[i].receipt()
	}
	return receipts, nil
}

// A send is the state of one call of Send.
type send struct {
	scope *scope
	batch []staged
	cause error
}

// failed keeps cause for the host, and returns what the callback may know.
func (s *send) failed(cause error) error {
	s.cause = cause
	if err := s.scope.ctx.Err(); err != nil {
		return errors.Join(err, ErrFailed)
	}
	return ErrFailed
}

func (s *send) stage(m Message) error {
	sc := s.scope
	at := indexOf(sc.Sinks, m.Sink)
	if at < 0 {
		return fmt.Errorf("%w; send to one of %q, or name the sink in the request", ErrSink, sc.sinkNames())
	}
	if err := sc.ctx.Err(); err != nil {
		return err
	}
	w := &meter{scope: sc, staged: staged{sink: &sc.Sinks[at], runID: sc.RunID, name: m.Name}}
	if err := callSink(func() (err error) {
		w.Delivery, err = w.sink.Stage(sc.ctx, m.Name)
		return err
	}); err != nil {
		return w.sinkError(err)
	}
	s.batch = append(s.batch, w.staged)

	cause, err := w.fill(m)
	if err != nil {
		return err
	}
	if cause != nil {
		return s.failed(cause)
	}
	s.batch[len(s.batch)-1].bytes = w.bytes
	if p, ok := w.Delivery.(preparer); ok {
		return w.sinkError(callSink(p.Prepare))
	}
	return nil
}

// A meter stands between a message and its delivery. It holds the limit on
// bytes, and remembers an error that the message's Write may drop or reword.
type meter struct {
	scope *scope
	mu    sync.Mutex
	staged
	err error
}

var errWriterClosed = errors.New("caps: a message's writer was used after its Write function returned")

// fill writes the body. cause is the message's own failure, err the meter's.
func (w *meter) fill(m Message) (cause, err error) {
	defer func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		err, w.err = w.err, errWriterClosed
	}()
	_, cause = contain(func(w io.Writer) (struct{}, error) { return struct{}{}, m.Write(w) }, io.Writer(body{w}))
	return cause, nil
}

// pass lets n bytes through to write, if the scope still has room for them.
func (w *meter) pass(n int, write func() (int, error)) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.err == nil {
		w.err = w.scope.admit(n)
	}
	if w.err == nil {
		w.err = w.sinkError(callSink(func() error {
			written, err := write()
			if err == nil && written < n {
				return io.ErrShortWrite
			}
			return err
		}))
	}
	if w.err != nil {
		return 0, w.err
	}
	w.bytes += int64(n)
	return n, nil
}

func (w *meter) sinkError(err error) error {
	if err == nil || errors.Is(err, ErrLimit) {
		return err
	}
	return &DeliveryError{Sink: w.sink.Name, Err: err}
}

// A body is all that a message's Write gets. It has no Commit to be found by a
// type assertion.
type body struct{ meter *meter }

func (b body) Write(p []byte) (int, error) {
	return b.meter.pass(len(p), func() (int, error) { return b.meter.Write(p) })
}

// Room passes on the delivery's optional method of that name.
func (b body) Room() (rows, bytes int, limited bool) {
	if d, ok := b.meter.Delivery.(interface{ Room() (int, int, bool) }); ok {
		return d.Room()
	}
	return 0, 0, false
}

// WriteString saves a copy of a large string.
func (b body) WriteString(s string) (int, error) {
	return b.meter.pass(len(s), func() (int, error) { return io.WriteString(b.meter.Delivery, s) })
}
