package gateway

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/policy"
)

// A reviewer tells the host what [Gateway.Check] finds, as far as the tables in use show it.
// It opens no table itself, so a gateway starts as fast with one as without.
type reviewer struct {
	gateway *Gateway

	mu      sync.Mutex
	policy  *policy.Policy
	tables  map[string]sighting // by folded name
	pending bool                // something has changed since the last review began
	running bool
	done    sync.WaitGroup

	// Only the review under way uses these.
	toldOf *policy.Policy
	told   map[policy.Finding]bool
}

// A sighting is how a request last found a table.
type sighting struct {
	table  *source.Table // nil if it could not be had
	broken bool
}

// newReviewer reviews what the policy's text alone shows. It returns nil if the host does not listen.
func newReviewer(g *Gateway) *reviewer {
	if g.config.Findings == nil {
		return nil
	}
	r := &reviewer{gateway: g, policy: g.config.Trust.Policy(), tables: map[string]sighting{}}
	r.review(r.policy, nil)
	return r
}

// saw notes that a request used a table under a policy. If either is new, a review starts in the background.
func (r *reviewer) saw(current *policy.Policy, name string, t *source.Table, err error) {
	if r == nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	_, broken := errors.AsType[*fault.Error](err)
	last, known := r.tables[ascii.Fold(name)]
	if known && current.Hash() == r.policy.Hash() && sameSchema(last.table, t) && last.broken == broken {
		return
	}
	r.policy, r.tables[ascii.Fold(name)], r.pending = current, sighting{t, broken}, true
	if !r.running {
		r.running = true
		r.done.Go(r.run)
	}
}

func sameSchema(a, b *source.Table) bool {
	return a == b || a != nil && b != nil && slices.Equal(a.Columns, b.Columns) && slices.Equal(a.Absent, b.Absent)
}

func (r *reviewer) run() {
	for {
		r.mu.Lock()
		if !r.pending {
			r.running = false
			r.mu.Unlock()
			return
		}
		current, seen := r.policy, maps.Clone(r.tables)
		r.pending = false
		r.mu.Unlock()

		// Close waits for this. With no names, no table is reported as unknown.
		ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
		names, _ := r.gateway.lake.Names(ctx)
		cancel()
		r.review(current, mapped(names, func(name string) TableInfo {
			switch last := seen[ascii.Fold(name)]; {
			case last.table != nil:
				return schemaInfo(last.table)
			case last.broken:
				return TableInfo{Name: name, Problem: "it cannot be read"}
			}
			return TableInfo{Name: name}
		}))
	}
}

// schemaInfo is what [Gateway.Check] needs of a table.
func schemaInfo(t *source.Table) TableInfo {
	info := TableInfo{Name: t.Name, partitions: t.Partitions, absent: t.Absent}
	for _, column := range t.Columns {
		info.Columns = append(info.Columns, ColumnInfo{Name: column.Name, Type: column.Type})
	}
	return info
}

// review tells of each finding once for each version of the policy.
func (r *reviewer) review(current *policy.Policy, tables []TableInfo) {
	if r.toldOf == nil || r.toldOf.Hash() != current.Hash() {
		r.toldOf, r.told = current, map[policy.Finding]bool{}
	}
	for _, f := range r.gateway.check(current, tables, func(string, string) bool { return false }) {
		namesUnknown := len(tables) == 0 && strings.HasPrefix(f.Name, "table ")
		if !namesUnknown && !r.told[f] {
			r.told[f] = true
			r.gateway.config.Findings(f)
		}
	}
}

// wait returns once no review is under way.
func (r *reviewer) wait() {
	if r != nil {
		r.done.Wait()
	}
}
