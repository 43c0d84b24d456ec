package wire

import (
	"slices"

	"bridged/internal/frame/ether"
)

// MaxReserveMessage is the size of the paper's slot, in which every message must fit.
const MaxReserveMessage = 48

// MaxReservations is how many can be made at one bridge.
const MaxReservations = 1024

const reserveFixedLen = 24

// ReserveType is one of the four messages that set a path up and take it down.
type ReserveType uint8

// The types.
const (
	Request ReserveType = iota + 1
	Confirm
	Abort
	Release
)

// Label names a link among those of the bridge that sends on it. It has at most 12 bits.
type Label uint16

// LinkLoad is all that is flooded of a link's bookings.
type LinkLoad uint8

// The states.
const (
	Normal LinkLoad = iota
	Congested
	Full
)

func (l LinkLoad) String() string { return [...]string{"normal", "congested", "full"}[min(l, Full)] }

// ReservationID names a reservation by the bridge at which it was made.
type ReservationID struct {
	Home   ether.Addr
	Number uint16
}

// PathID names one of a reservation's successive paths.
type PathID struct {
	ReservationID
	Generation uint16
}

// Reserve is a message along a path.
type Reserve struct {
	Type ReserveType
	PathID
	// Index is the receiver's place on the path, from 0 at the home bridge.
	Index uint8
	// Mark is the place where booking starts in a request, and the place that refused in an abort.
	Mark uint8
	// Value is the rate in kbit/s in a request, the sender's tag in a confirm, and the free kbit/s in an abort.
	Value uint32

	// The rest is for requests. Voluntary ones must not make a link congested.
	Voluntary bool
	Tail      ether.Addr
	Labels    []Label
}

// nibbles is how many four-bit digits each label takes.
func nibbles(labels []Label) int {
	switch highest := slices.Max(append(slices.Clip(labels), 0)); {
	case highest < 1<<4:
		return 1
	case highest < 1<<8:
		return 2
	default:
		return 3
	}
}

// LabelsFit reports whether a request can carry a path.
func LabelsFit(labels []Label) bool {
	return len(labels)*nibbles(labels) <= 2*(MaxReserveMessage-reserveFixedLen)
}

// Encode returns the body of the link message.
func (m *Reserve) Encode() []byte {
	width := nibbles(m.Labels)
	w := new(writer).u8(uint8(m.Type) | uint8(width)<<4 | bit(m.Voluntary, 0x80)).addr(m.Home).u16(m.Number).u16(m.Generation).
		u8(m.Index).u8(m.Mark).u32(m.Value).addr(m.Tail).u8(uint8(len(m.Labels)))
	packed := make([]byte, (len(m.Labels)*width+1)/2)
	for digit := range len(m.Labels) * width {
		packed[digit/2] |= byte(m.Labels[digit/width]>>(4*(width-1-digit%width))) & 0xf << (4 * (1 - digit%2))
	}
	return w.raw(packed).b
}

// ParseReserve decodes a message.
func ParseReserve(body []byte) (Reserve, error) {
	r := reader{rest: body}
	first := r.u8()
	m := Reserve{Type: ReserveType(first & 0xf), Voluntary: first&0x80 != 0}
	m.ReservationID = ReservationID{Home: r.addr(), Number: r.u16()}
	m.Generation = r.u16()
	m.Index = r.u8()
	m.Mark = r.u8()
	m.Value = r.u32()
	m.Tail = r.addr()
	width := int(first >> 4 & 3)
	count := int(r.u8())
	packed := r.take((count*width + 1) / 2)
	tooLong := reserveFixedLen+len(packed) > MaxReserveMessage
	beyondPath := m.Type == Request && int(m.Index) > count
	if r.malformed || width == 0 || tooLong || beyondPath {
		return Reserve{}, ErrMalformed
	}
	m.Labels = make([]Label, count)
	for digit := range count * width {
		m.Labels[digit/width] = m.Labels[digit/width]<<4 | Label(packed[digit/2]>>(4*(1-digit%2))&0xf)
	}
	return m, nil
}

// AnyPCP is the PCP of a stream that has frames of every priority.
const AnyPCP ether.PCP = 0xff

// Flow says which frames a reservation is for.
type Flow struct {
	From, To ether.Addr
	VLAN     ether.VLAN
	PCP      ether.PCP
}

// Use tells the bridge of a reservation's source to send on a path.
type Use struct {
	Number, Generation uint16
	Flow
	// Index is that bridge's place on the path.
	Index uint8
	// Rate is in kbit/s.
	Rate uint32
	Tail ether.Addr
}

// Encode returns a signal's body.
func (u *Use) Encode() []byte {
	return new(writer).u16(u.Number).u16(u.Generation).addr(u.From).addr(u.To).u16(uint16(u.VLAN)).u8(uint8(u.PCP)).u8(u.Index).u32(u.Rate).addr(u.Tail).b
}

// ParseUse decodes a signal's body.
func ParseUse(body []byte) (Use, error) {
	r := reader{rest: body}
	u := Use{
		Number:     r.u16(),
		Generation: r.u16(),
		Flow: Flow{
			From: r.addr(),
			To:   r.addr(),
			VLAN: ether.VLAN(r.u16()),
			PCP:  ether.PCP(r.u8()),
		},
		Index: r.u8(),
		Rate:  r.u32(),
		Tail:  r.addr(),
	}
	return parsed(u, r.malformed || u.Rate == 0)
}
