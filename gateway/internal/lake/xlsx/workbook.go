// Package xlsx reads the cells of an Excel workbook, a row at a time and within a limit.
//
// It gives what is stored, not what Excel would show: numbers are unrounded, and dates are
// in ISO 8601. It is not excelize, whose streaming reader gives no cell's type or style.
package xlsx

import (
	"archive/zip"
	"context"
	"encoding/xml"
	"io"
	"path"
	"strings"
)

// An Error is a fault in a workbook. It reads on from the file's name, and holds nothing from inside it.
type Error string

func (e Error) Error() string { return string(e) }

const (
	errNotWorkbook Error = "is not an Excel workbook, or is cut short: save it again as .xlsx"
	errLocked      Error = "has a password, or is in the old .xls format: save it as .xlsx with no password"
	errDamaged     Error = "is a damaged Excel workbook: open it in a spreadsheet program, and save it again"
	errTooLarge    Error = "unpacks to more than a workbook may: save its sheets as CSV"
	errNoSheet     Error = "no longer has that sheet: try again"
)

// The limits on what a workbook unpacks to. Real ones shrink about tenfold.
const (
	leastLimit = 32 << 20 // that even the smallest file may unpack to
	bestRatio  = 100
	mostLimit  = 4 << 30

	mostSharedBytes = 256 << 20 // of the text that cells share, which is held in memory
	mostIndexBytes  = 32 << 20  // of the list of sheets, or of styles
	mostRowBytes    = 16 << 20  // of one row's text
	mostTokenBytes  = 2 << 20   // of one piece of XML; Excel's longest cell has 32,767 characters
	mostStyles      = 1 << 18
	mostSheets      = 1000
	mostRereads     = 4 // each sheet reads the common parts again, and all that may take this many limits
)

// A Workbook is an open .xlsx file. It is not safe for goroutines.
type Workbook struct {
	Sheets []Sheet // those that have cells, so no charts

	parts map[string]*zip.File // by name, in lower case
	limit int64                // on all the parts together, and on the cells of each sheet

	sharedPart, stylesPart string
	from1904               bool

	loaded bool // the two below have been read
	shared sharedStrings
	styles []style
}

// A Sheet is one tab of a workbook.
type Sheet struct {
	Name   string
	Hidden bool
	part   string
}

// Open reads a workbook's list of sheets. A fault in the file is an [Error].
func Open(ctx context.Context, file io.ReaderAt, size int64) (*Workbook, error) {
	magic := make([]byte, 4)
	if _, err := file.ReadAt(magic, 0); err == nil && string(magic) == "\xd0\xcf\x11\xe0" {
		return nil, errLocked
	}
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return nil, orElse(err, errNotWorkbook)
	}
	w := &Workbook{parts: map[string]*zip.File{}, limit: min(leastLimit+bestRatio*size, mostLimit)}
	// Package zip gives no more of a part than its stated size, so nothing need be unpacked to know.
	room := uint64(w.limit)
	for _, part := range archive.File {
		if part.UncompressedSize64 > room {
			return nil, errTooLarge
		}
		room -= part.UncompressedSize64
		w.parts[strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))] = part
	}
	if w.parts["_rels/.rels"] == nil {
		return nil, errNotWorkbook
	}
	links, err := w.linksOf(ctx, "")
	if err != nil {
		return nil, err
	}
	for _, l := range links {
		if l.kind == "officeDocument" && strings.HasPrefix(l.part, "xl/") {
			return w, w.readIndex(ctx, l.part)
		}
	}
	return nil, errNotWorkbook
}

// A link leads from one part of a workbook to another.
type link struct{ kind, part string }

// linksOf returns a part's links by their ids. The file's own are those of the part "".
func (w *Workbook) linksOf(ctx context.Context, part string) (map[string]link, error) {
	dir, name := path.Split(part)
	links := map[string]link{}
	err := w.eachElement(ctx, dir+"_rels/"+name+".rels", func(e xml.StartElement) {
		if e.Name.Local != "Relationship" {
			return
		}
		target, absolute := strings.CutPrefix(attribute(e, "Target"), "/")
		if !absolute {
			target = path.Join(dir, target)
		}
		links[attribute(e, "Id")] = link{path.Base(attribute(e, "Type")), strings.ToLower(target)}
	})
	return links, err
}

func (w *Workbook) readIndex(ctx context.Context, part string) error {
	links, err := w.linksOf(ctx, part)
	if err != nil {
		return err
	}
	for _, l := range links {
		switch l.kind {
		case "sharedStrings":
			w.sharedPart = l.part
		case "styles":
			w.stylesPart = l.part
		}
	}
	taken := map[string]bool{}
	var repeated bool
	err = w.eachElement(ctx, part, func(e xml.StartElement) {
		if e.Name.Local == "workbookPr" && isTrue(attribute(e, "date1904")) {
			w.from1904 = true
		}
		if l := links[attribute(e, "id")]; e.Name.Local == "sheet" && l.kind == "worksheet" {
			state := attribute(e, "state")
			name := unescape(attribute(e, "name"))
			w.Sheets = append(w.Sheets, Sheet{Name: name, Hidden: state != "" && state != "visible", part: l.part})
			// Sheets that shared a part would unpack it many times over.
			repeated, taken[l.part] = repeated || taken[l.part], true
		}
	})
	switch {
	case err != nil:
		return err
	case repeated:
		return errDamaged
	case len(w.Sheets) > mostSheets, int64(len(w.Sheets))*w.commonBytes() > mostRereads*w.limit:
		return errTooLarge
	}
	return nil
}

// commonBytes is the size of the parts that every sheet needs.
func (w *Workbook) commonBytes() (size int64) {
	for _, name := range []string{w.sharedPart, w.stylesPart} {
		if part := w.parts[name]; part != nil {
			size += int64(part.UncompressedSize64)
		}
	}
	return size
}

func isTrue(value string) bool { return value == "1" || value == "true" }
