package xlsx

import (
	"bufio"
	"context"
	"encoding/xml"
	"errors"
	"io"
	"io/fs"
	"regexp"
	"strconv"
	"strings"
)

// eachToken streams the XML of one part, which may have up to limit bytes.
// An error of visit's own is returned as it is.
func (w *Workbook) eachToken(ctx context.Context, name string, limit int64, visit func(xml.Token) error) error {
	part := w.parts[name]
	if part == nil {
		return errDamaged
	}
	if part.UncompressedSize64 > uint64(limit) {
		return errTooLarge
	}
	packed, err := part.Open()
	if err != nil {
		return orElse(err, errDamaged)
	}
	defer packed.Close()
	in := &tokenReader{in: packed}
	decoder := xml.NewDecoder(bufio.NewReaderSize(in, 64<<10))
	// RawToken keeps no stack of open elements, which deep nesting could grow. So they are counted here.
	for depth := 0; ; {
		in.unused = 0
		token, err := decoder.RawToken()
		switch {
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case errors.Is(err, io.EOF) && depth == 0:
			return nil
		case err != nil:
			return orElse(err, errDamaged)
		}
		switch token.(type) {
		case xml.StartElement:
			depth++
		case xml.EndElement:
			depth--
		}
		if err := visit(token); err != nil {
			return err
		}
	}
}

// eachElement is for a small part that has all it says in attributes.
func (w *Workbook) eachElement(ctx context.Context, name string, visit func(xml.StartElement)) error {
	return w.eachToken(ctx, name, mostIndexBytes, func(token xml.Token) error {
		if e, ok := token.(xml.StartElement); ok {
			visit(e)
		}
		return nil
	})
}

// orElse keeps an error of this package or of the disk. Any other could quote a cell.
func orElse(err error, instead Error) error {
	_, ours := errors.AsType[Error](err)
	if _, fromDisk := errors.AsType[*fs.PathError](err); ours || fromDisk {
		return err
	}
	return instead
}

// A tokenReader stops a single token from filling memory.
type tokenReader struct {
	in     io.Reader
	unused int // bytes read since the last token
}

func (r *tokenReader) Read(p []byte) (int, error) {
	if r.unused > mostTokenBytes {
		return 0, errTooLarge
	}
	n, err := r.in.Read(p)
	r.unused += n
	return n, err
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// escapedCharacter is how a workbook writes what XML cannot hold, such as _x000D_ for a carriage return.
var escapedCharacter = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escapedCharacter.ReplaceAllStringFunc(text, func(escaped string) string {
		code, _ := strconv.ParseUint(escaped[2:6], 16, 16) // the pattern has checked it
		return string(rune(code))
	})
}

// A textCollector gathers the text of a cell or a shared string. That may come
// in several runs, beside a guide to its pronunciation which is no part of it.
type textCollector struct {
	text              []byte
	inText, inReading bool
}

func (c *textCollector) see(token xml.Token) error {
	switch t := token.(type) {
	case xml.StartElement:
		c.inText = t.Name.Local == "t" || t.Name.Local == "v"
		c.inReading = c.inReading || t.Name.Local == "rPh"
	case xml.EndElement:
		c.inText = false
		c.inReading = c.inReading && t.Name.Local != "rPh"
	case xml.CharData:
		if c.inText && !c.inReading {
			c.text = append(c.text, t...)
		}
	}
	if len(c.text) > mostRowBytes {
		return errTooLarge
	}
	return nil
}

func (c *textCollector) take() string {
	text := unescape(string(c.text))
	c.text = c.text[:0]
	return text
}

// sharedStrings holds the texts that cells refer to by number, end to end.
type sharedStrings struct {
	all  string
	ends []uint32
}

func (w *Workbook) readSharedStrings(ctx context.Context) (shared sharedStrings, _ error) {
	if w.parts[w.sharedPart] == nil {
		return shared, nil
	}
	var all strings.Builder
	var collector textCollector
	err := w.eachToken(ctx, w.sharedPart, mostSharedBytes, func(token xml.Token) error {
		if end, ok := token.(xml.EndElement); ok && end.Name.Local == "si" {
			all.WriteString(collector.take())
			shared.ends = append(shared.ends, uint32(all.Len()))
		}
		return collector.see(token)
	})
	shared.all = all.String()
	return shared, err
}

func (s sharedStrings) at(number string) (string, error) {
	i, err := strconv.Atoi(number)
	switch {
	case err != nil || i < 0 || i >= len(s.ends):
		return "", errDamaged
	case i == 0:
		return s.all[:s.ends[0]], nil
	}
	return s.all[s.ends[i-1]:s.ends[i]], nil
}
