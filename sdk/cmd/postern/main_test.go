package main

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/cobra"

	"github.com/postern-sdk/postern/gateway/token"
	"github.com/postern-sdk/postern/sdk/internal/audit"
	"github.com/postern-sdk/postern/sdk/internal/keyring"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"postern": main})
}

// TestScripts runs each file in testdata, with these commands added:
//
//	exits CODE PROGRAM ARG...   run a program, and require its exit code
//	capture VAR [REGEXP]        set VAR to the last stdout, or to the regexp's group in it
//	keys DIR                    give DIR keys, and nothing else of a workspace
//	record DIR FILE             append the JSON records in FILE to DIR's audit log
//	replace FILE REGEXP TEXT    edit a file
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata",
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("GORACE", "atexit_sleep_ms=0") // or each command takes a second under -race
			// Scripts share the user's caches, so that the sandbox is compiled once.
			for _, name := range []string{"HOME", "XDG_CACHE_HOME", "GOCACHE", "GOMODCACHE", "GOPATH", "GOPROXY", "GOFLAGS", "GONOSUMDB", "GOSUMDB"} {
				env.Setenv(name, os.Getenv(name))
			}
			cache, err := os.UserCacheDir()
			env.Setenv("SHARED_CACHE", cache)
			env.Setenv("ONLY_POSTERN", filepath.SplitList(env.Getenv("PATH"))[0])
			return err
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits":   scriptExits,
			"capture": scriptCapture,
			"record":  scriptRecord,
			"replace": scriptReplace,
			"keys": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Check(keyring.Create(filepath.Join(ts.MkAbs(args[0]), ".postern")))
			},
		},
	})
}

func scriptExits(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		code = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

func scriptCapture(ts *testscript.TestScript, _ bool, args []string) {
	value := strings.TrimSpace(ts.ReadFile("stdout"))
	if len(args) > 1 {
		match := regexp.MustCompile("(?m)" + args[1]).FindStringSubmatch(value)
		if len(match) < 2 {
			ts.Fatalf("no match for %#q in stdout", args[1])
		}
		value = match[1]
	}
	ts.Setenv(args[0], value)
}

func scriptRecord(ts *testscript.TestScript, _ bool, args []string) {
	log, err := audit.Open(filepath.Join(ts.MkAbs(args[0]), ".postern", "audit.jsonl"), audit.Options{})
	ts.Check(err)
	for line := range strings.Lines(ts.ReadFile(args[1])) {
		var r struct {
			audit.Record
			Rows int64
		}
		ts.Check(json.Unmarshal([]byte(line), &r))
		r.Record.Rows = r.Rows
		ts.Check(log.Append(r.Record))
	}
	ts.Check(log.Close())
}

func scriptReplace(ts *testscript.TestScript, _ bool, args []string) {
	before := ts.ReadFile(args[0])
	after := regexp.MustCompile("(?m)"+args[1]).ReplaceAllString(before, args[2])
	if after == before {
		ts.Fatalf("%#q changes nothing in %s", args[1], args[0])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(after), 0o600))
}

// verdict is an error that says whether it is a refusal.
type verdict struct {
	refused bool
	cause   error
}

func (verdict) Error() string   { return "verdict" }
func (v verdict) Refused() bool { return v.refused }
func (v verdict) Unwrap() error { return v.cause }

func TestExitCodeAndErrorText(t *testing.T) {
	for _, tt := range []struct {
		err    error
		code   int
		stderr string
	}{
		{nil, 0, ""},
		{errors.New("broken"), 1, "postern: broken\n"},
		{verdict{refused: false}, 1, "postern: verdict\n"},
		{fmt.Errorf("in: %w", verdict{refused: true}), 3, "postern: in: verdict\n"},
		{verdict{false, verdict{refused: true}}, 3, "postern: verdict\n"},
		{errors.Join(errors.New("a"), token.ErrExpired), 3, "postern: a\n  the token is expired\n"},
		{usagef("no"), 2, "postern: no\nRun `postern try --help` for usage.\n"},
		{errors.New("a\x1b[2J\r\u009b\u202e é\npostern: ok"), 1, `postern: a\x1b[2J\r\u009b\u202e é` + "\n  postern: ok\n"},
		{errors.New("open " + strings.Repeat("Ab-_", 70) + "=: no"), 1, "postern: open [token]: no\n"},
	} {
		var stderr bytes.Buffer
		root := newRoot()
		root.AddCommand(&cobra.Command{Use: "try", RunE: func(*cobra.Command, []string) error { return tt.err }})
		root.SetArgs([]string{"try"})
		root.SetErr(&stderr)
		if code := execute(t.Context(), root); code != tt.code || stderr.String() != tt.stderr {
			t.Errorf("%q: got code %d and %q, want %d and %q", tt.err, code, &stderr, tt.code, tt.stderr)
		}
	}
}

func TestTokenFileEncodings(t *testing.T) {
	const want = "EnYK-_9="
	wide := func(order binary.AppendByteOrder, text string) (data []byte) {
		for _, unit := range utf16.Encode([]rune(text)) {
			data = order.AppendUint16(data, unit)
		}
		return data
	}
	t.Setenv("POSTERN_TOKEN", "the file must win")
	for name, data := range map[string][]byte{
		"plain":            []byte(want),
		"blanks":           []byte("\r\n \t" + want + " \r\n\r\n"),
		"UTF-8 mark":       []byte("\uFEFF" + want + "\r\n"),
		"UTF-16LE":         wide(binary.LittleEndian, "\uFEFF"+want+"\r\n"),
		"UTF-16BE":         wide(binary.BigEndian, "\uFEFF"+want+"\r\n"),
		"UTF-16LE no mark": wide(binary.LittleEndian, want+"\r\n"),
	} {
		g := globals{tokenFile: filepath.Join(t.TempDir(), "token")}
		if err := os.WriteFile(g.tokenFile, data, 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := g.token(); got != want || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}
