package policy

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
)

// A Finding is a part of a policy that does not do what it seems to say.
type Finding struct {
	Line, Column int
	Message      string
	Warning      bool // it may be meant; otherwise it is a mistake
	// Name is a word for its kind, and then the name that it is about, if any: "overlap email".
	// The comment "# accept overlap email" accepts a warning of that name.
	Name string
}

func mistake(at position, format string, args ...any) *Finding {
	return &Finding{Line: int(at.line), Column: int(at.column), Message: fmt.Sprintf(format, args...)}
}

// warning makes a finding of some kind about a name. With no text, the name gives only its place.
func warning(kind string, about name, format string, args ...any) *Finding {
	f := mistake(about.at, format, args...)
	f.Warning, f.Name = true, kind
	if about.text != "" {
		f.Name += " " + QuoteName(about.text)
	}
	return f
}

// findings collects those of one check.
type findings []Finding

func (fs *findings) add(f *Finding) {
	if f != nil {
		*fs = append(*fs, *f)
	}
}

// report puts findings in the order of the text, and leaves out those that a comment accepts.
func (p *Policy) report(found []Finding) []Finding {
	slices.SortFunc(found, func(a, b Finding) int {
		return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column), cmp.Compare(a.Message, b.Message))
	})
	return slices.DeleteFunc(slices.Compact(found), p.Accepts)
}

// Accepts reports whether a comment accepts a warning. No comment accepts a mistake.
//
// The comment is "# accept", the finding's Name, and perhaps a colon and a reason.
// It stands on a line of the statement, or directly above it with others of its kind.
func (p *Policy) Accepts(f Finding) bool {
	if !f.Warning {
		return false
	}
	name := ascii.Fold(f.Name)
	return slices.ContainsFunc(p.acceptances, func(a acceptance) bool {
		reason, named := strings.CutPrefix(a.words, name)
		inStatement := int(a.first) <= f.Line && f.Line <= int(a.last)
		return inStatement && named && (reason == "" || reason[0] == ':')
	})
}

// An acceptance is a comment that accepts a warning about the lines of one statement.
type acceptance struct {
	first, last int32
	words       string // folded, after "accept"
}

// An acceptComment is an acceptance whose statement is not yet known.
type acceptComment struct {
	line  int32
	words string
}

// readComment gives the words of a comment that accepts a warning.
func readComment(comment string) (words string, accepts bool) {
	words, accepts = strings.CutPrefix(strings.TrimLeft(comment, "#/ \t"), "accept ")
	if !accepts {
		return "", false
	}
	return ascii.Fold(strings.TrimSpace(words)), true
}

// claimComments gives a statement that has just been read its comments. One that is cut off
// from it, by an empty line or a grant that is commented out, was written for something else.
func (p *parser) claimComments(first, last int32) {
	comments := p.lexer.accepts
	// The lexer is one token ahead, and so may have passed the comments of the next statement.
	end := len(comments)
	for end > 0 && comments[end-1].line > last {
		end--
	}
	for above, i := first, end-1; i >= 0 && comments[i].line >= above-1; i-- {
		above = min(above, comments[i].line)
		p.acceptances = append(p.acceptances, acceptance{first, last, comments[i].words})
	}
	p.lexer.accepts = comments[end:]
}
