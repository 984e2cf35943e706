package caps

import (
	"cmp"
	"errors"
	"slices"
)

// A staged message has been written, and waits for the scope to end.
type staged struct {
	Delivery
	sink  *Sink
	bytes int64
	runID string
	name  string
	place int // among the scope's messages, in the order of sending
}

func (s staged) receipt() Receipt { return Receipt{Sink: s.sink.Name, Bytes: s.bytes, RunID: s.runID} }

// turn puts first what can be taken back, so that most failures leave nothing
// behind, and a model last, so that it never hears of a run that then fails.
func (s staged) turn() int {
	if s.sink.ReachesModel {
		return 2
	}
	if _, ok := s.Delivery.(undoer); ok {
		return 0
	}
	return 1
}

// commit delivers what is staged. If one delivery fails, it takes back those
// that it can, and leaves the ones not yet tried for abort.
func (sc *scope) commit() (err error) {
	if err := sc.ctx.Err(); err != nil {
		return err
	}
	all := sc.staged
	for i := range all {
		all[i].place = i
	}
	slices.SortStableFunc(all, func(a, b staged) int { return cmp.Compare(a.turn(), b.turn()) })

	done := 0
	defer func() { // deferred, for a Commit that ends its goroutine
		out := all
		if done < len(all) {
			out = undo(all[:done])
			err = newDeliveryError(all[done].sink.Name, err, out)
		}
		for i := 0; i < len(out) && sc.Delivered != nil; i++ {
			sc.Delivered(out[i].receipt())
		}
	}()
	for ; done < len(all); done++ {
		sc.staged = all[done+1:]
		if err := callSink(all[done].Commit); err != nil {
			return err
		}
	}
	return nil
}

// undo takes back what it can, newest first, and returns the rest.
func undo(committed []staged) []staged {
	var kept []staged
	for _, s := range slices.Backward(committed) {
		if u, ok := s.Delivery.(undoer); !ok || callSink(u.Undo) != nil {
			kept = append(kept, s)
		}
	}
	slices.Reverse(kept)
	return kept
}

// abort ends the scope and drops whatever is still staged.
func (sc *scope) abort() {
	if !sc.ended.Load() {
		_ = sc.end() // the callback panicked or ended its goroutine: there is nobody to tell
	}
	abortAll(sc.staged)
	sc.staged = nil
}

func abortAll(batch []staged) {
	for _, s := range batch {
		_ = callSink(func() error { s.Abort(); return nil }) // one bad sink must not keep the others from cleaning up
	}
}

var errSinkPanicked = errors.New("the sink panicked; the panic's text may quote the data and is withheld")

// callSink runs a sink's code, whose panic could carry a message's body.
func callSink(fn func() error) (err error) {
	defer func() { _ = recover() }()
	err = errSinkPanicked
	return fn()
}
