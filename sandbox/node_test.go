//go:build integration

package sandbox

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/gateway/table"
)

var update = flag.Bool("update", false, "write "+nodeOutputs+" from Node's output")

// node runs a program from testdata, with JSON in and JSON out.
func node(tb testing.TB, program string, in, out any) {
	tb.Helper()
	stdin, err := json.Marshal(in)
	if err != nil {
		tb.Fatal(err)
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(tb.Context(), "node", filepath.Join("testdata", program))
	cmd.Stdin, cmd.Stderr, cmd.Env = bytes.NewReader(stdin), &stderr, append(os.Environ(), "TZ=UTC", "LC_ALL=en_US.UTF-8")
	stdout, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(stdout, out)
	}
	if err != nil {
		tb.Fatalf("node %s (has `npm ci` run in testdata?): %v\n%s", program, err, &stderr)
	}
}

func TestScriptsAgainstNode(t *testing.T) {
	rows := map[string][]table.Row{}
	for name, input := range scriptInputs() {
		rows[name] = slices.AppendSeq([]table.Row{}, input.Rows())
	}
	inputs, err := json.Marshal(rows)
	if err != nil {
		t.Fatal(err)
	}
	var want map[string]string
	node(t, "reference.js", map[string]any{"inputs": string(inputs), "scripts": readScripts(t)}, &want)
	if *update {
		text, _ := json.MarshalIndent(want, "", " ")
		if err := os.WriteFile(nodeOutputs, append(text, '\n'), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	compareScripts(t, want)
}

func checkTypes(t *testing.T, args ...string) {
	tsc := []string{"testdata/node_modules/typescript/bin/tsc", "--noEmit", "--lib", "es2024", "--target", "es2024"}
	if output, err := exec.CommandContext(t.Context(), "node", append(tsc, args...)...).CombinedOutput(); err != nil {
		t.Fatalf("tsc: %v\n%s", err, output)
	}
}

func TestDeclarationsCompile(t *testing.T) {
	checkTypes(t, "--strict", "script.d.ts", "testdata/helpers.ts")
}

func TestPreludeIsWellTyped(t *testing.T) {
	files, _ := filepath.Glob("internal/quickjs/prelude/*")
	checkTypes(t, append(files, "--allowJs", "--checkJs")...)
}
