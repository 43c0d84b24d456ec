package forward

import (
	"os"
	"sync/atomic"
	"time"

	"bridged/fdb"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Event is what the dataplane passes up to the control plane.
type Event struct {
	Notice Notice
	Port   PortID
	// Bytes is the receiver's own copy of the frame; of a stranger's, just the header.
	Bytes []byte
	VLAN  ether.VLAN
	// Device is the port that counts the frame, where Port is a link on it.
	Device PortID
	// Header is that of a frame that was overheard, tunnelled or is to be held, and Station its destination.
	Header  wire.Header
	Station fdb.Key
	Move    Move
	// Out and Stop are where a probe would have gone, or why nowhere.
	Out  PortID
	Stop Reason
}

// Move is a station that was heard at a new place.
type Move struct {
	Station fdb.Key
	At      fdb.Location
	Heard   fdb.Outcome
}

// Outgoing is a held frame that may go now, or a probe.
type Outgoing struct {
	Event
	To fdb.Location
}

// Event describes the verdict's notice. Its bytes are still a part of the frame that arrived.
func (v *Verdict) Event(in *Arrival) Event {
	event := Event{Notice: v.Notice, Port: v.Link, Device: in.Port}
	switch v.Notice {
	case NoticeControl:
		event.Bytes = in.Bytes
	case NoticeStranger:
		event.Bytes = in.Bytes[:ether.HeaderLen]
	case NoticeMulticast:
		event.Bytes, event.VLAN = v.Frame, v.Class.VLAN()
	case NoticeAway:
		event.Bytes, event.Header, event.Station = v.Frame, v.Header, v.Station
	case NoticeTrace:
		event.Bytes, event.Header, event.Out, event.Stop = v.Payload, v.Header, v.out, v.Drop
	case NoticeOverheard:
		event.Header = v.Header
	default:
		event.Header, event.Station = v.Header, v.Station
	}
	return event
}

// MoveEvent describes the verdict's move.
func (v *Verdict) MoveEvent(in *Arrival) Event {
	return Event{Notice: NoticeMoved, Port: v.Link, Device: in.Port, Move: v.Move}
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
	// SegmentsUDP is set if the kernel takes super-frames of UDP.
	SegmentsUDP bool
	// NoRing has frames read one at a time, where some could stop a ring.
	NoRing bool
	// Finisher holds the descriptors from which the frames of sieve.MayBeUnfinished
	// are read, if the kernel diverts those. They stay the caller's.
	Finisher  []int
	TrustsUDP bool
	// Tap is an open TAP device with offload headers, or nil for a NIC. The dataplane closes it.
	Tap *os.File
}

// Tuning is what decides how frames are best handed to an interface.
type Tuning struct {
	// Speed is in Mbit/s, and zero if unknown.
	Speed int
	// Queues is set if the interface has a queueing discipline, and AdminQueues if an admin chose it.
	Queues, AdminQueues bool
	// ManyQueues is set if the device has several to send on, and Filtered if an admin filters what it sends.
	ManyQueues, Filtered bool
}

// Hearing is what has reached a port from its NIC.
type Hearing struct {
	// Data rises while data frames come, and Control counts control frames.
	Data, Control uint64
	// Stuck is set if a ring takes no more frames, and Unbound if the sockets have lost their interface.
	Stuck, Unbound bool
}

// SocketMark is on every frame that the daemon sends, to tell it from the host's own.
const SocketMark = 0xb71d6e00

// Capture is a copy of a port's frames.
type Capture struct {
	Frames chan Captured
	// Missed counts those for which there was no room.
	Missed atomic.Uint64
	// Ended is closed when the port is removed.
	Ended <-chan struct{}
}

// Captured is one frame of a Capture.
type Captured struct {
	At    time.Time
	Sent  bool
	Bytes []byte
}
