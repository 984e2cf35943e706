package gateway

import (
	"fmt"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/lower"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/policy"
)

// foldOrders checks each table's order, and gives them by folded name.
func foldOrders(orders map[string]Order) (map[string]Order, error) {
	folded := make(map[string]Order, len(orders))
	for name, order := range orders {
		if order != "" && order != OrderHidden && order != OrderStored {
			return nil, fmt.Errorf(`the order of the table %q must be "hidden" or "stored", and is %.80q`, name, order)
		}
		if _, twice := folded[ascii.Fold(name)]; twice {
			return nil, fmt.Errorf("the table %q has two orders, under names that differ only in case; keep one", ascii.Fold(name))
		}
		folded[ascii.Fold(name)] = order
	}
	return folded, nil
}

// hidesOrder reports whether a caller with this view must not see the order of the stored rows.
func (g *Gateway) hidesOrder(t *source.Table, granted policy.View) bool {
	// The order in which a join gives its rows depends on both tables, hidden rows included.
	if len(followsOf(granted)) > 0 {
		return true
	}
	if order := g.orders[ascii.Fold(t.Name)]; order != "" {
		return order != OrderStored
	}
	return slices.ContainsFunc(t.Partitions, func(column string) bool { return !lower.ShowsWhole(granted, column) })
}

// checkOrder warns, once for each principal, if a table is sorted to hide its order.
func (g *Gateway) checkOrder(t TableInfo, flows []policy.Flow) (findings []policy.Finding) {
	order, warned := g.orders[ascii.Fold(t.Name)], map[string]bool{}
	flows = slices.DeleteFunc(slices.Clone(flows), func(f policy.Flow) bool { return !spells(f.Table, t.Name) })
	for _, f := range flows {
		hidden := slices.IndexFunc(t.partitions, func(column string) bool { return !givesWith(flows, f, column) })
		message := fmt.Sprintf("%.80s is copied and sorted before %.80s can read it, ", f.Table, f.Principal)
		section := fmt.Sprintf("[tables.%.80s] in postern.toml", f.Table)
		switch {
		case warned[f.Principal], order == OrderStored, order == "" && hidden < 0:
			continue
		case order == OrderHidden:
			message += `because of order = "hidden" under ` + section + "; remove that if the order of its rows is no secret"
		default:
			message += "since the order of its rows would show the partition column " + policy.QuoteName(t.partitions[hidden]) +
				`; if that is no secret, grant it here with no mask, or set order = "stored" under ` + section
		}
		warned[f.Principal] = true
		findings = append(findings, policy.Finding{Line: f.Line, Column: 1, Message: message, Warning: true, Name: "order"})
	}
	return findings
}

// givesWith reports whether some flow gives a column in the clear wherever f applies.
func givesWith(flows []policy.Flow, f policy.Flow, column string) bool {
	return slices.ContainsFunc(flows, func(other policy.Flow) bool {
		sameRows := (other.When == "" || other.When == f.When) && (other.Where == "" || other.Where == f.Where)
		lacksSink := func(sink string) bool { return !slices.Contains(other.Sinks, sink) }
		sameSinks := len(other.Sinks) == 0 || len(f.Sinks) > 0 && !slices.ContainsFunc(f.Sinks, lacksSink)
		isClear := slices.ContainsFunc(other.Columns, func(c string) bool { return spells(c, column) })
		return other.Principal == f.Principal && sameRows && sameSinks && isClear
	})
}

// spells reports whether a text in the policy's syntax is just that name.
func spells(text, name string) bool { return ascii.Fold(text) == ascii.Fold(policy.QuoteName(name)) }
