// Package events turns what happens to ports, neighbours and stations into the sentences of the history.
package events

import (
	"cmp"
	"fmt"
	"time"

	"bridged/control/internal/env"
	"bridged/control/internal/stations"
	"bridged/control/internal/wires"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/history"
)

// Part owns the history, and what it has last said of each port.
type Part struct {
	facts    *env.Facts
	wires    *wires.View
	stations *stations.View

	history history.History
	ports   wires.Store[port]
}

type port struct {
	changedAt time.Time
	// carrier and neighbor are as the last events have told them.
	isKnown, carrier bool
	carrierChanges   uint32
	neighbor         string

	// moves keeps a loop from making the control plane write sentences.
	moves mono.Pacer
}

// New returns a part with an empty history.
func New(facts *env.Facts, wiring *wires.View, hosts *stations.View) *Part {
	moves := mono.Pacer{Interval: 100 * time.Millisecond, Burst: history.KeptOfKind}
	return &Part{facts: facts, wires: wiring, stations: hosts, ports: wires.PerPort(port{moves: moves})}
}

// History returns the history, which any goroutine may use.
func (e *Part) History() *history.History { return &e.history }

// ChangedAt is the time of a port's last event, moves aside.
func (e *Part) ChangedAt(p *wires.Port) time.Time { return e.ports.Of(p).changedAt }

// Record adds an event of the whole bridge.
func (e *Part) Record(kind api.EventKind, text string) {
	e.history.Add(api.Event{Time: e.facts.TimeOfDay(), Kind: kind, Text: text})
}

// RecordPort takes a sentence without its subject, which is the port.
func (e *Part) RecordPort(p *wires.Port, kind api.EventKind, text string) {
	now := e.facts.TimeOfDay()
	e.ports.Of(p).changedAt = now
	e.history.Add(api.Event{Time: now, Kind: kind, Port: p.Name(), Text: p.Name() + " " + text})
}

// Follow takes a change of the wires. These become events at once, so that the shortest flap is in the history.
func (e *Part) Follow(change wires.Change) {
	p := change.Port
	if change.Kind == wires.Removed {
		e.RecordPort(p, api.EventLink, "is no longer a port")
	}
	e.ports.Follow(change)
	switch change.Kind {
	case wires.Interrupted:
		e.followCarrier(p)
	case wires.LinkChanged:
		e.followNeighbor(p)
	case wires.LinkEnded:
		e.recordLoss(p)
	default:
	}
}

func (e *Part) followCarrier(p *wires.Port) {
	own := e.ports.Of(p)
	device := p.Device()
	switch {
	case !own.isKnown:
		e.RecordPort(p, api.EventLink, "is a port now, and is "+describeCarrier(p))
	case own.carrier != device.Carrier:
		e.RecordPort(p, api.EventLink, "is "+describeCarrier(p))
	case device.Carrier && own.carrierChanges != device.CarrierChanges:
		e.RecordPort(p, api.EventLink, "was down for a moment")
	}
	own.isKnown = true
	own.carrier = device.Carrier
	own.carrierChanges = device.CarrierChanges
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

func (e *Part) followNeighbor(p *wires.Port) {
	own := e.ports.Of(p)
	if l := p.Link(); own.neighbor == "" && l != nil && l.Answered() {
		own.neighbor = wires.FarEnd(p.Neighbor().Name, p.Neighbor().TheirPort)
		e.RecordPort(p, api.EventNeighbor, "has found its neighbour "+own.neighbor)
	}
}

var lossCauses = map[neighbor.State]string{
	neighbor.Down:   "the link is down",
	neighbor.Silent: "it has fallen silent, or said goodbye",
	neighbor.OneWay: "it no longer hears this end",
	neighbor.Plain:  "the link now carries plain Ethernet",
	neighbor.Access: "the link now carries plain Ethernet",
	neighbor.Twin:   "it has this bridge's ID",
}

func (e *Part) recordLoss(p *wires.Port) {
	own := e.ports.Of(p)
	if own.neighbor == "" {
		return
	}
	cause := cmp.Or(lossCauses[p.State()], "the link starts over")
	if e.wires.Port(p.ID()) != p {
		cause = "the port is gone"
	}
	e.RecordPort(p, api.EventNeighbor, fmt.Sprintf("has lost its neighbour %s: %s", own.neighbor, cause))
	own.neighbor = ""
}

// RecordMoves takes the known stations that have turned up on a port here.
func (e *Part) RecordMoves(moves []forward.Move) {
	for _, move := range moves {
		own := e.ports.At(forward.PortID(move.At.Port()))
		if own == nil || !own.moves.Allow(e.facts.Now) {
			continue
		}
		from := e.stations.PlaceName(move.Heard.Before)
		to := e.stations.PlaceName(move.At)
		if from != to {
			text := fmt.Sprintf("%v%s has moved from %s to %s", ether.Addr(move.Station.Address()), ether.VLAN(move.Station.VLAN()).Phrase(), from, to)
			e.history.Add(api.Event{Time: e.facts.TimeOfDay(), Kind: api.EventMove, Port: to, Text: text})
		}
	}
}
