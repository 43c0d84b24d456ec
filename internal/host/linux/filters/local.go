package filters

import (
	"slices"

	"bridged/internal/host/linux/tc"
	"bridged/internal/host/netdev"
)

// localID is the cache's filter on the local port. It comes after an admin's, and is not
// marked as ours: it does nothing without its daemon, and goes with the next.
var localID = tc.ID{Slot: queueSlot, Handle: 0xb71d}

// HookLocalPort has the cache's program see what the box sends, or with nil ends that.
func HookLocalPort(port tc.Interface, program netdev.Program) error {
	listed, err := port.List()
	isThere := slices.ContainsFunc(listed, func(f tc.Listed) bool { return f.ID == localID })
	switch {
	case err != nil || isThere == (program != nil):
		return err
	case isThere:
		return UnhookLocalPort(port)
	}
	if _, err := port.AddClsact(); err != nil {
		return err
	}
	return port.Put(tc.Filter{ID: localID, Program: program})
}

// UnhookLocalPort removes that filter, whichever daemon has put it there.
func UnhookLocalPort(port tc.Interface) error { return port.Remove(localID) }
