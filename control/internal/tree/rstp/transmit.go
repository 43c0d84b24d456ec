package rstp

import (
	"math"
	"time"

	"bridged/internal/frame/wire"
)

func (p *Port) txCount() int { return int((p.txWhile + time.Second - 1) / time.Second) }

// Transmit is Port Transmit (17.26): it returns the BPDU that is due, if any.
func (p *Port) Transmit() (wire.BPDU, bool) {
	if !p.config.Enabled {
		return wire.BPDU{}, false
	}
	if p.helloWhen == 0 {
		p.helloWhen = p.helloTime()
		p.newInfo = p.newInfo || p.role == Designated || p.role == Root && p.tcWhile != 0
	}
	if p.crossing.takeRepeat() && p.proposing {
		p.newInfo = true
	}
	if !p.newInfo || p.settleWhile > 0 && p.role == Designated {
		return wire.BPDU{}, false
	}
	if over := p.txWhile - time.Duration(p.bridge.config.TxHoldCount-1)*time.Second; over > 0 {
		p.helloWhen = min(p.helloWhen, over)
		p.crossing.heldBack(over)
		return wire.BPDU{}, false
	}
	p.newInfo = false
	bpdu := p.CoreBPDU()
	if p.isReflected() {
		bpdu.Vector = p.noWay()
	}
	bpdu.Flags |= flag(p.tcWhile != 0, wire.BPDUChange)
	switch {
	case p.sendRSTP:
	case p.role == Designated:
		bpdu.Version = 0
		bpdu.Type = wire.BPDUConfig
		bpdu.Flags = bpdu.Flags&wire.BPDUChange | flag(p.tcAck, wire.BPDUChangeAck)
	case p.role == Root && p.tcWhile != 0:
		bpdu = wire.BPDU{Type: wire.BPDUNotice}
	default:
		return wire.BPDU{}, false
	}
	p.crossing.sent(p.revision, bpdu.Flags)
	p.tcAck = false
	p.helloWhen = p.helloTime()
	p.txWhile += time.Second
	return bpdu, true
}

// CoreBPDU returns the port's present state, without the topology change flag (17.21.20).
func (p *Port) CoreBPDU() wire.BPDU {
	role := [...]wire.BPDUFlags{Root: wire.BPDURoot, Designated: wire.BPDUDesignated, Alternate: wire.BPDUAlternate, Backup: wire.BPDUAlternate}[p.role]
	agrees := p.agree && p.role != Designated && !p.lan.awaitsPredecessor
	flags := role | flag(p.proposing && p.role == Designated, wire.BPDUProposal) | flag(agrees, wire.BPDUAgreement) |
		flag(p.learn, wire.BPDULearning) | flag(p.forward, wire.BPDUForwarding)
	return wire.BPDU{Version: 2, Type: wire.BPDURapid, Flags: flags, Vector: p.designatedPriority.outer(), Times: p.designatedTimes.Times}
}

// Revision numbers the port's information. It rises whenever the port becomes designated or
// that gets worse: an agreement given before that no longer holds.
func (p *Port) Revision() uint32 { return p.revision }

func flag(set bool, value wire.BPDUFlags) wire.BPDUFlags {
	if set {
		return value
	}
	return 0
}

// lastMoment is how long an 802.1D-1998 bridge believes a farewell. It must not be over on arrival.
const lastMoment = 100 * time.Millisecond

// noWay is worse than what any bridge can offer by itself.
func (p *Port) noWay() wire.Vector {
	own := p.bridge.config.ID
	return wire.Vector{Root: wire.MakeBridgeID(math.MaxUint16, own.Address()), Bridge: own, Port: p.id()}
}

func (p *Port) withdrawal() wire.BPDU {
	bpdu := p.CoreBPDU()
	bpdu.Flags = wire.BPDUDesignated
	bpdu.Vector = p.noWay()
	return bpdu
}

// Query returns a withdrawal, and makes the true offer due again. An alternate port that hears both becomes
// designated for an instant, and says so. It is for a port whose proposals no root port has answered.
func (p *Port) Query() wire.BPDU {
	p.newInfo = true
	return p.withdrawal()
}

// Farewell returns the BPDU that withdraws what the port has offered, if a bridge may
// rest on that. Without it the neighbour waits for three hellos, or for Max Age.
func (p *Port) Farewell() (wire.BPDU, bool) {
	if p.role != Designated || p.operEdge || p.config.Core {
		return wire.BPDU{}, false
	}
	if p.sendRSTP {
		return p.withdrawal(), true
	}
	// Such a bridge ignores worse news, but lets the same age out.
	bpdu := p.CoreBPDU()
	bpdu.Version = 0
	bpdu.Type = wire.BPDUConfig
	bpdu.Flags = 0
	bpdu.MessageAge = bpdu.MaxAge - lastMoment
	return bpdu, true
}
