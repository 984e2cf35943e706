package token

import (
	"math"
	"strings"
)

// A slot is one of the values that a request puts before a token's checks.
// A request has one value for each, so a variable in a check is only another
// name for a slot, and there is nothing to search.
type slot uint8

const (
	constant slot = iota // not a slot: the operand carries its own value
	timeSlot
	audienceSlot
	relationSlot
	columnSlot
	sinkSlot
	slots
)

// folds reports whether the slot is a name that matches in any ASCII case.
func (s slot) folds() bool { return s == relationSlot || s == columnSlot }

// A request is one question to a token.
type request struct {
	time int64
	text [slots]string // relation and column are folded
	open uint8         // a bit for each slot whose value is not known yet
}

// truth is three-valued, so that a check can be asked before the columns are
// known. In this order, "and" is min and "or" is max.
type truth uint8

const (
	no truth = iota
	maybe
	yes
)

type operator uint8

const (
	opAny operator = iota // first, so that the zero condition is false
	opAll
	opNot
	opHasAudience
	opEqual     // text
	opIn        // text a is in the set b
	opSubstring // text a contains b
	opPrefix    // text a starts with b
	opSuffix    // text a ends with b
	opBefore    // date a < b
	opNotAfter  // date a <= b
	opSameTime
)

// A condition is a compiled check, or a part of one. It is well typed, so
// evaluating it cannot fail.
type condition struct {
	op    operator
	parts []condition // for opAny, opAll and opNot
	a, b  operand     // for the comparisons
}

// An operand is a slot or a constant.
type operand struct {
	slot slot
	text string
	date int64
	set  map[string]bool
}

func (o *operand) textIn(r *request) string {
	if o.slot == constant {
		return o.text
	}
	return r.text[o.slot]
}

func (o *operand) dateIn(r *request) int64 {
	if o.slot == constant {
		return o.date
	}
	return r.time
}

func every(conditions []condition, r *request) truth {
	result := yes
	for i := 0; i < len(conditions) && result != no; i++ {
		result = min(result, conditions[i].evaluate(r))
	}
	return result
}

func (c *condition) evaluate(r *request) truth {
	switch c.op {
	case opAll:
		return every(c.parts, r)
	case opAny:
		result := no
		for i := 0; i < len(c.parts) && result != yes; i++ {
			result = max(result, c.parts[i].evaluate(r))
		}
		return result
	case opNot:
		return yes - c.parts[0].evaluate(r)
	}
	switch {
	case r.open&(1<<c.a.slot|1<<c.b.slot) != 0:
		return maybe
	case c.compare(r):
		return yes
	}
	return no
}

func (c *condition) compare(r *request) bool {
	switch c.op {
	case opHasAudience:
		return r.text[audienceSlot] != ""
	case opEqual:
		return c.a.textIn(r) == c.b.textIn(r)
	case opIn:
		return c.b.set[c.a.textIn(r)]
	case opSubstring:
		return strings.Contains(c.a.textIn(r), c.b.textIn(r))
	case opPrefix:
		return strings.HasPrefix(c.a.textIn(r), c.b.textIn(r))
	case opSuffix:
		return strings.HasSuffix(c.a.textIn(r), c.b.textIn(r))
	case opBefore:
		return c.a.dateIn(r) < c.b.dateIn(r)
	case opNotAfter:
		return c.a.dateIn(r) <= c.b.dateIn(r)
	case opSameTime:
		return c.a.dateIn(r) == c.b.dateIn(r)
	}
	return false
}

// never is the end of a condition that puts no bound on time.
const never = math.MaxInt64

// end returns a Unix time from which c is sure to be false.
func (c *condition) end() int64 {
	bound := c.a.slot == timeSlot && c.b.slot == constant
	switch {
	case c.op == opAll:
		return earliestEnd(c.parts)
	case c.op == opAny && len(c.parts) > 0:
		var latest int64
		for i := range c.parts {
			latest = max(latest, c.parts[i].end())
		}
		return latest
	case c.op == opBefore && bound:
		return c.b.date
	case c.op == opNotAfter && bound:
		return c.b.date + 1
	}
	return never
}

func earliestEnd(conditions []condition) int64 {
	var earliest int64 = never
	for i := range conditions {
		earliest = min(earliest, conditions[i].end())
	}
	return earliest
}

// requiredAudience returns the one audience for which c can hold, if it names one.
func (c *condition) requiredAudience() (string, bool) {
	if c.op == opEqual && c.a.slot == audienceSlot && c.b.slot == constant {
		return c.b.text, true
	}
	if c.op == opAll {
		for i := range c.parts {
			if name, ok := c.parts[i].requiredAudience(); ok {
				return name, true
			}
		}
	}
	return "", false
}
