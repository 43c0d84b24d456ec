package control

import (
	"fmt"

	"bridged/control/internal/routes/linkstate"
	"bridged/control/internal/stations/snoop"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// notes lists what is wrong, in plain words.
func (b *Bridge) notes() []api.Note {
	notes := []api.Note{}
	if b.twin.refused {
		twin := "another daemon"
		if b.twin.name != "" {
			twin = b.twin.name
		}
		notes = append(notes, api.Note{
			Problem: fmt.Sprintf("%s had this bridge's ID %v first, so this duplicate keeps its core links closed", twin, b.identity.ID),
			Cure:    "set a different id here and restart",
		})
	}
	if b.settings.KeyWarning != "" {
		notes = append(notes, api.Note{Problem: b.settings.KeyFile + " " + b.settings.KeyWarning, Cure: "use 32 random bytes in a file of mode 600"})
	}
	if i := b.dissenter(); i >= 0 && b.settings.ShortPaths == forward.ShortBalanced {
		theirs := b.paths.graph.Adverts[i]
		notes = append(notes, api.Note{
			Problem: fmt.Sprintf("%s has path_sets = %d and weight_by_speed = %v, against %d and %v here, so frames take HURP paths",
				b.memberName(ether.Addr(b.paths.graph.Bridges[i].ID)), theirs.PathSets, theirs.Weighted, b.settings.PathSets, b.settings.WeightBySpeed),
			Cure: "give every bridge of the island the same values",
		})
	}
	if b.groups.Incomplete(b.now) {
		notes = append(notes, api.Note{
			Problem: fmt.Sprintf("hosts have joined more than %d multicast groups, so all groups flood", snoop.MaxEntries),
			Cure:    "find the host that joins so many",
		})
	}
	if times := b.tree.RootTimes(); times.MessageAge >= times.MaxAge {
		notes = append(notes, api.Note{
			Problem: fmt.Sprintf("this bridge is %.0f hops from the root, the most that Max Age allows; bridges beyond it are cut off", times.MessageAge.Seconds()),
			Cure:    maxAgeCure,
		})
	}
	for p := range b.eachPort {
		note := func(problem, cure string) {
			notes = append(notes, api.Note{Problem: p.name() + " " + problem, Cure: cure})
		}
		b.noteWire(p, note)
		p.noteTree(note)
		p.noteLink(note)
		if b.now < p.damper.Until() {
			note(fmt.Sprintf("is flapping, so balanced paths avoid it until it has been steady for %v", linkstate.DampingTime), "check its cable, and the load on both boxes")
		}
	}
	return append(append(notes, b.flapNotes()...), b.reservationNotes()...)
}

const maxAgeCure = "set max_age = 40 on the root, or make a bridge in the middle the root"

func (b *Bridge) noteWire(p *port, note func(problem, cure string)) {
	w, peer := p.wire, "a daemon"
	if peers := w.Peers(); len(peers) > 0 {
		peer = peers[0].Name
	}
	const retry = "; if that is not meant, remove it and run bridged reload at both ends"
	switch {
	case p.settings.Shared && p.state != neighbor.Twin: // neighbours come into range and leave it
	case p.heardAt != 0 && b.now.Sub(p.heardAt) < neighborMemory && !p.settings.Shared:
		note("hears a daemon that takes this link for a shared medium", "give both ends the same medium")
	case p.state == neighbor.Twin:
		note(fmt.Sprintf("is closed: %s has this bridge's ID %v, a duplicate", peer, b.identity.ID), "set a different id on one of them and restart it")
	case p.state == neighbor.OneWay:
		note("is closed: it hears "+peer+", which does not hear it", "check the cable and both transceivers")
	case p.state == neighbor.Silent && p.settings.Role == config.RoleCore:
		note(`is closed: its role is "core", and it has no single daemon as its neighbour`, `check the other end's daemon, role and key, or set role = "auto"`)
	case p.state == neighbor.Silent:
		note("is closed: the daemon at its other end has fallen silent", "start that daemon; if it is gone for good, unplug the cable and plug it in again")
	case p.state == neighbor.Plain && w.PlainCause() == wire.PlainSecondNeighbor:
		note("carries plain Ethernet: more than one other daemon was heard on it", "a hub or switch joins them"+retry)
	case p.state == neighbor.Plain && w.Stranger() != 0:
		note(fmt.Sprintf("carries plain Ethernet: a third party, %v, was heard on the link", w.Stranger()), "a hub or switch sits in the link"+retry)
	case p.state == neighbor.Plain:
		note("carries plain Ethernet: "+peer+" heard a third party on the link", "a hub or switch sits in the link"+retry)
	}
	if b.now < w.WrongKey.Until {
		note("hears "+w.WrongKey.Name+", which has a different key or none, and is not taken as a neighbour", "give both daemons the same key_file and run bridged reload")
	}
	if b.now < w.Refused.Until {
		note("is an access port by its settings, but hears the daemon "+w.Refused.Name, `set role = "auto" here for a core link, or role = "access" there too`)
	}
}

func (p *port) noteTree(note func(problem, cure string)) {
	switch {
	case p.guarded:
		note("is closed by BPDU guard: a bridge was plugged in", "remove that bridge, then plug the cable in again or run bridged reload")
	case p.tree.LoopGuarded():
		note("is closed by loop guard: its BPDUs have stopped", "check the switch and the cable at its other end")
	case p.tree.RootGuarded():
		note("is blocked by root guard: a bridge behind it offers a better root", "raise that bridge's priority number, or remove root_guard")
	case p.tree.TooOld():
		note("hears a root that is further away than Max Age allows, so the network is split here", maxAgeCure)
	}
}

func (p *port) noteLink(note func(problem, cure string)) {
	l := p.link
	if l == nil {
		return
	}
	if l.boundary {
		note("is a boundary between two islands: the tree is too deep for the addresses, so no cross link passes it",
			`use address_format = "compact", or make a bridge in the middle the root`)
	}
	if l.prober.TooSmall() {
		note(fmt.Sprintf("does not carry frames of %d bytes, so larger frames and updates are lost on it", wire.MinMTU), `raise the MTU along the link, or set role = "access"`)
	}
	if l.overfull {
		note(fmt.Sprintf("was told of more than %d bridges, and the rest are unreachable", wire.MaxBridges), `split the island with a link of role = "access"`)
	}
}
