package uplinks

import (
	"slices"
	"time"

	"bridged/control/internal/tree/rstp"
	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

const (
	// retryDelay is when a signal that has had no effect is sent again. The first may meet a tree that is changing.
	retryDelay = 20 * time.Millisecond
	// handoverTime is how long that goes on. It is shorter than any wait of RSTP, which takes over then.
	handoverTime = time.Second
)

// Handovers names a successor for each port that has served a shared LAN, and is now closed.
type Handovers struct {
	*View
	// held has the ID of each port that holds its LAN, as of the last update.
	held    wires.Store[wire.TreePort]
	pending []*handover
	// displaced are the ports that still hold their LANs, and are blocked for a better one.
	displaced []*wires.Port
}

type handover struct {
	port *wires.Port
	// successor is zero until one is found. It never changes then, or two ports would open.
	closed, successor wire.TreePort
	// isLoss is set if the port is gone, so that no BPDU tells the others.
	isLoss       bool
	dueAt, until mono.Time
}

func (h *Handovers) follow(change wires.Change) {
	switch change.Kind {
	case wires.Removed:
		h.noteLoss(change.Port)
	case wires.Resumed:
		*h.held.Of(change.Port) = wire.TreePort{} // another port may have opened meanwhile
	default:
	}
	h.held.Follow(change)
}

func (h *Handovers) update() {
	h.displaced = h.displaced[:0]
	for p := range h.wires.Ports {
		inTree := h.tree.Port(p)
		if inTree.Role() == rstp.Disabled {
			h.noteLoss(p)
		}
		held := h.held.Of(p)
		*held = wire.TreePort{}
		if inTree.HoldsLAN() && h.ports.Of(p).isUplink {
			*held = inTree.ID()
		}
		if inTree.HoldsLAN() && inTree.AwaitsService() {
			h.displaced = append(h.displaced, p)
		}
	}
}

func (h *Handovers) noteLoss(p *wires.Port) {
	if closed := *h.held.Of(p); closed != (wire.TreePort{}) {
		h.begin(&handover{port: p, closed: closed, isLoss: true})
	}
}

func (h *Handovers) begin(next *handover) {
	next.dueAt = h.facts.Now
	next.until = h.facts.Now.Add(handoverTime)
	h.pending = slices.DeleteFunc(h.pending, func(old *handover) bool { return old.closed.Is(next.closed) })
	h.pending = append(h.pending, next)
}

func (h *Handovers) run() (outcome Outcome) {
	h.displaced = slices.DeleteFunc(h.displaced, func(p *wires.Port) bool {
		inTree := h.tree.Port(p)
		if !h.waitsToOpen(inTree.Designated().Sender()) {
			return false
		}
		h.begin(&handover{port: p, closed: inTree.ID(), successor: inTree.Designated().Sender()})
		*h.held.Of(p) = wire.TreePort{}
		outcome.Released = append(outcome.Released, p)
		return true
	})
	h.pending = slices.DeleteFunc(h.pending, h.isOver)
	for _, due := range h.pending {
		if h.facts.Now >= due.dueAt {
			due.dueAt = h.facts.Now.Add(retryDelay)
			outcome.Signals = append(outcome.Signals, h.tell(due)...)
		}
	}
	return outcome
}

// waitsToOpen reports whether a port is a member's, and is closed although it is designated.
func (h *Handovers) waitsToOpen(id wire.TreePort) bool {
	return slices.ContainsFunc(h.routes.Uplinks(), func(uplink *wire.AdvertUplink) bool {
		return uplink.Is(id) && uplink.Designated && uplink.State == wire.UplinkBlocked
	})
}

// isOver also holds as soon as the closed port could open again, or a new one that has its number.
func (h *Handovers) isOver(pending *handover) bool {
	present := h.wires.Port(pending.port.ID())
	switch {
	case h.facts.Now >= pending.until:
		return true
	case pending.isLoss:
		return present != nil && h.tree.Port(present).Role() != rstp.Disabled
	case present != pending.port:
		return true
	default:
		inTree := h.tree.Port(pending.port)
		return !inTree.AwaitsService() || inTree.Designated().Sender() != pending.successor
	}
}

// tell returns a signal for each port that has yet to act.
func (h *Handovers) tell(pending *handover) (signals []wire.Signal) {
	if !pending.isLoss {
		return []wire.Signal{pending.signalFor(pending.successor)}
	}
	waiting := h.waitingFor(pending.closed)
	if len(waiting) > 0 && pending.successor == (wire.TreePort{}) {
		pending.successor = slices.MinFunc(waiting, wire.TreePort.Compare)
		h.keepWithSuccessor(pending)
	}
	for _, id := range waiting {
		signals = append(signals, pending.signalFor(id))
	}
	return signals
}

func (h *Handovers) waitingFor(closed wire.TreePort) (waiting []wire.TreePort) {
	for _, uplink := range h.routes.Uplinks() {
		if uplink.State == wire.UplinkBlocked && !uplink.Designated && uplink.Peer.Is(closed) {
			waiting = append(waiting, uplink.TreePort)
		}
	}
	return waiting
}

// keepWithSuccessor lets the status show that the port which is down belongs to the same switch.
func (h *Handovers) keepWithSuccessor(pending *handover) {
	if h.wires.Port(pending.port.ID()) == pending.port {
		h.ports.Of(pending.port).advert.Peer = pending.successor
	}
}

func (h *handover) signalFor(receiver wire.TreePort) wire.Signal {
	news := wire.Handover{Port: receiver.Number(), Closed: h.closed, Successor: h.successor}
	return wire.Signal{Type: wire.SignalHandover, To: receiver.Bridge.Address(), Body: news.Encode()}
}

func (h *Handovers) deadline() mono.Time {
	next := mono.Never
	for _, pending := range h.pending {
		next = min(next, pending.dueAt)
	}
	return next
}

// Stop returns the signals for a bridge that closes all its ports.
func (h *Handovers) Stop() (signals []wire.Signal) {
	for p := range h.wires.Ports {
		closed := *h.held.Of(p)
		waiting := slices.DeleteFunc(h.waitingFor(closed), func(id wire.TreePort) bool { return id.Bridge == closed.Bridge })
		for _, id := range waiting {
			last := handover{closed: closed, successor: slices.MinFunc(waiting, wire.TreePort.Compare)}
			signals = append(signals, last.signalFor(id))
		}
	}
	return signals
}

// Hear takes a SignalHandover. It returns the port that it concerns, or a reason if it was refused.
func (h *Handovers) Hear(signal *wire.Signal) (*wires.Port, wire.Handover, forward.Reason) {
	news, err := wire.ParseHandover(signal.Body)
	if err != nil || news.Closed.Bridge.Address() != signal.From {
		return nil, news, forward.Malformed
	}
	p := h.portNumbered(news.Port)
	if p == nil || !h.ports.Of(p).isUplink {
		return nil, news, forward.PortClosed
	}
	return p, news, forward.NoDrop
}
