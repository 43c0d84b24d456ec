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
		if crossings := c.backupLinksFor(w); len(crossings) > 0 {
			note(c.describeDetour(w, crossings))
			return
		}
	}
}

func (c *Checker) backupLinksFor(w *uplinks.Waiting) []detour.Crossing {
	if c.Island.Closure(w.Port) == closure.Loop {
		return nil // loop detection has chosen, and it ignores costs
	}
	g := c.Routes.Graph()
	place := c.Tree.Place()
	self, isListed := g.Index(c.Facts.ID)
	gateway, isGatewayListed := g.Index(place.Inner.Gateway.Address())
	if !isListed || !isGatewayListed {
		return nil
	}
	isClosed := func(uplink *wire.AdvertUplink) bool { return c.Uplinks.State(uplink) != api.UplinkOpen }
	open := slices.DeleteFunc(slices.Clone(c.Routes.Uplinks()), isClosed)
	return meshOf(g).BackupLinks(detour.Uplink{
		Owner:      self,
		Cost:       w.Cost,
		RootCost:   c.rootCostBy(w),
		Gateway:    gateway,
		OuterCost:  uint64(place.OuterCost),
		Exits:      ownersOf(g, w.Open),
		OpenOwners: ownersOf(g, open),
	})
}

func (c *Checker) rootCostBy(w *uplinks.Waiting) uint64 {
	offered, isKnown := c.Uplinks.OfferedCost(w)
	if !isKnown || w.Port.Settings().RootGuard {
		return detour.NoWay
	}
	return offered + uint64(w.Cost)
}

func ownersOf(g *linkstate.Graph, list []*wire.AdvertUplink) (owners []int) {
	for _, uplink := range list {
		if owner, isListed := g.Index(uplink.Bridge.Address()); isListed {
			owners = append(owners, owner)
		}
	}
	return owners
}

func meshOf(g *linkstate.Graph) *detour.Mesh {
	links := make([]detour.Link, len(g.Links))
	for i, l := range g.Links {
		links[i] = detour.Link{A: l.A, B: l.B, Cost: l.Cost, Inner: g.IsInner(i)}
	}
	return detour.NewMesh(len(g.Bridges), links)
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
