package dot1d

import (
	"time"

	"bridged/internal/frame/wire"
)

// rcvdInfo is how a message compares with what its port holds (17.19.26).
type rcvdInfo uint8

const (
	superiorDesignatedInfo rcvdInfo = iota
	repeatedDesignatedInfo
	inferiorDesignatedInfo
	inferiorRootAlternateInfo
	otherInfo
	// notificationInfo is a TCN BPDU. The 2004 text makes it OtherInfo, so that rcvdTcn would never be set.
	notificationInfo
)

// rcvInfo is 17.21.8.
func (p *port) rcvInfo() rcvdInfo {
	role := p.msg.Flags.Role()
	switch {
	case p.msg.Type == wire.BPDUNotice:
		return notificationInfo
	case role == wire.BPDUDesignated:
		return p.rcvDesignatedInfo()
	case (role == wire.BPDURoot || role == wire.BPDUAlternate) && !isBetter(p.msg.Vector, p.portPriority):
		return inferiorRootAlternateInfo
	default:
		return otherInfo
	}
}

func (p *port) rcvDesignatedInfo() rcvdInfo {
	switch {
	case p.msg.Vector == p.portPriority && p.msg.Times == p.portTimes:
		return repeatedDesignatedInfo
	case isSuperior(p.msg.Vector, p.portPriority):
		return superiorDesignatedInfo
	default:
		return inferiorDesignatedInfo
	}
}

// betterorsameInfo is 17.21.1.
func (p *port) betterorsameInfo(newInfoIs infoOrigin, priority wire.Vector) bool {
	return p.infoIs == newInfoIs && !isBetter(p.portPriority, priority)
}

// recordAgreement is 17.21.9. It does not ask which information was agreed to.
func (p *port) recordAgreement() {
	p.agreed = p.PointToPoint && p.msg.Flags.Has(wire.BPDUAgreement)
	if p.agreed {
		p.proposing = false
	}
}

// recordDispute follows 802.1Q. 17.21.10 sets agreed instead, which would open the disputed port.
func (p *port) recordDispute() {
	if p.msg.Flags.Has(wire.BPDULearning) {
		p.disputed = true
		p.agreed = false
	}
}

// recordProposal is 17.21.11.
func (p *port) recordProposal() {
	p.proposed = p.proposed || p.msg.Flags.Has(wire.BPDUProposal)
}

// recordTimes is 17.21.13.
func (p *port) recordTimes() {
	p.portTimes = p.msg.Times
	p.portTimes.HelloTime = max(p.msg.HelloTime, time.Second)
}

// setTcFlags is 17.21.17.
func (p *port) setTcFlags() {
	p.rcvdTc = p.rcvdTc || p.msg.Flags.Has(wire.BPDUChange)
	p.rcvdTcAck = p.rcvdTcAck || p.msg.Flags.Has(wire.BPDUChangeAck)
}

// updtRcvdInfoWhile is 17.21.23.
func (p *port) updtRcvdInfoWhile() {
	p.rcvdInfoWhile = 0
	if nextAge(p.portTimes.MessageAge) <= p.portTimes.MaxAge {
		p.rcvdInfoWhile = 3 * seconds(p.portTimes.HelloTime)
	}
}
