package sim

import (
	"fmt"
	"strings"
)

// shortTimers are the least that the standard allows.
const shortTimers = "max_age = 6; forward_delay = 4; hello_time = 1"

var nodeCommands = [...]string{kindDaemon: "bridge", kindSwitch: "switch", kindStandard: "standard"}

// shape is the kind of network that a seed has.
type shape struct {
	bridges int
	// density is the chance of a link between any two, and reach how far back a bridge finds its first.
	density float64
	reach   int
	isRing  bool
	// plainShare is the chance that a bridge is an ordinary switch.
	plainShare float64
	formats    []string
	timers     string
	// hasSite makes the daemons a cluster with uplinks.
	hasSite bool
}

func (g *generator) chooseShape() shape {
	s := shape{
		bridges:    3 + g.IntN(6),
		density:    pick(g, 0.1, 0.25, 0.25, 0.8),
		reach:      8,
		plainShare: pick(g, 0, 0, 0.3),
		formats:    []string{"compact", "compact", "octets"},
	}
	switch g.IntN(30) {
	case 0: // deep enough to run out of address bits
		s.bridges = 9 + g.IntN(5)
		s.density = 0.01
		s.reach = 1
		s.formats = []string{"octets"}
	case 1: // deeper than Max Age once it is cut
		s.bridges = 9 + g.IntN(6)
		s.density = 0
		s.reach = 1
		s.isRing = true
		s.timers = shortTimers
		s.plainShare = 0
	case 2, 3, 4, 5, 6, 7, 8:
		s.bridges = 2 + g.IntN(5)
		s.plainShare = 0
		s.hasSite = true
	}
	return s
}

func (g *generator) layOut() {
	s := g.chooseShape()
	g.addBridges(&s)
	for b := 1; b < s.bridges; b++ {
		g.links = append(g.links, [2]int{b - 1 - g.IntN(min(b, s.reach)), b})
		for a := range b {
			if g.chance(s.density) {
				g.links = append(g.links, [2]int{a, b})
			}
		}
	}
	if s.isRing {
		g.links = append(g.links, [2]int{0, s.bridges - 1})
	}
	if s.reach > 1 && g.chance(0.25) {
		g.addMedium()
	}
	g.say("station s")
	maxCost := pick(g, 1, 3, 20)
	maxDelay := pick(g, 100, 1000, 10_000)
	for i := range g.links {
		g.sayLink(i, 1+g.IntN(maxCost), maxDelay)
	}
	if s.hasSite {
		g.addSite(maxCost, maxDelay)
	}
	if g.chance(0.25) {
		g.markBackups()
	}
	if s.reach > 1 && !s.hasSite && g.chance(0.15) {
		for range 1 + g.IntN(2) {
			g.addUnmanaged(1+g.IntN(maxCost), maxDelay)
		}
	}
}

// markBackups sets backup on one end of some links, and takes it from the medium.
func (g *generator) markBackups() {
	for l, ends := range g.links {
		if b := ends[g.IntN(2)]; g.kinds[b] == kindDaemon && g.chance(0.3) {
			g.say("port b%d l%d | backup = true", b, l)
		}
	}
	for _, b := range g.onMedium {
		if g.chance(0.5) {
			g.say("port %s m | backup = false", b)
		}
	}
}

func (g *generator) sayLink(l, cost, maxDelay int) {
	g.say("link l%d b%d b%d cost=%d delay=%dus", l, g.links[l][0], g.links[l][1], cost, 10+g.IntN(maxDelay))
}

func (g *generator) addBridges(s *shape) {
	shared := fmt.Sprintf(`forwarding.tree_hops = "%s"; forwarding.cross_link_factor = %v; forwarding.short_paths = "%s"; %s`,
		pick(g, "linear", "linear", "default", "halves"),
		pick(g, 1, 1, 1, 0.5),
		pick(g, "balanced", "balanced", "balanced", "hurp", "hurp", "overheard", "none"),
		s.timers)
	g.root = g.IntN(s.bridges)
	g.mayHaveIslands = s.plainShare > 0 || s.bridges > 6
	ordinary := pick(g, []nodeKind{kindSwitch}, []nodeKind{kindStandard}, []nodeKind{kindSwitch, kindStandard})
	alwaysDaemon := g.IntN(s.bridges)
	for b := range s.bridges {
		kind := kindDaemon
		if b != alwaysDaemon && g.chance(s.plainShare) {
			kind = pick(g, ordinary...)
		}
		priority := 4096 * (1 + g.IntN(8))
		if b == g.root && !s.hasSite {
			priority = 0
		}
		g.kinds = append(g.kinds, kind)
		g.say(`%s b%d | priority = %d; forwarding.address_format = "%s"; %s`, nodeCommands[kind], b, priority, pick(g, s.formats...), shared)
	}
}

// addMedium puts some of the daemons on one radio, not all in range of each other.
func (g *generator) addMedium() {
	for _, b := range g.nodesUpTo(kindDaemon) {
		if len(g.onMedium) < 5 && g.chance(0.8) {
			g.onMedium = append(g.onMedium, fmt.Sprint("b", b))
		}
	}
	g.say("medium m %s cost=%d", strings.Join(g.onMedium, " "), 1+g.IntN(3))
	for i := range len(g.onMedium) * len(g.onMedium) / 6 {
		g.say("apart m %s %s", g.onMedium[i%len(g.onMedium)], pick(g, g.onMedium...))
	}
}

// addUnmanaged cables a cheap switch to two or three ports. One that drops BPDUs gets only
// daemons, since nothing could end a loop between two switches of other makers.
func (g *generator) addUnmanaged(cost, maxDelay int) {
	candidates := g.nodesUpTo(kindStandard)
	var traits string
	if g.chance(0.5) {
		traits = " drops-bpdus"
		candidates = g.ours()
	}
	traits += pick(g, "", " drops-hellos") + pick(g, "", " host")
	own := len(g.kinds)
	g.kinds = append(g.kinds, kindUnmanaged)
	g.mayHaveIslands = true
	g.say("unmanaged b%d%s", own, traits)
	for range pick(g, 2, 2, 3) {
		g.links = append(g.links, [2]int{pick(g, candidates...), own})
		g.sayLink(len(g.links)-1, cost, maxDelay)
	}
}
