package forward

import (
	"os"

	"bridged/internal/ether"
)

// Event is what the dataplane passes up to the control plane.
type Event struct {
	Notice Notice
	Port   PortID
	// Bytes is the receiver's own copy of the frame; of a stranger's, just the header.
	Bytes []byte
	VLAN  ether.VLAN
}

// ControlFrame is what the control plane sends.
type ControlFrame struct {
	Port  PortID
	Bytes []byte
	// Expendable frames are not retried or counted if refused: a probe may well be too big.
	Expendable bool
}

// Device is the state of a port's network interface.
type Device struct {
	Name    string
	Address ether.Addr
	Carrier bool
	// CarrierChanges reveals a carrier that went and came back between two looks.
	CarrierChanges uint32
	MTU            int
	// Speed is in Mbit/s, and zero if unknown.
	Speed      int
	HalfDuplex bool
	// Local marks the port of the box's own network stack.
	Local bool
}

// Attachment says which interface the dataplane is to open as a port.
type Attachment struct {
	Name  string
	Index int
	MTU   int
	// Tap is an open TAP device with offload headers, or nil for a NIC. The dataplane closes it.
	Tap *os.File
}

// Tuning is what decides how frames are best handed to an interface.
type Tuning struct {
	// Speed is in Mbit/s, and zero if unknown.
	Speed int
	// Queues is set if the interface has a queueing discipline, and AdminQueues if an admin chose it.
	Queues, AdminQueues bool
}

// SocketMark is on every frame that the daemon sends, to tell it from the host's own.
const SocketMark = 0xb71d6e00
