package sqlgate

import (
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
)

func allowedType(name string) bool {
	return sections()["type "+strings.ReplaceAll(ascii.Fold(name), " ", "_")] == "type"
}

func (w *walker) typeName(n node, fields fields) error {
	name := n.Text("type_name")
	if len(n.Path()) > 0 {
		name = n.Name()
	}
	if !allowedType(name) {
		return &Refusal{Reason: "the type " + quote(name) + " does not exist or is not allowed", Hint: "use one such as BIGINT, DOUBLE, DECIMAL(18,2), VARCHAR, DATE, TIMESTAMP or JSON"}
	}
	return w.fields(n, fields)
}

// plainType has no quotes or escapes, so that each word reads the same to the engine.
var plainType = regexp.MustCompile(`^[\w ,()\[\]]{1,400}$`)

// isPlainStructure judges the argument of from_json that says which types to make.
func isPlainStructure(argument node) bool {
	constant := argument.Child("expression")
	if ascii.Fold(constant.Child("type_expr").Text("type_name")) == "json" {
		constant = constant.Child("child")
	}
	var structure any
	return (argument.Text("name") == "" || ascii.Fold(argument.Text("name")) == "structure") &&
		json.Unmarshal([]byte(constant.Child("literal").Text("text")), &structure) == nil && isPlain(structure, 32)
}

func isPlain(structure any, depth int) bool {
	var members []any
	switch structure := structure.(type) {
	case string:
		// Any word may be a member's name. Each type that the engine has is in functions.txt.
		words := strings.FieldsFunc(ascii.Fold(structure), func(c rune) bool { return strings.ContainsRune(" ,()[]", c) })
		return plainType.MatchString(structure) &&
			!slices.ContainsFunc(words, func(word string) bool { return sections()["type "+word] == "refuse-type" })
	case []any:
		members = structure
	case map[string]any:
		members = slices.Collect(maps.Values(structure))
	}
	return depth > 0 && !slices.ContainsFunc(members, func(member any) bool { return !isPlain(member, depth-1) })
}
