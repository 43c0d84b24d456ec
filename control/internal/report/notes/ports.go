package notes

import (
	"cmp"
	"fmt"

	"bridged/control/internal/closure"
	"bridged/control/internal/loops"
	"bridged/control/internal/routes/linkstate"
	"bridged/control/internal/tree/rstp"
	"bridged/control/internal/wires"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const hairpinCure = "look for a loop behind it; if the port at its other end is a hairpin on purpose, set bpdu_filter = true here"

func (c *Checker) notePort(p *wires.Port, note addNote) {
	c.noteWire(p, note)
	c.noteRefused(p, note)
	c.noteTree(p, note)
	c.noteLoop(p, note)
	if p.Link() != nil {
		c.noteLink(p, note)
	}
	if c.Routes.IsDamped(p) {
		note(fmt.Sprintf("is flapping, so balanced paths avoid it until it has been steady for %v", linkstate.DampingTime), "check its cable, and the load on both boxes")
	}
}

func (c *Checker) noteTree(p *wires.Port, note addNote) {
	switch inTree := c.Tree.Port(p); {
	case c.Tree.Closure(p) == closure.BPDUGuard:
		note("is closed by BPDU guard: a bridge was plugged in", "remove that bridge, then plug the cable in again or run bridged reload")
	case inTree.LoopGuarded():
		note("is closed by loop guard: its BPDUs have stopped", "check the switch and the cable at its other end")
	case inTree.RootGuarded():
		note("is blocked by root guard: a bridge behind it offers a better root", "give that bridge a larger priority number than the root has, or remove root_guard")
	case inTree.Objection() == rstp.Reflected:
		note("is closed: its own BPDUs come back", hairpinCure)
	case inTree.Objection() == rstp.Disputed && p.Link() == nil && inTree.Role() == rstp.Designated:
		note("is closed: the switch at its other end does not heed its BPDUs", "check the cable, and that switch's BPDU filter and Max Age")
	case inTree.Objection() == rstp.TooOld:
		note("hears a root that is further away than Max Age allows, so the network is split here", maxAgeCure)
	case p.Settings().Hairpin && inTree.Forwarding() && !inTree.Edge():
		note("is no hairpin at present, since it is not an edge port", "turn spanning tree off behind it, or set bpdu_filter = true here")
	}
}

func (c *Checker) noteLoop(p *wires.Port, note addNote) {
	const cure = "find the switch, cable or host that joins them and passes no BPDUs; the port opens by itself when that is gone"
	found := c.Loops.Finding(p)
	where := found.VLAN.Phrase()
	switch isSelf := found.Other.Bridge == c.Facts.ID && found.Other.Port == uint16(p.ID()); {
	case found.Effect == loops.Closed && isSelf && p.Settings().BPDUFilter:
		note("is closed: there is a loop behind it"+where, "find the cable that joins two ports of a switch there")
	case found.Effect == loops.Closed && isSelf:
		note("is closed: its floods come back"+where+", as from a loop", hairpinCure)
	case found.Effect == loops.Closed:
		note(fmt.Sprintf("is closed: it forms a loop%s with %s", where, c.endName(found.Other)), cure)
	case found.Effect == loops.OtherClosed && found.Other.Bridge != c.Facts.ID:
		note(fmt.Sprintf("forms a loop%s with %s, which is closed", where, c.endName(found.Other)), cure)
	}
}

func (c *Checker) endName(end wire.LoopEnd) string {
	return c.portOf(end.Bridge, cmp.Or(end.Name, fmt.Sprint("port number ", end.Port+1)))
}

// portOf adds the member to a port's name, unless that is this bridge.
func (c *Checker) portOf(member ether.Addr, name string) string {
	if member == c.Facts.ID {
		return name
	}
	return name + " of " + c.Island.NameOrID(member)
}

func (c *Checker) noteLink(p *wires.Port, note addNote) {
	if c.Island.IsBoundary(p) {
		note("splits the daemons into two groups (islands), since the tree is too deep for their addresses: other links between the groups stay idle",
			`use address_format = "compact", or make a bridge in the middle the root`)
	}
	c.noteRekeying(p, note)
	if p.Wire().HasSwitch() {
		note("is a core link, but a switch sits in it: hosts on that switch are unreachable until one of them speaks",
			`if it has hosts, set role = "access" at both ends; if not, set role = "core"`)
	}
	if p.Aliases().IsDropped(c.Facts.Now) {
		note("loses aliased frames on their way to "+p.Link().Neighbor().Name+", so all are sent wrapped, which is slower",
			"turn off what filters IP in the link, such as a hypervisor's spoofing guard, and run bridged reload; or set aliases = false")
	}
	noteMTU(p, note)
	if c.Island.Overfull(p) || c.Routes.Overfull(p) {
		note(fmt.Sprintf("was told of more than %d bridges, and the rest are unreachable", wire.MaxBridges), `split the network with a link of role = "access"`)
	}
}

func (c *Checker) noteRekeying(p *wires.Port, note addNote) {
	const untilThen = ", and run bridged reload there; until then, a restart of either daemon closes the link"
	switch neighbor := p.Link().Neighbor().Name; {
	case !p.Wire().IsRekeying():
	case len(c.Facts.Settings.Keys) > 0:
		note("still runs without the key, since "+neighbor+" does not have it", "give that daemon the same key_file"+untilThen)
	default:
		note("still runs under the former key, since "+neighbor+" asks for it", "remove that daemon's key_file too"+untilThen)
	}
}

func noteMTU(p *wires.Port, note addNote) {
	l := p.Link()
	here := min(p.Device().MTU, wire.MaxMTU)
	there := l.Neighbor()
	if here != int(there.MTU) {
		note(fmt.Sprintf("has an MTU of %d, and its neighbour %s one of %d, so larger frames are cut into pieces, which is slower", here, wires.FarEnd(there.Name, there.PortName), there.MTU),
			"give both ends the same MTU")
	}
	switch {
	case l.TooSmall():
		note(fmt.Sprintf("does not carry frames of %d bytes, so larger frames and updates are lost on it", wire.MinMTU), `raise the MTU along the link, or set role = "access"`)
	case l.IsNarrowed():
		note(fmt.Sprintf("carries at most %d bytes to %s, less than the MTU of both ends, so larger frames are cut into pieces, which is slower", l.MTU(), there.Name),
			"raise the MTU of what sits in the link, or lower that of both ends")
	}
}
