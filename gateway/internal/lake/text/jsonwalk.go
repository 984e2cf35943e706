package text

import "strings"

// These methods walk through a JSON document without holding more than one small value of it.

func (p *splitter) advance(n int) {
	p.line += strings.Count(p.block[:n], "\n")
	p.block = p.block[n:]
}

// peek skips spaces, and returns the next byte. That is zero at the end of the file.
func (p *splitter) peek() (byte, error) {
	for {
		p.advance(len(p.block) - len(strings.TrimLeft(p.block, " \t\r\n")))
		switch {
		case strings.HasPrefix(p.block, "\x00"):
			return 0, errJSON
		case p.block != "":
			return p.block[0], nil
		case p.in == nil:
			return 0, nil
		}
		if err := p.more(); err != nil {
			return 0, err
		}
	}
}

// expect takes one byte of punctuation, or with zero checks that the file ends.
func (p *splitter) expect(want byte) error {
	next, err := p.peek()
	if err == nil && next != want {
		return errJSON
	}
	p.advance(min(1, len(p.block)))
	return err
}

// takeValue takes the next value whole. It does not check what is inside.
func (p *splitter) takeValue() (string, error) {
	first, err := p.peek()
	for err == nil {
		var end int
		if first == '"' || first == '{' || first == '[' {
			end = valueEnd(p.block)
		} else {
			end = strings.IndexAny(p.block, " \t\r\n,]}")
		}
		switch {
		case end > MaxRowBytes:
			return "", errLongLine
		case end > 0:
			value := p.block[:end]
			p.advance(end)
			return value, nil
		case end == 0 || p.in == nil:
			return "", errJSON
		}
		err = p.more()
	}
	return "", err
}

// eachItem calls item, with its first byte, at each item between two brackets. It must take the item.
func (p *splitter) eachItem(opening, closing byte, item func(first byte) error) error {
	if err := p.expect(opening); err != nil {
		return err
	}
	for n := 0; ; n++ {
		next, err := p.peek()
		if err == nil && next == closing {
			return p.expect(closing)
		}
		if err == nil && n > 0 {
			if err = p.expect(','); err == nil {
				next, err = p.peek()
			}
		}
		if err == nil {
			err = item(next)
		}
		if err != nil {
			return err
		}
	}
}

// eachMember calls member at each value of an object. It must take the value.
func (p *splitter) eachMember(member func(key string, first byte) error) error {
	return p.eachItem('{', '}', func(first byte) error {
		if first != '"' {
			return errJSON
		}
		key, err := p.takeValue()
		if err != nil {
			return err
		}
		if err := p.expect(':'); err != nil {
			return err
		}
		if first, err = p.peek(); err != nil {
			return err
		}
		return member(unquote(key), first)
	})
}

// skipValue passes over a value. A list may be of any length.
func (p *splitter) skipValue(first byte) error {
	take := func(byte) error {
		_, err := p.takeValue()
		return err
	}
	if first == '[' {
		return p.eachItem('[', ']', take)
	}
	return take(first)
}
