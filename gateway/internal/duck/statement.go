package duck

import (
	"context"
	"math"

	capi "github.com/duckdb/duckdb-go-bindings"

	"github.com/postern-sdk/postern/gateway/table"
)

// A Statement is one bound statement, which can run many times.
type Statement struct {
	conn   *Conn
	handle capi.PreparedStatement
}

// Prepare parses and binds one statement.
func (c *Conn) Prepare(ctx context.Context, sql string) (*Statement, error) {
	if err := runnable(ctx, sql); err != nil {
		return nil, err
	}
	defer c.interruptOn(ctx)()
	s := &Statement{conn: c}
	if capi.Prepare(c.handle, sql, &s.handle) != capi.StateSuccess {
		defer s.Close()
		return nil, failure(ctx, capi.PrepareError(s.handle))
	}
	return s, nil
}

// Close releases the statement.
func (s *Statement) Close() { capi.DestroyPrepare(&s.handle) }

// IsSelect reports whether DuckDB takes the statement for a SELECT.
func (s *Statement) IsSelect() bool {
	return capi.PreparedStatementType(s.handle) == capi.StatementTypeSelect
}

// Columns returns the names and types that the statement will give.
func (s *Statement) Columns() []table.Column {
	columns := make([]table.Column, capi.PreparedStatementColumnCount(s.handle))
	for i := range columns {
		columns[i] = table.Column{
			Name: capi.PreparedStatementColumnName(s.handle, capi.IdxT(i)),
			Type: describe(capi.PreparedStatementColumnLogicalType(s.handle, capi.IdxT(i))).name,
		}
	}
	return columns
}

// Query runs the statement and returns its whole result.
func (s *Statement) Query(ctx context.Context, args ...string) (*table.Table, error) {
	for i, arg := range args {
		if capi.BindVarcharLength(s.handle, capi.IdxT(i+1), arg, capi.IdxT(len(arg))) != capi.StateSuccess {
			return nil, &Error{Type: "Invalid Input", Message: "a parameter is not valid UTF-8, or has no place"}
		}
	}
	rows, err := s.Start(ctx)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	return Collect(rows.Shape(), rows.Next)
}

// Collect joins the batches that next gives, up to the first nil.
func Collect(shape *table.Table, next func() (*table.Table, error)) (*table.Table, error) {
	return table.NewStream(shape, func(yield func(*table.Table, error) bool) {
		for {
			batch, err := next()
			if batch == nil && err == nil || !yield(batch, err) || err != nil {
				return
			}
		}
	}).Collect(math.MaxInt64)
}

// Rows is a running statement. Its connection is busy until Close.
type Rows struct {
	ctx    context.Context
	stop   func()
	result capi.Result
	names  []string
	types  []*valueType
}

// Start runs the statement as a stream, which ends when ctx does.
func (s *Statement) Start(ctx context.Context) (*Rows, error) {
	if err := context.Cause(ctx); err != nil {
		return nil, err
	}
	r := &Rows{ctx: ctx, stop: s.conn.interruptOn(ctx)}
	var result capi.Result // apart from r: cgo takes no pointer to memory that holds Go pointers
	state := capi.ExecutePreparedStreaming(s.handle, &result)
	r.result = result
	if state != capi.StateSuccess {
		defer r.Close()
		return nil, failure(ctx, capi.ResultError(&result))
	}
	for i := range capi.ColumnCount(&result) {
		t := describe(capi.ColumnLogicalType(&result, i))
		if t.unreadable {
			r.Close()
			return nil, &Error{Type: "Not implemented", Message: "a result of type " + t.name + " cannot be returned; cast it to JSON or VARCHAR"}
		}
		r.names, r.types = append(r.names, capi.ColumnName(&result, i)), append(r.types, t)
	}
	return r, nil
}

// Shape returns a table with the result's columns and no rows.
func (r *Rows) Shape() *table.Table {
	vectors := make([]table.Vector, len(r.types))
	for i, t := range r.types {
		vectors[i] = table.Vector{Column: table.Column{Name: r.names[i], Type: t.name}, Kind: t.kind}
	}
	shape, _ := table.New(vectors...) // empty vectors cannot differ in length
	return shape
}

// fetch returns the next chunk, whose Ptr is nil after the last.
func (r *Rows) fetch() (capi.DataChunk, error) {
	chunk := capi.FetchChunk(r.result)
	if chunk.Ptr != nil {
		return chunk, nil
	}
	// The end and a failure look alike but for the result's error.
	result := r.result
	if message := capi.ResultError(&result); message != "" {
		return chunk, failure(r.ctx, message)
	}
	return chunk, context.Cause(r.ctx)
}

// Fill puts the next batch into cells, one for each column. It gives false after the last.
func (r *Rows) Fill(cells []Cells) (more bool, _ error) {
	chunk, err := r.fetch()
	if chunk.Ptr == nil {
		return false, err
	}
	defer capi.DestroyDataChunk(&chunk)
	rows := int(capi.DataChunkGetSize(chunk))
	d := decoder{room: maxBatchBytes}
	for i, t := range r.types {
		d.fill(&cells[i], t, capi.DataChunkGetVector(chunk, capi.IdxT(i)), rows)
	}
	if d.room < 0 {
		return false, table.ErrTooLarge
	}
	return true, nil
}

// Next returns the next batch, or nil after the last.
func (r *Rows) Next() (*table.Table, error) {
	cells := make([]Cells, len(r.types))
	if more, err := r.Fill(cells); !more {
		return nil, err
	}
	vectors := make([]table.Vector, len(r.types))
	for i, t := range r.types {
		vectors[i], _ = cells[i].Vector(t.kind) // Fill has just made the ends
		vectors[i].Column = table.Column{Name: r.names[i], Type: t.name}
	}
	return table.New(vectors...)
}

// Close ends the statement, finished or not.
func (r *Rows) Close() {
	result := r.result
	capi.DestroyResult(&result)
	r.stop()
}
