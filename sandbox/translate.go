package sandbox

import (
	"context"
	"regexp"
	"strings"
	"sync"

	esbuild "github.com/evanw/esbuild/pkg/api"
)

// A translator turns TypeScript into JavaScript. Its error is a failure to try.
type translator func(ctx context.Context, code string) (translation, error)

// A translation has either a Problem and its Line, or the rest.
type translation struct {
	Code      string
	SourceMap []byte
	Problem   string
	Line      int
}

// translateHere returns as soon as ctx ends, and leaves esbuild to finish.
func translateHere(ctx context.Context, code string) (translation, error) {
	done := make(chan translation, 1)
	go func() { done <- translate(code) }()
	select {
	case t := <-done:
		return t, nil
	case <-ctx.Done():
		return translation{}, interrupted(ctx.Err())
	}
}

// Only the end of its process can stop esbuild, so its work is bounded before
// it starts. A size limit is not enough: 300 bytes of nested conditionals keep
// its TypeScript parser busy for hours. The counts below take in strings and
// comments, so they can only be too high.
const (
	// maxSourceBytes keeps the deepest nesting within the most that Go lets a
	// stack grow. Past that, the process would die.
	maxSourceBytes = 128 << 10
	// maxRereading is about a second's worth of bytes parsed.
	maxRereading = 64 << 20
	// maxNamedScopes is where keeping names, which is cubic in the depth of
	// scopes, gives way to short generated ones.
	maxNamedScopes = 300
)

// Either side of the parentheses in "a ? (b) : c => d".
var conditionalParts = sync.OnceValue(func() [2]*regexp.Regexp {
	const space, comment = `[\s\v\pZ\x{feff}]*`, `/[/*]|<!--|-->`
	return [2]*regexp.Regexp{
		regexp.MustCompile(`[?:]` + space + `(?:\(|` + comment + `)`),
		regexp.MustCompile(`\)` + space + `(?::|` + comment + `)`),
	}
})

// tameAsTypeScript bounds the backtracking that TypeScript's grammar needs. Each
// "<" may be read to the end twice. Each arrow function in a conditional, and each
// "infer", may double all the rest.
func tameAsTypeScript(source string) bool {
	doublings := strings.Count(source, "=>")
	if doublings > 4 {
		for _, part := range conditionalParts() {
			doublings = len(part.FindAllStringIndex(source, doublings))
		}
	}
	doublings += min(strings.Count(source, "infer"), strings.Count(source, "extends"))
	const overhead = 2048 // of starting over, in bytes
	return int64(len(source)+overhead)*int64(strings.Count(source, "<")+1) <= int64(maxRereading)>>doublings
}

// translate strips types, and lowers decorators.
func translate(code string) translation {
	scopes := 0
	for _, opening := range []string{"{", "=>", "for", "with"} {
		scopes += strings.Count(code, opening)
	}
	result := esbuild.Transform(code, esbuild.TransformOptions{
		Loader:            esbuild.LoaderTS,
		Target:            esbuild.ES2022,
		Banner:            "//", // on the first line, QuickJS counts columns from 0
		Sourcemap:         esbuild.SourceMapExternal,
		SourcesContent:    esbuild.SourcesContentExclude,
		LegalComments:     esbuild.LegalCommentsNone,
		LogLevel:          esbuild.LogLevelSilent,
		MinifyWhitespace:  true, // indentation grows with the square of the depth
		MinifyIdentifiers: scopes > maxNamedScopes,
	})
	if len(result.Errors) == 0 {
		return translation{Code: string(result.Code), SourceMap: result.Map}
	}
	t := translation{Problem: result.Errors[0].Text}
	if place := result.Errors[0].Location; place != nil {
		t.Line = place.Line
	}
	return t
}
