package sdk

import (
	"bytes"
	"cmp"
	"context"
	"io"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/table"
)

// A Query is SQL whose result goes straight to sinks.
type Query struct {
	SQL string
	// To names the sinks. None means the model. The query runs once for each.
	To []string
	// Format is how the result is written. The default is CSV for a file sink,
	// as result.csv, and JSON for any other. Only a model gets FormatTable.
	Format Format
	// MaxRows replaces the limit on the rows that go to a model. Other sinks
	// always get them all.
	MaxRows int
}

// A Format is a way to write a result.
type Format string

// The formats. Package table describes each.
const (
	FormatJSON  Format = "json"
	FormatCSV   Format = "csv"
	FormatTable Format = "table"
)

var writers = map[Format]func(*table.Table, io.Writer) error{
	"": (*table.Table).WriteJSON, FormatJSON: (*table.Table).WriteJSON, FormatCSV: (*table.Table).WriteCSV, FormatTable: (*table.Table).WriteText,
}

// Query runs a query for a model. If it is open, the reply's one Output is the
// result, and a result that was cut has a warning.
func (a *Agent) Query(ctx context.Context, q Query) (*Reply, error) {
	ctx, done := a.client.untilShutdown(ctx)
	defer done()
	r, err := a.decide("query", q.To, func(r *request) error {
		if writers[q.Format] == nil || q.MaxRows < 0 {
			return &Error{Code: gateway.CodeInvalid, Message: "the format must be json, csv or table, and the most rows cannot be negative"}
		}
		return r.admit(ctx, a, q.To, []source{{sql: q.SQL}})
	})
	if err != nil {
		return nil, err
	}
	truncated := false
	reply, err := r.answer(ctx, nil, func(ctx context.Context, toModel func(string) error) error {
		messages := func(query *gateway.Query) (all []caps.Message) {
			for _, sink := range r.access.Sinks() {
				if sink != gateway.LLM {
					all = append(all, r.export(ctx, query, sink, q.Format))
					continue
				}
				all = append(all, caps.Message{Sink: sink, Write: func(w io.Writer) (err error) {
					truncated, err = r.writeHead(ctx, w, query, q)
					return err
				}})
			}
			return all
		}
		_, err := scope(ctx, r, toModel, r.queries[0], func(c caps.Cap, query caps.Tagged[*gateway.Query]) ([]caps.Receipt, error) {
			return caps.Send(c, caps.Map(query, messages))
		})
		return err
	})
	if err == nil && !reply.Sealed && truncated {
		reply.Warnings = append(reply.Warnings, "the result was cut to fit the limit on rows or bytes; aggregate, filter, or send it to a file")
	}
	return reply, err
}

// export streams a whole result to a sink.
func (r *request) export(ctx context.Context, query *gateway.Query, sink string, format Format) caps.Message {
	name, write := "result.json", (*table.Stream).WriteJSON
	if format == FormatCSV || format != FormatJSON && r.client.settings.Sinks[sink].Dir != "" {
		name, write = "result.csv", (*table.Stream).WriteCSV
	}
	return caps.Message{Sink: sink, Name: name, Write: func(w io.Writer) error {
		return r.read(ctx, query, func(stream *table.Stream) error { return write(stream, w) })
	}}
}

// writeHead writes as much of a result as a model may be sent. The limit applies
// to the rows that come out of the query, so it changes no aggregate.
func (r *request) writeHead(ctx context.Context, w io.Writer, query *gateway.Query, q Query) (truncated bool, err error) {
	s := r.client.settings
	head, err := query.Head(ctx, cmp.Or(q.MaxRows, s.ModelRows), s.ModelBytes)
	var text bytes.Buffer
	for room := s.ModelBytes; err == nil; {
		if err = writers[q.Format](head, &text); err == nil && text.Len() <= s.ModelBytes {
			r.rows += int64(head.Len())
			_, err = w.Write(bytes.TrimSuffix(text.Bytes(), []byte("\n")))
			return head.Truncated(), err
		}
		// Head measures JSON, and padding or quoting can take more room.
		text.Reset()
		room = room * 3 / 4
		head, err = head.Stream().Head(head.Len(), room)
	}
	return false, err
}
