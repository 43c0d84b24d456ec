package sim

import (
	"fmt"
	"slices"
)

// episode is some faults that overlap.
type episode struct {
	*generator
	mends []string
	// broken are the links with a fault, of which mute have lost frames without losing their carrier.
	broken, mute []int
	// failed are the bridges with a fault, of which forgetful have lost what they knew.
	failed, forgetful []int
	isLossy           bool
}

// episode lets up to four faults overlap, and then mends them.
func (g *generator) episode() {
	e := &episode{generator: g}
	if len(g.onMedium) > 0 && g.chance(0.5) {
		g.say("%s", pick(g, "mute m "+pick(g, g.onMedium...), "apart m "+pick(g, g.onMedium...)+" "+pick(g, g.onMedium...)))
		e.mends = append(e.mends, "mend m")
	}
	for range pick(g, 1, 1, 2, 2, 3, 4) {
		switch {
		case len(g.uplinks) > 0 && g.chance(0.3):
			e.breakLink(pick(g, g.uplinks...))
		case len(g.uplinks) > 0 && g.chance(0.1):
			e.rebootSite()
		case g.chance(0.55):
			e.breakLink(g.IntN(len(g.links)))
		default:
			e.breakBridge(pick(g, g.root, pick(g, g.nodesUpTo(kindStandard)...)))
		}
		if g.chance(0.75) {
			g.pause()
		}
	}
	if !e.isLossy && g.chance(0.7) {
		g.say("settle")
	}
	g.Shuffle(len(e.mends), func(i, j int) { e.mends[i], e.mends[j] = e.mends[j], e.mends[i] })
	for _, mend := range e.mends {
		g.say("%s", mend)
		g.pause()
	}
	g.say("settle")
}

// isForgotten reports whether both ends of a link have restarted. If it is mute too, no bridge can know that it is a link.
func (e *episode) isForgotten(l int, restarted []int) bool {
	return slices.Contains(restarted, e.links[l][0]) && slices.Contains(restarted, e.links[l][1])
}

func (e *episode) breakLink(l int) {
	if slices.Contains(e.broken, l) {
		return
	}
	e.broken = append(e.broken, l)
	e.mends = append(e.mends, fmt.Sprint("mend l", l))
	side := e.IntN(2)
	near := e.links[l][side]
	far := e.links[l][1-side]
	// RSTP cannot tell a plain link that is dead both ways from one with only hosts on it.
	isCore := e.kinds[near] == kindDaemon && e.kinds[far] == kindDaemon
	mayMute := isCore && !e.isForgotten(l, e.forgetful)
	// A boundary is a core link, which is never closed, and yet its bare frames would come back.
	mayReflect := e.kinds[near] <= kindSwitch && e.kinds[far] != kindUnmanaged && (!isCore || len(e.kinds) <= 6)
	switch kind := e.IntN(11); {
	case kind < 2 && mayMute:
		e.say("mute l%d", l)
	case kind < 4 && mayMute:
		e.say("mute l%d b%d", l, near)
	case kind < 6 && mayMute:
		e.say("loss l%d %v\nrun 1s", l, pick(e.generator, 0.05, 0.3, 0.6))
		e.isLossy = true
	case kind == 6 && mayReflect:
		e.say("reflect l%d b%d", l, near)
		return
	default:
		e.say("cut l%d", l)
		return
	}
	e.mute = append(e.mute, l)
}

// rebootSite takes the carrier from all uplinks.
func (e *episode) rebootSite() {
	for _, l := range e.uplinks {
		if !slices.Contains(e.broken, l) {
			e.broken = append(e.broken, l)
			e.mends = append(e.mends, fmt.Sprint("mend l", l))
			e.say("cut l%d", l)
		}
	}
}

func (e *episode) breakBridge(b int) {
	if slices.Contains(e.failed, b) {
		return
	}
	e.failed = append(e.failed, b)
	restarted := append(slices.Clone(e.forgetful), b)
	mayRestart := !slices.ContainsFunc(e.mute, func(l int) bool { return e.isForgotten(l, restarted) })
	switch kind := e.IntN(7); {
	case e.kinds[b] == kindStandard || kind < 2 && mayRestart:
		e.say("kill b%d", b)
	case kind < 4 && mayRestart:
		e.say("stop b%d", b)
	case kind < 6:
		e.say("freeze b%d", b)
		e.mends = append(e.mends, fmt.Sprint("thaw b", b))
		return
	default:
		e.say("starve b%d %s", b, pick(e.generator, "40ms 200ms", "10ms 100ms", "30ms 450ms"))
		e.mends = append(e.mends, fmt.Sprint("thaw b", b))
		return
	}
	e.forgetful = restarted
	e.mends = append(e.mends, fmt.Sprint("start b", b))
}
