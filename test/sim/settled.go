package sim

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"bridged/internal/api"
	"bridged/internal/base/stats"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
)

const (
	// settleLimit leaves time for Max Age and both forward delays, twice over.
	settleLimit = 150 * time.Second
	// Forwarding must stand still for longer than a neighbour's hold time, and
	// where plain links exist, than RSTP's.
	quietCore = 700 * time.Millisecond
	// noticeTime lets the notices that test frames have caused arrive.
	noticeTime = 200 * time.Millisecond
	quietPlain = 6500 * time.Millisecond
)

func canTalk(a, b *end) bool {
	return a.reaches(b) && b.reaches(a) && a.node.isAwake() && b.node.isAwake()
}

// working lists the pairs of ends that can talk both ways.
func (n *network) working(yield func(a, b *end) bool) {
	for _, w := range n.cables {
		for i, a := range w.ends {
			for _, b := range w.ends[:i] {
				if canTalk(a, b) && !yield(a, b) {
					return
				}
			}
		}
	}
}

func (n *network) components() []int {
	g := topology.Graph{Bridges: make([]topology.Bridge, len(n.nodes))}
	for a, b := range n.working {
		g.Join(a.node.index, b.node.index)
	}
	return g.Components()
}

func (n *network) quietTime() time.Duration {
	for _, w := range n.cables {
		for _, e := range w.ends {
			if e.node.plain || e.node.isAwake() && !w.cut && !e.node.table.Port(e.port).Core {
				return quietPlain
			}
		}
	}
	return quietCore
}

// settle runs until forwarding stands still and is right, and then sends real frames.
func (n *network) settle() {
	problem := errors.New("forwarding keeps changing")
	for deadline := n.now.Add(settleLimit); n.failure == nil; {
		if n.now > deadline {
			n.fail("not settled after %v: %w", settleLimit, problem)
		}
		n.runUntil(max(n.changedAt.Add(n.quietTime()), n.now.Add(quietCore)))
		if n.now.Sub(n.changedAt) < n.quietTime() {
			continue
		}
		problem = cmp.Or(n.checkTree(), n.checkChannels())
		if problem == nil {
			break
		}
	}
	n.watch.rootDied = false
	if n.watch.loopSince != 0 {
		n.fail("a cycle outlasts the dead root")
	}
	// Unicast goes first, since a flood would repair the databases that it is to test.
	for _, check := range []func() error{n.checkRoamers, n.checkUnicast, n.checkFloods, n.checkUnicast, n.checkRoutes} {
		if n.failure != nil {
			return
		}
		if err := check(); err != nil {
			n.fail("%w", err)
		}
		n.runUntil(n.now.Add(noticeTime))
	}
}

// deliveries sends a real frame and counts how often each host gets it.
func (n *network) deliveries(from *node, to ether.Addr, pcp ether.PCP) ([]int, []visit) {
	visits, _ := (&walker{network: n}).walk(from, hostFrame(to, from.host(), pcp))
	got := make([]int, len(n.nodes))
	for _, v := range visits {
		if v.delivers {
			got[v.node.index]++
		}
	}
	return got, visits
}

func (n *network) connectedPairs(yield func(from, to *node) bool) {
	parts := n.components()
	for _, from := range n.nodes {
		for _, to := range n.nodes {
			if from != to && parts[from.index] == parts[to.index] && !yield(from, to) {
				return
			}
		}
	}
}

func (n *network) checkUnicast() error {
	for from, to := range n.connectedPairs {
		if got, visits := n.deliveries(from, to.host(), ether.PCP(n.random.IntN(ether.Priorities))); got[to.index] != 1 {
			return fmt.Errorf("a frame from %s reached %s %d times; it went to %v (%v)", from.name, to.name, got[to.index], names(visits), visits[len(visits)-1].verdict)
		}
	}
	return nil
}

func (n *network) checkFloods() error {
	var sender *node
	var got []int
	for from, to := range n.connectedPairs {
		if from != sender {
			sender = from
			got, _ = n.deliveries(from, ether.Broadcast, 0)
		}
		if got[to.index] != 1 || got[from.index] != 0 {
			return fmt.Errorf("a broadcast from %s reached %s %d times and itself %d times", from.name, to.name, got[to.index], got[from.index])
		}
	}
	return nil
}

// checkTree compares each bridge's root and cost with a plain search, and wants the tree open.
func (n *network) checkTree() error {
	parts, costs := n.components(), n.rootCosts()
	open := topology.Graph{Bridges: make([]topology.Bridge, len(n.nodes))}
	for a, b := range n.working {
		modes := []forward.Mode{a.toward(b).Mode, b.toward(a).Mode}
		if modes[0] == modes[1] && (modes[0] == forward.Bare || modes[0] == forward.Tree) {
			open.Join(a.node.index, b.node.index)
		}
	}
	for i, part := range open.Components() {
		b := n.nodes[i]
		if !b.isAwake() {
			continue
		}
		status := b.bridge.Snapshot().Status
		if root := n.rootOf(parts, b); status.RootID != root.id || uint64(status.RootCost) != costs[i] {
			return fmt.Errorf("%s has the root %v at cost %d, want %s at %d", b.name, status.RootID, status.RootCost, root.name, costs[i])
		}
		if slices.ContainsFunc(status.Notes, func(note api.Note) bool { return strings.Contains(note.Problem, "flapping") }) {
			return fmt.Errorf("%s still damps a link", b.name)
		}
		if part != parts[i] {
			return fmt.Errorf("no open path leads from %s to %s", b.name, n.nodes[parts[i]].name)
		}
	}
	return nil
}

// checkRoutes wants the best legal path for the highest priority, and no costlier path for a higher one.
func (n *network) checkRoutes() error {
	view := n.viewIslands()
	for from, to := range n.connectedPairs {
		if !view.sameIsland(from, to) {
			continue
		}
		var costs [ether.Priorities]uint64
		for pcp := range ether.PCP(ether.Priorities) {
			path := n.path(from, to, pcp)
			if path == nil {
				return fmt.Errorf("PCP %d does not get from %s to %s", pcp, from.name, to.name)
			}
			costs[pcp.Rank()] = cost(path)
			if got, want := view.judge(path, pcp); got != want {
				return fmt.Errorf("PCP %d goes %v at a cost of %g, want %g", pcp, names(path), got, want)
			}
		}
		s := from.settings
		if (s.CrossLinkFactor == 1 || s.ShortPaths != forward.ShortHURP) && s.ShortPaths != forward.ShortOverheard && !slices.IsSorted(costs[:]) {
			return fmt.Errorf("from %s to %s a higher priority costs more: %v", from.name, to.name, costs)
		}
	}
	return nil
}

// path returns the way of a frame within an island, or nil if it does not arrive.
func (n *network) path(from, to *node, pcp ether.PCP) []visit {
	visits, _ := n.watch.walker.walk(from, hostFrame(to.host(), probeSource, pcp))
	if last := slices.IndexFunc(visits, func(v visit) bool { return v.node == to && v.delivers }); last >= 0 {
		return trail(visits, last)
	}
	return nil
}

func (n *network) measureAirtime() {
	var hops []float64
	for from, to := range n.connectedPairs {
		hops = append(hops, float64(len(n.path(from, to, 0))-1))
	}
	n.report.Airtime = stats.Mean(hops)
}
