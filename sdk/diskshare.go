package sdk

import (
	"context"
	"strings"

	"github.com/postern-sdk/postern/caps"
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
