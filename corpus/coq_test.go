//go:build integration

package corpus

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var builtOracle = flag.String("oracle", "", "run only the random views, against this oracle, which is built already")

// TestModel builds the model once, in a temporary folder, for all that needs it.
func TestModel(t *testing.T) {
	if *builtOracle != "" {
		t.Run("random_views", oracle(*builtOracle).testRandomViews)
		return
	}
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("model")); err != nil {
		t.Fatal(err)
	}
	var sources []string
	for _, word := range strings.Fields(readText(t, "model/_CoqProject")) {
		if strings.HasSuffix(word, ".v") {
			sources = append(sources, word)
			mustRun(t, dir, "coqc", "-R", ".", "Postern", word)
		}
	}
	build := filepath.Join(dir, "oracle")
	mustRun(t, build, "coqc", "-R", "..", "Postern", "Extract.v")
	mustRun(t, build, "ocamlfind", "ocamlopt", "-package", "yojson", "-linkpkg", "-o", "oracle",
		"model.mli", "model.ml", "codec.ml", "oracle.ml")
	o := oracle(filepath.Join(build, "oracle"))

	t.Run("proofs", func(t *testing.T) {
		for _, file := range slices.Concat(glob(t, "model/spec/*.v"), glob(t, "model/theorems/*.v")) {
			if !slices.Contains(sources, strings.TrimPrefix(filepath.ToSlash(file), "model/")) {
				t.Errorf("%s is never checked; list it in _CoqProject", file)
			}
		}
		if err := audit(t, dir, sources); err != nil {
			t.Error(err)
		}
	})
	t.Run("corpus", o.testCorpus)
	t.Run("random_plans", o.testRandomPlans)
	t.Run("random_datalog", o.testRandomDatalog)
	t.Run("random_cells", o.testRandomCells)
	t.Run("random_results", o.testRandomResults)
	t.Run("random_follows", o.testRandomFollows)
	// If the gateway fails without a fault, it means nothing that it fails with one.
	if t.Run("random_views", o.testRandomViews) {
		t.Run("lowering_faults", o.testLoweringFaults)
	}
}

func mustRun(t *testing.T, dir, tool string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), tool, args...)
	var stderr bytes.Buffer
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s\ndocs/proofs.md lists the packages that these tests need", cmd, err, out, &stderr)
	}
	return string(out)
}

// Beside each source, coqc writes a .glob file that lists what it declares:
// proofs, definitions, instances and axioms. No layout of the source hides one.
var declaration = regexp.MustCompile(`(?m)^(?:prf|def|inst|ax) \d+:\d+ (\S+) (\S+)$`)

// audit runs Print Assumptions on everything that the compiled sources declare.
// That reports axioms, admitted proofs, and any check that was switched off.
func audit(t *testing.T, dir string, sources []string) error {
	t.Helper()
	var script strings.Builder
	var names []string
	for _, source := range sources {
		base := strings.TrimSuffix(source, ".v")
		module := "Postern." + strings.ReplaceAll(base, "/", ".")
		fmt.Fprintf(&script, "Require %s.\n", module)
		declared := declaration.FindAllStringSubmatch(readText(t, filepath.Join(dir, base+".glob")), -1)
		if len(declared) == 0 {
			return fmt.Errorf("found no declaration in %s", source)
		}
		for _, d := range declared {
			name := strings.Replace(module+"."+d[1]+"."+d[2], ".<>", "", 1)
			if !slices.Contains(names, name) {
				names = append(names, name)
				fmt.Fprintf(&script, "Print Assumptions %s.\n", name)
			}
		}
	}
	writeText(t, filepath.Join(dir, "Audit.v"), script.String())
	const closed = "Closed under the global context\n"
	out := mustRun(t, dir, "coqc", "-R", ".", "Postern", "Audit.v")
	if out != strings.Repeat(closed, len(names)) {
		return fmt.Errorf("only %d of %d declarations assume nothing:\n%s", strings.Count(out, closed), len(names), strings.ReplaceAll(out, closed, ""))
	}
	t.Logf("%d declarations assume nothing", len(names))
	return nil
}

func writeText(t *testing.T, file, text string) {
	t.Helper()
	if err := os.WriteFile(file, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

func TestAuditCatchesAssumptions(t *testing.T) {
	for name, source := range map[string]string{
		"admitted":         "Theorem wrong : False. Admitted.",
		"unused axiom":     "Axiom wrong : False.",
		"in a module":      "Module M. Lemma wrong : False. Admitted. End M.",
		"library axiom":    "Require Coq.Logic.Classical_Prop. Theorem wrong : forall P, P \\/ ~ P. exact Classical_Prop.classic. Qed.",
		"unchecked loop":   "Unset Guard Checking. Fixpoint wrong (n : nat) : False := wrong n.",
		"only a sound one": "",
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			writeText(t, filepath.Join(dir, "Sample.v"), "Theorem fine : True. exact I. Qed.\n"+source+"\n")
			mustRun(t, dir, "coqc", "-R", ".", "Postern", "Sample.v")
			if err := audit(t, dir, []string{"Sample.v"}); (err == nil) != (source == "") {
				t.Errorf("the audit gave %v", err)
			}
		})
	}
}
