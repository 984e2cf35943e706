package capscheck

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/analysis"
)

const receiptMessage = "a receipt goes into a ToolResult; its size, and whether there is one, depend on the data, " +
	"so tell the model only the run's id"

// A receiptTrail follows receipts through one declaration, to see whether any ends in a ToolResult.
// It ignores the order of statements.
type receiptTrail struct {
	info *types.Info
	// holders are the variables that something was put into which was computed from a receipt.
	holders map[types.Object]bool
}

func checkReceipts(pass *analysis.Pass, found *findings) {
	ignored := ignoredLines(pass)
	for _, file := range pass.Files {
		for _, declaration := range file.Decls {
			trail := receiptTrail{pass.TypesInfo, map[types.Object]bool{}}
			for before := -1; before != len(trail.holders); {
				before = len(trail.holders)
				ast.Inspect(declaration, trail.spread)
			}
			ast.Inspect(declaration, func(node ast.Node) bool {
				if trail.fillsToolResult(node) && !ignored[lineOf(pass.Fset, node.Pos())] {
					found.add(node.Pos(), receiptMessage)
				}
				return true
			})
		}
	}
}

func isNamed(t types.Type, path, name string) bool {
	if pointer, ok := types.Unalias(t).(*types.Pointer); ok {
		t = pointer.Elem()
	}
	named, ok := types.Unalias(t).(*types.Named)
	return ok && named.Obj().Pkg() != nil && named.Obj().Pkg().Path() == path && named.Obj().Name() == name
}

// holdsReceipt looks through pointers and containers, and not into structs: only their fields count.
func holdsReceipt(t types.Type) bool {
	if container, ok := types.Unalias(t).(interface{ Elem() types.Type }); ok {
		return holdsReceipt(container.Elem())
	}
	return isNamed(t, capsPath, "Receipt")
}

func (t receiptTrail) isToolResult(e ast.Expr) bool {
	typ := t.info.TypeOf(e)
	if results, ok := typ.(*types.Tuple); ok && results.Len() > 0 {
		typ = results.At(0).Type()
	}
	return isNamed(typ, modulePath+"sdk", "ToolResult")
}

// carries reports whether an expression's value may be computed from a receipt.
func (t receiptTrail) carries(e ast.Expr) (found bool) {
	ast.Inspect(e, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.FuncLit:
			return false // what a callback handles is not the call's result
		case *ast.SelectorExpr:
			if node.Sel.Name == "RunID" && holdsReceipt(t.info.TypeOf(node.X)) {
				return false
			}
		case *ast.Ident:
			found = found || t.holders[t.info.Uses[node]]
		}
		if e, ok := node.(ast.Expr); ok && !t.info.Types[e].IsType() {
			found = found || holdsReceipt(t.info.TypeOf(e))
		}
		return !found
	})
	return found
}

// mark notes the variable that an expression lies in. A receipt is known by its type, and an error is ToolFailure's job.
func (t receiptTrail) mark(e ast.Expr) {
	ast.Inspect(e, func(node ast.Node) bool {
		name, ok := node.(*ast.Ident)
		if !ok {
			return e != nil
		}
		variable, ok := t.info.ObjectOf(name).(*types.Var)
		if e != nil && ok && !holdsReceipt(variable.Type()) && !types.Identical(variable.Type(), errorType) {
			t.holders[variable] = true
		}
		e = nil // only the first name is the variable
		return false
	})
}

var errorType = types.Universe.Lookup("error").Type()

// sourceOf returns the expression that gives the value for one of several targets.
func sourceOf(values []ast.Expr, target int) ast.Expr { return values[min(target, len(values)-1)] }

func (t receiptTrail) spread(node ast.Node) bool {
	switch node := node.(type) {
	case *ast.AssignStmt:
		for i, target := range node.Lhs {
			if t.carries(sourceOf(node.Rhs, i)) {
				t.mark(target)
			}
		}
	case *ast.ValueSpec:
		for i, target := range node.Names {
			if node.Values != nil && t.carries(sourceOf(node.Values, i)) {
				t.mark(target)
			}
		}
	case *ast.RangeStmt:
		if node.Value != nil && t.carries(node.X) {
			t.mark(node.Value)
		}
	case *ast.CallExpr:
		t.spreadThroughCall(node)
	}
	return true
}

// spreadThroughCall follows text that is being built, as by fmt.Fprint(&text, receipt) or text.WriteString(…).
func (t receiptTrail) spreadThroughCall(call *ast.CallExpr) {
	if !slices.ContainsFunc(call.Args, t.carries) {
		return
	}
	ast.Inspect(call, func(node ast.Node) bool {
		name, ok := node.(*ast.Ident)
		if ok && (isNamed(t.info.TypeOf(name), "strings", "Builder") || isNamed(t.info.TypeOf(name), "bytes", "Buffer")) {
			t.mark(name)
		}
		return true
	})
}

func (t receiptTrail) fillsToolResult(node ast.Node) bool {
	switch node := node.(type) {
	case *ast.CompositeLit:
		return t.isToolResult(node) && slices.ContainsFunc(node.Elts, t.carries)
	case *ast.CallExpr:
		return t.isToolResult(node) && slices.ContainsFunc(node.Args, t.carries)
	case *ast.AssignStmt:
		for i, target := range node.Lhs {
			if field, ok := target.(*ast.SelectorExpr); ok && t.isToolResult(field.X) && t.carries(sourceOf(node.Rhs, i)) {
				return true
			}
		}
	}
	return false
}
