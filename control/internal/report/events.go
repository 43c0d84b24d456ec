package report

import (
	"cmp"
	"fmt"
	"time"

	"bridged/control/internal/report/lldp"
	"bridged/control/internal/wires"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/history"
)

// past is what is remembered of a port.
type past struct {
	changedAt time.Time
	// carrier and neighbor are as the last events have told them.
	isKnown, carrier bool
	carrierChanges   uint32
	neighbor         string

	moves mono.Pacer
	lldp  lldp.Listener
	// switchName is what was there at the last interruption, which comes before a removal.
	switchName string
}

// movePace keeps a loop from making the control plane write sentences. Each port has its own.
func movePace() mono.Pacer {
	return mono.Pacer{Interval: 100 * time.Millisecond, Burst: history.KeptOfKind}
}

// Events returns the history, which any goroutine may use.
func (r *Part) Events() *history.History { return &r.events }

func (r *Part) record(kind api.EventKind, text string) {
	r.events.Add(api.Event{Time: r.Facts.TimeOfDay(), Kind: kind, Text: text})
}

// recordChange takes a sentence without its subject, which is the port.
func (r *Part) recordChange(p *wires.Port, kind api.EventKind, text string) {
	now := r.Facts.TimeOfDay()
	r.pasts.Of(p).changedAt = now
	r.events.Add(api.Event{Time: now, Kind: kind, Port: p.Name(), Text: p.Name() + " " + text})
}

// Follow takes a change of the wires. These become events at once, so that the shortest flap is in the history.
func (r *Part) Follow(change wires.Change) {
	p := change.Port
	if change.Kind == wires.Removed {
		r.recordChange(p, api.EventLink, "is no longer a port")
		r.missSwitch(p)
	}
	r.pasts.Follow(change)
	switch change.Kind {
	case wires.Added:
		r.pasts.Of(p).moves = movePace()
	case wires.Interrupted:
		r.followCarrier(p)
	case wires.LinkChanged:
		r.followNeighbor(p)
	case wires.LinkEnded:
		r.recordLoss(p)
	default:
	}
}

func (r *Part) followCarrier(p *wires.Port) {
	own := r.pasts.Of(p)
	device := p.Device()
	switch {
	case !own.isKnown:
		r.recordChange(p, api.EventLink, "is a port now, and is "+describeCarrier(p))
	case own.carrier != device.Carrier:
		r.recordChange(p, api.EventLink, "is "+describeCarrier(p))
	case device.Carrier && own.carrierChanges != device.CarrierChanges:
		r.recordChange(p, api.EventLink, "was down for a moment")
	}
	own.switchName = r.switchOn(p)
	if device.Carrier {
		delete(r.lostSwitches, p.Name())
	} else if own.carrier {
		r.missSwitch(p)
	}
	own.isKnown = true
	own.carrier = device.Carrier
	own.carrierChanges = device.CarrierChanges
	own.lldp = lldp.Listener{}
}

func describeCarrier(p *wires.Port) string {
	switch device := p.Device(); {
	case !device.Carrier:
		return "down"
	case device.Speed == 0:
		return "up"
	default:
		return "up at " + api.SpeedText(device.Speed)
	}
}

func (r *Part) followNeighbor(p *wires.Port) {
	own := r.pasts.Of(p)
	if l := p.Link(); own.neighbor == "" && l != nil && l.Answered() {
		own.neighbor = neighborName(p.Neighbor().Name, p.Neighbor().TheirPort)
		r.recordChange(p, api.EventNeighbor, "has found its neighbour "+own.neighbor)
	}
}

func neighborName(name, port string) string { return fmt.Sprintf("%s (%s there)", name, port) }

var lossCauses = map[neighbor.State]string{
	neighbor.Down:   "the link is down",
	neighbor.Silent: "it has fallen silent, or said goodbye",
	neighbor.OneWay: "it no longer hears this end",
	neighbor.Plain:  "the link now carries plain Ethernet",
	neighbor.Access: "the link now carries plain Ethernet",
	neighbor.Twin:   "it has this bridge's ID",
}

func (r *Part) recordLoss(p *wires.Port) {
	own := r.pasts.Of(p)
	if own.neighbor == "" {
		return
	}
	cause := cmp.Or(lossCauses[p.State()], "the link starts over")
	if r.Wires.Port(p.ID()) != p {
		cause = "the port is gone"
	}
	r.recordChange(p, api.EventNeighbor, fmt.Sprintf("has lost its neighbour %s: %s", own.neighbor, cause))
	own.neighbor = ""
}

// HearLLDP takes such a frame.
func (r *Part) HearLLDP(p *wires.Port, frame []byte) { r.pasts.Of(p).lldp.Hear(r.Facts.Now, frame) }

// RecordMoves takes the known stations that have turned up on a port here.
func (r *Part) RecordMoves(moves []forward.Move) {
	for _, move := range moves {
		own := r.pasts.At(forward.PortID(move.At.Port()))
		if own == nil || !own.moves.Allow(r.Facts.Now) {
			continue
		}
		from := r.placeName(move.Heard.Before)
		to := r.placeName(move.At)
		if from != to {
			text := fmt.Sprintf("%v%s has moved from %s to %s", ether.Addr(move.Station.Address()), ether.VLAN(move.Station.VLAN()).Phrase(), from, to)
			r.events.Add(api.Event{Time: r.Facts.TimeOfDay(), Kind: api.EventMove, Port: to, Text: text})
		}
	}
}
