package sdk

import (
	"context"
	"fmt"
)

// Healthy returns nil if the client could answer a request now: it is not closing, its
// keys can be read, its audit log can be written, its lake can be listed,
// and a worker runs a query before ctx ends.
//
// It looks at no sealed run. The error is for the operator, and may name a path.
func (c *Client) Healthy(ctx context.Context) error {
	if err := c.enter(); err != nil {
		return err
	}
	defer c.requests.Done()
	if err := c.audit.Check(); err != nil {
		return fmt.Errorf("the audit log cannot be written: %w", err)
	}
	ctx, done := c.untilShutdown(ctx)
	defer done()
	return c.gateway.Healthy(ctx)
}
