package engine

import (
	"context"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/duck"
)

// writer owns the sessions on which files are written. No caller's SQL runs on them.
const writer = "writer"

// Write puts the rows of the query first into full batches, runs second on those,
// and writes what that gives as Parquet.
//
// The file's row groups all have one size, so they show nothing of the rows that
// first left out. They are half of DuckDB's usual size, which speeds a look-up.
func (e *Engine) Write(ctx context.Context, timeout time.Duration, first string, second func(batches string) string, path string) error {
	const options = " (FORMAT parquet, CODEC lz4, ROW_GROUP_SIZE 61440, WRITE_BLOOM_FILTER false)"
	_, err := call(ctx, e, writer, timeout, func(ctx context.Context, s *session) (none struct{}, _ error) {
		return none, s.conn.Rebatch(ctx, first, func(batches string) error {
			return s.second.Exec(ctx, "COPY ("+second(batches)+") TO "+duck.String(path)+options)
		})
	})
	return err
}

// Count counts the rows of a query.
func (e *Engine) Count(ctx context.Context, timeout time.Duration, sql string) (int64, error) {
	return call(ctx, e, writer, timeout, func(ctx context.Context, s *session) (int64, error) {
		result, err := s.conn.Query(ctx, "SELECT count(*) FROM ("+sql+")")
		if err != nil {
			return 0, err
		}
		return result.Vectors()[0].Ints[0], nil
	})
}
