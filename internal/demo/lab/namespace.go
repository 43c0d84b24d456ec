package lab

import (
	"errors"
	"fmt"
	"os"
	"runtime"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// Namespace is one box.
type Namespace struct {
	Name    string
	Netlink *netlink.Handle
	Lab     *Lab
	handle  netns.NsHandle
}

// Namespace adds a box with only its loopback interface.
func (l *Lab) Namespace(name string) (*Namespace, error) { return l.openNamespace(name, netns.New) }

// OwnNamespace returns the one that this process runs in. It is for a machine that a test has booted.
func (l *Lab) OwnNamespace(name string) (*Namespace, error) { return l.openNamespace(name, netns.Get) }

func (l *Lab) openNamespace(name string, open func() (netns.NsHandle, error)) (*Namespace, error) {
	n := &Namespace{Name: name, Lab: l}
	err := visit(func() (err error) {
		n.handle, err = open()
		if err != nil {
			return fmt.Errorf("create a network namespace: %w", err)
		}
		l.OnClose(n.handle.Close)
		n.Netlink, err = netlink.NewHandle(unix.NETLINK_ROUTE)
		if err != nil {
			return err
		}
		l.OnClose(func() error { n.Netlink.Close(); return nil })
		return nil
	})
	if err != nil {
		return nil, err
	}
	return n, n.Interface("lo").SetUp(true)
}

// visit lets task change the thread's namespace, and then changes it back. The
// thread lives on, which matters: a child is killed when its parent thread ends.
func visit(task func() error) error {
	runtime.LockOSThread()
	home, err := netns.Get()
	if err != nil {
		runtime.UnlockOSThread()
		return err
	}
	defer home.Close()
	err = task()
	if here, hereErr := netns.Get(); hereErr == nil {
		defer here.Close()
		if !here.Equal(home) {
			if backErr := netns.Set(home); backErr != nil {
				return errors.Join(err, backErr) // stays locked, so that nothing else runs there
			}
		}
	}
	runtime.UnlockOSThread()
	return err
}

// Do runs task inside the namespace. Sockets that it opens stay there.
func (n *Namespace) Do(task func() error) error {
	return visit(func() error {
		if err := netns.Set(n.handle); err != nil {
			return err
		}
		return task()
	})
}

// Path is what nsenter takes to enter the namespace while this process runs.
func (n *Namespace) Path() string { return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), n.handle) }
