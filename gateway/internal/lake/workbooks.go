package lake

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
	"github.com/postern-sdk/postern/gateway/internal/lake/text"
	"github.com/postern-sdk/postern/gateway/internal/lake/xlsx"
)

// sheetTable names the table for a sheet: "Q1 (draft)" in sales.xlsx is sales_Q1_draft.
// The name does not depend on the other sheets, so adding or moving one changes no grant's meaning.
func sheetTable(book, sheet string) string {
	words := strings.FieldsFunc(sheet, func(c rune) bool { return !unicode.In(c, unicode.L, unicode.M, unicode.N) })
	return book + "_" + strings.Join(words, "_")
}

// A sheetList is the sheets that hold values in one version of a workbook.
type sheetList struct {
	files  []store.File
	Sheets []string
	Fault  *Error // instead, if the workbook is at fault
}

// sheetsOf returns an origin for each table of a workbook.
func (l *Lake) sheetsOf(ctx context.Context, book *origin) ([]*origin, error) {
	slot, _ := l.workbooks.LoadOrStore(book.entry.Name, &refreshed[sheetList]{})
	look := func(ctx context.Context, last sheetList) (sheetList, time.Duration, error) {
		next, err := l.newBuild(book).listSheets(ctx, last)
		return next, l.interval, err
	}
	list, err := slot.(*refreshed[sheetList]).get(ctx, l.work, look)
	if err != nil {
		return nil, err
	} else if list.Fault != nil {
		return nil, list.Fault
	}
	var origins []*origin
	for _, sheet := range list.Sheets {
		origins = append(origins, &origin{name: sheetTable(book.name, sheet), entry: book.entry, sheet: sheet})
	}
	return origins, nil
}

func (b *build) listSheets(ctx context.Context, last sheetList) (list sheetList, err error) {
	file := b.source.entry.Name
	defer func() { err = explain(ctx, file, err) }()
	defer recoverAsFault(file, &err)
	listing, err := b.store.Walk(ctx, b.source.entry)
	switch {
	case err != nil:
		return list, err
	case len(listing.Files) != 1:
		return list, store.ErrChanged
	case slices.Equal(listing.Files, last.files):
		return last, nil
	}
	if key := b.key("sheets", listing.Files); !b.cache.Load(key, &list) {
		listing.Settle()
		list.Sheets, err = b.filledSheets(ctx, listing.Files[0])
		if listing.Disturbed() {
			return sheetList{}, store.ErrChanged
		}
		if lasting, ok := errors.AsType[lastingFault](err); ok {
			list.Fault = lasting.fault
		} else if err != nil {
			return sheetList{}, err
		}
		b.cache.Save(key, list)
	}
	list.files = listing.Files
	return list, nil
}

func (b *build) filledSheets(ctx context.Context, f store.File) (names []string, _ error) {
	if f.Path == "" {
		if err := b.checkFits(f.Size); err != nil {
			return nil, err
		}
	}
	paths, _, err := b.localPaths(ctx, []store.File{f}, b.meter("downloading", f.Size))
	if err != nil {
		return nil, err
	}
	err = withWorkbook(ctx, f, paths[0], func(book *xlsx.Workbook) error {
		for _, sheet := range book.Sheets {
			// Programs leave blank sheets in a new workbook. One that is damaged fails later, by its own name.
			if empty, _ := book.IsEmpty(ctx, sheet); !empty {
				names = append(names, sheet.Name)
			}
		}
		if len(names) == 0 {
			return xlsx.Error("has no sheet that holds a value: export it again, or remove it")
		}
		return context.Cause(ctx)
	})
	return names, err
}

// withWorkbook opens the workbook f, which is at path, and words the faults that use finds in it.
func withWorkbook(ctx context.Context, f store.File, path string, use func(*xlsx.Workbook) error) error {
	file, err := os.Open(path)
	if err != nil {
		return store.Unreadable(f.Name, err)
	}
	defer file.Close()
	book, err := xlsx.Open(ctx, file, f.Size)
	if err == nil {
		err = use(book)
	} else if text.IsLFSPointer(headOf(file)) {
		err = xlsx.Error(text.LFSPointer)
	}
	if cause, ok := errors.AsType[xlsx.Error](err); ok {
		return lastingFault{fault.New(f.Name, string(cause), "")}
	}
	return err
}

// readSheet gives read the sheet behind the table, whose workbook is at path.
func (c *conversion) readSheet(ctx context.Context, f store.File, path string, read func(text.File) error) error {
	return withWorkbook(ctx, f, path, func(book *xlsx.Workbook) error {
		rows := func(row func(line int, cells []xlsx.Cell) error) ([]string, error) {
			return book.Rows(ctx, c.source.sheet, func(line int, cells []xlsx.Cell) error {
				// A row's share of the packed file is unknown, so progress is a guess from its cells.
				c.converting.add(int64(8 * len(cells)))
				return row(line, cells)
			})
		}
		return lasting(read(text.File{Name: f.Name, Format: text.Sheet, Sheet: rows}))
	})
}

// settleName chooses among a file or folder, which may be nil, and sheets that would all have one name.
func (l *Lake) settleName(file *origin, sheets []*origin) *origin {
	if len(sheets) == 0 {
		return file
	}
	rival := sheets[len(sheets)-1]
	if file != nil && l.version == text.Version1 {
		// The file was a table before sheets were, and version 1 keeps it so.
		kept := *file
		kept.note = fmt.Sprintf("the sheet %q of %q is not read, as its table would have this name: rename the sheet",
			rival.sheet, rival.entry.Name)
		return &kept
	}
	first := file
	if first == nil {
		first = sheets[0]
	}
	if first == rival {
		return first
	}
	// Serving either could put one's rows under the other's grants.
	cause := fmt.Sprintf("and a sheet of %q would be tables of one name: rename the sheet", rival.entry.Name)
	if first.entry == rival.entry {
		cause = "has two sheets that would be tables of one name: rename one of them"
	}
	refusal := fault.New(first.entry.Name, cause, fmt.Sprintf("sheet %q", rival.sheet))
	return &origin{name: first.name, entry: first.entry, err: refusal}
}
