package nic

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// ErrTaken says that a running daemon has an interface.
var ErrTaken = errors.New("already a port of another bridged")

// noLock stands for a lock whose name another program holds.
type noLock struct{}

func (noLock) Close() error { return nil }

// lockInterface holds an abstract socket, which belongs to the network
// namespace and ends with the process. Two daemons on one NIC would double every frame.
func lockInterface(i *Interface) (io.Closer, error) {
	name := fmt.Sprintf("@bridged/interface/%d", i.Index)
	lock, err := net.Listen("unix", name)
	switch {
	case err == nil:
		return lock, nil
	case !errors.Is(err, unix.EADDRINUSE):
		return nil, fmt.Errorf("lock %s: %w", i.Name, err)
	}
	// Any user can bind such a name, and must not keep the bridge from starting.
	holder, known := holderOf(name)
	users, sending := packetSockets(i.Index)
	switch {
	case known && (holder.Uid == 0 || int(holder.Uid) == os.Geteuid() || users[holder.Uid]):
		return nil, fmt.Errorf("%s is %w (process %d); stop that one first", i.Name, ErrTaken, holder.Pid)
	case sending >= 2:
		return nil, fmt.Errorf("%s is %w; stop that one first", i.Name, ErrTaken)
	default:
		return noLock{}, nil
	}
}

// IsTaken reports whether a running daemon has the interface.
func (i *Interface) IsTaken() bool {
	lock, err := lockInterface(i)
	if err == nil {
		_ = lock.Close()
	}
	return errors.Is(err, ErrTaken)
}

func holderOf(name string) (unix.Ucred, bool) {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return unix.Ucred{}, false
	}
	defer unix.Close(fd)
	if unix.Connect(fd, &unix.SockaddrUnix{Name: name}) != nil {
		return unix.Ucred{}, false
	}
	holder, err := unix.GetsockoptUcred(fd, unix.SOL_SOCKET, unix.SO_PEERCRED)
	if err != nil {
		return unix.Ucred{}, false
	}
	return *holder, true
}

// packetSockets returns the users that have any, which takes a privilege, and
// how many only send on an interface. A daemon has two of those on each port.
func packetSockets(index int) (users map[uint32]bool, sending int) {
	users = map[uint32]bool{}
	table, _ := os.ReadFile("/proc/self/net/packet") // without /proc nobody is known
	for line := range strings.Lines(string(table)) {
		var socket string
		var references, kind, protocol, boundTo, running, memory int
		var user uint32
		if _, err := fmt.Sscanf(line, "%s %d %d %x %d %d %d %d", &socket, &references, &kind, &protocol, &boundTo, &running, &memory, &user); err != nil {
			continue // the heading
		}
		users[user] = true
		if boundTo == index && kind == unix.SOCK_RAW && protocol == 0 {
			sending++
		}
	}
	return users, sending
}
