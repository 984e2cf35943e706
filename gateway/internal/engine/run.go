package engine

import (
	"context"
	"time"

	"github.com/postern-sdk/postern/gateway/table"
)

// Parse returns DuckDB's syntax tree for sql, as JSON. It binds nothing.
func (e *Engine) Parse(ctx context.Context, sql string) (string, error) {
	return e.text(ctx, Unoptimized(Statement{SQL: "SELECT json_serialize_sql($1::VARCHAR, skip_null := true)"}), sql)
}

// Unparse is the inverse of [Engine.Parse].
func (e *Engine) Unparse(ctx context.Context, tree string) (string, error) {
	return e.text(ctx, Unoptimized(Statement{SQL: "SELECT json_deserialize_sql($1::VARCHAR)"}), tree)
}

// Unoptimized moves a statement to connections that skip the optimizer, and so
// bind it sooner. It is not for [Engine.Run].
func Unoptimized(stmt Statement) Statement {
	off := Object{Name: "optimizer", Key: "unoptimized", Define: func() string { return "SET SESSION enable_optimizer = false" }}
	stmt.Owner, stmt.Objects = "unoptimized "+stmt.Owner, append([]Object{off}, stmt.Objects...)
	return stmt
}

// text runs a statement that has one parameter and gives one text.
func (e *Engine) text(ctx context.Context, stmt Statement, argument string) (string, error) {
	return call(ctx, e, stmt.Owner, e.config.Timeout, func(ctx context.Context, s *session) (string, error) {
		prepared, err := s.prepare(ctx, stmt)
		if err != nil {
			return "", err
		}
		result, err := prepared.Query(ctx, argument)
		if err != nil {
			return "", err
		}
		return result.Vectors()[0].Texts[0], nil
	})
}

// Bind returns the columns that a statement would give, without running it.
func (e *Engine) Bind(ctx context.Context, stmt Statement) ([]table.Column, error) {
	return call(ctx, e, stmt.Owner, e.config.Timeout, func(ctx context.Context, s *session) ([]table.Column, error) {
		prepared, err := s.prepare(ctx, stmt)
		if err != nil {
			return nil, err
		}
		return prepared.Columns(), nil
	})
}

func call[T any](ctx context.Context, e *Engine, owner string, timeout time.Duration, work func(context.Context, *session) (T, error)) (T, error) {
	var result, none T
	j, err := e.start(ctx, owner, timeout, func(ctx context.Context, s *session) (err error) {
		result, err = work(ctx, s)
		return err
	})
	if err == nil {
		err = j.wait()
	}
	if err != nil {
		return none, err // work that was left behind may yet write to result
	}
	return result, nil
}

// Rows is a running statement, which holds a slot until it ends or is closed.
type Rows struct {
	Shape   *table.Table // the columns, with no rows
	job     *job
	batches chan *table.Table
}

// Run starts a statement. It decodes a few batches ahead of the reader.
func (e *Engine) Run(ctx context.Context, stmt Statement) (*Rows, error) {
	r := &Rows{batches: make(chan *table.Table, 2)}
	send := func(ctx context.Context, batch *table.Table) error {
		select {
		case r.batches <- batch:
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	var err error
	r.job, err = e.start(ctx, stmt.Owner, e.config.Timeout, func(ctx context.Context, s *session) error {
		prepared, err := s.prepare(ctx, stmt)
		if err != nil {
			return err
		}
		rows, err := prepared.Start(ctx)
		if err != nil {
			return err
		}
		defer rows.Close()
		for batch := rows.Shape(); batch != nil && err == nil; {
			if err = send(ctx, batch); err == nil {
				batch, err = rows.Next()
			}
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if r.Shape, err = r.Next(); err != nil {
		return nil, err
	}
	return r, nil
}

// Next returns the next batch, or nil after the last.
func (r *Rows) Next() (*table.Table, error) {
	select {
	case batch := <-r.batches:
		return batch, nil
	case <-r.job.done:
	case <-r.job.ctx.Done():
	}
	err := r.job.wait()
	select {
	case batch := <-r.batches: // sent before the job ended
		return batch, nil
	default:
		return nil, err
	}
}

// Close stops the statement if it is still running.
func (r *Rows) Close() {
	r.job.stop(context.Canceled)
	_ = r.job.wait() // the reader has all it wants
}
