package wire

import (
	"bytes"
	"fmt"
	"time"

	"bridged/internal/frame/ether"
)

// BridgeID is a spanning tree identifier: 16 bits of priority, then an address.
type BridgeID uint64

// MakeBridgeID joins a priority and an address.
func MakeBridgeID(priority uint16, address ether.Addr) BridgeID {
	return BridgeID(priority)<<48 | BridgeID(address)
}

// Priority includes the system ID extension.
func (id BridgeID) Priority() uint16 { return uint16(id >> 48) }

// Address returns the bridge's address.
func (id BridgeID) Address() ether.Addr { return ether.Addr(id) & ether.Broadcast }

func (id BridgeID) String() string { return fmt.Sprintf("%d/%s", id.Priority(), id.Address()) }

// BPDUType is the type field of 802.1D 9.3.
type BPDUType uint8

// The types. MSTP and later versions use BPDURapid too.
const (
	BPDUConfig BPDUType = 0x00
	BPDURapid  BPDUType = 0x02
	BPDUNotice BPDUType = 0x80
)

// BPDUFlags is the flags field of 802.1D 9.3.3.
type BPDUFlags uint8

// The flags, and the values of the two role bits.
const (
	BPDUChange     BPDUFlags = 0x01
	BPDUProposal   BPDUFlags = 0x02
	BPDULearning   BPDUFlags = 0x10
	BPDUForwarding BPDUFlags = 0x20
	BPDUAgreement  BPDUFlags = 0x40
	BPDUChangeAck  BPDUFlags = 0x80

	BPDUAlternate  BPDUFlags = 0x04
	BPDURoot       BPDUFlags = 0x08
	BPDUDesignated BPDUFlags = 0x0c
)

// Role returns the role bits alone.
func (f BPDUFlags) Role() BPDUFlags { return f & BPDUDesignated }

// Has reports whether flag is set.
func (f BPDUFlags) Has(flag BPDUFlags) bool { return f&flag != 0 }

// Vector is a priority vector (17.6) without the receiving port.
type Vector struct {
	Root   BridgeID
	Cost   uint32
	Bridge BridgeID
	Port   uint16
}

// Sender returns the port that the vector is from.
func (v Vector) Sender() TreePort { return TreePort{Bridge: v.Bridge, Port: v.Port} }

// Times are the timer values that a root hands down (17.19.22).
type Times struct{ MessageAge, MaxAge, HelloTime, ForwardDelay time.Duration }

// BPDU is a bridge protocol data unit, as far as RSTP reads it.
type BPDU struct {
	Version uint8
	Type    BPDUType
	Flags   BPDUFlags
	Vector
	Times
}

const (
	spanningTreeProtocol = 0

	rapidLen  = 36
	bpduTick  = time.Second / 256
	maxLLCLen = 1500
)

var spanningTreeLLC = []byte{0x42, 0x42, 0x03}

// ParseBPDU reads a whole frame, which may be priority-tagged, and validates it as 9.3.4 asks.
func ParseBPDU(frame []byte) (BPDU, error) {
	if len(frame) < ether.HeaderLen || ether.Destination(frame) != ether.BridgeGroup || !IsControl(frame) {
		return BPDU{}, ErrMalformed
	}
	length, offset := ether.Network(frame)
	if length > maxLLCLen || offset+int(length) > len(frame) {
		return BPDU{}, ErrMalformed
	}
	body, ok := bytes.CutPrefix(frame[offset:offset+int(length)], spanningTreeLLC)
	r := reader{rest: body}
	bpdu := r.bpdu()
	return parsed(bpdu, !ok || r.malformed)
}

func (r *reader) bpdu() BPDU {
	length := len(r.rest)
	r.require(r.u16() == spanningTreeProtocol)
	b := BPDU{Version: r.u8(), Type: BPDUType(r.u8())}
	if b.Type == BPDUNotice {
		return b
	}
	isRapid := b.Type == BPDURapid && (b.Version > 2 || b.Version == 2 && length >= rapidLen)
	r.require(b.Type == BPDUConfig || isRapid)
	ticks := func() time.Duration { return time.Duration(r.u16()) * bpduTick }
	b.Flags = BPDUFlags(r.u8())
	b.Vector = Vector{Root: BridgeID(r.u64()), Cost: r.u32(), Bridge: BridgeID(r.u64()), Port: r.u16()}
	b.Times = Times{MessageAge: ticks(), MaxAge: ticks(), HelloTime: ticks(), ForwardDelay: ticks()}
	if b.Type == BPDUConfig {
		b.Flags &= BPDUChange | BPDUChangeAck
	}
	return b
}

// Frame returns the BPDU as an 802.3 frame of the minimal size.
func (b *BPDU) Frame(source ether.Addr) []byte {
	body := new(writer).raw(spanningTreeLLC).bpdu(b).b
	frame := make([]byte, 0, ether.MinLen)
	return append(ether.AppendHeader(frame, ether.BridgeGroup, source, ether.Type(len(body))), body...)[:ether.MinLen]
}

func (w *writer) bpdu(b *BPDU) *writer {
	w.u16(spanningTreeProtocol).u8(b.Version).u8(uint8(b.Type))
	if b.Type == BPDUNotice {
		return w
	}
	w.u8(uint8(b.Flags)).u64(uint64(b.Root)).u32(b.Cost).u64(uint64(b.Bridge)).u16(b.Port)
	for _, d := range [...]time.Duration{b.MessageAge, b.MaxAge, b.HelloTime, b.ForwardDelay} {
		w.u16(uint16(min(d/bpduTick, 0xffff)))
	}
	if b.Type == BPDURapid {
		w.u8(0) // Version 1 Length
	}
	return w
}
