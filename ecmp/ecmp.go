// Package ecmp computes sets of shortest paths between all pairs of bridges, so
// that equal paths share the load (Allan, Farkas and Mansfield, "Intelligent
// Load Balancing for Shortest Path Bridging").
//
// A path is chosen by cost, then hops, then the sum of its links' ESP counts,
// then its sorted bridge IDs, then its link IDs. A link's ESP count is its bias
// plus the pairs whose paths crossed it in the earlier sets. Paths are symmetric,
// every part of a path is itself the chosen path, and the result depends on
// neither the order of the input nor the number of workers.
package ecmp

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
)

// MaxSets is the most sets that can be computed.
const MaxSets = 16

// Bridge is a node. IDs must be distinct.
type Bridge struct {
	ID uint64
	// Weight stands for its uplink speed, and counts only with Options.Weighted.
	Weight uint32
}

// Link joins two bridges, given by position. Parallel links must have distinct IDs.
type Link struct {
	A, B int
	ID   uint64
	// Cost is at least 1.
	Cost, Bias uint32
}

// Graph is a network. It need not be connected.
type Graph struct {
	Bridges []Bridge
	Links   []Link
}

// Options choose what to compute.
type Options struct {
	// Sets is from 1 to MaxSets.
	Sets int
	// Weighted counts a pair as the lower of its ends' weights, and not as 1.
	Weighted bool
	// Masked breaks ties as plain 802.1aq does, by one of its 16 ID masks for
	// each set, and pays no heed to ESP counts.
	Masked bool
	// From lists the bridges whose next hops are kept. Nil keeps all, which
	// takes four bytes for each set and pair.
	From []int
	// Workers is the number of cores to use. Zero is all.
	Workers int
}

// masks are those of 802.1aq's ECT algorithms 1 to 16, for each octet of an ID.
var masks = [MaxSets]uint8{0x00, 0xff, 0x88, 0x77, 0x44, 0x33, 0xcc, 0xbb, 0x22, 0x11, 0x66, 0x55, 0xaa, 0x99, 0xdd, 0xee}

// NoLink is the next hop where there is none.
const NoLink = -1

// Paths is the result of Compute.
type Paths struct {
	graph  Graph
	arcs   [][]arc
	next   [][][]int32 // by set, from, to
	counts [][]uint64  // by set, link
}

// Compute returns the path sets of a graph, which must not change while they are in use.
func Compute(ctx context.Context, g Graph, o Options) (*Paths, error) {
	if err := check(g, o); err != nil {
		return nil, err
	}
	if o.From == nil {
		for i := range g.Bridges {
			o.From = append(o.From, i)
		}
	}
	if o.Workers <= 0 {
		o.Workers = runtime.GOMAXPROCS(0)
	}
	p := &Paths{graph: g, arcs: adjacency(g)}
	searches := make([]*search, o.Workers)
	for i := range searches {
		searches[i] = newSearch(p)
	}
	counts := make([]uint64, len(g.Links))
	for i, link := range g.Links {
		counts[i] = uint64(link.Bias)
	}
	for set := range o.Sets {
		rules := tieBreak{counts: counts}
		if o.Masked {
			rules = tieBreak{counts: make([]uint64, len(counts)), mask: uint64(masks[set]) * 0x0101_0101_0101_0101}
		}
		p.next = append(p.next, p.pass(ctx, searches, rules, o))
		counts = slices.Clone(counts)
		for _, s := range searches {
			for link, load := range s.load {
				counts[link] += load
			}
		}
		p.counts = append(p.counts, counts)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return p, nil
}

func check(g Graph, o Options) error {
	outside := func(bridge int) bool { return bridge < 0 || bridge >= len(g.Bridges) }
	if o.Sets < 1 || o.Sets > MaxSets {
		return fmt.Errorf("%d path sets are not allowed; use 1 to %d", o.Sets, MaxSets)
	}
	if i := slices.IndexFunc(o.From, outside); i >= 0 {
		return fmt.Errorf("there is no bridge %d", o.From[i])
	}
	if i := slices.IndexFunc(g.Links, func(l Link) bool { return outside(l.A) || outside(l.B) || l.Cost == 0 }); i >= 0 {
		return fmt.Errorf("link %d needs two of the bridges and a cost of at least 1", i)
	}
	return nil
}

// pass grows a tree from every bridge. Paths are symmetric, so a bridge's link
// towards a tree's root is its next hop to there.
func (p *Paths) pass(ctx context.Context, searches []*search, rules tieBreak, o Options) [][]int32 {
	next := make([][]int32, len(p.arcs))
	for _, from := range o.From {
		next[from] = make([]int32, len(p.arcs))
	}
	var taken atomic.Int64
	work := func(s *search) {
		clear(s.load)
		for root := int(taken.Add(1) - 1); root < len(p.arcs) && ctx.Err() == nil; root = int(taken.Add(1) - 1) {
			s.grow(root, rules)
			s.count(o.Weighted)
			for _, from := range o.From {
				next[from][root] = s.nodes[from].link
			}
		}
	}
	var workers sync.WaitGroup
	for _, s := range searches[1:] {
		workers.Go(func() { work(s) })
	}
	work(searches[0])
	workers.Wait()
	return next
}

// Next returns the link by which a set's path leaves a bridge of Options.From, or NoLink.
func (p *Paths) Next(set, from, to int) int { return int(p.next[set][from][to]) }

// Path returns the links of a set's path. It needs the next hops of all bridges.
func (p *Paths) Path(set, from, to int) (links []int) {
	for link := p.Next(set, from, to); link != NoLink; link = p.Next(set, from, to) {
		links = append(links, link)
		from = p.graph.Links[link].A + p.graph.Links[link].B - from
	}
	return links
}

// Counts returns each link's ESP count after a set, with its bias and the earlier sets.
func (p *Paths) Counts(set int) []uint64 { return p.counts[set] }

// Exits returns, for each destination, two links by which a path of the lowest
// cost leaves a bridge, whether or not a set uses it. Missing ones are NoLink.
func (p *Paths) Exits(from int) [][2]int {
	s := newSearch(p)
	exits := slices.Repeat([][2]int{{NoLink, NoLink}}, len(p.arcs))
	s.grow(from, tieBreak{counts: s.load})
	for _, at := range s.order {
		for _, a := range p.arcs[at] {
			if s.nodes[at].cost+a.cost != s.nodes[a.to].cost {
				continue
			}
			offered, known := exits[at], &exits[a.to]
			if int(at) == from {
				offered[0] = int(a.link)
			}
			for _, link := range offered {
				if known[0] == NoLink {
					known[0] = link
				} else if known[1] == NoLink && link != known[0] {
					known[1] = link
				}
			}
		}
	}
	return exits
}
