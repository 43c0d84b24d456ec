package sim

// addSite gives most daemons an uplink to one of a site's switches. Those are cabled to each other, and one may be the root.
func (g *generator) addSite(maxCost, maxDelay int) {
	cluster := g.nodesUpTo(kindDaemon)
	join := func(a, b, cost int) {
		g.links = append(g.links, [2]int{a, b})
		g.sayLink(len(g.links)-1, cost, maxDelay)
	}
	var switches []int
	for range pick(g, 0, 1, 1, 2) {
		switches = append(switches, g.addManaged())
	}
	if len(switches) == 2 {
		join(switches[0], switches[1], 1+g.IntN(2*maxCost))
	}
	// Uplinks mostly have one speed, and the ports on an unmanaged switch always do here.
	cost := 1 + g.IntN(2*maxCost)
	areAlike := g.chance(0.7)
	if len(switches) == 0 || g.chance(0.2) {
		unmanaged := len(g.kinds)
		g.kinds = append(g.kinds, kindUnmanaged)
		g.say("unmanaged b%d%s%s", unmanaged, pick(g, "", " drops-hellos"), pick(g, "", " host"))
		if len(switches) > 0 {
			join(switches[0], unmanaged, cost)
		}
		switches = append(switches[min(len(switches), 1):], unmanaged)
		areAlike = true
	}
	for _, b := range cluster {
		for range pick(g, 0, 1, 1, 1, 1, 2) {
			if !areAlike {
				cost = 1 + g.IntN(2*maxCost)
			}
			g.uplinks = append(g.uplinks, len(g.links))
			join(b, pick(g, switches...), cost)
		}
	}
	g.mayHaveIslands = true
}

func (g *generator) addManaged() int {
	b := len(g.kinds)
	kind := pick(g, kindSwitch, kindStandard)
	g.kinds = append(g.kinds, kind)
	priority := pick(g, 0, 0, 61440)
	if priority == 0 {
		g.root = b
	}
	g.say("%s b%d | priority = %d", nodeCommands[kind], b, priority)
	return b
}
