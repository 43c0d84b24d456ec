package dot1d

import "bridged/internal/frame/wire"

const rstpVersion = 2

// isValid is what wire.ParseBPDU leaves of 9.3.4. Only a Config BPDU is tested for age and for being the port's own.
func (p *port) isValid(bpdu *wire.BPDU) bool {
	switch bpdu.Type {
	case wire.BPDUConfig:
		isOwn := bpdu.Bridge == p.designatedPriority.Bridge && bpdu.Port == p.portID
		return bpdu.MessageAge < bpdu.MaxAge && !isOwn
	case wire.BPDURapid:
		return bpdu.Version >= rstpVersion
	default:
		return bpdu.Type == wire.BPDUNotice
	}
}

// receive is the RECEIVE state of the Port Receive machine (17.23).
func (p *port) receive(bpdu wire.BPDU) {
	if bpdu.Type == wire.BPDUConfig {
		// It conveys the designated role (17.21.8), and has only two flags (9.3.1).
		bpdu.Flags &= wire.BPDUChange | wire.BPDUChangeAck
		bpdu.Flags |= wire.BPDUDesignated
	}
	p.msg = bpdu
	p.updtBPDUVersion()
	p.operEdge = false
	p.rcvdMsg = true
	p.edgeDelayWhile = migrateTime
}

// stepDiscard is the rest of that machine.
func (p *port) stepDiscard() bool {
	if p.portEnabled || p.edgeDelayWhile == migrateTime {
		return false
	}
	p.enterDiscard()
	return true
}

func (p *port) enterDiscard() {
	p.rcvdRSTP = false
	p.rcvdSTP = false
	p.rcvdMsg = false
	p.edgeDelayWhile = migrateTime
}

// updtBPDUVersion is 17.21.22.
func (p *port) updtBPDUVersion() {
	if p.msg.Type == wire.BPDURapid {
		p.rcvdRSTP = true
	} else {
		p.rcvdSTP = true
	}
}
