package caps

import (
	"errors"
	"fmt"
	"slices"
)

// The errors of [Send] and [Run]. None quotes anything that came out of a
// [Tagged]: a file name can spell out a secret as well as a cell can.
var (
	// ErrFailed means that a sent value held a failure. [Scope].Failed gets the cause.
	ErrFailed = errors.New("caps: computing the sealed value failed, so nothing was delivered; the cause may quote the data and stays sealed, so try the function on made-up rows")
	// ErrScope means that a Cap or Tagged was used outside its own call of Run.
	ErrScope = errors.New("caps: out of scope")
	// ErrSink means that a message named a sink that the scope does not have, or
	// that the scope's sinks are malformed.
	ErrSink = errors.New("caps: no such sink")
	// ErrLimit means that there were too many messages, or too many bytes.
	ErrLimit = errors.New("caps: over the limit")
	// ErrDelivery matches every [*DeliveryError].
	ErrDelivery = errors.New("caps: delivery failed")
)

// A scopeError has a type of its own so that Send can tell it from a cause that
// merely wraps ErrScope, whose text has to stay sealed.
type scopeError string

const (
	errZeroCap    scopeError = "the Cap is a zero value; use the one that Run passes to its callback"
	errZeroTagged scopeError = "the Tagged is a zero value; derive it from the one that Run passes to its callback"
	errEnded      scopeError = "the call of Run has returned; send from inside its callback"
	errForeign    scopeError = "the Tagged belongs to another call of Run; ask for both inputs in one call"
	errUnfinished scopeError = "a send had not finished when the callback returned; wait for goroutines that send"
)

func (e scopeError) Error() string { return ErrScope.Error() + ": " + string(e) }
func (scopeError) Unwrap() error   { return ErrScope }

// A DeliveryError means that a sink failed to take a message.
type DeliveryError struct {
	// Sink is the name that the host gave the sink.
	Sink string
	// Err is the sink's own error.
	Err error
	// Delivered lists earlier messages that could not be taken back.
	Delivered []Receipt
	// Places says which messages those are: for each, how many the run had sent before it.
	Places []int

	// names is a function so that printing the error cannot show them.
	names func() []string
}

func newDeliveryError(sink string, cause error, delivered []staged) *DeliveryError {
	e := &DeliveryError{Sink: sink, Err: cause}
	var names []string
	for _, s := range delivered {
		e.Delivered, e.Places, names = append(e.Delivered, s.receipt()), append(e.Places, s.place), append(names, s.name)
	}
	if names != nil {
		e.names = func() []string { return slices.Clone(names) }
	}
	return e
}

// Names returns the name of each message in Delivered. A name can hold data, so keep it from logs and models.
func (e *DeliveryError) Names() []string {
	if e.names == nil {
		return nil
	}
	return e.names()
}

func (e *DeliveryError) Error() string {
	text := fmt.Sprintf("%v: sink %q: %v", ErrDelivery, e.Sink, e.Err)
	if len(e.Delivered) > 0 {
		text += "; earlier messages were delivered and could not be taken back"
	}
	return text
}

// Unwrap returns [ErrDelivery] and the sink's own error.
func (e *DeliveryError) Unwrap() []error { return []error{ErrDelivery, e.Err} }

// A panicError is the cause left by a function that panicked.
type panicError struct{ value any }

func (e *panicError) Error() string { return fmt.Sprint("panic: ", e.value) }

func (e *panicError) Unwrap() error {
	err, _ := e.value.(error)
	return err
}
