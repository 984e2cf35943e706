package lower

import (
	"slices"

	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/gateway/table"
)

// A Request says whose view of a table is wanted, and which of its columns.
type Request struct {
	View    policy.View
	HashKey []byte // of the hash mask
	Reads   func(column string) bool
	// FromSQL says that a condition means what it would in the caller's SQL, where
	// DuckDB picks the casts, rather than what it means in a plan.
	FromSQL bool
	// HiddenOrder says that the order of the stored rows must not show.
	HiddenOrder bool
}

// A Selection is what an extract holds: a view, and the steps of a plan that were taken.
//
// Its SQL is the only SQL that meets hidden data. So it takes no step that can
// throw, none whose cost a caller can make large, and none whose answer depends
// on where the rows lie.
type Selection struct {
	request Request
	source  []table.Column
	view    View
	columns []table.Column // that the next step can read

	where, having plan.And
	comparisons   int
	aggregate     *plan.Aggregate
	// inSequence means that one thread must group the rows, in their order. A sum of
	// floats is rounded anew in each row group, and hidden rows decide where those end.
	inSequence bool
	keys       []plan.SortKey
	limit      int // negative for none
}

// NewSelection selects all that a view shows of a table whose columns are source.
func NewSelection(request Request, source []table.Column) *Selection {
	view := NewView(request.View, source, request.HashKey)
	return &Selection{request: request, source: source, view: view, columns: view.Columns, limit: -1}
}

// maxComparisons bounds a caller's conditions. DuckDB may test them before the
// row filter, and a long chain after one on a hidden value would show in the time.
// A list of more than one value counts as two, since it is looked up.
const maxComparisons = 32

// Filter takes a condition on the rows, or after Aggregate on the groups.
func (s *Selection) Filter(p plan.Predicate) bool {
	cost := s.cost(p)
	if s.comparisons+cost > maxComparisons {
		return false
	}
	s.comparisons += cost
	if s.aggregate == nil {
		s.where = append(s.where, p)
	} else {
		s.having = append(s.having, p)
	}
	return true
}

// cost counts a condition's comparisons. One that cannot be taken costs too much.
func (s *Selection) cost(p plan.Predicate) (cost int) {
	const tooMuch = maxComparisons + 1
	var terms []plan.Predicate
	switch p := p.(type) {
	case plan.And:
		terms = p
	case plan.Or:
		terms = p
	case plan.Not:
		terms = []plan.Predicate{p.Term}
	case plan.IsNull:
		return s.cost(plan.In{Column: p.Column})
	case plan.IsTrue:
		return s.cost(plan.In{Column: p.Column, Values: []any{true}})
	case plan.Compare:
		return s.cost(plan.In{Column: p.Column, Values: []any{p.Value}})
	case plan.In:
		typ := s.typeOf(p.Column)
		if typ == "" {
			return tooMuch
		}
		for _, value := range p.Values {
			if _, fits := Operand(typ, value); !fits || s.request.FromSQL && !MeansTheSameInSQL(typ, value) {
				return tooMuch
			}
		}
		// What is not a plain equality is written as a comparison of its own.
		c := conditions{fields: []field{{name: p.Column, sql: "x", typ: typ}}}
		_, others := c.equalities(p)
		return min(max(len(p.Values), 1), 2+len(others))
	default:
		return tooMuch
	}
	for _, term := range terms {
		cost += s.cost(term)
	}
	return max(cost, 1)
}

func (s *Selection) typeOf(column string) string {
	if i := slices.IndexFunc(s.columns, func(c table.Column) bool { return c.Name == column }); i >= 0 {
		return s.columns[i].Type
	}
	return ""
}

// MaxSummedDigits is the most digits that a summed value may have.
// The 38 of a sum then leave room for 10^12 rows.
const MaxSummedDigits = 26

// Aggregate takes a grouping.
func (s *Selection) Aggregate(p plan.Aggregate) bool {
	var types []string
	for _, name := range p.GroupBy {
		types = append(types, s.typeOf(name))
	}
	for _, m := range p.Measures {
		t, isExact := exactType(s.typeOf(m.Column))
		if isExact && (m.Func == plan.Sum || m.Func == plan.Avg) && t.wholeDigits()+t.scale > MaxSummedDigits {
			return false
		}
		if m.Func != plan.Count {
			types = append(types, s.typeOf(m.Column))
		}
	}
	var l lowering
	grouped := l.aggregate(p, l.scan(s.columns, ""))
	if l.err != nil || slices.ContainsFunc(types, func(typ string) bool { return !isPlain(typ) && !isFloat(typ) }) {
		return false
	}
	s.aggregate, s.inSequence, s.columns = &p, slices.ContainsFunc(types, isFloat), nil
	for _, f := range grouped.fields {
		s.columns = append(s.columns, table.Column{Name: f.name, Type: f.typ})
	}
	return true
}

// Top takes an order and a limit.
func (s *Selection) Top(keys []plan.SortKey, rows int) bool {
	for _, key := range keys {
		if typ := s.typeOf(key.Column); !isPlain(typ) && !isFloat(typ) {
			return false
		}
	}
	s.keys, s.limit = keys, rows
	return true
}

// Columns returns the columns of the extract. There are none if rows are only counted.
func (s *Selection) Columns() []table.Column {
	return slices.DeleteFunc(slices.Clone(s.columns), func(c table.Column) bool {
		return s.aggregate == nil && !s.request.Reads(c.Name)
	})
}

// isPlain reports whether two values of a type that compare as equal are the same
// in every way. Floats have two zeros, and a month's interval equals thirty days'.
func isPlain(typ string) bool {
	_, isExact := exactType(typ)
	return isExact || isInstant(typ) || slices.Contains([]string{"VARCHAR", "BOOLEAN", "UUID", "BLOB", "TIME"}, typ)
}

// IsSmall reports whether a type's values take a few bytes each.
func IsSmall(typ string) bool {
	return isFloat(typ) || isPlain(typ) && typ != "VARCHAR" && typ != "BLOB"
}

// HasFewValues reports whether grouping by a type makes few groups, whatever the table.
func HasFewValues(typ string) bool {
	t, isExact := exactType(typ)
	return typ == "BOOLEAN" || typ == "DATE" || isExact && t.high.BitLen() <= 16
}
