// Package preview turns a run's file into something that is safe to put in a page.
//
// A model may have written the file, under an injected instruction. So each reader here takes
// only what it knows from the file, and nothing that it returns can run, load anything or link.
package preview

import (
	"bytes"
	"html/template"
	"io"
	"os"
	"path"
	"strings"
	"unicode/utf8"
)

// A Preview has at most one of Table, Markdown, Image and Text.
type Preview struct {
	Table    *Table
	Markdown template.HTML
	Image    []byte // an SVG of shapes and text alone
	Text     string
	// Note says what was left out, or why nothing is shown.
	Note string
}

const (
	maxTextBytes     = 256 << 10
	maxMarkdownBytes = 128 << 10 // the parser takes more than linear time on some text
	maxImageBytes    = 8 << 20
)

// Read never fails: a file that is not what its name says is shown as text, or not at all.
func Read(file *os.File, name string, size int64) Preview {
	start := func(most int64) []byte {
		content := make([]byte, min(size, most))
		n, _ := file.ReadAt(content, 0) // a file that has shrunk is shown as far as it goes
		return bytes.TrimPrefix(content[:n], []byte("\ufeff"))
	}
	var table *Table
	switch extension := strings.ToLower(path.Ext(name)); {
	case size == 0:
		return Preview{Note: "This file is empty."}
	case extension == ".csv":
		table = readDelimited(start(maxTableBytes), ',', size > maxTableBytes)
	case extension == ".tsv":
		table = readDelimited(start(maxTableBytes), '\t', size > maxTableBytes)
	case extension == ".xlsx" && WrittenByPostern(file, size):
		table = readWorkbook(file, size)
	case extension == ".parquet" && WrittenByPostern(file, size):
		table = readParquet(file, size)
	case extension == ".json":
		if table = readJSONRows(io.NewSectionReader(file, 0, maxTableBytes), size > maxTableBytes); table == nil {
			return asText(indented(start(maxTextBytes)), size > maxTextBytes)
		}
	case (extension == ".md" || extension == ".markdown") && size <= maxMarkdownBytes:
		if source := start(size); isCheapToParse(source) {
			return Preview{Markdown: renderMarkdown(source)}
		}
	case extension == ".svg" && size <= maxImageBytes:
		if p, ok := cleanImage(start(size)); ok {
			return p
		}
	}
	if table != nil {
		return Preview{Table: table}
	}
	return asText(start(maxTextBytes), size > maxTextBytes)
}

func asText(content []byte, isCut bool) Preview {
	for i := 0; isCut && i < utf8.UTFMax && !utf8.Valid(content); i++ { // the cut may be inside a character
		content = content[:len(content)-1]
	}
	switch {
	case !utf8.Valid(content) || bytes.IndexByte(content, 0) >= 0:
		return Preview{Note: "This file cannot be shown here. Download it to open it."}
	case isCut:
		return Preview{Text: string(content), Note: "This is only the start of the file. Download it for the rest."}
	}
	return Preview{Text: string(content)}
}

// mark is format.Mark, of package sinks, which removes it from bytes that a script chose.
const mark = "written by Postern from a table"

// WrittenByPostern reports whether a workbook or a Parquet file was made from a table by Postern's own code.
// Any other could hold a formula, or be built to exhaust the reader's memory.
func WrittenByPostern(file io.ReaderAt, size int64) bool {
	end := make([]byte, min(size, 128<<10))
	n, _ := file.ReadAt(end, size-int64(len(end))) // what cannot be read has no mark
	return bytes.Contains(end[:n], []byte(mark))
}
