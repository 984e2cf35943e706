package sandbox

import (
	"encoding/xml"
	"math"
	"slices"
	"strings"
	"testing"
)

type drawing struct {
	Texts []string `xml:"text"`
	Rects []struct {
		X      float64 `xml:"x,attr"`
		Height float64 `xml:"height,attr"`
	} `xml:"rect"`
	Paths []struct {
		D string `xml:"d,attr"`
	} `xml:"path"`
	Points []struct {
		X float64 `xml:"cx,attr"`
		Y float64 `xml:"cy,attr"`
	} `xml:"g>circle"`
}

func draw(t *testing.T, s *Sandbox, arguments string) (d drawing) {
	t.Helper()
	svg := runScript(t, s, "return chart("+arguments+")", nil).succeeded(t).text()
	if err := xml.Unmarshal([]byte(svg), &d); err != nil || strings.Contains(svg, "NaN") || strings.Contains(svg, "Infinity") {
		t.Fatalf("%s: %v\n%.2000s", arguments, err, svg)
	}
	return d
}

func TestChartsAreToScale(t *testing.T) {
	s := newSandbox(t, Options{})
	near := func(got, want float64) bool { return math.Abs(got-want) < 0.01 }

	bars := draw(t, s, `[{ k: "a", n: 10 }, { k: "b", n: -5n }, { k: "a", n: "20.0" }], { x: "k", y: "n" }`).Rects[1:]
	if len(bars) != 3 || !near(bars[0].Height/bars[1].Height, 2) || !near(bars[2].Height/bars[0].Height, 2) || bars[2].X <= bars[1].X {
		t.Errorf("bars: %v", bars)
	}
	line := draw(t, s, `[["2025-01-11", 3], ["2025-01-01", 1], ["2025-01-02", 2], ["2025-01-05", null]].map(([x, y]) => ({ x, y })),
		{ type: "line", x: "x", y: "y" }`)
	p := line.Points
	if len(p) != 3 || !near((p[1].X-p[0].X)/(p[2].X-p[0].X), 0.1) || !near((p[1].Y-p[0].Y)/(p[2].Y-p[0].Y), 0.5) || p[2].Y > p[0].Y {
		t.Errorf("points: %v", p)
	}
	if strings.Count(line.Paths[0].D, "M") != 2 || !slices.Contains(line.Texts, "2 Jan 2025") {
		t.Errorf("a NULL leaves no gap, or the dates lack ticks: %v", line)
	}
}

func TestChartsTakeAwkwardRows(t *testing.T) {
	s := newSandbox(t, Options{})
	for arguments, text := range map[string]string{
		`[], { x: "x", y: "y" }`: "No data",
		`[{ x: "Customer Support Department - North", y: 1 }], { x: "x", y: "y" }`:     "Customer Sup…ent - North",
		`[{ x: "<a>&\0", y: 1 }], { x: "x", y: "y", title: "</text><script>" }`:        "</text><script>",
		`[{ x: 1, y: 0 }], { type: "point", x: "x", y: "y" }`:                          "0",
		`[{ x: 2023, y: 2e6 }, { x: 2025, y: 3e6 }], { type: "line", x: "x", y: "y" }`: "2024",
		`[{ x: 1, y: 1e308 }, { x: 2, y: -1e308 }], { x: "x", y: "y" }`:                "0",
		`[{ x: 1, y: 0.1 + 0.2 }, { x: 2, y: 0.3 }], { type: "line", x: "x", y: "y" }`: "0.3",
		`[{ x: new Date(0), y: 1 }], { type: "line", x: "x", y: "y" }`:                 "1 Jan 1970",
		`[{ x: null, s: null, a: 1, b: NaN }], { x: "x", y: ["a", "b"], series: "s" }`: "(none), b",
	} {
		if texts := draw(t, s, arguments).Texts; !slices.Contains(texts, text) {
			t.Errorf("%s: %q lacks %q", arguments, texts, text)
		}
	}
	for arguments, want := range map[string]string{
		`[{ x: 1 }], { x: "x" }`:                                                   "chart needs x and y",
		`[{ x: 1 }], { x: "x", y: "x", type: "pie" }`:                              `type must be "bar"`,
		`[{ x: "a" }], { x: "x", y: "x" }`:                                         "y must hold numbers",
		`[{ x: 1 }], { x: "x", y: "total" }`:                                       `no column "total"`,
		`Array(401).fill({ x: 1 }), { x: "x", y: "x" }`:                            "at most 400 bars",
		`Array(20001).fill({ x: 1 }), { x: "x", y: "x" }`:                          "at most 20,000 values",
		`[...Array(13).keys()].map(x => ({ x })), { x: "x", y: "x", series: "x" }`: "at most 12 series",
	} {
		runScript(t, s, "chart("+arguments+")", nil).failed(t, CodeScript, want)
	}
}

func TestCategoriesKeepTheOrderOfTheRows(t *testing.T) {
	texts := draw(t, newSandbox(t, Options{}), `["Jan A", "Feb B", "Mar A", "Mar B"].map(row => row.split(" ")).map(([x, s]) => ({ x, s, y: 1 })),
		{ type: "line", x: "x", y: "y", series: "s" }`).Texts
	if !strings.Contains(strings.Join(texts, " "), "Jan Feb Mar") {
		t.Errorf("got %q", texts)
	}
}
