package sim

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"bridged/internal/api"
	"bridged/internal/base/stats"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/policy"
)

// noticeTime lets the notices that test frames have caused arrive.
const noticeTime = 200 * time.Millisecond

// settle runs until the network is quiet and its tree is right, and then sends real frames.
func (n *network) settle(quiet time.Duration) {
	n.comeToRest(quiet, func() error {
		return cmp.Or(n.checkTree(), n.checkOpen(), n.checkIslands(), n.checkUplinks(), n.checkChannels())
	})
	for _, b := range n.nodes {
		if b.kind == kindUnmanaged {
			clear(b.learned) // it heeds no topology change, and only time mends that
		}
	}
	n.relearnHosts()
	hiddenCycles := n.report.Cycles[Hidden].Count
	// Unicast goes first, since a flood would repair the databases that it is to test.
	for _, check := range []func() error{n.checkRoamers, n.checkUnicast, n.checkFloods, n.checkUnicast, n.checkRoutes} {
		if n.failure != nil {
			return
		}
		err := check()
		if err != nil && n.report.Cycles[Hidden].Count != hiddenCycles {
			// A port on a shared LAN waits in silence for longer than the quiet time, and has just opened a hidden loop.
			n.settle(quiet)
			return
		}
		if err != nil {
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

// checkTree compares each bridge's root and cost with a plain search.
func (n *network) checkTree() error {
	parts := n.treeParts()
	places := n.places()
	for i, b := range n.nodes {
		if !b.isAwake() || !b.hasTree() {
			continue
		}
		id, cost := b.root()
		want := places[i]
		if root := n.rootOf(parts, b); id != root.id || uint64(cost) != want.outer+want.inner {
			return fmt.Errorf("%s has the root %v at cost %d, want %s at %d", b.name, id, cost, root.name, want.outer+want.inner)
		}
		if !b.isOurs() {
			continue
		}
		own := b.bridge.Report.Tree.Place()
		if got := (place{uint64(own.OuterCost), uint64(own.Inner.Gateway), uint64(own.Inner.Cost)}); got != want {
			return fmt.Errorf("%s has the place %x, want %x", b.name, got, want)
		}
		if slices.ContainsFunc(b.bridge.Report.Notes.Own(), isDamping) {
			return fmt.Errorf("%s still damps a link", b.name)
		}
	}
	return nil
}

func isDamping(note api.Note) bool { return strings.Contains(note.Problem, "is flapping, so balanced") }

// checkOpen wants an open path between all hosts that cables join.
func (n *network) checkOpen() error {
	parts := n.partsOf(n.openPairs)
	for from, to := range n.connectedPairs {
		if parts[from.index] != parts[to.index] {
			return fmt.Errorf("no open path leads from %s to %s", from.name, to.name)
		}
	}
	return nil
}

func (n *network) openPairs(yield func(a, b *end) bool) {
	bothAre := func(mode forward.Mode, a, b *end) bool { return a.toward(b).Mode == mode && b.toward(a).Mode == mode }
	for a, b := range n.cabled {
		if bothAre(forward.Bare, a, b) && !yield(a, b) {
			return
		}
	}
	for a, b := range n.adjacent {
		if bothAre(forward.Tree, a, b) && !yield(a, b) {
			return
		}
	}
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
		if (s.CrossLinkFactor == 1 || s.ShortPaths != policy.ShortHURP) && s.ShortPaths != policy.ShortOverheard && !slices.IsSorted(costs[:]) {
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
