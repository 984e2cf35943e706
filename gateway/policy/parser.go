package policy

import (
	"strconv"
	"strings"
)

// statements is a policy as written.
type statements struct {
	grants []*grant // stated right facts among them
	facts  []*fact
	rules  []*rule

	acceptances []acceptance
}

// A parser descends recursively, with one token of look-ahead. After the first
// error it sees only the end of the file, so no caller needs to test for one.
type parser struct {
	statements
	lexer lexer
	token token
	err   *SyntaxError
	line  int32 // of the last token consumed

	transcript []byte         // the tokens consumed lately
	variables  map[string]int // the numbers of this statement's variables
}

func parse(text string) (statements, *SyntaxError) {
	p := parser{lexer: lexer{rest: text, at: position{1, 1}}, variables: map[string]int{}}
	for p.advance(); p.token.kind != endToken; clear(p.variables) {
		p.transcript = p.transcript[:0]
		first := p.token.at.line
		switch {
		case p.is("grant"):
			p.grant()
		case p.is("when"), p.is("where"), p.is("to"):
			p.fail(p.token.at, "%s is out of place; a grant's clauses come once each, in the order when, where, to, with no semicolon between", p.token)
		case p.token.kind == wordToken && p.peek().raw == "(":
			p.factOrRule()
		case p.is("deny"), p.is("revoke"), p.is("allow"), p.is("check"):
			p.expected("a grant, a fact or a rule", "grants only add, and what no grant covers is denied")
		default:
			p.expected("a grant, a fact or a rule", "a grant reads: grant PRINCIPAL on TABLE { COLUMN, ... } [when ...] [where ...] [to { SINK, ... }]")
		}
		p.claimComments(first, p.line)
	}
	return p.statements, p.err
}

// grant reads: grant NAME on NAME { COLUMN, ... } [when] [where] [to] [;]
func (p *parser) grant() {
	g := &grant{at: p.advance().at}
	g.principal = p.name("a principal").text
	p.expect("on")
	g.table = p.name("a table")
	p.expect("{")
	if p.is("}") {
		p.expected("a column", "list at least one, or remove the grant")
	}
	p.list("}", func() { g.columns = append(g.columns, p.grantedColumn()) })

	// Whatever clause is read, even one that is added later, the grant is then not bare.
	afterColumns := p.token.at
	p.clauses(g)
	g.bare = p.token.at == afterColumns

	p.accept(";")
	p.grants = append(p.grants, g)
}

// clauses reads: [when] [where] [to]
func (p *parser) clauses(g *grant) {
	if p.is("when") {
		g.when = p.body(p.advance().at)
	}
	if p.accept("where") {
		g.where = p.filter(g)
	}
	if p.accept("to") {
		p.expect("{")
		if p.is("}") {
			p.expected("a sink", "list at least one, or leave out `to` to allow any sink")
		}
		p.list("}", func() { g.sinks = append(g.sinks, p.name("a sink")) })
	}
}

// grantedColumn reads: NAME [as MASK]
func (p *parser) grantedColumn() grantedColumn {
	c := grantedColumn{name: p.name("a column")}
	if !p.accept("as") {
		return c
	}
	c.mask.Kind = MaskKind(p.token.value)
	limit, takesNumber := maxMaskArgument[c.mask.Kind]
	if p.token.kind != wordToken || !takesNumber && c.mask.Kind != Hash {
		p.expected("a mask", `the masks are last(n), first(n), bucket(n), hash and hash("name")`)
	}
	p.advance()
	if takesNumber {
		p.expect("(")
		n, err := strconv.ParseInt(p.token.raw, 10, 64)
		if err != nil || n < 1 || n > limit {
			p.expected("a whole number from 1 to "+strconv.FormatInt(limit, 10), "")
		}
		c.mask.N = n
		p.advance()
		p.expect(")")
	} else if p.accept("(") {
		if p.token.kind != quotedToken || p.token.value == "" {
			p.expected("the name of a join domain", `write it in quotes, as in hash("customer")`)
		}
		c.mask.Domain = p.advance().value
		p.expect(")")
	}
	return c
}

func (p *parser) name(what string) name {
	t := p.token
	switch {
	case t.kind == wordToken:
		p.advance()
		return name{t.raw, t.value, t.at}
	case t.kind == quotedToken && t.raw[0] == '"' && t.value != "":
		p.advance()
		return newName(t.value, t.at)
	case t.kind == quotedToken && t.value != "", t.kind == numberToken:
		p.expected(what, "a name that is not a plain word goes in double quotes")
	default:
		p.expected(what, "")
	}
	return name{}
}

// list reads items, with commas between and perhaps after them, and then end.
func (p *parser) list(end string, item func()) {
	for p.err == nil && !p.accept(end) {
		item()
		if !p.accept(",") && !p.is(end) {
			p.expected(`"," or "`+end+`"`, "")
		}
	}
}

// transcribe gives the text that read consumes, on one line, without comments.
func (p *parser) transcribe(read func()) string {
	p.transcript = p.transcript[:0]
	read()
	return strings.TrimPrefix(string(p.transcript), " ")
}

// advance consumes the current token and returns it.
func (p *parser) advance() token {
	t := p.token
	p.line = t.at.line
	if t.spaced {
		p.transcript = append(p.transcript, ' ')
	}
	p.transcript = append(p.transcript, t.raw...)
	if p.err == nil {
		p.token, p.err = p.lexer.next()
	}
	return t
}

// peek gives the token after the current one. An error there is left for
// advance to find.
func (p *parser) peek() token {
	ahead := p.lexer
	t, _ := ahead.next()
	return t
}

// is tests for a symbol, or for a keyword in any letter case.
func (p *parser) is(s string) bool {
	return p.token.value == s && p.token.kind != quotedToken
}

func (p *parser) accept(s string) bool {
	if !p.is(s) {
		return false
	}
	p.advance()
	return true
}

func (p *parser) expect(s string) {
	if !p.accept(s) {
		p.expected(strconv.Quote(s), "")
	}
}

func (p *parser) expected(what, hint string) {
	if hint != "" {
		hint = "; " + hint
	}
	p.fail(p.token.at, "expected %s, found %s%s", what, p.token, hint)
}

func (p *parser) fail(at position, format string, args ...any) {
	if p.err == nil {
		p.err, p.token = at.errorf(format, args...), token{}
	}
}
