package control

import (
	"cmp"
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

// probe is a trace's frame that has been sent.
type probe struct {
	serial uint32
	sentAt mono.Time
	answer *api.TraceHop
}

// tracing remembers the last few probes.
type tracing struct {
	serial uint32
	probes [64]probe
}

// traceTarget takes a bridge's name or ID, or a station's address.
func (b *Bridge) traceTarget(request api.TraceRequest) (egress, station ether.Addr, err error) {
	address, addressErr := ether.ParseAddr(request.Target)
	var named []treehop.Entry
	for _, member := range b.directory {
		if member.Name == request.Target {
			named = append(named, member)
		}
	}
	switch at, _ := b.bridgeOf(request.VLAN, address); {
	case len(named) > 1:
		return 0, 0, fmt.Errorf("%d bridges are named %s; give an ID, such as %v", len(named), request.Target, named[0].ID)
	case len(named) == 1:
		return named[0].ID, 0, nil
	case addressErr != nil:
		return 0, 0, fmt.Errorf("no bridge of this island is named %q; see bridged show routes, or give a station's MAC address", request.Target)
	case b.entry(address) != nil:
		return address, 0, nil
	case at == 0:
		return 0, 0, fmt.Errorf("%v is not known here, so its frames are flooded; check --vlan, or have it send a broadcast", address)
	default:
		return at, address, nil
	}
}

// Trace sends a probe that ends after some hops. With none it answers at once for this bridge.
func (b *Bridge) Trace(request api.TraceRequest, hops int) (serial uint32, err error) {
	egress, station, err := b.traceTarget(request)
	if err != nil {
		return 0, err
	}
	b.traces.serial++
	serial = b.traces.serial
	b.traces.probes[serial%uint32(len(b.traces.probes))] = probe{serial: serial, sentAt: b.now}
	out := forward.Outgoing{To: fdb.Remote(uint64(egress), 0, false), Event: forward.Event{
		Device: forward.NoPort, Port: forward.NoPort, Bytes: (&wire.TraceProbe{Serial: serial, Station: station}).Encode(),
		Header: wire.Header{
			Kind: wire.KindTrace, Ingress: b.identity.ID, Egress: egress, Island: b.table.Island,
			HopLimit: uint8(hops), Class: ether.MakeTCI(request.PCP, request.VLAN), Flow: request.Set,
		},
	}}
	if hops > 0 {
		b.effects.Data = append(b.effects.Data, out)
		return serial, nil
	}
	var v forward.Verdict
	if out.Out = forward.NoPort; egress != b.identity.ID {
		b.table.Release(&out, &v)
		out.Header, out.Out, out.Stop = v.Header, append(v.Wrapped, forward.NoPort)[0], v.Drop
	}
	b.answerProbe(&out.Event)
	return serial, nil
}

// TraceAnswer returns the hop at which a probe has ended, or nil while there is no word.
func (b *Bridge) TraceAnswer(serial uint32) *api.TraceHop {
	if p := b.traces.probes[serial%uint32(len(b.traces.probes))]; p.serial == serial {
		return p.answer
	}
	return nil
}

func (b *Bridge) answerProbe(event *forward.Event) forward.Reason {
	sent, err := wire.ParseTraceProbe(event.Bytes)
	if err != nil {
		return forward.Malformed
	}
	reply := wire.TraceReply{Serial: sent.Serial, Way: event.Header.Way, In: b.portName(int(event.Port)), Out: b.portName(int(event.Out))}
	switch bridge, at := b.bridgeOf(event.Header.Class.VLAN(), sent.Station); {
	case event.Stop != forward.NoDrop:
		reply.Stop = event.Stop.String()
	case event.Header.Egress != b.identity.ID || sent.Station == 0:
	case bridge == b.identity.ID && b.table.Port(forward.PortID(at.Port())).Mode == forward.Bare:
		reply.Out = b.portName(int(at.Port()))
	default:
		reply.Stop = "the station is not on an open port here"
	}
	if event.Header.Egress == b.identity.ID {
		reply.Way = wire.NoWay
	}
	if event.Header.Ingress == b.identity.ID {
		b.hearAnswer(b.identity.ID, reply)
	} else {
		b.signal(event.Header.Ingress, wire.SignalTrace, reply.Encode())
	}
	return forward.NoDrop
}

func (b *Bridge) hearAnswer(from ether.Addr, reply wire.TraceReply) {
	if p := &b.traces.probes[reply.Serial%uint32(len(b.traces.probes))]; p.serial == reply.Serial && p.answer == nil {
		p.answer = &api.TraceHop{
			Bridge: cmp.Or(b.memberName(from), from.String()), ID: from, In: reply.In, Out: reply.Out, Stop: reply.Stop,
			RoundTripMilliseconds: float64(b.now.Sub(p.sentAt)) / float64(time.Millisecond),
		}
		if reply.Stop == "" && reply.Way != wire.NoWay {
			p.answer.Way = reply.Way.String()
		}
	}
}
