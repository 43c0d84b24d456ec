package notes

import (
	"fmt"
	"maps"
	"slices"

	"bridged/control/internal/wires"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/frame/wire"
)

const orReload = "; if the link is gone for good, run bridged reload"

func describeLoss(missed wires.Missed) string {
	return fmt.Sprintf("lost its neighbour %s at %s", wires.FarEnd(missed.Name, missed.TheirPort), api.Stamp(missed.LostAt))
}

// noteWire names a port that is not what it was, or not what it should be.
func (c *Checker) noteWire(p *wires.Port, note addNote) {
	if p.Settings().Disabled || p.Settings().Shared && p.State() != neighbor.Twin && p.Device().Carrier {
		return // on a medium neighbours come into range and leave it
	}
	problem, cure := c.wireTrouble(p)
	missed, isMissed := c.Wires.MissedOn(p)
	switch lost, hasLostSwitch := c.Switches.Lost()[p.Name()]; {
	case p.OnMedium() && !p.Device().Carrier:
	case isMissed && !p.Device().Carrier:
		note("has no carrier, and "+describeLoss(missed), "check the cable, and that box"+orReload)
	case isMissed && problem == "":
		note(describeLoss(missed), "check that box's daemon, and the role and key of both ends"+orReload)
	case isMissed && p.State() == neighbor.Silent && p.Settings().Role != config.RoleCore:
		note(problem+"; it "+describeLoss(missed), cure+", and run bridged reload")
	case isMissed:
		note(problem+"; it "+describeLoss(missed), cure)
	case hasLostSwitch:
		note("has no carrier, and "+lost.String(), "check the cable, and that switch"+orReload)
	case problem != "":
		note(problem, cure)
	default:
		c.noteSilentSwitch(p, note)
	}
	if p.Device().HalfDuplex && p.IsUp() && p.Settings().PointToPoint == config.Auto {
		note("runs at half duplex, so frames collide", "check the cable, and let both ends negotiate; if a hub is meant, set point_to_point = false")
	}
}

func (c *Checker) wireTrouble(p *wires.Port) (problem, cure string) {
	w := p.Wire()
	peer := "a daemon"
	if peers := w.Peers(); len(peers) > 0 {
		peer = peers[0].Name
	}
	const hub = "a hub or switch sits in the link; if that is not meant, remove it, and wait for its stations to age out or run bridged reload at both ends"
	isCore := p.Settings().Role == config.RoleCore
	switch state := p.State(); {
	case state == neighbor.Down && isCore:
		return "is meant for other daemons, but has no carrier", "check the cable; if the port is not in use, set disabled = true"
	case state == neighbor.Twin:
		return fmt.Sprintf("is closed: %s has this bridge's ID %v, a duplicate", peer, c.Facts.ID), "set a different id on one of them and restart it"
	case state == neighbor.OneWay:
		return "is closed: it hears " + peer + ", which does not hear it", "check the cable and both transceivers"
	case state == neighbor.Silent && isCore:
		return `is closed: its role is "core", and it has no single daemon as its neighbour`, `check the other end's daemon, role and key, or set role = "auto"`
	case state == neighbor.Silent:
		return "is closed: the daemon at its other end has fallen silent", "start that daemon; if it is gone for good, unplug the cable and plug it in again"
	case state != neighbor.Plain || c.Uplinks.SharesSwitch(p):
		return "", ""
	case w.PlainCause() == wire.PlainSecondNeighbor:
		return "carries plain Ethernet: more than one other daemon was heard on it", hub
	case w.Stranger() != 0:
		return fmt.Sprintf("carries plain Ethernet: a third party, %v, was heard on the link", w.Stranger()), hub
	default:
		return "carries plain Ethernet: " + peer + " heard a third party on the link", hub
	}
}

// noteSilentSwitch names a way to the root that has gone while its carrier stayed.
func (c *Checker) noteSilentSwitch(p *wires.Port, note addNote) {
	if c.Switches.HasFallenSilent(p) && !c.Tree.Port(p).LoopGuarded() {
		note("no longer hears the switch that offered a way to the root: its BPDUs have stopped",
			"check that switch and the cable, and consider loop_guard; if it is gone for good, run bridged reload")
	}
}

// noteVanished names the neighbours and switches that went with their interface.
func (c *Checker) noteVanished(note addNote) {
	if len(c.Wires.Missed())+len(c.Switches.Lost()) == 0 {
		return
	}
	isPort := map[string]bool{}
	for p := range c.Wires.Ports {
		isPort[p.Device().Name] = true
	}
	for _, missed := range c.Wires.Missed() {
		if !isPort[missed.Port] {
			note(missed.Port+" is no port at present, and "+describeLoss(missed), "bring that interface back"+orReload)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.Switches.Lost())) {
		if settings, isWanted := c.Facts.Settings.Port(name); isWanted && !settings.Disabled && !isPort[name] {
			note(name+" is no port at present, and "+c.Switches.Lost()[name].String(), "bring that interface back"+orReload)
		}
	}
}

var keyDifferences = map[neighbor.Refusal]string{
	neighbor.OtherKey:   "both have keys, but none in common",
	neighbor.NoKeyThere: "a key here, none there",
	neighbor.NoKeyHere:  "a key there, none here",
}

func (c *Checker) noteRefused(p *wires.Port, note addNote) {
	for _, heard := range p.Wire().Refused(c.Facts.Now) {
		switch heard.Refusal {
		case neighbor.AccessRole:
			noteNeverCore(p, heard.Name, note)
		case neighbor.Confined:
			note("stays an access port, since its settings confine hosts, but hears the daemon "+heard.Name,
				`for a core link, set role = "core" at both ends, or give both daemons a key; if only hosts belong there, set role = "access" at both ends`)
		case neighbor.OtherMedium:
			note("hears "+heard.Name+", a daemon that takes this link for a shared medium", "give both ends the same medium")
		default:
			note(fmt.Sprintf("hears %s, which has a different key setting (%s), and is not taken as a neighbour", heard.Name, keyDifferences[heard.Refusal]),
				"give both daemons the same key_file and run bridged reload")
		}
	}
}

func noteNeverCore(p *wires.Port, daemon string, note addNote) {
	switch {
	case p.Device().Local:
		note("is the local port, and so no core link, but hears the daemon "+daemon, `set role = "access" on that daemon's port, or give it a cable to another port here`)
	case p.IsGuest():
		note("is a guest port, but hears the daemon "+daemon, `if that is a bridge of yours, set role = "core" here; a guest's daemon does no harm, and role = "access" there silences it`)
	default:
		note("is an access port by its settings, but hears the daemon "+daemon, `set role = "auto" here for a core link, or role = "access" there too`)
	}
}
