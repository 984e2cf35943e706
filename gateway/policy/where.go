package policy

import (
	"slices"
	"strconv"

	"github.com/biscuit-auth/biscuit-go/v2/datalog"

	"github.com/postern-sdk/postern/gateway/plan"
)

const (
	maxWhereDepth = 24
	maxDigits     = 38 // the widest exact number that engines have
	maxFollowed   = 16 // tables that one `where` follows
)

// A placeholder stands in a predicate for a variable of `when`. It is an index
// into the head of that condition.
type placeholder int

var comparisons = map[string]plan.Op{
	"=": plan.EQ, "==": plan.EQ, "!=": plan.NE, "<>": plan.NE,
	"<": plan.LT, "<=": plan.LE, ">": plan.GT, ">=": plan.GE,
}

// A whereParser reads one `where` clause into the plan's own predicates.
type whereParser struct {
	*parser
	when     *rule
	tests    []test
	depth    int
	followed int
	// next has what is known of the next test before it is read: its table, and the nots above it.
	next test
}

// filter reads a grant's `where` clause, and lists the variables it uses in the head of its `when`.
func (p *parser) filter(g *grant) *filter {
	w := whereParser{parser: p, when: g.when, next: test{table: g.table}}
	f := new(filter)
	f.text = p.transcribe(func() { f.predicate = w.or() })
	f.tests = w.tests
	return f
}

func (w *whereParser) or() plan.Predicate  { return chain[plan.Or](w, "or", w.and) }
func (w *whereParser) and() plan.Predicate { return chain[plan.And](w, "and", w.unary) }

// chain reads operands with a word between them. One operand stands for itself.
func chain[Connective plan.And | plan.Or](w *whereParser, word string, operand func() plan.Predicate) plan.Predicate {
	terms := Connective{operand()}
	for w.accept(word) {
		terms = append(terms, operand())
	}
	if len(terms) == 1 {
		return terms[0]
	}
	return any(terms).(plan.Predicate)
}

func (w *whereParser) unary() plan.Predicate {
	if !w.is("not") && !w.is("(") {
		return w.test()
	}
	if w.depth++; w.depth > maxWhereDepth {
		w.fail(w.token.at, "`where` nests more than %d deep; flatten it, or split the grant", maxWhereDepth)
		return nil
	}
	defer func() { w.depth-- }()
	if w.accept("not") {
		return w.negate(w.unary)
	}
	w.advance()
	inner := w.or()
	w.expect(")")
	return inner
}

func (w *whereParser) negate(read func() plan.Predicate) plan.Predicate {
	w.next.negated = !w.next.negated
	term := read()
	w.next.negated = !w.next.negated
	return plan.Not{Term: term}
}

// record notes a test that has been read.
func (w *whereParser) record(column name, p plan.Predicate) plan.Predicate {
	t := w.next
	t.column, t.predicate = column, p
	w.tests = append(w.tests, t)
	return p
}

const columnThenValue = "a comparison has a column on its left and a value on its right"

// test reads a condition on one column.
func (w *whereParser) test() plan.Predicate {
	switch t := w.token; {
	case t.kind == wordToken && isKeyword(t.value):
		w.expected("a column", "a column with this name goes in double quotes")
	case t.kind == numberToken, t.kind == variableToken, t.kind == quotedToken && t.raw[0] == '\'':
		w.expected("a column", columnThenValue)
	}
	column := w.name("a column")

	op, compares := comparisons[w.token.raw]
	switch {
	case compares:
		w.advance()
		return w.record(column, plan.Compare{Column: column.text, Op: op, Value: w.value()})
	case w.accept("in"):
		return w.in(column)
	case w.accept("not"):
		w.expect("in")
		return w.negate(func() plan.Predicate { return w.in(column) })
	case w.accept("is"):
		isNull := func() plan.Predicate {
			w.expect("null")
			return w.record(column, plan.IsNull{Column: column.text})
		}
		if w.accept("not") {
			return w.negate(isNull)
		}
		return isNull()
	case w.is("."):
		w.fail(column.at, "a column goes without its table's name; "+followUsage)
	case w.is("("):
		w.fail(column.at, "`where` has no functions; it compares columns with values, and conditions on the token go in `when`")
	case w.is("like"), w.is("ilike"), w.is("between"):
		w.expected("a comparison", "`where` has =, !=, <, <=, >, >=, in and is null")
	}
	return w.record(column, plan.IsTrue{Column: column.text})
}

func (w *whereParser) in(column name) plan.Predicate {
	end := "]"
	if !w.accept("[") {
		end = ")"
		w.expect("(")
	}
	switch next := w.peek(); {
	case w.is(end):
		w.expected("a value", "")
	case next.kind == symbolToken && next.value == ".":
		defer w.expect(end)
		return w.inTable(column)
	case w.is("select"):
		w.expected("a value", "a policy has no SQL; "+followUsage)
	}
	in := plan.In{Column: column.text}
	w.list(end, func() { in.Values = append(in.Values, w.value()) })
	return w.record(column, in)
}

const followUsage = "to follow another table, write: card_id in (cards.card_id where active)"

// inTable reads: TABLE . COLUMN [where FILTER]
func (w *whereParser) inTable(column name) plan.Predicate {
	if w.followed++; w.followed > maxFollowed {
		w.fail(w.token.at, "`where` follows more than %d tables; split the grant", maxFollowed)
		return nil
	}
	table := w.name("a table")
	w.expect(".")
	key := w.name("a column")
	in := plan.InTable{Column: column.text, Table: table.text, Key: key.text}
	w.record(column, in)
	place := len(w.tests) - 1

	if w.accept("where") {
		outer := w.next
		w.next.table, w.next.inner = table, true
		in.Where = w.or()
		w.next = outer
	}
	recorded := &w.tests[place]
	recorded.predicate, recorded.followed, recorded.key = in, table, key
	return in
}

func (w *whereParser) value() any {
	switch t := w.token; {
	case t.kind == quotedToken:
		return w.advance().value
	case t.kind == numberToken:
		return w.number()
	case t.kind == variableToken:
		return w.placeholder()
	case w.is("true"), w.is("false"):
		return w.advance().value == "true"
	case w.is("null"):
		w.expected("a value", "nothing equals null, so write `is null` or `is not null`")
	default:
		w.expected("a value", "text goes in quotes, and "+columnThenValue)
	}
	return nil
}

// number keeps every digit: what an int64 cannot hold is a Decimal, never a float.
func (w *whereParser) number() any {
	t := w.advance()
	if n, err := strconv.ParseInt(t.raw, 10, 64); err == nil {
		return n
	}
	digits := 0
	for _, c := range t.raw {
		if c != '-' && c != '.' {
			digits++
		}
	}
	if digits > maxDigits {
		w.fail(t.at, "a number has at most %d digits; round it, or put it in quotes", maxDigits)
	}
	return plan.Decimal(t.raw)
}

func (w *whereParser) placeholder() placeholder {
	t := w.advance()
	number, bound := w.variables[t.raw]
	if !bound {
		w.fail(t.at, `variable %[1]s is unbound; bind it in this grant's `+"`when`"+`, as in: when attr("key", %[1]s)`, shorten(t.raw))
		return 0
	}
	head, variable := &w.when.head, term(datalog.Variable(number))
	if !slices.Contains(head.terms, variable) {
		head.terms = append(head.terms, variable)
	}
	return placeholder(slices.Index(head.terms, variable))
}
