package format

import (
	"encoding/json"
	"strconv"
	"strings"
)

// mixedType is for a column whose cells are of several types, or are lists or objects. Its values are JSON.
// A workbook gives each cell its own type, and a Parquet file has text.
const mixedType = "MIXED"

// A shape is a sort of cell. A set of them is their sum.
type shape int

const (
	nullShape    shape = 0
	booleanShape shape = 1 << iota
	integerShape
	wideIntegerShape // past 64 bits
	floatShape
	textShape
	dateShape
	timestampShape
	instantShape // a timestamp in UTC
	nestedShape
	malformedShape
)

func shapeOf(cell string) shape {
	switch cell {
	case "null":
		return nullShape
	case "true", "false":
		return booleanShape
	case "NaN", "Infinity", "-Infinity":
		return floatShape
	}
	switch {
	case !json.Valid([]byte(cell)) || strings.TrimSpace(cell) != cell:
		return malformedShape
	case cell[0] == '"':
		return shapeOfText(cell[1 : len(cell)-1])
	case cell[0] == '[' || cell[0] == '{':
		return nestedShape
	case strings.ContainsAny(cell, ".eE"):
		return floatShape
	}
	if _, err := strconv.ParseInt(cell, 10, 64); err != nil {
		return wideIntegerShape
	}
	return integerShape
}

func shapeOfText(text string) shape {
	switch moment, isMoment := parseMoment(text); {
	case !isMoment || text[4] != '-' || moment.Nanosecond()%1000 != 0: // a TIMESTAMP would lose the last digits
		return textShape
	case !strings.Contains(text, "T"):
		return dateShape
	case strings.HasSuffix(text, "Z"):
		return instantShape
	}
	return timestampShape
}

// A guess finds a column's type. That is the type of the input's column of the same name,
// if every cell still fits it. Otherwise the cells' shapes decide.
type guess struct {
	inputType string
	fitting   *valueType // nil once a cell has not fitted
	trial     shredder
	excess    int // how many more values the trial has made than the cells' size allows
	seen      shape
	tooWide   bool // for any number of Parquet's
	rounds    bool // a double would change an integer
}

func newGuess(inputType string) guess {
	// A script computes with doubles, which a FLOAT would round.
	if inputType == "FLOAT" {
		inputType = "DOUBLE"
	}
	g := guess{inputType: inputType, fitting: parseType(inputType), trial: shredder{onlyCounts: true}}
	if g.fitting != nil {
		g.trial.number(g.fitting, 0)
	}
	return g
}

func (g *guess) see(cell string) {
	const doubleDigits = 16
	shape := shapeOf(cell)
	g.seen |= shape
	if shape == integerShape || shape == wideIntegerShape {
		digits := len(strings.TrimPrefix(cell, "-"))
		g.tooWide, g.rounds = g.tooWide || digits > maxPrecision, g.rounds || digits > doubleDigits
	}
	if g.fitting == nil {
		return
	}
	// A type that would swell the cells out of all proportion does not fit them.
	const valuesForEachByte = 32
	g.trial.values = 0
	fits := g.trial.addJSON(g.fitting, cell, levels{})
	if g.excess += g.trial.values - valuesForEachByte*len(cell); !fits || g.excess > maxRowValues {
		g.fitting = nil
	}
}

func (g *guess) typeName() string {
	const integers, texts = integerShape | wideIntegerShape, textShape | dateShape | timestampShape | instantShape
	only := func(shapes shape) bool { return g.seen&^shapes == 0 }
	switch {
	case g.fitting != nil:
		return g.inputType
	case g.seen == nullShape:
		return "VARCHAR"
	case only(booleanShape):
		return "BOOLEAN"
	case only(integerShape):
		return "BIGINT"
	case only(integers) && !g.tooWide:
		return "HUGEINT"
	case only(integers|floatShape) && !g.rounds:
		return "DOUBLE"
	case only(dateShape):
		return "DATE"
	case only(timestampShape):
		return "TIMESTAMP"
	case only(instantShape):
		return "TIMESTAMP WITH TIME ZONE"
	case only(texts) && g.seen&textShape != 0:
		return "VARCHAR"
	}
	return mixedType
}
