package wire

import (
	"time"

	"bridged/hlmac"
	"bridged/internal/frame/ether"
)

// Limits of a hello.
const (
	MaxHeard     = 8
	MaxAncestors = 64
	// MaxHops is how many bridges a root's BPDU reaches in a row, the root included, while its age stands still.
	MaxHops = 255
	// MaxCost is the highest link cost of 802.1D.
	MaxCost = 200_000_000
	// MaxClock keeps the island's clock from overflowing.
	MaxClock = 1 << 62
)

const (
	fieldSender fieldType = iota + 1
	fieldHeard
	fieldSpanningTree
	fieldPlace
	fieldOffer
	fieldStream
	fieldHops
	fieldCopy
	fieldWantsSounding
	fieldAliasTerms
	fieldInner
	fieldInnerPath
)

// PlainCause says why a wire between daemons carries plain Ethernet.
type PlainCause uint8

// The causes. An unknown one also means plain Ethernet.
const (
	NotPlain PlainCause = iota
	PlainSecondNeighbor
	PlainThirdParty
	PlainAccessRole
)

// Sender introduces a daemon and one of its ports.
type Sender struct {
	Bridge ether.Addr
	// Boot is when the daemon started, in Unix nanoseconds. It tells two
	// daemons with one ID apart, and a daemon from its former self.
	Boot uint64
	// Hold is how long to wait for the next hello. Zero says goodbye.
	Hold           time.Duration
	Cost           uint32
	MTU            uint16
	Plain          PlainCause
	Name, PortName string
	// Inner offers to leave the link out of the outer cost. It holds for all of a link's life.
	Inner bool
}

// Heard is the sender's half of the handshake with one session that it hears.
type Heard struct {
	Session uint64
	// Challenge is fresh for each attempt, and Echo returns the other side's.
	Challenge, Echo uint64
}

// Epoch names one assignment of addresses in one island.
type Epoch struct {
	Root     ether.Addr
	RootBoot uint64
	Number   uint32
}

// SameIsland reports whether both epochs come from one running root.
func (e Epoch) SameIsland(other Epoch) bool {
	return e.Root == other.Root && e.RootBoot == other.RootBoot
}

// Island is the short form of the island's name that wrapped frames carry.
func (e Epoch) Island() uint16 {
	return uint16((uint64(e.Root) ^ e.RootBoot) * 0x9e3779b97f4a7c15 >> 48)
}

// Place is where the sender stands, and what it asks of this link and of its root.
type Place struct {
	Epoch Epoch
	// Boundary marks the link as carrying plain Ethernet between two islands.
	Boundary bool
	// WantsEpoch asks the root to end Epoch, because a bridge must widen.
	WantsEpoch bool
	// RootHasTwin tells the root that an older daemon has its ID.
	RootHasTwin bool
	// Suspend is the blocked end's notification that neither end is to flood on the link.
	Suspend bool
	// SeesTwin tells the neighbour that an older member of this island has its ID.
	SeesTwin bool
}

// OfferStatus says whether a parent has an address for its child.
type OfferStatus uint8

// The statuses. OfferNone also covers a parent that waits for a new epoch.
const (
	OfferNone OfferStatus = iota
	OfferGranted
	OfferExhausted
)

// Offer is the address that a designated port gives the bridge below it.
type Offer struct {
	Status OfferStatus
	Prefix hlmac.Prefix
	// Ancestors lists the daemons above the child, so that it can refuse a circle of parents.
	Ancestors Lineage
}

// Lineage is a list of bridge IDs in wire form. As a string it is immutable and comparable.
type Lineage string

// Len returns the number of IDs.
func (l Lineage) Len() int { return len(l) / ether.AddrLen }

// With returns the list with one more ID at its end.
func (l Lineage) With(id ether.Addr) Lineage { return Lineage(id.Append([]byte(l))) }

// Contains reports whether id is in the list.
func (l Lineage) Contains(id ether.Addr) bool { return l.from(id) != "" }

// After returns the IDs that follow id.
func (l Lineage) After(id ether.Addr) Lineage {
	rest := l.from(id)
	return rest[min(len(rest), ether.AddrLen):]
}

func (l Lineage) from(id ether.Addr) Lineage {
	var want [ether.AddrLen]byte
	id.Put(want[:])
	for ; len(l) >= ether.AddrLen; l = l[ether.AddrLen:] {
		if string(l[:ether.AddrLen]) == string(want[:]) {
			return l
		}
	}
	return ""
}

// InnerPath is the part of a way to the root that runs over inner links.
type InnerPath struct {
	// Gateway is the bridge at which it ends: the root, or one whose root port is no inner link.
	Gateway BridgeID
	Cost    uint32
}

// LinkState is what the ends of a core link tell each other in every hello.
// It travels as one so that tree, island and address never disagree.
type LinkState struct {
	// BPDU has the outer cost.
	BPDU  BPDU
	Inner InnerPath
	// GatewayEnded says that the sender's way has just got worse at its gateway, and not on the way there.
	GatewayEnded bool
	// Hops are those that remain for BPDU.
	Hops uint8
	// Changes counts topology changes, so that a repeated hello is not another one.
	Changes uint32
	// Revision rises whenever earlier agreements no longer hold for BPDU, and
	// RevisionSeen is the neighbour's latest.
	Revision, RevisionSeen uint32
	Place                  Place
	Offer                  Offer
}

// Stream is the state of the reliable updates on a link.
type Stream struct {
	Sent, Received uint32
	// Resend asks for everything after Received again.
	Resend bool
}

// Hello finds neighbours and keeps a core link alive.
type Hello struct {
	Sender
	Heard []Heard
	// Copy is a BPDU that has just been sent on a plain wire, in case that drops it.
	Copy *BPDU
	// Core is set when the sender runs the link as core. The rest counts only then.
	Core   bool
	Link   LinkState
	Stream Stream
	// Clock is the island's time in microseconds, which orders the moves of stations.
	Clock uint64
	// WantsSounding asks for a Sounding.
	WantsSounding bool
	Aliases       AliasTerms
}

// Body encodes the hello.
func (h *Hello) Body() []byte {
	w := &writer{b: make([]byte, 0, 256)}
	w.open(fieldSender).addr(h.Bridge).u64(h.Boot).u32(uint32(h.Hold / time.Millisecond)).u32(h.Cost).
		u16(h.MTU).u8(uint8(h.Plain)).name(h.Name).name(h.PortName).close()
	for _, heard := range h.Heard {
		w.open(fieldHeard).u64(heard.Session).u64(heard.Challenge).u64(heard.Echo).close()
	}
	if h.Inner {
		w.open(fieldInner).close()
	}
	if h.Copy != nil {
		w.open(fieldCopy).bpdu(h.Copy).close()
	}
	if !h.Core {
		return w.b
	}
	link := &h.Link
	w.open(fieldSpanningTree).u32(link.Changes).u32(link.Revision).u32(link.RevisionSeen).bpdu(&link.BPDU).close()
	place := link.Place
	w.open(fieldPlace).addr(place.Epoch.Root).u64(place.Epoch.RootBoot).u32(place.Epoch.Number).
		u8(bit(place.Boundary, 1) | bit(place.WantsEpoch, 2) | bit(place.RootHasTwin, 4) | bit(place.Suspend, 8) | bit(place.SeesTwin, 16)).close()
	if offer := link.Offer; offer.Status != OfferNone {
		w.open(fieldOffer).u8(uint8(offer.Status)).addr(ether.Addr(offer.Prefix.Address.MAC())).u8(offer.Prefix.Length).
			u8(uint8(offer.Ancestors.Len())).raw([]byte(offer.Ancestors)).close()
	}
	w.open(fieldStream).u32(h.Stream.Sent).u32(h.Stream.Received).u8(bit(h.Stream.Resend, 1)).u64(h.Clock).close()
	w.open(fieldHops).u8(link.Hops).close()
	if link.Inner != (InnerPath{}) || link.GatewayEnded {
		w.open(fieldInnerPath).u64(uint64(link.Inner.Gateway)).u32(link.Inner.Cost).u8(bit(link.GatewayEnded, 1)).close()
	}
	if h.WantsSounding {
		w.open(fieldWantsSounding).close()
	}
	if h.Aliases != AliasesNone {
		w.open(fieldAliasTerms).u8(uint8(h.Aliases)).close()
	}
	return w.b
}

// ParseHello decodes a hello. It keeps no reference to body.
func ParseHello(body []byte) (Hello, error) {
	var h Hello
	message := reader{rest: body}
	for kind, r := range message.fields() {
		h.readField(kind, r)
	}
	if !h.Core {
		h = Hello{Sender: h.Sender, Heard: h.Heard, Copy: h.Copy}
	}
	costInRange := h.Cost >= 1 && h.Cost <= MaxCost
	lacksRoot := h.Core && !h.Link.Place.Epoch.Root.IsStation()
	return parsed(h, message.malformed || !h.Bridge.IsStation() || !costInRange || lacksRoot)
}

func (h *Hello) readField(kind fieldType, r *reader) {
	link := &h.Link
	switch kind {
	case fieldSender:
		h.Sender = Sender{
			Bridge:   r.addr(),
			Boot:     r.u64(),
			Hold:     time.Duration(r.u32()) * time.Millisecond,
			Cost:     r.u32(),
			MTU:      r.u16(),
			Plain:    PlainCause(r.u8()),
			Name:     r.name(),
			PortName: r.name(),
			Inner:    h.Inner,
		}
	case fieldHeard:
		h.Heard = append(h.Heard, Heard{Session: r.u64(), Challenge: r.u64(), Echo: r.u64()})
		r.require(len(h.Heard) <= MaxHeard)
	case fieldSpanningTree:
		link.Changes = r.u32()
		link.Revision = r.u32()
		link.RevisionSeen = r.u32()
		link.BPDU = r.bpdu()
		h.Core = true
		r.require(link.BPDU.Type == BPDURapid)
	case fieldPlace:
		epoch := Epoch{Root: r.addr(), RootBoot: r.u64(), Number: r.u32()}
		flags := r.u8()
		link.Place = Place{
			Epoch:       epoch,
			Boundary:    flags&1 != 0,
			WantsEpoch:  flags&2 != 0,
			RootHasTwin: flags&4 != 0,
			Suspend:     flags&8 != 0,
			SeesTwin:    flags&16 != 0,
		}
	case fieldOffer:
		status := OfferStatus(r.u8())
		prefix := hlmac.Prefix{Address: hlmac.FromMAC(uint64(r.addr())), Length: r.u8()}
		ancestors := Lineage(r.take(int(r.u8()) * ether.AddrLen))
		link.Offer = Offer{}
		if status == OfferGranted || status == OfferExhausted {
			link.Offer = Offer{Status: status, Prefix: prefix, Ancestors: ancestors}
		}
		r.require(prefix.Valid() && ancestors.Len() <= MaxAncestors)
	case fieldStream:
		h.Stream = Stream{Sent: r.u32(), Received: r.u32(), Resend: r.u8()&1 != 0}
		h.Clock = min(r.u64(), MaxClock)
	case fieldCopy:
		h.Copy = new(r.bpdu())
	case fieldWantsSounding:
		h.WantsSounding = true
	case fieldInner:
		h.Inner = true
	case fieldInnerPath:
		link.Inner = InnerPath{Gateway: BridgeID(r.u64()), Cost: r.u32()}
		link.GatewayEnded = r.u8()&1 != 0
	case fieldHops:
		link.Hops = r.u8()
	case fieldAliasTerms:
		if terms := AliasTerms(r.u8()); terms <= AliasesTCP {
			h.Aliases = terms
		}
	default:
	}
}

// PlainSource is the address from which a port sends BPDUs and hellos on plain Ethernet. The NIC's own may belong
// to a station, as when the local port has taken it over, and a blocked port would then draw that station's frames.
func PlainSource(nic ether.Addr) ether.Addr {
	const local = 1 << 41
	return (nic ^ Marker<<16) | local
}

// IsSamePort reports whether a source is an address that was heard before, or the PlainSource for that.
func IsSamePort(known, source ether.Addr) bool {
	return source == known || source == PlainSource(known)
}
