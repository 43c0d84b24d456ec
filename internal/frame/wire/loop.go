package wire

import (
	"encoding/binary"

	"bridged/internal/frame/ether"
)

// LoopMarker starts a loop probe. It is not Marker, so that other islands pass it on as data.
const LoopMarker = Marker + 1

const loopProbeLen = 22

// LoopProbe is a broadcast that a bridge sends out of one port, to see where it comes back.
type LoopProbe struct {
	Origin ether.Addr
	Port   uint16
	VLAN   ether.VLAN
	// Nonce is random, and new for each probe, or it is ChangeNonce.
	Nonce uint64
}

// ChangeNonce marks a probe that only tells other islands that its port has closed or opened.
const ChangeNonce = 0

func (w *writer) loopProbe(p *LoopProbe) *writer {
	return w.addr(p.Origin).u16(p.Port).u16(uint16(p.VLAN)).u64(p.Nonce)
}

func (r *reader) loopProbe() LoopProbe {
	return LoopProbe{Origin: r.addr(), Port: r.u16(), VLAN: ether.VLAN(r.u16()), Nonce: r.u64()}
}

// Frame returns the probe, with its VLAN in a tag or not.
func (p *LoopProbe) Frame(source ether.Addr, tagged bool) []byte {
	w := &writer{b: make([]byte, 0, ether.MinLen+ether.TagLen)}
	w.addr(ether.Broadcast).addr(source)
	length := ether.MinLen
	if tagged {
		w.u16(uint16(ether.TypeCTag)).u16(uint16(ether.MakeTCI(ether.Priorities-1, p.VLAN)))
		length += ether.TagLen
	}
	w.u16(uint16(ether.TypeBridged)).u32(LoopMarker<<8 | version)
	return w.loopProbe(p).b[:length]
}

// ParseLoopProbe reads a frame of at least a header's length, and reports whether it is a probe.
func ParseLoopProbe(frame []byte) (LoopProbe, bool) {
	if ether.Destination(frame) != ether.Broadcast {
		return LoopProbe{}, false
	}
	kind, offset := ether.Network(frame)
	hasOneTagAtMost := offset == ether.HeaderLen || offset == ether.HeaderLen+ether.TagLen && ether.TypeOf(frame) == ether.TypeCTag
	if kind != ether.TypeBridged || !hasOneTagAtMost || len(frame) < offset+loopProbeLen {
		return LoopProbe{}, false
	}
	if binary.BigEndian.Uint32(frame[offset:]) != LoopMarker<<8|version {
		return LoopProbe{}, false
	}
	r := reader{rest: frame[offset+4:]}
	return r.loopProbe(), true
}

// Dispensability says how soon a port is closed to end a loop. The higher goes first.
type Dispensability uint8

// The values.
const (
	// Indispensable is a core link, or the port of a member that does not know the origin.
	Indispensable Dispensability = iota
	LocalPort
	RootPort
	Uplink
	EdgePort
	GuestPort
)

// LoopEnd is one of a loop's two ports.
type LoopEnd struct {
	Bridge ether.Addr
	Port   uint16
	Rank   Dispensability
	Name   string
}

// LoopStep says what a LoopNews is.
type LoopStep uint8

// The steps, in their order.
const (
	// LoopSweep asks every member to probe all its ports in Probe.VLAN.
	LoopSweep LoopStep = iota + 1
	// LoopSighted tells Probe's origin that it has come back at End.
	LoopSighted
	// LoopClose has the receiver close Probe.Port, which forms a loop with End in Probe.VLAN.
	LoopClose
	// LoopClosed says that End is closed for a loop with the receiver's Probe.Port.
	LoopClosed
	// LoopChanged says that End has just closed or opened, so the stations on Probe.Port may not be there.
	LoopChanged
)

// LoopNews is the body of a SignalLoop. End is a port of its sender.
type LoopNews struct {
	Step  LoopStep
	Probe LoopProbe
	End   LoopEnd
}

// Encode returns a signal's body.
func (n *LoopNews) Encode() []byte {
	w := new(writer).u8(uint8(n.Step)).loopProbe(&n.Probe)
	return w.addr(n.End.Bridge).u16(n.End.Port).u8(uint8(n.End.Rank)).name(n.End.Name).b
}

// ParseLoopNews decodes a signal's body.
func ParseLoopNews(body []byte) (LoopNews, error) {
	r := reader{rest: body}
	n := LoopNews{
		Step:  LoopStep(r.u8()),
		Probe: r.loopProbe(),
		End:   LoopEnd{Bridge: r.addr(), Port: r.u16(), Rank: Dispensability(r.u8()), Name: r.name()},
	}
	return parsed(n, r.malformed || n.Probe.VLAN > ether.MaxVLAN+1)
}
