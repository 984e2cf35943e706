package clickhouse

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/fault"
)

// plainEngines show each row once, and no row that was replaced. A View is the operator's own SQL.
var plainEngines = strings.Fields(`MergeTree Log TinyLog StripeLog Memory Null Join Set Dictionary View
	EmbeddedRocksDB KeeperMap Redis File URL S3 GCS COSN OSS AzureBlobStorage HDFS Hive Executable ExecutablePool
	MySQL PostgreSQL MaterializedPostgreSQL SQLite MongoDB ODBC JDBC ExternalDistributed ArrowFlight GenerateRandom
	DeltaLake DeltaLakeS3 DeltaLakeAzure DeltaLakeLocal Hudi Iceberg IcebergS3 IcebergAzure IcebergHDFS IcebergLocal`)

// maxEngineDepth ends a circle of tables that stand for each other.
const maxEngineDepth = 8

// A reading says how to get a table's current rows. The zero value takes the rows as they are stored.
type reading struct {
	final bool
	// partial says that the stored rows are parts of totals, not old versions. Without FINAL, they still add up.
	partial bool
	key     []string // the sorting key's expressions, which all versions of a row share
	flag    string   // the column, if any, that tells a live row from the mark of a deleted one
	live    int      // its value in a live row
}

// A refusal is why one table is not served. The server's other tables are.
type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

func refuse(cause string) error {
	return refusal{&fault.Error{
		Cause: cause + ": make a View in ClickHouse that selects its current rows, and serve that",
	}}
}

// withoutFinal is for a table on which FINAL would not give the current rows.
func (r reading) withoutFinal(why string) (reading, error) {
	if r.final && !r.partial {
		return reading{}, refuse("it keeps old versions of rows, and " + why)
	}
	return reading{}, nil
}

// A catalog follows tables that stand for others, down to those that store the rows.
type catalog struct {
	server   *Server
	settings url.Values
}

var errUnseen error = refusal{&fault.Error{
	Cause: "it stands for a table that keeps old versions of rows, and that the user cannot see on this server: " +
		"grant SHOW TABLES on that table, or serve a View that selects the current rows",
}}

// readingOf decides how to read a table of the configured database.
func (c catalog) readingOf(ctx context.Context, name string) (reading, error) {
	r, err := c.follow(ctx, c.server.database(), name, 0)
	if !errors.Is(err, errUnseen) {
		return r, err
	}
	// Only an engine that merges rows accepts FINAL, so a refusal of it proves that there is nothing to merge.
	probe := "SELECT 1 FROM " + c.server.qualified(name) + " FINAL LIMIT 1"
	switch err := c.server.query(ctx, probe, c.settings, 1, func([]cell) error { return nil }); {
	case errors.Is(err, errNoFinal):
		return reading{}, nil
	case err != nil:
		return reading{}, refusal{err}
	}
	return reading{}, errUnseen
}

// definitions returns the tables that meet a condition.
func (c catalog) definitions(ctx context.Context, where string) (found []definition, err error) {
	sql := "SELECT database, name, engine, if(engine = 'MaterializedView', create_table_query, engine_full) " +
		"FROM system.tables WHERE " + where
	err = c.server.query(ctx, sql, c.settings, 4, func(row []cell) error {
		d := newDefinition(string(row[0]), string(row[1]), split(string(row[3]), ' '))
		d.engine = string(row[2])
		found = append(found, d)
		return nil
	})
	return found, err
}

// follow takes the database as SQL, and the table as a plain name.
func (c catalog) follow(ctx context.Context, database, name string, depth int) (reading, error) {
	found, err := c.definitions(ctx, "database = "+database+" AND name = "+text(name))
	if err != nil {
		return reading{}, err
	}
	if len(found) != 1 {
		return reading{}, errUnseen
	}
	return c.read(ctx, found[0], depth+1)
}

func (c catalog) read(ctx context.Context, d definition, depth int) (reading, error) {
	if depth > maxEngineDepth {
		return reading{}, refuse("it stands for too long a chain of other tables")
	}
	switch d.engine {
	case "Distributed":
		return c.distributed(ctx, d, depth)
	case "Merge":
		return c.merge(ctx, d, depth)
	case "MaterializedView":
		return c.materializedView(ctx, d, depth)
	case "Buffer":
		if d.argument(1) == "" {
			return reading{}, nil
		}
		r, err := c.follow(ctx, text(cmp.Or(d.argument(0), d.database)), d.argument(1), depth)
		if err != nil {
			return reading{}, err
		}
		return r.withoutFinal("FINAL does not reach those in its Buffer")
	}
	return stored(d)
}

func (c catalog) distributed(ctx context.Context, d definition, depth int) (reading, error) {
	r, err := c.follow(ctx, text(cmp.Or(d.argument(1), d.database)), d.argument(2), depth)
	if err != nil || !r.final {
		return r, err
	}
	// Each shard merges by itself, so all versions of a row have to be on one.
	if len(d.arguments) > 3 && followsKey(d.arguments[3], r.key) {
		return r, nil
	}
	shards := ""
	sql := "SELECT toString(max(shard_num)) FROM system.clusters WHERE cluster = " + text(d.argument(0))
	err = c.server.query(ctx, sql, c.settings, 1, func(row []cell) error {
		shards = string(row[0])
		return nil
	})
	if shards == "1" && err == nil {
		return r, nil
	}
	if err != nil && !errors.Is(err, errLogin) { // a user need not have the right to see the clusters
		return reading{}, err
	}
	return r.withoutFinal("its sharding key can put them on different shards")
}

func (c catalog) merge(ctx context.Context, d definition, depth int) (reading, error) {
	databases := "database = " + text(d.database)
	if len(d.arguments) > 1 {
		databases = "database = " + text(cmp.Or(d.argument(0), d.database))
		if pattern, ok := strings.CutPrefix(d.arguments[0], "REGEXP("); ok {
			databases = "match(database, " + text(unquote(strings.TrimSuffix(pattern, ")"))) + ")"
		}
	}
	members, err := c.definitions(ctx, databases+" AND match(name, "+text(d.argument(len(d.arguments)-1))+")")
	if err != nil {
		return reading{}, err
	}
	for _, member := range members {
		if member.database == d.database && member.name == d.name {
			continue
		}
		r, err := c.read(ctx, member, depth+1)
		if errors.Is(err, errUnseen) { // one member's refusal of FINAL would prove nothing of the others
			return reading{}, refuse("one of its members stands for a table that the user cannot see on this server")
		}
		if err == nil {
			_, err = r.withoutFinal("FINAL does not merge across the members of a Merge table")
		}
		if err != nil {
			return reading{}, err
		}
	}
	return reading{}, nil
}

// materializedView reads as the table in which the view keeps its rows.
func (c catalog) materializedView(ctx context.Context, d definition, depth int) (reading, error) {
	head := d.words
	if end := slices.Index(head, "AS"); end >= 0 {
		head = head[:end]
	}
	if i := slices.Index(head, "ENGINE"); i >= 0 && i+2 < len(head) {
		return c.read(ctx, newDefinition(d.database, d.name, head[i+2:]), depth+1)
	}
	if i := slices.Index(head, "TO"); i >= 0 && i+1 < len(head) {
		target := append([]string{d.database}, split(head[i+1], '.')...)
		return c.follow(ctx, text(unquote(target[len(target)-2])), unquote(target[len(target)-1]), depth)
	}
	return reading{}, errUnseen
}

// stored decides for a table that holds its own rows.
func stored(d definition) (reading, error) {
	engine := strings.TrimPrefix(strings.TrimPrefix(d.engine, "Replicated"), "Shared")
	if slices.Contains(plainEngines, engine) || d.database == "system" {
		return reading{}, nil
	}
	// The arguments that name columns come last. Before them are a replica's path and name,
	// and in the syntax that has no ORDER BY, the keys and the index's granularity.
	var columns []string
	for _, argument := range d.arguments {
		if argument[0] == '\'' || argument[0] >= '0' && argument[0] <= '9' {
			columns = nil
		} else {
			columns = append(columns, unquote(argument))
		}
	}
	r := reading{final: true, key: d.key("ORDER")}
	versioned := false
	switch {
	case engine == "ReplacingMergeTree":
		versioned = len(columns) > 0
		if len(columns) > 1 {
			r.flag = columns[1]
		}
	case engine == "CollapsingMergeTree" && len(columns) == 1:
		r.flag, r.live = columns[0], 1
	case engine == "VersionedCollapsingMergeTree" && len(columns) == 2:
		r.flag, r.live, versioned = columns[0], 1, true
	case engine == "SummingMergeTree":
		// Its rows add up as they are. FINAL would drop a row if the columns that a query happens to read are all zero.
		return reading{}, nil
	case engine == "AggregatingMergeTree":
		r.partial = true
	case engine == "CoalescingMergeTree", engine == "GraphiteMergeTree":
	default:
		return reading{}, refuse(fmt.Sprintf("its engine, %.40s, is not one that Postern knows how to read", d.engine))
	}
	// With no version the latest row wins, and ClickHouse knows which that is only within a partition.
	onePartition := slices.Contains(d.words, "ORDER")
	for _, expression := range d.key("PARTITION") {
		onePartition = onePartition && followsKey(expression, r.key)
	}
	if !versioned && !onePartition {
		return r.withoutFinal("they can lie in different partitions, where nothing says which is the latest")
	}
	return r, nil
}
