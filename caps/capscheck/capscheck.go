// Package capscheck is a vet analyzer for what Go's types cannot say about
// package caps: that a Cap or Tagged stays inside its callback, and that a
// function given to Map does nothing but compute.
//
// It works in three steps. Each function is lowered to a few instructions that
// say only how pointers move (program.go, lower.go); a library function gets
// such a body from its entry in pure.txt (library.go). The bodies that other
// packages can reach are exported as a fact (facts.go). Then each function that
// handles a Cap or Tagged is run on sets of abstract objects until nothing
// changes (solve.go, call.go), and every write and call is judged (judge.go).
//
// Apart from that, receipts.go follows receipts that may end in a tool's result.
package capscheck

import (
	"go/build"
	"go/token"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
)

// Analyzer is the check, for go vet or any other driver.
var Analyzer = &analysis.Analyzer{
	Name: "capscheck",
	Doc: `report code that lets a sealed value out of its scope

A caps.Cap or caps.Tagged must not outlive the callback that it was given to.
A function given to caps.Map, TryMap, AndThen or Combine must not write to
captured or global state, start a goroutine, use a channel, or reach I/O,
reflect or unsafe, by itself or through anything that it calls.
A receipt must not go into an sdk.ToolResult, which a model reads.

To accept one line, end it with "//capscheck:ignore" and the reason.`,
	Run:       run,
	FactTypes: []analysis.Fact{new(bodies)},
}

const (
	modulePath = "github.com/postern-sdk/postern/"
	capsPath   = modulePath + "caps"
)

func run(pass *analysis.Pass) (any, error) {
	if len(pass.Files) == 0 || isStandard(pass) || pass.Pkg.Path() == capsPath {
		return nil, nil
	}
	p := newProgram(pass)
	p.lowerPackage()

	found := findings{fset: pass.Fset, byLine: map[line]analysis.Diagnostic{}}
	for _, fn := range p.declared {
		if fn.Scoped {
			solve(p, fn, &found)
		}
	}
	checkReceipts(pass, &found)
	for _, d := range slices.SortedFunc(maps.Values(found.byLine), func(a, b analysis.Diagnostic) int { return int(a.Pos - b.Pos) }) {
		pass.Report(d)
	}
	if !isPostern(pass.Pkg.Path()) {
		pass.ExportPackageFact(p.export())
	}
	return nil, nil
}

// isStandard reports whether pass is over the standard library, which is known
// through pure.txt: its own source reaches unsafe even to build a string.
func isStandard(pass *analysis.Pass) bool {
	if pass.Module != nil && pass.Module.Path != "" {
		return pass.Module.Path == "std"
	}
	file := pass.Fset.File(pass.Files[0].FileStart).Name()
	return strings.HasPrefix(file, filepath.Join(build.Default.GOROOT, "src")+string(filepath.Separator))
}

// isPostern reports whether path is one of the SDK's own packages, which their
// callers know through pure.txt too.
func isPostern(path string) bool {
	rest, ok := strings.CutPrefix(path, modulePath)
	top, _, _ := strings.Cut(rest, "/")
	return ok && slices.Contains([]string{"caps", "sinks", "sandbox", "gateway", "sdk"}, top) && !strings.Contains(rest, "/testdata/")
}

type line struct {
	file   string
	number int
}

func lineOf(fset *token.FileSet, pos token.Pos) line {
	position := fset.Position(pos)
	return line{position.Filename, position.Line}
}

// ignoredLines finds the lines that end in the directive, with a reason.
func ignoredLines(pass *analysis.Pass) map[line]bool {
	ignored := map[line]bool{}
	for _, file := range pass.Files {
		for _, group := range file.Comments {
			for _, comment := range group.List {
				if words := strings.Fields(comment.Text); len(words) > 1 && words[0] == "//capscheck:ignore" {
					ignored[lineOf(pass.Fset, comment.Pos())] = true
				}
			}
		}
	}
	return ignored
}

// findings keeps the first for each line: one mistake is often met many ways.
type findings struct {
	fset   *token.FileSet
	byLine map[line]analysis.Diagnostic
}

func (f *findings) add(pos token.Pos, message string) {
	at := lineOf(f.fset, pos)
	if _, ok := f.byLine[at]; !ok {
		f.byLine[at] = analysis.Diagnostic{Pos: pos, Message: message}
	}
}
