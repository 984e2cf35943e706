package lake

import (
	"io"
	"os"
	"path"
	"regexp"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
	"github.com/postern-sdk/postern/gateway/internal/lake/text"
)

// A format is what a file's name says that it holds.
type format int

const (
	notData format = iota
	unsupported
	parquet
	csv
	tsv
	jsonLines
	workbook
)

var formats = map[string]format{
	".parquet": parquet, ".parq": parquet, ".pq": parquet,
	".csv": csv, ".tsv": tsv, ".tab": tsv,
	".jsonl": jsonLines, ".ndjson": jsonLines, ".json": jsonLines,
	".xlsx": workbook,
	".xls":  unsupported, ".ods": unsupported,
	".orc": unsupported, ".avro": unsupported, ".feather": unsupported, ".arrow": unsupported,
}

// compressions says, for each suffix, whether it can be read.
var compressions = map[string]bool{
	".gz": true, ".gzip": true,
	".zst": false, ".zstd": false, ".bz2": false, ".xz": false, ".lz4": false,
	".snappy": false, ".br": false, ".zip": false, ".deflate": false,
}

// classify splits a file's name into a table's name and a format.
func classify(file string) (string, format) {
	name, suffix := cutExtension(file)
	readable, compressed := compressions[suffix]
	if compressed {
		name, suffix = cutExtension(name)
	}
	f := formats[suffix]
	if compressed && f != notData && (!readable || f == workbook) {
		return name, unsupported
	}
	// In sales.snappy.parquet the codec is no part of the name.
	inner, codec := cutExtension(name)
	if _, isCodec := compressions[codec]; isCodec && f == parquet {
		name = inner
	}
	return name, f
}

func cutExtension(file string) (rest, extension string) {
	extension = path.Ext(file)
	return strings.TrimSuffix(file, extension), ascii.Fold(extension)
}

// formatOf is for a file that belongs to a table. One whose name says nothing is taken for
// Parquet, since [build.dropNameless] has left out any other.
func formatOf(f store.File) format {
	if isNameless(f) {
		return parquet
	}
	_, kind := classify(path.Base(f.Name))
	return kind
}

// noExtension also matches the count that Spark puts at the end of a name, as in part-0.c000.
var noExtension = regexp.MustCompile(`^(\.c\d+)?$`)

// isNameless reports whether a file's name does not say what it holds, as those of Hive, Athena and Spark may not.
func isNameless(f store.File) bool { return noExtension.MatchString(path.Ext(f.Name)) && f.Size > 0 }

// textFormatOf is for a file of text. Only one that ends in .json may wrap its rows in an object.
func textFormatOf(f store.File) text.Format {
	name, suffix := cutExtension(f.Name)
	if compressions[suffix] {
		_, suffix = cutExtension(name)
	}
	if suffix == ".json" {
		return text.JSONDocument
	}
	return map[format]text.Format{csv: text.CSV, tsv: text.TSV, jsonLines: text.JSONLines}[formatOf(f)]
}

const headBytes = 64

// headOf returns enough of a file to tell what it really is.
func headOf(file io.ReaderAt) []byte {
	head := make([]byte, headBytes)
	n, _ := file.ReadAt(head, 0) // a short or unreadable file has a short head
	return head[:n]
}

func headOfFile(path string) []byte {
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	return headOf(file)
}
