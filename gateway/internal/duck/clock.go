package duck

// #include <stdlib.h>
// void posternTellTime(void *, void *, void *);
import "C"

import (
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"sync/atomic"
	"time"
	"unsafe"

	capi "github.com/duckdb/duckdb-go-bindings"
)

// clocks lists each function that tells the time to less than a day, with the type that it gives.
// Keywords such as current_timestamp, and macros such as ago, end in a call of one of these.
var clocks = map[string]capi.Type{
	"now":                    capi.TypeTimestampTZ,
	"get_current_timestamp":  capi.TypeTimestampTZ,
	"transaction_timestamp":  capi.TypeTimestampTZ,
	"current_localtimestamp": capi.TypeTimestamp,
	"get_current_time":       capi.TypeTimeTZ,
	"current_localtime":      capi.TypeTime,
	"uuidv7":                 capi.TypeUUID,
}

// A Clock is the time that an instance's functions tell.
type Clock struct{ faces []*face }

// A face is what one function knows. It is in C's memory, and DuckDB frees it with the instance.
type face struct {
	microseconds atomic.Int64 // since 1970
	typ          capi.Type
}

// ReplaceClock takes the true time from the whole instance, whose time zone must be UTC.
// The built-in functions themselves are replaced, so no spelling of a name reaches the old ones.
func (c *Conn) ReplaceClock() (*Clock, error) {
	clock := new(Clock)
	for name, typ := range clocks {
		f := (*face)(C.calloc(1, C.size_t(unsafe.Sizeof(face{}))))
		f.typ, clock.faces = typ, append(clock.faces, f)

		function, result := capi.CreateScalarFunction(), capi.CreateLogicalType(typ)
		defer capi.DestroyScalarFunction(&function)
		defer capi.DestroyLogicalType(&result)
		capi.ScalarFunctionSetName(function, name)
		capi.ScalarFunctionSetReturnType(function, result)
		capi.ScalarFunctionSetExtraInfo(function, unsafe.Pointer(f), C.free)
		capi.ScalarFunctionSetFunction(function, C.posternTellTime)
		if typ == capi.TypeUUID {
			capi.ScalarFunctionSetVolatile(function)
		}
		if capi.RegisterScalarFunction(c.handle, function) != capi.StateSuccess {
			return nil, fmt.Errorf("duckdb: cannot replace %s", name)
		}
	}
	return clock, nil
}

// Set changes the time. A statement that was prepared earlier may keep the old one.
func (c *Clock) Set(now time.Time) {
	for _, f := range c.faces {
		f.microseconds.Store(now.UnixMicro())
	}
}

//export posternTellTime
func posternTellTime(info, input, output unsafe.Pointer) {
	f := (*face)(capi.ScalarFunctionGetExtraInfo(capi.FunctionInfo{Ptr: info}))
	out, rows := capi.Vector{Ptr: output}, int(capi.DataChunkGetSize(capi.DataChunk{Ptr: input}))
	const day = int64(24 * time.Hour / time.Microsecond)
	now := f.microseconds.Load()
	switch f.typ {
	case capi.TypeUUID:
		ids := values[int128](out, rows)
		for i := range ids {
			ids[i] = newUUIDv7(now / 1000)
		}
		return
	case capi.TypeTime:
		now %= day
	case capi.TypeTimeTZ:
		const utc = 16*60*60 - 1 // an offset is stored as its distance from the largest
		now = now%day<<24 | utc
	}
	times := values[int64](out, rows)
	for i := range times {
		times[i] = now
	}
}

// newUUIDv7 follows RFC 9562. DuckDB stores a UUID with its first bit flipped.
func newUUIDv7(milliseconds int64) int128 {
	var random [10]byte
	_, _ = rand.Read(random[:]) // it never fails
	high := uint64(milliseconds)<<16 | 7<<12 | uint64(binary.LittleEndian.Uint16(random[8:])>>4)
	low := 2<<62 | binary.LittleEndian.Uint64(random[:])>>2
	return int128{low, high ^ 1<<63}
}
