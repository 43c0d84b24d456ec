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
func HookLocalPort(index int, program netdev.Program) error {
	listed, err := tc.List(index)
	isThere := slices.ContainsFunc(listed, func(f tc.Listed) bool { return f.ID == localID })
	switch {
	case err != nil || isThere == (program != nil):
		return err
	case isThere:
		return UnhookLocalPort(index)
	}
	if _, err := tc.AddClsact(index); err != nil {
		return err
	}
	return tc.Filter{ID: localID, Program: program}.Put(index)
}

// UnhookLocalPort removes that filter, whichever daemon has put it there.
func UnhookLocalPort(index int) error { return localID.Remove(index) }
