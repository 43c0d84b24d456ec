package rstp

import (
	"time"

	"bridged/internal/frame/wire"
)

// Receive is the Port Receive machine (17.23) and the receiving half of Port
// Information (17.27). It runs the bridge, since no message may be taken while
// another is pending.
func (p *Port) Receive(bpdu wire.BPDU) {
	p.bridge.Run()
	p.receive(&message{BPDU: bpdu})
}

// ReceiveCore takes the neighbour's BPDU on a core link, where two more things
// are known. An agreement counts only if it answers this port's latest Revision,
// since one that crossed it on the wire could open a loop. And a way to the root
// that leads back through this bridge is none, which cuts counting to infinity short.
func (p *Port) ReceiveCore(heard *wire.LinkState, leadsBack bool) {
	msg := &message{BPDU: heard.BPDU, hops: heard.Hops}
	if p.config.Inner {
		msg.inner = heard.Inner
	}
	if p.config.Inner && heard.GatewayEnded {
		p.hearEnd(msg)
	}
	p.bridge.Run()
	if leadsBack != p.leadsBack {
		p.leadsBack = leadsBack
		p.bridge.requestSelection()
	}
	if msg.Flags.Role() == wire.BPDUDesignated {
		p.receive(msg)
		return
	}
	// A neighbour that is no longer designated has withdrawn what it offered.
	p.forget()
	p.bridge.Run()
	p.withdrawObjection(msg.Bridge)
	if heard.RevisionSeen == p.revision {
		p.receive(msg)
	}
}

func (p *Port) receive(msg *message) {
	p.StopExpectingEdge()
	if !p.config.Enabled || p.isReflected() || msg.Type == wire.BPDUConfig && p.IsOwn(msg.BPDU) {
		return
	}
	// A peer must not be able to stop our timers or make them spin.
	msg.HelloTime = min(max(msg.HelloTime, time.Second), 10*time.Second)
	msg.ForwardDelay = max(msg.ForwardDelay, time.Second)
	if msg.Type == wire.BPDUConfig && msg.MessageAge >= msg.MaxAge {
		p.object(TooOld, msg)
		p.operEdge = false
		p.edgeDelayWhile = migrateTime
		return
	}
	p.updtBPDUVersion(msg.Type)
	p.lan.hearRole(msg)
	p.operEdge = false
	p.hadBridge = true
	p.loopGuarded = false
	p.hasAged = false
	p.edgeDelayWhile = migrateTime
	switch {
	case msg.Type == wire.BPDUNotice:
		p.rcvdTcn = true
	case msg.Type == wire.BPDUConfig || msg.Flags.Role() == wire.BPDUDesignated:
		p.receiveDesignated(msg)
	case msg.Flags.Role() != 0:
		p.withdrawObjection(msg.Bridge)
		if msg.vector().compare(p.portPriority) >= 0 {
			p.recordAgreement(msg)
		}
		// The standard ignores a sender that is behind with our news, and so misses its change for good.
		p.setTcFlags(msg)
	}
	p.bridge.Run()
}

// receiveDesignated covers the first three results of rcvInfo (17.21.8).
func (p *Port) receiveDesignated(msg *message) {
	order := msg.vector().compare(p.portPriority)
	sameSender := msg.Sender().Is(p.portPriority.sender)
	displaces := p.infoIs == infoReceived && !sameSender
	msgTimes := msg.times()
	switch {
	case order > 0 && !sameSender:
		p.recordDispute(msg)
		return
	case msgTimes.isTooOld():
		// The standard takes it and ages it out at once, which restarts the handshake each time.
		p.object(TooOld, msg)
		if sameSender {
			p.forget()
		}
		return
	case order != 0 || msgTimes != p.portTimes || p.infoIs != infoReceived:
		if order < 0 && p != p.bridge.rootPort {
			p.noteOffer()
		}
		p.agreed = false
		p.proposing = false
		p.synced = false
		p.agree = p.agree && p.infoIs == infoReceived && order <= 0
		p.portPriority = msg.vector()
		p.portTimes = msgTimes
		p.infoIs = infoReceived
		p.bridge.requestSelection()
	}
	p.withdrawObjection(msg.Bridge)
	p.lan.hearDesignated(msg, displaces)
	p.proposed = p.proposed || msg.Flags.Has(wire.BPDUProposal)
	p.setTcFlags(msg)
	p.rcvdInfoWhile = 3 * msg.HelloTime
}

// recordDispute is 17.21.10, as 802.1Q corrects it.
func (p *Port) recordDispute(msg *message) {
	if msg.Flags.Has(wire.BPDULearning) && !p.lan.isOvertaken(msg) {
		p.object(Disputed, msg)
		p.loseToRival(msg.Sender())
	} else if p.Objection() != Disputed {
		p.withdrawObjection(msg.Bridge)
	}
}

// forget drops what the port has received.
func (p *Port) forget() {
	if p.infoIs == infoReceived {
		p.infoIs = infoAged
		p.lan.forgetDesignated()
		p.bridge.requestSelection()
	}
}

// recordAgreement is 17.21.9. As in 802.1Q, an agreement about another root is stale.
func (p *Port) recordAgreement(msg *message) {
	agrees := msg.Flags.Has(wire.BPDUAgreement) && msg.Root == p.portPriority.Root
	p.agreed = p.suffices(msg) && agrees && (p.config.Core || p.crossing.admits(p.revision))
	p.proposing = p.proposing && !p.agreed
}

func (p *Port) setTcFlags(msg *message) {
	p.rcvdTc = p.rcvdTc || msg.Flags.Has(wire.BPDUChange)
	p.rcvdTcAck = p.rcvdTcAck || msg.Flags.Has(wire.BPDUChangeAck)
}

// ReceiveChange takes a topology change from the neighbour on a core link.
func (p *Port) ReceiveChange() { p.rcvdTc = true }

// stepInformation is the rest of Port Information (17.27).
func (p *Port) stepInformation() bool {
	switch {
	case p.config.Enabled && p.infoIs == infoDisabled:
		p.infoIs = infoAged
		p.bridge.requestSelection()
	case p.updtInfo && !p.bridge.reselect:
		betterOrSame := p.infoIs == infoMine && p.designatedPriority.compare(p.portPriority) <= 0
		if !betterOrSame {
			p.revision++
			p.letIslandSettle()
		}
		p.proposing = false
		p.proposed = false
		p.agree = false
		p.agreed = p.agreed && betterOrSame
		p.synced = p.synced && p.agreed
		p.portPriority = p.designatedPriority
		p.portTimes = p.designatedTimes
		p.infoIs = infoMine
		p.updtInfo = false
		p.newInfo = true
	case p.infoIs == infoReceived && p.rcvdInfoWhile == 0:
		p.forget()
		p.loopGuarded = p.config.LoopGuard
		p.hasAged = true
	default:
		return false
	}
	return true
}

// times are a root's timer values, and how far its BPDU may still travel.
type times struct {
	wire.Times
	// hops are those that remain. They are zero in a BPDU from plain Ethernet.
	hops uint8
}

// passedOn returns the times of the bridge that has received these. As within an
// MSTP region, the age stands still for as long as hops are counted.
func (t times) passedOn() times {
	if t.hops > 0 {
		t.hops--
		return t
	}
	t.MessageAge = (t.MessageAge + time.Second).Round(time.Second)
	t.hops = wire.MaxHops
	return t
}

func (t times) isTooOld() bool {
	next := t.passedOn()
	return next.hops == 0 || next.MessageAge > next.MaxAge
}

// RemainingHops goes with CoreBPDU.
func (p *Port) RemainingHops() uint8 { return p.designatedTimes.hops }
