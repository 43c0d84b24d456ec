package dot1d

import (
	"cmp"
	"slices"
	"testing"

	"bridged/internal/frame/wire"
)

// path is a way to a root. Its numbers are compared in order: the root, the
// cost, then the switch and the port that offer it, and the port that takes it.
type path [5]int

func comparePaths(a, b path) int { return slices.Compare(a[:], b[:]) }

// search finds every switch's best path by relaxation. The root's has no ports.
func (n *network) search() []path {
	best := make([]path, len(n.switches))
	for node := range best {
		best[node] = path{node, 0, node, -1, -1}
	}
	for range best {
		for _, l := range n.lans {
			if l.isCut {
				continue
			}
			from := designatedEnd(l, best)
			for _, to := range l.ends {
				offer := path{best[from.node][0], best[from.node][1] + int(l.cost), from.node, from.port, to.port}
				if comparePaths(offer, best[to.node]) < 0 {
					best[to.node] = offer
				}
			}
		}
	}
	return best
}

func designatedEnd(l *lan, best []path) end {
	return slices.MinFunc(l.ends, func(a, b end) int {
		return cmp.Or(slices.Compare(best[a.node][:2], best[b.node][:2]), a.node-b.node, a.port-b.port)
	})
}

func expectedRole(l *lan, e end, best []path) Role {
	designated := designatedEnd(l, best)
	switch {
	case l.isCut:
		return DisabledPort
	case e == designated:
		return DesignatedPort
	case e.port == best[e.node][4]:
		return RootPort
	case e.node == designated.node:
		return BackupPort
	default:
		return AlternatePort
	}
}

// expectTree compares every root, role and state with what the search gives.
func (n *network) expectTree() {
	n.t.Helper()
	best := n.search()
	for node, s := range n.switches {
		expectRoot(n.t, s, bridgeID(best[node][0]), uint32(best[node][1]))
		for port, l := range n.lanAt[node] {
			role := expectedRole(l, end{node: node, port: port}, best)
			expectPort(n.t, s, port, role, role == RootPort || role == DesignatedPort)
		}
	}
}

func expectRoot(t *testing.T, s *Switch, wantRoot wire.BridgeID, wantCost uint32) {
	t.Helper()
	if root, cost := s.Root(); root != wantRoot || cost != wantCost {
		t.Fatalf("%v has root %v at cost %d, want %v at %d", s.id, root, cost, wantRoot, wantCost)
	}
}

func expectPort(t *testing.T, s *Switch, port int, role Role, forwarding bool) {
	t.Helper()
	if s.Role(port) != role || s.Forwarding(port) != forwarding {
		t.Fatalf("%v port %d is %v, forwarding %t; want %v, %t", s.id, port, s.Role(port), s.Forwarding(port), role, forwarding)
	}
}
