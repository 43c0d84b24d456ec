package notes

import (
	"cmp"
	"fmt"
	"slices"

	"bridged/control/internal/closure"
	"bridged/control/internal/routes/linkstate"
	"bridged/control/internal/uplinks"
	"bridged/internal/api"
	"bridged/internal/base/detour"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// noteDetour suggests backup links for the cheapest uplink that they would open.
func (c *Checker) noteDetour(waiting []*uplinks.Waiting, note addNote) {
	slices.SortStableFunc(waiting, func(a, b *uplinks.Waiting) int { return cmp.Compare(a.Cost, b.Cost) })
	for _, w := range waiting {
		if cut := c.cutBefore(w); len(cut.Crossings) > 0 && c.wouldOpen(w, cut) {
			note(c.describeDetour(w, cut.Crossings))
			return
		}
	}
}

// cutBefore finds the links between this bridge and its way out that cost more than its own uplink.
func (c *Checker) cutBefore(w *uplinks.Waiting) detour.Cut {
	g := c.Routes.Graph()
	self, isListed := g.Index(c.Facts.ID)
	gateway, isGatewayListed := g.Index(c.Tree.Place().Inner.Gateway.Address())
	if !isListed || !isGatewayListed {
		return detour.Cut{}
	}
	var exits []int
	for _, open := range w.Open {
		if exit, found := g.Index(open.Bridge.Address()); found {
			exits = append(exits, exit)
		}
	}
	mesh := meshOf(g)
	cut := mesh.Find(self, exits, w.Cost)
	if cut.IsFar != nil && len(cut.Crossings) == 0 {
		// The way leaves the inner links by the gateway's backup link.
		cut = mesh.Find(self, []int{gateway}, w.Cost)
	}
	return cut
}

func meshOf(g *linkstate.Graph) *detour.Mesh {
	links := make([]detour.Link, len(g.Links))
	for i, l := range g.Links {
		links[i] = detour.Link{A: l.A, B: l.B, Cost: l.Cost, Inner: g.Ends[i][0].Inner && g.Ends[i][1].Inner}
	}
	return detour.NewMesh(len(g.Bridges), links)
}

// wouldOpen reports whether the tree would prefer the uplink if the cut's links added to the outer cost.
func (c *Checker) wouldOpen(w *uplinks.Waiting, cut detour.Cut) bool {
	g := c.Routes.Graph()
	place := c.Tree.Place()
	if c.Island.Closure(w.Port) == closure.Loop {
		return false // loop detection has chosen, and it ignores costs
	}
	if gateway, _ := g.Index(place.Inner.Gateway.Address()); !cut.IsFar[gateway] {
		// The open uplinks would move away from the root, and this one would not. But the switch may prefer a third way.
		return !c.hasNearOpenUplink(cut)
	}
	offered, isKnown := c.Uplinks.OfferedCost(w)
	byUplink := offered + uint64(w.Cost)
	byLink := uint64(place.OuterCost) + uint64(g.Links[cut.Crossings[0].Link].Cost)
	return isKnown && byUplink < byLink && !w.Port.Settings().RootGuard
}

func (c *Checker) hasNearOpenUplink(cut detour.Cut) bool {
	return slices.ContainsFunc(c.Routes.Uplinks(), func(uplink *wire.AdvertUplink) bool {
		owner, isListed := c.Routes.Graph().Index(uplink.Bridge.Address())
		return isListed && !cut.IsFar[owner] && c.Uplinks.State(uplink) == api.UplinkOpen
	})
}

func (c *Checker) describeDetour(w *uplinks.Waiting, crossings []detour.Crossing) (problem, cure string) {
	g := c.Routes.Graph()
	endName := func(link, bridge int) string {
		return c.portOf(ether.Addr(g.Bridges[bridge].ID), g.End(link, bridge).PortName)
	}
	var nearEnds []string
	for _, crossing := range crossings {
		nearEnds = append(nearEnds, endName(crossing.Link, crossing.Near))
	}
	cheapest := crossings[0]
	link := g.Links[cheapest.Link]
	far := link.A
	if far == cheapest.Near {
		far = link.B
	}
	problem = fmt.Sprintf("the way out crosses the core link from %s to %s, of cost %d, while the uplink %s, of cost %d, waits",
		nearEnds[0], endName(cheapest.Link, far), link.Cost, w.Port.Name(), w.Cost)
	cure = fmt.Sprintf("set backup = true on %s to open this uplink; or, to keep the traffic on core links, set cost = %d on %s",
		api.Names(nearEnds), link.Cost, w.Port.Name())
	return problem, cure
}
