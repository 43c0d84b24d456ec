package uplinks

import (
	"time"

	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	// batchTime is the least between two batches on one uplink.
	batchTime = time.Millisecond
	// slowBatchTime makes a batch a tenth of a link of 1 Mbit/s, with the preambles and the gaps.
	slowBatchTime = 10 * wire.MaxAnnounced * (ether.MinLen + 24) * 8 * time.Microsecond
	// batchBurst lets several members start at once.
	batchBurst = 4
)

// Proxy sends the frames that announce the members' stations on this bridge's uplinks.
type Proxy struct {
	*View
	queues wires.Store[queue]
}

type queue struct {
	pace mono.Pacer
	// waiting has at most one batch of each member, in the order of their arrival.
	waiting []batch
	// sent has the serial number of each member's last batch, which comes again if its receipt is lost.
	sent map[ether.Addr]uint32
}

type batch struct {
	from ether.Addr
	wire.Announcement
}

// Hear takes a SignalAnnounce, and returns a reason if it was refused.
func (x *Proxy) Hear(signal *wire.Signal) forward.Reason {
	announcement, err := wire.ParseAnnouncement(signal.Body)
	if err != nil {
		return forward.Malformed
	}
	p := x.portNumbered(announcement.Port)
	if p == nil || !x.isOpenUplink(p) {
		return forward.PortClosed
	}
	x.queues.Of(p).add(batch{from: signal.From, Announcement: announcement})
	return forward.NoDrop
}

func (x *Proxy) isOpenUplink(p *wires.Port) bool {
	return x.ports.Of(p).isUplink && x.island.IsBare(p)
}

func (q *queue) add(next batch) {
	for i := range q.waiting {
		if q.waiting[i].from == next.from {
			q.waiting[i] = next
			return
		}
	}
	q.waiting = append(q.waiting, next)
}

// run sends the batches that the pace allows, and their receipts.
func (x *Proxy) run(outcome *Outcome) {
	for p := range x.wires.Ports {
		own := x.queues.Of(p)
		if len(own.waiting) > 0 && !x.isOpenUplink(p) {
			*own = queue{}
		}
		for len(own.waiting) > 0 && own.allows(p, x.facts.Now) {
			next := own.waiting[0]
			own.waiting = own.waiting[1:]
			if own.isNew(&next) {
				outcome.Frames = append(outcome.Frames, next.frames(p)...)
			}
			receipt := wire.Announcement{Port: next.Port, Serial: next.Serial}
			outcome.Signals = append(outcome.Signals, wire.Signal{Type: wire.SignalAnnounced, To: next.from, Body: receipt.Encode()})
		}
	}
}

func (q *queue) allows(p *wires.Port, now mono.Time) bool {
	q.pace.Interval = max(batchTime, slowBatchTime/time.Duration(p.Speed()))
	q.pace.Burst = batchBurst
	return q.pace.Allow(now)
}

func (q *queue) isNew(next *batch) bool {
	if q.sent == nil || len(q.sent) > wire.MaxBridges {
		q.sent = map[ether.Addr]uint32{}
	}
	last, hasSent := q.sent[next.from]
	q.sent[next.from] = next.Serial
	return !hasSent || last != next.Serial
}

// frames leaves out the stations whose own frames could not leave by the port.
func (b *batch) frames(p *wires.Port) (frames []wires.BareFrame) {
	settings := p.Settings()
	for _, station := range b.Stations {
		if !settings.Carries(station.VLAN) || station.Isolated && settings.Isolated {
			continue
		}
		frames = append(frames, wires.InVLAN(p, ether.MakeTCI(0, station.VLAN), wire.AnnouncementFrame(station.Address, b.from)))
	}
	return frames
}

func (x *Proxy) deadline() mono.Time {
	next := mono.Never
	for p := range x.wires.Ports {
		if own := x.queues.Of(p); len(own.waiting) > 0 {
			next = min(next, own.pace.Ready())
		}
	}
	return next
}
