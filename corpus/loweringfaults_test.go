//go:build integration

package corpus

import (
	"bytes"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
)

const (
	lowerView      = "gateway/internal/lower/view.go"
	lowerExtract   = "gateway/internal/lower/extract.go"
	lowerPredicate = "gateway/internal/lower/predicate.go"
)

// Each fault is one edit to one file of the gateway. The old text must be in the
// file exactly once. The edited gateway must still compile and run its queries,
// since only a wrong answer counts as catching a fault.
var loweringFaults = []struct{ name, file, old, new string }{
	{
		"the row filter is dropped", lowerView,
		`" WHERE "+c.sql(view.Rows)`,
		`""`,
	},
	{
		"a view that hides cells is read as it is stored", lowerExtract,
		`"("+view.Select(from)+")"`,
		`"(SELECT * FROM "+from+" AS source"+view.where+")"`,
	},
	{
		"an extract's limit ignores the order", lowerExtract,
		`l.sortKeys(s.keys, rows)`,
		`l.sortKeys(nil, rows)`,
	},
	{
		"a filter that joins several grants is dropped", lowerPredicate,
		`return c.join(p, " OR ", "false")`,
		`return "true"`,
	},
	{
		"AND is lowered as OR", lowerPredicate,
		`c.join(p, " AND ", "true")`,
		`c.join(p, " OR ", "true")`,
	},
	{
		"NOT holds where its term is unknown", lowerPredicate,
		`"(NOT " + c.sql(p.Term) + ")"`,
		`"(" + c.sql(p.Term) + " IS NOT TRUE)"`,
	},
	{
		"less is lowered as less or equal", lowerPredicate,
		`c.compare(p.Column, p.Op, p.Value)`,
		`strings.Replace(c.compare(p.Column, p.Op, p.Value), " < ", " <= ", 1)`,
	},
	{
		"IN keeps only its first value", lowerPredicate,
		`strings.Join(literals, ", ")`,
		`literals[0]`,
	},
	{
		"the mask is skipped", lowerView,
		`masked := mask(column.Mask, value, hashKey)`,
		`masked := value`,
	},
	{
		"the clear and masked conditions are swapped", lowerView,
		`c.sql(column.Clear), asText(value), c.sql(column.Masked), asText(masked)`,
		`c.sql(column.Masked), asText(value), c.sql(column.Clear), asText(masked)`,
	},
	{
		"the mask wins where a cell is also clear", lowerView,
		`c.sql(column.Clear), asText(value), c.sql(column.Masked), asText(masked)`,
		`c.sql(column.Masked), asText(masked), c.sql(column.Clear), asText(value)`,
	},
	{
		"a clear cell's condition is dropped", lowerView,
		`c.sql(column.Clear), value.sql)`,
		`"true", value.sql)`,
	},
	{
		"a masked cell's condition is dropped", lowerView,
		`c.sql(column.Masked), masked.sql)`,
		`"true", masked.sql)`,
	},
	{
		"a cell that is neither clear nor masked is masked", lowerView,
		`c.sql(column.Masked), asText(masked))`,
		`"true", asText(masked))`,
	},
	{
		"first shows all of a short value", lowerView,
		`length(%s) > %d THEN left(`,
		`length(%s) >= %d THEN left(`,
	},
	{
		"last shows one more character", lowerView,
		`right(%[1]s, %[2]d)`,
		`right(%[1]s, %[2]d + 1)`,
	},
	{
		"bucket rounds a negative number up", lowerView,
		`%% %d + %[2]d) %% %[2]d)`,
		`%% %d) %% %[2]d)`,
	},
}

var failedCase = regexp.MustCompile(`case \d+ of seed \d+`)

// testLoweringFaults builds these tests again with each fault, and has them run
// the random views.
func (o oracle) testLoweringFaults(t *testing.T) {
	for _, fault := range loweringFaults {
		t.Run(fault.name, func(t *testing.T) {
			overlay := overlayWith(t, fault.file, fault.old, fault.new)
			faulty := filepath.Join(t.TempDir(), "faulty.test")
			// Most of the time goes to linking, which is quicker without symbols.
			mustRun(t, ".", "go", "test", "-c", "-tags=integration", "-vet=off", "-ldflags=-s -w",
				"-overlay", overlay, "-o", faulty)

			cmd := exec.CommandContext(t.Context(), faulty,
				"-test.run=^TestModel$", "-oracle", string(o), "-seed", fmt.Sprint(*seed))
			out, err := cmd.CombinedOutput()
			if err == nil || !bytes.Contains(out, []byte(errWrongAnswer.Error())) {
				t.Fatalf("want a wrong answer from the gateway; got %v:\n%s", err, out)
			}
			t.Logf("caught by %s", failedCase.Find(out))
		})
	}
}
