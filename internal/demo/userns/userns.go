// Package userns gives a program the privileges of a lab without root, by running it again in a user namespace.
package userns

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"

	"bridged/internal/host/linux"
)

// insideVariable marks the copy of the program that runs in a user namespace.
const insideVariable = "BRIDGED_LAB_USER_NAMESPACE"

// listenerVariable tells that copy that it has inherited a listener, as listenerDescriptor.
const (
	listenerVariable   = "BRIDGED_LAB_LISTENER"
	listenerDescriptor = 3
)

// ListenOutside listens on a free port of the loopback where the user started the program.
func ListenOutside() (*net.TCPListener, error) {
	if os.Getenv(listenerVariable) == "" {
		return net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	}
	file := os.NewFile(listenerDescriptor, "the inherited listener")
	defer file.Close() // or the daemons would inherit it too
	listener, err := net.FileListener(file)
	if err != nil {
		return nil, err
	}
	if tcp, isTCP := listener.(*net.TCPListener); isTCP {
		return tcp, nil
	}
	return nil, errors.Join(errors.New("the inherited listener is not for TCP"), listener.Close())
}

// Privileged reports whether this process can build a lab.
func Privileged() bool {
	return linux.HasCapability(unix.CAP_SYS_ADMIN) && linux.CheckCapabilities() == nil
}

// Inside reports whether Elevate started this process.
func Inside() bool { return os.Getenv(insideVariable) != "" }

// ErrNoPrivilege says that no lab can be built by this user.
var ErrNoPrivilege = errors.New("this needs root or a user namespace")

// Elevate runs this program again, as root of a new user namespace, and returns its exit status.
// That copy has a network of its own, and reaches this one only by the listener, if one is given.
func Elevate(ctx context.Context, outside *net.TCPListener) (int, error) {
	if Inside() {
		return 0, fmt.Errorf("%w, and this system gives such a namespace no rights", ErrNoPrivilege)
	}
	cmd := exec.CommandContext(ctx, "/proc/self/exe", os.Args[1:]...)
	cmd.Stdin = os.Stdin
	cmd.Stdout = os.Stdout
	cmd.Stderr = os.Stderr
	cmd.Env = append(os.Environ(), insideVariable+"=1")
	if outside != nil {
		file, err := outside.File()
		if err != nil {
			return 0, err
		}
		defer file.Close()
		cmd.ExtraFiles = []*os.File{file}
		cmd.Env = append(cmd.Env, listenerVariable+"=1")
	}
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags: syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET, Pdeathsig: syscall.SIGTERM,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}},
	}
	if err := cmd.Start(); err != nil {
		return 0, fmt.Errorf("%w, and this system allows none (%w)", ErrNoPrivilege, errors.Unwrap(err))
	}
	_ = cmd.Wait() // the status says it all
	return cmd.ProcessState.ExitCode(), nil
}
