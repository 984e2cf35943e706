package fair

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

const mib = 1 << 20

// A smallDisk is a folder that has room for 64 MiB.
type smallDisk struct {
	*testing.T
	dir, cache   string
	open, sealed *Disk
}

func newSmallDisk(t *testing.T) *smallDisk {
	d := &smallDisk{T: t, dir: t.TempDir(), cache: t.TempDir()}
	d.start()
	return d
}

func (d *smallDisk) restart() {
	d.open.Save()
	d.sealed.Save()
	d.start()
}

func (d *smallDisk) start() {
	d.open, d.sealed = NewDisks(d.cache)
	d.open.freeSpace = func(string) (string, int64) { return "", d.free() }
	d.sealed.freeSpace = d.open.freeSpace
}

func (d *smallDisk) free() int64 { return 64*mib - sizeOf(d.dir) }

func (d *smallDisk) resize(name string, bytes int64) {
	path := filepath.Join(d.dir, name)
	if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Truncate(path, bytes)); err != nil {
		d.Fatal(err)
	}
}

// fill has a caller write to a file of its name until it is stopped, or has written most.
func (d *smallDisk) fill(disk *Disk, caller string, most int64) (written int64) {
	const step = 64 << 10
	for written < most && disk.Add(as(caller), filepath.Join(d.dir, caller), step) == nil {
		written += step
		d.resize(caller, written)
	}
	return written
}

func TestNoCallerTakesTheDisk(t *testing.T) {
	d := newSmallDisk(t)
	first, second := d.fill(d.sealed, "a", 64*mib), d.fill(d.sealed, "b", 64*mib)
	if first < 12*mib || first > 20*mib || second < 2*mib {
		t.Errorf("the first caller wrote %d bytes, and the second %d", first, second)
	}
	for _, caller := range "cdefghij" {
		d.fill(d.sealed, string(caller), 64*mib)
		d.fill(d.open, "open "+string(caller), 64*mib)
	}
	if d.free() < 16*mib {
		t.Errorf("only %d bytes are left for extracts, the audit log and revocations", d.free())
	}
	d.resize("a", 0)
	if again := d.fill(d.sealed, "a", 64*mib); again < 8*mib {
		t.Errorf("with its file gone, the first caller could write only %d bytes", again)
	}
}

func TestARestartGivesNoNewShare(t *testing.T) {
	d := newSmallDisk(t)
	first := d.fill(d.open, "a", 64*mib)
	d.restart()
	another := func() error { return d.open.Add(as("a"), filepath.Join(d.dir, "another"), first) }
	if another() == nil {
		t.Error("the caller got a second share")
	}
	if d.resize("a", 0); another() != nil {
		t.Error("what an earlier process wrote still counts when it is gone")
	}
}

func TestRecordsHaveAShareToo(t *testing.T) {
	d := newSmallDisk(t)
	records := func(caller string) (bytes int64) {
		for bytes < 64*mib && d.open.AddOverhead(as(caller), d.dir, 1024) == nil {
			bytes += 1024
		}
		return bytes
	}
	d.fill(d.open, "a", 64*mib)
	if a, b := records("a"), records("b"); a < 2*mib || a > 4*mib || b < mib || b > 4*mib {
		t.Errorf("the caller with files had %d bytes for records, and another %d", a, b)
	}
	v, _ := d.open.volumeOf(d.dir)
	v.measured = v.measured.Add(-2 * measureEvery)
	if v.mu.Unlock(); records("a") == 0 {
		t.Error("the caller is shut out for good")
	}
}

func TestOpenWorkCannotMeasureWhatSealedWorkWrote(t *testing.T) {
	seen := map[int64]bool{}
	for _, secret := range []int64{1, 3 * mib, 9 * mib, 64 * mib} {
		d := newSmallDisk(t)
		d.fill(d.sealed, "sealed", secret)
		d.restart()
		seen[d.fill(d.open, "open", 64*mib)] = true
	}
	if len(seen) != 1 {
		t.Errorf("the open caller could write %v", seen)
	}
}

func TestWritingStopsWhenAnotherProgramFillsTheDisk(t *testing.T) {
	d := newSmallDisk(t)
	d.fill(d.open, "a", mib)
	d.resize("another program's", 55*mib)
	if d.fill(d.open, "b", 64*mib); d.free() < 3*mib {
		t.Errorf("only %d bytes are left", d.free())
	}
}

func TestSharesGrowWhenTheOperatorMakesRoom(t *testing.T) {
	d := newSmallDisk(t)
	d.resize("old", 63*mib)
	before := d.fill(d.open, "a", 64*mib)
	d.resize("old", 0)
	if after := d.fill(d.open, "b", 64*mib); before > mib || after < 12*mib {
		t.Errorf("%d bytes before, and %d after", before, after)
	}
}

func TestWhatAWorkerWroteIsCounted(t *testing.T) {
	d := newSmallDisk(t)
	path := filepath.Join(d.dir, "spill")
	d.resize("spill", mib)
	small := d.open.Count(as("a"), path)
	d.resize("spill", 20*mib)
	if large := d.open.Count(as("a"), path); small != nil || !errors.Is(large, ErrDisk) {
		t.Error(small, large)
	}
}
