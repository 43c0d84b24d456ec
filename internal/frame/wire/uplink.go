package wire

import (
	"cmp"

	"bridged/internal/frame/ether"
)

// The uplinks of a bridge are in the parts of its link state that follow those of the troubles.
const (
	FirstUplinkPart = FirstTroublePart + MaxTroubles/TroublesInPart
	UplinksInPart   = 4
	MaxUplinks      = 8 * UplinksInPart
)

// TreePort names a port as BPDUs do.
type TreePort struct {
	Bridge BridgeID
	// Port has four bits of priority, and then the number.
	Port uint16
}

// Number leaves out the port's priority.
func (p TreePort) Number() uint16 { return p.Port & 0xfff }

// Is reports whether both are the same port, whatever their priorities.
func (p TreePort) Is(other TreePort) bool {
	return p.Bridge.Address() == other.Bridge.Address() && p.Number() == other.Number()
}

// Compare is negative if RSTP prefers p.
func (p TreePort) Compare(other TreePort) int {
	return cmp.Or(cmp.Compare(p.Bridge, other.Bridge), cmp.Compare(p.Port, other.Port))
}

func (w *writer) treePort(p TreePort) *writer { return w.u64(uint64(p.Bridge)).u16(p.Port) }

func (r *reader) treePort() TreePort { return TreePort{Bridge: BridgeID(r.u64()), Port: r.u16()} }

// UplinkState is that of an uplink's own end.
type UplinkState uint8

// The states. An unknown one counts as UplinkDown.
const (
	UplinkDown UplinkState = iota
	UplinkBlocked
	UplinkForwarding
)

// AdvertUplink is a port that leads to an ordinary switch.
type AdvertUplink struct {
	TreePort
	PortName string
	State    UplinkState
	// Opening changes each time that the port begins to forward, and is zero before the first.
	Opening uint32
	Cost    uint32

	// Designated is set if the port serves its LAN. If not, Peer is the port that does.
	Designated bool
	// Peer, for a designated port, is the only other one that is heard, or zero.
	Peer TreePort
	// PeerBlocks is set if that port is closed. PeerCost is the root path cost that its bridge has by this uplink.
	PeerBlocks bool
	PeerCost   uint32

	// PVID and Lacks are from its settings, and zero for a port that carries every VLAN unchanged.
	PVID  ether.VLAN
	Lacks VLANGaps
}

func (w *writer) uplink(u *AdvertUplink) *writer {
	w.treePort(u.TreePort).u8(uint8(u.State)).u32(u.Opening).u32(u.Cost)
	w.u8(bit(u.Designated, 1) | bit(u.PeerBlocks, 2)).treePort(u.Peer).u32(u.PeerCost)
	w.interfaceName(u.PortName)
	if u.PVID != 0 || u.Lacks != (VLANGaps{}) {
		w.u16(uint16(u.PVID)).vlanGaps(&u.Lacks)
	}
	return w
}

func (r *reader) uplink() AdvertUplink {
	u := AdvertUplink{TreePort: r.treePort(), State: UplinkState(r.u8()), Opening: r.u32(), Cost: r.u32()}
	flags := r.u8()
	u.Designated = flags&1 != 0
	u.PeerBlocks = flags&2 != 0
	u.Peer = r.treePort()
	u.PeerCost = r.u32()
	u.PortName = r.name()
	if len(r.rest) > 0 {
		u.PVID = ether.VLAN(r.u16() & 0xfff)
		u.Lacks = r.vlanGaps()
	}
	return u
}

// Handover says that the port which has served a LAN is closed, and which one is to serve it now.
type Handover struct {
	// Port is the number of the receiver's own on that LAN.
	Port              uint16
	Closed, Successor TreePort
}

// Encode returns the body of a signal.
func (h *Handover) Encode() []byte {
	return new(writer).u16(h.Port).treePort(h.Closed).treePort(h.Successor).b
}

// ParseHandover decodes the body of a signal.
func ParseHandover(body []byte) (Handover, error) {
	r := reader{rest: body}
	h := Handover{Port: r.u16(), Closed: r.treePort(), Successor: r.treePort()}
	return parsed(h, r.malformed)
}

// MaxAnnounced is how many stations one Announcement holds.
const MaxAnnounced = 32

// AnnouncedStation is one for which a frame is to be sent.
type AnnouncedStation struct {
	Address  ether.Addr
	VLAN     ether.VLAN
	Isolated bool
}

// Announcement asks a member to send one frame from each of some stations on its uplink. The receipt is one without stations.
type Announcement struct {
	// Port is the uplink's number.
	Port     uint16
	Serial   uint32
	Stations []AnnouncedStation
}

// Encode returns the body of a signal.
func (a *Announcement) Encode() []byte {
	w := new(writer).u16(a.Port).u32(a.Serial).u8(uint8(len(a.Stations)))
	for _, s := range a.Stations {
		w.addr(s.Address).u16(uint16(s.VLAN)).u8(bit(s.Isolated, 1))
	}
	return w.b
}

// ParseAnnouncement decodes the body of a signal.
func ParseAnnouncement(body []byte) (Announcement, error) {
	r := reader{rest: body}
	a := Announcement{Port: r.u16(), Serial: r.u32()}
	count := int(r.u8())
	r.require(count <= MaxAnnounced)
	for range min(count, MaxAnnounced) {
		s := AnnouncedStation{Address: r.addr(), VLAN: ether.VLAN(r.u16() & 0xfff), Isolated: r.u8()&1 != 0}
		r.require(s.Address.IsStation())
		a.Stations = append(a.Stations, s)
	}
	return parsed(a, r.malformed)
}
