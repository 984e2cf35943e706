package engine

import (
	"context"
	"os"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/worker"
)

// writer owns the sessions on which Postern's own statements run. No caller's SQL runs on them.
const writer = "writer"

// A row group ends at so many rows. To bound the memory, it ends sooner if they are wide.
const (
	groupRows      = "122880"
	parquetOptions = " (FORMAT parquet, CODEC lz4, PARQUET_VERSION V2, WRITE_BLOOM_FILTER false, " +
		"ROW_GROUP_SIZE " + groupRows + ", ROW_GROUP_SIZE_BYTES 20000000, DATA_PAGE_SIZE_LIMIT 4000000)"
)

// write is the worker's side of [Engine.Write].
func (s *session) write(ctx context.Context, r request, host *worker.Host) error {
	query, path := r.sql, r.argument
	// Rebatching reads on one thread, and COPY on all. So rows that are hard to find go to a draft.
	draft := path + ".draft"
	defer os.Remove(draft)
	if r.sparse {
		rows, err := copyTo(ctx, s.second, query, draft)
		if err != nil {
			return err
		}
		if rows <= 1 || rows <= duck.BatchRows && s.endsByRows(ctx, draft) {
			return os.Rename(draft, path) // rebatching would give the same one row group
		}
		query = "FROM " + duck.ReadParquet(draft)
	}
	return s.conn.Rebatch(ctx, query, func(batches string) error {
		_, err := copyTo(ctx, s.second, string(host.Ask([]byte(batches))), path)
		return err
	})
}

func copyTo(ctx context.Context, conn *duck.Conn, query, path string) (rows int64, _ error) {
	result, err := conn.Query(ctx, "COPY ("+query+") TO "+duck.String(path)+parquetOptions)
	if err != nil {
		return 0, err
	}
	return result.Vectors()[0].Ints[0], nil
}

func (s *session) endsByRows(ctx context.Context, path string) bool {
	short, err := s.second.Query(ctx, shortGroups(path))
	return err == nil && short.Len() == 0
}

// shortGroups is a query that gives a row if any row group of a file, but for the last, is not full.
func shortGroups(path string) string {
	return "SELECT 1 FROM parquet_metadata(" + duck.FileList(path) + ") " +
		"HAVING min(row_group_id) FILTER (row_group_num_rows != " + groupRows + ") < max(row_group_id)"
}
