package pushdown

import (
	"slices"

	"github.com/postern-sdk/postern/gateway/plan"
)

// Branch returns the largest part of a plan that reads one relation and nothing else.
// For a relation that is joined with itself, that is a scan.
func Branch(p plan.Plan, relation string) plan.Plan {
	if branches := branchesOver(p, relation); len(branches) == 1 {
		return branches[0]
	}
	return plan.Scan{Relation: relation}
}

// mapInputs returns p with f applied to each of its inputs.
func mapInputs(p plan.Plan, f func(plan.Plan) plan.Plan) plan.Plan {
	switch p := p.(type) {
	case plan.Project:
		return plan.Project{Input: f(p.Input), Columns: p.Columns}
	case plan.Filter:
		return plan.Filter{Input: f(p.Input), Where: p.Where}
	case plan.Aggregate:
		return plan.Aggregate{Input: f(p.Input), GroupBy: p.GroupBy, Measures: p.Measures}
	case plan.Sort:
		return plan.Sort{Input: f(p.Input), Keys: p.Keys}
	case plan.Limit:
		return plan.Limit{Input: f(p.Input), Rows: p.Rows}
	case plan.Join:
		return plan.Join{Left: f(p.Left), Right: f(p.Right), LeftKey: p.LeftKey, RightKey: p.RightKey}
	}
	return p
}

// holds reports whether p has a step of type T.
func holds[T plan.Plan](p plan.Plan) bool {
	_, found := p.(T)
	mapInputs(p, func(input plan.Plan) plan.Plan {
		found = found || holds[T](input)
		return input
	})
	return found
}

// branchesOver lists the largest parts of p that scan a relation and hold no Join.
func branchesOver(p plan.Plan, relation string) (branches []plan.Plan) {
	if !holds[plan.Join](p) && slices.Contains(plan.Relations(p), relation) {
		return []plan.Plan{p}
	}
	mapInputs(p, func(input plan.Plan) plan.Plan {
		branches = append(branches, branchesOver(input, relation)...)
		return input
	})
	return branches
}

// WithoutGrouping puts a scan in place of the first Aggregate over a relation.
func WithoutGrouping(p plan.Plan, relation string) plan.Plan {
	if a, ok := p.(plan.Aggregate); ok && !holds[plan.Aggregate](a.Input) && slices.Equal(plan.Relations(a), []string{relation}) {
		return plan.Scan{Relation: relation}
	}
	return mapInputs(p, func(input plan.Plan) plan.Plan { return WithoutGrouping(input, relation) })
}
