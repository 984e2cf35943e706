package sdk

import (
	"context"
	"maps"
	"slices"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/table"
)

// An Input says what to read for a [Run], which seals it as a T. Make one with
// [SQL], [Plan], [Named] or [Stream].
type Input[T any] struct {
	sources []source
	// load runs queries, one for each source, and calls use with the value.
	load func(ctx context.Context, r *request, queries []*gateway.Query, use func(T) error) error
}

// A source is SQL, or else a plan.
type source struct {
	sql    string
	plan   plan.Plan
	isPlan bool
	name   string // given by Named
}

func (s source) text() string {
	if s.isPlan {
		return plan.Format(s.plan)
	}
	return s.sql
}

func (s source) prepare(ctx context.Context, access *gateway.Access) (*gateway.Query, error) {
	if s.isPlan {
		return access.Plan(ctx, s.plan)
	}
	return access.SQL(ctx, s.sql)
}

// SQL reads the whole result of one query, in DuckDB's dialect.
func SQL(query string) Input[*table.Table] { return whole(source{sql: query}) }

// Plan reads the whole result of a plan, once plan.Rewrite has narrowed it.
func Plan(p plan.Plan) Input[*table.Table] { return whole(source{plan: p, isPlan: true}) }

func whole(s source) Input[*table.Table] {
	return Input[*table.Table]{[]source{s}, func(ctx context.Context, r *request, queries []*gateway.Query, use func(*table.Table) error) error {
		result, err := queries[0].Collect(ctx, r.client.settings.InputBytes)
		if err != nil {
			return r.explain(ctx, err, nil)
		}
		r.rows += int64(result.Len())
		return use(result)
	}}
}

// Stream reads an input a batch at a time, for a result too large to hold. The
// query runs, under its time limit, for as long as the callback does. If it fails
// part-way, nothing is delivered, whatever the reader made of the error.
func Stream(input Input[*table.Table]) Input[*table.Stream] {
	if input.load == nil {
		return Input[*table.Stream]{}
	}
	return Input[*table.Stream]{input.sources, func(ctx context.Context, r *request, queries []*gateway.Query, use func(*table.Stream) error) error {
		return r.read(ctx, queries[0], func(stream *table.Stream) error {
			return use(table.NewStream(stream.Shape(), func(yield func(*table.Table, error) bool) {
				for batch, err := range stream.Batches() {
					if err != nil {
						r.cutShort.Store(&err)
					}
					if !yield(batch, err) {
						return
					}
				}
			}))
		})
	}}
}

// Named reads several inputs, under the same grants, into one map.
func Named(inputs map[string]Input[*table.Table]) Input[map[string]*table.Table] {
	inputs = maps.Clone(inputs)
	names := slices.Sorted(maps.Keys(inputs))
	var named Input[map[string]*table.Table]
	for _, name := range names {
		if inputs[name].load == nil {
			return Input[map[string]*table.Table]{}
		}
		source := inputs[name].sources[0]
		source.name = name
		named.sources = append(named.sources, source)
	}
	named.load = func(ctx context.Context, r *request, queries []*gateway.Query, use func(map[string]*table.Table) error) error {
		tables := make(map[string]*table.Table, len(names))
		for i, name := range names {
			err := inputs[name].load(ctx, r, queries[i:], func(t *table.Table) error {
				tables[name] = t
				return nil
			})
			if err != nil {
				return err
			}
		}
		return use(tables)
	}
	return named
}
