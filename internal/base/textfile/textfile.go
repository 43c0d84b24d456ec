// Package textfile reads files as editors save them: with a byte-order mark,
// or with the line ends of another system.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"bridged/internal/base/problem"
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
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, problem.Errorf("cannot read %s: %w", file, cause.Err).Cure("check the path and its permissions")
	}
	if len(content) > MaxSize {
		return nil, problem.Errorf("%s is larger than %d MiB", file, MaxSize>>20).Cure("check that it is the right file")
	}
	return content, err
}

// Decode converts UTF-8, or UTF-16 with a byte-order mark. Its error starts with a line number.
func Decode(content []byte) ([]byte, error) {
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), content)
	if err != nil {
		return nil, fmt.Errorf("1: %w", err)
	}
	text = bytes.TrimSuffix(bytes.TrimLeft(text, "\ufeff"), []byte{0x1a})
	for _, lineEnd := range []string{"\r\r\n", "\r\n", "\r"} {
		text = bytes.ReplaceAll(text, []byte(lineEnd), []byte("\n"))
	}
	number := 0
	for line := range bytes.Lines(text) {
		number++
		// UTF-16 without a mark passes for UTF-8, with a zero in its first character.
		if !utf8.Valid(line) || slices.Contains(text[:min(len(text), 2)], 0) {
			return nil, problem.Errorf("%d: this line is not UTF-8, and its code page cannot be told", number).Cure("save the file as UTF-8")
		}
	}
	return text, nil
}

// LineAt returns the number of the line in which an offset lies.
func LineAt(text []byte, offset int) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }
