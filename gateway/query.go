package gateway

import (
	"context"
	"crypto/sha256"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/engine"
	"github.com/postern-sdk/postern/gateway/internal/extract"
	"github.com/postern-sdk/postern/gateway/internal/sqlgate"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/table"
)

// A Query has passed every check that needs no data, and is ready to run.
type Query struct {
	access  *Access
	sql     string // empty for a plan that gives no column
	gated   *gatedSQL
	views   []*view // one for each table
	reads   func(table, column string) bool
	columns []table.Column

	recipes map[string]*extract.Recipe // by table, for each view that is not read in place
	// wanted has a condition that every needed row passes, for each view that is read in place from chosen files.
	wanted map[string]plan.And
	// compute is the SQL that runs on the extracts. It is sql, unless they are grouped.
	compute string
}

// A gatedSQL is a statement that the gate lets through.
type gatedSQL struct {
	*sqlgate.Query
	tree string // empty if it is too long to keep
}

// SQL checks a statement and prepares it. It reads no row, so its outcome
// depends on the request and the schema alone.
func (a *Access) SQL(ctx context.Context, sql string) (*Query, error) {
	if err := a.gateway.screen(sql); err != nil {
		return nil, a.gateFailure(ctx, err)
	}
	var q *Query
	err := a.inForeground(ctx, func(ctx context.Context) (err error) {
		if q, err = a.prepare(ctx, sql); err != nil {
			return err
		}
		return q.releaseSQL(ctx)
	})
	if err != nil {
		return nil, err
	}
	return q, nil
}

func (g *Gateway) screen(sql string) error {
	return sqlgate.Screen(sql, g.config.Limits.SQLBytes, g.config.Limits.SQLDepth)
}

func (a *Access) lane() *lane {
	if a.Sealed() {
		return a.gateway.sealed
	}
	return a.gateway.open
}

func (a *Access) prepare(ctx context.Context, sql string) (*Query, error) {
	// Whether a sealed worker is there already depends on sealed data, so no reply waits for one to start.
	if !a.Sealed() {
		a.gateway.open.engine.Warm()
	}
	gated, err := a.gateway.gate(ctx, sql)
	if err != nil {
		return nil, a.gateFailure(ctx, err)
	}
	if gated.ShowTables {
		return a.prepare(ctx, showTables(a.tableNames(ctx)))
	}
	q := &Query{access: a, sql: sql, compute: sql, gated: gated, reads: gated.Reads}
	for _, name := range gated.Tables {
		v, err := a.view(ctx, name)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(q.views, func(other *view) bool { return other.stored.Name == v.stored.Name }) {
			q.views = append(q.views, v)
		}
	}
	if err := q.bind(ctx); err != nil {
		return nil, err
	}
	return q, nil
}

func (g *Gateway) gate(ctx context.Context, sql string) (*gatedSQL, error) {
	key := sha256.Sum256([]byte(sql))
	if gated, ok := g.gated.Get(key); ok {
		return gated, nil
	}
	tree, err := g.stubs.Parse(ctx, sql)
	if err != nil {
		return nil, err
	}
	found, err := sqlgate.Check(sql, tree)
	if err != nil {
		return nil, err
	}
	gated := &gatedSQL{Query: found}
	if len(tree) <= 16<<10 {
		gated.tree = tree
	}
	g.gated.Add(key, gated)
	return gated, nil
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
	// A sealed caller hears no later error, so its query is optimized now, to find them early.
	if !q.access.Sealed() {
		stmt = engine.Unoptimized(stmt)
	}
	if q.columns, err = g.bind(ctx, stmt); err != nil {
		return q.bindFailure(ctx, err)
	}
	return nil
}

func (g *Gateway) bind(ctx context.Context, stmt engine.Statement) ([]table.Column, error) {
	key := digestOf(stmt)
	if columns, found := g.bound.Get(key); found {
		return columns, nil
	}
	columns, err := g.stubs.Bind(ctx, stmt)
	if err == nil {
		g.bound.Add(key, columns)
	}
	return columns, err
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
	return q.statement("stubs ", q.sql, func(v *view) engine.Object { return stub(v.stored.Name, v.sql.Columns) })
}

// statement defines every name that the query holds. A CTE's name gets an empty
// view too: were the gate wrong about scope, the name would resolve to that,
// and not to a system view.
func (q *Query) statement(kind, sql string, define func(*view) engine.Object) engine.Statement {
	stmt := engine.Statement{Owner: kind + strings.Join(append(q.access.token.RevocationIDs(), q.access.sinks...), " "), SQL: sql}
	for _, v := range q.views {
		stmt.Objects = append(stmt.Objects, define(v))
	}
	for _, name := range q.gated.CTEs {
		if !slices.ContainsFunc(q.views, func(v *view) bool { return ascii.Fold(v.stored.Name) == name }) {
			stmt.Objects = append(stmt.Objects, stub(name, []table.Column{{Name: "nothing", Type: "BOOLEAN"}}))
		}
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
		reads[v.stored.Name] = slices.DeleteFunc(names(v.sql.Columns), func(name string) bool { return !q.reads(v.stored.Name, name) })
	}
	return reads
}
