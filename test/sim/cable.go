package sim

import (
	"math/rand/v2"
	"slices"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// carrierLag is the most by which an end notices its carrier late.
const carrierLag = 25 * time.Millisecond

// end is a port's attachment to a wire.
type end struct {
	node   *node
	port   forward.PortID
	wire   *cable
	device netdev.Device
	// unnoticed is set until the node has been told of a change of the device.
	unnoticed bool
	// muted loses all that this end sends, and reflected gets it back.
	muted, reflected bool
	// outOfRange are the ends of a medium that it neither hears nor reaches.
	outOfRange []*end
	// These keep its control frames in order, and those of talks.
	lastArrival, lastData mono.Time
}

// cable joins two ports, or more like a hub.
type cable struct {
	name   string
	ends   []*end
	cost   uint32
	delay  time.Duration
	loss   float64
	mtu    int
	cut    bool
	shared bool
	// filtersIP loses the aliased frames.
	filtersIP bool
	random    *rand.Rand
}

// carries reports whether frames from this end get onto the wire.
func (e *end) carries() bool { return !e.muted && !e.wire.cut }

func (e *end) reaches(to *end) bool {
	return (to != e || e.reflected) && e.carries() && !slices.Contains(e.outOfRange, to)
}

func (e *end) entry() *forward.Port { return e.node.table.Port(e.port) }

// toward returns the entry of the link that leads to another end.
func (e *end) toward(other *end) *forward.Port {
	table := e.node.table
	for id := range table.Ports {
		if p := &table.Ports[id]; p.Shared && p.Device == e.port && p.Neighbor == other.device.Address {
			return p
		}
	}
	return e.entry()
}

func (n *network) transmit(from *end, frame []byte) {
	w := from.wire
	if !from.carries() || len(frame) > ether.HeaderLen+w.mtu || w.loss > 0 && w.random.Float64() < w.loss {
		return
	}
	from.lastArrival = max(from.lastArrival, n.now.Add(w.delay+jitter(w.random, w.delay/2)))
	for _, to := range w.ends {
		if from.reaches(to) {
			n.agenda.Add(from.lastArrival, happening{to: to, frame: frame})
		}
	}
}

// deliver takes a frame that a control plane has sent.
func (n *network) deliver(to *end, frame []byte) {
	switch b := to.node; {
	case to.wire.cut || !b.running:
	case !wire.IsControl(frame):
		(&walker{network: n}).walkBriefly(b, to.port, frame)
	case b.isOurs():
		n.receive(b, forward.Event{Notice: forward.NoticeControl, Port: to.port, Bytes: frame})
	case b.kind == kindStandard:
		n.hearBPDU(to, frame)
	default:
		n.passControl(to, frame)
	}
}

func (n *network) setCut(w *cable, cut bool) {
	if w.cut == cut {
		return
	}
	w.cut = cut
	for _, e := range w.ends {
		n.agenda.Add(n.now.Add(jitter(w.random, carrierLag)), happening{do: func() { n.noticeCarrier(e) }})
	}
}

func (n *network) noticeCarrier(e *end) {
	e.device.Carrier = !e.wire.cut
	e.device.CarrierChanges++
	e.unnoticed = true
	switch b := e.node; {
	case b.isOurs():
		n.act(b, func() { b.setPort(e) })
	case b.running:
		n.followCarrier(e)
	}
}
