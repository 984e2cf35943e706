package engine

import (
	"context"
	"strconv"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/worker"
	"github.com/postern-sdk/postern/gateway/table"
)

// A Statement is a query with a definition for every name in it.
type Statement struct {
	// Owner says whose views these are. Owners never share a connection.
	Owner   string
	SQL     string
	Objects []Object
}

// An Object is a temporary view, or a setting.
type Object struct {
	Name string // unique among an owner's objects
	// Key changes whenever the definition does. It is sent with every request.
	// The definition, which may list thousands of files, is sent only to a worker that lacks it.
	Key    string
	Define func() string
}

// callFor returns the call that does an operation on a statement.
func (e *Engine) callFor(operation string, stmt Statement) call {
	return call{
		request: request{operation: operation, owner: stmt.Owner, sql: stmt.SQL, objects: stmt.Objects},
		timeout: e.config.Timeout,
		answer: func(question string) string {
			i, err := strconv.Atoi(question)
			if err != nil || i < 0 || i >= len(stmt.Objects) {
				return ""
			}
			return stmt.Objects[i].Define()
		},
	}
}

// Parse returns DuckDB's syntax tree for sql, as JSON. It binds nothing.
func (e *Engine) Parse(ctx context.Context, sql string) (string, error) {
	return e.text(ctx, "SELECT json_serialize_sql($1::VARCHAR, skip_null := true)", sql)
}

// Unparse is the inverse of [Engine.Parse].
func (e *Engine) Unparse(ctx context.Context, tree string) (string, error) {
	return e.text(ctx, "SELECT json_deserialize_sql($1::VARCHAR)", tree)
}

// Unoptimized moves a statement to connections that skip the optimizer, and so
// bind it sooner. It is not for [Engine.Run].
func Unoptimized(stmt Statement) Statement {
	off := Object{Name: "optimizer", Key: "unoptimized", Define: func() string { return "SET SESSION enable_optimizer = false" }}
	stmt.Owner, stmt.Objects = "unoptimized "+stmt.Owner, append([]Object{off}, stmt.Objects...)
	return stmt
}

// text runs a statement that has one parameter and gives one text.
func (e *Engine) text(ctx context.Context, sql, argument string) (string, error) {
	c := e.callFor(opText, Unoptimized(Statement{SQL: sql}))
	c.argument = argument
	parts, err := e.do(ctx, c)
	if err != nil {
		return "", err
	}
	if len(parts) != 1 {
		return "", worker.ErrCrashed
	}
	return parts[0], nil
}

// Bind returns the columns that a statement would give, without running it.
func (e *Engine) Bind(ctx context.Context, stmt Statement) ([]table.Column, error) {
	parts, err := e.do(ctx, e.callFor(opBind, stmt))
	if err != nil {
		return nil, err
	}
	shape, err := decodeShape(parts)
	if err != nil {
		return nil, err
	}
	return shape.Columns(), nil
}

// Query runs any statement of Postern's own, and returns its whole result. It must never get a caller's SQL.
func (e *Engine) Query(ctx context.Context, timeout time.Duration, sql string) (*table.Table, error) {
	rows, err := e.start(ctx, call{request: request{operation: opQuery, owner: writer, sql: sql}, timeout: timeout})
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	return duck.Collect(rows.Shape, rows.Next)
}

// An Output is a Parquet file to write. The rows of the query First are put into
// full batches, and the file gets what Second makes of those.
type Output struct {
	First  string
	Second func(batches string) string // nil keeps them as they are
	// Sparse says that First may read many more rows than it gives. It changes only the speed.
	Sparse bool
	// Path is in a folder of its own, all of which counts against the caller's share of the disk.
	Path string
}

// Write writes a file whose row groups follow from its own rows.
// So they show nothing of the rows that the query left out.
func (e *Engine) Write(ctx context.Context, timeout time.Duration, out Output) error {
	c := call{request: request{operation: opWrite, owner: writer, sql: out.First, argument: out.Path}, timeout: timeout}
	if c.answer = out.Second; out.Second == nil {
		c.sparse = out.Sparse
		c.answer = func(batches string) string { return "FROM " + batches }
	}
	_, err := e.do(ctx, c)
	// The sparse way reads on every thread, and the other on one, which needs less.
	if c.sparse && OutOfMemory(err) {
		c.sparse = false
		_, err = e.do(ctx, c)
	}
	return err
}

// EndsByRows reports whether no row group of a file was ended by its bytes.
// A file with only some of its columns would then have the same row groups.
func (e *Engine) EndsByRows(ctx context.Context, timeout time.Duration, path string) bool {
	short, err := e.Query(ctx, timeout, shortGroups(path))
	return err == nil && short.Len() == 0
}

// Count counts the rows of a query of Postern's own.
func (e *Engine) Count(ctx context.Context, timeout time.Duration, sql string) (int64, error) {
	result, err := e.Query(ctx, timeout, "SELECT count(*) AS n FROM ("+sql+")")
	if err != nil {
		return 0, err
	}
	if result.Len() != 1 || len(result.Vectors()[0].Ints) != 1 {
		return 0, worker.ErrCrashed
	}
	return result.Vectors()[0].Ints[0], nil
}

// Rows is a running statement, which holds a slot until it ends or is closed.
type Rows struct {
	Shape   *table.Table // the columns, with no rows
	stop    context.CancelFunc
	batches chan *table.Table
	err     error // set before batches closes
}

// Run starts a statement. It reads a few batches ahead of its reader.
func (e *Engine) Run(ctx context.Context, stmt Statement) (*Rows, error) {
	return e.start(ctx, e.callFor(opRun, stmt))
}

func (e *Engine) start(ctx context.Context, c call) (_ *Rows, err error) {
	r := &Rows{batches: make(chan *table.Table, 2)}
	ctx, r.stop = context.WithCancel(ctx)
	var shape *table.Table
	c.receive = func(ctx context.Context, message []byte) (err error) {
		var batch *table.Table
		if shape == nil {
			shape, err = decodeShape(worker.Unpack(message))
			batch = shape
		} else {
			batch, err = decodeBatch(shape, worker.Unpack(message))
		}
		if err != nil {
			return err
		}
		select {
		case r.batches <- batch:
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	go func() {
		defer close(r.batches)
		if _, r.err = e.do(ctx, c); r.err == nil && shape == nil {
			r.err = worker.ErrCrashed
		}
	}()
	if r.Shape, err = r.Next(); err != nil {
		r.stop()
		return nil, err
	}
	return r, nil
}

// Next returns the next batch, or nil after the last.
func (r *Rows) Next() (*table.Table, error) {
	if batch, more := <-r.batches; more {
		return batch, nil
	}
	return nil, r.err
}

// Close stops the statement if it is still running, and waits until its slot is free.
func (r *Rows) Close() {
	r.stop()
	for more := true; more; {
		_, more = <-r.batches
	}
}
