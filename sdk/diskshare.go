package sdk

import (
	"context"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/sdk/internal/audit"
)

// blockBytes is what a file or a folder takes, however little it holds.
const blockBytes = 4 << 10

// withinDiskShare holds a sink that writes to a disk to the caller's share of it.
func (r *request) withinDiskShare(sink caps.Sink) caps.Sink {
	if sink.Path == "" {
		return sink
	}
	stage := sink.Stage
	use := func(bytes int) error { return r.access.UseDisk(sink.Path, int64(bytes)) }
	sink.Stage = func(ctx context.Context, name string) (caps.Delivery, error) {
		if err := use(blockBytes * (1 + min(strings.Count(name, "/"), 64))); err != nil {
			return nil, err
		}
		delivery, err := stage(ctx, name)
		if err != nil {
			return nil, err
		}
		// Having Undo puts a delivery first among the commits, so the wrapper has it only if this one does.
		if undoable, ok := delivery.(undoer); ok {
			return undoableDelivery{countedDelivery{delivery, use}, undoable}, nil
		}
		return countedDelivery{delivery, use}, nil
	}
	return sink
}

// A countedDelivery passes on the optional methods that [caps.Delivery] lists.
type countedDelivery struct {
	caps.Delivery
	use func(bytes int) error
}

func (d countedDelivery) Write(p []byte) (int, error) {
	if err := d.use(len(p)); err != nil {
		return 0, err
	}
	return d.Delivery.Write(p)
}

func (d countedDelivery) Prepare() error {
	if inner, ok := d.Delivery.(interface{ Prepare() error }); ok {
		return inner.Prepare()
	}
	return nil
}

func (d countedDelivery) Room() (rows, bytes int, limited bool) {
	if inner, ok := d.Delivery.(interface{ Room() (int, int, bool) }); ok {
		return inner.Room()
	}
	return 0, 0, false
}

type undoer interface{ Undo() error }

type undoableDelivery struct {
	countedDelivery
	undoer
}

// useDiskForRecords counts about what a request will take of the audit log, and of the inbox's records.
// It goes by the decision alone, since the size of an outcome depends on the data.
func (r *request) useDiskForRecords() error {
	log := r.client.settings.AuditLog
	if log == "" || r.token == nil { // the records of tokens that do not verify are rationed by time
		return nil
	}
	bytes := audit.RoomFor(r.record)
	if r.hasRecord() {
		bytes += blockBytes + int64(len(r.asked.Script)+len(strings.Join(r.record.SQL, "")))
	}
	return r.client.gateway.UseDiskForRecord(r.token, false, log, bytes)
}

// sinksWithRoomForAMark lists the file sinks in which a failed run may leave its folder and its
// FAILED file. A caller whose runs fail without end has the outcomes in the audit log alone.
func (r *request) sinksWithRoomForAMark() []string {
	return slices.DeleteFunc(r.access.Sinks(), func(name string) bool {
		dir := r.client.settings.Sinks[name].Dir
		return dir == "" || r.client.gateway.UseDiskForRecord(r.token, true, dir, 2*blockBytes) != nil
	})
}
