package source

import (
	"context"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/lower"
	"github.com/postern-sdk/postern/gateway/plan"
)

// A Request says whose view of a table is wanted, and which of its columns.
type Request = lower.Request

// A Release is a statement on one table, which starts as a scan of the caller's
// view. It is offered a plan's steps in order, and takes a step only if it cannot
// throw and is sure to give DuckDB's answer. [Offer] keeps to the order that is sound.
type Release interface {
	Filter(plan.Predicate) bool
	Aggregate(plan.Aggregate) bool
	// Top keeps the first rows by some keys, of which there may be none.
	// An order alone is never offered, since it leaves out nothing.
	Top(keys []plan.SortKey, rows int) bool
	// Finish ends the statement.
	Finish() Rows
}

// Rows is how DuckDB comes by the rows of an extract.
type Rows struct {
	// Remote is the statement that another machine runs, if any, and Fetch writes
	// its answer to a file.
	Remote string
	Fetch  func(ctx context.Context, path string, budget *Budget) error
	// From gives the table expression that Selection reads, from the path of that file.
	From      func(path string) string
	Selection *lower.Selection
}

// A Budget is what one query may yet fetch. Only what its caller can see counts
// against it, or reaching the limit would tell of something hidden.
type Budget struct{ Rows, Bytes int64 }

// Scan is the Release of any table that DuckDB can read by itself.
func (t *Table) Scan(request Request) (Release, error) {
	return scan{lower.NewSelection(request, t.Columns), t.From}, nil
}

type scan struct {
	*lower.Selection
	from string
}

func (s scan) Finish() Rows {
	return Rows{Selection: s.Selection, From: func(string) string { return s.from }}
}

// Taken is the part of a plan that a Release took. The query still runs every
// step but the grouping, so the rows released may be more than it keeps.
type Taken struct {
	Where   plan.And // the conditions on the table's own rows
	Grouped bool     // the rows are those of the plan's first Aggregate
	Limited bool
	Partial bool // a condition was left to the query

	order   []plan.SortKey
	stopped bool
}

// Offer offers a release the steps of a rewritten plan with no Join, from the scan upwards.
func Offer(p plan.Plan, to Release) Taken {
	var t Taken
	t.offer(p, to)
	return t
}

func (t *Taken) offer(p plan.Plan, to Release) {
	switch p := p.(type) {
	case plan.Scan:
	case plan.Project:
		t.offer(p.Input, to)
	case plan.Filter:
		t.offer(p.Input, to)
		if !t.stopped {
			t.filter(p.Where, to)
		}
	case plan.Aggregate:
		t.offer(p.Input, to)
		taken := !t.stopped && !t.Partial && !t.Grouped && hasDistinctNames(p) && to.Aggregate(p)
		t.Grouped, t.stopped, t.order = t.Grouped || taken, !taken, nil
		// The one row of a total is always wanted. SQL aggregates it again, and
		// would make a row of NULLs out of none.
		t.stopped = t.stopped || len(p.GroupBy) == 0
	case plan.Sort:
		t.offer(p.Input, to)
		t.order = p.Keys
	case plan.Limit:
		t.offer(p.Input, to)
		if p.Rows == 0 {
			t.order = nil
		}
		if !t.stopped && (!t.Partial || p.Rows == 0) {
			t.Limited = to.Top(t.order, p.Rows)
		}
		t.stopped = true
	default:
		t.stopped = true
	}
}

func (t *Taken) filter(p plan.Predicate, to Release) {
	terms, isAnd := p.(plan.And)
	switch {
	case isAnd:
		for _, term := range terms {
			t.filter(term, to)
		}
	case !to.Filter(p):
		t.Partial = true
	case !t.Grouped:
		t.Where = append(t.Where, p)
	}
}

// hasDistinctNames reports whether an aggregate's outputs can be the columns of
// a view, which must differ in more than case.
func hasDistinctNames(p plan.Aggregate) bool {
	seen := map[string]bool{}
	for _, name := range plan.Schema(nil, p) {
		seen[ascii.Fold(name)] = true
	}
	return len(seen) == len(p.GroupBy)+len(p.Measures)
}
