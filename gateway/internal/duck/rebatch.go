package duck

// #include <stdlib.h>
// void posternBindRows(void *);
// void posternInitRows(void *);
// void posternNextRows(void *, void *);
import "C"

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"unsafe"

	capi "github.com/duckdb/duckdb-go-bindings"
)

// BatchRows is the size of a full batch in DuckDB.
const BatchRows = 2048

// Rebatch runs a query, and calls use with a table expression that gives the
// query's rows once, in order, in batches that are all full but for the last.
// use must read it on another connection of the same instance.
//
// DuckDB's own batches end where those of the scan did, before any filter. So
// their sizes count the rows that a filter dropped, and a file that is written
// from them keeps those sizes in its row groups.
func (c *Conn) Rebatch(ctx context.Context, sql string, use func(from string) error) error {
	c.db.registered.Do(c.registerRows)
	stmt, err := c.Prepare(ctx, sql)
	if err != nil {
		return err
	}
	defer stmt.Close()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	rows, err := stmt.Start(ctx)
	if err != nil {
		return err
	}
	defer rows.Close()

	r := &rebatcher{rows: rows, batches: make(chan capi.DataChunk, 2)}
	result := rows.result // apart from rows: cgo takes no pointer to memory that holds Go pointers
	for i := range capi.ColumnCount(&result) {
		logical := capi.ColumnLogicalType(&result, i)
		defer capi.DestroyLogicalType(&logical)
		r.types = append(r.types, logical)
	}
	go r.fill()
	id := rand.Uint64()
	rebatchers.Store(id, r)
	err = use(fmt.Sprintf("postern_rows(%d::UBIGINT)", id))
	rebatchers.Delete(id)

	stop()
	for batch := range r.batches {
		capi.DestroyDataChunk(&batch)
	}
	// The query's own error is the cause of any that use met.
	if _, failed := errors.AsType[*Error](r.err); failed {
		return r.err
	}
	return err
}

// rebatchers holds each running rebatcher by its id, since C cannot keep a Go pointer.
var rebatchers sync.Map

type rebatcher struct {
	rows    *Rows
	types   []capi.LogicalType
	batches chan capi.DataChunk
	err     error // set before batches closes
}

// fill copies the query's rows into full batches.
func (r *rebatcher) fill() {
	defer close(r.batches)
	every := capi.CreateSelectionVector(BatchRows)
	defer capi.DestroySelectionVector(&every)
	places := unsafe.Slice(capi.SelectionVectorGetDataPtr(every), BatchRows)
	for i := range places {
		places[i] = capi.SelT(i)
	}

	out, filled := capi.CreateDataChunk(r.types), capi.IdxT(0)
	for {
		var in capi.DataChunk
		if in, r.err = r.rows.fetch(); in.Ptr == nil {
			break
		}
		for from, size := capi.IdxT(0), capi.DataChunkGetSize(in); from < size; {
			until := min(size, from+BatchRows-filled)
			for i := range capi.IdxT(len(r.types)) {
				capi.VectorCopySel(capi.DataChunkGetVector(in, i), capi.DataChunkGetVector(out, i), every, until, from, filled)
			}
			from, filled = until, filled+until-from
			if filled == BatchRows {
				capi.DataChunkSetSize(out, filled)
				r.batches <- out
				out, filled = capi.CreateDataChunk(r.types), 0
			}
		}
		capi.DestroyDataChunk(&in)
	}
	if filled == 0 {
		capi.DestroyDataChunk(&out)
		return
	}
	capi.DataChunkSetSize(out, filled)
	r.batches <- out
}

// registerRows adds the table function postern_rows(id) to the instance.
// If that fails, so does each statement that calls it.
func (c *Conn) registerRows() {
	function, idType := capi.CreateTableFunction(), capi.CreateLogicalType(capi.TypeUBigInt)
	defer capi.DestroyTableFunction(&function)
	defer capi.DestroyLogicalType(&idType)
	capi.TableFunctionSetName(function, "postern_rows")
	capi.TableFunctionAddParameter(function, idType)
	capi.TableFunctionSetBind(function, C.posternBindRows)
	capi.TableFunctionSetInit(function, C.posternInitRows)
	capi.TableFunctionSetFunction(function, C.posternNextRows)
	capi.RegisterTableFunction(c.handle, function)
}

//export posternBindRows
func posternBindRows(pointer unsafe.Pointer) {
	info := capi.BindInfo{Ptr: pointer}
	parameter := capi.BindGetParameter(info, 0)
	defer capi.DestroyValue(&parameter)
	id := (*uint64)(C.malloc(8))
	*id = capi.GetUInt64(parameter)
	capi.BindSetBindData(info, unsafe.Pointer(id), C.free)

	found, ok := rebatchers.Load(*id)
	if !ok {
		capi.BindSetError(info, "there are no such rows")
		return
	}
	r := found.(*rebatcher)
	for i, name := range r.rows.names {
		capi.BindAddResultColumn(info, name, r.types[i])
	}
}

//export posternInitRows
func posternInitRows(pointer unsafe.Pointer) {
	capi.InitSetMaxThreads(capi.InitInfo{Ptr: pointer}, 1) // more would lose the order
}

//export posternNextRows
func posternNextRows(pointer, output unsafe.Pointer) {
	info, out := capi.FunctionInfo{Ptr: pointer}, capi.DataChunk{Ptr: output}
	found, ok := rebatchers.Load(*(*uint64)(capi.FunctionGetBindData(info)))
	if !ok {
		capi.FunctionSetError(info, "there are no such rows")
		return
	}
	r := found.(*rebatcher)
	batch, more := <-r.batches
	if !more {
		if r.err != nil {
			capi.FunctionSetError(info, "the rows broke off")
		}
		return
	}
	defer capi.DestroyDataChunk(&batch)
	for i := range capi.IdxT(len(r.types)) {
		capi.VectorReferenceVector(capi.DataChunkGetVector(out, i), capi.DataChunkGetVector(batch, i))
	}
	capi.DataChunkSetSize(out, capi.DataChunkGetSize(batch))
}
