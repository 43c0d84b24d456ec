package forward

import (
	"encoding/binary"
	"slices"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Delivery is what it takes to hold a frame after all, if its port turns out to
// have gone down: the frame's class, and three flags. It is zero unless the frame is
// the only copy, and goes to an edge port. Another copy may reach the station elsewhere.
type Delivery uint32

const (
	deliverySole Delivery = 1 << (16 + iota)
	deliveryFromIsolated
	deliveryUntagged
)

// deliverSole is deliver for a frame that has not been flooded.
func (t *Table) deliverSole(out PortID, fromIsolated bool, v *Verdict) Reason {
	refusal := t.deliver(out, fromIsolated, v)
	port := t.Port(out)
	if refusal != NoDrop || !port.Edge {
		return refusal
	}
	v.Delivery = deliverySole | Delivery(v.Class)
	if fromIsolated {
		v.Delivery |= deliveryFromIsolated
	}
	if port.PVID != 0 && port.PVID == v.Class.VLAN() {
		v.Delivery |= deliveryUntagged
	}
	return NoDrop
}

// Unsent describes a frame, as its port would have sent it, to the control plane.
func (t *Table) Unsent(out PortID, frame []byte, offload wire.Offload, d Delivery) Event {
	class := ether.TCI(d)
	var tag []byte
	if d&deliveryUntagged != 0 {
		// Otherwise the next port would take an inner tag for the VLAN's.
		tag = binary.BigEndian.AppendUint32(nil, uint32(ether.TypeCTag)<<16|uint32(class))
	}
	return Event{
		Notice:  NoticeUnsent,
		Port:    out,
		Device:  out,
		Out:     out,
		Bytes:   slices.Concat(frame[:ether.TypeOffset], tag, frame[ether.TypeOffset:]),
		Station: stationKey(class, ether.Destination(frame)),
		Header: wire.Header{
			Kind:       wire.KindData,
			Ingress:    t.Self,
			SourcePort: uint16(NoPort),
			Class:      class,
			Offload:    offload.Shifted(len(tag)),
			Flow:       t.flow(frame, class.VLAN()),
			Flags:      flagIf(offload.Pending(), wire.FlagOffload) | flagIf(d&deliveryFromIsolated != 0, wire.FlagIsolated),
		},
	}
}
