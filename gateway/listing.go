package gateway

import (
	"context"
	"errors"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/gateway/token"
)

// A TableInfo describes a table as one caller has it.
type TableInfo struct {
	Name        string       `json:"name"`
	Description string       `json:"description,omitempty"` // the gateway leaves this to the SDK
	Columns     []ColumnInfo `json:"columns,omitempty"`
	Filtered    bool         `json:"filtered,omitempty"` // a row filter applies
	Problem     string       `json:"problem,omitempty"`  // why the table cannot be read now

	partitions []string // for [Gateway.Check]
	absent     []string // likewise: the columns that some file of the table lacks
}

// A ColumnInfo describes a column as one caller has it: as the model would see
// it, or else as the first of its sinks would.
type ColumnInfo struct {
	Name        string   `json:"name"`
	Type        string   `json:"type"`
	Description string   `json:"description,omitempty"`
	Unit        string   `json:"unit,omitempty"`     // what a file wrote beside its numbers, such as "$" or "%"
	Mostly      string   `json:"mostly,omitempty"`   // "numbers" or "dates", if most of a text column's cells are
	Mask        string   `json:"mask,omitempty"`     // such as "last(4)"
	To          []string `json:"to,omitempty"`       // its only sinks; empty means all that the caller has
	ClearTo     []string `json:"clear_to,omitempty"` // for a masked column, the sinks that get it whole
}

func (c *ColumnInfo) setHint(stored *source.Table) {
	hint := stored.Hints[c.Name]
	c.Unit, c.Mostly = hint.Unit, hint.Mostly
}

// A Listing is everything that a token gives, whatever the sink.
type Listing struct {
	Tables     []TableInfo `json:"tables"`
	Sinks      []string    `json:"sinks"`
	PolicyHash string      `json:"-"`
	// SinkDescriptions has the operator's words on some of the Sinks. The gateway leaves it to the SDK.
	SinkDescriptions map[string]string `json:"sink_descriptions,omitempty"`
}

// Tables lists what a token gives: the named table, or with "" all of them. It
// holds nothing but schema, so a token that forbids LLM may still ask.
func (g *Gateway) Tables(ctx context.Context, tok *token.Token, name string) (*Listing, error) {
	a, err := g.begin(tok)
	if err != nil {
		return nil, err
	}
	listing := &Listing{Tables: []TableInfo{}, Sinks: a.usableSinks(), PolicyHash: a.policy.Hash()}
	// What the model would see comes first.
	sinks := slices.Clone(listing.Sinks)
	if i := slices.Index(sinks, LLM); i > 0 {
		sinks[0], sinks[i] = sinks[i], sinks[0]
	}
	var others []string
	for _, table := range a.rights.Tables() {
		if name != "" && ascii.Fold(name) != ascii.Fold(table) {
			continue
		}
		info, err := a.describe(ctx, table, sinks)
		if failure := new(Error); errors.As(err, &failure) && failure.Code != CodeCanceled {
			info = TableInfo{Name: table, Problem: failure.Message} // one broken table does not stop the others
		} else if err != nil {
			return nil, err
		}
		if info.Name != "" {
			listing.Tables = append(listing.Tables, info)
		}
	}
	if name != "" && len(listing.Tables) == 0 {
		for _, sink := range sinks {
			a.sinks = []string{sink}
			others = append(others, a.tableNames(ctx)...)
		}
		return nil, noSuchTable(name, sortedSet(others))
	}
	return listing, nil
}

// describe merges a table's view for each sink. It gives the zero TableInfo for
// a table in which the caller has nothing.
func (a *Access) describe(ctx context.Context, name string, sinks []string) (TableInfo, error) {
	stored, err := a.table(ctx, name)
	if stored == nil {
		return TableInfo{}, err
	}
	var info TableInfo
	columns := map[string]*ColumnInfo{}
	for _, sink := range sinks {
		v, err := a.lower(stored, a.grant(ctx, stored, []string{sink}))
		if err != nil {
			return TableInfo{}, err
		}
		if info.Name == "" && len(v.granted.Columns) > 0 {
			info.Name, info.Filtered = stored.Name, v.granted.Rows != nil
		}
		for i, granted := range v.granted.Columns {
			column, masked := columns[granted.Name], granted.Mask != policy.Mask{}
			if column == nil {
				column = &ColumnInfo{Name: granted.Name, Type: v.sql.Columns[i].Type}
				if columns[granted.Name] = column; masked {
					column.Mask = granted.Mask.String()
				} else {
					// A hint is about whole cells, so it would tell more than a mask does.
					column.setHint(stored)
				}
			}
			if column.To = append(column.To, sink); column.Mask != "" && !masked {
				column.ClearTo = append(column.ClearTo, sink)
			}
		}
	}
	for _, c := range stored.Columns {
		if column := columns[c.Name]; column != nil {
			if len(column.To) == len(sinks) {
				column.To = nil
			}
			info.Columns = append(info.Columns, *column)
		}
	}
	return info, nil
}

// tableNames lists the tables that this request can read, broken ones too.
func (a *Access) tableNames(ctx context.Context) []string {
	var tables []string
	for _, name := range a.rights.Tables() {
		if stored, err := a.table(ctx, name); err != nil {
			tables = append(tables, name)
		} else if stored != nil && len(a.grant(ctx, stored, a.sinks).Columns) > 0 {
			tables = append(tables, stored.Name)
		}
	}
	return tables
}

// Catalog describes the whole lake, whatever the policy. It is for the
// operator: a problem may give a line number. Notes say how files were read.
func (g *Gateway) Catalog(ctx context.Context) (tables []TableInfo, notes []string, err error) {
	all, err := g.lake.Names(ctx)
	if err != nil {
		return nil, nil, err
	}
	for _, name := range all {
		info := TableInfo{Name: name}
		stored, err := g.lake.Table(ctx, name)
		if ctx.Err() != nil {
			return nil, nil, ctx.Err()
		}
		if err != nil {
			info.Problem, stored = err.Error(), new(source.Table)
			if broken, ok := errors.AsType[*fault.Error](err); ok && broken.Detail != "" {
				info.Problem += " (" + broken.Detail + ")"
			}
		}
		info.partitions, info.absent = stored.Partitions, stored.Absent
		for _, column := range stored.Columns {
			described := ColumnInfo{Name: column.Name, Type: column.Type}
			described.setHint(stored)
			info.Columns = append(info.Columns, described)
		}
		for _, note := range stored.Notes {
			notes = append(notes, name+": "+note)
		}
		tables = append(tables, info)
	}
	if ignored := g.lake.Ignored(ctx); len(ignored) > 0 {
		notes = append(notes, "files ignored: "+list(ignored)+
			"; if one holds a table, end its name in .parquet, .csv, .tsv, .jsonl or .xlsx")
	}
	return tables, notes, nil
}

// VersionChanges says what moving [Lake.Version] to the latest would change, a line for each
// column or table. It is for the operator to read, and its wording may change.
func (g *Gateway) VersionChanges(ctx context.Context) ([]string, error) {
	for _, s := range g.lake {
		if files, ok := s.(*lake.Lake); ok {
			return files.VersionChanges(ctx)
		}
	}
	return nil, nil
}
