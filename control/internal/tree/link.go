package tree

import "bridged/control/internal/wires"

// HearLink acts on a hello that has come over a core link.
func (t *Part) HearLink(p *wires.Port) {
	heard := p.Link().Heard()
	own := t.ports.Of(p).rstp
	leadsBack := heard.Offer.Ancestors.Contains(t.facts.ID)
	own.ReceiveCore(&heard, leadsBack)
	if last := t.neighborChanges.Of(p); heard.Changes != *last {
		*last = heard.Changes
		own.ReceiveChange()
	}
}

// NoteBoundaries takes the core links at which a boundary has come or gone. That
// moves stations although the tree stands, so it counts as a topology change, and is run at once.
func (t *Part) NoteBoundaries(ports []*wires.Port) {
	for _, p := range ports {
		t.ports.Of(p).rstp.ReceiveChange()
		t.flushPorts = append(t.flushPorts, p.ID())
	}
	t.Run()
}
