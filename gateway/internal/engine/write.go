package engine

import (
	"context"
	"os"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/duck"
)

// writer owns the sessions on which files are written. No caller's SQL runs on them.
const writer = "writer"

// An Output is a Parquet file to write. The rows of the query First are put into
// full batches, and the file gets what Second makes of those.
type Output struct {
	First  string
	Second func(batches string) string // nil keeps them as they are
	// Sparse says that First may read many more rows than it gives. It changes only the speed.
	Sparse bool
	Path   string
}

// DuckDB ends a row group once it is within a batch of 122,880 rows.
const (
	oneRowGroup    = 120_000
	parquetOptions = " (FORMAT parquet, CODEC lz4, PARQUET_VERSION V2, ROW_GROUP_SIZE 122880, WRITE_BLOOM_FILTER false)"
)

// Write writes a file whose row groups are all full but for the last.
// So they show nothing of the rows that the query left out.
func (e *Engine) Write(ctx context.Context, timeout time.Duration, out Output) error {
	_, err := call(ctx, e, writer, timeout, func(ctx context.Context, s *session) (none struct{}, _ error) {
		// Rebatching reads on one thread, and COPY on all. So rows that are hard to find go to a draft.
		if out.Sparse && out.Second == nil {
			draft := out.Path + ".draft"
			defer os.Remove(draft)
			rows, err := copyTo(ctx, s.second, out.First, draft)
			if err != nil {
				return none, err
			}
			if rows <= oneRowGroup {
				return none, os.Rename(draft, out.Path)
			}
			out.First = "FROM read_parquet(" + duck.FileList(draft) + ", hive_partitioning = false)"
		}
		return none, s.conn.Rebatch(ctx, out.First, func(batches string) error {
			query := "FROM " + batches
			if out.Second != nil {
				query = out.Second(batches)
			}
			_, err := copyTo(ctx, s.second, query, out.Path)
			return err
		})
	})
	return err
}

func copyTo(ctx context.Context, conn *duck.Conn, query, path string) (rows int64, _ error) {
	result, err := conn.Query(ctx, "COPY ("+query+") TO "+duck.String(path)+parquetOptions)
	if err != nil {
		return 0, err
	}
	return result.Vectors()[0].Ints[0], nil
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
