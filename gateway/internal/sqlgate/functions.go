package sqlgate

import (
	_ "embed"
	"regexp"
	"slices"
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

const (
	// copies is the most times that a macro repeats an argument.
	copies = 3
	// shortReplacement is the longest literal that replace may insert unchecked.
	shortReplacement = 32
)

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
	replaces := section == "replace"
	if replaces {
		section = "bounded"
		if replacement, ok := literal(2); ok && len(replacement) <= shortReplacement {
			section = "allow"
		}
	}
	switch section {
	case "allow", "aggregate", "copies":
	case "bounded":
		// The check is a macro of the same name, which system.f() would go round.
		if ascii.Fold(path[0]) == "system" {
			return refuse("write %s without a catalog's name in front", name)
		}
		w.Bounded = appendNew(w.Bounded, name)
	case "format":
		if format, ok := literal(0); !ok || isWide(name, format) {
			return refuse("%s needs a literal format as its first argument, with widths of at most three digits", name)
		}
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

	perRow, unnested := w.perRow, w.unnested
	w.unnested = name == "unnest"
	for i, arg := range args {
		more := 0
		// One call's macro serves all of its name, but writes out only once the text that they replace in.
		if replaces && (i > 0 || !inPlace) || !replaces && (section == "bounded" || section == "copies") {
			more = copies - 1
		}
		if _, err := w.walkCopied("argument", map[string]any(arg), more); err != nil {
			return err
		}
	}
	if err := w.fields(call.Without("arguments"), fields); err != nil {
		return err
	}
	w.unnested = unnested
	switch name {
	case "unnest", "unlist", "generate_subscripts", "regexp_split_to_table":
		w.manyRows = true
		w.perRow++
	case "random", "uuid", "uuidv4", "uuidv7", "gen_random_uuid":
		w.perRow++
	}
	if section == "bounded" && (!unnested || w.perRow != perRow) {
		w.boundedPerRow = true
	}
	return nil
}

// placeholders finds, left to right, each escape and each placeholder of a
// function's format. Its group is the part that can hold a width.
var placeholders = map[string]*regexp.Regexp{
	"printf": regexp.MustCompile(`%%|%([^a-zA-Z]*)`),
	"format": regexp.MustCompile(`\{\{|\{([^}]*)`),
}

var wide = regexp.MustCompile(`\d{4}|[*{]`)

// isWide finds a width or precision of four digits, or one that an argument supplies.
func isWide(function, format string) bool {
	return slices.ContainsFunc(placeholders[function].FindAllStringSubmatch(format, -1), func(match []string) bool {
		if function == "format" { // where a star is only ever a filler
			match[1] = strings.ReplaceAll(match[1], "*", "")
		}
		return wide.MatchString(match[1])
	})
}

// tableFunction checks a call in FROM.
func (w *walker) tableFunction(ref node, fields fields) error {
	call := ref.Child("function")
	path := call.Path()
	if call.Text("class") != "FUNCTION" || len(path) != 1 || sections()["from "+ascii.Fold(path[0])] != "table" {
		return refuse("the table function %s does not exist or is not allowed; read the lake by naming its tables", quote(strings.Join(path, ".")))
	}
	w.unnested = ascii.Fold(path[0]) == "unnest"
	if err := w.fields(call, grammar["expression FUNCTION"]); err != nil {
		return err
	}
	w.unnested = false
	return w.fields(ref, fields)
}
