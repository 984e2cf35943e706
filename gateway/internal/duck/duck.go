// Package duck is a thin binding to embedded DuckDB that streams results into
// tables. It exists because database/sql holds a whole result before it gives
// the first row, and rounds some values on the way.
//
// It enforces nothing: callers lock an instance down and check what they run.
package duck

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	capi "github.com/duckdb/duckdb-go-bindings"

	"github.com/postern-sdk/postern/gateway/table"
)

// Version returns DuckDB's version.
func Version() string { return capi.LibraryVersion() }

// A DB is one in-memory DuckDB instance.
type DB struct {
	handle      capi.Database
	registered  sync.Once // the function behind [Conn.Rebatch]
	stopThreads func()
}

// Open starts an instance with the given settings. It never installs or loads
// an extension.
func Open(settings map[string]string) (*DB, error) {
	var config capi.Config
	defer capi.DestroyConfig(&config)
	if capi.CreateConfig(&config) != capi.StateSuccess {
		return nil, errors.New("duckdb: cannot allocate a configuration")
	}
	all := map[string]string{"autoinstall_known_extensions": "false", "autoload_known_extensions": "false"}
	threads := runtime.GOMAXPROCS(0)
	all["threads"], all["external_threads"] = strconv.Itoa(threads), strconv.Itoa(threads)
	maps.Copy(all, settings)
	for _, name := range slices.Sorted(maps.Keys(all)) {
		if capi.SetConfig(config, name, all[name]) != capi.StateSuccess {
			return nil, fmt.Errorf("duckdb: cannot set %s", name)
		}
	}
	var handle capi.Database
	var message string
	if capi.OpenExt(":memory:", &handle, config, &message) != capi.StateSuccess {
		return nil, parseError(message)
	}
	return &DB{handle: handle, stopThreads: lendThreads(handle, threads-1)}, nil // the other one is the caller's
}

// Close releases the instance once its last connection has closed.
func (db *DB) Close() {
	db.stopThreads()
	handle := db.handle // apart from db: cgo takes no pointer to memory that holds Go pointers
	capi.Close(&handle)
}

// A Conn runs one statement at a time, for one goroutine at a time.
type Conn struct {
	db     *DB
	handle capi.Connection
}

// Connect opens a connection.
func (db *DB) Connect() (*Conn, error) {
	c := Conn{db: db}
	if capi.Connect(db.handle, &c.handle) != capi.StateSuccess {
		return nil, errors.New("duckdb: cannot connect")
	}
	return &c, nil
}

// Close closes the connection.
func (c *Conn) Close() { capi.Disconnect(&c.handle) }

// Exec runs statements and discards their results.
func (c *Conn) Exec(ctx context.Context, sql string) error {
	if err := runnable(ctx, sql); err != nil {
		return err
	}
	defer c.interruptOn(ctx)()
	var result capi.Result
	defer capi.DestroyResult(&result)
	if capi.Query(c.handle, sql, &result) != capi.StateSuccess {
		return failure(ctx, capi.ResultError(&result))
	}
	return nil
}

// Query runs one statement and returns its whole result.
func (c *Conn) Query(ctx context.Context, sql string, args ...string) (*table.Table, error) {
	stmt, err := c.Prepare(ctx, sql)
	if err != nil {
		return nil, err
	}
	defer stmt.Close()
	return stmt.Query(ctx, args...)
}

// runnable refuses a NUL, at which C would silently end the statement.
func runnable(ctx context.Context, sql string) error {
	if strings.IndexByte(sql, 0) >= 0 {
		return &Error{Type: "Parser", Message: "the statement holds a NUL character"}
	}
	return context.Cause(ctx)
}

// interruptOn interrupts the connection once ctx ends, until stop is called.
// It keeps at it, because DuckDB clears the flag whenever a statement starts.
func (c *Conn) interruptOn(ctx context.Context) (stop func()) {
	stopped, exited := make(chan struct{}), make(chan struct{})
	unwatch := context.AfterFunc(ctx, func() {
		defer close(exited)
		for {
			capi.Interrupt(c.handle)
			select {
			case <-stopped:
				return
			case <-time.After(2 * time.Millisecond):
			}
		}
	})
	return func() {
		if !unwatch() {
			close(stopped)
			<-exited
		}
	}
}

// An Error is DuckDB's own. Its Message may quote data, paths and SQL.
type Error struct {
	Type    string // such as "Binder" or "Conversion"
	Message string
	// Fields holds the details that the setting errors_as_json adds.
	Fields map[string]string
}

func (e *Error) Error() string { return e.Type + " Error: " + e.Message }

func failure(ctx context.Context, message string) error {
	if cause := context.Cause(ctx); cause != nil {
		return cause
	}
	return parseError(message)
}

func parseError(message string) *Error {
	kind, text, found := strings.Cut(message, " Error: ")
	if !found || strings.HasPrefix(message, "{") {
		kind, text = "Unknown", message
	}
	var fields map[string]string
	if json.Unmarshal([]byte(text), &fields) == nil && fields["exception_type"] != "" {
		return &Error{Type: fields["exception_type"], Message: fields["exception_message"], Fields: fields}
	}
	return &Error{Type: kind, Message: text}
}

// Ident quotes a name.
func Ident(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

// String quotes text.
func String(text string) string {
	quoted := "'" + strings.ReplaceAll(text, "'", "''") + "'"
	if strings.IndexByte(text, 0) >= 0 {
		return "(" + strings.ReplaceAll(quoted, "\x00", "' || chr(0) || '") + ")"
	}
	return quoted
}

// FileList names files exactly. DuckDB takes a plain string for a glob, so that
// a[1].parquet reads a1.parquet, and escaping fails under allowed_directories.
// In this form it neither globs nor skips a file that is missing.
func FileList(paths ...string) string {
	if len(paths) == 1 {
		return "[{'filename': " + String(paths[0]) + "}]"
	}
	// A view is bound again for every query, and one long string binds several
	// times faster than a list of literals. No clean path holds two slashes.
	return "list_transform(string_split(" + String(strings.Join(paths, "//")) + ", '//'), lambda p: {'filename': p})"
}

// ReadParquet is a table expression for one file. No folder in its path becomes a column.
func ReadParquet(paths ...string) string {
	return "read_parquet(" + FileList(paths...) + ", hive_partitioning = false)"
}
