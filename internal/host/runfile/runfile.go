// Package runfile keeps small documents that outlast a daemon, but not the box's boot or its network namespace.
package runfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// maxSize is several times what the largest document takes.
const maxSize = 16 << 20

// File is where one kind of document is kept. A reader skips the keys that it does not know, so Version rises only with a break.
type File[Content any] struct {
	Path    string
	Version int
}

type envelope[Content any] struct {
	Version int     `json:"version"`
	Place   string  `json:"place"`
	Content Content `json:"content"`
}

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

// Read returns the zero value if there is no document, or one of another boot or namespace. It does so with an error too.
func (f File[Content]) Read() (none Content, err error) {
	text, err := f.readTrusted()
	if errors.Is(err, fs.ErrNotExist) {
		return none, nil
	} else if err != nil {
		return none, err
	}
	var head envelope[json.RawMessage]
	var content Content
	switch err := json.Unmarshal(text, &head); {
	case err != nil || head.Version == 0:
		return none, fmt.Errorf("%s is damaged", f.Path)
	case head.Version != f.Version:
		return none, fmt.Errorf("%s has version %d, and this release reads %d", f.Path, head.Version, f.Version)
	case head.Place != here():
		return none, nil
	case json.Unmarshal(head.Content, &content) != nil:
		return none, fmt.Errorf("%s is damaged", f.Path)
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
	own, ownErr := file.Stat()
	folder, folderErr := os.Stat(filepath.Dir(f.Path))
	if err := errors.Join(ownErr, folderErr); err != nil {
		return nil, err
	}
	if owner := ownerOf(own); owner != 0 && owner != os.Geteuid() && owner != ownerOf(folder) {
		return nil, fmt.Errorf("%s belongs to another user", f.Path)
	}
	return io.ReadAll(io.LimitReader(file, maxSize))
}

func ownerOf(info fs.FileInfo) int {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return int(stat.Uid)
	}
	return -1
}

// Write replaces the document in one step. Since it ends with the boot, it is not synced.
func (f File[Content]) Write(content Content) error {
	text, err := json.Marshal(envelope[Content]{Version: f.Version, Place: here(), Content: content})
	if err != nil {
		return err
	}
	next, err := os.CreateTemp(filepath.Dir(f.Path), filepath.Base(f.Path)+".*")
	if err != nil {
		return err
	}
	_, err = next.Write(append(text, '\n'))
	// The service's user must be able to read what root has written.
	if err = errors.Join(err, next.Chmod(0o644), next.Close()); err == nil {
		err = os.Rename(next.Name(), f.Path)
	}
	if err != nil {
		_ = os.Remove(next.Name())
	}
	return err
}

// Remove deletes the document, if there is one.
func (f File[Content]) Remove() { _ = os.Remove(f.Path) }
