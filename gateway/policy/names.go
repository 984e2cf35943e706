package policy

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
)

// A position is a place in the policy's text, counted from 1.
type position struct{ line, column int32 }

func (at position) errorf(format string, args ...any) *SyntaxError {
	return &SyntaxError{Line: int(at.line), Column: int(at.column), Message: fmt.Sprintf(format, args...)}
}

// A name is a table, column or sink as the policy spells it.
type name struct {
	text string
	key  string // text, folded
	at   position
}

func newName(text string, at position) name { return name{text, ascii.Fold(text), at} }

// isKeyword reports whether a folded word needs quotes to be a column in `where`.
func isKeyword(word string) bool {
	switch word {
	case "grant", "on", "as", "when", "where", "to", "and", "or", "not", "in", "is", "null", "true", "false":
		return true
	}
	return false
}

func isWordRune(r rune) bool {
	return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.Is(unicode.Mn, r) || unicode.Is(unicode.Mc, r)
}

// QuoteName gives a principal, table, column or sink as the policy language
// needs it: bare if it is a plain word, else in double quotes. The result is
// one line of printable characters.
func QuoteName(name string) string {
	first, _ := utf8.DecodeRuneInString(name)
	plain := (first == '_' || unicode.IsLetter(first)) &&
		!strings.ContainsFunc(name, func(r rune) bool { return !isWordRune(r) })
	if plain && !isKeyword(ascii.Fold(name)) {
		return name
	}
	return strconv.Quote(name)
}

// brief is QuoteName for messages.
func brief(name string) string { return QuoteName(shorten(name)) }

func shorten(s string) string {
	const limit = 80
	if utf8.RuneCountInString(s) <= limit {
		return s
	}
	return fmt.Sprintf("%.*s…", limit, s)
}
