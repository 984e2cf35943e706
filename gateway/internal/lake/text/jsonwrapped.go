package text

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// A .json file that holds a single object may be one row, or a wrapper such as
// {"count": 2, "data": [{…}, {…}]}, or a look-up such as {"1001": "Bakeries"}.

var (
	// rowsKey names a list of rows and little else. An order's "items" is not among them.
	rowsKey = regexp.MustCompile(`^(?i:data|rows|records|results?|value|features)$`)
	// envelopeKey names what an API says beside its rows.
	envelopeKey = regexp.MustCompile(`^(?i:_?(meta(data)?|links|paging|pagination|info|status|success|ok|errors?|` +
		`kind|object|version|url|count|size|limit|offset|skip|start|cursor|done|has_?more|incomplete_results|` +
		`total(_?(count|size|pages|results|rows|records|items))?|(per_?)?page(_?size)?|(next|prev(ious)?)\w*)|[@$].*)$`)
	// asideKey is such a key whose lists are never rows.
	asideKey = regexp.MustCompile(`^(?i:_?(meta(data)?|links|paging|pagination|errors?)|[@$].*)$`)
	// codeKey ends as CUST-1001 does.
	codeKey = regexp.MustCompile(`\d{3}$`)
	// identityKey shows that an object is a thing of its own.
	identityKey = regexp.MustCompile(`^(?i:id|uuid|.*_id)$|[a-z]I[dD]$`)
)

// deepestRows is how many keys may lead to the rows.
const deepestRows = 3

// An outline is what one pass over a file's first object finds.
type outline struct {
	table string

	lists    int      // of objects, not empty
	path     []string // to the last of those, or else to an empty list
	wraps    bool     // nothing on that path looks like a row
	keys     int      // of the outer object
	dataKeys int      // those of them that look like data
	numbers  int      // those whose value is a number
	objects  int      // or an object
}

// chooseJSONForm returns the method that reads the file's rows.
func (s *scan) chooseJSONForm() (func(*objectReader) error, error) {
	inList := func(path string) func(*objectReader) error {
		s.unwrapped = true
		return func(o *objectReader) error { return o.readWrapped(path) }
	}
	if key := s.options.RowsIn; key != "" && key != "." {
		return inList(key), nil
	} else if key == "." || s.version == Version1 || s.file.Format != JSONDocument {
		return (*objectReader).readAll, nil
	}
	found := outline{table: s.table}
	err := s.decode(func(in io.Reader) error {
		p := &splitter{in: in}
		if _, err := found.walk(p, nil); err != nil {
			return err
		}
		return p.expect(0)
	})
	switch key := strings.Join(found.path, "."); {
	case errors.Is(err, errJSON), errors.Is(err, errLongLine):
		// The file is no single object. If it is broken, that is found again.
	case err != nil:
		return nil, err
	case found.dataKeys*2 > found.keys && s.options.Header == nil:
		s.unwrapped = true
		s.note("is one object whose keys look like data, and is read as rows of key and value; " +
			"if they are column names, set " + s.key("header = true"))
		return (*objectReader).readPairs, nil
	case found.lists <= 1 && found.wraps:
		s.note(fmt.Sprintf("its rows are taken from the list %q, and the rest is left out; if it is one row, set %s",
			key, s.key(`rows_in = "."`)))
		return inList(key), nil
	case found.lists > 0:
		s.note("is read as one row; if a list in it holds the rows, give that list's key as " + s.key("rows_in"))
	case found.keys > 2 && max(found.numbers, found.objects) == found.keys && s.options.Header == nil:
		s.note("is read as one row, so agents see its keys as column names: if they are data, export it as a list of objects")
	}
	return (*objectReader).readAll, nil
}

// walk passes over the object at path, and reports whether it holds the outline's list.
func (o *outline) walk(p *splitter, path []string) (holds bool, _ error) {
	var holder string
	var identities, strangers int // among the keys
	err := p.eachMember(func(key string, first byte) (err error) {
		isData := looksLikeData(key)
		if path == nil {
			o.keys++
			o.dataKeys += when(isData || codeKey.MatchString(key), 1)
			o.numbers += when(isDigit(rune(first)), 1)
			o.objects += when(first == '{', 1)
		}
		var found bool
		switch inner := append(slices.Clip(path), key); {
		case first == '[' && !asideKey.MatchString(key):
			found, err = o.walkList(p, inner)
		case isData, envelopeKey.MatchString(key):
			err = p.skipValue(first)
		case first == '{' && len(inner) < deepestRows:
			found, err = o.walk(p, inner)
		default:
			err = p.skipValue(first)
		}
		if found {
			holder, holds = key, true
		} else if !envelopeKey.MatchString(key) {
			identities, strangers = identities+when(identityKey.MatchString(key), 1), strangers+1
		}
		return err
	})
	if holds && strangers > 0 && (identities > 0 || !o.namesRows(holder)) {
		o.wraps = false
	}
	return holds, err
}

func (o *outline) namesRows(key string) bool {
	return rowsKey.MatchString(key) || strings.EqualFold(key, o.table)
}

// walkList passes over the list at path, and reports whether it may be the rows.
func (o *outline) walkList(p *splitter, path []string) (found bool, _ error) {
	var objects, others int
	err := p.eachItem('[', ']', func(first byte) error {
		objects, others = objects+when(first == '{', 1), others+when(first != '{', 1)
		_, err := p.takeValue()
		return err
	})
	// An empty list is a page with no rows, unless there is a better one.
	key := path[len(path)-1]
	isEmptyPage := o.lists == 0 && (o.namesRows(key) || o.path == nil && !envelopeKey.MatchString(key))
	if others > 0 || objects == 0 && !isEmptyPage {
		return false, err
	}
	o.lists, o.path, o.wraps = o.lists+min(objects, 1), path, true
	return true, err
}

// readWrapped reads the objects of the list that path leads to. Points stand between its keys.
func (o *objectReader) readWrapped(path string) error {
	lists, err := o.readListAt(path)
	if err == nil && lists != 1 {
		return o.fail(0, "has no single list of rows at the key that was set: correct "+o.key("rows_in"))
	} else if err != nil {
		return err
	}
	if err := o.p.expect(0); !errors.Is(err, errJSON) {
		return err
	}
	return o.fail(o.p.line+1, "goes on after the object that wraps its rows: mend the file, or remove "+o.key("rows_in"))
}

func (o *objectReader) readListAt(path string) (lists int, _ error) {
	if first, err := o.p.peek(); err != nil || first != '{' {
		return 0, err
	}
	err := o.p.eachMember(func(key string, first byte) error {
		// A key may itself have a point in it.
		rest, leads := strings.CutPrefix(path+".", key+".")
		switch {
		case leads && rest == "" && first == '[':
			lists++
			return o.p.eachItem('[', ']', o.readItem)
		case leads && rest != "" && first == '{':
			inner, err := o.readListAt(strings.TrimSuffix(rest, "."))
			lists += inner
			return err
		}
		return o.p.skipValue(first)
	})
	return lists, err
}

func (o *objectReader) readItem(first byte) error {
	line := o.p.line + 1
	object, err := o.p.takeValue()
	if err != nil {
		return err
	}
	if first != '{' || !o.valid(object) {
		return o.fail(line, "has an item in its list of rows that is no valid JSON object: mend the file")
	}
	return o.split(line, object)
}

// readPairs reads each member of one object as a row.
func (o *objectReader) readPairs() error {
	var columns [2]int
	for i, name := range []string{"key", "value"} {
		var err error
		if columns[i], err = o.declare(heading{name: name}); err != nil {
			return err
		}
	}
	return o.p.eachMember(func(key string, _ byte) error {
		line := o.p.line + 1
		value, err := o.p.takeValue()
		if err != nil {
			return err
		}
		if !o.valid(value) {
			return errJSON
		}
		// A key is always in quotes, so they do not show that it is text.
		o.cells = append(append(o.cells[:0], o.partition...), cell{column: columns[0], text: key})
		o.addValue(columns[1], value)
		return o.row(line, o.cells)
	})
}
