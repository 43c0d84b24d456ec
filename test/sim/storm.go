package sim

import (
	"slices"
	"time"

	"bridged/internal/frame/ether"
)

// stormInterval is how often a host's broadcast goes round a cycle.
const stormInterval = 20 * time.Millisecond

// keepStorming lets a host speak for as long as a cycle stands, since only traffic shows one that is hidden.
func (n *network) keepStorming() {
	c := &n.cycle
	if c.storming {
		return
	}
	c.storming = true
	n.agenda.Add(n.now.Add(stormInterval), happening{do: func() {
		c.storming = false
		if c.ends != nil {
			n.storm()
			n.keepStorming()
		}
	}})
}

func (n *network) storm() {
	c := &n.cycle
	c.allowance = max(c.allowance, longestPause(n.nodes))
	if c.excuse != Foreign && n.now.Sub(c.since) > maxCycle+c.allowance {
		n.fail("a frame has been able to circulate for %v, now through %s", n.now.Sub(c.since), describeCycle(c.ends))
	}
	speakers := slices.DeleteFunc(slices.Clone(c.ends), func(e *end) bool { return !e.node.hasHost() })
	if len(speakers) > 0 {
		from := speakers[n.random.IntN(len(speakers))].node
		c.speakers = append(c.speakers, from)
		(&walker{network: n}).walkBriefly(from, hostPort, hostFrame(ether.Broadcast, from.host(), 0))
	}
}

// endStorm excuses wrong entries, unless the last guard has acted among daemons alone. No flush
// reaches the edge ports of other switches, and nobody notices a cycle that ends by itself.
func (n *network) endStorm() {
	c := &n.cycle
	isGuarded := slices.ContainsFunc(c.ends, func(e *end) bool { return e.entry().Looped || e.entry().Reflects })
	if !isGuarded || n.hasOrdinarySwitches() {
		c.mislearned = append(c.mislearned, c.speakers...)
	}
	c.speakers = nil
}

func (n *network) hasOrdinarySwitches() bool {
	return slices.ContainsFunc(n.nodes, func(b *node) bool { return b.kind == kindSwitch || b.kind == kindStandard })
}

// relearnHosts lets each host that a storm has misplaced speak again. So does every host
// where one island can hide behind an edge port of another, which no topology change flushes.
func (n *network) relearnHosts() {
	hidesIslands := n.hasOrdinarySwitches() && slices.ContainsFunc(n.nodes, func(b *node) bool { return b.dropsBPDUs })
	for _, b := range n.nodes {
		if hidesIslands && b.hasHost() || slices.Contains(n.cycle.mislearned, b) || b.isBehindAStandardEdge() {
			n.speak(b)
		}
	}
	n.cycle.mislearned = nil
}

// isBehindAStandardEdge finds the hosts that a standard switch may have taken over without a topology change.
func (b *node) isBehindAStandardEdge() bool {
	return b.hostSpeaks && slices.ContainsFunc(b.ends[1:], func(e *end) bool {
		far := e.far()
		return far.node.kind == kindStandard && far.node.rstp != nil && far.node.rstp.Edge(int(far.port))
	})
}

func (n *network) speak(b *node) {
	(&walker{network: n}).walk(b, hostFrame(ether.Broadcast, b.host(), 0))
}
