package engine

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/worker"
	"github.com/postern-sdk/postern/gateway/table"
)

// kind names the workers that run DuckDB.
const kind = "sql"

// Go has set this package's variables by now, and those of the packages that it imports.
func init() { worker.Register(kind, openInstance) }

// maxSessions bounds the connections, and so the views, kept for reuse.
const maxSessions = 160

// An instance is the DuckDB of one worker.
type instance struct {
	db       *duck.DB
	clock    *duck.Clock // nil if statements get the true time
	sessions []*session  // least recently used first
}

func openInstance(setup, scratch string) (worker.Service, error) {
	s, err := decodeSettings(setup)
	if err != nil {
		return nil, err
	}
	options := map[string]string{
		"memory_limit":            fmt.Sprintf("%dB", s.MemoryBytes),
		"temp_directory":          "",
		"max_temp_directory_size": fmt.Sprintf("%dB", s.SpillBytes),
		// This pass computes expressions on a column's minimum and maximum, and fails the
		// query if they throw. A date of 9999-12-31 would do that even where WHERE leaves it out.
		"disabled_optimizers": "statistics_propagation",
		// This cache could answer for a file that has just been rewritten.
		"enable_external_file_cache": "false",
	}
	if len(s.Dirs) == 0 {
		options["async_threads"] = "0" // they only read files, and take time to start
	}
	if scratch != "" {
		options["temp_directory"] = filepath.Join(scratch, "spill")
	}
	db, err := duck.Open(options)
	if err != nil {
		return nil, err
	}
	in := &instance{db: db}
	if err := in.lockDown(s); err != nil {
		db.Close()
		return nil, err
	}
	return in, nil
}

func (in *instance) lockDown(s settings) error {
	conn, err := in.db.Connect()
	if err != nil {
		return err
	}
	defer conn.Close()
	if !s.TrueTime {
		if in.clock, err = conn.ReplaceClock(); err != nil {
			return err
		}
	}
	dirs := make([]string, len(s.Dirs))
	for i, dir := range s.Dirs {
		dirs[i] = duck.String(dir)
	}
	// parquet_metadata_cache stays off. It keeps the footer of a file that is rewritten
	// in place at the same size and second, and then reads one column as another.
	return conn.Exec(context.Background(), `
		SET GLOBAL TimeZone = 'UTC';
		SET GLOBAL Calendar = 'gregorian';
		SET GLOBAL lambda_syntax = 'ENABLE_SINGLE_ARROW';
		SET GLOBAL allowed_directories = [`+strings.Join(dirs, ", ")+`];
		SET GLOBAL enable_external_access = false;
		SET GLOBAL allowed_configs = ['errors_as_json', 'streaming_buffer_size', 'enable_optimizer'];
		SET GLOBAL lock_configuration = true`)
}

// Do implements [worker.Service].
func (in *instance) Do(ctx context.Context, payload []byte, host *worker.Host) (result []byte, spent bool) {
	// Where the worker is a goroutine, a panic would end the host, and its value may be a cell.
	defer func() {
		if recover() != nil {
			result, spent = encodeResult(nil, &duck.Error{Type: "INTERNAL", Message: "a panic"}), true
		}
	}()
	parts, err := in.do(ctx, decodeRequest(payload, host), host)
	// After either, DuckDB may fail a statement that a fresh instance passes.
	return encodeResult(parts, err), Broke(err) || OutOfMemory(err)
}

func (in *instance) do(ctx context.Context, r request, host *worker.Host) ([]byte, error) {
	s, err := in.session(r.owner)
	if err != nil {
		return nil, err
	}
	// DuckDB folds some clocks into a statement when it prepares it, so none is kept once the time has moved.
	now := time.Now()
	if in.clock != nil {
		now = now.Truncate(time.Minute)
		in.clock.Set(now)
	}
	if !s.preparedAt.Equal(now) {
		s.forgetStatements()
		s.preparedAt = now
	}

	switch r.operation {
	case opWrite:
		return nil, s.write(ctx, r, host)
	case opQuery:
		prepared, err := s.conn.Prepare(ctx, r.sql)
		if err != nil {
			return nil, err
		}
		defer prepared.Close()
		return nil, stream(ctx, prepared, host)
	}
	prepared, err := s.prepare(ctx, r)
	if err != nil {
		return nil, err
	}
	switch r.operation {
	case opText:
		result, err := prepared.Query(ctx, r.argument)
		if err != nil {
			return nil, err
		}
		return worker.Pack(result.Vectors()[0].Texts[0]), nil
	case opBind:
		var vectors []table.Vector
		for _, column := range prepared.Columns() {
			vectors = append(vectors, table.Vector{Column: column})
		}
		return appendShape(nil, vectors), nil
	default:
		return nil, stream(ctx, prepared, host)
	}
}

// stream sends a statement's shape, and then each batch.
func stream(ctx context.Context, prepared *duck.Statement, host *worker.Host) error {
	rows, err := prepared.Start(ctx)
	if err != nil {
		return err
	}
	defer rows.Close()
	columns := rows.Shape().Vectors()
	message, batch := appendShape(nil, columns), make([]duck.Cells, len(columns))
	for sent := 0; ctx.Err() == nil; sent++ {
		// The gateway does nothing with a result until it has two batches, or the end.
		if sent < 2 {
			host.SendWithNext(message)
		} else {
			host.Send(message)
		}
		if more, err := rows.Fill(batch); !more {
			return err
		}
		message = appendBatch(message[:0], batch)
	}
	return ctx.Err()
}

// session returns the owner's connection, which holds that owner's views and no other's.
func (in *instance) session(owner string) (s *session, err error) {
	if i := slices.IndexFunc(in.sessions, func(s *session) bool { return s.owner == owner }); i >= 0 {
		s = in.sessions[i]
		in.sessions = slices.Delete(in.sessions, i, i+1)
	}
	if s != nil && len(s.objects) >= maxObjects {
		s.close()
		s = nil
	}
	if s == nil {
		if s, err = newSession(in.db, strings.Clone(owner)); err != nil {
			return nil, err
		}
	}
	if in.sessions = append(in.sessions, s); len(in.sessions) > maxSessions {
		in.sessions[0].close()
		in.sessions = slices.Delete(in.sessions, 0, 1)
	}
	return s, nil
}

// Close implements [worker.Service].
func (in *instance) Close() {
	for _, s := range in.sessions {
		s.close()
	}
	in.db.Close()
}
