// Package keyfile reads the keys that authenticate the daemons to each other.
package keyfile

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"unicode"
	"unicode/utf8"

	"bridged/internal/base/problem"
	"bridged/internal/base/textfile"
	"bridged/internal/frame/wire"
)

const soundKeyLen = 16

// Read returns the keys of a file. The warning is empty unless they are weak or exposed, and follows the file's name.
func Read(file string) (keys wire.Keys, warning string, err error) {
	content, err := textfile.ReadRaw(file)
	if err != nil {
		return nil, "", err
	}
	keys = splitKeys(content)
	switch {
	case len(keys) == 0:
		return nil, "", problem.Errorf("%s holds no key", file).Cure("fill it with: head -c 32 /dev/urandom | base64")
	case isOnlyRemarks(keys):
		return nil, "", problem.Errorf("%s holds nothing but a comment, which is no key", file).Cure("add a line with: head -c 32 /dev/urandom | base64")
	case len(keys) > wire.MaxKeys:
		return nil, "", problem.Errorf("%s holds %d keys", file, len(keys)).Cure("keep at most %d, one on each line", wire.MaxKeys)
	}
	if info, err := os.Stat(file); err == nil && info.Mode().Perm()&0o006 != 0 {
		warning = "is open to every user of this machine"
	} else if slices.ContainsFunc(keys, func(key []byte) bool { return len(key) < soundKeyLen }) {
		warning = fmt.Sprintf("holds a key of fewer than %d bytes, which can be guessed", soundKeyLen)
	}
	return keys, warning, nil
}

// splitKeys takes each line of a text file as a key. A binary file is one key, with all of its bytes.
func splitKeys(content []byte) wire.Keys {
	text, isText := keyText(content)
	if !isText {
		return wire.Keys{content}
	}
	var keys wire.Keys
	for line := range bytes.Lines(text) {
		if key := bytes.TrimSpace(line); len(key) > 0 {
			keys = append(keys, key)
		}
	}
	// A lone passphrase may start with #, and must stay the key that it was.
	if !slices.ContainsFunc(keys, func(key []byte) bool { return !isRemark(key) }) {
		return keys
	}
	return slices.DeleteFunc(keys, isRemark)
}

func isBinary(c rune) bool { return unicode.IsControl(c) && !unicode.IsSpace(c) }

// isOnlyRemarks spares a random key that happens to start with #: a binary one, or one long word with letters and digits.
func isOnlyRemarks(keys wire.Keys) bool {
	first := keys[0]
	if !isRemark(first) || bytes.ContainsFunc(first, isBinary) {
		return false
	}
	if !utf8.Valid(first) { // a binary key, or a comment in another code page
		return bytes.HasPrefix(first, []byte("# ")) && !bytes.Contains(bytes.TrimSpace(first), []byte("\n"))
	}
	isWord := len(keys) == 1 && len(first) >= soundKeyLen && !bytes.ContainsFunc(first, unicode.IsSpace)
	return !isWord || !bytes.ContainsFunc(first, unicode.IsLetter) || !bytes.ContainsFunc(first, unicode.IsDigit)
}

// isRemark is for comments and the frame of a PEM file. As keys, anyone could guess them.
func isRemark(line []byte) bool {
	return line[0] == '#' || bytes.HasPrefix(line, []byte("-----BEGIN ")) || bytes.HasPrefix(line, []byte("-----END "))
}
