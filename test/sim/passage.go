package sim

import (
	"bytes"
	"slices"
	"time"

	"bridged/internal/alias"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// One data frame in stallOdds holds up its link's data for up to maxStall, and control frames overtake.
const (
	stallOdds = 200
	maxStall  = 900 * time.Millisecond
)

// passage is a frame of a talk on its way. It ends where it would leave its island.
type passage struct {
	talk  *talk
	frame []byte
	// An aliased frame stands for wrapped, and is meant for the NIC receiver.
	wrapped  []byte
	receiver ether.Addr
}

// arrive does what a worker does, and holds an aliased frame to the wrapped one that it stands for.
func (n *network) arrive(b *node, port forward.PortID, p *passage) {
	if !b.running {
		return
	}
	in := forward.Arrival{Port: port, Now: n.now}
	n.room = append(n.room[:0], make([]byte, ether.TagLen)...)
	n.room = append(n.room, p.frame...)
	in.Bytes = b.table.Restore(&in, n.room)
	var v forward.Verdict
	b.table.Decide(b.stations, &in, &v)
	switch {
	case in.Alias != nil:
		n.checkRestored(b, &in, &v, p)
	case p.wrapped == nil:
	case !slices.Contains([]ether.Addr{p.receiver, ether.Source(p.frame)}, b.ends[port].device.Address):
		return // a third party, which nobody has heard yet
	case len(v.Bare) > 0 || len(v.Wrapped) > 0:
		n.fail("%s has bridged an aliased frame", b.name)
	default:
		n.report.Refused++
	}
	if v.FromNeighbor {
		b.table.CountArrival(&b.tally, &in)
		b.tally.Settle()
	}
	if v.Moved {
		n.notify(b, v.MoveEvent(&in))
	}
	if v.Notice != forward.NoNotice {
		n.notify(b, v.Event(&in))
	}
	if slices.Contains(v.Bare, hostPort) && p.talk.to == b.host() {
		p.talk.isAwaited = false
	}
	for _, out := range v.Wrapped {
		n.depart(b, out, &v, p.talk)
	}
}

func (n *network) checkRestored(b *node, in *forward.Arrival, v *forward.Verdict, p *passage) {
	var sent wire.Header
	payload, _ := sent.Parse(p.wrapped)
	restored := in.Alias.Meaning.Header
	restored.Flow = in.Flow
	if restored != sent || !bytes.Equal(in.Bytes, payload) {
		n.fail("%s has restored %+v and %.20x for %+v and %.20x", b.name, restored, in.Bytes, sent, payload)
	}
	if !v.FromNeighbor {
		n.report.Refused++
		return
	}
	n.report.Restored++
	var twin forward.Verdict
	b.table.Decide(b.stations, &forward.Arrival{Port: in.Port, Bytes: p.wrapped, Now: n.now}, &twin)
	sameWays := slices.Equal(v.Bare, twin.Bare) && slices.Equal(v.Wrapped, twin.Wrapped)
	if !sameWays || v.Drop != twin.Drop || v.Header != twin.Header {
		n.fail("%s has decided %+v for an aliased frame, and %+v for the wrapped one", b.name, *v, twin)
	}
}

func (n *network) depart(b *node, out forward.PortID, v *forward.Verdict, t *talk) {
	entry := &b.table.Ports[out]
	header := v.Header
	header.Receiver = entry.Receiver()
	start := make([]byte, wire.MaxOverhead)
	p := &passage{talk: t, frame: slices.Concat(start[:header.Put(start, entry.Address, len(v.Payload))], v.Payload)}
	a, wish := b.chooser.Choose(entry.Aliases, &alias.Departure{Header: &v.Header, Frame: v.Payload, MTU: entry.MTU, Link: uint16(out), Now: n.now})
	if wish != nil {
		n.notify(b, forward.Event{Notice: forward.NoticeWish, Port: out, Wish: wish})
	}
	if a != nil {
		length, rest := a.Compress(start, v.Payload, header.Flow)
		p = &passage{talk: t, frame: slices.Concat(start[:length], rest), wrapped: p.frame, receiver: entry.Neighbor}
		b.tally.Add(&a.Count, alias.Weight(v.Payload, &header.Offload))
	} else if header.Kind.CarriesFrame() {
		b.tally.Add(&b.table.Ports[entry.Device].Aliases.Out.Wrapped, len(v.Payload))
	}
	b.tally.Settle()
	n.carry(b.ends[entry.Device], p)
}

// carry takes a frame over a cable, and through an unmanaged switch in it.
func (n *network) carry(from *end, p *passage) {
	w := from.wire
	if !from.carries() || w.filtersIP && p.wrapped != nil || w.loss > 0 && p.talk.random.Float64() < w.loss {
		return
	}
	delay := w.delay
	if n.stalls != nil && n.stalls.IntN(stallOdds) == 0 {
		delay += jitter(n.stalls, maxStall)
	}
	from.lastData = max(from.lastData, n.now.Add(delay))
	for _, to := range w.ends {
		if from.reaches(to) {
			n.agenda.Add(from.lastData, happening{do: func() { n.land(from, to, p) }})
		}
	}
}

func (n *network) land(from, to *end, p *passage) {
	switch b := to.node; {
	case to.wire.cut:
	case b.isOurs():
		n.arrive(b, to.port, p)
	case b.kind == kindUnmanaged && b.running && from.node.isOurs():
		for _, out := range b.ends[1:] {
			if out != to {
				n.carry(out, p)
			}
		}
	}
}
