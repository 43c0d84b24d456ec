// Package textfile reads files as editors save them: with a byte-order mark, in
// UTF-16, or with the line ends of another system.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// MaxSize is the size of the largest file that is read.
const MaxSize = 16 << 20

// Read returns a file's text in UTF-8, with LF line ends.
func Read(file string) ([]byte, error) {
	content, err := ReadRaw(file)
	if err != nil {
		return nil, err
	}
	text, err := Decode(content)
	if err != nil {
		return nil, fmt.Errorf("%s:%w", file, err)
	}
	return text, nil
}

// ReadRaw returns a file's bytes.
func ReadRaw(file string) ([]byte, error) {
	var content []byte
	f, err := os.Open(file)
	if err == nil {
		defer f.Close()
		content, err = io.ReadAll(io.LimitReader(f, MaxSize+1))
	}
	if cause := (*fs.PathError)(nil); errors.As(err, &cause) {
		return nil, fmt.Errorf("cannot read %s: %w; check the path and its permissions", file, cause.Err)
	}
	if len(content) > MaxSize {
		return nil, fmt.Errorf("%s is larger than %d MiB; check that it is the right file", file, MaxSize>>20)
	}
	return content, err
}

// Decode converts a file's bytes. Its error starts with a line number.
func Decode(content []byte) ([]byte, error) {
	if wide := wideEncoding(content); wide != nil {
		var err error
		content, err = wide.NewDecoder().Bytes(content)
		if err != nil {
			return nil, fmt.Errorf("1: %w", err)
		}
	}
	text := bytes.TrimSuffix(bytes.TrimLeft(content, "\ufeff"), []byte{0x1a})
	for _, lineEnd := range []string{"\r\r\n", "\r\n", "\r"} {
		text = bytes.ReplaceAll(text, []byte(lineEnd), []byte("\n"))
	}
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if !utf8.Valid(line) {
			return nil, fmt.Errorf("%d: this line is not UTF-8, and its code page cannot be told; save the file as UTF-8", number)
		}
	}
	return text, nil
}

// wideEncoding goes by the byte-order mark, or by the zero bytes of a first character in ASCII.
func wideEncoding(content []byte) encoding.Encoding {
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
		return nil
	}
}
