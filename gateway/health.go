package gateway

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/engine"
	"github.com/postern-sdk/postern/gateway/internal/fault"
)

// Healthy returns nil if the gateway could answer an open request now. It waits for a slot as
// a new caller would, until ctx ends. It looks at nothing that sealed work can change.
// The error is for the operator, and may name a path.
func (g *Gateway) Healthy(ctx context.Context) error {
	_, keys := g.config.Trust.PublicKeys()
	_, revocations := g.config.Trust.Revoked([]string{strings.Repeat("0", 128)}) // the id of no token
	if err := errors.Join(keys, revocations); err != nil {
		return fmt.Errorf("every token is refused: %w", err)
	}
	// A lake with no tables yet is no fault of the server's.
	if _, err := g.lake.Names(ctx); err != nil {
		if cause, ok := errors.AsType[*fault.Error](err); !ok || cause.Reason != fault.NoTables {
			return fmt.Errorf("the lake cannot be listed: %w", err)
		}
	}
	for _, e := range []*engine.Engine{g.stubs, g.open.engine} {
		if _, err := e.Bind(ctx, engine.Statement{SQL: "SELECT 1"}); err != nil {
			return fmt.Errorf("no query can run: %w", err)
		}
	}
	return nil
}

// Confinement starts a worker, and says in a few lines what holds it: its memory,
// its files and its network. It is for the operator.
func (g *Gateway) Confinement(ctx context.Context) ([]string, error) {
	return g.open.engine.Confinement(ctx)
}
