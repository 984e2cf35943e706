package lake

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/engine"
	"github.com/postern-sdk/postern/gateway/internal/fair"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/worker"
	"github.com/postern-sdk/postern/gateway/table"
)

// The lake has workers of its own, to read footers and to write Parquet. They run no SQL but this package's.
// A low limit on queries must not make a table unreadable, so they have at least engineMemory.
const (
	engineWorkers = 4
	engineMemory  = 2 << 30
	engineTimeout = time.Hour
)

func (l *Lake) newEngine(c Config, read []string) *engine.Engine {
	// It is confined as the gateway's engines are, so a file which they could not read is found here, by name.
	return engine.New(engine.Config{
		Name: "lake", Launcher: cmp.Or(c.Launcher, new(worker.Launcher)), Workers: engineWorkers,
		Read: read, Cache: l.cache, MemoryBytes: max(c.MemoryBytes, engineMemory),
	})
}

// An engineError keeps only the type of DuckDB's error, whose text can quote a row.
type engineError struct{ kind string }

const outOfMemory = "Out of Memory"

func (e *engineError) Error() string { return "DuckDB: " + e.kind + " Error" }

func (l *Lake) query(ctx context.Context, sql string) (*table.Table, error) {
	l.queries.Add(1)
	result, err := l.engine.Query(ctx, engineTimeout, sql)
	// A worker that was killed says nothing of the file. One that dies twice does.
	if errors.Is(err, worker.ErrCrashed) {
		result, err = l.engine.Query(ctx, engineTimeout, sql)
	}
	cause, fromDuckDB := errors.AsType[*duck.Error](err)
	unstarted, cannotStart := errors.AsType[*worker.StartError](err)
	switch {
	case engine.OutOfMemory(err):
		return nil, &engineError{outOfMemory}
	case fromDuckDB:
		return nil, &engineError{cause.Type}
	case errors.Is(err, worker.ErrCrashed), errors.Is(err, worker.ErrTimeout), errors.Is(err, fair.ErrDisk):
		return nil, &engineError{"Worker"}
	case cannotStart:
		return nil, fault.New(".", "cannot be read, because no worker process can start", unstarted.Cause.Error())
	}
	return result, err
}

func join[T any](items []T, sql func(T) string) string {
	parts := make([]string, len(items))
	for i, item := range items {
		parts[i] = sql(item)
	}
	return strings.Join(parts, ", ")
}
