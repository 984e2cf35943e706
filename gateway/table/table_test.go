package table_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/postern-sdk/postern/gateway/table"
)

func texts(values ...string) *table.Table {
	t, _ := table.New(table.Vector{Column: table.Column{Name: "s", Type: "VARCHAR"}, Texts: values})
	return t
}

func stream(batches ...*table.Table) *table.Stream {
	return table.NewStream(texts(), func(yield func(*table.Table, error) bool) {
		for _, batch := range batches {
			if !yield(batch, nil) {
				return
			}
		}
	})
}

func TestHeadIsTruncatedExactlyWhenSomethingIsCut(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		var batches []*table.Table
		var all []string
		for range r.IntN(4) {
			var values []string
			for range r.IntN(4) {
				values = append(values, strings.Repeat([]string{"a", "é", "\x01"}[r.IntN(3)], r.IntN(40)))
			}
			batches, all = append(batches, texts(values...)), append(all, values...)
		}
		whole, _ := texts(all...).MarshalJSON()
		maxRows, maxBytes := r.IntN(8), max(len(whole)+r.IntN(3)-1-r.IntN(2)*r.IntN(200), 80)
		head, err := stream(batches...).Head(maxRows, maxBytes)
		if err != nil {
			t.Fatal(err)
		}
		got, _ := head.MarshalJSON()
		fits := len(all) <= maxRows && len(whole) <= maxBytes
		if len(got) > maxBytes || head.Len() > maxRows || !json.Valid(got) || head.Truncated() == fits || fits && string(got) != string(whole) {
			t.Fatalf("%d rows, %d bytes of %s\ngave %s", maxRows, maxBytes, whole, got)
		}
	}
}

func TestOneHugeCellIsCutShort(t *testing.T) {
	huge := texts(strings.Repeat("é", 1<<20))
	head, err := huge.Stream().Head(10, 1000)
	if cell := head.Row(0).Text("s"); err != nil || len(cell) < 500 || !strings.HasSuffix(cell, "é…") || !head.Truncated() {
		t.Errorf("%v: %q", err, cell)
	}
	if len(huge.Row(0).Text("s")) != 2<<20 {
		t.Error("Head changed its input")
	}
	if _, err := huge.Stream().Head(10, 10); !errors.Is(err, table.ErrTooLarge) {
		t.Error(err)
	}
	if _, err := huge.Stream().Collect(1 << 20); !errors.Is(err, table.ErrTooLarge) {
		t.Error(err)
	}
}

func TestCollectKeepsNullsInPlaceAndReadsOnce(t *testing.T) {
	second, _ := table.New(table.Vector{Column: table.Column{Name: "s"}, Texts: []string{"", "c"}, Null: []bool{true, false}})
	s := stream(texts("a"), second, texts("d"))
	all, _ := s.Collect(1 << 20)
	if got, _ := all.MarshalJSON(); !strings.Contains(string(got), `[["a"],[null],["c"],["d"]]`) {
		t.Errorf("%s", got)
	}
	if _, err := s.Collect(1 << 20); !errors.Is(err, table.ErrConsumed) {
		t.Error(err)
	}
}

func TestCSVKeepsFormulasAsText(t *testing.T) {
	for cell, want := range map[string]string{
		"=A1": "'=A1", "+1 555": "'+1 555", "-2+3": "'-2+3", "@SUM": "'@SUM", " =A1": "' =A1", "\t=A1": "\"'\t=A1\"", "-": "'-",
		"a;=A1": `"a;=A1"`, "-77.00": "-77.00", "$-77.00": "$-77.00", "a=b": "a=b", "\x00=A1": "'\x00=A1",
	} {
		var got strings.Builder
		if err := texts(cell).WriteCSV(&got); err != nil || got.String() != "s\n"+want+"\n" {
			t.Errorf("%q: got %q, %v", cell, &got, err)
		}
	}
}

func TestRowReadsEachKind(t *testing.T) {
	vector := func(name string, kind table.Kind, text string) table.Vector {
		return table.Vector{Column: table.Column{Name: name}, Kind: kind, Texts: []string{text}}
	}
	result, _ := table.New(vector("sum", table.Decimal, "12"), vector("at", table.Temporal, "2024-05-06T07:08:09.5"), vector("blob", table.Blob, "AP8="),
		table.Vector{Column: table.Column{Name: "ok"}, Kind: table.Bool, Ints: []int64{1}})
	row := result.Row(0)
	got := fmt.Sprint(row.Int("sum"), row.Float("sum"), row.Bool("ok"), row.Value("blob"), row.Time("at").Equal(time.Date(2024, 5, 6, 7, 8, 9, 5e8, time.UTC)))
	if object, _ := json.Marshal(row); got != "12 12 true [0 255] true" || string(object) != `{"sum":12,"at":"2024-05-06T07:08:09.5","blob":"AP8=","ok":true}` {
		t.Error(got, string(object))
	}
	defer func() {
		if text := fmt.Sprint(recover()); !strings.Contains(text, `"at"`) || strings.Contains(text, "2024") {
			t.Errorf("the panic was %q", text)
		}
	}()
	row.Int("at")
}

func ExampleTable_WriteText() {
	result, _ := table.New(
		table.Vector{Column: table.Column{Name: "city"}, Texts: []string{"東京", "Oslo\x1b[2J"}},
		table.Vector{Column: table.Column{Name: "n"}, Kind: table.Int, Ints: []int64{120, 0}, Null: []bool{false, true}},
	)
	_ = result.WriteText(os.Stdout)
	// Output:
	// city            n
	// -----------  ----
	// 東京          120
	// Oslo\x1b[2J  NULL
}
