package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"

	"bridged/internal/host/nic"
)

// insideVariable marks the copy of the program that runs in a user namespace.
const insideVariable = "BRIDGED_LAB_USER_NAMESPACE"

// Privileged reports whether this process can build a lab.
func Privileged() bool {
	return nic.HasCapability(unix.CAP_SYS_ADMIN) && nic.CheckCapabilities() == nil
}

// InUserNamespace reports whether Elevate started this process.
func InUserNamespace() bool { return os.Getenv(insideVariable) != "" }

// ErrNoPrivilege says that no lab can be built by this user.
var ErrNoPrivilege = errors.New("this needs root or a user namespace")

// Elevate runs this program again, as root of a new user namespace, and returns its exit status.
func Elevate(ctx context.Context) (int, error) {
	if InUserNamespace() {
		return 0, fmt.Errorf("%w, and this system gives such a namespace no rights", ErrNoPrivilege)
	}
	cmd := exec.CommandContext(ctx, "/proc/self/exe", os.Args[1:]...)
	cmd.Stdin = os.Stdin
	cmd.Stdout = os.Stdout
	cmd.Stderr = os.Stderr
	cmd.Env = append(os.Environ(), insideVariable+"=1")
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
