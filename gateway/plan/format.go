package plan

import (
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Format gives q as one line of printable text, for people:
//
//	Project(Filter(Scan(users_data), age >= 18), [id, name])
//
// It takes any plan, even a malformed one. What lies past the limits of
// [Rewrite], or past 16 MiB of text, is cut short with "…".
func Format(q Plan) string {
	var f formatter
	f.plan(q, 1)
	return f.String()
}

// FormatPredicate gives p as one line of printable text, as a policy's `where`
// would have it. An empty And is "true", and an empty Or or In is "false".
func FormatPredicate(p Predicate) string {
	var f formatter
	f.predicate(p, 1, false)
	return f.String()
}

const maxFormatBytes = 16 << 20

type formatter struct {
	strings.Builder
	written int
}

// elided stops a cyclic or exploding value from being walked for ever. The
// bounds are doubled so that a plan that Rewrite has added to is shown whole.
func (f *formatter) elided(depth int) bool {
	f.written++
	if depth <= 2*maxDepth && !f.full() {
		return false
	}
	f.WriteString("…")
	return true
}

func (f *formatter) full() bool { return f.written > 2*maxNodes+maxTerms || f.Len() > maxFormatBytes }

func (f *formatter) plan(q Plan, depth int) {
	if f.elided(depth) {
		return
	}
	open := func(node string, input Plan) {
		f.WriteString(node + "(")
		f.plan(input, depth+1)
		f.WriteString(", ")
	}
	switch q := q.(type) {
	case Scan:
		f.WriteString("Scan(" + formatName(q.Relation))
	case Project:
		open("Project", q.Input)
		f.WriteString(formatList(q.Columns, formatName))
	case Filter:
		open("Filter", q.Input)
		f.predicate(q.Where, depth+1, false)
	case Join:
		open("Join", q.Left)
		f.plan(q.Right, depth+1)
		f.WriteString(", " + formatName(q.LeftKey) + " = " + formatName(q.RightKey))
	case Aggregate:
		open("Aggregate", q.Input)
		f.WriteString(formatList(q.GroupBy, formatName) + ", " + formatList(q.Measures, formatMeasure))
	case Sort:
		open("Sort", q.Input)
		f.WriteString(formatList(q.Keys, formatSortKey))
	case Limit:
		open("Limit", q.Input)
		f.WriteString(strconv.Itoa(q.Rows))
	default:
		fmt.Fprintf(f, "invalid(%T", q)
	}
	f.WriteString(")")
}

// predicate writes p. If it is nested in another, a connective gets brackets.
func (f *formatter) predicate(p Predicate, depth int, nested bool) {
	if f.elided(depth) {
		return
	}
	switch p := p.(type) {
	case Compare:
		f.WriteString(formatName(p.Column) + " " + formatOp(p.Op) + " " + formatValue(p.Value))
	case In:
		if len(p.Values) == 0 {
			f.WriteString("false")
			return
		}
		f.WriteString(formatName(p.Column) + " in " + formatList(p.Values, formatValue))
	case InTable:
		f.WriteString(formatName(p.Column) + " in (" + formatName(p.Table) + "." + formatName(p.Key))
		if p.Where != nil {
			f.WriteString(" where ")
			f.predicate(p.Where, depth+1, false)
		}
		f.WriteString(")")
	case IsNull:
		f.WriteString(formatName(p.Column) + " is null")
	case IsTrue:
		f.WriteString(formatName(p.Column))
	case Not:
		f.WriteString("not ")
		f.predicate(p.Term, depth+1, true)
	case And:
		f.connect(p, " and ", "true", depth, nested)
	case Or:
		f.connect(p, " or ", "false", depth, nested)
	default:
		fmt.Fprintf(f, "invalid(%T)", p)
	}
}

func (f *formatter) connect(terms []Predicate, word, empty string, depth int, nested bool) {
	if len(terms) == 0 {
		f.WriteString(empty)
		return
	}
	several := len(terms) > 1
	if several && nested {
		f.WriteString("(")
		defer f.WriteString(")")
	}
	for i, term := range terms {
		if i > 0 {
			f.WriteString(word)
		}
		if f.full() {
			f.WriteString("…")
			return
		}
		f.predicate(term, depth+1, nested || several)
	}
}

func formatList[T any](items []T, format func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = format(item)
	}
	return "[" + strings.Join(texts, ", ") + "]"
}

func formatMeasure(m Measure) string {
	column := "*"
	if m.Column != "" {
		column = formatName(m.Column)
	}
	return formatName(string(m.Func)) + "(" + column + ") as " + formatName(m.As)
}

func formatSortKey(key SortKey) string {
	if key.Descending {
		return formatName(key.Column) + " desc"
	}
	return formatName(key.Column)
}

func formatOp(op Op) string { return quoteUnless(string(op), "=!<>") }

func formatValue(value any) string {
	switch v := value.(type) {
	case string:
		return strconv.Quote(v)
	case bool, int, int64:
		return fmt.Sprint(v)
	case float64:
		return strconv.FormatFloat(v, 'f', -1, 64)
	case Decimal:
		return quoteUnless(string(v), "-.0123456789")
	case time.Time:
		return strconv.Quote(v.Format(time.RFC3339Nano))
	}
	return fmt.Sprintf("invalid(%T)", value)
}

// quoteUnless quotes s unless it is made of the given characters.
func quoteUnless(s, characters string) string {
	if s != "" && strings.Trim(s, characters) == "" {
		return s
	}
	return strconv.Quote(s)
}

// formatName leaves a name bare only if it cannot be read as anything else.
func formatName(name string) string {
	for i, r := range name {
		if r != '_' && !unicode.IsLetter(r) && (i == 0 || !unicode.IsDigit(r)) {
			return strconv.Quote(name)
		}
	}
	switch strings.ToLower(name) {
	case "", "grant", "on", "as", "when", "where", "to", "and", "or", "not", "in", "is", "null", "true", "false":
		return strconv.Quote(name)
	}
	return name
}
