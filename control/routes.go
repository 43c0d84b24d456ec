package control

import (
	"time"

	"bridged/control/internal/island/treehop"
	"bridged/control/internal/routes/hurp"
	"bridged/control/internal/wires/stream"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/turnprohibit"
)

// burstGap is the quiet after which a change of the routes belongs to a new event.
const burstGap = 500 * time.Millisecond

// announce keeps this bridge's own Tree_Hop_Count current.
func (b *Bridge) announce() {
	self := wire.Member{
		ID: b.identity.ID, Boot: b.identity.Boot, Name: b.settings.Name, Version: b.self.Version,
		Epoch: b.place.Epoch().Number, Address: b.place.Node().Address,
	}
	if self != b.self || b.place.Ancestors() != b.ancestors {
		self.Version++
		b.self, b.ancestors, b.staleRoutes = self, b.place.Ancestors(), true
	}
}

// updateRoutes rebuilds the directory and HURP's routes from what the neighbours have said.
func (b *Bridge) updateRoutes() {
	if b.now.Sub(b.burst[1]) > burstGap {
		b.burst[0] = b.now
	}
	b.burst[1] = b.now
	var treeLinks []treehop.TreeLink
	var links []hurp.Link
	for p := range b.eachCorePort {
		l, factor := p.link, b.settings.CrossLinkFactor
		l.untold = true
		if l.use.mode == forward.Tree {
			treeLinks, factor = append(treeLinks, treehop.TreeLink{Link: int(p.id), Neighbor: &l.directory}), 1
		}
		if l.use.mode.Wraps() {
			offer := turnprohibit.Offer{Link: int(p.id), LinkMetric: turnprohibit.LinkMetric(l.use.cost, factor), Up: l.use.up, Cross: l.use.mode == forward.Cross}
			links = append(links, hurp.Link{Offer: offer, Neighbor: &l.vector})
		}
	}
	b.directory, b.twin.inDirectory = treehop.Build(b.self, treeLinks)
	b.updateGraph()
	b.updateShortcuts()
	var balanced map[ether.Addr]*forward.Balanced
	if paths := b.paths.current(); paths != nil {
		balanced = paths.routes
	}
	parent := b.parent()
	b.routes = hurp.Compute(b.directory, links, func(member treehop.Entry) bool {
		return parent == nil || member.Link != int(parent.id) || b.ancestors.Contains(member.ID)
	})

	b.members = make(map[ether.Addr]*forward.Member, len(b.directory))
	entries := make([]forward.Member, len(b.directory))
	for i, member := range b.directory {
		if member.Link != treehop.NoLink {
			routes := b.routes[i]
			entries[i] = forward.Member{
				Address: member.Address, Epoch: uint8(member.Epoch), Tree: forward.Hop{Port: forward.PortID(member.Link), Hops: member.Hops},
				Free: hop(routes.Free), Spare: hop(routes.Spare), Descending: hop(routes.Descending), Balanced: balanced[member.ID], Shortcut: b.shortcutTo(member.ID),
			}
			b.members[member.ID] = &entries[i]
		}
	}
}

// entry returns a member's line of the directory, or nil.
func (b *Bridge) entry(id ether.Addr) *treehop.Entry {
	if i, found := stream.Find(b.directory, id, func(member treehop.Entry) ether.Addr { return member.ID }); found {
		return &b.directory[i]
	}
	return nil
}

func hop(route turnprohibit.Route) forward.Hop {
	if !route.Found {
		return forward.Hop{Port: forward.NoPort}
	}
	return forward.Hop{Port: forward.PortID(route.Link), Hops: route.Hops}
}

// tellRoutes queues what has changed for one neighbour.
func (b *Bridge) tellRoutes(p *port) {
	l := p.link
	var records wire.Records
	var onTree, inIsland treehop.Directory
	if l.use.mode == forward.Tree {
		onTree = b.directory
	}
	if l.use.mode.Wraps() {
		inIsland = b.directory
		b.paths.database.Tell(&l.adverts, &records)
	}
	l.directory.Tell(&records, onTree, int(p.id))
	l.vector.Tell(&records, inIsland, b.routes, !l.use.up)
	if l.stream.Queue(&records); !l.stream.Idle() {
		l.pace.Take(b.now)
	}
	l.untold = false
}
