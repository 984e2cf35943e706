package quickjs

import (
	"encoding/binary"
	"sync"

	"golang.org/x/text/collate"
	"golang.org/x/text/language"
)

// collationData holds the sort key of each character in Unicode's default order, for prelude/collation.js.
// It has a count, that many characters in order, the bounds of their keys, and the keys.
// The numbers have 32 bits each.
var collationData = sync.OnceValue(func() string {
	// The gaps hold ideographs and unassigned characters, which sort by their number,
	// and Hangul syllables, which sort by their letters.
	listed := [][2]rune{
		{0, 0x33ff}, {0x4dc0, 0x4dff}, {0xa000, 0xabff}, {0xd7b0, 0xd7ff}, {0xf900, 0x1ffff}, {0xe0000, 0xe01ef},
	}
	collator := collate.New(language.Und)
	var buffer collate.Buffer
	var characters, keys []byte
	bounds := binary.LittleEndian.AppendUint32(nil, 0)
	for _, span := range listed {
		for character := span[0]; character <= span[1]; character++ {
			buffer.Reset()
			key := collator.KeyFromString(&buffer, string(character))
			if sortsByNumber(character, key) {
				continue
			}
			keys = append(keys, key...)
			characters = binary.LittleEndian.AppendUint32(characters, uint32(character))
			bounds = binary.LittleEndian.AppendUint32(bounds, uint32(len(keys)))
		}
	}
	count := binary.LittleEndian.AppendUint32(nil, uint32(len(characters)/4))
	return string(count) + string(characters) + string(bounds) + string(keys)
})

// sortsByNumber reports whether a key is only the character's number plus a multiple of 65,536, in three bytes.
func sortsByNumber(character rune, key []byte) bool {
	const threeBytes = 0x80
	return key[0]&threeBytes != 0 && key[1] == byte(character>>8) && key[2] == byte(character)
}
