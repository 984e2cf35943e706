package sandbox

import (
	"context"
	"errors"
	"regexp"
	"strings"

	"github.com/postern-sdk/postern/sandbox/internal/quickjs"
)

// A script is source in the form that the interpreter runs.
type script struct {
	source    string
	code      string
	sourceMap []byte // if the code is a translation
}

// newScript takes source as plain JavaScript. Its code has one line before the source's first.
func newScript(source string) *script {
	source = strings.TrimPrefix(source, "\ufeff")
	if rest, ok := strings.CutPrefix(source, "#!"); ok {
		source = "//" + rest
	}
	if body, closed := strings.CutSuffix(strings.TrimSpace(source), "\n```"); closed && strings.HasPrefix(body, "```") {
		source = "//" + body // a model has left it in Markdown's fence
	}
	// In a function, both await and return are allowed at the top level, and
	// import is not. An async function forgets where a value that is not an Error
	// was thrown, so it is used only when it may be needed.
	code := "(function () {\n" + source + "\n})()"
	if strings.Contains(source, "await") {
		code = "(async " + code[1:]
	}
	return &script{source: source, code: code}
}

var (
	// typeArguments finds all that parses as JavaScript and means something else as TypeScript,
	// such as f<T>(x), which JavaScript reads as two comparisons. It finds some that does not.
	typeArguments = regexp.MustCompile(`(?s)<.*[^=]>[\t\v\f\p{Zs}\x{feff}]*[(/\x60\r\n\x{2028}\x{2029}]`)
	// decorators finds the one part of JavaScript that esbuild knows and QuickJS does not.
	decorators = regexp.MustCompile(`(?:^|[\s{;=(])(?:@[\pL_$(]|accessor\s+[\pL_$#])`)
)

// compileScript has the sandbox parse the source, and translates it only if that is not enough.
func (s *Sandbox) compileScript(ctx context.Context, source string, typed bool, translate translator) (*script, error) {
	plain := newScript(source)
	asPlain, err := s.parse(ctx, plain)
	switch {
	case err != nil:
		return nil, err
	case asPlain == nil && (!typed || !typeArguments.MatchString(source)):
		return plain, nil
	case !typed && !decorators.MatchString(source):
		return nil, asPlain
	}

	failure := asPlain
	if tameAsTypeScript(plain.source) {
		t, err := translate(ctx, plain.code)
		if err != nil {
			return nil, err
		}
		if t.Problem == "" {
			return &script{source: plain.source, code: t.Code, sourceMap: t.SourceMap}, nil
		}
		failure = plain.syntaxError(t.Line, t.Problem)
	} else if failure != nil && typed {
		failure.Message += "\nthe script is too intricate to be read as TypeScript, so it was read as JavaScript; " +
			"leave out the types, or shorten it"
	}
	if asPlain == nil {
		return plain, nil
	}
	return nil, failure
}

// The parser's limits are its own, so that whether a script compiles depends on its source alone.
const (
	parserMemoryBytes = 64 << 20
	parserFuel        = 20_000 // a second or two
)

// parse reads a script as JavaScript, inside the sandbox. It returns what is wrong with the script
// apart from any failure to find out.
func (s *Sandbox) parse(ctx context.Context, plain *script) (syntax *Error, _ error) {
	e, err := s.interpreter(ctx)
	if err != nil {
		return nil, err
	}
	var in *instance
	if s.options.MemoryBytes < parserMemoryBytes {
		in, err = e.instantiate(parserMemoryBytes)
	} else {
		in, err = s.acquire(e)
	}
	if err != nil {
		return nil, err
	}
	defer s.release(in, e)

	failure := s.supervise(ctx, in, parserFuel, func(ctx context.Context) error {
		err := e.snapshot.Parse(ctx, in, plain.code)
		thrown, ok := errors.AsType[*quickjs.Failure](err)
		if !ok {
			return err
		}
		line := 0
		if len(thrown.Calls) > 0 {
			line = thrown.Calls[0].Line
		}
		return plain.syntaxError(line, strings.TrimPrefix(thrown.Message, "SyntaxError: "))
	})
	switch {
	case failure == nil:
		return nil, nil
	case failure.Code == CodeSyntax:
		return failure, nil
	case errors.Is(failure, errOutOfFuel):
		return nil, errorf(CodeLimit, "the script is too intricate to parse; nest it less deeply, or shorten it")
	}
	return nil, failure
}
