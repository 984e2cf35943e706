package text

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const (
	utf8Mark  = "\xef\xbb\xbf"
	blockSize = 64 << 10
)

// marks are the byte-order marks. UTF-32's comes first, as it starts with UTF-16's.
var marks = []struct {
	bytes    string
	encoding encoding.Encoding
}{
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", utf16LE},
	{"\xfe\xff", utf16BE},
}

var (
	utf16LE = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	utf16BE = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
)

// binaryMagic opens ZIP (and so .xlsx), .xls, Parquet, Zstandard, gzip and PDF files.
var binaryMagic = []string{"PK\x03\x04", "\xd0\xcf\x11\xe0", "PAR1\x15", "\x28\xb5\x2f\xfd", "\x1f\x8b", "%PDF-"}

// LFSPointer is the cause to give for a file of which [IsLFSPointer] holds.
const LFSPointer = "is a Git LFS pointer, not the data that it stands for: run `git lfs pull`"

// IsLFSPointer knows, by its first bytes, what a Git checkout leaves in place of a large file.
func IsLFSPointer(head []byte) bool {
	return bytes.HasPrefix(head, []byte("version https://git-lfs.github.com/spec/"))
}

// decode gives read the file's text as UTF-8, without a byte-order mark.
func (s *scan) decode(read func(io.Reader) error) error {
	file, err := s.file.Open()
	if err != nil {
		return err
	}
	defer file.Close()
	var decoded io.Reader = file
	if s.fileEncoding != unicode.UTF8 {
		decoded = transform.NewReader(file, s.fileEncoding.NewDecoder())
	}
	in := bufio.NewReader(decoded)
	for {
		head, err := in.Peek(len(utf8Mark))
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if string(head) != utf8Mark {
			return read(in)
		}
		_, _ = in.Discard(len(head)) // cannot fail after Peek
	}
}

// detectEncoding reads the whole file, since the one byte that is not UTF-8
// may be in the last row.
func (s *scan) detectEncoding() (encoding.Encoding, error) {
	file, err := s.file.Open()
	if err != nil {
		return nil, err
	}
	defer file.Close()
	in := bufio.NewReader(file)
	head, err := in.Peek(512)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	for _, magic := range binaryMagic {
		if bytes.HasPrefix(head, []byte(magic)) {
			return nil, s.fail(0, "is not text, whatever its name says: save it as CSV, or give it its real extension")
		}
	}
	if IsLFSPointer(head) {
		// Version 1 has always read a pointer as a table of two rows.
		if s.version >= Version2 || s.file.Format != CSV && s.file.Format != TSV {
			return nil, s.fail(0, LFSPointer)
		}
		s.note(LFSPointer)
	}
	for _, mark := range marks {
		if bytes.HasPrefix(head, []byte(mark.bytes)) {
			return mark.encoding, nil
		}
	}
	enc := s.encoding
	if bytes.HasPrefix(head, []byte(utf8Mark)) {
		enc = unicode.UTF8
	}
	if enc != nil && enc != unicode.UTF8 {
		// Decoders do not fail: they put U+FFFD for what they cannot read.
		c, err := takeCensus(transform.NewReader(in, enc.NewDecoder()))
		if err == nil && c.replacedLine > 0 {
			err = s.fail(c.replacedLine, "is not in the encoding that was set: correct "+s.key("encoding"))
		}
		return enc, err
	}
	if wide := unmarkedUTF16(head); enc == nil && wide != nil {
		return wide, nil
	}
	c, err := takeCensus(in)
	s.noBackslash = !c.backslash
	switch {
	case err != nil:
		return nil, err
	case c.stray == 0:
		return unicode.UTF8, nil
	case enc != nil || c.valid > 0 || !c.looksWestern():
		return nil, s.fail(c.strayLine, "is not UTF-8 throughout, and its encoding cannot be told: save it as UTF-8, or set "+s.key("encoding"))
	}
	s.note(fmt.Sprintf("read as Windows-1252, since line %d is not UTF-8; if accents look wrong, set %s", c.strayLine, s.key("encoding")))
	return charmap.Windows1252, nil
}

// unmarkedUTF16 knows UTF-16 by the zero in every other byte of ASCII text.
func unmarkedUTF16(head []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case zeros[1] > len(head)/4 && zeros[0] <= zeros[1]/8:
		return utf16LE
	case zeros[0] > len(head)/4 && zeros[1] <= zeros[0]/8:
		return utf16BE
	}
	return nil
}

// A census counts what a file holds beyond ASCII.
type census struct {
	valid        int // UTF-8 characters
	stray        int // bytes that are not UTF-8
	adjacent     int // stray bytes straight after another
	undefined    int // stray bytes that Windows-1252 does not use
	strayLine    int
	replacedLine int // of the first U+FFFD
	backslash    bool
}

// looksWestern holds when accents stand mostly alone, as they do in Western
// European words. Cyrillic, Greek and East Asian code pages give long runs.
func (c census) looksWestern() bool {
	return c.undefined == 0 && (c.adjacent <= 2 || c.adjacent*3 <= c.stray)
}

func takeCensus(in io.Reader) (census, error) {
	var c census
	buf := make([]byte, blockSize)
	line, held, afterStray := 1, 0, false
	for {
		n, err := fill(in, buf[held:])
		last := errors.Is(err, io.EOF)
		if err != nil && !last {
			return c, err
		}
		block := buf[:held+n]
		c.backslash = c.backslash || bytes.IndexByte(block, '\\') >= 0
		for len(block) > 0 && (last || utf8.FullRune(block)) {
			if b := block[0]; b < utf8.RuneSelf {
				if b == '\n' {
					line++
				}
				block, afterStray = block[1:], false
				continue
			}
			char, size := utf8.DecodeRune(block)
			if size == 1 {
				c.addStray(block[0], line, afterStray)
			} else if c.valid++; char == utf8.RuneError && c.replacedLine == 0 {
				c.replacedLine = line
			}
			block, afterStray = block[size:], size == 1
		}
		if last {
			return c, nil
		}
		held = copy(buf, block)
	}
}

func (c *census) addStray(b byte, line int, adjacent bool) {
	if c.stray++; c.strayLine == 0 {
		c.strayLine = line
	}
	if adjacent {
		c.adjacent++
	}
	if charmap.Windows1252.DecodeByte(b) == utf8.RuneError {
		c.undefined++
	}
}

// fill is io.ReadFull, except that a short last block ends in io.EOF. ReadFull
// gives io.ErrUnexpectedEOF for that, and so does a gzip file that is cut short.
func fill(in io.Reader, buf []byte) (n int, err error) {
	for n < len(buf) && err == nil {
		var more int
		more, err = in.Read(buf[n:])
		n += more
	}
	return n, err
}
