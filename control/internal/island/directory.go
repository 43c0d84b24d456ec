package island

import (
	"bridged/control/internal/island/treehop"
	"bridged/control/internal/wires"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// announce keeps this bridge's own Tree_Hop_Count current.
func (i *Part) announce() {
	self := wire.Member{
		ID:      i.facts.ID,
		Boot:    i.facts.Boot,
		Name:    i.facts.Settings.Name,
		Version: i.self.Version,
		Epoch:   i.place.Epoch().Number,
		Address: i.place.Node().Address,
	}
	if self == i.self && i.place.Ancestors() == i.ancestors {
		return
	}
	self.Version++
	i.self = self
	i.ancestors = i.place.Ancestors()
	i.directoryOutdated = true
}

func (i *Part) buildDirectory() {
	var links []treehop.TreeLink
	for p := range i.wires.CorePorts {
		if i.Mode(p.ID()) == forward.Tree {
			links = append(links, treehop.TreeLink{Link: int(p.ID()), Neighbor: &i.links.Of(p).members})
		}
	}
	all, twin := treehop.Build(i.self, links)
	i.twin.inDirectory = twin
	fitting := min(len(all), wire.MaxBridges)
	i.directory = all[:fitting]
	i.markOverfull(all[fitting:])
}

func (i *Part) markOverfull(leftOut []treehop.Entry) {
	for p := range i.wires.CorePorts {
		l := i.links.Of(p)
		l.overfull = l.members.Overfull()
	}
	for _, member := range leftOut {
		if member.Link != treehop.NoLink {
			i.links.At(forward.PortID(member.Link)).overfull = true
		}
	}
}

// Receive takes the members out of an update, and reports whether they fitted.
func (i *Part) Receive(p *wires.Port, records *wire.Records) (fitted bool) {
	if len(records.Members) == 0 && len(records.MembersGone) == 0 {
		return true
	}
	i.merging.Request()
	return i.links.Of(p).members.Receive(records)
}

// Tell adds to records what the neighbour on a core link does not know of the members.
func (i *Part) Tell(p *wires.Port, records *wire.Records) {
	var onTree treehop.Directory
	if i.Mode(p.ID()) == forward.Tree {
		onTree = i.directory
	}
	i.links.Of(p).members.Tell(records, onTree, int(p.ID()))
}
