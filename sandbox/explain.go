package sandbox

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sourcemap/sourcemap"

	"github.com/postern-sdk/postern/sandbox/internal/quickjs"
)

var (
	lineEnd         = regexp.MustCompile("\r\n|[\r\n\u2028\u2029]")
	moduleStatement = regexp.MustCompile(`(?:^|[;}])\s*(import|export)(?:$|[\s{*"'.])`)
	calledName      = regexp.MustCompile(`^([\pL_$][\pL\pN_$]*)\s*\(`)
	importCall      = regexp.MustCompile(`\bimport\s*\(`)
)

// lines splits the source where JavaScript does.
func (s *script) lines() []string { return lineEnd.Split(strings.TrimRight(s.source, "\r\n"), -1) }

// syntaxError words a parser's complaint about a line of the code. The line is 0 if it is unknown.
func (s *script) syntaxError(codeLine int, text string) *Error {
	const instead = "send results with emit(sink, value)"
	line, lines := codeLine-1, s.lines()
	if line > len(lines) {
		text, line = "the script ends too soon; look for a bracket, quote or comment left open, or a } too many", len(lines)
	} else if line > 0 {
		switch statement := moduleStatement.FindStringSubmatch(lines[line-1]); {
		case statement == nil:
		case statement[1] == "import":
			text = "import is not available, as there are no modules; read data from inputs.NAME and " + instead
		default:
			text = "export is not available; write the statements at the top level, and " + instead
		}
	}
	return errorf(CodeSyntax, "%s", s.at([]int{line}, text))
}

// explain words what a script threw, with the lines of its source.
func (s *script) explain(thrown *quickjs.Failure) *Error {
	lines := s.sourceLines(thrown.Calls)
	if thrown.TooDeep {
		return errorf(CodeLimit, "%s", s.at(lines, tooDeep))
	}
	if lines == nil && strings.HasPrefix(thrown.Message, "Error: require and import") {
		// import() fails later, in a job that knows no line.
		lines = []int{slices.IndexFunc(s.lines(), importCall.MatchString) + 1}
	}
	message := thrown.Message
	if rest, ok := strings.CutPrefix(message, "TypeError: not a function"); ok && len(thrown.Calls) > 0 {
		if name := s.calledAt(thrown.Calls[0]); name != "" && !thrown.InBuiltIn {
			message = "TypeError: " + name + " is not a function" + rest
		}
	}
	return errorf(CodeScript, "%s", s.at(lines, message))
}

// calledAt returns the name of the function that is called at a place in the code, if it has one.
func (s *script) calledAt(place quickjs.Position) string {
	lines := lineEnd.Split(s.code, -1)
	if place.Line < 1 || place.Line > len(lines) || place.Column < 1 || place.Column > len(lines[place.Line-1]) {
		return ""
	}
	if match := calledName.FindStringSubmatch(lines[place.Line-1][place.Column-1:]); match != nil {
		return match[1]
	}
	return ""
}

// sourceLines returns the distinct lines of the source that some places in the code come from.
func (s *script) sourceLines(places []quickjs.Position) (lines []int) {
	mapping, _ := sourcemap.Parse("", s.sourceMap) // which is nil if there is none
	last := len(s.lines())
	for _, place := range places {
		codeLine := place.Line
		if mapping != nil {
			_, _, codeLine, _, _ = mapping.Source(place.Line, place.Column-1)
		}
		if line := codeLine - 1; line >= 1 && line <= last && !slices.Contains(lines, line) {
			lines = append(lines, line)
		}
	}
	return lines
}

// at puts a message at the first of some lines, and names the rest as its callers.
func (s *script) at(lines []int, message string) string {
	message = excerpt(message, maxMessageBytes)
	source := s.lines()
	if len(lines) == 0 || lines[0] < 1 || lines[0] > len(source) {
		return message
	}
	message = fmt.Sprintf("line %d: %s\n  %d | %s", lines[0], message, lines[0], excerpt(strings.TrimSpace(source[lines[0]-1]), 160))
	for _, caller := range lines[1:min(len(lines), 4)] {
		message += "\n  called from line " + strconv.Itoa(caller)
	}
	return message
}
