package configfile

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"unicode"
	"unicode/utf8"

	"bridged/internal/base/problem"
	"bridged/internal/base/textfile"
	"bridged/internal/config"
	"bridged/internal/frame/wire"
)

const soundKeyLen = 16

// LoadKeys reads the key file that some settings name, if any.
func LoadKeys(s *config.Settings) error {
	if s.KeyFile == "" {
		return nil
	}
	const key = "security.key_file"
	if err := loadKeys(s); err != nil {
		return fmt.Errorf("%s:%d: %s: %w", s.Origins.File, s.Origins.Keys[key].Line, key, err)
	}
	return nil
}

func loadKeys(s *config.Settings) error {
	content, err := textfile.ReadRaw(s.KeyFile)
	if err != nil {
		return err
	}
	s.Keys = splitKeys(content)
	switch {
	case len(s.Keys) == 0:
		return problem.Errorf("%s holds no key", s.KeyFile).Cure("fill it with: head -c 32 /dev/urandom | base64")
	case isOnlyRemarks(s.Keys):
		return problem.Errorf("%s holds nothing but a comment, which is no key", s.KeyFile).Cure("add a line with: head -c 32 /dev/urandom | base64")
	case len(s.Keys) > wire.MaxKeys:
		return problem.Errorf("%s holds %d keys", s.KeyFile, len(s.Keys)).Cure("keep at most %d, one on each line", wire.MaxKeys)
	}
	for _, key := range s.Keys {
		if len(key) < soundKeyLen {
			s.KeyWarning = fmt.Sprintf("holds a key of fewer than %d bytes, which can be guessed", soundKeyLen)
		}
	}
	if info, err := os.Stat(s.KeyFile); err == nil && info.Mode().Perm()&0o006 != 0 {
		s.KeyWarning = "is open to every user of this machine"
	}
	return nil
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
