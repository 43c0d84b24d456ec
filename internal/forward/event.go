package forward

import (
	"bridged/fdb"
	"bridged/internal/alias"
	"bridged/internal/base/mono"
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
	// Displaced marks a symptom that is a known station on another port, and not a flood that repeats.
	Displaced bool
	// Out and Stop are where a probe or a frame to be held would have gone, or why nowhere.
	Out  PortID
	Stop Reason
	Wish *alias.Wish
}

// Move is a station that was heard at a new place.
type Move struct {
	Station fdb.Key
	At      fdb.Location
	Heard   fdb.Outcome
	// When is the time of the frame. A busy control plane takes the move much later.
	When mono.Time
}

// Outgoing is a held frame that may go now, a probe or a query.
type Outgoing struct {
	Event
	To fdb.Location
	// Flow is the one whose reservation a probe follows.
	Flow wire.Flow
}

// Event describes the verdict's notice. Its bytes are still a part of the frame that arrived.
func (v *Verdict) Event(in *Arrival) Event {
	event := Event{Notice: v.Notice, Port: v.Link, Device: in.Port}
	switch v.Notice {
	case NoticeControl, NoticeLLDP:
		event.Bytes = in.Bytes
	case NoticeStranger:
		event.Bytes = in.Bytes[:ether.HeaderLen]
	case NoticeMulticast:
		event.Bytes = v.Frame
		event.VLAN = v.Class.VLAN()
	case NoticeAway:
		event.Bytes = v.Frame
		event.Header = v.Header
		event.Station = v.Station
		event.Out = v.out
	case NoticeTrace:
		event.Bytes = v.Payload
		event.Header = v.Header
		event.Out = v.out
		event.Stop = v.Drop
	case NoticeLoopProbe:
		event.Bytes = v.Frame
		event.Header.Ingress = v.Header.Ingress
		event.Header.SourcePort = v.Header.SourcePort
	case NoticeAnnounced:
		event.Move = v.Move
	case NoticeOverheard:
		event.Header = v.Header
	default:
		event.Header = v.Header
		event.Station = v.Station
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
