package rstp

import (
	"time"

	"bridged/internal/frame/wire"
)

// An agreement says nothing about the third bridge on a shared LAN, so the standard opens a designated port
// there only by its timers. But a port that has served the LAN knows that no other one does. Once it has
// closed, it can pass that knowledge on to one other port, which may then open at once.

// lan is what a port without a core link knows of the others on its LAN.
type lan struct {
	// isOurs is set from when the port forwards as the designated one until another is heard to, or it hands the LAN over.
	isOurs bool
	// isServed is set if the designated port that is heard was open by its last BPDU.
	isServed bool
	// awaitsPredecessor is set if that port has displaced one that may still be open. That one's agreement must come first.
	awaitsPredecessor bool
	// hasRootPort is set once a bridge has been heard to hang from the LAN, and rootPort is the last such.
	hasRootPort, hasSeveral bool
	rootPort                wire.TreePort
	// predecessor has handed the LAN to this port. Its last BPDUs may still arrive during overtakenWhile.
	predecessor    wire.TreePort
	overtakenWhile time.Duration
	// rival is the one port whose dispute has closed this one, while it served the LAN with some revision.
	rival         wire.TreePort
	rivalRevision uint32
}

// hearDesignated takes the BPDU of a port that is the designated one, and whether that was another until now.
func (l *lan) hearDesignated(msg *message, displaces bool) {
	isClassic := msg.Type == wire.BPDUConfig
	isOpening := isClassic || msg.Flags.Has(wire.BPDULearning)
	l.awaitsPredecessor = !isOpening && (l.awaitsPredecessor || displaces && l.isServed)
	l.isServed = isOpening
	l.isOurs = l.isOurs && !isClassic && !msg.Flags.Has(wire.BPDUForwarding)
}

func (l *lan) forgetDesignated() {
	l.isServed = false
	l.awaitsPredecessor = false
}

// hearRole takes any BPDU.
func (l *lan) hearRole(msg *message) {
	switch isSame := msg.Sender().Is(l.rootPort); {
	case msg.Type != wire.BPDURapid:
		l.hasSeveral = true // classic STP does not tell
	case msg.Flags.Role() == wire.BPDURoot:
		l.hasSeveral = l.hasSeveral || l.hasRootPort && !isSame
		l.hasRootPort = true
		l.rootPort = msg.Sender()
	case isSame && msg.Flags.Role() == wire.BPDUAlternate:
		l.hasRootPort = false
	}
}

// isOvertaken reports whether a BPDU may be older than the hand-over, which has come by the faster way.
func (l *lan) isOvertaken(msg *message) bool {
	return l.overtakenWhile > 0 && msg.Sender().Is(l.predecessor)
}

// needsOneAgreement reports whether no other port is open on the LAN, so that there is nothing to sync.
func (l *lan) needsOneAgreement() bool { return l.isOurs && !l.hasRootPort && !l.hasSeveral }

// loseToRival takes a dispute. The rival has opened without hearing this port, as when its first BPDUs were lost.
func (p *Port) loseToRival(rival wire.TreePort) {
	switch {
	case p.forward && p.lan.isOurs:
		p.lan.rival = rival
		p.lan.rivalRevision = p.revision
	case rival != p.lan.rival:
		p.lan.rival = wire.TreePort{}
	}
	p.ReleaseLAN()
}

// suffices reports whether one port's agreement lets this one open.
func (p *Port) suffices(agreement *message) bool {
	rivalHasYielded := agreement.Sender() == p.lan.rival && p.revision == p.lan.rivalRevision && agreement.Flags.Role() == wire.BPDUAlternate
	return p.config.PointToPoint || p.lan.needsOneAgreement() || rivalHasYielded
}

// ID is the port's in its own BPDUs.
func (p *Port) ID() wire.TreePort { return wire.TreePort{Bridge: p.bridge.config.ID, Port: p.id()} }

// Designated is the vector of the designated port for the port's LAN, as far as it knows.
func (p *Port) Designated() wire.Vector { return p.portPriority.outer() }

// HoldsLAN reports whether the port is known to be the last that has served its LAN.
func (p *Port) HoldsLAN() bool { return p.lan.isOurs }

// AwaitsService reports whether the port is blocked for a designated one that has not opened.
func (p *Port) AwaitsService() bool {
	return (p.role == Alternate || p.role == Backup) && !p.lan.isServed
}

// ReleaseLAN ends HoldsLAN, because another port is told that it may open.
func (p *Port) ReleaseLAN() { p.lan.isOurs = false }

// HandOver takes the news that the port which held the LAN is closed. If this one is its successor, it opens at once.
func (p *Port) HandOver(closed, successor wire.TreePort) {
	p.bridge.Run()
	if !p.config.Enabled || p.config.Core {
		return
	}
	hearsClosed := p.infoIs == infoReceived && p.portPriority.sender.Is(closed)
	switch {
	case successor.Is(p.ID()):
		p.succeed(closed, hearsClosed)
	case hearsClosed:
		// The successor's BPDUs are worse, and would be ignored until the old ones have aged out.
		p.portPriority.sender = successor
		p.rcvdInfoWhile = 3 * p.portTimes.HelloTime
		p.bridge.requestSelection()
	}
	p.bridge.Run()
}

func (p *Port) succeed(closed wire.TreePort, hearsClosed bool) {
	if hearsClosed {
		p.forget()
		p.bridge.Run()
	}
	p.lan.predecessor = closed
	p.lan.overtakenWhile = crossingTime
	p.withdrawObjection(closed.Bridge)
	p.bridge.Run()
	isTooLate := p.infoIs == infoReceived && p.lan.isServed || p.isHeld()
	if isTooLate {
		return
	}
	p.lan.isOurs = true
	p.bridge.steps++
	if p.role == Designated {
		p.agreed = true
		p.proposing = false
	}
}
