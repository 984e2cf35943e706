package worker

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"unsafe"
)

// greeting is a worker's first frame. Change it whenever the frames, or what any
// service puts in them, change: an operator can name another build as the worker.
const greeting = "postern worker 1"

// A frame is a kind, a length and a payload.
type frameKind byte

const (
	// From the host.
	frameSetup  frameKind = iota + 1 // the first job, which starts the service
	frameJob                         // a request
	frameAnswer                      // to a question

	// From the worker.
	frameHello
	frameMessage  // a part of its result
	frameQuestion // it needs more from the host
	frameDone     // the rest of its result
	frameSpent    // the same, from a worker that must get no more jobs
)

const headerBytes = 1 + 8

// errMalformed means that the other side does not speak this protocol.
var errMalformed = errors.New("a frame is malformed")

// pipes are one side's ends of the three that join a worker to its host.
type pipes struct {
	from, to *os.File // for frames
	// The host writes a job's number here to stop it. When this pipe closes, the host has gone.
	lifeline *os.File
}

// newPipes returns both sides' ends.
func newPipes() (host, worker pipes, _ error) {
	var errs [3]error
	worker.from, host.to, errs[0] = os.Pipe()
	host.from, worker.to, errs[1] = os.Pipe()
	worker.lifeline, host.lifeline, errs[2] = os.Pipe()
	if err := cmp.Or(errs[:]...); err != nil {
		host.close()
		worker.close()
		return host, worker, err
	}
	widenPipe(worker.to)
	return host, worker, nil
}

func (p pipes) files() []*os.File { return []*os.File{p.from, p.to, p.lifeline} }

func (p pipes) close() {
	for _, file := range p.files() {
		_ = file.Close() // it may be closed already
	}
}

// A wire reads and writes frames, for one goroutine at a time.
type wire struct {
	pipes
	in  *bufio.Reader
	out *bufio.Writer
}

func newWire(p pipes) *wire {
	return &wire{pipes: p, in: bufio.NewReaderSize(p.from, 32<<10), out: bufio.NewWriterSize(p.to, 32<<10)}
}

// read returns the next frame, unless it is longer than most.
func (w *wire) read(most int64) (frameKind, []byte, error) {
	var header [headerBytes]byte
	if _, err := io.ReadFull(w.in, header[:]); err != nil {
		return 0, nil, err
	}
	size := binary.LittleEndian.Uint64(header[1:])
	if size > uint64(most) {
		return 0, nil, errMalformed
	}
	payload := make([]byte, size)
	_, err := io.ReadFull(w.in, payload)
	return frameKind(header[0]), payload, err
}

// write sends a frame now. If that fails the other side is gone, which the next read tells.
func (w *wire) write(kind frameKind, payload []byte) {
	w.buffer(kind, payload)
	_ = w.out.Flush()
}

func (w *wire) buffer(kind frameKind, payload []byte) {
	header := binary.LittleEndian.AppendUint64([]byte{byte(kind)}, uint64(len(payload)))
	_, _ = w.out.Write(header)
	_, _ = w.out.Write(payload)
}

// Pack makes one payload of several parts, which may hold any bytes.
func Pack(parts ...string) (payload []byte) {
	for _, part := range parts {
		payload = AppendPart(payload, part)
	}
	return payload
}

// AppendPart adds one part, made of the pieces. Each part starts at a multiple of eight bytes.
func AppendPart(payload []byte, pieces ...string) []byte {
	start := len(payload)
	payload = append(payload, make([]byte, 8)...)
	for _, piece := range pieces {
		payload = append(payload, piece...)
	}
	size := len(payload) - start - 8
	binary.LittleEndian.PutUint64(payload[start:], uint64(size))
	return append(payload, make([]byte, -size&7)...)
}

// Unpack returns a payload's parts, or nil if it is malformed.
// They share its memory, which must not change afterwards.
func Unpack(payload []byte) (parts []string) {
	for len(payload) > 0 {
		if len(payload)%8 != 0 {
			return nil
		}
		size, rest := binary.LittleEndian.Uint64(payload), payload[8:]
		if size > uint64(len(rest)) {
			return nil
		}
		parts = append(parts, unsafe.String(unsafe.SliceData(rest), size))
		payload = rest[(size+7)&^7:]
	}
	return parts
}
