package wire

import "bridged/internal/frame/ether"

// SignalType says what a signal's body is.
type SignalType uint8

// The types. Bridges pass on those that they do not know.
const (
	// SignalRoute is a route notification: a list of Steps.
	SignalRoute SignalType = iota + 1
	// SignalMoved is a Move from the station's new bridge, and SignalCorrect one from an old.
	SignalMoved
	SignalCorrect
	// SignalUse is a Use from a reservation's home.
	SignalUse
	// SignalTrace is a TraceReply.
	SignalTrace
	// SignalFlush names a port of its sender whose stations are to be forgotten.
	SignalFlush
	// SignalLoop is a LoopNews.
	SignalLoop
	// SignalMigration is a Migration.
	SignalMigration
	// SignalQuestion is a Question, and SignalAnswer a Page.
	SignalQuestion
	SignalAnswer
	// SignalHandover is a Handover.
	SignalHandover
	// SignalAnnounce is an Announcement, and SignalAnnounced its receipt.
	SignalAnnounce
	SignalAnnounced
)

// maxSignalBody lets every signal that was received be passed on.
const maxSignalBody = maxRecords - 14

// Signal is a message between control planes, which relay it along the tree.
type Signal struct {
	Type     SignalType
	HopLimit uint8
	// To is zero for the whole island.
	From, To ether.Addr
	Body     []byte
}

// Encode returns the body of the link message.
func (s *Signal) Encode() []byte {
	return new(writer).u8(uint8(s.Type)).u8(s.HopLimit).addr(s.From).addr(s.To).raw(s.Body).b
}

// ParseSignal decodes a signal, whose body stays a part of b.
func ParseSignal(b []byte) (Signal, error) {
	r := reader{rest: b}
	s := Signal{Type: SignalType(r.u8()), HopLimit: r.u8(), From: r.addr(), To: r.addr()}
	s.Body = r.rest
	return parsed(s, r.malformed || len(s.Body) > maxSignalBody)
}

// Step is a bridge that a route notification has passed, and the NIC on which it arrived there.
type Step struct{ Bridge, NIC ether.Addr }

// Append adds the step to a route notification's body, if there is room.
func (s Step) Append(body []byte) []byte {
	if len(body)+2*ether.AddrLen > maxSignalBody {
		return body
	}
	return s.NIC.Append(s.Bridge.Append(body[:len(body):len(body)]))
}

// ParseSteps decodes a route notification's body.
func ParseSteps(body []byte) (steps []Step) {
	for r := (reader{rest: body}); len(r.rest) >= 2*ether.AddrLen; {
		steps = append(steps, Step{Bridge: r.addr(), NIC: r.addr()})
	}
	return steps
}

// Move says where a station is.
type Move struct {
	VLAN    ether.VLAN
	Station ether.Addr
	Bridge  ether.Addr
	Port    uint16
	Edge    bool
	// Counter is higher for a later move.
	Counter uint64
}

// Encode returns a signal's body.
func (m *Move) Encode() []byte {
	return new(writer).u16(uint16(m.VLAN)).addr(m.Station).addr(m.Bridge).u16(m.Port).u8(bit(m.Edge, 1)).u64(m.Counter).b
}

// ParseMove decodes a signal's body.
func ParseMove(body []byte) (Move, error) {
	r := reader{rest: body}
	m := Move{
		VLAN:    ether.VLAN(r.u16()),
		Station: r.addr(),
		Bridge:  r.addr(),
		Port:    r.u16(),
		Edge:    r.u8()&1 != 0,
		Counter: r.u64(),
	}
	return parsed(m, r.malformed || m.Counter > MaxClock)
}

// FlushBody returns the body of a SignalFlush.
func FlushBody(port uint16) []byte { return new(writer).u16(port).b }

// ParseFlush returns the port in the body of a SignalFlush.
func ParseFlush(body []byte) (port uint16, err error) {
	r := reader{rest: body}
	port = r.u16()
	return parsed(port, r.malformed)
}

const (
	// AnyPort stands for an old port that the new bridge does not know.
	AnyPort = 0xffff
	// MaxMigrating is how many VLANs fit in one Migration.
	MaxMigrating = 256
)

// Migration is a new bridge's question for the VLANs in which a station is known at its old port, or with some, the answer.
type Migration struct {
	Station          ether.Addr
	NewPort, OldPort uint16
	VLANs            []ether.VLAN
}

// Encode returns a signal's body.
func (m *Migration) Encode() []byte {
	w := new(writer).addr(m.Station).u16(m.NewPort).u16(m.OldPort).u16(uint16(len(m.VLANs)))
	for _, vlan := range m.VLANs {
		w.u16(uint16(vlan))
	}
	return w.b
}

// ParseMigration decodes a signal's body.
func ParseMigration(body []byte) (Migration, error) {
	r := reader{rest: body}
	m := Migration{Station: r.addr(), NewPort: r.u16(), OldPort: r.u16()}
	count := r.u16()
	for range min(count, MaxMigrating) {
		m.VLANs = append(m.VLANs, ether.VLAN(r.u16()&0xfff))
	}
	return parsed(m, r.malformed || count > MaxMigrating || !m.Station.IsStation())
}
