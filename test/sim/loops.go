package sim

import (
	"maps"
	"slices"

	"bridged/fdb"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// allPairsUpTo is the size beyond which each daemon's probes go to a few others only.
const (
	allPairsUpTo = 13
	probedOthers = 4
)

// probe is a frame that enters at one bridge, and what became of it when last walked.
type probe struct {
	from  *node
	frame []byte
	// last holds the visits of that walk.
	last walker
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
	// isOff leaves the probes out, which in a large network take nearly all of the time.
	isOff bool
}

// probeSource is pinned, so that walks teach nothing.
const probeSource ether.Addr = 0x0e00_0000_0001

func (n *network) prepareProbes() {
	w := &n.watch
	w.walker = walker{network: n, stations: fdb.New(2 * len(n.nodes))}
	w.stale = n.newSet()
	w.walker.stations.Pin(fdb.MakeKey(0, uint64(probeSource)), fdb.Local(uint16(hostPort)))
	daemons := slices.DeleteFunc(slices.Clone(n.nodes), func(b *node) bool { return b.kind != kindDaemon })
	for _, b := range n.nodes {
		w.reach = append(w.reach, n.newSet())
		w.walker.stations.Pin(fdb.MakeKey(0, uint64(b.host())), fdb.Remote(uint64(b.id), 0, true))
	}
	if w.isOff {
		return
	}
	for _, from := range daemons {
		n.addProbe(from, ether.Broadcast, 0)
		for _, to := range daemons {
			if to == from || len(daemons) > allPairsUpTo && n.random.IntN(len(daemons)) >= probedOthers {
				continue
			}
			// Under tree_hops = "linear" these go the short way, a hybrid one, and the tree.
			for _, pcp := range []ether.PCP{7, 6, 1} {
				n.addProbe(from, to.host(), pcp)
			}
		}
	}
}

func (n *network) addProbe(from *node, to ether.Addr, pcp ether.PCP) {
	p := probe{from: from, frame: hostFrame(to, probeSource, pcp), touched: n.newSet(), unwrappedAt: n.newSet()}
	p.last = walker{network: n, stations: n.watch.walker.stations}
	p.touched.add(from)
	n.watch.probes = append(n.watch.probes, p)
}

// install replaces a bridge's table, and notes if that changes any decision.
func (n *network) install(b *node, table *forward.Table) {
	old := b.table
	b.table = table
	if old == nil || n.now >= old.Expires || !sameForwarding(old, table) {
		n.watch.stale.add(b)
		n.disturb(b, "changing its forwarding")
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
		n.watch.stale.add(e.node)
		n.disturb(e.node, "having faults")
	}
}

// checkLoops runs after every event. Its result can only differ if a table or a wire does, or a lease ends.
func (n *network) checkLoops() {
	w := &n.watch
	if w.stale.isEmpty() && n.cycle.ends == nil {
		return
	}
	n.report.Checks++
	for _, reach := range w.reach {
		clear(reach)
	}
	for i := range w.probes {
		p := &w.probes[i]
		if p.touched.meets(w.stale) && !n.goesAsBefore(p) {
			n.walkProbe(p)
		}
		w.reach[p.from.index].addAll(p.unwrappedAt)
	}
	clear(w.stale)
	n.checkCycles()
}

// goesAsBefore repeats those steps of a probe's last walk that may now end otherwise. Most changes leave most walks alone.
func (n *network) goesAsBefore(p *probe) bool {
	visits := p.last.visits
	for i := range visits {
		if n.mayDecideAnew(visits[i].node) && !n.watch.walker.repeats(visits, i) {
			return false
		}
	}
	return len(visits) > 0
}

// mayDecideAnew also holds for what changes with no new table: a switch of another maker learns, and a lease ends.
func (n *network) mayDecideAnew(b *node) bool {
	return n.watch.stale.has(b) || !b.running || !b.isOurs() || n.now >= b.table.Expires
}

func (n *network) walkProbe(p *probe) {
	visits, ended := p.last.walk(p.from, p.frame)
	if !ended {
		n.fail("only the hop limit stops a wrapped frame for %v: %v", ether.Destination(p.frame), names(trail(visits, len(visits)-1))[:12])
	}
	clear(p.touched)
	clear(p.unwrappedAt)
	for i := range visits {
		v := &visits[i]
		p.touched.add(v.node)
		if v.unwraps && v.from >= 0 {
			p.unwrappedAt.add(v.node)
		}
	}
}
