// Package laketest writes Delta and Iceberg tables for tests, from their specifications.
package laketest

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"testing"

	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"github.com/postern-sdk/postern/gateway/internal/duck"
)

// An Object is a JSON object.
type Object = map[string]any

// A Folder is where a table is written. Exec runs SQL on plain DuckDB.
type Folder struct {
	T    testing.TB
	Dir  string
	Exec func(sql string)
}

func (f Folder) check(err error) {
	if err != nil {
		f.T.Helper()
		f.T.Fatal(err)
	}
}

// Path gives a file's path, and makes its folder.
func (f Folder) Path(name string) string {
	path := filepath.Join(f.Dir, name)
	f.check(os.MkdirAll(filepath.Dir(path), 0o700))
	return path
}

// Write writes a file.
func (f Folder) Write(name string, data []byte) { f.check(os.WriteFile(f.Path(name), data, 0o600)) }

// Parquet writes a query's rows, and gives the file's size. With no query, the file is there already.
func (f Folder) Parquet(name, query, options string) int64 {
	if query != "" {
		f.Exec(fmt.Sprintf("COPY (%s) TO %s (FORMAT parquet, %s)", query, duck.String(f.Path(name)), options+" USE_TMP_FILE false"))
	}
	info, err := os.Stat(f.Path(name))
	f.check(err)
	return info.Size()
}

func (f Folder) json(value any) []byte {
	text, err := json.Marshal(value)
	f.check(err)
	return text
}

// bitmap is a deletion vector with no frame.
func (f Folder) bitmap(positions []uint64) []byte {
	data, err := roaring64.BitmapOf(positions...).ToBytes()
	f.check(err)
	return append(binary.LittleEndian.AppendUint32(nil, 1681511377), data...)
}

func framed(bitmap []byte) []byte {
	data := append(binary.BigEndian.AppendUint32(nil, uint32(len(bitmap))), bitmap...)
	return binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(bitmap))
}
