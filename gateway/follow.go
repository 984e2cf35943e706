package gateway

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/engine"
	"github.com/postern-sdk/postern/gateway/internal/extract"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lower"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/gateway/table"
)

// A row filter may follow another table: card_id in (cards.card_id where active).
// The keys that pass there go into an extract of their own, which only the statement
// that writes the caller's extract reads. So the two tables may be in different sources.

// The most keys, and bytes of them, that are sent to another machine for one condition.
const (
	maxSentKeys     = 200_000
	maxSentKeyBytes = 16 << 20
)

// These errors name no table, since the caller has no grant on one that is followed.
var (
	errFollowed = &fault.Error{
		Cause: "its grants depend on data that cannot be read now",
		Hint:  "try again; if it persists, the operator should check the tables that `postern explain` says it follows",
	}
	errTooManyKeys = &fault.Error{
		Reason: fault.BadGrant,
		Cause:  "its grants depend on more keys than can be passed to or from its server",
		Hint:   "the operator can see the grants with `postern explain`",
	}
)

// followedColumns gives the columns of a table that a grant follows, or nil if it is missing or broken.
func (a *Access) followedColumns(ctx context.Context, name string) []string {
	defer a.gateway.quietProgress()()
	stored, err := a.gateway.lake.Table(ctx, name)
	a.gateway.reviewer.saw(a.policy, name, stored, err)
	if err != nil {
		return nil
	}
	return names(stored.Columns)
}

// quietProgress drops progress lines until resume is called. They name tables,
// and the command prints them for whoever runs a query.
func (g *Gateway) quietProgress() (resume func()) {
	g.following.Add(1)
	return func() { g.following.Add(-1) }
}

// followsOf lists a view's conditions that follow another table, but for those inside another.
func followsOf(granted policy.View) []plan.InTable {
	follows := appendFollows(nil, granted.Rows)
	for _, column := range granted.Columns {
		follows = appendFollows(follows, column.Clear, column.Masked)
	}
	return follows
}

func appendFollows(follows []plan.InTable, terms ...plan.Predicate) []plan.InTable {
	for _, term := range terms {
		switch term := term.(type) {
		case plan.InTable:
			follows = append(follows, term)
		case plan.And:
			follows = appendFollows(follows, term...)
		case plan.Or:
			follows = appendFollows(follows, term...)
		case plan.Not:
			follows = appendFollows(follows, term.Term)
		case lower.NotFalse:
			follows = appendFollows(follows, term.Predicate)
		}
	}
	return follows
}

// A follower fills in the keys that one extract's row filters need.
type follower struct {
	result *result
	need   extract.Need

	filled map[string]plan.Predicate // by condition, since a view repeats one for each column
	keys   []*extract.Extract
	err    error // the first
}

func (f *follower) close() {
	for _, keys := range f.keys {
		keys.Close()
	}
}

// recipe returns a recipe for the same need, whose view follows no table.
func (f *follower) recipe(ctx context.Context) (*extract.Recipe, error) {
	f.filled = map[string]plan.Predicate{}
	granted := f.need.View
	granted.Rows = f.fill(ctx, granted.Rows, false)
	granted.Columns = mapped(granted.Columns, func(c policy.Column) policy.Column {
		c.Clear, c.Masked = f.fill(ctx, c.Clear, false), f.fill(ctx, c.Masked, false)
		return c
	})
	if f.err != nil {
		return nil, f.err
	}
	// An extract that was written from damaged keys must not be kept.
	watched := *f.need.Table
	watched.Changed = func() bool { return f.need.Table.Changed() || slices.ContainsFunc(f.keys, (*extract.Extract).Changed) }
	need := f.need
	need.View, need.Table = granted, &watched
	return extract.NewRecipe(need)
}

// fill copies a predicate, with keys in place of each table that it follows.
//
// A row filter asks only whether its predicate is true, and so asks of a term under Not
// only whether that is false. For such a term, orNull says to count NULL as true.
func (f *follower) fill(ctx context.Context, p plan.Predicate, orNull bool) plan.Predicate {
	fillTerm := func(term plan.Predicate) plan.Predicate { return f.fill(ctx, term, orNull) }
	switch p := p.(type) {
	case plan.And:
		return plan.And(mapped(p, fillTerm))
	case plan.Or:
		return plan.Or(mapped(p, fillTerm))
	case plan.Not:
		return plan.Not{Term: f.fill(ctx, p.Term, !orNull)}
	case lower.NotFalse:
		return lower.NotFalse{Predicate: f.fill(ctx, p.Predicate, true)}
	case plan.InTable:
		name := fmt.Sprintf("%#v %t", p, orNull)
		if f.filled[name] == nil && f.err == nil {
			f.filled[name], f.err = f.follow(ctx, p, orNull)
		}
		return f.filled[name]
	}
	return p
}

// follow gives a condition that is true just where in is true, or with orNull where in is not false.
func (f *follower) follow(ctx context.Context, in plan.InTable, orNull bool) (plan.Predicate, error) {
	// The table is looked up again, since a sealed query may have waited for hours.
	g := f.result.query.access.gateway
	defer g.quietProgress()()
	followed, err := g.lake.Table(ctx, in.Table)
	if err != nil || typeOf(followed, in.Key) == "" {
		return nil, errFollowed
	}
	columnType, keyType := typeOf(f.need.Table, in.Column), typeOf(followed, in.Key)
	typ, onServer := lower.ComparedAs(columnType, keyType), f.need.Table.OnServer()
	// A server is sent one spelling of each UUID, and so cannot be sure that a text is none of them.
	if !lower.CanMatch(columnType, keyType) || onServer && orNull && typ != columnType {
		return plan.Compare{Column: in.Column, Op: plan.EQ}, nil // which has no value, and so is NULL
	}
	where := in.Where
	if orNull && where != nil {
		where = lower.NotFalse{Predicate: where}
	}
	keys, err := f.openKeys(ctx, followed, in.Key, where)
	if err != nil {
		return nil, f.failure(followed, err)
	}

	query := lower.KeysAs(typ, keys.Select, keyType)
	var matches plan.Predicate = lower.InKeys{InTable: in, Keys: query, Type: typ}
	if onServer {
		if matches, err = f.asList(ctx, in.Column, query); err != nil {
			return nil, err
		}
	}
	if orNull {
		matches = plan.Or{matches, plan.IsNull{Column: in.Column}}
	}
	return matches, nil
}

// openKeys opens an extract with each value that a column has in the rows that pass a filter.
func (f *follower) openKeys(ctx context.Context, t *source.Table, key string, where plan.Predicate) (*extract.Extract, error) {
	if t.Changed() {
		return nil, extract.ErrChanged
	}
	distinct := plan.Aggregate{Input: plan.Scan{Relation: t.Name}, GroupBy: []string{key}}
	recipe, err := extract.NewRecipe(ownNeed(t, []string{key}, where, distinct))
	if err != nil {
		return nil, err
	}
	// The caller's own budget must not run down with rows that it cannot see.
	keys, err := f.result.openExtract(ctx, recipe, f.result.query.access.gateway.newBudget())
	if err != nil {
		return nil, err
	}
	f.keys = append(f.keys, keys)
	f.need.Once = f.need.Once || keys.Fleeting
	return keys, nil
}

// ownNeed is for some columns of a table that the gateway reads for itself, under no grant.
func ownNeed(t *source.Table, columns []string, rows plan.Predicate, p plan.Plan) extract.Need {
	whole := mapped(columns, func(name string) policy.Column { return policy.Column{Name: name, Clear: plan.And{}} })
	return extract.Need{
		Request: source.Request{View: policy.View{Rows: rows, Columns: whole}, Reads: func(string) bool { return true }},
		Table:   t, Plan: p, OnlyTable: true,
	}
}

// failure takes the name of a followed table, and of its files, out of an error.
func (f *follower) failure(followed *source.Table, err error) error {
	cause, fromSource := errors.AsType[*fault.Error](err)
	_, fromEngine := errors.AsType[*duck.Error](err)
	switch {
	case errors.Is(err, extract.ErrChanged):
		f.result.query.access.gateway.lake.Invalidate(followed.Name)
	case cause == errTooManyKeys, fromSource && cause.Reason == fault.TooMuch:
		return errTooManyKeys
	case fromSource, fromEngine && !engine.OutOfMemory(err):
		return errFollowed
	}
	return err
}

// asList spells the keys out, for a table on another machine.
// Were its rows fetched and filtered here, the hidden ones would count towards a limit.
func (f *follower) asList(ctx context.Context, column, query string) (plan.Predicate, error) {
	lane := f.result.query.access.lane()
	sql := fmt.Sprintf(`SELECT CASE WHEN sum(strlen(text)) OVER () <= %d THEN text END
		FROM (SELECT key::VARCHAR AS text FROM (%s) LIMIT %d) ORDER BY text`, maxSentKeyBytes, query, maxSentKeys+1)
	found, err := lane.engine.Query(ctx, lane.extracts.Timeout, sql)
	switch {
	case err != nil:
		return nil, err
	case found.Len() > maxSentKeys, found.Len() > 0 && found.Vectors()[0].IsNull(0):
		return nil, errTooManyKeys
	}
	values := mapped(found.Vectors()[0].Texts, func(text string) any { return text })
	return plan.In{Column: column, Values: values}, nil
}

// typeOf gives a column's type, or "" if the table has no such column.
func typeOf(t *source.Table, column string) string {
	if i := slices.IndexFunc(t.Columns, func(c table.Column) bool { return c.Name == column }); i >= 0 {
		return t.Columns[i].Type
	}
	return ""
}
