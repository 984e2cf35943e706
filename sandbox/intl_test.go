package sandbox

import (
	"encoding/json"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/collate"
	"golang.org/x/text/language"

	"github.com/postern-sdk/postern/gateway/table"
)

func resultOf[T any](t *testing.T, source string, input *table.Table) (result []T) {
	t.Helper()
	text := runScript(t, newSandbox(t, Options{}), source, tables{"t": input}).succeeded(t).text()
	if err := json.Unmarshal([]byte(text), &result); err != nil || len(result) != input.Len() {
		t.Fatalf("got %d results for %d rows: %v", len(result), input.Len(), err)
	}
	return result
}

func TestEveryZoneAgreesWithGo(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	zone, at := texts("zone", table.Text), ints("at")
	var want []string
	for name := range strings.FieldsSeq(string(readFile(t, "internal/quickjs/zones.txt"))) {
		location, err := time.LoadLocation(name)
		if err != nil {
			t.Fatal(err)
		}
		for _, years := range [][2]int{{1850, 120}, {1970, 70}, {2040, 400}} {
			moment := time.Date(years[0]+random.IntN(years[1]), 1, 1+random.IntN(365), 0, 0, 0, 0, location)
			// Mistakes show at a change of the clock, and in the second before it.
			if start, _ := moment.ZoneBounds(); !start.IsZero() {
				moment = start.Add(-time.Duration(random.IntN(2)) * time.Second)
			}
			zone.Texts, at.Ints = append(zone.Texts, name), append(at.Ints, moment.UnixMilli())
			want = append(want, moment.Format(time.DateTime))
		}
	}
	got := resultOf[string](t, `return inputs.t.map(r => new Date(r.at).toLocaleString("sv-SE", { timeZone: r.zone }))`, tableOf(zone, at))
	for i := range want {
		if got[i] != want[i] {
			t.Errorf("%s: got %s, want %s", zone.Texts[i], got[i], want[i])
		}
	}
}

func TestCollationAgreesWithGo(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	alphabets := [][]string{
		strings.Split("aAbBeEéÉèsSßæøÅ1290 -_.'\u0301\u00adlL", ""),
		strings.Split("иИйЙеёαΑάσςıIİiאبآ", ""),
		strings.Split("王芳㐀𠀀あアｱがか가각😀🥲€₿⽊木ａ", ""),
		strings.Split("เแกขาะ่ເກຂकािं", ""),
	}
	a, b := texts("a", table.Text), texts("b", table.Text)
	for i := range 4000 {
		alphabet := alphabets[i%len(alphabets)]
		start := randomText(random, alphabet...)
		a.Texts, b.Texts = append(a.Texts, start+randomText(random, alphabet...)), append(b.Texts, start+randomText(random, alphabet...))
	}
	for sensitivity, options := range map[string][]collate.Option{
		"variant": nil, "accent": {collate.IgnoreCase}, "base": {collate.IgnoreCase, collate.IgnoreDiacritics},
	} {
		collator := collate.New(language.Und, options...)
		source := `return inputs.t.map(r => r.a.localeCompare(r.b, "en", { sensitivity: "` + sensitivity + `" }))`
		for i, got := range resultOf[int](t, source, tableOf(a, b)) {
			if want := collator.CompareString(a.Texts[i], b.Texts[i]); got != want {
				t.Errorf("%s, %+q and %+q: got %d, want %d", sensitivity, a.Texts[i], b.Texts[i], got, want)
			}
		}
	}
}
