package engine

import (
	"errors"
	"slices"
	"strconv"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/worker"
	"github.com/postern-sdk/postern/gateway/table"
)

// settings are what a worker starts its instance with.
type settings struct {
	MemoryBytes, SpillBytes int64
	TrueTime                bool
	Dirs                    []string
}

func (s settings) encode() string {
	// Keys in the cache hold the host's version of DuckDB, so a worker must have the same.
	parts := []string{
		duck.Version(), strconv.FormatInt(s.MemoryBytes, 10), strconv.FormatInt(s.SpillBytes, 10), strconv.FormatBool(s.TrueTime),
	}
	return string(worker.Pack(append(parts, s.Dirs...)...))
}

func decodeSettings(setup string) (s settings, _ error) {
	parts := worker.Unpack([]byte(setup))
	if parts[0] != duck.Version() {
		return s, errors.New("its executable has another version of DuckDB than its host")
	}
	s.MemoryBytes, _ = strconv.ParseInt(parts[1], 10, 64) // the host has just written them
	s.SpillBytes, _ = strconv.ParseInt(parts[2], 10, 64)
	s.TrueTime, s.Dirs = parts[3] == "true", parts[4:]
	return s, nil
}

// The operations that a request can ask for.
const (
	opText  = "text"  // run a SELECT with the argument as its parameter, and give its one cell
	opBind  = "bind"  // give a SELECT's columns
	opRun   = "run"   // send a SELECT's columns, and then its batches
	opQuery = "query" // the same for any statement
	opWrite = "write" // write a query's rows to the file that the argument names
)

// A request is one job for a worker.
type request struct {
	operation, owner, sql, argument string
	sparse                          bool
	objects                         []Object
}

func (r *request) encode() []byte {
	payload := worker.Pack(r.operation, r.owner, r.sql, r.argument, strconv.FormatBool(r.sparse))
	for _, object := range r.objects {
		payload = worker.AppendPart(worker.AppendPart(payload, object.Name), object.Key)
	}
	return payload
}

// decodeRequest gives objects whose definitions are fetched from the host when they are needed.
func decodeRequest(payload []byte, host *worker.Host) request {
	parts := worker.Unpack(payload)
	r := request{operation: parts[0], owner: parts[1], sql: parts[2], argument: parts[3], sparse: parts[4] == "true"}
	for pair := range slices.Chunk(parts[5:], 2) {
		question := []byte(strconv.Itoa(len(r.objects)))
		define := func() string { return string(host.Ask(question)) }
		r.objects = append(r.objects, Object{Name: pair[0], Key: pair[1], Define: define})
	}
	return r
}

// A result starts with one of these.
const (
	resultOK       = "ok"
	resultDuckDB   = "duckdb" // then an error's type, its message, and the name and value of each field
	resultTooLarge = "too large"
	resultOther    = "other" // as when the job was stopped
)

func encodeResult(parts []byte, err error) []byte {
	failure, fromDuckDB := errors.AsType[*duck.Error](err)
	switch {
	case err == nil:
		return append(worker.Pack(resultOK), parts...)
	case errors.Is(err, table.ErrTooLarge):
		return worker.Pack(resultTooLarge)
	case !fromDuckDB:
		return worker.Pack(resultOther)
	}
	// A message can quote a value of any size.
	cut := func(text string) string { return text[:min(len(text), 64<<10)] }
	payload := worker.Pack(resultDuckDB, failure.Type, cut(failure.Message))
	for name, value := range failure.Fields {
		payload = worker.AppendPart(worker.AppendPart(payload, name), cut(value))
	}
	return payload
}

func decodeResult(payload []byte) ([]string, error) {
	switch parts := worker.Unpack(payload); {
	case len(parts) == 0:
	case parts[0] == resultOK:
		return parts[1:], nil
	case parts[0] == resultTooLarge:
		return nil, table.ErrTooLarge
	case parts[0] == resultDuckDB && len(parts) >= 3 && len(parts)%2 == 1:
		failure := &duck.Error{Type: parts[1], Message: parts[2], Fields: map[string]string{}}
		for pair := range slices.Chunk(parts[3:], 2) {
			failure.Fields[pair[0]] = pair[1]
		}
		return nil, failure
	}
	return nil, worker.ErrCrashed
}
