// Package trace is the part of the control plane that shows an admin a frame's way. Its probes
// travel as data and end after a number of hops, where a bridge answers with what it would have done.
package trace

import (
	"fmt"
	"time"

	"bridged/control/internal/env"
	"bridged/control/internal/island"
	"bridged/control/internal/stations"
	"bridged/control/internal/wires"
	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const rememberedProbes = 64

// Part owns this bridge's latest probes, and the pieces of other bridges' probes.
type Part struct {
	facts    *env.Facts
	wires    *wires.View
	island   *island.View
	stations *stations.View

	serial uint32
	probes [rememberedProbes]probe
	pieces [rememberedProbes]pieces
}

// New returns a part that has sent no probe.
func New(facts *env.Facts, wiring *wires.View, members *island.View, hosts *stations.View) *Part {
	return &Part{facts: facts, wires: wiring, island: members, stations: hosts}
}

// probe is a trace's frame that has been sent.
type probe struct {
	serial uint32
	sentAt mono.Time
	answer *api.TraceHop
}

// pieces is what has come of another bridge's probe that was too large for a link.
type pieces struct {
	ingress ether.Addr
	id      uint32
	first   []byte
	bytes   int
}

// Start returns a probe that ends after some hops. With none it answers at once,
// by the table in force, and there is nothing to send.
func (t *Part) Start(course api.Course, hops int, table *forward.Table) (serial uint32, send []forward.Outgoing, err error) {
	if t.island.Member(course.Egress) == nil {
		return 0, nil, fmt.Errorf("the bridge %v has just been lost; see bridged show status", course.Egress)
	}
	t.serial++
	t.probes[t.serial%rememberedProbes] = probe{serial: t.serial, sentAt: t.facts.Now}
	sent := wire.TraceProbe{Serial: t.serial, Station: course.Station}
	header := wire.Header{
		Kind:     wire.KindTrace,
		Ingress:  t.facts.ID,
		Egress:   course.Egress,
		Island:   table.Island,
		HopLimit: uint8(hops),
		Class:    ether.MakeTCI(course.PCP, course.VLAN),
		Flow:     course.Set,
	}
	out := forward.Outgoing{
		Event: forward.Event{Device: forward.NoPort, Port: forward.NoPort, Header: header, Bytes: sent.Encode(ether.HeaderLen + course.Size)},
		To:    fdb.Remote(uint64(course.Egress), 0, false),
		Flow:  flowOf(&course),
	}
	if hops > 0 {
		return t.serial, []forward.Outgoing{out}, nil
	}
	t.keepAnswer(t.facts.ID, t.reply(sent, firstHop(&out, table)))
	return t.serial, nil, nil
}

// firstHop is what the dataplane would report of a probe that ends where it starts.
func firstHop(out *forward.Outgoing, table *forward.Table) *forward.Event {
	event := &out.Event
	event.Out = forward.NoPort
	if event.Header.Egress == table.Self {
		return event
	}
	var v forward.Verdict
	table.Release(out, &v)
	event.Header = v.Header
	event.Stop = v.Drop
	if len(v.Wrapped) > 0 {
		event.Out = v.Wrapped[0]
	}
	return event
}

// Answer returns the hop at which a probe has ended, or nil while no answer has come.
func (t *Part) Answer(serial uint32) *api.TraceHop {
	if p := t.probes[serial%rememberedProbes]; p.serial == serial {
		return p.answer
	}
	return nil
}

// AnswerProbe takes a probe that has ended here. It returns the answer to send, or a reason if it was refused.
func (t *Part) AnswerProbe(event *forward.Event) ([]wire.Signal, forward.Reason) {
	payload := event.Bytes
	if event.Header.Flags&wire.FlagPiece != 0 {
		payload = t.collect(event)
		if payload == nil {
			return nil, forward.NoDrop
		}
	}
	sent, err := wire.ParseTraceProbe(payload)
	if err != nil {
		return nil, forward.Malformed
	}
	reply := t.reply(sent, event)
	if event.Header.Ingress == t.facts.ID {
		t.keepAnswer(t.facts.ID, reply)
		return nil, forward.NoDrop
	}
	return []wire.Signal{{Type: wire.SignalTrace, To: event.Header.Ingress, Body: reply.Encode()}}, forward.NoDrop
}

// collect returns the start of a probe once all its pieces have come. So one that is lost on the way is missed.
func (t *Part) collect(piece *forward.Event) (start []byte) {
	h := &piece.Header
	soFar := &t.pieces[(uint64(h.Ingress)+uint64(h.Piece.ID))%rememberedProbes]
	if soFar.ingress != h.Ingress || soFar.id != h.Piece.ID {
		*soFar = pieces{ingress: h.Ingress, id: h.Piece.ID}
	}
	if h.Piece.Offset == 0 {
		soFar.first = piece.Bytes
	}
	soFar.bytes += len(piece.Bytes)
	if soFar.bytes < int(h.Piece.Total) {
		return nil
	}
	start = soFar.first
	*soFar = pieces{}
	return start
}

func (t *Part) reply(sent wire.TraceProbe, event *forward.Event) wire.TraceReply {
	reply := wire.TraceReply{
		Serial: sent.Serial,
		Way:    event.Header.Way,
		In:     t.wires.PortName(event.Port),
	}
	out := event.Out
	isEgress := event.Header.Egress == t.facts.ID
	if isEgress {
		reply.Way = wire.NoWay
	}
	bridge, at := t.stations.BridgeOf(event.Header.Class.VLAN(), sent.Station)
	switch port := forward.PortID(at.Port()); {
	case event.Stop != forward.NoDrop:
		reply.Stop = event.Stop.String()
	case !isEgress || sent.Station == 0:
	case bridge == t.facts.ID && t.island.Mode(port) == forward.Bare:
		out = port
	default:
		reply.Stop = "the station is not on an open port here"
	}
	if p := t.wires.Port(out); p != nil {
		reply.Out = p.Name()
		reply.MTU = uint16(min(t.largestWhole(p, event.Header), wire.MaxMTU))
	}
	return reply
}

// largestWhole is the size of the largest packet that leaves a port uncut, once its stations keep talking.
func (t *Part) largestWhole(p *wires.Port, header wire.Header) int {
	isWrapped := p.Link() != nil && (t.island.Mode(p.ID()).Wraps() || p.OnMedium())
	if !isWrapped || t.wires.GivesAliases(p) {
		return p.MTU()
	}
	header.Flags &^= wire.FlagPiece
	if p.OnMedium() {
		header.Receiver = p.Link().NeighborNIC()
	}
	return p.MTU() - header.Len() - ether.HeaderLen
}

// HearReply takes a SignalTrace, and returns a reason if it was refused.
func (t *Part) HearReply(s *wire.Signal) forward.Reason {
	reply, err := wire.ParseTraceReply(s.Body)
	if err != nil {
		return forward.Malformed
	}
	t.keepAnswer(s.From, reply)
	return forward.NoDrop
}

func (t *Part) keepAnswer(from ether.Addr, reply wire.TraceReply) {
	p := &t.probes[reply.Serial%rememberedProbes]
	if p.serial != reply.Serial || p.answer != nil {
		return
	}
	p.answer = &api.TraceHop{
		Bridge:                t.island.NameOrID(from),
		ID:                    from,
		In:                    reply.In,
		Out:                   reply.Out,
		Stop:                  reply.Stop,
		MTU:                   int(reply.MTU),
		RoundTripMilliseconds: float64(t.facts.Now.Sub(p.sentAt)) / float64(time.Millisecond),
	}
	if reply.Stop == "" && reply.Way != wire.NoWay {
		p.answer.Way = reply.Way.String()
	}
}
