package keyfile

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// keyText returns the text of a key file, unless it is binary. These rules are part of the file's
// format, and not those of package textfile: any change would give some stored file another key.
func keyText(content []byte) (text []byte, isText bool) {
	text, err := keyEncoding(content).NewDecoder().Bytes(content)
	text = bytes.TrimSuffix(bytes.TrimLeft(text, "\ufeff"), []byte{0x1a})
	text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	return text, err == nil && utf8.Valid(text) && !bytes.ContainsFunc(text, isBinary)
}

// keyEncoding goes by the byte-order mark, or by the zero bytes of two first characters in ASCII.
func keyEncoding(content []byte) encoding.Encoding {
	starts := func(prefix string) bool { return bytes.HasPrefix(content, []byte(prefix)) }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), len(content) >= 4 && content[1] == 0 && content[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), len(content) >= 4 && content[0] == 0 && content[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	default:
		return encoding.Nop
	}
}
