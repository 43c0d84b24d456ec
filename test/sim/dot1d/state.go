package dot1d

// stepState is the Port State Transition machine (17.30), for hardware that obeys at once.
func (p *port) stepState() bool {
	switch {
	case p.forwarding && !p.forward, p.learning && !p.learn: // DISCARDING
		p.learning = false
		p.forwarding = false
	case !p.learning && p.learn: // LEARNING
		p.learning = true
	case p.learning && !p.forwarding && p.forward: // FORWARDING
		p.forwarding = true
	default:
		return false
	}
	return true
}
