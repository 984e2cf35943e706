package gateway

import (
	"context"
	"crypto/sha256"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/engine"
	"github.com/postern-sdk/postern/gateway/internal/lower"
	"github.com/postern-sdk/postern/gateway/internal/sqlgate"
	"github.com/postern-sdk/postern/gateway/table"
)

// A Query has passed every check that needs no data, and is ready to run.
type Query struct {
	access  *Access
	sql     string // empty for a plan that gives no column
	gated   *sqlgate.Query
	views   []*view
	reads   func(column string) bool
	columns []table.Column
	barrier lower.Barrier
	remote  *remote // nil unless a table is in ClickHouse
}

// SQL checks a statement and prepares it. It reads no row, so its outcome
// depends on the request and the schema alone.
func (a *Access) SQL(ctx context.Context, sql string) (*Query, error) {
	if err := a.gateway.screen(sql); err != nil {
		return nil, a.gateFailure(ctx, err)
	}
	q, err := a.prepare(ctx, sql)
	if err != nil {
		return nil, err
	}
	return q.pushSQL(ctx)
}

func (g *Gateway) screen(sql string) error {
	return sqlgate.Screen(sql, g.config.Limits.SQLBytes, g.config.Limits.SQLDepth)
}

func (a *Access) runner() *engine.Engine {
	if a.Sealed() {
		return a.gateway.sealed
	}
	return a.gateway.open
}

func (a *Access) prepare(ctx context.Context, sql string) (*Query, error) {
	a.runner().Warm()
	gated, err := a.gateway.gate(ctx, sql)
	if err != nil {
		return nil, a.gateFailure(ctx, err)
	}
	if gated.ShowTables {
		return a.prepare(ctx, showTables(a.tableNames(ctx)))
	}
	q := &Query{access: a, sql: sql, gated: gated, reads: gated.Reads}
	for _, name := range gated.Tables {
		v, err := a.view(ctx, name)
		if err != nil {
			return nil, err
		}
		if gated.SamplesByLayout && v.granted.Rows != nil {
			// Such a sample takes whole blocks, whose edges show where hidden rows lie.
			return nil, &Error{Code: CodeNotAllowed, Message: "a table with a row filter cannot be sampled by blocks or with a seed", Hint: "write USING SAMPLE 10% (bernoulli), or USING SAMPLE 100 ROWS"}
		}
		q.views = append(q.views, v)
	}
	if err := q.bind(ctx); err != nil {
		return nil, err
	}
	q.barrier = q.chooseBarrier(ctx)
	return q, nil
}

func (g *Gateway) gate(ctx context.Context, sql string) (*sqlgate.Query, error) {
	key := sha256.Sum256([]byte(sql))
	if gated, ok := g.gated.Get(key); ok {
		return gated, nil
	}
	tree, err := g.stubs.Parse(ctx, sql)
	if err != nil {
		return nil, err
	}
	gated, err := sqlgate.Check(sql, tree)
	if err == nil {
		g.gated.Add(key, gated)
	}
	return gated, err
}

func showTables(tables []string) string {
	literals := make([]string, len(tables))
	for i, name := range tables {
		literals[i] = duck.String(name)
	}
	return "SELECT unnest([" + strings.Join(literals, ", ") + "]::VARCHAR[]) AS name"
}

// bind has the engine bind the query to stubs of its views. The binder never
// sees a column that is not granted, so it speaks of one as of any other that
// does not exist; and it sees no data, so its words can be passed on. Its engine
// can open no file, so a statement that would read one fails here, and never runs.
func (q *Query) bind(ctx context.Context) (err error) {
	g, stmt := q.access.gateway, q.onStubs()
	if !q.access.Sealed() { // which will not hear later of what the optimizer finds
		stmt = engine.Unoptimized(stmt)
	}
	key, found := digestOf(stmt), false
	if q.columns, found = g.bound.Get(key); found {
		return nil
	}
	if q.columns, err = g.stubs.Bind(ctx, stmt); err != nil {
		return q.bindFailure(ctx, err)
	}
	g.bound.Add(key, q.columns)
	return nil
}

func digestOf(stmt engine.Statement) digest {
	hash := sha256.New()
	for _, object := range stmt.Objects {
		hash.Write([]byte(object.Key + "\x00"))
	}
	hash.Write([]byte(stmt.SQL))
	return digest(hash.Sum(nil))
}

func (q *Query) onStubs() engine.Statement {
	return q.statement("stubs ", func(v *view) engine.Object { return stub(v.source.Name, v.sql.Columns, lower.Unbarred) })
}

// statement defines every name that the query holds. A CTE's name gets an empty
// view too: were the gate wrong about scope, the name would resolve to that,
// and not to a system view.
func (q *Query) statement(kind string, define func(*view) engine.Object) engine.Statement {
	stmt := engine.Statement{Owner: kind + strings.Join(append(q.access.token.RevocationIDs(), q.access.sinks...), " "), SQL: q.sql}
	for _, v := range q.views {
		stmt.Objects = append(stmt.Objects, define(v))
	}
	for _, name := range q.gated.CTEs {
		if !slices.ContainsFunc(q.views, func(v *view) bool { return ascii.Fold(v.source.Name) == name }) {
			stmt.Objects = append(stmt.Objects, stub(name, []table.Column{{Name: "nothing", Type: "BOOLEAN"}}, lower.Unbarred))
		}
	}
	for _, function := range q.gated.Bounded {
		stmt.Objects = append(stmt.Objects, engine.Bound(function, q.gated.Once))
	}
	return stmt
}

// Columns returns the names and types of the result.
func (q *Query) Columns() []table.Column { return slices.Clone(q.columns) }

// Reads lists, by table, the granted columns that the query may read. It can
// list more than are read, never fewer.
func (q *Query) Reads() map[string][]string {
	reads := make(map[string][]string, len(q.views))
	for _, v := range q.views {
		reads[v.source.Name] = slices.DeleteFunc(names(v.sql.Columns), func(name string) bool { return !q.reads(name) })
	}
	return reads
}
