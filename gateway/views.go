package gateway

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"reflect"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/engine"
	"github.com/postern-sdk/postern/gateway/internal/lower"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/gateway/table"
)

// A view is all that one request can see of one table.
type view struct {
	stored  *source.Table
	granted policy.View
	sql     lower.View
	hashKey []byte // nil unless a column is hashed
	// hiddenOrder means that the order of the stored rows must not show.
	hiddenOrder bool
}

// inPlace reports whether the caller's SQL may read the table itself. That is so
// only if the view hides nothing but whole columns, which that SQL cannot name.
func (v *view) inPlace() bool { return v.stored.CanBeReadInPlace() && !v.sql.Hides() && !v.hiddenOrder }

// view builds the request's view of the named table. A table in which the
// caller has no column is refused, so that not even its row count leaves.
func (a *Access) view(ctx context.Context, name string) (*view, error) {
	stored, err := a.table(ctx, name)
	if err != nil {
		return nil, err
	}
	if stored == nil {
		return nil, a.unknownTable(ctx, name)
	}
	granted := a.grant(ctx, stored, a.sinks)
	if ctx.Err() != nil { // a table that a grant follows may have been taken for missing
		return nil, canceled(ctx.Err())
	}

	// The rewriter has the last word on which columns the view holds.
	catalog := plan.Catalog{stored.Name: names(stored.Columns)}
	rewritten, err := plan.Rewrite(catalog, allowSet{stored.Name: granted}, a.principal, plan.Scan{Relation: stored.Name})
	if err != nil {
		return nil, a.unknownTable(ctx, name)
	}
	released := map[string]bool{}
	for _, column := range plan.Schema(catalog, rewritten) {
		released[column] = true
	}
	granted.Columns = slices.DeleteFunc(granted.Columns, func(c policy.Column) bool { return !released[c.Name] })
	if len(granted.Columns) == 0 {
		return nil, a.unknownTable(ctx, name)
	}
	return a.lower(stored, granted)
}

// table looks a table up, but only for a caller with a grant on it: to any
// other, a table that is broken or slow to convert is like one that is not
// there. For both it returns nil.
func (a *Access) table(ctx context.Context, name string) (*source.Table, error) {
	if !a.mentions(name) {
		return nil, nil
	}
	stored, err := a.gateway.lake.Table(ctx, name)
	a.gateway.reviewer.saw(a.policy, name, stored, err)
	if errors.Is(err, source.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, a.lakeFailure(ctx, name, err)
	}
	return stored, nil
}

// mentions reports whether some grant on a table, in force for this token,
// names a column that the token's checks let go to some sink.
func (a *Access) mentions(name string) bool {
	return slices.ContainsFunc(a.rights.Columns(name), func(column string) bool {
		return slices.ContainsFunc(a.gateway.config.Sinks, func(sink string) bool {
			return a.token.Allows(a.now, a.gateway.config.Audience, name, column, sink)
		})
	})
}

// grant applies the policy and the token's checks to a table. A Biscuit check
// passes if any fact offered satisfies it, so it is asked one sink at a time.
func (a *Access) grant(ctx context.Context, stored *source.Table, sinks []string) policy.View {
	rights := a.rights.Following(func(name string) []string { return a.followedColumns(ctx, name) })
	return rights.View(stored.Name, names(stored.Columns), sinks, func(column string) bool {
		for _, sink := range sinks {
			if !a.token.Allows(a.now, a.gateway.config.Audience, stored.Name, column, sink) {
				return false
			}
		}
		return true
	})
}

func (a *Access) lower(stored *source.Table, granted policy.View) (*view, error) {
	var hashKey []byte
	if slices.ContainsFunc(granted.Columns, func(c policy.Column) bool { return c.Mask.Kind == policy.Hash }) {
		secret, err := a.gateway.config.Trust.HashSecret()
		if err != nil || len(secret) == 0 {
			return nil, &Error{Code: CodePolicy, Message: "the policy has a hash mask, and the gateway has no hash secret", Hint: "the operator can see why with `postern check`"}
		}
		// A key for each principal, so that two cannot join their hashes.
		mac := hmac.New(sha256.New, secret)
		mac.Write([]byte(a.principal))
		hashKey = mac.Sum(nil)
	}
	return &view{
		stored: stored, granted: granted, sql: lower.NewView(granted, stored.Columns, hashKey),
		hashKey: hashKey, hiddenOrder: a.gateway.hidesOrder(stored, granted),
	}, nil
}

// within reports whether other has the same rows as v, and the same cells in each
// column that is read.
func (v *view) within(other policy.View, reads func(table, column string) bool) bool {
	return len(other.Columns) > 0 && reflect.DeepEqual(v.granted.Rows, other.Rows) && !slices.ContainsFunc(v.granted.Columns, func(c policy.Column) bool {
		return reads(v.stored.Name, c.Name) && !slices.ContainsFunc(other.Columns, func(o policy.Column) bool { return reflect.DeepEqual(c, o) })
	})
}

// fits reports whether another version of the table has, with the same types,
// every column that the view shows or tests.
func (v *view) fits(other *source.Table) bool {
	needed := plan.Reads(v.granted.Rows)
	for _, c := range v.granted.Columns {
		needed = append(needed, c.Name)
		needed = append(needed, plan.Reads(c.Clear)...)
		needed = append(needed, plan.Reads(c.Masked)...)
	}
	for _, column := range v.stored.Columns {
		if !slices.Contains(other.Columns, column) && slices.Contains(needed, column.Name) {
			return false
		}
	}
	sameKind := other.CanBeReadInPlace() == v.stored.CanBeReadInPlace()
	return other.Name == v.stored.Name && slices.Equal(other.Partitions, v.stored.Partitions) && sameKind
}

// stub is a view with the same columns, over no data.
func stub(name string, columns []table.Column) engine.Object {
	query := lower.Stub(columns)
	return viewObject(name, query, func() string { return query })
}

// viewObject names a query. The key must change whenever the query or its files do.
func viewObject(name, key string, query func() string) engine.Object {
	return engine.Object{Name: "view " + ascii.Fold(name), Key: key, Define: func() string {
		return "CREATE OR REPLACE TEMP VIEW " + duck.Ident(name) + " AS " + query()
	}}
}

// An allowSet is one request's views, by table, as plan.Rewrite reads a policy.
type allowSet map[string]policy.View

func (s allowSet) Allowed(_, relation string) []string {
	allowed := make([]string, len(s[relation].Columns))
	for i, column := range s[relation].Columns {
		allowed[i] = column.Name
	}
	return allowed
}

func names(columns []table.Column) []string {
	out := make([]string, len(columns))
	for i, column := range columns {
		out[i] = column.Name
	}
	return out
}
