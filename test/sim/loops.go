package sim

import (
	"maps"
	"slices"
	"strings"

	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// maxNodes is what a nodeSet holds.
const maxNodes = 64

type nodeSet uint64

func (s nodeSet) has(b *node) bool { return s&(1<<b.index) != 0 }

// probe is a frame that enters at one bridge, and what became of it when last walked.
type probe struct {
	from  *node
	frame []byte
	// touched are the bridges on whose tables the result depends.
	touched, unwrappedAt nodeSet
}

// loopWatch checks that no frame can circulate, whatever the databases hold: an
// ingress may place a station at any member, and an egress at any of its ports.
type loopWatch struct {
	walker walker
	probes []probe
	// stale are the bridges whose tables or wires have changed since the last check.
	stale nodeSet
	// reach holds, for each ingress, the bridges that may unwrap its frames.
	reach []nodeSet
	// loopSince is zero unless a tolerated cycle stands.
	loopSince mono.Time
	// rootDied is set from the loss of a root until the network has settled. Its
	// old vectors go on ageing out even if it returns meanwhile.
	rootDied bool
}

// probeSource is pinned, so that walks teach nothing.
const probeSource ether.Addr = 0x0e00_0000_0001

func (n *network) prepareProbes() {
	w := &n.watch
	w.walker = walker{network: n, stations: fdb.New(2 * maxNodes)}
	w.reach = make([]nodeSet, len(n.nodes))
	w.walker.stations.Pin(fdb.MakeKey(0, uint64(probeSource)), fdb.Local(uint16(hostPort)))
	for _, from := range n.nodes {
		w.walker.stations.Pin(fdb.MakeKey(0, uint64(from.host())), fdb.Remote(uint64(from.id), 0, true))
		if from.plain {
			continue
		}
		w.probes = append(w.probes, probe{from: from, frame: hostFrame(ether.Broadcast, probeSource, 0)})
		for _, to := range n.nodes {
			// Under tree_hops = "linear" these go the short way, a hybrid one, and the tree.
			for _, pcp := range []ether.PCP{7, 6, 1} {
				if to != from && !to.plain {
					w.probes = append(w.probes, probe{from: from, frame: hostFrame(to.host(), probeSource, pcp)})
				}
			}
		}
	}
}

// install replaces a bridge's table, and notes if that changes any decision.
func (n *network) install(b *node, table *forward.Table) {
	old := b.table
	b.table = table
	if old == nil || n.now >= old.Expires || !sameForwarding(old, table) {
		n.watch.stale |= 1 << b.index
		n.changedAt = n.now
	}
}

func sameForwarding(a, b *forward.Table) bool {
	if len(a.Ports) > 0 && len(b.Ports) > 0 && &a.Ports[0] == &b.Ports[0] {
		return true // only the lease was renewed
	}
	samePlace := a.Island == b.Island && a.Epoch == b.Epoch && a.Node == b.Node && a.Depth == b.Depth
	samePaths := a.ShortPaths == b.ShortPaths && a.Digest == b.Digest && a.TreeHops == b.TreeHops
	return samePlace && samePaths && samePorts(a, b) &&
		maps.EqualFunc(a.Members, b.Members, func(x, y *forward.Member) bool { return *x == *y })
}

func samePorts(a, b *forward.Table) bool {
	return a.Parent == b.Parent && slices.Equal(a.Children, b.Children) && slices.Equal(a.Ports, b.Ports)
}

func (n *network) touch(w *cable) {
	for _, e := range w.ends {
		n.watch.stale |= 1 << e.node.index
	}
	n.changedAt = n.now
}

// checkLoops runs after every event. Its result can only differ if a table or a wire does.
func (n *network) checkLoops() {
	w := &n.watch
	if w.stale == 0 && w.loopSince == 0 {
		return
	}
	n.report.Checks++
	clear(w.reach)
	for i := range w.probes {
		p := &w.probes[i]
		if p.touched&w.stale != 0 || w.stale.has(p.from) {
			n.walkProbe(p)
		}
		w.reach[p.from.index] |= p.unwrappedAt
	}
	w.stale = 0
	cycle := n.findPlainCycle()
	switch {
	case cycle == nil && w.loopSince != 0:
		n.report.LongestLoop = max(n.report.LongestLoop, n.now.Sub(w.loopSince))
		w.loopSince = 0
	case cycle == nil || w.loopSince != 0:
	case w.rootDied || n.isRootAgeingOut():
		w.loopSince = n.now
		n.report.Loops++
	default:
		n.fail("a frame can circulate through %s", strings.Join(cycle, ", "))
	}
}

func (n *network) walkProbe(p *probe) {
	visits, ended := n.watch.walker.walk(p.from, p.frame)
	if !ended {
		n.fail("only the hop limit stops a wrapped frame for %v: %v", ether.Destination(p.frame), names(trail(visits, len(visits)-1))[:12])
	}
	p.touched = 0
	p.unwrappedAt = 0
	for _, v := range visits {
		p.touched |= 1 << v.node.index
		if v.unwraps && v.from >= 0 {
			p.unwrappedAt |= 1 << v.node.index
		}
	}
}

func (n *network) isBare(e *end) bool {
	table := e.node.table
	return table != nil && n.now < table.Expires && table.Port(e.port).Mode == forward.Bare
}

// findPlainCycle searches the bare frames' steps, from one port where they enter a bridge to the next.
func (n *network) findPlainCycle() []string {
	var open []*end
	for _, w := range n.cables {
		for _, e := range w.ends {
			if !w.cut && n.isBare(e) {
				open = append(open, e)
			}
		}
	}
	const onPath, cleared = 1, 2
	state := make([]uint8, len(open))
	var search func(i int) []string
	search = func(i int) []string {
		in := open[i]
		switch state[i] {
		case onPath:
			return []string{in.node.name + " by " + in.wire.name}
		case cleared:
			return nil
		}
		state[i] = onPath
		for _, out := range open {
			if out == in || out.muted || out.node != in.node && !n.watch.reach[in.node.index].has(out.node) {
				continue
			}
			for j, next := range open {
				if next.wire != out.wire || next == out {
					continue
				}
				if cycle := search(j); len(cycle) > 0 {
					return append([]string{in.node.name + " by " + in.wire.name}, cycle...)
				}
			}
		}
		state[i] = cleared
		return nil
	}
	for i := range open {
		if cycle := search(i); len(cycle) > 0 {
			return cycle
		}
	}
	return nil
}

// isRootAgeingOut reports whether some bridge still believes in a root that it cannot reach.
func (n *network) isRootAgeingOut() bool {
	parts := n.components()
	for _, b := range n.nodes {
		if b.bridge == nil {
			continue
		}
		root := b.bridge.Snapshot().Status.RootID
		if !slices.ContainsFunc(n.nodes, func(r *node) bool { return r.id == root && parts[r.index] == parts[b.index] }) {
			return true
		}
	}
	return false
}
