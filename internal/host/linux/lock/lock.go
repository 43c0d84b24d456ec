// Package lock keeps a second daemon off an interface, where it would double every frame.
package lock

import (
	"errors"
	"fmt"
	"net"
	"os"
	"strings"

	"golang.org/x/sys/unix"

	"bridged/internal/base/problem"
	"bridged/internal/host/nic"
)

// Lock is an abstract socket, which belongs to the network namespace and ends with the process.
type Lock struct{ socket net.Listener }

// IsHeld is false if a program that is no daemon has the socket's name.
func (l Lock) IsHeld() bool { return l.socket != nil }

// Release does nothing to a lock that is not held.
func (l Lock) Release() {
	if l.IsHeld() {
		_ = l.socket.Close()
	}
}

// Take fails with nic.ErrTaken if a running daemon has the interface.
func Take(i *nic.Interface) (Lock, error) {
	name := fmt.Sprintf("@bridged/interface/%d", i.Index)
	socket, err := net.Listen("unix", name)
	switch {
	case err == nil:
		return Lock{socket}, nil
	case !errors.Is(err, unix.EADDRINUSE):
		return Lock{}, fmt.Errorf("lock %s: %w", i.Name, err)
	}
	// Any user can bind such a name, and must not keep the bridge from starting.
	holder, known := holderOf(name)
	users, sending := packetSockets(i.Index)
	switch {
	case known && (holder.Uid == 0 || int(holder.Uid) == os.Geteuid() || users[holder.Uid]):
		return Lock{}, problem.Errorf("%s is %w (process %d)", i.Name, nic.ErrTaken, holder.Pid).Cure("stop that one first")
	case sending >= 2:
		return Lock{}, problem.Errorf("%s is %w", i.Name, nic.ErrTaken).Cure("stop that one first")
	default:
		return Lock{}, nil
	}
}

// IsTaken reports whether a running daemon has the interface.
func IsTaken(i *nic.Interface) bool {
	l, err := Take(i)
	l.Release()
	return errors.Is(err, nic.ErrTaken)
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
