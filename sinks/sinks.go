// Package sinks has the ways out of a scope.
//
// Code inside a scope calls [ToFile], [ToLLM] or [To]. The host that opens the
// scope chooses what those reach: [LLM], [File], [Webhook], [Audit] or [Func].
package sinks

import (
	"io"

	"github.com/postern-sdk/postern/caps"
)

const (
	llmSink  = "llm"
	fileSink = "file"
)

// A Receipt says that a sink took a message, and how long it was.
type Receipt = caps.Receipt

// To sends v to one of the scope's sinks, as a message called name. It is
// delivered when the scope's callback succeeds.
//
// A string, a []byte, a *bytes.Buffer or a *strings.Builder goes as it is. If name
// ends in ".csv", a *table.Table, a *table.Stream or a [][]string goes as CSV, and
// any other value fails. If it ends in ".xlsx" or ".parquet", those go as a file of that
// kind, and so does a slice of structs or maps. Anything else goes as JSON. A stream is written a batch at a time.
func To[T any](c caps.Cap, sink, name string, v caps.Tagged[T]) (Receipt, error) {
	receipts, err := caps.Send(c, caps.Map(v, func(value T) []caps.Message {
		return []caps.Message{{Sink: sink, Name: name, Write: func(w io.Writer) error { return Encode(w, name, value) }}}
	}))
	if err != nil {
		return Receipt{}, err
	}
	return receipts[0], nil
}

// ToLLM sends v to the sink "llm", as [To] does.
func ToLLM[T any](c caps.Cap, v caps.Tagged[T]) (Receipt, error) { return To(c, llmSink, "", v) }

// ToFile sends v to the sink "file", as [To] does. [File] says which names it takes.
func ToFile[T any](c caps.Cap, name string, v caps.Tagged[T]) (Receipt, error) {
	return To(c, fileSink, name, v)
}
