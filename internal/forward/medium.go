package forward

import (
	"bridged/fdb"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// decideShared finds the link of a wrapped frame on a shared medium, and moves the arrival there.
func (t *Table) decideShared(stations *fdb.Table, in *Arrival, medium *Port, v *Verdict) Reason {
	link := NoPort
	transmitter := ether.Source(in.Bytes)
	for id := range t.Ports {
		if p := &t.Ports[id]; p.Shared && p.Device == in.Port && p.Neighbor == transmitter {
			link = PortID(id)
		}
	}
	if ether.Destination(in.Bytes) != medium.Address {
		t.overhear(link, in.Bytes, v)
		return Overheard
	}
	if link == NoPort {
		return NotNeighbor
	}
	onLink := *in
	onLink.Port = link
	return t.decideWrapped(stations, &onLink, &t.Ports[link], v)
}

// overhear notes a frame that has come along the tree all the way from its ingress.
func (t *Table) overhear(link PortID, frame []byte, v *Verdict) {
	h := &v.Header
	if _, err := h.Parse(frame); err == nil && t.Port(link).Mode == Cross && h.Island == t.Island &&
		h.Kind == wire.KindData && h.Way <= wire.WayTree && h.Flags&wire.FlagLeftTree == 0 {
		v.Notice = NoticeOverheard
		v.Link = link
	}
}

// PlainHeader is what v.Frame needs to cross a boundary on a shared medium,
// where even a bare frame must name its receiver.
func (v *Verdict) PlainHeader() wire.Header {
	return wire.Header{Kind: wire.KindPlain, Class: v.Class, Offload: v.Offload, Flags: flagIf(v.Offload.Pending(), wire.FlagOffload)}
}

// Receiver is the NIC that frames on the link are addressed to, or zero on a wire.
func (p *Port) Receiver() ether.Addr {
	if p.Shared {
		return p.Neighbor
	}
	return 0
}
