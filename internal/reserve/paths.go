package reserve

import (
	"slices"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Arc is one direction of a link.
type Arc struct {
	From, To ether.Addr
	Label    wire.Label
}

// Map is the island as the link state shows it.
type Map struct {
	index map[ether.Addr]int
	out   [][]mapArc
}

type mapArc struct {
	Arc
	to   int
	load wire.LinkLoad
}

func (m *Map) node(id ether.Addr) int {
	if m.index == nil {
		m.index = map[ether.Addr]int{}
	}
	if _, found := m.index[id]; !found {
		m.index[id] = len(m.out)
		m.out = append(m.out, nil)
	}
	return m.index[id]
}

func (m *Map) find(arc Arc) *mapArc {
	out := m.out[m.node(arc.From)]
	if i := slices.IndexFunc(out, func(a mapArc) bool { return a.Arc == arc }); i >= 0 {
		return &out[i]
	}
	return nil
}

// Set adds an arc, or changes its state.
func (m *Map) Set(arc Arc, load wire.LinkLoad) {
	from, to := m.node(arc.From), m.node(arc.To)
	if known := m.find(arc); known != nil {
		known.load = load
	} else {
		m.out[from] = append(m.out[from], mapArc{arc, to, load})
	}
}

func (m *Map) has(path []Arc) bool {
	return !slices.ContainsFunc(path, func(arc Arc) bool { return m.find(arc) == nil })
}

// congestedWeight is the paper's T: more than any path is long.
const congestedWeight = 1 << 16

// weigher gives an arc's weight, or zero if it is closed.
type weigher func(*mapArc) int

func (m *Map) weight(path []Arc, weigh weigher) (total int) {
	for _, arc := range path {
		total += weigh(m.find(arc))
	}
	return total
}

// search returns the lightest path, or else the closed arcs that cut the destination off.
func (m *Map) search(from, to ether.Addr, weigh weigher) (path []Arc, cut []Arc, found bool) {
	start, end := m.node(from), m.node(to)
	weights := make([]int, len(m.out))
	via := make([]*mapArc, len(m.out))
	weights[start] = 1
	// With just two weights, correcting labels in a queue beats a heap.
	for queue := []int{start}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		for i := range m.out[at] {
			arc := &m.out[at][i]
			known := weights[arc.to]
			if known != 0 && known <= weights[at]+1 {
				continue
			}
			if weight := weigh(arc); weight > 0 && (known == 0 || weights[at]+weight < known) {
				weights[arc.to] = weights[at] + weight
				via[arc.to] = arc
				queue = append(queue, arc.to)
			}
		}
	}
	if weights[end] == 0 {
		for at, out := range m.out {
			for _, arc := range out {
				if weights[at] != 0 && weights[arc.to] == 0 {
					cut = append(cut, arc.Arc)
				}
			}
		}
		return nil, cut, false
	}
	for at := end; at != start; at = m.index[via[at].From] {
		path = append(path, via[at].Arc)
	}
	slices.Reverse(path)
	return path, nil, true
}

// withoutLoops cuts out every part of a path that returns to a bridge.
func withoutLoops(path []Arc) (simple []Arc) {
	for _, arc := range path {
		if i := slices.IndexFunc(simple, func(earlier Arc) bool { return earlier.From == arc.To }); i >= 0 {
			simple = simple[:i]
		} else {
			simple = append(simple, arc)
		}
	}
	return simple
}
