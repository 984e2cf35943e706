package footer

import (
	"crypto/sha256"
	"fmt"
	"slices"
)

// A Schema is a file's columns.
type Schema struct {
	Columns []*Node
	// Signature is the same for files whose schemas are the same in every way.
	Signature [sha256.Size]byte

	elements [][]byte // the root, and then every node, parents first
	extents  []extent // of each column
	leaves   int
}

// An extent says which elements and leaves belong to one column.
type extent struct{ firstElement, endElement, firstLeaf, endLeaf int }

// A Node is a column, or a part of a nested one, as DuckDB reads it.
type Node struct {
	Name string
	ID   int64 // negative if it has none
	// Type is Struct, List or Map, or else DuckDB's name for a plain type. It is empty if not known.
	Type     string
	Children []*Node // the members of a struct; a list's element; a map's key and value

	physical int64
	scale    int // of a decimal; of a timestamp's units, in seconds
	repeated bool
}

// The nested types, and that of a column which its writer knew only to be empty.
const (
	Struct = "STRUCT"
	List   = "LIST"
	Map    = "MAP"
	Null   = "NULL"
)

// The physical types.
const (
	physicalBoolean = iota
	physicalInt32
	physicalInt64
	physicalInt96
	physicalFloat
	physicalDouble
	physicalBytes
	physicalFixed
)

func parseSchema(elements [][]byte) (*Schema, error) {
	if len(elements) < 2 {
		return nil, ErrDamaged
	}
	s := &Schema{elements: elements, Signature: sha256.Sum256(slices.Concat(elements[1:]...))}
	p := schemaParser{elements: elements, next: 1}
	for range max(parseRecord(elements[0]).integer(5), 0) {
		e := extent{firstElement: p.next, firstLeaf: p.leaves}
		node := p.node(0)
		if node == nil {
			return nil, ErrDamaged
		}
		e.endElement, e.endLeaf = p.next, p.leaves
		s.Columns, s.extents = append(s.Columns, asField(node)), append(s.extents, e)
	}
	if p.next != len(elements) {
		return nil, ErrDamaged
	}
	s.leaves = p.leaves
	return s, nil
}

// Detached returns a copy that does not keep the whole footer in memory. It is only for reading Columns.
func (s *Schema) Detached() *Schema { return &Schema{Columns: s.Columns, Signature: s.Signature} }

type schemaParser struct {
	elements     [][]byte
	next, leaves int
}

// node gives nil if the elements run out, or nest too deep.
func (p *schemaParser) node(depth int) *Node {
	if p.next == len(p.elements) || depth > 100 {
		return nil
	}
	element := parseRecord(p.elements[p.next])
	p.next++
	n := &Node{Name: string(element.binary(4)), ID: element.integer(9), physical: element.integer(1), repeated: element.integer(3) == 2}
	if element.integer(5) <= 0 {
		p.leaves++
		n.Type, n.scale = leafType(element)
		return n
	}
	for range element.integer(5) {
		child := p.node(depth + 1)
		if child == nil {
			return nil
		}
		n.Children = append(n.Children, child)
	}
	n.group(element)
	return n
}

// group tells a list and a map from a struct, in today's forms and in those of older writers.
func (n *Node) group(element record) {
	converted, logical, inner := element.integer(6), element.record(10), n.Children[0]
	isWrapper := len(n.Children) == 1 && inner.repeated
	switch {
	case isWrapper && (converted == 3 || logical.has(3)):
		n.Type = List
		// In the two-level form, the repeated node is the element itself.
		if inner.Type == Struct && len(inner.Children) == 1 && inner.Name != "array" && inner.Name != n.Name+"_tuple" {
			n.Children = inner.Children
		}
	case isWrapper && (converted == 1 || converted == 2 || logical.has(2)) && len(inner.Children) == 2:
		n.Type, n.Children = Map, inner.Children
	case len(logical) > 0 && !logical.has(2):
		n.Type = "" // a variant, or something newer
	default:
		n.Type = Struct
		for i, child := range n.Children {
			n.Children[i] = asField(child)
		}
	}
}

// asField makes a list of a repeated node that no list wraps.
func asField(n *Node) *Node {
	if !n.repeated {
		return n
	}
	return &Node{Name: n.Name, ID: n.ID, Type: List, Children: []*Node{n}}
}

// byConvertedType has the annotations of older writers that need no more than their number.
var byConvertedType = map[int64]string{
	0: "VARCHAR", 4: "VARCHAR", 19: "JSON", 6: "DATE", 7: "TIME", 8: "TIME",
	11: "UTINYINT", 12: "USMALLINT", 13: "UINTEGER", 14: "UBIGINT", 15: "TINYINT", 16: "SMALLINT", 17: "INTEGER", 18: "BIGINT",
}

var byLogicalType = map[int64]string{1: "VARCHAR", 4: "VARCHAR", 6: "DATE", 7: "TIME", 11: Null, 12: "JSON", 14: "UUID"}

var byPhysicalType = map[int64]string{
	physicalBoolean: "BOOLEAN", physicalInt32: "INTEGER", physicalInt64: "BIGINT", physicalInt96: "TIMESTAMP",
	physicalFloat: "FLOAT", physicalDouble: "DOUBLE", physicalBytes: "BLOB", physicalFixed: "BLOB",
}

// leafType gives every timestamp one name, since they differ only in their unit and in how they are shown.
func leafType(element record) (typ string, scale int) {
	converted, logical := element.integer(6), element.record(10)
	switch {
	case logical.has(5):
		return decimalType(logical.record(5).integer(2), logical.record(5).integer(1))
	case logical.has(8):
		unit := logical.record(8).record(2)
		if len(unit) != 1 || unit[0].id < 1 || unit[0].id > 3 {
			return "", 0
		}
		return "TIMESTAMP", 3 * int(unit[0].id)
	case logical.has(10):
		typ = map[int64]string{8: "TINYINT", 16: "SMALLINT", 32: "INTEGER", 64: "BIGINT"}[logical.record(10).integer(1)]
		if typ != "" && !logical.record(10).isTrue(2) {
			typ = "U" + typ
		}
		return typ, 0
	case len(logical) > 0:
		return byLogicalType[logical[0].id], 0
	case converted == 5:
		return decimalType(element.integer(8), max(element.integer(7), 0))
	case converted == 9 || converted == 10:
		return "TIMESTAMP", 3 * int(converted-8)
	case converted >= 0:
		return byConvertedType[converted], 0
	}
	return byPhysicalType[element.integer(1)], 0
}

func decimalType(precision, scale int64) (string, int) {
	if scale < 0 || precision < max(scale, 1) || precision > 38 {
		return "", 0
	}
	return fmt.Sprintf("DECIMAL(%d,%d)", precision, scale), int(scale)
}
