// Package audit keeps the log of what was asked, what was decided and what came
// of it, as hash-chained JSON lines that several processes can append to.
package audit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"math"
	"os"
	"sync"
	"time"

	"github.com/postern-sdk/postern/sdk/internal/reserve"
)

// syncDelay leaves half of the promised second for the sync itself.
const syncDelay = 500 * time.Millisecond

// Options are a Log's settings. The zero value is the default.
type Options struct {
	// SyncEach makes Append wait for the disk. Without it a record outlives the
	// process at once, and a power cut within a second.
	SyncEach bool
	// Logger, if set, also gets each record, at level Info.
	Logger *slog.Logger
	// ReserveDir, if set, is where package reserve keeps room for when the disk is full.
	ReserveDir string
}

// A Log is an open audit log. It is safe for use by several goroutines.
type Log struct {
	options Options
	sync    func(*os.File) error // a test stands in for the disk here

	mu      sync.Mutex
	chain   *chain      // nil if the log has no file
	timer   *time.Timer // set while a sync is due
	syncErr error       // of the last sync
	failed  time.Time   // when a record last could not be written; zero if the last one was
	closed  bool
}

// Open opens the log at path, making the file (but not its folder) if need be.
// With an empty path, records go to o.Logger alone.
func Open(path string, o Options) (*Log, error) {
	l := &Log{options: o, sync: (*os.File).Sync}
	if path == "" {
		return l, nil
	}
	var err error
	if l.chain, err = openChain(path); err != nil {
		return nil, fmt.Errorf("cannot open the audit log: %w", err)
	}
	return l, nil
}

// Append writes r, cut to a bounded size. If it fails, the caller must release
// nothing. A later call may succeed, as when a full disk has been cleared.
func (l *Log) Append(r Record) error {
	entry, err := newEntry(r)
	if err != nil {
		return err
	}
	if err := l.store(entry); err != nil {
		return fmt.Errorf("cannot write the audit log: %w", err)
	}
	if logger := l.options.Logger; logger != nil && logger.Enabled(context.Background(), slog.LevelInfo) {
		// Handle, unlike Logger.Info, says whether it failed. That matters only
		// where there is no file to hold the record.
		if err := logger.Handler().Handle(context.Background(), entry.logRecord()); err != nil && l.chain == nil {
			return fmt.Errorf("cannot write the audit log: %w", err)
		}
	}
	return nil
}

func (l *Log) store(entry *Entry) (err error) {
	var body []byte
	if l.chain != nil {
		if body, err = entry.body(); err != nil {
			return err
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.closed:
		return fs.ErrClosed
	case l.chain == nil:
		return nil
	}
	l.failed = time.Now()
	err = reserve.Write(l.options.ReserveDir, reserve.ForAuditLog, func() error { return l.chain.append(body) })
	if err != nil {
		return err
	}
	l.failed = time.Time{}
	// Once a sync has failed, no record is taken on trust until one succeeds.
	if l.options.SyncEach || l.syncErr != nil {
		l.syncErr = l.sync(l.chain.file)
		return l.syncErr
	}
	if l.timer == nil {
		l.timer = time.AfterFunc(syncDelay, l.syncBehind)
	}
	return nil
}

// Check returns an error if a record is unlikely to be written now. It writes none. A failure
// counts for a few seconds only, or a server that is sent no requests would never look well again.
func (l *Log) Check() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.closed:
		return fs.ErrClosed
	case l.chain == nil:
		return nil
	case time.Since(l.failed) < 5*time.Second:
		return errors.New("the last record could not be written")
	case l.syncErr != nil:
		l.syncErr = l.sync(l.chain.file)
		return l.syncErr
	}
	if _, err := l.chain.acquire(); err != nil {
		return err
	}
	if err := unlock(l.chain.file); err != nil || l.failed.IsZero() {
		return err
	}
	return l.chain.hasRoom()
}

// Offset returns a place in the file that comes before any record that is yet to be written.
func (l *Log) Offset() int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.chain == nil {
		return 0
	}
	// A torn last line may yet be cut off.
	return max(cmp.Or(l.chain.size, l.chain.info.Size())-maxLineBytes, 0)
}

// EachOutcome calls visit with the run id of each outcome from an offset on.
func (l *Log) EachOutcome(offset int64, visit func(runID string)) error {
	if l.chain == nil {
		return nil
	}
	file, err := os.Open(l.chain.path)
	if err != nil {
		return err
	}
	defer file.Close()
	// A log that is shorter than the offset has been started anew.
	if info, err := file.Stat(); err != nil || info.Size() < offset {
		offset = 0
	}
	_, err = Read(io.NewSectionReader(file, offset, math.MaxInt64-offset), Filter{}, func(e *Entry, _ []byte) error {
		if e.Kind == KindOutcome {
			visit(e.RunID)
		}
		return nil
	})
	return err
}

// syncBehind syncs without the mutex, so that requests do not wait for the disk.
func (l *Log) syncBehind() {
	l.mu.Lock()
	file := l.chain.file
	l.timer = nil
	l.mu.Unlock()
	// Whoever closed the file has synced it.
	if err := l.sync(file); err != nil && !errors.Is(err, fs.ErrClosed) {
		l.mu.Lock()
		l.syncErr = err
		l.mu.Unlock()
	}
}

// Close syncs and closes the log. Doing so twice is no error.
func (l *Log) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	wasClosed := l.closed
	l.closed = true
	if wasClosed || l.chain == nil {
		return nil
	}
	if l.timer != nil {
		l.timer.Stop()
	}
	if err := errors.Join(l.syncErr, l.sync(l.chain.file), l.chain.file.Close()); err != nil {
		return fmt.Errorf("the audit log may lack its last records: %w", err)
	}
	return nil
}
