package rpc

import (
	"context"
	"errors"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"bridged/internal/base/problem"
)

// maxSocketPath is the room in a sockaddr_un.
const maxSocketPath = 107

const lockPatience = 100 * time.Millisecond

// Listen opens a control socket that only its owner can use. It replaces one
// that a killed daemon left, and refuses one that is in use.
func Listen(socket string) (net.Listener, error) {
	if socket == "" || socket[0] == '@' || len(socket) > maxSocketPath {
		return nil, problem.Errorf("%q cannot be a control socket", socket).Cure("give --socket a file's path of at most %d bytes", maxSocketPath)
	}
	listener, err := listen(socket)
	if cause := syscall.Errno(0); errors.As(err, &cause) {
		return nil, problem.Errorf("cannot create the control socket %s: %w", socket, cause).Cure("choose another place with --socket")
	}
	return listener, err
}

func listen(socket string) (net.Listener, error) {
	if err := os.MkdirAll(filepath.Dir(socket), 0o755); err != nil {
		return nil, err
	}
	// The lock keeps two daemons that start at once from both finding the socket stale.
	directory, err := os.Open(filepath.Dir(socket))
	if err != nil {
		return nil, err
	}
	defer directory.Close()
	lock(directory)
	if err := removeStale(socket); err != nil {
		return nil, err
	}
	// The file takes its mode from the socket, so it is never open to others.
	private := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) (err error) {
		return errors.Join(raw.Control(func(fd uintptr) { err = unix.Fchmod(int(fd), 0o600) }), err)
	}}
	listener, err := private.Listen(context.Background(), "unix", socket)
	if err != nil {
		return nil, err
	}
	return withSpare(listener.(*net.UnixListener)), nil
}

// lock goes on without the lock after a while. Any user can hold it, and a daemon does only for a moment.
func lock(directory *os.File) {
	for end := time.Now().Add(lockPatience); time.Now().Before(end); time.Sleep(time.Millisecond) {
		if !errors.Is(unix.Flock(int(directory.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
			return
		}
	}
}

func removeStale(socket string) error {
	info, err := os.Lstat(socket)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case info.Mode().Type() != fs.ModeSocket:
		return problem.Errorf("%s exists and is not a socket", socket).Cure("choose another place with --socket")
	}
	conn, err := net.Dial("unix", socket)
	if errors.Is(err, unix.ECONNREFUSED) {
		return os.Remove(socket)
	} else if err == nil {
		_ = conn.Close()
	}
	return problem.Errorf("another daemon is already running on %s", socket).Cure("stop it, or give this one its own --socket")
}
