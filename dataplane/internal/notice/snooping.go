package notice

import (
	"time"

	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
)

const (
	// The control plane gets 500 reports a second from a port, and as many other messages. Each
	// may come 256 at once, so that no port fills the notices. A long message counts as several.
	messageCost  = 2 * time.Millisecond
	messageBurst = 256 * messageCost
	messageBytes = 256
	snoopSlots   = 128

	// Every listener answers a query, so an edge port may ask only so often:
	// for all groups four times a second in each VLAN, and for one 100 times a second.
	generalCost = 250 * time.Millisecond
	groupCost   = 10 * time.Millisecond
	queryBurst  = 4 * time.Second
	// generalMeters is enough for one query in every VLAN and family at once.
	generalMeters = 512
)

// snoopMeters bound the work that one port's IGMP, MLD and router hellos make for the control plane and for other hosts.
type snoopMeters struct {
	// Reports are apart, so that a burst of them hides no querier. On a core link each origin has its own meters.
	reports, others [snoopSlots]forward.Meter
	groupQueries    forward.Meter
	generalQueries  [generalMeters]forward.Meter
}

// LimitSnooping takes a verdict with NoticeMulticast. It drops a query too many, and keeps any other excess from the control plane.
func (r *Reporter) LimitSnooping(from *Port, t *forward.Table, in *forward.Arrival, v *forward.Verdict) {
	meters := &from.snooping
	packet, _ := inet.Parse(v.Frame) // the notice is for IP packets only
	message := packet.MulticastMessage(v.Frame)
	if message == inet.Query && t.Port(from.id).Edge && !meters.admitQuery(in, v.Class.VLAN(), packet, v.Frame) {
		v.Reset()
		v.Drop = forward.QueryRate
		return
	}
	slot := v.Origin(t).Slot(snoopSlots)
	meter := &meters.others[slot]
	if message == inet.Report {
		meter = &meters.reports[slot]
	}
	if meter.Admit(in, messageCost*time.Duration(1+len(v.Frame)/messageBytes), messageBurst) {
		return
	}
	v.Notice = forward.NoNotice
	if !r.isRepeat(in.Now, forward.NoticeLoss, from.id) {
		from.TellOfLoss()
	}
}

func (m *snoopMeters) admitQuery(in *forward.Arrival, vlan ether.VLAN, packet inet.Packet, frame []byte) bool {
	if packet.Subject(frame).IsMulticast() {
		return m.groupQueries.Admit(in, groupCost, queryBurst)
	}
	domain := 2 * int(vlan)
	if packet.IsV6 {
		domain++
	}
	return m.generalQueries[domain%generalMeters].Admit(in, generalCost, queryBurst)
}
