package gateway

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/lower"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/policy"
)

// Check holds the policy in force against the tables that [Gateway.Catalog] gave.
// To the findings of [policy.Policy.Check] it adds the masks and comparisons that
// do not suit their column's type, and the tables that are sorted to hide their order.
func (g *Gateway) Check(tables []TableInfo) []policy.Finding {
	catalog, types := plan.Catalog{}, map[[2]string]string{}
	for _, t := range tables {
		catalog[t.Name] = nil
		for _, c := range t.Columns {
			catalog[t.Name] = append(catalog[t.Name], c.Name)
			types[[2]string{ascii.Fold(t.Name), ascii.Fold(c.Name)}] = c.Type
		}
	}
	current := g.config.Trust.Policy()
	findings := current.Check(catalog, g.config.Sinks)
	flows := sync.OnceValue(current.Flows)
	for _, t := range tables {
		if len(t.partitions) > 0 || g.orders[ascii.Fold(t.Name)] != "" {
			findings = append(findings, g.checkOrder(t, flows())...)
		}
	}
	for _, use := range current.Uses() {
		if typ, known := types[[2]string{ascii.Fold(use.Table), ascii.Fold(use.Name)}]; known {
			if doubt, certain := lower.Judge(use, typ); doubt != "" {
				message := fmt.Sprintf("%.80s is %.80s, so %s", policy.QuoteName(use.Name), typ, doubt)
				findings = append(findings, policy.Finding{Line: use.Line, Column: use.Column, Message: message, Warning: !certain})
			}
		}
	}
	slices.SortStableFunc(findings, func(a, b policy.Finding) int {
		return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
	})
	return slices.Compact(findings)
}
