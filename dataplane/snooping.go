package dataplane

import (
	"time"

	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
)

const (
	// The control plane gets 500 reports a second from a port, and as many other messages. Each
	// may come 256 at once, so that no port fills the notices. A long message counts as several.
	messageWorth = 2 * time.Millisecond
	messageBurst = 256 * messageWorth
	messageBytes = 256
	originMeters = 128

	// Every listener answers a query, so an edge port may ask only so often:
	// for all groups four times a second in each VLAN, and for one 100 times a second.
	generalWorth = 250 * time.Millisecond
	groupWorth   = 10 * time.Millisecond
	queryBurst   = 4 * time.Second
	// generalMeters is enough for one query in every VLAN and family at once.
	generalMeters = 512
)

// snoopMeters bound the work that one port's IGMP, MLD and router hellos make for the control plane and for other hosts.
type snoopMeters struct {
	// Reports are apart, so that a crowd of them hides no querier. On a core link each origin has its own meters.
	reports, others [originMeters]forward.Meter
	groupQueries    forward.Meter
	generalQueries  [generalMeters]forward.Meter
}

// paceSnooping takes a verdict with NoticeMulticast. It drops a query too many, and keeps any other excess from the control plane.
func (w *worker) paceSnooping(in *port) {
	v, meters := &w.verdict, &in.snooping
	packet, _ := inet.Parse(v.Frame) // the notice is for IP packets only
	message := packet.MulticastMessage(v.Frame)
	if message == inet.Query && w.table.Port(in.id).Edge && !meters.admitQuery(&w.arrival, v.Class.VLAN(), packet, v.Frame) {
		v.Reset()
		v.Drop = forward.QueryRate
		return
	}
	slot := v.Origin(w.table).Slot(originMeters)
	meter := &meters.others[slot]
	if message == inet.Report {
		meter = &meters.reports[slot]
	}
	if meter.Admit(&w.arrival, messageWorth*time.Duration(1+len(v.Frame)/messageBytes), messageBurst) {
		return
	}
	v.Notice = forward.NoNotice
	if !w.notifier.isRepeat(w.arrival.Now, uint64(forward.NoticeLoss)<<16|uint64(in.id)) {
		in.tellOfLoss()
	}
}

func (m *snoopMeters) admitQuery(in *forward.Arrival, vlan ether.VLAN, packet inet.Packet, frame []byte) bool {
	if packet.Subject(frame).IsMulticast() {
		return m.groupQueries.Admit(in, groupWorth, queryBurst)
	}
	domain := 2 * int(vlan)
	if packet.IsV6 {
		domain++
	}
	return m.generalQueries[domain%generalMeters].Admit(in, generalWorth, queryBurst)
}
