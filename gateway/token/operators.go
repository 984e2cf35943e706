package token

import (
	"github.com/biscuit-auth/biscuit-go/v2/pb"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
)

type signature struct {
	op          pb.OpBinary_Kind
	left, right kind
}

// operators is the allow-list of binary operators, by the types they take.
var operators = map[signature]struct {
	op   operator
	swap bool // the condition takes its operands in the other order
}{
	{pb.OpBinary_And, boolKind, boolKind}:            {op: opAll},
	{pb.OpBinary_Or, boolKind, boolKind}:             {op: opAny},
	{pb.OpBinary_Equal, textKind, textKind}:          {op: opEqual},
	{pb.OpBinary_Contains, setKind, textKind}:        {op: opIn, swap: true},
	{pb.OpBinary_Contains, textKind, textKind}:       {op: opSubstring},
	{pb.OpBinary_Prefix, textKind, textKind}:         {op: opPrefix},
	{pb.OpBinary_Suffix, textKind, textKind}:         {op: opSuffix},
	{pb.OpBinary_Equal, dateKind, dateKind}:          {op: opSameTime},
	{pb.OpBinary_LessThan, dateKind, dateKind}:       {op: opBefore},
	{pb.OpBinary_GreaterThan, dateKind, dateKind}:    {op: opBefore, swap: true},
	{pb.OpBinary_LessOrEqual, dateKind, dateKind}:    {op: opNotAfter},
	{pb.OpBinary_GreaterOrEqual, dateKind, dateKind}: {op: opNotAfter, swap: true},
}

func apply(op pb.OpBinary_Kind, left, right value) (condition, error) {
	known, ok := operators[signature{op, left.kind, right.kind}]
	if !ok {
		for s := range operators {
			if s.op == op {
				return condition{}, errTypes
			}
		}
		return condition{}, errOperator
	}
	if left.kind == boolKind {
		return join(known.op, left.condition, right.condition), nil
	}
	a, b := left.operand, right.operand
	// Equality keeps its slot on the left, so that it has one shape to recognize.
	if known.swap || op == pb.OpBinary_Equal && a.slot == constant {
		a, b = b, a
	}
	// The request's names are folded, so what they are compared with must be.
	// Otherwise !($c == "SSN") would let the column through.
	if a.slot.folds() || b.slot.folds() {
		a, b = a.folded(), b.folded()
	}
	return condition{op: known.op, a: a, b: b}, nil
}

func applyUnary(op pb.OpUnary_Kind, v value) (value, error) {
	switch {
	case op == pb.OpUnary_Parens:
		return v, nil
	case op != pb.OpUnary_Negate:
		return value{}, errOperator
	case v.kind != boolKind:
		return value{}, errTypes
	}
	return value{kind: boolKind, condition: condition{op: opNot, parts: []condition{v.condition}}}, nil
}

// join returns the opAll or opAny of parts.
func join(op operator, parts ...condition) condition {
	if len(parts) == 1 {
		return parts[0]
	}
	return condition{op: op, parts: parts}
}

func (o operand) folded() operand {
	o.text = ascii.Fold(o.text)
	if o.set != nil {
		set := make(map[string]bool, len(o.set))
		for text := range o.set {
			set[ascii.Fold(text)] = true
		}
		o.set = set
	}
	return o
}
