// Package runfile keeps small documents that outlast a daemon, and unless told otherwise not the box's boot or its network namespace.
package runfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"

	"github.com/google/renameio/v2"
	"golang.org/x/sys/unix"
)

// maxSize has room for the largest settings file, as JSON text.
const maxSize = 64 << 20

// File is where one kind of document is kept. A reader skips the keys that it does not know, so Version rises only with a break.
type File[Content any] struct {
	Path    string
	Version int
	// Private keeps it from other users.
	Private bool
	// Lasting makes it count in any boot and namespace, and outlast a power cut.
	Lasting bool
}

type envelope[Content any] struct {
	Version int     `json:"version"`
	Place   string  `json:"place"`
	Content Content `json:"content"`
}

// DamagedError has what is left of a document.
type DamagedError struct {
	Path string
	Text []byte
}

func (e *DamagedError) Error() string { return e.Path + " is damaged" }

// here names this boot and this namespace, as far as the kernel tells.
var here = sync.OnceValue(func() string {
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	var namespace uint64
	if fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0); err == nil {
		namespace, _ = unix.GetsockoptUint64(fd, unix.SOL_SOCKET, unix.SO_NETNS_COOKIE)
		_ = unix.Close(fd)
	}
	return fmt.Sprintf("%s/%d", strings.TrimSpace(string(boot)), namespace)
})

func (f File[Content]) place() string {
	if f.Lasting {
		return ""
	}
	return here()
}

// soundPlace finds the place in a document that is damaged elsewhere.
var soundPlace = regexp.MustCompile(`^\{"version":\d+,"place":"([0-9a-f-]{36}/\d+)"`)

// Read returns the zero value if there is no document, or one of another boot or namespace. It does so with an error too.
func (f File[Content]) Read() (none Content, err error) {
	text, err := f.readTrusted()
	if errors.Is(err, fs.ErrNotExist) {
		return none, nil
	} else if err != nil {
		return none, err
	}
	if found := soundPlace.FindSubmatch(text); found != nil && string(found[1]) != f.place() {
		return none, nil
	}
	var head envelope[json.RawMessage]
	var content Content
	switch err := json.Unmarshal(text, &head); {
	case err != nil || head.Version == 0:
		return none, &DamagedError{Path: f.Path, Text: text}
	case head.Version != f.Version:
		return none, fmt.Errorf("%s has version %d, and this release reads %d", f.Path, head.Version, f.Version)
	case head.Place == "" && !f.Lasting:
		return none, &DamagedError{Path: f.Path, Text: text}
	case head.Place != f.place():
		return none, nil
	case json.Unmarshal(head.Content, &content) != nil:
		return none, &DamagedError{Path: f.Path, Text: text}
	default:
		return content, nil
	}
}

// readTrusted refuses what another user may have put into a shared folder.
func (f File[Content]) readTrusted() ([]byte, error) {
	file, err := os.OpenFile(f.Path, os.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	switch {
	case err != nil:
		return nil, err
	case !f.isTrusted(info):
		return nil, fmt.Errorf("%s belongs to another user", f.Path)
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a regular file", f.Path)
	default:
		return io.ReadAll(io.LimitReader(file, maxSize))
	}
}

func (f File[Content]) isTrusted(info fs.FileInfo) bool {
	owner := ownerOf(info)
	if owner == 0 || owner == os.Geteuid() {
		return true
	}
	folder, err := os.Stat(filepath.Dir(f.Path))
	return err == nil && owner == ownerOf(folder)
}

func ownerOf(info fs.FileInfo) int {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return int(stat.Uid)
	}
	return -1
}

// Write replaces the document in one step. Its error is the same for the same cause.
func (f File[Content]) Write(content Content) error {
	text, err := json.Marshal(envelope[Content]{Version: f.Version, Place: f.place(), Content: content})
	if err == nil {
		err = f.replace(append(text, '\n'))
	}
	if cause := syscall.Errno(0); errors.As(err, &cause) {
		return fmt.Errorf("cannot write %s: %w", f.Path, cause)
	}
	return err
}

func (f File[Content]) replace(text []byte) error {
	mode := fs.FileMode(0o644) // the service's user must be able to read what root has written
	if f.Private {
		mode = 0o600
	}
	folder := filepath.Dir(f.Path)
	next, err := renameio.NewPendingFile(f.Path, renameio.WithTempDir(folder), renameio.WithStaticPermissions(mode))
	if err != nil {
		return err
	}
	defer next.Cleanup() //nolint:errcheck // the first error is the one to tell
	if _, err := next.Write(text); err != nil {
		return err
	}
	if !f.Lasting { // it ends with the boot, so nobody need wait for the disk
		if err := next.Close(); err != nil {
			return err
		}
		return os.Rename(next.Name(), f.Path)
	}
	if err := next.CloseAtomicallyReplace(); err != nil {
		return err
	}
	return syncFolder(folder)
}

func syncFolder(path string) error {
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

// Remove deletes the document, if there is one, and its marks.
func (f File[Content]) Remove() {
	_ = os.Remove(f.Path)
	f.Unmark()
}
