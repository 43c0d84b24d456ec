package sim

import (
	"slices"
	"strings"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

// Excuse is why no spanning tree could have kept a cycle of bare frames from forming.
type Excuse uint8

// The excuses.
const (
	// Hidden cycles lead through an unmanaged switch or a port that reflects.
	Hidden Excuse = iota
	// Unguarded ones have a switch in them that lacks our guards.
	Unguarded
	// Counting ones form while a dead root ages out.
	Counting
	// Foreign ones have no daemon in them.
	Foreign
	excuses
)

func (e Excuse) String() string {
	return [...]string{"hidden", "beside a standard switch", "while a dead root aged out", "among standard switches alone"}[e]
}

// maxCycle is how long a daemon may be a part of an excused cycle.
const maxCycle = time.Second

// cycleWatch follows the cycles of bare frames.
type cycleWatch struct {
	// ends are where the frame enters each node of the present cycle, if there is one.
	ends   []*end
	excuse Excuse
	since  mono.Time
	// allowance is added to maxCycle for the daemons that have been held up meanwhile.
	allowance time.Duration
	storming  bool
	// speakers have been heard in the present cycle. Those in mislearned may still be known at a wrong place.
	speakers, mislearned []*node
	// rootDied is set from the loss of a root until the network has settled. Its
	// old vectors go on ageing out even if it returns meanwhile.
	rootDied bool
}

func (n *network) checkCycles() {
	c := &n.cycle
	ends := n.findCycle()
	if c.ends != nil {
		figures := &n.report.Cycles[c.excuse]
		figures.Longest = max(figures.Longest, n.now.Sub(c.since))
	}
	if ends == nil && c.ends != nil {
		n.endStorm()
	}
	goesOn := c.ends != nil && (c.excuse == Foreign) == isForeign(ends)
	c.ends = ends
	if ends == nil || goesOn {
		return
	}
	excuse, isExcused := n.excuseFor(ends)
	if !isExcused {
		n.fail("a frame can circulate through %s", describeCycle(ends))
		return
	}
	c.excuse = excuse
	c.since = n.now
	c.allowance = longestPause(n.nodes)
	n.report.Cycles[excuse].Count++
	n.keepStorming()
}

// longestPause is by how much starved daemons may be late: a few steps of theirs, each a period.
func longestPause(nodes []*node) (longest time.Duration) {
	for _, b := range nodes {
		if b.duty != nil {
			longest = max(longest, 5*b.duty.period)
		} else if b.frozen {
			longest = max(longest, forward.Lease)
		}
	}
	return longest
}

func isForeign(cycle []*end) bool {
	return !slices.ContainsFunc(cycle, func(e *end) bool { return e.node.isOurs() })
}

func (n *network) excuseFor(cycle []*end) (Excuse, bool) {
	switch {
	case isForeign(cycle):
		return Foreign, true
	case slices.ContainsFunc(cycle, (*end).hides):
		return Hidden, true
	case n.cycle.rootDied || n.isRootAgeingOut():
		return Counting, true
	default:
		return Unguarded, slices.ContainsFunc(cycle, func(e *end) bool { return e.node.kind == kindStandard })
	}
}

// hides reports whether a cycle that enters here can form before the bridges in it hear of each other.
func (e *end) hides() bool {
	b := e.node
	if b.kind != kindUnmanaged {
		return e.reflected
	}
	// Hellos stand in for BPDUs, and tell of a third port, only between daemons that are not the same.
	var daemons []*node
	for _, own := range b.ends[1:] {
		other := own.far().node
		if other.kind != kindDaemon || slices.Contains(daemons, other) {
			return b.dropsBPDUs || len(b.ends) > 3
		}
		daemons = append(daemons, other)
	}
	return b.dropsHellos && (b.dropsBPDUs || len(b.ends) > 3)
}

// far is the other end of a cable that has two.
func (e *end) far() *end { return e.wire.ends[1-slices.Index(e.wire.ends, e)] }

func describeCycle(cycle []*end) string {
	var steps []string
	for _, e := range cycle {
		steps = append(steps, e.node.name+" by "+e.wire.name)
	}
	return strings.Join(steps, ", ")
}

func (n *network) isBare(e *end) bool {
	table := e.node.table
	return table != nil && n.now < table.Expires && !e.wire.cut && table.Port(e.port).Mode == forward.Bare
}

// cycleSearch follows bare frames from one port where they enter a node to the next.
type cycleSearch struct {
	*network
	open []*end
	// path holds the ends that led here, and cleared marks those from which no cycle can be reached.
	path    []*end
	cleared []bool
}

func (n *network) findCycle() []*end {
	s := cycleSearch{network: n}
	for _, w := range n.cables {
		for _, e := range w.ends {
			if n.isBare(e) {
				s.open = append(s.open, e)
			}
		}
	}
	s.cleared = make([]bool, len(s.open))
	for i, e := range s.open {
		if cycle := s.from(i); cycle != nil {
			return cycle
		}
		// A frame that comes back once does not circulate, but every host gets it twice.
		if e.returnsFrames() {
			return []*end{e}
		}
	}
	return nil
}

func (e *end) returnsFrames() bool { return e.reaches(e) && !e.entry().Reflects }

func (s *cycleSearch) from(i int) []*end {
	in := s.open[i]
	if s.cleared[i] {
		return nil
	}
	if first := slices.Index(s.path, in); first >= 0 {
		return s.path[first:]
	}
	s.path = append(s.path, in)
	for _, out := range s.open {
		if !s.passes(in, out) {
			continue
		}
		for j, next := range s.open {
			if next.wire != out.wire || next == out || !out.reaches(next) {
				continue
			}
			if cycle := s.from(j); cycle != nil {
				return cycle
			}
		}
	}
	s.path = s.path[:len(s.path)-1]
	s.cleared[i] = true
	return nil
}

func (s *cycleSearch) passes(in, out *end) bool {
	return out != in && (out.node == in.node || s.watch.reach[in.node.index].has(out.node))
}

// isRootAgeingOut reports whether some bridge still believes in a root that it cannot reach.
func (n *network) isRootAgeingOut() bool {
	parts := n.treeParts()
	for _, b := range n.nodes {
		if !b.hasTree() {
			continue
		}
		root := b.rootID()
		if !slices.ContainsFunc(n.nodes, func(r *node) bool { return r.id == root && parts[r.index] == parts[b.index] }) {
			return true
		}
	}
	return false
}
