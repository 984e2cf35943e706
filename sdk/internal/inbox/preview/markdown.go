package preview

import (
	"bytes"
	"html"
	"html/template"
	"strconv"
	"strings"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	extended "github.com/yuin/goldmark/extension/ast"
	"github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"
)

var markdownParser = goldmark.New(goldmark.WithExtensions(extension.Table, extension.Strikethrough)).Parser()

// isCheapToParse allows for two habits of the parser. It can take the square of a line's length in time,
// and it pads each row of a table to the width of the header.
func isCheapToParse(source []byte) bool {
	const longestLine, mostCells = 8 << 10, 200_000
	lines, mostColumns := 0, 0
	for line := range bytes.Lines(source) {
		if len(line) > longestLine {
			return false
		}
		lines, mostColumns = lines+1, max(mostColumns, bytes.Count(line, []byte("|"))+1)
	}
	return lines*mostColumns <= mostCells
}

// renderMarkdown does not use the library's renderer. It writes only the tags that tagsOf lists,
// and escapes all text, so a link, an image or HTML in the source comes out as text.
func renderMarkdown(source []byte) template.HTML {
	var out strings.Builder
	_ = ast.Walk(markdownParser.Parse(text.NewReader(source)), func(node ast.Node, entering bool) (ast.WalkStatus, error) {
		opening, closing := tagsOf(node)
		if entering {
			out.WriteString(opening + html.EscapeString(textOf(node, source)))
		} else {
			out.WriteString(html.EscapeString(addressOf(node)) + closing)
		}
		return ast.WalkContinue, nil
	})
	return template.HTML(out.String()) //nolint:gosec // see above
}

var plainTags = map[ast.NodeKind]string{
	ast.KindParagraph: "p", ast.KindBlockquote: "blockquote", ast.KindListItem: "li", ast.KindCodeSpan: "code",
	ast.KindCodeBlock: "pre", ast.KindFencedCodeBlock: "pre", ast.KindHTMLBlock: "pre",
	extended.KindTable: "table", extended.KindTableHeader: "tr", extended.KindTableRow: "tr", extended.KindStrikethrough: "del",
}

func tagsOf(node ast.Node) (opening, closing string) {
	tag, attributes := plainTags[node.Kind()], ""
	switch node := node.(type) {
	case *ast.Heading:
		tag = "h" + strconv.Itoa(min(node.Level+2, 6)) // the page has the first two levels
	case *ast.Emphasis:
		if tag = "em"; node.Level > 1 {
			tag = "strong"
		}
	case *ast.List:
		if tag = "ul"; node.IsOrdered() {
			tag, attributes = "ol", ` start="`+strconv.Itoa(node.Start)+`"`
		}
	case *extended.TableCell:
		if tag = "td"; node.Parent().Kind() == extended.KindTableHeader {
			tag = "th"
		}
		if node.Alignment == extended.AlignRight {
			attributes = ` class="number"`
		}
	case *ast.ThematicBreak:
		return "<hr>", ""
	case *ast.Text:
		if node.HardLineBreak() {
			return "", "<br>"
		} else if node.SoftLineBreak() {
			return "", "\n"
		}
	}
	if tag == "" {
		return "", ""
	}
	return "<" + tag + attributes + ">", "</" + tag + ">"
}

// textOf returns a node's own text, without that of its children.
func textOf(node ast.Node, source []byte) string {
	switch node := node.(type) {
	case *ast.Text:
		if node.IsRaw() {
			return string(node.Value(source))
		}
		return string(util.ResolveNumericReferences(util.ResolveEntityNames(util.UnescapePunctuations(node.Value(source)))))
	case *ast.AutoLink:
		return string(node.Label(source))
	case *ast.RawHTML:
		return string(node.Segments.Value(source))
	case *ast.CodeBlock, *ast.FencedCodeBlock, *ast.HTMLBlock:
		return string(node.Lines().Value(source))
	}
	return ""
}

// addressOf shows where a link would have led. It cuts it short, since one address can be used many times.
func addressOf(node ast.Node) string {
	const longest = 200
	var address []byte
	switch node := node.(type) {
	case *ast.Link:
		address = node.Destination
	case *ast.Image:
		address = node.Destination
	default:
		return ""
	}
	return " (" + strings.ToValidUTF8(string(address[:min(len(address), longest)]), "") + ")"
}
