package format

import (
	"cmp"
	"reflect"
	"regexp"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/postern-sdk/postern/gateway/table"
)

// A valueType is one of DuckDB's types, as Parquet has it. It is a leaf, or else has children.
type valueType struct {
	leaf
	place int // of a leaf, among the file's

	shape    containerShape
	children []*valueType
	labels   []string // of a struct's members
}

type containerShape int

const (
	structShape containerShape = iota
	listShape
	mapShape
)

func (t *valueType) isWrittenAsArray() bool {
	return t.shape == listShape || t.shape == structShape && t.labels[0] == ""
}

// typeOf trusts a column's kind over the name of its type, which a Go program need not give.
func typeOf(v *table.Vector) *valueType {
	if t := parseType(v.Type); t != nil && t.kind == v.Kind {
		return t
	}
	switch v.Kind {
	case table.Bool:
		return parseType("BOOLEAN")
	case table.Int:
		return parseType("BIGINT")
	case table.Float:
		return parseType("DOUBLE")
	case table.Blob:
		return parseType("BLOB")
	case table.Nested:
		return &valueType{leaf: textLeaf(parquet.JSON())}
	}
	return parseType("VARCHAR")
}

// typeWord matches one word of a type's name: quoted text, a bracket, a comma, or a run of anything else.
var typeWord = regexp.MustCompile(`"(?:[^"]|"")*"|'(?:[^']|'')*'|\[\d*\]|[(),]|[^\s"'(),\[]+`)

// parseType returns nil for a name that it cannot read.
func parseType(name string) *valueType {
	const mostWords = 4 * maxSheetColumns
	p := typeParser{words: typeWord.FindAllString(name, mostWords)}
	if t := p.readType(0); t != nil && len(p.words) == 0 && t.depth() <= deepestType {
		return t
	}
	return nil
}

// deepestType keeps Parquet's levels within a byte.
const deepestType = 40

func (t *valueType) depth() (depth int) {
	for _, child := range t.children {
		depth = max(depth, child.depth()+1)
	}
	return depth
}

type typeParser struct{ words []string }

func (p *typeParser) peek(i int) string {
	if i < len(p.words) {
		return p.words[i]
	}
	return ""
}

func (p *typeParser) take() string {
	word := p.peek(0)
	p.words = p.words[min(1, len(p.words)):]
	return word
}

func (p *typeParser) readType(depth int) (t *valueType) {
	if depth > deepestType {
		return nil
	}
	switch name := p.take(); name {
	case "":
		return nil
	case "STRUCT", "UNION", "MAP":
		t = p.readMembers(name, depth)
	default:
		t = &valueType{leaf: leafOf(p.readRestOfLeaf(name))}
	}
	for t != nil && strings.HasPrefix(p.peek(0), "[") {
		if p.take(); depth > deepestType {
			return nil
		}
		depth++
		t = &valueType{leaf: leaf{kind: table.Nested}, shape: listShape, children: []*valueType{t}}
	}
	return t
}

// readRestOfLeaf reads such as "WITH TIME ZONE" or "(10,2)".
func (p *typeParser) readRestOfLeaf(name string) string {
	for p.peek(0) == "WITH" || p.peek(0) == "TIME" || p.peek(0) == "ZONE" {
		name += " " + p.take()
	}
	for open := p.peek(0) == "("; open && len(p.words) > 0; {
		open = p.peek(0) != ")"
		if word := p.take(); !strings.HasPrefix(word, "'") { // an enum's values do not matter here
			name += word
		}
	}
	return name
}

func (p *typeParser) readMembers(kind string, depth int) *valueType {
	t := &valueType{leaf: leaf{kind: table.Nested}}
	for separator := p.take(); separator != ")"; separator = p.take() {
		label := ""
		if kind != "MAP" && p.startsWithLabel() {
			if label = p.take(); strings.HasPrefix(label, `"`) {
				label = strings.ReplaceAll(label[1:len(label)-1], `""`, `"`)
			}
		}
		child := p.readType(depth + 1)
		if child == nil {
			return nil
		}
		t.labels, t.children = append(t.labels, label), append(t.children, child)
	}
	if kind == "MAP" && len(t.children) == 2 {
		t.shape = mapShape
		if t.children[0].children != nil { // such a key is given as its JSON
			t.children[0] = parseType("VARCHAR")
		}
	} else if kind == "MAP" || t.children == nil {
		return nil
	}
	return t
}

func (p *typeParser) startsWithLabel() bool {
	next := p.peek(1)
	return next != "" && next != "WITH" && !strings.ContainsAny(next[:1], "(),[")
}

func (t *valueType) node() parquet.Node {
	switch {
	case t.children == nil:
		return t.leaf.node
	case t.shape == listShape:
		return parquet.List(parquet.Optional(t.children[0].node()))
	case t.shape == mapShape:
		return parquet.Map(t.children[0].node(), parquet.Optional(t.children[1].node()))
	}
	return t.group()
}

// group gives each member a name of its own, whatever the case of its letters.
func (t *valueType) group() orderedGroup {
	g := orderedGroup{Group: parquet.Group{}}
	taken, tries := map[string]bool{"": true}, map[string]int{}
	for i, label := range t.labels {
		name := label
		for taken[strings.ToLower(name)] {
			tries[label]++
			name = cmp.Or(label, "column") + "_" + strconv.Itoa(tries[label])
		}
		taken[strings.ToLower(name)] = true
		g.Group[name] = parquet.Optional(t.children[i].node())
		g.fields = append(g.fields, field{g.Group[name], name})
	}
	return g
}

// An orderedGroup keeps its fields in order, where a [parquet.Group] would sort them by name.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }

type field struct {
	parquet.Node
	name string
}

func (f field) Name() string { return f.name }

// Value is for rows that are Go values, which these never are.
func (field) Value(reflect.Value) reflect.Value { return reflect.Value{} }
