package sdk

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/table"
	"github.com/postern-sdk/postern/sandbox"
)

// A Script is a program that nobody trusts, with the queries that feed it.
// docs/scripts.md says what it can do.
type Script struct {
	// Name ends in .js, .ts or .wasm, and appears in errors. The default is
	// script.ts, which takes JavaScript too.
	Name   string
	Source []byte
	// Inputs maps each name under the script's `inputs` to its SQL.
	Inputs map[string]string
	// To names the sinks that it may emit to. None means the model.
	To []string
}

// maxInputs bounds the queries, and so the memory, of one script.
const maxInputs = 16

// RunCode runs a script in the sandbox. If it is open, the reply's Output holds
// what it emitted to the model. If it is sealed, the reply's Warnings say how
// it fared on rows made up from the schema.
func (a *Agent) RunCode(ctx context.Context, script Script) (*Reply, error) {
	c := a.client
	ctx, done := c.untilShutdown(ctx)
	defer done()
	inputs := map[string]Input[*table.Table]{}
	for name, sql := range script.Inputs {
		inputs[name] = SQL(sql)
	}
	input := Named(inputs)

	var program *sandbox.Program
	var warnings []string
	r, err := a.decide("code", script.To, func(r *request) (err error) {
		hash := sha256.Sum256(script.Source)
		r.record.CodeHash = hex.EncodeToString(hash[:])
		if len(inputs) > maxInputs {
			return &Error{Code: gateway.CodeLimit, Message: fmt.Sprintf("a script can have at most %d inputs", maxInputs), Hint: "join some of them in SQL"}
		}
		if err := r.admit(ctx, a, script.To, input.sources); err != nil {
			return err
		}
		return r.access.InTurn(ctx, func(ctx context.Context) error {
			if program, err = r.compile(ctx, script); err == nil && r.access.Sealed() {
				warnings = r.rehearse(ctx, program, slices.Sorted(maps.Keys(inputs)))
			}
			if r.asked.Warnings = warnings; !strings.EqualFold(path.Ext(script.Name), ".wasm") {
				r.asked.Script = string(script.Source)
			}
			return err
		})
	})
	if err != nil {
		return nil, err
	}

	return r.answer(ctx, warnings, func(ctx context.Context, toModel func(string) error) error {
		run := func(ctx context.Context) error {
			return input.load(ctx, r, r.queries, func(tables map[string]*table.Table) error {
				_, err := scope(ctx, r, toModel, tables, func(scoped caps.Cap, sealed caps.Tagged[map[string]*table.Table]) ([]caps.Receipt, error) {
					if r.access.Sealed() {
						return c.sandbox.RunRemote(ctx, scoped, program, sealed, r.inWorker)
					}
					return c.sandbox.Run(ctx, scoped, program, sealed)
				})
				return err
			})
		}
		if r.access.Sealed() { // which has waited in its own line
			return run(ctx)
		}
		return r.access.InTurn(ctx, run)
	})
}

// These name the workers that run sealed scripts, and those that strip types.
const (
	scriptTask = "script"
	typesTask  = "stripping of types"
)

func init() {
	gateway.ServeTasks(scriptTask, sandbox.Serve)
	gateway.ServeTasks(typesTask, sandbox.Serve)
}

// inWorker is the [sandbox.Remote] for a sealed script. In the host, its use of
// the processor and the memory, or a crash, would show to open requests.
func (r *request) inWorker(ctx context.Context, setup string, request []byte) ([]byte, error) {
	limits := r.client.settings.Sandbox
	return r.access.RunTask(ctx, gateway.Task{
		Kind: scriptTask, Setup: setup, Request: request, Timeout: limits.Timeout,
		// The worker also holds a copy of the inputs, and what is emitted as it grows.
		MemoryBytes: 2*limits.MemoryBytes + 4*limits.MaxEmitBytes + 256<<20,
	})
}

// stripTypes is the [sandbox.Remote] for TypeScript. In the host, nothing could stop its parser.
func (r *request) stripTypes(ctx context.Context, setup string, request []byte) ([]byte, error) {
	return r.access.RunTask(ctx, gateway.Task{
		Kind: typesTask, SeesNoData: true, Setup: setup, Request: request, Timeout: 10 * time.Second, MemoryBytes: 512 << 20,
	})
}

// compile reads no data, so its errors are reported in full even to a sealed request.
func (r *request) compile(ctx context.Context, script Script) (*sandbox.Program, error) {
	program, err := r.client.sandbox.CompileRemote(ctx, cmp.Or(script.Name, "script.ts"), script.Source, r.stripTypes)
	if failure, ok := errors.AsType[*sandbox.Error](err); ok && !errors.Is(err, context.Canceled) {
		return nil, scriptFailure(failure, false)
	}
	if _, fromWorker := errors.AsType[*Error](err); err != nil && !fromWorker {
		return nil, canceled(err)
	}
	return program, err
}

func (r *request) rehearse(ctx context.Context, program *sandbox.Program, names []string) []string {
	schemas := make(map[string][]table.Column, len(names))
	for i, name := range names {
		schemas[name] = r.queries[i].Columns()
	}
	return r.client.sandbox.Rehearse(ctx, program, schemas, r.access.Sinks())
}
