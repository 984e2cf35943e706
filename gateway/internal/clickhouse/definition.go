package clickhouse

import (
	"regexp"
	"slices"
	"strings"
)

// A definition is a table's engine, as the server prints it.
type definition struct {
	database, name string
	engine         string
	arguments      []string
	words          []string // what follows ENGINE =, or for a materialized view all before its SELECT
}

func newDefinition(database, name string, words []string) definition {
	d := definition{database: database, name: name, words: words}
	if len(words) > 0 {
		engine, arguments, _ := strings.Cut(words[0], "(")
		d.engine, d.arguments = engine, split(strings.TrimSuffix(arguments, ")"), ',')
	}
	return d
}

// split cuts SQL at each separator that is outside quotes and parentheses.
func split(sql string, separator byte) (parts []string) {
	var quote byte
	depth, start := 0, 0
	add := func(end int) {
		if part := strings.TrimSpace(sql[start:end]); part != "" {
			parts = append(parts, part)
		}
		start = end + 1
	}
	for i := 0; i < len(sql); i++ {
		switch c := sql[i]; {
		case quote != 0 && c == '\\':
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '\'' || c == '`' || c == '"':
			quote = c
		case c == '(':
			depth++
		case c == ')':
			depth--
		case c == separator && depth == 0:
			add(i)
		}
	}
	add(len(sql))
	return parts
}

var escaped = regexp.MustCompile(`\\(.)`)

// unquote reads a name or a text, quoted or not.
func unquote(word string) string {
	if len(word) < 2 || !strings.ContainsAny(word[:1], "'`\"") {
		return word
	}
	return escaped.ReplaceAllString(word[1:len(word)-1], "$1")
}

// argument is empty if the engine has too few.
func (d definition) argument(i int) string {
	if i < 0 || i >= len(d.arguments) {
		return ""
	}
	return unquote(d.arguments[i])
}

var clauseStarts = []string{"PARTITION", "PRIMARY", "ORDER", "SAMPLE", "TTL", "SETTINGS", "COMMENT", "DEFINER", "SQL"}

// key returns the expressions after ORDER BY or PARTITION BY.
func (d definition) key(clause string) []string {
	start := slices.Index(d.words, clause)
	if start < 0 || start+2 >= len(d.words) {
		return nil
	}
	words := d.words[start+2:]
	if end := slices.IndexFunc(words, func(w string) bool { return slices.Contains(clauseStarts, w) }); end >= 0 {
		words = words[:end]
	}
	if len(words) == 1 {
		if tuple, ok := strings.CutPrefix(strings.TrimPrefix(words[0], "tuple"), "("); ok {
			return split(strings.TrimSuffix(tuple, ")"), ',')
		}
	}
	return []string{strings.Join(words, " ")}
}

var (
	// A name is a column's, or with its parenthesis a function's.
	nameOrCall = regexp.MustCompile("`(?:[^`\\\\]|\\\\.)*`|[A-Za-z_][\\w.]*\\(?")
	// These give the same result for the same arguments, as rand and now do not.
	steadyCall = regexp.MustCompile(`^(?:\w+Hash\w*|to[A-Z]\w*|halfMD5|CRC32|intDiv|modulo|abs|tuple)\($`)
)

// followsKey reports whether rows with one sorting key are sure to agree on an expression.
func followsKey(expression string, key []string) bool {
	if slices.Contains(key, expression) {
		return true
	}
	for _, name := range nameOrCall.FindAllString(expression, -1) {
		if !slices.Contains(key, name) && !steadyCall.MatchString(name) {
			return false
		}
	}
	return true
}
