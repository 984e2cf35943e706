package sandbox

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/tetratelabs/wazero/api"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/sandbox/internal/abi"
	"github.com/postern-sdk/postern/sinks"
)

const (
	modelSink    = "llm"
	maxNameBytes = 1024
	keptLogLines = 20
)

// An outbox holds a run's emissions until the run has ended well.
type outbox struct {
	limits    *Options
	sinks     []string
	keepLogs  bool
	emissions []emission
	bytes     int64
	unnamed   int
}

type emission struct {
	sink, name string // the sink is abi.Log for lines of the log
	body       []byte
}

type outboxKey struct{}

// emit is the one function that a guest can call. It refuses by panicking,
// which wazero turns into the end of the run, so no guest can catch it.
func emit(ctx context.Context, guest api.Module, stack []uint64) {
	var args [3][]byte
	for i := range args {
		var ok bool
		if args[i], ok = guest.Memory().Read(uint32(stack[2*i]), uint32(stack[2*i+1])); !ok {
			panic(errorf(CodeScript, "the program gave emit a range outside its memory"))
		}
	}
	if len(args[0]) > maxNameBytes || len(args[1]) > maxNameBytes {
		panic(errorf(CodeLimit, "the program gave emit a name longer than %d bytes", maxNameBytes))
	}
	if err := ctx.Value(outboxKey{}).(*outbox).add(string(args[0]), string(args[1]), args[2]); err != nil {
		panic(err)
	}
}

func (o *outbox) add(sink, name string, body []byte) error {
	size := int64(len(body))
	switch {
	case sink == abi.Log && !o.keepLogs:
		return nil
	case sink == abi.Log:
		name, size = "", size+1
	case !slices.Contains(o.sinks, sink):
		return errorf(CodeScript, "emit: this run has no sink %.80q, only: %s", sink, strings.Join(o.sinks, ", "))
	}
	if o.bytes += size; o.bytes > o.limits.MaxEmitBytes {
		return errorf(CodeLimit, "the program emitted and logged more than %s; send less", formatBytes(o.limits.MaxEmitBytes))
	}
	// Lines logged one after another are one message, so a loop may log each row.
	if n := len(o.emissions); sink == abi.Log && n > 0 && o.emissions[n-1].sink == abi.Log {
		o.emissions[n-1].body = appendInChunks(append(o.emissions[n-1].body, '\n'), body)
		return nil
	}
	if len(o.emissions) >= o.limits.MaxEmissions {
		return errorf(CodeLimit, "the program emitted more than %d messages; collect the rows in an array and emit that once", o.limits.MaxEmissions)
	}
	if name == "" && sink != abi.Log && sink != modelSink {
		name = o.defaultName(body)
	}
	o.emissions = append(o.emissions, emission{sink, name, appendInChunks(nil, body)})
	return nil
}

// appendInChunks lets the collector in between chunks: a single copy of a
// hundred megabytes cannot be preempted.
func appendInChunks(dst, src []byte) []byte {
	if size := len(dst) + len(src); size > cap(dst) {
		dst = appendInChunks(make([]byte, 0, max(size, 2*len(dst))), dst)
	}
	for chunk := range slices.Chunk(src, 1<<20) {
		dst = append(dst, chunk...)
	}
	return dst
}

// defaultName gives output.json or output.txt, then output-2 and so on.
func (o *outbox) defaultName(body []byte) string {
	name := "output"
	if o.unnamed++; o.unnamed > 1 {
		name += "-" + strconv.Itoa(o.unnamed)
	}
	if looksLikeJSON(body) {
		return name + ".json"
	}
	return name + ".txt"
}

// looksLikeJSON reads only the start, so that a large body costs no time.
func looksLikeJSON(body []byte) bool {
	const enough = 4096
	if len(body) == 0 || body[0] != '[' && body[0] != '{' {
		return false
	}
	if len(body) <= enough {
		return json.Valid(body)
	}
	return errors.Is(json.NewDecoder(bytes.NewReader(body[:enough])).Decode(new(json.RawMessage)), io.ErrUnexpectedEOF)
}

func (o *outbox) messages() []caps.Message {
	messages := make([]caps.Message, len(o.emissions))
	for i, e := range o.emissions {
		if e.sink == abi.Log {
			e.sink = modelSink
		}
		messages[i] = caps.Message{Sink: e.sink, Name: e.name, Write: func(w io.Writer) error {
			return sinks.Encode(w, e.name, e.body) // which makes a real file of a table for a .xlsx or .parquet name
		}}
	}
	return messages
}

// logs returns the last lines logged.
func (o *outbox) logs() (lines []string) {
	for _, e := range slices.Backward(o.emissions) {
		for rest, more := e.body, e.sink == abi.Log; more && len(lines) < keptLogLines; {
			i := bytes.LastIndexByte(rest, '\n')
			line := rest[i+1:]
			lines = append(lines, excerpt(string(line[:min(len(line), 301)]), 300))
			rest, more = rest[:max(i, 0)], i >= 0
		}
	}
	slices.Reverse(lines)
	return lines
}
