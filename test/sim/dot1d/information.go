package dot1d

// infoOrigin says where a port's priority vector came from (17.19.10).
type infoOrigin uint8

const (
	infoDisabled infoOrigin = iota
	infoAged
	infoMine
	infoReceived
)

// stepInformation is the Port Information machine (17.27). It rests in
// DISABLED, AGED or CURRENT, which infoIs tells apart.
func (p *port) stepInformation() bool {
	isCurrent := p.infoIs == infoMine || p.infoIs == infoReceived
	switch {
	case !p.portEnabled && p.infoIs != infoDisabled:
		p.enterInfoDisabled()
	case p.portEnabled && p.infoIs == infoDisabled:
		p.enterAged()
	case p.infoIs != infoDisabled && p.selected && p.updtInfo:
		p.enterUpdate()
	case isCurrent && p.rcvdMsg && !p.updtInfo:
		p.enterReceive()
	case p.infoIs == infoReceived && p.rcvdInfoWhile == 0 && !p.updtInfo:
		p.enterAged()
	default:
		return false
	}
	return true
}

func (p *port) enterInfoDisabled() {
	p.rcvdMsg = false
	p.proposing = false
	p.proposed = false
	p.agree = false
	p.agreed = false
	p.rcvdInfoWhile = 0
	p.infoIs = infoDisabled
	p.askForSelection()
}

func (p *port) enterAged() {
	p.infoIs = infoAged
	p.askForSelection()
}

func (p *port) enterUpdate() {
	p.proposing = false
	p.proposed = false
	p.agreed = p.agreed && p.betterorsameInfo(infoMine, p.designatedPriority)
	p.synced = p.synced && p.agreed
	p.portPriority = p.designatedPriority
	p.portTimes = p.designatedTimes
	p.updtInfo = false
	p.infoIs = infoMine
	p.newInfo = true
}

func (p *port) enterReceive() {
	switch p.rcvInfo() {
	case superiorDesignatedInfo:
		p.enterSuperiorDesignated()
	case repeatedDesignatedInfo:
		p.recordProposal()
		p.setTcFlags()
		p.updtRcvdInfoWhile()
	case inferiorDesignatedInfo:
		p.recordDispute()
	case inferiorRootAlternateInfo:
		p.recordAgreement()
		p.setTcFlags()
	case notificationInfo:
		p.rcvdTcn = true
	case otherInfo:
	}
	p.rcvdMsg = false
}

func (p *port) enterSuperiorDesignated() {
	p.agreed = false
	p.proposing = false
	p.recordProposal()
	p.setTcFlags()
	p.agree = p.agree && p.betterorsameInfo(infoReceived, p.msg.Vector)
	p.portPriority = p.msg.Vector
	p.recordTimes()
	p.updtRcvdInfoWhile()
	p.infoIs = infoReceived
	p.askForSelection()
}

func (p *port) askForSelection() {
	p.reselect = true
	p.selected = false
}
