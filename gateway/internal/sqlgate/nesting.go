package sqlgate

import (
	"strings"
	"unicode/utf8"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
)

// Screen refuses, before DuckDB parses it, text that the parser would choke on:
// deep brackets take it seconds, and it copies the operand of CASE x WHEN … once
// for each branch, so nested ones take gigabytes.
//
// Screen guards time and memory only. Nothing hidden depends on its lexing.
func Screen(sql string, maxBytes, maxDepth int) error {
	if len(sql) > maxBytes {
		return refuse("the statement is %d bytes long and the limit is %d; shorten it", len(sql), maxBytes)
	}
	if !utf8.ValidString(sql) || strings.IndexByte(sql, 0) >= 0 {
		return refuse("the statement must be UTF-8 text with no NUL character")
	}
	type openCase struct{ start, operand int }
	var cases []openCase
	depth, copied := 0, 0
	for i := 0; i < len(sql); {
		end := i + tokenLength(sql[i:])
		last := len(cases) - 1
		switch token := ascii.Fold(sql[i:end]); {
		case token == "(" || token == "[" || token == "{":
			depth++
		case token == ")" || token == "]" || token == "}":
			depth = max(depth-1, 0)
		case token == "case":
			cases = append(cases, openCase{start: end + copied, operand: -1})
		case token == "when" && last >= 0 && cases[last].operand < 0:
			if cases[last].operand = i + copied - cases[last].start; strings.EqualFold(lastWord(sql[:i]), "case") {
				cases[last].operand = 0
			}
		case token == "when" && last >= 0:
			copied += cases[last].operand
		case token == "end" && last >= 0 && cases[last].operand >= 0:
			cases = cases[:last]
		}
		if depth+len(cases) > maxDepth || copied > maxBytes {
			return refuse("the statement is nested too deeply (the limit is %d levels); move inner parts into CTEs", maxDepth)
		}
		i = end
	}
	return nil
}

func lastWord(s string) string {
	s = strings.TrimRight(s, " \t\r\n")
	return s[max(len(s)-len("case"), 0):]
}

// tokenLength measures the word, quoted text, comment or single byte that
// starts s.
func tokenLength(s string) int {
	through := func(skip int, closer string) int {
		if i := strings.Index(s[skip:], closer); i >= 0 {
			return skip + i + len(closer)
		}
		return len(s)
	}
	switch {
	case s[0] == '\'' || s[0] == '"':
		return through(1, s[:1])
	case strings.HasPrefix(s, "--"):
		if i := strings.IndexAny(s, "\r\n"); i >= 0 {
			return i
		}
		return len(s)
	case strings.HasPrefix(s, "/*"):
		return through(2, "*/")
	case strings.HasPrefix(s, "e'") || strings.HasPrefix(s, "E'"):
		n := 2
		for ; n < len(s) && s[n] != '\''; n++ {
			if s[n] == '\\' {
				n++
			}
		}
		return min(n+1, len(s))
	}
	n := 1
	for (isWordByte(s[0]) || s[0] == '$') && n < len(s) && isWordByte(s[n]) {
		n++
	}
	if s[0] == '$' && n < len(s) && s[n] == '$' {
		return through(n+1, s[:n+1])
	}
	return n
}

func isWordByte(c byte) bool {
	return c == '_' || c >= utf8.RuneSelf || '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z'
}
