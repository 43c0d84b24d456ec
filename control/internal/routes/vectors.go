package routes

import (
	"bridged/control/internal/island/treehop"
	"bridged/control/internal/routes/hurp"
	"bridged/control/internal/wires"
	"bridged/internal/forward"
	"bridged/turnprohibit"
)

// updateVectors works out HURP's routes from what the neighbours have said.
func (r *Part) updateVectors() {
	var links []hurp.Link
	for p := range r.wires.CorePorts {
		if l := r.links.Of(p); l.use.mode.Wraps() {
			links = append(links, hurp.Link{Offer: r.offer(p, l.use), Neighbor: &l.vector})
		}
	}
	parent := r.tree.Parent()
	ancestors := r.island.Place().Ancestors()
	isOnBranch := func(member *treehop.Entry) bool {
		return parent == nil || member.Link != int(parent.ID()) || ancestors.Contains(member.ID)
	}
	r.vectors = hurp.Compute(r.island.Directory(), links, isOnBranch)
}

func (r *Part) offer(p *wires.Port, use linkUse) turnprohibit.Offer {
	isCross := use.mode == forward.Cross
	factor := 1.0
	if isCross {
		factor = r.facts.Settings.CrossLinkFactor
	}
	return turnprohibit.Offer{
		Link:       int(p.ID()),
		LinkMetric: turnprohibit.LinkMetric(use.cost, factor),
		Up:         use.up,
		Cross:      isCross,
	}
}
