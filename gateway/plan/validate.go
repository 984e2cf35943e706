package plan

// Depth alone bounds nothing: sixty joins of a plan with itself share their
// inputs, and fit in a kilobyte, yet have 2^60 nodes. So size is counted too.
const (
	maxDepth = 256     // nodes and predicates, one inside another
	maxNodes = 1024    // plan nodes
	maxTerms = 100_000 // predicates, values and names
)

// validate refuses what the model's types cannot express, and plans past a limit.
func validate(q Plan) error {
	var v validator
	return v.plan(q, 1)
}

type validator struct{ nodes, terms int }

// count is called before anything is walked, so a refusal is always quick.
func (v *validator) count(depth, nodes, terms int) error {
	v.nodes += nodes
	v.terms += terms
	switch {
	case depth > maxDepth:
		return malformed("it nests more than %d deep; flatten it, with one And or Or for many conditions", maxDepth)
	case v.nodes > maxNodes:
		return malformed("it has more than %d nodes; split it into several requests", maxNodes)
	case v.terms > maxTerms:
		return malformed("it has more than %d conditions, values and names; split it into several requests", maxTerms)
	}
	return nil
}

func (v *validator) plan(q Plan, depth int) error {
	if err := v.count(depth, 1, 0); err != nil {
		return err
	}
	var input Plan
	var err error
	switch q := q.(type) {
	case Scan:
		return nil
	case Project:
		input, err = q.Input, v.count(depth, 0, len(q.Columns))
	case Filter:
		input, err = q.Input, v.predicate(q.Where, depth+1)
	case Join:
		input, err = q.Right, v.plan(q.Left, depth+1)
	case Aggregate:
		input, err = q.Input, v.aggregate(q, depth)
	case Sort:
		input, err = q.Input, v.count(depth, 0, len(q.Keys))
		if len(q.Keys) == 0 {
			err = malformed("a Sort has no keys; give it one, or leave it out")
		}
	case Limit:
		input = q.Input
		if q.Rows < 0 {
			err = malformed("a Limit has a negative number of rows; for no limit, leave it out")
		}
	default:
		err = notANode(q)
	}
	if err != nil {
		return err
	}
	return v.plan(input, depth+1)
}

func (v *validator) aggregate(a Aggregate, depth int) error {
	width := len(a.GroupBy) + len(a.Measures)
	if width == 0 {
		return malformed("an Aggregate has no columns; give it GroupBy or Measures")
	}
	if err := v.count(depth, 0, width); err != nil {
		return err
	}
	for _, m := range a.Measures {
		switch {
		case m.Func != Count && m.Func != Sum && m.Func != Min && m.Func != Max && m.Func != Avg:
			return malformed("%.20q is not an aggregate function; use count, sum, min, max or avg", m.Func)
		case m.Column == "" && m.Func != Count:
			return malformed("%s has no column; only count may go without", m.Func)
		case m.As == "":
			return malformed("a %s measure has no name; set As", m.Func)
		}
	}
	seen := make(map[string]bool, width)
	for _, name := range a.outputs() {
		if seen[name] {
			return malformed("an Aggregate has two columns named %.80q; give each its own name", name)
		}
		seen[name] = true
	}
	return nil
}

func (v *validator) predicate(p Predicate, depth int) error {
	if err := v.count(depth, 0, 1); err != nil {
		return err
	}
	var terms []Predicate
	switch p := p.(type) {
	case Compare:
		if p.Op != EQ && p.Op != NE && p.Op != LT && p.Op != LE && p.Op != GT && p.Op != GE {
			return malformed("%.20q is not a comparison; use =, !=, <, <=, > or >=", p.Op)
		}
	case In:
		return v.count(depth, 0, len(p.Values))
	case InTable:
		return malformed("an InTable is for a policy's row filters alone; use a Join")
	case IsNull, IsTrue:
	case Not:
		return v.predicate(p.Term, depth+1)
	case And:
		terms = p
	case Or:
		terms = p
	default:
		return malformed("%T is not a predicate; give every condition a predicate of package plan, by value", p)
	}
	for _, term := range terms {
		if err := v.predicate(term, depth+1); err != nil {
			return err
		}
	}
	return nil
}
