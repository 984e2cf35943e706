package sqlgate

import (
	"maps"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
)

// DuckDB copies parts of a statement as it plans it, and cannot be interrupted
// meanwhile. Forty levels that each copy the last are a few hundred bytes that
// never end. So the walk counts a statement at the size that it can grow to.
const (
	maxNodes    = 200_000
	selectNodes = 40 // what planning one SELECT costs, in nodes
	maxNameDots = 32
)

func (w *walker) grow(nodes int) error {
	if w.size += nodes; w.size > maxNodes {
		return &Refusal{
			Reason: "the statement is too complex",
			Hint:   "shorten it, move nested calls into a CTE, or write AS MATERIALIZED for each CTE that is read more than once",
		}
	}
	return nil
}

// weight is a node's own size, with that of the alias that it may stand for.
func (w *walker) weight(kind string, n node) int {
	switch names := n.Texts("column_names"); {
	case strings.HasPrefix(kind, "query "):
		return selectNodes
	case len(names) > maxNameDots:
		return maxNodes
	case len(names) == 1 || len(names) == 2 && ascii.Fold(names[0]) == "alias":
		return 1 + w.aliases[ascii.Fold(names[len(names)-1])]
	}
	return 1
}

// copiesOf says how many more times the engine may write out a node's field.
func copiesOf(n node, field string) int {
	switch {
	case n.Text("class") == "BETWEEN" && field == "input", n.Text("type") == "PIVOT" && field == "source":
		return 1
	case field == "from_table":
		return timesSelected(n.List("select_list")) - 1
	}
	return 0
}

// timesSelected is the most stars of a select list that one column can be in.
func timesSelected(list []node) int {
	stars := map[string]int{}
	for _, item := range list {
		if item.Text("class") == "STAR" && item["expr"] == nil {
			stars[ascii.Fold(item.Text("relation_name"))]++
		}
	}
	bare := stars[""]
	stars[""] = 0
	return max(1, bare+slices.Max(slices.Collect(maps.Values(stars))))
}

// walkCopied walks a value of which the engine makes some more copies, and returns its size.
func (w *walker) walkCopied(role string, value any, copies int) (int, error) {
	before := w.size
	if err := w.walk(role, value); err != nil {
		return 0, err
	}
	size := w.size - before
	return size, w.grow(size * min(copies, maxNodes))
}

// operands walks a field that is a list of expressions.
func (w *walker) operands(n node, field string, items []any) error {
	const shortList = 6 // a longer one becomes a join, and is not written out as comparisons
	for i, item := range items {
		copies := 0
		if i == 0 && strings.HasSuffix(n.Text("type"), "_IN") {
			copies = max(0, min(len(items)-1, shortList)-1)
		}
		size, err := w.walkCopied("expression", item, copies)
		if err != nil {
			return err
		}
		if object, _ := item.(map[string]any); field == "select_list" && node(object).Text("alias") != "" {
			w.aliases[ascii.Fold(node(object).Text("alias"))] = size
		}
	}
	return nil
}
