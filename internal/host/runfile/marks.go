package runfile

import (
	"encoding/hex"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// markPrefix starts the names of the document's marks, of this boot and namespace.
func (f File[Content]) markPrefix() string {
	return fmt.Sprintf("%s.unsaved-%08x-", filepath.Base(f.Path), crc32.ChecksumIEEE([]byte(f.place())))
}

// Mark records a short word for something that the document lacks. It is
// the name of an empty file, which a full file system still has room for.
func (f File[Content]) Mark(word string) error {
	path := filepath.Join(filepath.Dir(f.Path), f.markPrefix()+hex.EncodeToString([]byte(word)))
	file, err := os.OpenFile(path, os.O_CREATE|os.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0o644)
	if err != nil {
		return err
	}
	return file.Close()
}

// Marks returns the words that Mark has recorded.
func (f File[Content]) Marks() (words []string) {
	for _, name := range f.markFiles() {
		if word, err := hex.DecodeString(strings.TrimPrefix(name, f.markPrefix())); err == nil {
			words = append(words, string(word))
		}
	}
	return words
}

// Unmark removes the marks.
func (f File[Content]) Unmark() {
	for _, name := range f.markFiles() {
		_ = os.Remove(filepath.Join(filepath.Dir(f.Path), name)) // one that stays errs on the safe side
	}
}

func (f File[Content]) markFiles() (names []string) {
	entries, _ := os.ReadDir(filepath.Dir(f.Path)) // a folder that is not there has none
	prefix := f.markPrefix()
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), prefix) {
			continue
		}
		if info, err := entry.Info(); err == nil && f.isTrusted(info) {
			names = append(names, entry.Name())
		}
	}
	return names
}
