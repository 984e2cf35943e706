//go:build integration

package corpus

import (
	"bytes"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// Each fault is one edit to gateway/plan/rewrite.go, and names a case that must
// catch it.
var faults = []struct{ name, old, new, caughtBy string }{
	{"hidden columns stay", "return Project{c.plan, c.visible}", "return c.plan", "crm_scan_users"},
	{"columns in the policy's order", "keep(columns, allow)", "keep(allow, columns)", "duplicate_grants"},
	{"principal is trimmed", "Allowed(r.principal,", `Allowed(r.principal[:min(3, len(r.principal))],`, "trailing_space_principal"},
	{"unknown relation is taken as empty", "len(columns) == 0", "len(columns) < 0", "unknown_relation"},
	{"filter is not checked", "Reads(q.Where), in.readable", "nil, in.readable", "crm_filter_ssn"},
	{"only a filter's first column is checked", "Reads(q.Where), in", "Reads(q.Where)[:min(1, len(Reads(q.Where)))], in", "hidden_in_last_term"},
	{"filter is stricter than the paper's", "Reads(q.Where), in.readable", "Reads(q.Where), in.visible", "filter_after_projection"},
	{"filter is dropped", "checked{Filter{in.plan, q.Where},", "checked{in.plan,", "comparison"},
	{"left key is not checked", "[]string{q.LeftKey}", "nil", "hidden_left_key"},
	{"right key is not checked", "[]string{q.RightKey}", "nil", "hidden_right_key"},
	{"hidden column shadows an allowed one", "Join{left.seal(),", "Join{left.plan,", "hidden_left_does_not_shadow"},
	{"group is not checked", "slices.Concat(q.GroupBy, q.measured())", "q.measured()", "hidden_group"},
	{"measure launders a column", "slices.Concat(q.GroupBy, q.measured())", "q.GroupBy", "alias_does_not_launder"},
	{"sort key is not checked", "q.columns())", "nil)", "hidden_sort_key"},
}

// overlayWith gives a file for the Go tool's -overlay flag, which lays one edit
// over a source file, so that the file itself is not changed. The name of the
// source is relative to the top of the repository.
func overlayWith(t *testing.T, name, old, replacement string) string {
	t.Helper()
	original, err := filepath.Abs(filepath.Join("..", name))
	must(t, err)
	source := readText(t, original)
	if n := strings.Count(source, old); n != 1 {
		t.Fatalf("%s has %q %d times, want once; bring this fault up to date", name, old, n)
	}
	dir := t.TempDir()
	faulty, overlay := filepath.Join(dir, filepath.Base(name)), filepath.Join(dir, "overlay.json")
	writeText(t, faulty, strings.Replace(source, old, replacement, 1))
	writeText(t, overlay, string(marshal(t, map[string]any{"Replace": map[string]string{original: faulty}})))
	return overlay
}

func TestFaultsAreCaught(t *testing.T) {
	for _, fault := range faults {
		t.Run(fault.name, func(t *testing.T) {
			overlay := overlayWith(t, "gateway/plan/rewrite.go", fault.old, fault.new)
			conform := filepath.Join(t.TempDir(), "conform")
			mustRun(t, ".", "go", "build", "-buildvcs=false", "-overlay", overlay, "-o", conform, "./conform")

			cmd := exec.CommandContext(t.Context(), conform, glob(t, "plans/*.json")...)
			out, err := cmd.CombinedOutput()
			if cmd.ProcessState.ExitCode() != 1 || !bytes.Contains(out, []byte("FAIL "+strconv.Quote(fault.caughtBy))) {
				t.Errorf("want %s to fail, and exit code 1; got %v:\n%s", fault.caughtBy, err, out)
			}
		})
	}
}
