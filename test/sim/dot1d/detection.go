package dot1d

// stepBridgeDetection is the Bridge Detection machine (17.25), whose state is operEdge.
func (p *port) stepBridgeDetection() bool {
	switch {
	case !p.portEnabled && p.operEdge != p.AdminEdge:
		p.operEdge = p.AdminEdge
	case !p.operEdge && p.AutoEdge && p.proposesToSilence():
		p.operEdge = true
	default:
		return false
	}
	return true
}

func (p *port) proposesToSilence() bool { return p.edgeDelayWhile == 0 && p.sendRSTP && p.proposing }
