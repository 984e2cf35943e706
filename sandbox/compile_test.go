package sandbox

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
)

// translations compiles a script with a Remote, and returns how often that was used.
func translations(t *testing.T, s *Sandbox, name, source string) (p *Program, count int, err error) {
	p, err = s.CompileRemote(t.Context(), name, []byte(source), func(ctx context.Context, setup string, code []byte) ([]byte, error) {
		count++
		serve, err := Serve(setup)
		if err != nil {
			return nil, err
		}
		return serve(ctx, code), nil
	})
	return p, count, err
}

func TestOnlyTypesAndDecoratorsLeaveTheSandbox(t *testing.T) {
	s := newSandbox(t, Options{})
	const generic = "const f = x => x, T = 0;\nreturn "
	for _, c := range []struct {
		name, source, want string
		translations       int
	}{
		{"a.js", "return [1].map(n => (n < 2 ? 3 : 4))", "[3]", 0},
		{"a.ts", "return [1].map(n => (n < 2 ? 3 : 4)).map(n => (n > 1))", "[true]", 0},
		{"a.js", generic + "f<T>(7)", "false", 0},
		{"a.ts", generic + "f<T>(7)", "7", 1},
		{"a.ts", generic + "f<T> /* */ (7)", "7", 1},
		{"a.ts", generic + "f<T>`a`", `["a"]`, 1},
		{"a.ts", "const T = 0, f = x => x, g = f<T>\nf(1)\nreturn g(7)", "7", 1},
		{"a.ts", "const n: number = 7; return n", "7", 1},
		{"a.js", "const seven = () => () => 7; class A { @seven n() {} }; return new A().n()", "7", 1},
	} {
		p, count, err := translations(t, s, c.name, c.source)
		if err != nil {
			t.Fatalf("%s: %v", c.source, err)
		}
		if got := runIn(t.Context(), s, p, nil).succeeded(t).text(); got != c.want || count != c.translations {
			t.Errorf("%s as %s: got %s after %d translations", c.source, c.name, got, count)
		}
	}
}

func TestSyntaxErrorsInJavaScript(t *testing.T) {
	s := newSandbox(t, Options{})
	for source, want := range map[string]string{
		"const a = 1;\r\nconst b = ;":     "line 2: unexpected token in expression: ';'\n  2 | const b = ;",
		"if (true) {\n  emit('llm', 1)\n": "line 2: the script ends too soon",
		"let a\nlet a = 2":                "line 2: invalid redefinition",
		"\nimport fs from 'fs'":           "line 2: import is not available",
		"export default 1":                "line 1: export is not available",
		"const n: number = 1":             "line 1: ",
		"/(/":                             "expecting ')'",
		strings.Repeat("[", 60_000):       "",
	} {
		_, count, err := translations(t, s, "script.js", source)
		if e, _ := errors.AsType[*Error](err); e == nil || count != 0 {
			t.Fatalf("%.40s: got %v after %d translations", source, err, count)
		} else if want != "" {
			wantError(t, err, CodeSyntax, want)
		}
	}
}

func TestCompilingCanBeStopped(t *testing.T) {
	s := newSandbox(t, Options{})
	compile(t, s, "script.js", "")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.Compile(ctx, "script.js", []byte("1")); !errors.Is(err, context.Canceled) {
		t.Errorf("parsing: %v", err)
	}
	if _, err := translateHere(ctx, strings.Repeat("a?(b):c=>", 12)+"1"+strings.Repeat(":1", 12)); !errors.Is(err, context.Canceled) {
		t.Errorf("stripping types: %v", err)
	}
}

// Unbounded, each of these would hold a core for minutes or for ever.
func TestParsingIsBounded(t *testing.T) {
	s := newSandbox(t, Options{})
	for _, source := range []string{
		strings.Repeat("a?(b):c=>", 40) + "1" + strings.Repeat(":1", 40),
		strings.Repeat("a?/**/(b)\u00a0//\n:c=>", 40) + "1" + strings.Repeat(":1", 40),
		strings.Repeat("a<", 20_000) + "1",
		strings.Repeat("a=>", 4000) + "1",
		strings.Repeat("{", 3000) + strings.Repeat("}", 3000),
	} {
		if p, err := s.Compile(t.Context(), "script.ts", []byte("let n: number;"+source)); err == nil && len(p.script.code) > 3*len(source) {
			t.Errorf("%.20s… grew to %d bytes", source, len(p.script.code))
		}
	}
	_, err := s.Compile(t.Context(), "script.ts", []byte("let n: number;"+strings.Repeat("a?(b):c=>", 40)))
	wantError(t, err, CodeSyntax, "too intricate to be read as TypeScript")

	// QuickJS compares each new variable with all the others.
	variables := "let a"
	for i := range 22_000 {
		variables += fmt.Sprintf(",v%x", i)
	}
	_, err = newSandbox(t, Options{SourceBytes: maxSourceBytes}).Compile(t.Context(), "script.js", []byte(variables))
	wantError(t, err, CodeLimit, "too intricate to parse")

	// An honest script as long as thirty of a model's put together is still TypeScript.
	var long string
	for _, name := range slices.Sorted(maps.Keys(readScripts(t)))[:30] {
		long += string(readFile(t, "testdata/scripts/"+name))
	}
	if len(long) < 10_000 || !tameAsTypeScript(long) {
		t.Errorf("%d bytes of honest scripts are not tame", len(long))
	}
}
