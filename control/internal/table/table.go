// Package table is the part of the control plane that makes the forwarding table.
// It owns nothing: the table is a function of the parts above.
package table

import (
	"slices"

	"bridged/control/internal/env"
	"bridged/control/internal/island"
	"bridged/control/internal/island/address"
	"bridged/control/internal/loops"
	"bridged/control/internal/reservations"
	"bridged/control/internal/routes"
	"bridged/control/internal/stations"
	"bridged/control/internal/tree"
	"bridged/control/internal/uplinks"
	"bridged/control/internal/wires"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/config"
	"bridged/internal/forward"
)

// Sources are all the parts that own a protocol's state.
type Sources struct {
	Facts        *env.Facts
	Wires        *wires.View
	Tree         *tree.View
	Island       *island.View
	Routes       *routes.View
	Stations     *stations.View
	Reservations *reservations.View
	Loops        *loops.View
	Uplinks      *uplinks.View
}

// Build returns a table without a lease.
func Build(from *Sources) *forward.Table {
	s := from.Facts.Settings
	t := &forward.Table{
		Self:       from.Facts.ID,
		Members:    from.Routes.Members(),
		Digest:     from.Routes.Graph().Digest,
		Multicast:  from.Stations.Multicast(),
		Bindings:   from.Stations.Bindings(),
		ShortPaths: s.ShortPaths,
		TreeHops:   s.TreeHops,
		Spread:     s.Spread,
		PathSets:   uint8(s.PathSets),
		LinkLocal:  s.LinkLocal,
	}
	// A neighbour bears silence no longer than a table lasts.
	t.AliasesLinger = from.Facts.Started.Add(forward.Lease)
	t.Mappings, t.Streams = from.Reservations.Paths()
	from.addPlace(t)
	from.addPorts(t)
	from.addMirrors(t)
	return t
}

func (s *Sources) addPlace(t *forward.Table) {
	place := s.Island.Place()
	t.Island = place.Epoch().Island()
	t.Epoch = uint8(place.Epoch().Number)
	t.Node = place.Node()
	t.Depth = place.Depth()
	t.Parent = forward.NoPort
	if place.Standing() == address.Member {
		t.Parent = s.Tree.Parent().ID()
	}
	for _, id := range place.Links() {
		child := forward.NoPort
		if id >= 0 && forward.PortID(id) != t.Parent {
			child = forward.PortID(id)
		}
		t.Children = append(t.Children, child)
	}
}

func (s *Sources) addPorts(t *forward.Table) {
	t.Ports = make([]forward.Port, s.Wires.IDs())
	for p := range s.Wires.Ports {
		entry := s.entry(p)
		t.Ports[p.ID()] = entry
		t.Samples = t.Samples || entry.Sampled
		switch entry.Mode {
		case forward.Bare:
			t.BarePorts = append(t.BarePorts, p.ID())
		case forward.Tree:
			t.TreePorts = append(t.TreePorts, p.ID())
		default:
		}
	}
}

func (s *Sources) entry(p *wires.Port) forward.Port {
	device := p.Device()
	entry := forward.Port{
		Mode:       s.Island.Mode(p.ID()),
		Carrier:    device.Carrier,
		Device:     p.DeviceID(),
		Shared:     p.OnMedium(),
		Address:    device.Address,
		BoxAddress: device.BoxAddress,
		Rate:       p.Settings().Rate,
		MTU:        p.MTU(),
	}
	if aliases := p.Aliases(); aliases != nil {
		entry.Aliases = aliases.Book()
	}
	switch {
	case p.IsMedium():
		entry.Core = true
		entry.Medium = true
	case p.Link() != nil:
		s.fillCore(&entry, p)
	case p.State() == neighbor.Silent:
		entry.Core = true
		entry.Neighbor = p.Wire().PartnerAddress()
	default:
		s.fillAccess(&entry, p)
	}
	return entry
}

func (s *Sources) fillCore(entry *forward.Port, p *wires.Port) {
	entry.Core = !s.Island.IsBoundary(p) || p.OnMedium()
	entry.Neighbor = p.Link().NeighborNIC()
	entry.Descends = s.Routes.Descends(p)
	// A boundary is inside the one switch, so it carries every VLAN and group.
	entry.TakesAllGroups = true
}

func (s *Sources) fillAccess(entry *forward.Port, p *wires.Port) {
	settings := p.Settings()
	state := p.State()
	entry.Undecided = state == neighbor.Down || state == neighbor.Listening || state == neighbor.OneWay
	entry.Edge = s.Tree.Port(p).Edge()
	entry.Isolated = settings.Isolated
	// Towards another bridge a hairpin would be a loop.
	entry.Hairpin = settings.Hairpin && entry.Edge
	entry.NoLearning = settings.NoLearning
	entry.BPDUGuard = settings.BPDUGuard
	entry.Looped = s.Loops.Finding(p).Effect == loops.Closed
	entry.Reflects = s.Loops.Finding(p).Effect == loops.Reflecting
	entry.Departures = s.Loops.Departures(p)
	entry.Sampled = s.Uplinks.IsBlocked(p)
	entry.PCP = settings.PCP
	entry.PVID = settings.PVID
	entry.Tagged = settings.Tagged
	entry.UntaggedOnly = settings.IsUntaggedOnly()
	entry.RefusesQinQ = settings.RefusesQinQ()
	entry.TopRank = settings.HighestPCP().Rank()
	entry.Guest = p.IsGuest()
	entry.LearnLimit = settings.LearnLimit
	entry.FloodLimit = settings.FloodLimit
	// Listeners behind another bridge move with the tree, and send no report.
	entry.TakesAllGroups = settings.MulticastRouter.Or(!entry.Edge)
}

func (s *Sources) addMirrors(t *forward.Table) {
	for mirror := range s.Wires.Ports {
		if t.Ports[mirror.ID()].Mode != forward.Mirror {
			continue
		}
		for p := range s.Wires.Ports {
			if isCopiedTo(mirror, p) {
				t.Ports[p.ID()].Mirrored = true
				t.Ports[p.ID()].MirroredTo = mirror.ID()
			}
		}
	}
}

func isCopiedTo(mirror, p *wires.Port) bool {
	matches := func(pattern string) bool { return config.Match(pattern, p.Device().Name) }
	return !p.IsMirror() && !p.OnMedium() && slices.ContainsFunc(mirror.Settings().Mirror, matches)
}
