package duck

// void *duckdb_create_task_state(void *database);
// void duckdb_execute_tasks_state(void *state);
// void duckdb_finish_execution(void *state);
// void duckdb_destroy_task_state(void *state);
import "C"

import (
	"sync"
	"time"

	capi "github.com/duckdb/duckdb-go-bindings"
)

// lendThreads has DuckDB work on so many of Go's threads, until stop is called.
//
// A thread that C started cannot call Go before every init function has returned, and a
// worker lives inside one. On its own threads, DuckDB would hang at the first such call.
func lendThreads(db capi.Database, count int) (stop func()) {
	state := C.duckdb_create_task_state(db.Ptr)
	var threads sync.WaitGroup
	for range count {
		threads.Go(func() { C.duckdb_execute_tasks_state(state) })
	}
	return sync.OnceFunc(func() {
		ended := make(chan struct{})
		go func() {
			threads.Wait()
			close(ended)
		}()
		// DuckDB wakes only the threads that have begun, so the call may have to be made again.
		for {
			C.duckdb_finish_execution(state)
			select {
			case <-ended:
				C.duckdb_destroy_task_state(state)
				return
			case <-time.After(time.Millisecond):
			}
		}
	})
}
