package report

import (
	"fmt"
	"time"

	"bridged/control/internal/island/treehop"
	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const rememberedProbes = 64

// probe is a trace's frame that has been sent.
type probe struct {
	serial uint32
	sentAt mono.Time
	answer *api.TraceHop
}

// traceTarget takes a bridge's name or ID, or a station's address.
func (r *Part) traceTarget(request api.TraceRequest) (egress, station ether.Addr, err error) {
	address, addressErr := ether.ParseAddr(request.Target)
	var named []treehop.Entry
	for _, member := range r.Island.Directory() {
		if member.Name == request.Target {
			named = append(named, member)
		}
	}
	switch at, _ := r.Stations.BridgeOf(request.VLAN, address); {
	case len(named) > 1:
		return 0, 0, fmt.Errorf("%d bridges are named %s; give an ID, such as %v", len(named), request.Target, named[0].ID)
	case len(named) == 1:
		return named[0].ID, 0, nil
	case addressErr != nil:
		return 0, 0, fmt.Errorf("no bridge of this island is named %q; see bridged show routes, or give a station's MAC address", request.Target)
	case r.Island.Member(address) != nil:
		return address, 0, nil
	case at == 0:
		return 0, 0, fmt.Errorf("%v is not known here, so its frames are flooded; check --vlan, or have it send a broadcast", address)
	default:
		return at, address, nil
	}
}

// Trace returns a probe that ends after some hops. With none it answers at once,
// by the table in force, and there is nothing to send.
func (r *Part) Trace(request api.TraceRequest, hops int, t *forward.Table) (serial uint32, send []forward.Outgoing, err error) {
	egress, station, err := r.traceTarget(request)
	if err != nil {
		return 0, nil, err
	}
	r.serial++
	r.probes[r.serial%rememberedProbes] = probe{serial: r.serial, sentAt: r.Facts.Now}
	sent := wire.TraceProbe{Serial: r.serial, Station: station}
	header := wire.Header{
		Kind:     wire.KindTrace,
		Ingress:  r.Facts.ID,
		Egress:   egress,
		Island:   t.Island,
		HopLimit: uint8(hops),
		Class:    ether.MakeTCI(request.PCP, request.VLAN),
		Flow:     request.Set,
	}
	out := forward.Outgoing{
		Event: forward.Event{Device: forward.NoPort, Port: forward.NoPort, Header: header, Bytes: sent.Encode()},
		To:    fdb.Remote(uint64(egress), 0, false),
	}
	if hops > 0 {
		return r.serial, []forward.Outgoing{out}, nil
	}
	r.keepAnswer(r.Facts.ID, r.reply(sent, firstHop(&out, t)))
	return r.serial, nil, nil
}

// firstHop is what the dataplane would report of a probe that ends where it starts.
func firstHop(out *forward.Outgoing, t *forward.Table) *forward.Event {
	event := &out.Event
	event.Out = forward.NoPort
	if event.Header.Egress == t.Self {
		return event
	}
	var v forward.Verdict
	t.Release(out, &v)
	event.Header = v.Header
	event.Stop = v.Drop
	if len(v.Wrapped) > 0 {
		event.Out = v.Wrapped[0]
	}
	return event
}

// TraceAnswer returns the hop at which a probe has ended, or nil while there is no word.
func (r *Part) TraceAnswer(serial uint32) *api.TraceHop {
	if p := r.probes[serial%rememberedProbes]; p.serial == serial {
		return p.answer
	}
	return nil
}

// AnswerProbe takes a probe that has ended here. It returns the answer to send, or a reason if it was refused.
func (r *Part) AnswerProbe(event *forward.Event) ([]wire.Signal, forward.Reason) {
	sent, err := wire.ParseTraceProbe(event.Bytes)
	if err != nil {
		return nil, forward.Malformed
	}
	reply := r.reply(sent, event)
	if event.Header.Ingress == r.Facts.ID {
		r.keepAnswer(r.Facts.ID, reply)
		return nil, forward.NoDrop
	}
	return []wire.Signal{{Type: wire.SignalTrace, To: event.Header.Ingress, Body: reply.Encode()}}, forward.NoDrop
}

func (r *Part) reply(sent wire.TraceProbe, event *forward.Event) wire.TraceReply {
	reply := wire.TraceReply{
		Serial: sent.Serial,
		Way:    event.Header.Way,
		In:     r.Wires.PortName(event.Port),
		Out:    r.Wires.PortName(event.Out),
	}
	isEgress := event.Header.Egress == r.Facts.ID
	if isEgress {
		reply.Way = wire.NoWay
	}
	bridge, at := r.Stations.BridgeOf(event.Header.Class.VLAN(), sent.Station)
	switch port := forward.PortID(at.Port()); {
	case event.Stop != forward.NoDrop:
		reply.Stop = event.Stop.String()
	case !isEgress || sent.Station == 0:
	case bridge == r.Facts.ID && r.Island.Mode(port) == forward.Bare:
		reply.Out = r.Wires.PortName(port)
	default:
		reply.Stop = "the station is not on an open port here"
	}
	return reply
}

// HearAnswer takes a SignalTrace, and returns a reason if it was refused.
func (r *Part) HearAnswer(s *wire.Signal) forward.Reason {
	reply, err := wire.ParseTraceReply(s.Body)
	if err != nil {
		return forward.Malformed
	}
	r.keepAnswer(s.From, reply)
	return forward.NoDrop
}

func (r *Part) keepAnswer(from ether.Addr, reply wire.TraceReply) {
	p := &r.probes[reply.Serial%rememberedProbes]
	if p.serial != reply.Serial || p.answer != nil {
		return
	}
	p.answer = &api.TraceHop{
		Bridge:                r.Island.NameOrID(from),
		ID:                    from,
		In:                    reply.In,
		Out:                   reply.Out,
		Stop:                  reply.Stop,
		RoundTripMilliseconds: float64(r.Facts.Now.Sub(p.sentAt)) / float64(time.Millisecond),
	}
	if reply.Stop == "" && reply.Way != wire.NoWay {
		p.answer.Way = reply.Way.String()
	}
}
