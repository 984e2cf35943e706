package lake

import (
	"context"
	"errors"
	"strings"
	"sync"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/table"
)

// An engine is the lake's own DuckDB, for reading footers and writing Parquet.
// It starts when first needed, and runs no SQL but this package's.
type engine struct {
	dirs []string
	mu   sync.Mutex
	db   *duck.DB
}

// An engineError keeps only the type of DuckDB's error, whose text can quote a row.
type engineError struct{ kind string }

func (e *engineError) Error() string { return "DuckDB: " + e.kind + " Error" }

func (e *engine) query(ctx context.Context, sql string) (*table.Table, error) {
	conn, err := e.connect(ctx)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	result, err := conn.Query(ctx, sql)
	if cause, ok := errors.AsType[*duck.Error](err); ok {
		// One of these leaves the instance unusable for every other table.
		if kind := ascii.Fold(cause.Type); kind == "internal" || kind == "fatal" {
			e.close()
		}
		return nil, &engineError{cause.Type}
	}
	return result, err
}

func (e *engine) connect(ctx context.Context) (*duck.Conn, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.db != nil {
		return e.db.Connect()
	}
	// The file cache could answer for a file that has just been rewritten.
	db, err := duck.Open(map[string]string{"temp_directory": "", "enable_external_file_cache": "false"})
	if err != nil {
		return nil, err
	}
	conn, err := db.Connect()
	if err != nil {
		db.Close()
		return nil, err
	}
	// Confined as the gateway's engine is, so a file which that one could not
	// read is found here, by name.
	err = conn.Exec(ctx, "SET GLOBAL TimeZone = 'UTC'; SET allowed_directories = ["+join(e.dirs, duck.String)+"];"+
		"SET enable_external_access = false; SET lock_configuration = true")
	if err != nil {
		conn.Close()
		db.Close()
		return nil, err
	}
	e.db = db
	return conn, nil
}

func (e *engine) close() {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.db != nil {
		e.db.Close()
		e.db = nil
	}
}

func join[T any](items []T, sql func(T) string) string {
	parts := make([]string, len(items))
	for i, item := range items {
		parts[i] = sql(item)
	}
	return strings.Join(parts, ", ")
}
