package clickhouse

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/table"
)

const (
	schemaLifetime = 3 * time.Second
	schemaTimeout  = 5 * time.Second
)

// A schema is one version of a table's columns. It is shared: do not change it.
type schema struct {
	source.Table

	server   *Server
	settings url.Values
	remote   string
	reading  reading
	refused  error // why the table is not served, if it is not
	declared []declaration
	fields   map[string]field
}

// A declaration is a column as ClickHouse describes it.
type declaration struct{ name, typ, kind, isPartitionKey string }

// Names lists the tables that the configuration gives. It asks nothing of the server.
func (s *Server) Names(context.Context) ([]string, error) {
	return slices.Sorted(maps.Keys(s.config.Tables)), nil
}

// Ignored is empty, since only the tables that are named are looked at.
func (s *Server) Ignored(context.Context) []string { return nil }

// Invalidate does nothing: a schema is kept for only a few seconds.
func (s *Server) Invalidate(string) {}

// Table returns the schema of the table that the configuration gives that name.
// It reads no row, and asks the server at most once in a few seconds.
func (s *Server) Table(ctx context.Context, name string) (*source.Table, error) {
	for own := range s.config.Tables {
		if ascii.Fold(own) == ascii.Fold(name) {
			t, err := s.schemaOf(ctx, own)
			if err != nil {
				return nil, s.withDetail(own, err)
			}
			return &t.Table, nil
		}
	}
	return nil, source.ErrNotFound
}

func (s *Server) schemaOf(ctx context.Context, name string) (*schema, error) {
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	if time.Now().After(s.expires) {
		limited, cancel := context.WithTimeoutCause(ctx, schemaTimeout, errUnreachable)
		defer cancel()
		tables, err := s.describe(limited)
		if ctx.Err() != nil {
			return nil, context.Cause(ctx) // which says nothing of the server
		}
		s.tables, s.err, s.expires = tables, err, time.Now().Add(schemaLifetime)
	}
	if s.err == nil && len(s.tables[name].Columns) == 0 {
		return nil, errNoTable
	}
	if s.err == nil && s.tables[name].refused != nil {
		return nil, s.tables[name].refused
	}
	return s.tables[name], s.err
}

func (s *Server) describe(ctx context.Context) (map[string]*schema, error) {
	settings, err := s.settings(ctx)
	if err != nil {
		return nil, err
	}
	declared, err := s.declarations(ctx, settings, slices.Sorted(maps.Values(s.config.Tables)))
	if err != nil {
		return nil, err
	}
	tables := map[string]*schema{}
	for name, remote := range s.config.Tables {
		t := &schema{Table: source.Table{Name: name}, server: s, settings: maps.Clone(settings), remote: remote}
		tables[name] = t
		if len(declared[remote]) > 0 {
			t.reading, t.refused = catalog{s, settings}.readingOf(ctx, remote)
		}
		if _, itsOwn := errors.AsType[refusal](t.refused); t.refused != nil && !itsOwn {
			return nil, t.refused
		}
		if !t.reading.final { // a View that says FINAL keeps the profile's choice
			t.settings.Del(acrossPartitions)
		}
		t.declare(declared[remote])
	}
	return tables, nil
}

// pinned holds the settings under which an answer is whole and current. With
// other values, which a user's profile may give, ClickHouse leaves out a shard
// that is down, or stops at a limit, and reports success.
var pinned = map[string]string{
	"skip_unavailable_shards": "0", "distributed_group_by_no_merge": "0", "empty_result_for_aggregation_by_empty_set": "0",
	"fallback_to_stale_replicas_for_distributed_queries": "0", "aggregate_functions_null_for_empty": "0",
	"limit": "0", "offset": "0", "use_query_cache": "0", "cancel_http_readonly_queries_on_client_close": "1",
	"read_overflow_mode": "throw", "read_overflow_mode_leaf": "throw", "timeout_overflow_mode": "throw", "timeout_overflow_mode_leaf": "throw",
	"group_by_overflow_mode": "throw", "sort_overflow_mode": "throw", "result_overflow_mode": "throw", "set_overflow_mode": "throw",
	"apply_deleted_mask": "1", acrossPartitions: "0",
}

// settings returns those of pinned that the server knows: it refuses any other.
func (s *Server) settings(ctx context.Context) (url.Values, error) {
	settings := url.Values{"readonly": {"2"}}
	sql := "SELECT name, value FROM system.settings WHERE name IN ('readonly', 'max_execution_time', " + texts(slices.Sorted(maps.Keys(pinned))) + ")"
	return settings, s.query(ctx, sql, nil, 2, func(row []cell) error {
		switch name, value := string(row[0]), string(row[1]); {
		case name == "readonly" && value == "1":
			return unanswered("the ClickHouse user has readonly = 1, which forbids the settings that rule out partial answers: give it readonly = 2")
		case name == "max_execution_time":
			settings.Set(name, value)
		case pinned[name] != "":
			settings.Set(name, pinned[name])
		}
		return nil
	})
}

func texts(values []string) string {
	quoted := make([]string, len(values))
	for i, value := range values {
		quoted[i] = text(value)
	}
	return strings.Join(quoted, ", ")
}

// database is the configured database, as an expression.
func (s *Server) database() string {
	if s.config.Database == "" {
		return "currentDatabase()"
	}
	return text(s.config.Database)
}

// qualified names a table of the configured database.
func (s *Server) qualified(name string) string {
	if s.config.Database == "" {
		return ident(name)
	}
	return ident(s.config.Database) + "." + ident(name)
}

// declarations reads the columns of some tables. The server answers by itself,
// even for a Distributed table.
func (s *Server) declarations(ctx context.Context, settings url.Values, tables []string) (map[string][]declaration, error) {
	declared := map[string][]declaration{}
	sql := "SELECT table, name, type, default_kind, toString(is_in_partition_key) FROM system.columns WHERE database = " +
		s.database() + " AND table IN (" + texts(tables) + ")"
	return declared, s.query(ctx, sql, settings, 5, func(row []cell) error {
		name := string(row[0])
		declared[name] = append(declared[name], declaration{string(row[1]), string(row[2]), string(row[3]), string(row[4])})
		return nil
	})
}

// Version 18.16 knows an expression by its text. Where a column is named 1, the row
// filter tenant = 1 compares two columns.
var likeAnExpression = regexp.MustCompile(`^(?:(?i:null|nan|-?inf|[-+]?[\d.]+(?:e[-+]?\d+)?)$|['\[(]|\w+\()`)

func (t *schema) declare(columns []declaration) {
	t.fields = map[string]field{}
	spellings := map[string]int{}
	for _, c := range columns {
		spellings[ascii.Fold(c.name)]++
	}
	for _, c := range columns {
		if c.isPartitionKey == "1" {
			t.Partitions = append(t.Partitions, c.name)
		}
		f, known := newField(ident(c.name), c.typ)
		why := ""
		switch {
		case c.kind != "" && c.kind != "DEFAULT" && c.kind != "MATERIALIZED":
			why = "it is not stored, and computing it could fail on a hidden row"
		case spellings[ascii.Fold(c.name)] > 1:
			why = "another column's name differs from it only in case"
		case likeAnExpression.MatchString(c.name):
			why = "its name could be a constant or a call, and some versions of ClickHouse would read the column in place of one; rename it"
		case !known:
			why = fmt.Sprintf("its type, %.80s, is not supported", c.typ)
		default:
			t.fields[c.name], t.declared = f, append(t.declared, c)
			t.Columns = append(t.Columns, table.Column{Name: c.name, Type: f.duck})
			continue
		}
		t.Notes = append(t.Notes, fmt.Sprintf("the column %q is left out: %s", c.name, why))
	}
	t.Version = fmt.Sprintf("%q %#v", t.declared, t.reading)
	t.Changed = func() bool { return false } // each fetch checks for itself
	t.Release = t.newRelease
}

// unchanged asks the server whether the engine and each column still are what they were. SQL that
// was written for another type may have run, and meant something else.
func (t *schema) unchanged(ctx context.Context) error {
	now, err := t.server.declarations(ctx, t.settings, []string{t.remote})
	if err == nil && slices.ContainsFunc(t.declared, func(c declaration) bool { return !slices.Contains(now[t.remote], c) }) {
		return errChanged
	}
	if err != nil {
		return err
	}
	current, err := catalog{t.server, t.settings}.readingOf(ctx, t.remote)
	if err == nil && !reflect.DeepEqual(current, t.reading) {
		return errChanged
	}
	return err
}
