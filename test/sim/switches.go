package sim

import (
	"maps"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/test/sim/dot1d"
)

// The switches of other makers share no code with the daemon. Their tables only show the checks which ports are open.

// unmanaged is how a switch without spanning tree behaves.
type unmanaged struct {
	dropsBPDUs, dropsHellos bool
	// hostSpeaks gives it a host, which is heard now and then.
	hostSpeaks bool
}

func (n *network) startSwitch(b *node) {
	b.learned = map[ether.Addr]forward.PortID{}
	if b.kind == kindStandard {
		b.rstp = newStandard(b)
		n.later(b, n.now.Add(jitter(b.timing, time.Second)), func() { n.tick(b) })
	}
	n.followSwitch(b)
}

func newStandard(b *node) *dot1d.Switch {
	s := b.settings
	ports := []dot1d.PortConfig{{Cost: 1, AdminEdge: true, AutoEdge: true}}
	for _, e := range b.ends[1:] {
		own, _ := s.Port(e.wire.name)
		ports = append(ports, dot1d.PortConfig{Cost: e.wire.cost, AutoEdge: true, PointToPoint: own.PointToPoint.Or(true)})
	}
	rstp := dot1d.New(dot1d.Config{
		ID:          wire.MakeBridgeID(s.Priority, b.id),
		Times:       wire.Times{MaxAge: s.MaxAge, HelloTime: s.HelloTime, ForwardDelay: s.ForwardDelay},
		TxHoldCount: s.TransmitHoldCount,
	}, ports)
	rstp.SetEnabled(int(hostPort), true)
	for _, e := range b.ends[1:] {
		rstp.SetEnabled(int(e.port), e.device.Carrier)
	}
	return rstp
}

func (n *network) tick(b *node) {
	b.rstp.Tick()
	n.followSwitch(b)
	n.later(b, n.now.Add(time.Second), func() { n.tick(b) })
}

func (n *network) followCarrier(e *end) {
	b := e.node
	b.flush(e.port)
	if b.kind == kindStandard {
		b.rstp.SetEnabled(int(e.port), false)
		b.rstp.SetEnabled(int(e.port), e.device.Carrier)
	}
	n.followSwitch(b)
}

func (n *network) hearBPDU(at *end, frame []byte) {
	if bpdu, err := wire.ParseBPDU(frame); err == nil {
		at.node.rstp.Receive(int(at.port), bpdu)
		n.followSwitch(at.node)
	}
}

// followSwitch carries out what a switch has decided.
func (n *network) followSwitch(b *node) {
	ports := make([]forward.Port, len(b.ends))
	for port := range ports {
		ports[port].Mode = b.switchMode(port)
	}
	n.install(b, &forward.Table{Expires: mono.Never, Ports: ports})
	if b.kind != kindStandard {
		return
	}
	if n.trace != nil && n.watch.stale.has(b) {
		n.describeStandard(b)
	}
	output := b.rstp.TakeOutput()
	for _, port := range output.Flush {
		b.flush(forward.PortID(port))
	}
	for _, sent := range output.BPDUs {
		if e := b.ends[sent.Port]; e != nil {
			n.transmit(e, sent.BPDU.Frame(e.device.Address))
		}
	}
}

func (b *node) switchMode(port int) forward.Mode {
	switch {
	case b.kind == kindUnmanaged || b.rstp.Forwarding(port):
		return forward.Bare
	case b.rstp.Learning(port):
		return forward.Learning
	default:
		return forward.Closed
	}
}

func (b *node) flush(port forward.PortID) {
	maps.DeleteFunc(b.learned, func(_ ether.Addr, at forward.PortID) bool { return at == port })
}

// passControl floods a BPDU or a link message through an unmanaged switch.
func (n *network) passControl(in *end, frame []byte) {
	b := in.node
	drops := b.dropsBPDUs
	if wire.IsOurs(frame) {
		drops = b.dropsHellos
	}
	for _, out := range b.ends[1:] {
		if !drops && out != in {
			n.transmit(out, frame)
		}
	}
}

// stepSwitch is a data frame's way through such a switch.
func (w *walker) stepSwitch(i int) {
	here := w.visits[i]
	b := here.node
	mode := b.table.Port(here.port).Mode
	isReal := w.stations == nil
	if isReal && mode != forward.Closed {
		b.learned[ether.Source(here.frame)] = here.port
	}
	only, isKnown := b.learned[ether.Destination(here.frame)]
	for port, e := range b.ends {
		out := forward.PortID(port)
		isOpen := mode == forward.Bare && b.table.Port(out).Mode == forward.Bare
		switch {
		case !isOpen || out == here.port || isKnown && out != only:
		case out != hostPort:
			w.cross(i, e, here.frame)
		case isReal && !wire.IsOurs(here.frame):
			w.visits[i].delivers = true
		}
	}
}
