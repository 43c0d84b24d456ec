package wire

import (
	"encoding/binary"

	"bridged/internal/frame/ether"
)

// An alias is an address of three parts: a mark (2), a number (3) and the frame's flow (1).

// AliasNumber names an alias among those of one NIC. Its lowest bits are the Lane of its ingress.
type AliasNumber uint32

// AliasNumbers is how many there are.
const AliasNumbers = 1 << 24

// The mark is the end of the sender's address, xor a pattern, as a local unicast address starts.
const (
	MarkPattern  = 0xb71d
	MarkKeptBits = 0xfcff
	MarkLocalBit = 0x0200
)

// A lane is one of four values, made of the last four bytes of an ID.
const (
	Lanes      = 4
	LaneFactor = 0x9e3779b1
	LaneShift  = 30
)

// Lane is all of the ingress that an aliased frame shows, so that both forms of a flow can be given to one worker.
func Lane(ingress ether.Addr) AliasNumber {
	return AliasNumber(uint32(ingress) * LaneFactor >> LaneShift)
}

func mark(sender ether.Addr) ether.Addr { return (sender^MarkPattern)&MarkKeptBits | MarkLocalBit }

// Address returns the destination of an aliased frame.
func (n AliasNumber) Address(sender ether.Addr, flow uint8) ether.Addr {
	return mark(sender)<<32 | ether.Addr(n)<<8 | ether.Addr(flow)
}

// ReadAlias reports whether a frame looks aliased. One pair of hosts in some 16,000
// looks so too, so only a table can tell whether it is.
func ReadAlias(frame []byte) (number AliasNumber, flow uint8, looksAliased bool) {
	if len(frame) < ether.HeaderLen {
		return 0, 0, false
	}
	to := ether.Destination(frame)
	if to>>32 != mark(ether.Source(frame)) || !CanFollowAlias(ether.TypeOf(frame)) {
		return 0, 0, false
	}
	return AliasNumber(to>>8) % AliasNumbers, uint8(to), true
}

// CanFollowAlias reports whether an aliased frame may have a type.
func CanFollowAlias(kind ether.Type) bool { return !kind.IsTag() && kind != ether.TypeBridged }

// Meaning is what an alias stands for.
type Meaning struct {
	// Header has no flow, and none of the parts that differ from frame to frame.
	Header   Header
	To, From ether.Addr
	// Tag is the type and the control field of the outer tag, or zero.
	Tag uint32
}

// OwnFlags are a frame's own, and in no Meaning.
const OwnFlags = FlagOffload | FlagPiece

// OuterTag returns what Meaning.Tag holds for a frame.
func OuterTag(frame []byte) uint32 {
	if !ether.TypeOf(frame).IsTag() || len(frame) < ether.TypeOffset+ether.TagLen {
		return 0
	}
	return binary.BigEndian.Uint32(frame[ether.TypeOffset:])
}

// MeaningOf returns what a wrapped frame has in common with the others of its conversation.
func MeaningOf(h *Header, frame []byte) Meaning {
	m := Meaning{Header: *h, To: ether.Destination(frame), From: ether.Source(frame), Tag: OuterTag(frame)}
	m.Header.Flags &^= OwnFlags
	m.Header.Flow = 0
	m.Header.Receiver = 0 // it is of the link that the frame came by
	m.Header.Offload = Offload{}
	m.Header.Piece = Piece{}
	if h.Flags&FlagPath == 0 {
		m.Header.Path = 0
	}
	return m
}

// TagLen is how much shorter a frame is while it is aliased.
func (m *Meaning) TagLen() int {
	if m.Tag == 0 {
		return 0
	}
	return ether.TagLen
}

// Restore takes an aliased frame behind room for a tag, and makes it the host's frame where it lies.
func (m *Meaning) Restore(room []byte) []byte {
	frame := room[ether.TagLen-m.TagLen():]
	m.To.Put(frame)
	m.From.Put(frame[ether.AddrLen:])
	if m.Tag != 0 {
		binary.BigEndian.PutUint32(frame[ether.TypeOffset:], m.Tag)
	}
	return frame
}

// Encode returns a wrapped frame without a source, whose payload ends before the host's type.
func (m *Meaning) Encode() []byte {
	start := m.Restore(make([]byte, ether.TagLen+ether.TypeOffset))
	frame := make([]byte, MaxOverhead)
	n := m.Header.Put(frame, 0, len(start))
	return append(frame[:n], start...)
}

// ParseMeaning decodes what Encode has made.
func ParseMeaning(b []byte) (Meaning, error) {
	var m Meaning
	h := &m.Header
	start, err := h.Parse(b)
	if err != nil {
		return Meaning{}, err
	}
	if len(start) == ether.TypeOffset+ether.TagLen {
		m.Tag = OuterTag(start)
	}
	isCommon := h.Kind == KindData && h.Flags&OwnFlags == 0 && h.Flow == 0 && h.Receiver == 0
	if !isCommon || len(start) != ether.TypeOffset+m.TagLen() {
		return Meaning{}, ErrMalformed
	}
	m.To = ether.Destination(start)
	m.From = ether.Source(start)
	return m, nil
}
