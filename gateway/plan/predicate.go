package plan

// A Predicate is a condition on one row, in SQL's three-valued logic: one of
// [Compare], [In], [IsNull], [IsTrue], [And], [Or] and [Not].
// A policy's row filter, and no plan, may also hold an [InTable].
//
// A value in a predicate is a string, bool, int, int64, float64, [Decimal] or
// time.Time. The gateway refuses any other.
type Predicate interface{ isPredicate() }

// A Decimal is an exact number in plain digits, such as "-10.50".
type Decimal string

// An Op is a comparison.
type Op string

// The comparisons.
const (
	EQ Op = "="
	NE Op = "!="
	LT Op = "<"
	LE Op = "<="
	GT Op = ">"
	GE Op = ">="
)

// Compare compares a column with a value.
type Compare struct {
	Column string
	Op     Op
	Value  any
}

// In holds when a column equals one of Values.
type In struct {
	Column string
	Values []any
}

// InTable holds when a column equals the Key of a row of another table, and Where
// holds for that row. It is NULL if the column is, or if Where is NULL for such
// a row and true for none. A row whose Key is NULL is passed over.
//
// It reads a table with no grant, so [Rewrite] refuses a plan that has one.
type InTable struct {
	Column     string
	Table, Key string
	Where      Predicate // on the rows of Table; nil means every row
}

// IsNull holds when a column is NULL.
type IsNull struct{ Column string }

// IsTrue holds when a Boolean column is true. It stands for the paper's
// filter, which names a column and nothing else.
type IsTrue struct{ Column string }

// And holds when all its terms do, so an empty And always holds.
type And []Predicate

// Or holds when one of its terms does, so an empty Or never holds.
type Or []Predicate

// Not holds when Term is false. If Term is NULL, so is Not.
type Not struct{ Term Predicate }

func (Compare) isPredicate() {}
func (In) isPredicate()      {}
func (InTable) isPredicate() {}
func (IsNull) isPredicate()  {}
func (IsTrue) isPredicate()  {}
func (And) isPredicate()     {}
func (Or) isPredicate()      {}
func (Not) isPredicate()     {}

// Reads lists the columns of its own row that p reads, left to right, with repeats. It
// sets no limit on size: give a plan from outside to [Rewrite] first.
func Reads(p Predicate) []string { return appendReads(nil, p) }

func appendReads(columns []string, p Predicate) []string {
	var terms []Predicate
	switch p := p.(type) {
	case Compare:
		return append(columns, p.Column)
	case In:
		return append(columns, p.Column)
	case InTable:
		return append(columns, p.Column)
	case IsNull:
		return append(columns, p.Column)
	case IsTrue:
		return append(columns, p.Column)
	case Not:
		return appendReads(columns, p.Term)
	case And:
		terms = p
	case Or:
		terms = p
	}
	for _, term := range terms {
		columns = appendReads(columns, term)
	}
	return columns
}
