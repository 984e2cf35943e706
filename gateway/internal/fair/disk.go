package fair

import (
	"context"
	"errors"
	"io/fs"
	"math/bits"
	"os"
	"path/filepath"
	"sync"
	"time"
)

// ErrDisk means that the caller has used its share of a disk.
var ErrDisk = errors.New("the caller's share of the disk is used up")

// A Disk shares out the room for one kind of work, open or sealed, on each file system.
//
// Each kind may fill half of what is free, and is held to its own count of what it wrote.
// So open work does not come to the true end of the disk, whose place would tell
// how much sealed work has written.
type Disk struct {
	other     *Disk
	path      string                                    // of the file that carries its counts to the next process
	freeSpace func(path string) (id string, free int64) // a test stands in for the disk here
	volumes   sync.Map                                  // from a file system's id to its *volume
}

// NewDisks returns the two halves, as the last process to save them in dir left them.
func NewDisks(dir string) (open, sealed *Disk) {
	open, sealed = &Disk{freeSpace: freeSpace}, &Disk{freeSpace: freeSpace}
	open.other, sealed.other = sealed, open
	open.load(filepath.Join(dir, "disk-open.json"))
	sealed.load(filepath.Join(dir, "disk-sealed.json"))
	return open, sealed
}

const (
	// measureEvery is how long a half stays the same size. Each measurement tells a
	// model a few bits of what sealed work has written, so they are rare.
	measureEvery = time.Hour
	// mostKeptFree bounds the room that no caller gets, which is otherwise an eighth.
	mostKeptFree = 1 << 30
	// leastOverhead is what each caller gets for its records, however full the disk is.
	leastOverhead = 1 << 20
)

// A volume is one half of one file system.
type volume struct {
	mu       sync.Mutex
	measured time.Time
	free     int64 // what the whole file system had free then
	half     int64
	used     int64
	accounts map[Caller]*account
	counted  time.Time // when every account was last held against the disk
}

// An account has the bytes that one caller wrote, by the file or folder that holds them.
type account struct {
	paths map[string]int64
	// overhead is what it wrote in scraps that are not worth a path. It counts until the next measurement.
	overhead int64
	used     int64 // both together
}

// volumeOf returns the volume that holds path, locked, and what the file system has free now.
func (d *Disk) volumeOf(path string) (_ *volume, free int64) {
	id, free := d.freeSpace(path)
	found, known := d.volumes.Load(id)
	if !known {
		// Both halves are measured now, before either has written anything.
		d.other.volumes.LoadOrStore(id, newVolume(free))
		found, _ = d.volumes.LoadOrStore(id, newVolume(free))
	}
	v := found.(*volume)
	v.mu.Lock()
	// If the free space has grown by half, the operator has most likely made room.
	if time.Since(v.measured).Abs() > measureEvery || free > v.free+v.free/2 {
		for _, a := range v.accounts {
			v.addOverhead(a, -a.overhead)
		}
		v.recountAll()
		v.measure(free)
	}
	return v, free
}

// freeSpace looks at the nearest folder of path that exists. A file system that
// will not say what it has free is taken to be large.
func freeSpace(path string) (id string, free int64) {
	for {
		id, free, err := fileSystemOf(path)
		if err == nil {
			return id, free
		}
		if parent := filepath.Dir(path); parent != path && errors.Is(err, fs.ErrNotExist) {
			path = parent
			continue
		}
		return "", 1 << 50
	}
}

func newVolume(free int64) *volume {
	v := &volume{accounts: map[Caller]*account{}}
	v.measure(free)
	return v
}

func (v *volume) measure(free int64) {
	v.measured, v.free = time.Now(), free
	room := free - v.keptFree() + v.used
	// Only the first three binary digits are kept, as the rest would tell too much.
	dropped := max(bits.Len64(uint64(room))-3, 0)
	v.half = (room >> dropped << dropped) / 2
}

func (v *volume) keptFree() int64 { return min(v.free/8, mostKeptFree) }

// forCache is the part of the half that is left for extracts that are kept.
func (v *volume) forCache() int64 { return v.half / 4 }

// leftBy returns what the other callers leave to one who holds so much.
func (v *volume) leftBy(own int64) int64 { return v.half - v.forCache() - (v.used - own) }

// share is the most that a caller may hold.
func (v *volume) share(own int64) int64 { return v.leftBy(own) / 4 * 3 }

// Room returns how much the extracts that are kept under path may take, and
// the most that any one caller could write there.
func (d *Disk) Room(path string) (forCache, largestShare int64) {
	v, _ := d.volumeOf(path)
	defer v.mu.Unlock()
	return v.forCache(), v.share(v.used)
}

// Add counts bytes that the caller of ctx is about to write to the file or folder at path.
// They count until they are gone from there. It fails with [ErrDisk] if they do not fit.
func (d *Disk) Add(ctx context.Context, path string, bytes int64) error {
	return d.charge(callerOf(ctx), path, func(counted int64) int64 { return counted + bytes })
}

// Count is like [Disk.Add] for what a worker has written: it takes what is at path now.
func (d *Disk) Count(ctx context.Context, path string) error {
	size := sizeOf(path)
	if size == 0 {
		return nil
	}
	return d.charge(callerOf(ctx), path, func(int64) int64 { return size })
}

// AddOverhead is like [Disk.Add] for a record or a mark that a request leaves. It may go a little
// past the caller's share, so that one who has filled that with files can still be told so.
func (d *Disk) AddOverhead(ctx context.Context, path string, bytes int64) error {
	v, _ := d.volumeOf(path)
	defer v.mu.Unlock()
	a := v.accountOf(callerOf(ctx))
	if !v.hasRoom(a, func() bool { return a.overhead < leastOverhead || a.used+bytes <= v.leftBy(a.used)/8*7 }) {
		return ErrDisk
	}
	v.accounts[callerOf(ctx)] = a
	v.addOverhead(a, bytes)
	return nil
}

func (d *Disk) charge(caller Caller, path string, total func(counted int64) int64) error {
	v, free := d.volumeOf(path)
	defer v.mu.Unlock()
	a := v.accountOf(caller)
	fits := func() bool { return a.used-a.paths[path]+total(a.paths[path]) <= v.share(a.used) }
	// The second test is for a disk that another program has filled meanwhile.
	if !v.hasRoom(a, fits) || free < v.keptFree()/2 {
		return ErrDisk
	}
	v.accounts[caller] = a
	v.set(a, path, total(a.paths[path]))
	return nil
}

func (v *volume) accountOf(caller Caller) *account {
	if a := v.accounts[caller]; a != nil {
		return a
	}
	return &account{paths: map[string]int64{}}
}

// hasRoom looks for files that have been removed before it says no.
func (v *volume) hasRoom(a *account, fits func() bool) bool {
	if !fits() {
		v.recount(a)
	}
	if !fits() && time.Since(v.counted) > time.Second {
		v.recountAll()
	}
	return fits()
}

func (v *volume) addOverhead(a *account, bytes int64) {
	a.overhead += bytes
	a.used += bytes
	v.used += bytes
}

func (v *volume) set(a *account, path string, bytes int64) {
	change := bytes - a.paths[path]
	a.used += change
	v.used += change
	if a.paths[path] = bytes; bytes == 0 {
		delete(a.paths, path)
	}
}

// recount gives back what has been removed. A file that callers share may be larger than their count.
func (v *volume) recount(a *account) {
	for path, bytes := range a.paths {
		v.set(a, path, min(bytes, sizeOf(path)))
	}
}

func (v *volume) recountAll() {
	for caller, a := range v.accounts {
		if v.recount(a); a.used == 0 {
			delete(v.accounts, caller)
		}
	}
	v.counted = time.Now()
}

// sizeOf adds up the files at or under path. Each takes whole blocks, and so does a folder.
func sizeOf(path string) (size int64) {
	const block = 4 << 10
	_ = filepath.Walk(path, func(name string, info os.FileInfo, _ error) error {
		if info != nil && (name != path || !info.IsDir()) { // what cannot be seen has just been removed
			size += (info.Size() + block - 1) / block * block
		}
		return nil
	})
	return size
}
