package policy

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
)

type tokenKind int

const (
	endToken      tokenKind = iota
	wordToken               // users_data
	numberToken             // -10.50
	quotedToken             // "EU" or 'EU'
	variableToken           // $r
	symbolToken             // { or <=
)

type token struct {
	kind   tokenKind
	raw    string // as written
	value  string // a word folded, a text unquoted; else raw
	at     position
	spaced bool // a space or a comment comes before it
}

func (t token) String() string {
	switch t.kind {
	case endToken:
		return "the end of the file"
	case quotedToken:
		return "the text " + strconv.Quote(shorten(t.value))
	}
	return strconv.Quote(shorten(t.raw))
}

// A lexer cuts a policy into tokens.
type lexer struct {
	rest string
	at   position // of rest
	// accepts has the comments that accept a warning, and that no statement has claimed yet.
	accepts []acceptComment
}

// Longer symbols come before their prefixes.
var symbols = []string{",", "{", "}", "(", ")", ";", "[", "]", ".", "==", "=", "!=", "<>", "<=", "<-", "<", ">=", ">"}

func (l *lexer) next() (token, *SyntaxError) {
	spaced := l.skipSpace()
	t := token{at: l.at, spaced: spaced}
	if l.rest == "" {
		return t, nil
	}
	r, _ := utf8.DecodeRuneInString(l.rest)
	switch number := numberLength(l.rest); {
	case number > 0:
		t.kind, t.raw = numberToken, l.take(number)
	case isWordRune(r):
		t.kind, t.raw = wordToken, l.take(wordLength(l.rest))
		t.value = ascii.Fold(t.raw)
		return t, nil
	case r == '"' || r == '\'':
		return l.quoted(t)
	case r == '$' && wordLength(l.rest[1:]) > 0:
		t.kind, t.raw = variableToken, l.take(1+wordLength(l.rest[1:]))
	default:
		size := symbolLength(l.rest)
		if size == 0 {
			return t, l.unexpected(r)
		}
		t.kind, t.raw = symbolToken, l.take(size)
	}
	t.value = t.raw
	return t, nil
}

// take consumes n bytes, none of them a line end.
func (l *lexer) take(n int) string {
	taken := l.rest[:n]
	l.rest = l.rest[n:]
	l.at.column += int32(utf8.RuneCountInString(taken))
	return taken
}

func (l *lexer) skipSpace() (skipped bool) {
	for ; l.rest != ""; skipped = true {
		switch r, size := utf8.DecodeRuneInString(l.rest); {
		case r == '\n':
			l.rest, l.at = l.rest[1:], position{l.at.line + 1, 1}
		case unicode.IsSpace(r):
			l.take(size)
		case r == '#' || strings.HasPrefix(l.rest, "//"):
			comment, _, _ := strings.Cut(l.rest, "\n")
			if words, accepts := readComment(comment); accepts {
				l.accepts = append(l.accepts, acceptComment{l.at.line, words})
			}
			l.take(len(comment))
		default:
			return skipped
		}
	}
	return skipped
}

func wordLength(s string) int {
	for i, r := range s {
		if !isWordRune(r) {
			return i
		}
	}
	return len(s)
}

// numberLength is 0 for a word that merely starts with digits, such as 2024_sales.
func numberLength(s string) int {
	const digits = "0123456789"
	unsigned := strings.TrimPrefix(s, "-")
	if unsigned == "" || unsigned[0] < '0' || unsigned[0] > '9' {
		return 0
	}
	rest := strings.TrimLeft(unsigned, digits)
	if len(rest) > 1 && rest[0] == '.' && '0' <= rest[1] && rest[1] <= '9' {
		rest = strings.TrimLeft(rest[1:], digits)
	}
	if wordLength(rest) > 0 {
		return 0
	}
	return len(s) - len(rest)
}

func symbolLength(s string) int {
	if strings.HasPrefix(s, "<") && numberLength(s[1:]) > 0 {
		return 1 // balance<-5 holds no arrow
	}
	for _, symbol := range symbols {
		if strings.HasPrefix(s, symbol) {
			return len(symbol)
		}
	}
	return 0
}

// quoted reads a text. A quote inside it is escaped as in Biscuit (\") or as in
// SQL (doubled).
func (l *lexer) quoted(t token) (token, *SyntaxError) {
	quote, rest := l.rest[0], l.rest[1:]
	var value []byte
	for {
		switch {
		case rest == "" || rest[0] == '\n':
			if i := strings.IndexAny(l.rest[:len(l.rest)-len(rest)], curlyQuotes); i >= 0 {
				l.take(i)
				r, _ := utf8.DecodeRuneInString(l.rest)
				return t, l.unexpected(r)
			}
			return t, t.at.errorf("expected a closing %c before the end of the line", quote)
		case len(rest) > 1 && rest[0] == quote && rest[1] == quote,
			len(rest) > 1 && rest[0] == '\\' && (rest[1] == '"' || rest[1] == '\''):
			value, rest = append(value, rest[1]), rest[2:]
		case rest[0] == quote:
			t.kind, t.raw, t.value = quotedToken, l.take(len(l.rest)-len(rest)+1), string(value)
			return t, nil
		case rest[0] == '\\':
			r, multibyte, tail, err := strconv.UnquoteChar(rest, quote)
			if err != nil || r == 0 || !multibyte && r >= utf8.RuneSelf {
				l.take(len(l.rest) - len(rest))
				return t, l.at.errorf(`expected an escape such as \", \n or \u00E9 (not NUL); write \\ for a backslash`)
			}
			value, rest = utf8.AppendRune(value, r), tail
		default:
			value, rest = append(value, rest[0]), rest[1:]
		}
	}
}

const curlyQuotes = "“”„‟‘’‚‛«»"

func (l *lexer) unexpected(r rune) *SyntaxError {
	hint := "a name with spaces or punctuation goes in double quotes"
	switch {
	case strings.ContainsRune(curlyQuotes, r):
		return l.at.errorf(`curly quote %c (%U); retype it as a straight quote, " or '`, r, r)
	case !unicode.IsPrint(r):
		return l.at.errorf("invisible character %U; remove it", r)
	case strings.HasPrefix(l.rest, "--"), strings.HasPrefix(l.rest, "/*"):
		hint = "a comment starts with #"
	case r == '*':
		hint = "there is no wildcard, so that a new column is never granted by accident; list each name"
	case r == '$':
		hint = "a variable has a name, as in $region"
	case r == '&' || r == '|' || r == '!':
		hint = "write and, or, not"
	}
	return l.at.errorf("unexpected %q; %s", string(r), hint)
}
