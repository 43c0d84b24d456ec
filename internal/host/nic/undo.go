package nic

// undoRecord is how an interface was found. It is kept as the fence's handle, so that
// it outlasts a killed daemon. Releases read each other's, so a bit keeps its meaning.
type undoRecord struct {
	wasDown, addedQdisc bool
	// offloads are those that the daemon turned off.
	offloads offloadSet
	// mtu is zero unless the daemon changed it.
	mtu uint16
}

const (
	handleWasDown       = handleOurs << 1
	handleAddedQdisc    = handleOurs << 2
	handleOffloadsShift = 19
)

func (u undoRecord) handle() uint32 {
	handle := handleOurs | uint32(u.mtu) | uint32(u.offloads)<<handleOffloadsShift
	if u.wasDown {
		handle |= handleWasDown
	}
	if u.addedQdisc {
		handle |= handleAddedQdisc
	}
	return handle
}

// leftRecord returns what a fence among the filters remembers.
func leftRecord(filters []filter) undoRecord {
	for _, f := range filters {
		if f.isFence() {
			return undoRecord{
				wasDown:    f.handle&handleWasDown != 0,
				addedQdisc: f.handle&handleAddedQdisc != 0,
				offloads:   offloadSet(f.handle >> handleOffloadsShift),
				mtu:        uint16(f.handle),
			}
		}
	}
	return undoRecord{}
}
