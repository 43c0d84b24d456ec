package netdev

import "os"

// Attachment says which interface the dataplane is to open as a port.
type Attachment struct {
	Name  string
	Index int
	MTU   int
	// SegmentsUDP is set if the kernel takes super-frames of UDP.
	SegmentsUDP bool
	// RefusesSuperFrames is set if the kernel cannot segment what a packet socket sends on the interface.
	RefusesSuperFrames bool
	// NoRing has frames read one at a time, where some could stop a ring.
	NoRing bool
	// IsElastic gives the port its rings only while it is busy.
	IsElastic bool
	// Finisher holds the descriptors from which the frames of sieve.MayBeUnfinished
	// are read, if the kernel diverts those. They stay the caller's.
	Finisher  []int
	TrustsUDP bool
	// Tap is an open TAP device with offload headers, or nil for a NIC. The dataplane closes it.
	Tap *os.File
	// Qdisc is nil on the local port.
	Qdisc Qdisc
	// Caching holds until the port is tuned.
	Caching Caching
}

// Diversion says which of the interface's frames do not come by its ring.
func (a *Attachment) Diversion() Diversion {
	switch {
	case len(a.Finisher) == 0 && !a.NoRing:
		return DivertsNothing
	case a.TrustsUDP:
		return DivertsRareProtocols
	default:
		return DivertsUDP
	}
}

// Tuning is what decides how frames are best handed to an interface.
type Tuning struct {
	// Speed is in Mbit/s, and zero if unknown.
	Speed int
	// HasQdisc is set unless the interface has noqueue, and AdminQdisc if an admin chose its qdisc.
	HasQdisc, AdminQdisc bool
	// MultiQueue is set if the device has several transmit queues, and Filtered if an admin filters what it sends.
	MultiQueue, Filtered bool
	// OwnQdisc is set if the qdisc is the daemon's own, which all frames must then take.
	OwnQdisc bool
	Caching  Caching
}

// RxState is what has reached a port from its NIC.
type RxState struct {
	// Data rises while data frames come, and Control counts control frames.
	Data, Control uint64
	// Stuck is set if a ring takes no more frames, and Unbound if the sockets have lost their interface.
	Stuck, Unbound bool
	// Unhooked is set if the kernel cache has found its tc program out of action.
	Unhooked bool
}

// SocketMark is on every frame that the daemon sends, to tell it from the host's own.
const SocketMark = 0xb71d6e00
