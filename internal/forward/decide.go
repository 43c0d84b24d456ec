package forward

import (
	"time"

	"bridged/fdb"
	"bridged/internal/alias"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// hopLimit is a frame's allowance at its ingress.
const hopLimit = 255

// Arrival is a frame as it came off the wire, tags in place, or as Restore has made it.
type Arrival struct {
	Port    PortID
	Bytes   []byte
	Offload wire.Offload
	Now     mono.Time
	// Waited is how long the oldest frame of its batch lay unread, or zero if that is not known.
	Waited time.Duration
	// Alias is the one that the frame bore, or nil, and Flow came with it.
	Alias *alias.Alias
	Flow  uint8
	// LinkTag is the priority tag that a NIC has put before an aliased frame, or zero. It is not in Bytes.
	LinkTag uint32
	// IsDryRun is set on a frame that stands for its conversation. Flow then takes the place of its hash.
	IsDryRun bool
}

// Notice is something in a frame that the control plane must hear of.
type Notice uint8

// The notices.
const (
	NoNotice Notice = iota
	// NoticeControl is a control frame, which has a socket of its own.
	NoticeControl
	// NoticeStranger is a third party's bare frame on a core link.
	NoticeStranger
	// NoticeMulticast is IGMP, MLD or a multicast router's hello, in Verdict.Frame.
	NoticeMulticast
	// NoticeOverheard is a frame on the tree between two others.
	NoticeOverheard
	// NoticeAway is a frame for a station that has left, and NoticeTunnelled one that was sent after its station.
	NoticeAway
	NoticeTunnelled
	// NoticeUnsent is a frame that its port could not send before it closed.
	NoticeUnsent
	// NoticeTrace is a probe that ends here.
	NoticeTrace
	// NoticeSounding shows that no switch sits in a core link.
	NoticeSounding
	// NoticeOtherTree is a BPDU of a tree that this bridge does not run, on a port with BPDU guard.
	NoticeOtherTree
	// NoticeLoopProbe is a member's loop probe, in Verdict.Frame. Header.Ingress is zero unless it came wrapped.
	NoticeLoopProbe
	// NoticeForeignProbe is the loop probe of a bridge outside the island, which goes on as data.
	// NoticeForeignChange is one that tells of a port that has closed or opened there.
	NoticeForeignProbe
	NoticeForeignChange
	// NoticeSymptom is for what Symptoms shows, which can come with any other notice.
	NoticeSymptom
	// NoticeMoved is for Verdict.Move, which can come with any other notice.
	NoticeMoved
	// NoticeAnnounced is a RARP from an access port, with which a guest's new host announces it. Verdict.Move describes its sender.
	NoticeAnnounced
	// NoticeLLDP is an LLDP frame.
	NoticeLLDP
	// NoticeSample is a broadcast that a waiting uplink has dropped. Verdict.Station is its sender.
	NoticeSample
	// NoticeLoss is no verdict's. It is for a port from which a report of IGMP or MLD may have been lost unread.
	NoticeLoss
	// NoticeWish is no verdict's. It is for a conversation that keeps leaving by a port without an alias.
	NoticeWish
)

// Verdict says what to do with a frame. A caller reuses one, so that its lists
// allocate nothing. Its byte slices are parts of the frame that arrived.
type Verdict struct {
	// Drop is set if the frame goes nowhere.
	Drop   Reason
	Notice Notice
	// Link is where the frame arrived: the port, or a link on that medium.
	Link PortID
	// Station is the one that a notice is about.
	Station fdb.Key
	Moved   bool
	Move    Move

	// Bare lists the ports that get Frame, with the tag that Retag gives.
	Bare     []PortID
	Frame    []byte
	Offload  wire.Offload
	Class    ether.TCI
	Delivery Delivery

	// Wrapped lists the ports that get Payload behind Header.
	Wrapped []PortID
	Header  wire.Header
	Payload []byte

	// Reassemble asks the caller to collect Payload, a piece, and to pass the whole to Unwrap.
	Reassemble bool
	// FromNeighbor is set for a valid wrapped or aliased frame: the neighbour is alive.
	FromNeighbor bool
	// out is where a probe that ends here, or a frame to be held, would have gone.
	out PortID
	// Reserved frames go ahead of all other data.
	Reserved bool
	// Flooded is set for a bare frame with no single destination.
	Flooded bool
	// Displaced is set for a bare frame whose source was known somewhere else.
	Displaced bool
	// Resolves is set for a bare frame of ARP or neighbour discovery, each of which must be read.
	Resolves bool
}

// Reset empties the verdict but for its Header.
func (v *Verdict) Reset() {
	v.Drop = NoDrop
	v.Notice = NoNotice
	v.Bare = v.Bare[:0]
	v.Wrapped = v.Wrapped[:0]
	v.Reassemble = false
	v.FromNeighbor = false
	v.Flooded = false
	v.Moved = false
	v.Reserved = false
	v.Displaced = false
	v.Resolves = false
	v.Delivery = 0
}

// Decide fills v with the fate of a frame, and learns its source.
func (t *Table) Decide(stations *fdb.Table, in *Arrival, v *Verdict) {
	v.Reset()
	v.Link = in.Port
	if len(in.Bytes) < ether.HeaderLen {
		v.Drop = Malformed
		return
	}
	port := t.Port(in.Port)
	destination := ether.Destination(in.Bytes)
	linkLocal := destination.IsLinkLocal()
	if linkLocal && isLLDP(in.Bytes) {
		v.Notice = NoticeLLDP
	}
	switch {
	case in.Alias != nil:
		v.Drop = t.decideAliased(stations, in, port, v)
	case linkLocal && wire.IsControl(in.Bytes):
		v.Notice = NoticeControl
	case port.BPDUGuard && (destination == ether.PerVLANGroup || destination == ether.BridgeGroup):
		v.Notice = NoticeOtherTree
		v.Drop = PortClosed
	case port.Guest && destination == ether.PerVLANGroup:
		v.Drop = BPDUFilter
	case linkLocal && (port.Core || t.LinkLocal&(1<<(destination&0xf)) == 0):
		v.Drop = LinkLocal
	case destination == port.Address && authenticates(in.Bytes):
		v.Drop = ForTheBox
	case in.Now >= t.Expires:
		v.Drop = LeaseExpired
	case port.Medium && wire.IsOurs(in.Bytes):
		v.Drop = t.decideShared(stations, in, port, v)
		v.endProbe()
	case wire.IsOurs(in.Bytes):
		v.Drop = t.decideWrapped(stations, in, port, v)
		v.endProbe()
	case port.Core:
		v.Drop = refuseBare(in.Bytes, port, v)
	case in.Now < t.AliasesLinger && !in.IsDryRun && looksAliased(in.Bytes):
		v.Drop = UnknownAlias
	case port.Looped:
		v.Drop = t.decideLooped(in, port, v)
		v.sample(in.Bytes, port)
	case port.Mode != Bare && port.Mode != Learning:
		v.Drop = t.refuseWaiting(in.Bytes, port, v)
		v.sample(in.Bytes, port)
	default:
		v.Class, v.Drop = port.classify(in.Bytes)
		if v.Drop == NoDrop {
			v.Drop = t.decideBare(stations, in, port, v)
		}
	}
}

// refuseBare says what a frame on a core link is that is neither wrapped nor of a known alias.
func refuseBare(frame []byte, port *Port, v *Verdict) Reason {
	switch {
	case port.Medium:
	case looksAliased(frame) && ether.Source(frame) == port.Address: // the link reflects
		return NotNeighbor
	case ether.Source(frame) != port.Neighbor:
		v.Notice = NoticeStranger
	case looksAliased(frame):
		return UnknownAlias
	}
	return BareOnCore
}

// looksAliased looks past the priority tag that some NICs give every frame.
func looksAliased(frame []byte) bool {
	var untagged [ether.HeaderLen]byte
	if wire.HasPriorityTag(frame) {
		copy(untagged[:], frame[:ether.TypeOffset])
		copy(untagged[ether.TypeOffset:], frame[ether.TypeOffset+ether.TagLen:])
		frame = untagged[:]
	}
	_, _, looksSo := wire.ReadAlias(frame)
	return looksSo
}

func isLLDP(frame []byte) bool {
	kind, _ := ether.Network(frame)
	return kind == ether.TypeLLDP
}

// authenticates finds the frames that an 802.1X or WPA agent on the box takes from the NIC itself.
func authenticates(frame []byte) bool {
	kind, _ := ether.Network(frame)
	return kind == ether.TypeEAPOL || kind == ether.TypePreauthentication
}

// endProbe stops a trace's probe that goes no further, or may not, and keeps what would have become of it.
func (v *Verdict) endProbe() {
	if v.FromNeighbor && v.Header.Kind == wire.KindTrace && (len(v.Wrapped) == 0 || v.Header.HopLimit == 0) {
		v.Notice = NoticeTrace
		v.out = NoPort
		if len(v.Wrapped) > 0 {
			v.out = v.Wrapped[0]
		}
		v.Wrapped = v.Wrapped[:0]
	}
}

// orNoPorts gives a frame that found no way out its reason.
func (v *Verdict) orNoPorts() Reason {
	if len(v.Bare) == 0 && len(v.Wrapped) == 0 && !v.Reassemble {
		return NoPorts
	}
	return NoDrop
}

func stationKey(class ether.TCI, address ether.Addr) fdb.Key {
	return fdb.MakeKey(uint16(class.VLAN()), uint64(address))
}

func flagIf(set bool, flag wire.Flags) wire.Flags {
	if set {
		return flag
	}
	return 0
}
