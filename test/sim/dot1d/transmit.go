package dot1d

import "bridged/internal/frame/wire"

func (p *port) enterTransmitInit() {
	p.newInfo = true
	p.txCount = 0
	p.helloWhen = p.helloTime()
}

// transmit is the Port Transmit machine (17.26). Every return to IDLE restarts helloWhen.
func (s *Switch) transmit(p *port) {
	if p.helloWhen == 0 { // TRANSMIT_PERIODIC
		p.newInfo = p.newInfo || p.isPeriodic()
		p.helloWhen = p.helloTime()
	}
	// The 2004 figure forgets portEnabled, and would have a port send without a link.
	if !p.portEnabled || !p.newInfo || p.txCount >= s.txHoldCount {
		return
	}
	var bpdu wire.BPDU
	switch {
	case p.sendRSTP: // TRANSMIT_RSTP
		bpdu = p.txRstp()
		p.tcAck = false
	case p.role == DesignatedPort: // TRANSMIT_CONFIG
		bpdu = p.txConfig()
		p.tcAck = false
	case p.role == RootPort: // TRANSMIT_TCN
		bpdu = wire.BPDU{Type: wire.BPDUNotice}
	default:
		return
	}
	s.output.BPDUs = append(s.output.BPDUs, Transmission{Port: p.index, BPDU: bpdu})
	p.newInfo = false
	p.txCount++
	p.helloWhen = p.helloTime()
}

func (p *port) isPeriodic() bool {
	return p.role == DesignatedPort || p.role == RootPort && p.tcWhile != 0
}

// txConfig is 17.21.19.
func (p *port) txConfig() wire.BPDU {
	flags := flagIf(p.tcWhile != 0, wire.BPDUChange)
	flags |= flagIf(p.tcAck, wire.BPDUChangeAck)
	return wire.BPDU{Type: wire.BPDUConfig, Flags: flags, Vector: p.designatedPriority, Times: p.designatedTimes}
}

var roleFlags = [...]wire.BPDUFlags{
	RootPort:       wire.BPDURoot,
	DesignatedPort: wire.BPDUDesignated,
	AlternatePort:  wire.BPDUAlternate,
	BackupPort:     wire.BPDUAlternate,
}

// txRstp is 17.21.20.
func (p *port) txRstp() wire.BPDU {
	flags := roleFlags[p.role]
	flags |= flagIf(p.tcWhile != 0, wire.BPDUChange)
	flags |= flagIf(p.proposing, wire.BPDUProposal)
	flags |= flagIf(p.learning, wire.BPDULearning)
	flags |= flagIf(p.forwarding, wire.BPDUForwarding)
	flags |= flagIf(p.agree, wire.BPDUAgreement)
	return wire.BPDU{
		Version: rstpVersion,
		Type:    wire.BPDURapid,
		Flags:   flags,
		Vector:  p.designatedPriority,
		Times:   p.designatedTimes,
	}
}

func flagIf(condition bool, flag wire.BPDUFlags) wire.BPDUFlags {
	if condition {
		return flag
	}
	return 0
}
