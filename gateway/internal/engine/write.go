package engine

import (
	"context"
	"errors"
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

// A row group ends at so many rows. To bound the memory, it ends sooner if they are wide.
const (
	groupRows      = "122880"
	parquetOptions = " (FORMAT parquet, CODEC lz4, PARQUET_VERSION V2, WRITE_BLOOM_FILTER false, " +
		"ROW_GROUP_SIZE " + groupRows + ", ROW_GROUP_SIZE_BYTES 20000000, DATA_PAGE_SIZE_LIMIT 4000000)"
)

// Write writes a file whose row groups follow from its own rows.
// So they show nothing of the rows that the query left out.
func (e *Engine) Write(ctx context.Context, timeout time.Duration, out Output) error {
	_, err := call(ctx, e, writer, timeout, func(ctx context.Context, s *session) (none struct{}, _ error) {
		// Rebatching reads on one thread, and COPY on all. So rows that are hard to find go to a draft.
		if out.Sparse && out.Second == nil {
			draft := out.Path + ".draft"
			defer os.Remove(draft)
			rows, err := copyTo(ctx, s.second, out.First, draft)
			failure, _ := errors.AsType[*duck.Error](err)
			switch {
			case failure != nil && failure.Type == "Out of Memory": // one thread needs less
			case err != nil:
				return none, err
			case rows <= 1 || rows <= duck.BatchRows && endsByRows(ctx, s.second, draft):
				return none, os.Rename(draft, out.Path) // rebatching would give the same one row group
			default:
				out.First = "FROM " + duck.ReadParquet(draft)
			}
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

// EndsByRows reports whether no row group of a file was ended by its bytes.
// A file with only some of its columns would then have the same row groups.
func (e *Engine) EndsByRows(ctx context.Context, timeout time.Duration, path string) bool {
	ends, _ := call(ctx, e, writer, timeout, func(ctx context.Context, s *session) (bool, error) {
		return endsByRows(ctx, s.second, path), nil
	})
	return ends
}

func endsByRows(ctx context.Context, conn *duck.Conn, path string) bool {
	short, err := conn.Query(ctx, "SELECT 1 FROM parquet_metadata("+duck.FileList(path)+") "+
		"HAVING min(row_group_id) FILTER (row_group_num_rows != "+groupRows+") < max(row_group_id)")
	return err == nil && short.Len() == 0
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
