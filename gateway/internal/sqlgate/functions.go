package sqlgate

import (
	_ "embed"
	"strings"
	"sync"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
)

//go:embed functions.txt
var functionsFile string

// sections maps each function to its section of functions.txt. Functions in
// FROM and types have their own namespaces, marked here by a leading "from " or "type ".
var sections = sync.OnceValue(func() map[string]string {
	found := map[string]string{}
	var section, namespace string
	for line := range strings.Lines(functionsFile) {
		switch line[0] {
		case '#':
		case '[':
			section = strings.Trim(line, "[]\n")
			namespace = map[string]string{"table": "from ", "type": "type "}[strings.TrimPrefix(section, "refuse-")]
		default:
			for _, name := range strings.Fields(line) {
				found[namespace+name] = section
			}
		}
	}
	return found
})

// copies is the most times that a macro repeats an argument.
const copies = 3

// call checks a scalar, aggregate or window call, and walks its parts.
func (w *walker) call(call node, fields fields) error {
	path := call.Path()
	if len(path) == 0 {
		return unsupported("a call with no name")
	}
	name, args := ascii.Fold(path[len(path)-1]), call.List("arguments")
	// In x.f(y), the binder makes x the first argument; names reorder them,
	// and *COLUMNS(…) shifts them.
	inPlace := len(path) == 1
	for _, arg := range args {
		inPlace = inPlace && arg.Text("name") == "" && arg.Child("expression").Text("type") != "OPERATOR_UNPACK"
	}
	literal := func(i int) (string, bool) {
		if !inPlace || i >= len(args) {
			return "", false
		}
		constant := args[i].Child("expression").Child("literal")
		return constant.Text("text"), constant.Text("kind") == "STRING"
	}

	section := sections()[name]
	switch section {
	case "allow", "aggregate", "copies":
	case "structure":
		if n := len(args); n == 0 || !isPlainStructure(args[n-1]) {
			return refuse(`%s needs a literal as its structure, which names only allowed types, as in %[1]s(j, '{"id": "BIGINT", "tags": ["VARCHAR"]}')`, name)
		}
	case "by-name":
		if aggregate, ok := literal(1); !ok || sections()[ascii.Fold(aggregate)] != "aggregate" {
			return refuse("%s needs the name of an allowed aggregate as a literal, as in %[1]s(list, 'sum')", name)
		}
	default:
		return &Refusal{Reason: "the function " + quote(name) + " does not exist or is not allowed", Hint: instead(name)}
	}

	more := 0
	if section == "copies" {
		more = copies - 1
	}
	for _, arg := range args {
		if _, err := w.walkCopied("argument", map[string]any(arg), more); err != nil {
			return err
		}
	}
	return w.fields(call.Without("arguments"), fields)
}

// tableFunction checks a call in FROM.
func (w *walker) tableFunction(ref node, fields fields) error {
	call := ref.Child("function")
	path := call.Path()
	if call.Text("class") != "FUNCTION" || len(path) != 1 || sections()["from "+ascii.Fold(path[0])] != "table" {
		return refuse("the table function %s does not exist or is not allowed; read the lake by naming its tables", quote(strings.Join(path, ".")))
	}
	if err := w.fields(call, grammar["expression FUNCTION"]); err != nil {
		return err
	}
	return w.fields(ref, fields)
}
