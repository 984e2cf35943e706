package sdk

import (
	"context"
	"strings"

	"github.com/postern-sdk/postern/gateway"
)

// Tables lists what the agent can read, with the operator's descriptions: the
// named table, or with "" all of them. It holds names and types, and no data.
func (a *Agent) Tables(ctx context.Context, name string) (*gateway.Listing, error) {
	ctx, done := a.client.untilShutdown(ctx)
	defer done()
	var listing *gateway.Listing
	r, err := a.decide("tables", nil, func(r *request) (err error) {
		if listing, err = a.client.gateway.Tables(ctx, a.token, name); err == nil {
			r.record.PolicyHash = listing.PolicyHash
		}
		return err
	})
	if err == nil {
		err = r.finish(func() error { return nil })
	}
	if err != nil {
		return nil, err
	}
	for i := range listing.Tables {
		t := &listing.Tables[i]
		described := lookUp(a.client.settings.Descriptions, t.Name)
		t.Description = described.Table
		for j := range t.Columns {
			t.Columns[j].Description = lookUp(described.Columns, t.Columns[j].Name)
		}
	}
	for _, sink := range listing.Sinks {
		if description := a.client.settings.SinkDescriptions[sink]; description != "" {
			if listing.SinkDescriptions == nil {
				listing.SinkDescriptions = map[string]string{}
			}
			listing.SinkDescriptions[sink] = description
		}
	}
	return listing, nil
}

// lookUp forgives the letter case of a name in postern.toml.
func lookUp[V any](values map[string]V, name string) V {
	value, found := values[name]
	if !found {
		for key, other := range values {
			if len(key) == len(name) && strings.EqualFold(key, name) {
				return other
			}
		}
	}
	return value
}
