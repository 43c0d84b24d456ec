package filters

import (
	"bridged/internal/host/linux/driver"
)

// Undo is how an interface was found. It is kept as the fence's handle, so that it
// outlasts a killed daemon. Releases read each other's, so a bit keeps its meaning.
type Undo struct {
	WasDown, AddedClsact bool
	// Offloads are those that the daemon turned off.
	Offloads driver.Offloads
	// MTU is zero unless the daemon changed it.
	MTU uint16
}

const (
	// handleOurs is set in the handle of each of the daemon's filters.
	handleOurs          = 1 << 16
	handleWasDown       = handleOurs << 1
	handleAddedClsact   = handleOurs << 2
	handleOffloadsShift = 19
)

func (u Undo) handle() uint32 {
	handle := handleOurs | uint32(u.MTU) | uint32(u.Offloads)<<handleOffloadsShift
	if u.WasDown {
		handle |= handleWasDown
	}
	if u.AddedClsact {
		handle |= handleAddedClsact
	}
	return handle
}

func undoIn(handle uint32) Undo {
	return Undo{
		WasDown:     handle&handleWasDown != 0,
		AddedClsact: handle&handleAddedClsact != 0,
		Offloads:    driver.Offloads(handle >> handleOffloadsShift),
		MTU:         uint16(handle),
	}
}
