package sdk

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/sinks"
)

// A Query is SQL whose result goes straight to sinks.
type Query struct {
	SQL string
	// To names the sinks. None means the model. The query runs once for each.
	To []string
	// Name is what sinks other than the model call the result, such as "customers.xlsx". Its extension,
	// which is .csv, .json, .xlsx or .parquet, takes the place of Format. The default is "result".
	Name string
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
		if err := r.admit(ctx, a, q.To, []source{{sql: q.SQL}}); err != nil {
			return err
		}
		return r.checkName(ctx, q)
	})
	if err != nil {
		return nil, err
	}
	truncated := false
	reply, err := r.answer(ctx, nil, func(ctx context.Context, toModel func(string) error) error {
		messages := func(query *gateway.Query) (all []caps.Message) {
			for _, sink := range r.access.Sinks() {
				if sink != gateway.LLM {
					all = append(all, r.export(ctx, query, sink, q))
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

// nameFor returns what a sink is to call a query's result.
func (r *request) nameFor(sink string, q Query) string {
	name := cmp.Or(q.Name, "result")
	switch {
	case path.Ext(name) != "":
		return name
	case q.Format == FormatCSV || q.Format != FormatJSON && r.client.settings.Sinks[sink].Dir != "":
		return name + ".csv"
	}
	return name + ".json"
}

// checkName refuses now what would fail later, when a sealed caller could not be told.
func (r *request) checkName(ctx context.Context, q Query) error {
	if q.Name == "" {
		return nil
	}
	refuse := func(hint string) error {
		return &Error{Code: gateway.CodeInvalid, Message: fmt.Sprintf("the result cannot be written as %.80q", q.Name), Hint: hint}
	}
	if slices.Equal(r.access.Sinks(), []string{gateway.LLM}) {
		return refuse(`a name is for a sink other than llm, so add one such as "file", or leave the name out`)
	}
	for _, name := range []string{q.Name, r.nameFor(gateway.LLM, q)} {
		// A file sink with no folder writes nothing, and still judges names.
		if _, err := sinks.File("file", "").Stage(ctx, name); errors.Is(err, sinks.ErrName) {
			return refuse(err.Error())
		}
	}
	if !slices.Contains([]string{"", ".csv", ".json", ".xlsx", ".parquet"}, strings.ToLower(path.Ext(q.Name))) {
		return refuse("end the name in .csv, .xlsx, .parquet or .json; for any other kind of file, build its text in a script")
	}
	return nil
}

// export streams a whole result to a sink.
func (r *request) export(ctx context.Context, query *gateway.Query, sink string, q Query) caps.Message {
	name := r.nameFor(sink, q)
	return caps.Message{Sink: sink, Name: name, Write: func(w io.Writer) error {
		return r.read(ctx, query, func(stream *table.Stream) error {
			return sinks.Encode(struct{ io.Writer }{w}, name, stream) // whole, even if the sink would have it cut
		})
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
